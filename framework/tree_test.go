package framework_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/tree"
)

// with returns a formula in which the name t stands for a tree, which is shared.
func with(tb testing.TB, formula string, t *expr.Node) *expr.Node {
	tb.Helper()
	n, err := expr.Parse(formula)
	if err != nil {
		tb.Fatal(err)
	}
	return tree.Rewrite(n, func(use *expr.Node) *expr.Node {
		if use.Name == "t" {
			return t
		}
		return &expr.Node{Op: use.Op, Name: use.Name, Args: use.Args}
	})
}

// A chain repeats t = step from t = first, and ends in last.
type chain struct{ first, step, last string }

func (c chain) tree(tb testing.TB, length int) *expr.Node {
	t := with(tb, c.first, nil)
	for range length {
		t = with(tb, c.step, t)
	}
	return with(tb, c.last, t)
}

var chains = map[string]chain{
	"smooth":      {"x", "sin(t) + cos(t)", "t + (x-1)^2"},
	"linear":      {"x", "t/2 + t/2", "(t-1)^2"},
	"squares":     {"(x-1)^2", "t/2 + t/2", "t"},
	"product":     {"x", "sin(t*t) + 0.5*t", "(t*t + x^2)*p"},
	"choices":     {"x", "if(t > 0 || t < -p, t/2 + t/2, t)", "(t-1)^2"},
	"kinks":       {"x + 3", "max(t, t/2) - abs(t)/4000", "abs(t-1)"},
	"nested max":  {"(x-1)^2", "max(t, t)", "t"},
	"in a loop":   {"x[i]", "sin(t) + cos(t)", "sum(i=1..30, t + (x[i]-w[i])^2)"},
	"of loops":    {"sum(i=1..3, (x[i]-1)^2)", "t/2 + t/2", "t"},
	"constant":    {"i", "sin(t) + cos(t)", "sum(i=1..30, sum(j=1..2, (x[i] - t*j)^2))"},
	"in an index": {"i", "max(t, t-1)", "sum(i=1..3, (x[t]-1)^2)"},
	"whole sums":  {"i", "2*t - t", "sum(i=1..3, (x[t]-1)^2)"},
	"undefined":   {"log(x)", "t/2 + t/2", "x - t"},
	"many terms":  {"x", "sin(t) + cos(t)", "x^2" + repeated(30, " + (y%d - t)^2")},
	"wide":        {"0" + repeated(30, " + y%d"), "t/2 + t/2", "(t-1)^2" + repeated(30, " + y%d^2")},
}

func repeated(count int, format string) (text string) {
	for k := range count {
		text += fmt.Sprintf(format, k)
	}
	return text
}

var chainParams = framework.Values{"p": framework.Number(2), "w": framework.Text("1/i")}

// Written out, each of these would have 2^1000 nodes.
func TestChainsOfSharedNodesAreSolved(t *testing.T) {
	for name, c := range chains {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			objective := c.tree(t, 1000)
			result, err := framework.Solve(t.Context(), framework.Problem{Tree: objective, Params: chainParams})
			if err != nil || !result.Status.Solved() {
				t.Fatalf("got %+v and %v", result, err)
			}
			_, err = framework.Solve(t.Context(), framework.Problem{Tree: objective, Params: chainParams}, framework.MethodName("lm"))
			if _, unsuitable := errors.AsType[*framework.UnsuitableError](err); err != nil && !unsuitable {
				t.Error(err)
			}
			if _, err = autodiff.Derive(t.Context(), autodiff.System{Objective: c.tree(t, 100)}); err != nil {
				t.Error(err)
			}
		})
	}
}

// Lifting part of these would copy the rest into each of a thousand rows.
func TestARecursionOfKinksIsLeftInPlace(t *testing.T) {
	for _, length := range []int{20, 50, 200} {
		result, err := framework.Solve(t.Context(), framework.Problem{Tree: chains["kinks"].tree(t, length)})
		if err != nil || result.Status != framework.Optimal || result.F > 1e-12 || len(result.Tried) > 1 {
			t.Errorf("%d links: got %+v and %v", length, result, err)
		}
	}
}

func TestASharedChainHasItsValue(t *testing.T) {
	want, slope := 0.3, 1.0
	for range 1000 {
		want, slope = math.Sin(want)+math.Cos(want)+want/2, slope*(math.Cos(want)-math.Sin(want)+0.5)
	}
	g := make([]float64, 1)
	model := compiled(t, framework.Problem{Tree: chain{"x", "sin(t) + cos(t) + t/2", "t"}.tree(t, 1000)})
	got := model.Evaluator(t.Context(), 1).Gradient(g, []float64{0.3})
	wantClose(t, "the value and the slope's ratio", []float64{got, g[0] / slope}, want, 1)
}

