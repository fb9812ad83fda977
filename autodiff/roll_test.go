package autodiff

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// writtenOut counts the terms that are not in any loop.
func writtenOut(p *Program) (terms int) {
	for _, side := range []*side{&p.objective, &p.constraints} {
		for _, pattern := range side.patterns {
			if pattern.domain.Depth == 0 {
				terms += len(pattern.terms)
			}
		}
	}
	return terms
}

func TestRowsOfAnyLengthAreRolledByTheirTerms(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	forms := []string{"%.2f*x%d", "-(%.2f*x%d)", "%.2f*sin(x%d)", "-(%.2f - x%d^2)", "if(x%[2]d < 0, %.2[1]f, x%[2]d^3)", "(%.2f + 2)^x%d", "(2 + x%[2]d^2)^%.2[1]f1"}
	var rows []string
	for length := 1; length < 45; length++ {
		var terms []string
		for range length {
			terms = append(terms, fmt.Sprintf(forms[rng.IntN(len(forms))], rng.Float64(), rng.IntN(30)))
		}
		half := length / 2
		rows = append(rows, strings.Join(terms[half:], " + ")+" - ("+strings.Join(append(terms[:half], "x0"), " + ")+")")
	}
	p := compile(t, nil, strings.Join(rows, " + "), rows...)
	if verify(t, p, rng, random(rng, p.Dim())); writtenOut(p) > 5 {
		t.Errorf("%d terms are outside loops", writtenOut(p))
	}
}

func TestNestedSumsAreRolled(t *testing.T) {
	sum := tree.Name("x0")
	for k := range 200 {
		term := parse(t, fmt.Sprintf("(x%d - %d)^2*x%d", k%17, k, k%13))
		sum = tree.Apply(expr.Add, term, tree.Apply(expr.Neg, sum))
	}
	p, err := Compile(t.Context(), System{Objective: sum})
	if err != nil {
		t.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 4))
	if verify(t, p, rng, random(rng, p.Dim())); writtenOut(p) > 2 {
		t.Errorf("%d terms are outside loops", writtenOut(p))
	}
}

// stacked returns shared nodes, each made by the rule of three of the layer below.
func stacked(t *testing.T, rng *rand.Rand, rule string, width, depth int) []*expr.Node {
	below := make([]*expr.Node, width)
	for k := range below {
		below[k] = tree.Name(fmt.Sprint("x", k))
	}
	for range depth {
		layer := make([]*expr.Node, width)
		for k := range layer {
			layer[k] = tree.Substitute(parse(t, rule), map[string]*expr.Node{
				"a": below[k], "b": below[(k+1)%width], "c": below[rng.IntN(width)], "p": tree.Number(rng.Float64()),
			})
		}
		below = layer
	}
	return below
}

func TestLayersOfSharedNodesAreRolled(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 4))
	for _, rule := range []string{
		"sin(a)*cos(b) + p*a*b - cos(a + c)/(2 + p)",
		"if(a < b, a*c, b - p*c)/(1 + a^2 + b^2) - max(c, p)/3",
		"-(p*a + b/3 - c/4 + p*b - a/5 + 0.1*sin(c))",
	} {
		top := stacked(t, rng, rule, 30, 3)
		s := System{Objective: tree.Apply(expr.Mul, top[0], top[1], top[0], top[0], top[0], top[0])}
		for k, n := range top {
			s.Rows = append(s.Rows, Family{Body: tree.Apply(expr.Mul, n, top[(k+3)%30], top[0])})
		}
		p, err := Compile(t.Context(), s)
		if err != nil {
			t.Fatal(err)
		}
		if verify(t, p, rng, random(rng, p.Dim())); writtenOut(p) > 5 || p.inner == 0 || t.Failed() {
			t.Fatalf("%s: %d terms are outside loops, and there are %d intermediates", rule, writtenOut(p), p.inner)
		}
	}
}

