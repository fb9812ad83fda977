package derived_test

import (
	"slices"
	"testing"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/internal/tree"
)

func problem(t *testing.T, objective string) *derived.Problem {
	t.Helper()
	system := autodiff.System{Objective: tree.Rule(objective)}
	program, err := autodiff.Compile(t.Context(), system)
	if err != nil {
		t.Fatal(err)
	}
	return &derived.Problem{System: system, Program: program}
}

// The inner loops of these are of different lengths, and some are empty.
var ragged = []expr.Range{
	{Index: "i", First: tree.Number(-1), Last: tree.Number(2)},
	{Index: "j", First: tree.Number(0), Last: tree.Name("i")},
	{Index: "k", First: tree.Name("j"), Last: tree.Number(1)},
}

func TestOrdinalCountsThePasses(t *testing.T) {
	b := derived.NewBuilder(t.Context(), problem(t, "x"))
	if got, want := b.Tabulate(b.Ordinal(ragged), ragged), []float64{1, 2, 3, 4, 5, 6, 7, 8}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestOnlyMakesTheGivenPasses(t *testing.T) {
	b := derived.NewBuilder(t.Context(), problem(t, "x"))
	only := b.Only(ragged, [][]int{{0, 0, 1}, {2, 1, 1}})
	if got, want := b.Tabulate(tree.Rule("100*i + 10*j + k"), only), []float64{1, 211}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestNewVariablesComeLastInEachDerivation(t *testing.T) {
	p := problem(t, "x + ω")
	for range 12 {
		b := derived.NewBuilder(t.Context(), p)
		v, n := b.NewVariable(ragged), p.Program.Dim()
		b.System.Objective = tree.SumOver(ragged, v)
		if p = b.Problem(); p == nil {
			t.Fatal("the derived problem did not compile")
		}
		if i, ok := derived.Position(p.Program, v, 7); !ok || i != n+7 || p.Program.Dim() != n+8 {
			t.Fatalf("after %d variables, the last new one is at %d of %d", n, i, p.Program.Dim())
		}
	}
}

func TestTermsOfTheObjective(t *testing.T) {
	for formula, want := range map[string][]derived.Term{
		"abs(x) - 2*abs(y)/3":                      {{Number: 1}, {Number: 2}},
		"abs(x)*abs(y)":                            {{Number: 1}, {Number: 1}},
		"sum(i=1..3, abs(x*i) + exp(abs(y - i)))":  {{Number: 1, Loops: 1}, {Number: 2, Loops: 1}},
		"sum(i=1..3, abs(x - i) + abs(y - i))^2":   {{Number: 1}, {Number: 1}},
		"sum(i=1..3, if(i > 1, abs(x - i), 0))/10": {{Number: 2, Loops: 1}},
	} {
		system := problem(t, formula).System
		w := derived.NewWalker(&system, derived.Formulas(&system), func(n *expr.Node) bool { return n.Name == "abs" })
		var got []derived.Term
		w.Rewrite(&system, func(_ *expr.Node, s derived.Scope, _ func() *expr.Node) *expr.Node {
			got = append(got, s.Term)
			return nil
		})
		if !slices.Equal(got, want) || w.Tangled {
			t.Errorf("%s: got %v, tangled %t, want %v", formula, got, w.Tangled, want)
		}
	}
}