// The memory that compiling takes stands in for its time, which BenchmarkCompileSharedChain measures.
func TestCompilingGrowsWithTheDistinctNodes(t *testing.T) {
	cost := func(c chain, length int) float64 {
		p := framework.Problem{Tree: c.tree(t, length), Params: chainParams}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		compiled(t, p)
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	for name, c := range chains {
		if short, long := cost(c, 1000), cost(c, 4000); long > 6*short {
			t.Errorf("%s: four times the length takes %.1f times the memory", name, long/short)
		}
	}
}

func BenchmarkCompileSharedChain(b *testing.B) {
	for _, length := range []int{250, 1000, 4000, 16000} {
		p := framework.Problem{Tree: chain{"x", "sin(t) + cos(t)", "t"}.tree(b, length)}
		b.Run(fmt.Sprint(length), func(b *testing.B) {
			for b.Loop() {
				if _, err := framework.Compile(b.Context(), p); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*length), "ns/link")
		})
	}
}

func TestCompilingATreeKeepsItsDeadline(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 0)
	defer cancel()
	if _, err := framework.Compile(ctx, framework.Problem{Tree: chains["smooth"].tree(t, 5000)}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestPrintingASharedChainEnds(t *testing.T) {
	n := chains["smooth"].tree(t, 1000)
	for _, text := range []string{n.String(), n.LaTeX(), n.Go(nil)} {
		if !slices.Contains([]rune(text), '…') {
			t.Errorf("%d bytes do not say that parts are left out", len(text))
		}
	}
}

func TestInstancesThatMultiplyAreRefused(t *testing.T) {
	guarded, rebound := with(t, "x[i]", nil), with(t, "x"+repeated(40, "*i%d"), nil)
	for k := range 40 {
		guarded = with(t, fmt.Sprintf("if(mod(i, %d) == 0, sin(t), cos(t))", k+2), guarded)
		rebound = with(t, fmt.Sprintf("sum(i%d=1..1, t) + t", k), rebound)
	}
	t.Setenv(limit.Code.Variable, "20000")
	for _, n := range []*expr.Node{with(t, "sum(i=1..9, t)", guarded), rebound} {
		_, err := framework.Compile(t.Context(), framework.Problem{Tree: n})
		wantError(t, err, limit.Code.Variable)
	}
}

func TestAMalformedTreeIsRefusedAtTheDoor(t *testing.T) {
	x, call := tree.Name("x"), func(name string, args ...*expr.Node) *expr.Node {
		return &expr.Node{Op: expr.Call, Name: name, Args: args}
	}
	cycle, deep := call("sin", nil), x
	cycle.Args[0] = tree.Apply(expr.Add, x, call("cos", cycle))
	for range int(limit.Depth.Max()) {
		deep = tree.Apply(expr.Neg, deep)
	}
	for _, c := range []struct {
		n    *expr.Node
		want string
	}{
		{tree.Apply(expr.Neg, nil), "nil node"},
		{with(t, "x + sum(i=1..2, p[t])", tree.Apply(expr.Add, x, nil)), "nil node"},
		{with(t, "if(1 > 2, t, x)", tree.Apply(expr.Div, x)), "wrong number of arguments, 1"},
		{call("sin", x, x), `"sin") with the wrong number`},
		{call("what", x), `calls "what"`},
		{call("sech2", x), `calls "sech2"`},
		{tree.Apply(expr.Less, x, x), "a condition where a value is wanted"},
		{tree.Apply(expr.If, x, x, x), "needs a comparison"},
		{tree.Apply(expr.Or+1, x, x), "unknown operation"},
		{cycle, "cycle"},
		{deep, "too many levels"},
	} {
		for _, p := range []framework.Problem{
			{Tree: c.n}, {MaximizeTree: c.n},
			{Minimize: "x", Constraints: []*expr.Constraint{{Sides: []*expr.Node{x, c.n}, Relation: expr.Equal}}},
			{Minimize: "x", Constraints: []*expr.Constraint{{Sides: []*expr.Node{x, x}, Relation: expr.Equal, For: []expr.Range{{Index: "i", First: x, Last: c.n}}}}},
		} {
			_, err := framework.Compile(t.Context(), p, framework.Params{"p": 1})
			wantError(t, err, c.want)
		}
		_, err := autodiff.Compile(t.Context(), autodiff.System{Objective: c.n})
		wantError(t, err, c.want)
		_, err = autodiff.Derive(t.Context(), autodiff.System{Objective: c.n})
		wantError(t, err, c.want)
	}
	for want, c := range map[string]*expr.Constraint{
		"two sides": nil, "Constraints[0] needs two": {Sides: []*expr.Node{x}}, "Relation": {Sides: []*expr.Node{x, x}, Relation: expr.Less},
	} {
		_, err := framework.Compile(t.Context(), framework.Problem{Minimize: "x", Constraints: []*expr.Constraint{c}})
		wantError(t, err, want)
	}
	_, err := framework.Compile(t.Context(), framework.Problem{Tree: x, MaximizeTree: x})
	wantError(t, err, "more than one objective")
}

func TestTreesGiveTheResultOfTheirText(t *testing.T) {
	texts := []string{"x^2 + y^2 <= r", "0 <= 2*z[i] - i <= 1 for i=1..2"}
	asText := framework.Problem{Maximize: "x + y + z[1] - z[2]", SubjectTo: texts, Params: framework.Values{"r": framework.Number(2)}}
	asTrees := framework.Problem{MaximizeTree: with(t, asText.Maximize, nil), Params: asText.Params}
	for _, text := range texts {
		c, err := expr.ParseConstraint(text)
		if err != nil {
			t.Fatal(err)
		}
		c.Span = expr.Span{}
		asTrees.Constraints = append(asTrees.Constraints, c)
	}
	want, got := solved(t, framework.Optimal, asText, framework.SubjectTo{"x <= 5"}), solved(t, framework.Optimal, asTrees, framework.SubjectTo{"x <= 5"})
	wantClose(t, "the point", got.Point, 1, 1, 1, 1)
	if got.F != want.F || fmt.Sprint(got.Multipliers) != fmt.Sprint(want.Multipliers) {
		t.Errorf("got %v and %v, want %v and %v", got.F, got.Multipliers, want.F, want.Multipliers)
	}
	if variables, rows := got.Active(); !slices.Equal(variables, []int{2, 3}) || !slices.Equal(rows, []int{0}) {
		t.Errorf("the active set is %v and %v", variables, rows)
	}
}

func TestConstraintsShareAChain(t *testing.T) {
	const rows = 300
	shared := chain{"x", "t/2 + t/2", "t"}.tree(t, 1000)
	p := framework.Problem{Minimize: "(x-1)^2" + repeated(rows, " + y%d^2"), Params: chainParams}
	for k := range rows {
		p.Constraints = append(p.Constraints, &expr.Constraint{Sides: []*expr.Node{tree.Name(fmt.Sprint("y", k)), shared}, Relation: expr.GreaterEqual})
	}
	result := solved(t, framework.Optimal, p)
	wantClose(t, "x", result.X["x"].Floats(), 1.0/(rows+1))
	if name := result.Multipliers[0].Constraint; len(name) > 1000 {
		t.Errorf("a constraint is named by %d bytes", len(name))
	}
}

func TestBoundsOnElements(t *testing.T) {
	p := minimize("sum(i=0..2, (x[2*i] - 5)^2) + sum(i=1..2, sum(j=1..2, u[i,j]^2))")
	result := solved(t, framework.Optimal, p, framework.Bounds{"x": {Lower: 0, Upper: 4}, "x[2]": {Lower: -inf, Upper: 1}, "u[2, 1]": {Lower: 3, Upper: 3}})
	wantClose(t, "the point", result.Point, 0, 0, 3, 0, 4, 1, 4)
	k := slices.IndexFunc(result.Multipliers, func(m framework.Multiplier) bool { return m.Constraint == "x[2] <= 1" })
	wantClose(t, "its multiplier", result.Multipliers[k].Value.Floats(), -8)
	for name, want := range map[string]string{
		"x[1]": "not among the elements of x", "x[6]": "elements of x", "x[1,1]": "elements of x", "x[]": "elements of x", "x[0": "elements of x",
		"u[1]": "elements of u", "x[i]": "elements of x", "z[1]": "not in the problem",
	} {
		_, err := framework.Compile(t.Context(), p, framework.Bounds{name: {Lower: 0, Upper: 1}})
		wantError(t, err, want)
	}
}