// Written out, this would be past the limit on code many times over.
func TestTheCodeOfLayersDoesNotGrowWithTheirWidth(t *testing.T) {
	t.Setenv("OPTD_MAX_CODE", "20000")
	var s System
	for _, n := range stacked(t, rand.New(rand.NewPCG(6, 4)), "sin(a)*cos(b) + p*a*b - cos(a + c)/(2 + p)", 500, 8) {
		s.Rows = append(s.Rows, Family{Body: n})
	}
	if p, err := Compile(t.Context(), s); err != nil || p.Dim() != 500 {
		t.Fatal(err)
	}
}

func TestAMemberThatOneSideDoesNotUseCannotSpoilIt(t *testing.T) {
	var s System
	var terms []*expr.Node
	for k := range 30 {
		cell := tree.Substitute(parse(t, "sqrt(a)*log(a) + a^1.5/(1 + a) + sin(a)*sqrt(a)"), map[string]*expr.Node{"a": tree.Name(fmt.Sprint("x", k))})
		if use := tree.Apply(expr.Mul, cell, cell, cell, cell, cell); k > 0 {
			terms = append(terms, use)
		} else {
			s.Rows = []Family{{Body: use}}
		}
	}
	s.Objective = tree.Apply(expr.Add, terms...)
	p, err := Compile(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	x, g, gerr := make([]float64, 30), make([]float64, 30), make([]float64, 30)
	for k := range x {
		x[k] = float64(2*k - 1) // only the row is undefined
	}
	e := p.NewEvaluator(t.Context(), 1)
	f, ferr := e.Gradient(g, x), e.Rounding(gerr, x, nil, 1, nil)
	h, err := e.Hessian(x, 1, nil)
	if all := fmt.Sprint(f, ferr, g, gerr, h.Lower.Values); err != nil || p.inner == 0 || strings.Contains(all, "NaN") {
		t.Errorf("%v, %d intermediates: %s", err, p.inner, all)
	}
}

func TestASharedNodeInABranchThatIsRuledOutHasNoVariables(t *testing.T) {
	var s System
	for k := range 30 {
		cell := parse(t, fmt.Sprintf("sin(x%d)*cos(x%[1]d) + x%[1]d^3/(1 + x%[1]d^2) + exp(x%[1]d)", k))
		body := tree.Apply(expr.Mul, cell, cell, cell, cell, cell)
		if k == 7 {
			body = tree.Apply(expr.If, tree.Apply(expr.Less, tree.Number(2), tree.Number(1)), body, tree.Name("x0"))
		}
		s.Rows = append(s.Rows, Family{Body: body})
	}
	if p, err := Compile(t.Context(), s); err != nil || p.Dim() != 29 {
		t.Fatalf("%v, %v", p.Variables(), err)
	}
}

func TestRandomLayersAgreeWithTheOracle(t *testing.T) {
	parts := []string{"a", "p*b", "-c", "sin(a*c)", "cos(b - p)", "-(p*a)", "a*b/(2 + c^2)", "if(a < b, p, c)", "(2 + sin(b))^p", "-(b - c/3)", "(a + b)^2/9", "atan(c)^3"}
	for seed := range uint64(20) {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 9))}
		rule := func(terms int) string {
			text := g.pick(parts...)
			for range terms {
				text += g.pick(" + ", " - ", " + 0.5*") + g.pick(parts...)
			}
			return g.pick("", "tanh", "-") + "(" + text + ")"
		}
		top := stacked(t, g.Rand, rule(2+g.IntN(4)), 4+g.IntN(30), 1+g.IntN(3))
		var s System
		var terms []*expr.Node
		for k, row := range []string{rule(0), rule(2), rule(g.IntN(30))} {
			for range g.IntN(40) {
				n := tree.Substitute(parse(t, row), map[string]*expr.Node{
					"a": top[g.IntN(len(top))], "b": top[g.IntN(2)], "c": tree.Name("x1"), "p": tree.Number(g.Float64()),
				})
				for range g.IntN(3) {
					s.Rows = append(s.Rows, Family{Body: tree.Difference(n, tree.Number(float64(k)))})
				}
				terms = append(terms, n)
			}
		}
		s.Objective = tree.Apply(expr.Add, append(terms[:g.IntN(len(terms)+1)], top[0])...)
		p, err := Compile(t.Context(), s)
		if err != nil {
			t.Fatal(err)
		}
		if verify(t, p, g.Rand, random(g.Rand, p.Dim())); t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}
