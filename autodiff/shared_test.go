package autodiff

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/optd-go/optd/expr"
)

// A pool makes equal subtrees the same node.
type pool map[string]*expr.Node

func (p pool) share(n *expr.Node) *expr.Node {
	key, shared := fmt.Sprint(n.Op, n.Name, n.Value), &expr.Node{Op: n.Op, Name: n.Name, Value: n.Value}
	for _, arg := range n.Args {
		arg = p.share(arg)
		key, shared.Args = key+fmt.Sprintf(" %p", arg), append(shared.Args, arg)
	}
	if p[key] == nil {
		p[key] = shared
	}
	return p[key]
}

func compileShared(t *testing.T, given params, objective string, rows ...string) *Program {
	t.Helper()
	s, nodes := system(t, given, objective, rows...), pool{}
	s.Objective = nodes.share(s.Objective)
	for k := range s.Rows {
		s.Rows[k].Body = nodes.share(s.Rows[k].Body)
	}
	p, err := Compile(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	if plain := compile(t, given, objective, rows...); fmt.Sprint(plain.Variables()) != fmt.Sprint(p.Variables()) {
		t.Fatalf("sharing changes the variables from %v to %v", plain.Variables(), p.Variables())
	}
	return p
}

// TestASharedNodeMeansWhatItsPlaceSays puts an open part # and a closed part @ under
// other ranges, guards and inner loops, and where the index i is a variable.
func TestASharedNodeMeansWhatItsPlaceSays(t *testing.T) {
	places := []string{
		"sum(i=1..n, #)", "sum(i=2..n-1, sin(#)*@)", "sum(i=1..n, if(i > 1, #, @) + if(i < n, #*a, 0))", "@*cos(@)",
		"sum(i=1..n, sum(q=1..i-1, #*x[q]))", "sum(q=1..2, sum(i=q..n, #/q))", "if(1 > 2, sum(i=1..n+0, #), @)",
		"sum(i=1..n, sum(i=1..i, #) + #)", "prod(i=1..2, cos(#))", "sum(q=1..0, @)",
	}
	// The printed derivative of a triangular nest may multiply an element that does not exist by 0.
	triangular, printable := regexp.MustCompile(`\.\.[ijkq]|[a-z]=[ijkq]`), 0
	for seed := range uint64(150) {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 8))}
		_, open := g.inside(func() string { return g.formula(3) })
		fill := strings.NewReplacer("#", "("+open+")", "@", "("+g.formula(3)+")")
		formulas := []string{fill.Replace(g.pick(places...) + "+" + g.pick(places...) + "+" + g.pick(places...) + "+a"), fill.Replace("#*@ for i=2..n"), fill.Replace(g.pick(places...))}
		p := compileShared(t, testParams(4), formulas[0], formulas[1:]...)
		verify(t, p, g.Rand, random(g.Rand, p.Dim()))
		if !triangular.MatchString(formulas[0]) {
			verifyFormulas(t, p, g.Rand)
			printable++
		}
		if t.Failed() {
			t.Fatalf("seed %d: %q", seed, formulas)
		}
	}
	if printable < 20 {
		t.Errorf("only %d printed derivatives were checked", printable)
	}
	const either = "(sin(i*a)*cos(i + c)*exp(-i^2)*tanh(a + c*i))"
	p := compileShared(t, nil, either+" + sum(i=1..3, "+either+")")
	verify(t, p, rand.New(rand.NewPCG(1, 1)), []float64{0.3, -0.2, 0.7})
}

// These are long enough that the walks which take sums apart have to keep some whole.
func TestHeavilySharedSumsAgreeWithHyperdualNumbers(t *testing.T) {
	for _, c := range []struct{ first, step, whole string }{
		{"a*c", "(#/2 + #/3)", "#"},
		{"(" + written(30, "x#^2", "+") + ")", "(#/2 - #*p/3 + a)", "sin(#) + #"},
		{"sum(i=1..n, x[i]^4)", "(#/2 + #/3 + a^2)", "#"},
		{"(x[i] - x[i+1])", "(#/2 + #/3)", "sum(i=1..n, exp(#) + #^2)"},
		{"i", "(2*# - #)", "sum(i=1..n, x[#]^2*x[i])"},
		{"sin(i*j)", "(cos(#) + #/2)", "sum(i=1..n, sum(j=1..n, #*x[i]*x[j]))"},
	} {
		text, rng := c.first, rand.New(rand.NewPCG(2, 3))
		for len(text) < 5e4 {
			text = strings.ReplaceAll(c.step, "#", text)
		}
		text = strings.ReplaceAll(c.whole, "#", text)
		p := compileShared(t, testParams(3), text, text)
		if verify(t, p, rng, random(rng, p.Dim())); t.Failed() {
			t.Fatalf("%+v", c)
		}
	}
}
