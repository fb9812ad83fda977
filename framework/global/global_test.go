package global

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/suite"
	_ "github.com/optd-go/optd/methods"
)

func compile(t *testing.T, formula string, constraints ...string) *framework.Model {
	t.Helper()
	model, err := framework.Compile(t.Context(), framework.Problem{Minimize: formula, SubjectTo: constraints})
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func mustSearch(t *testing.T, model *framework.Model, settings Settings, options ...framework.Option) *Result {
	t.Helper()
	result, err := Search(t.Context(), model, settings, options...)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

const camel = "(4-2.1*x^2+x^4/3)*x^2 + x*y + (4*y^2-4)*y^2"

var square = []string{"-2.5 <= x <= 2.5", "-2 <= y <= 2"}

func TestSuite(t *testing.T) {
	// Seeds 1 to 5 run as docs/performance.md has them. Seed 0 gets fewer searches
	// than the default, to keep a margin.
	for seed, settings := range []Settings{{Searches: 700}, {}, {}, {}, {}, {}} {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			for _, c := range suite.Load(t, "global", framework.ParseProblem) {
				model, err := framework.Compile(t.Context(), c.Problem)
				if err != nil {
					t.Fatal(err)
				}
				if r := mustSearch(t, model, settings, framework.Seed(seed)); !r.Status.Solved() || !c.Passes(r.Result) {
					t.Errorf("%s: %s at f = %v, want %v", c.Name, r.Status, r.F, c.Best)
				}
			}
		})
	}
}

func TestOtherKindsOfLandscape(t *testing.T) {
	ripple := func(z string) string { return fmt.Sprintf(" + 10 + (%s)^2 - 10*cos(2*pi*(%[1]s))", z) }
	for name, c := range map[string]struct {
		formula     string
		constraints []string
		best        float64
	}{
		"many variables":   {"sum(i=1..20, " + ripple("x[i]-3*sin(i)") + ")", []string{"-5 <= x[i] <= 5 for i=1..20"}, 0},
		"turned ripples":   {ripple("0.6*x+0.8*y-1.3") + ripple("0.8*x-0.6*y+z/3") + ripple("z-x/2+0.7"), []string{"-5 <= x <= 5", "-5 <= y <= 5", "-5 <= z <= 5"}, 0},
		"generous bounds":  {ripple("x-1.3") + ripple("y+2.2"), []string{"-1e6 <= x <= 1e6", "-1e6 <= y <= 1e6"}, 0},
		"many decades":     {"log(k/3e-7)^2*(1.1 + sin(5*log(k)))", []string{"1e-9 <= k <= 1e3"}, 0},
		"small domain":     {"-sqrt(0.04 - (x-3)^2 - (y-2)^2)", []string{"-10 <= x <= 10", "-10 <= y <= 10"}, -0.2},
		"fixed variable":   {ripple("x-y"), []string{"-9 <= x <= 9", "y == 3"}, 0},
		"all fixed":        {"x^2", []string{"x == 3"}, 9},
		"widest box":       {"-exp(-(x/1e307)^2)", []string{"-1.7e308 <= x <= 1.7e308"}, -1},
		"equality":         {ripple("x-1") + ripple("y-2.5") + ripple("z+3"), []string{"x + y + z == 0.5", "-5 <= x <= 5", "-5 <= y <= 5", "-5 <= z <= 5"}, 0},
		"separate regions": {"-x-y", []string{"-2*x^4+8*x^3-8*x^2+y <= 2", "-4*x^4+32*x^3-88*x^2+96*x+y <= 36", "0 <= x <= 3", "0 <= y <= 4"}, -5.50801327},
	} {
		if r := mustSearch(t, compile(t, c.formula, c.constraints...), Settings{Searches: 600}); math.Abs(r.F-c.best) > 1e-7 || r.Violation > 1e-9 {
			t.Errorf("%s: %s at f = %v, want %v", name, r.Status, r.F, c.best)
		}
	}
}

func TestEachOptimumIsListedOnce(t *testing.T) {
	for name, c := range map[string]struct {
		model   *framework.Model
		options []framework.Option
		want    int
	}{
		"strict":          {compile(t, camel, square...), nil, 6},
		"tiny":            {compile(t, "1e-12*("+camel+")", square...), nil, 6},
		"raised":          {compile(t, "1e6 + "+camel, square...), nil, 6},
		"first-order":     {compile(t, camel, square...), []framework.Option{framework.MethodName("cg")}, 6},
		"loose tolerance": {compile(t, camel, square...), []framework.Option{framework.GTol(1e-2), framework.MethodName("lbfgs")}, 6},
		"degenerate":      {compile(t, "(x^2-1)^4 + (y-0.2)^4", square...), nil, 2},
		"flat valley":     {compile(t, "(x+y)^2", square...), nil, 1},
		"close together":  {compile(t, "(x^2-1)^2", "-1e5 <= x <= 1e5"), nil, 2},
		"on a circle":     {compile(t, "x*y", append(square, "x^2 + y^2 == 1")...), nil, 2},
	} {
		r := mustSearch(t, c.model, Settings{Searches: 250}, c.options...)
		hits := 0
		for _, o := range r.Optima {
			hits += o.Hits
		}
		sorted := slices.IsSortedFunc(r.Optima, func(a, b Optimum) int { return int(math.Copysign(1, a.F-b.F)) })
		if len(r.Optima) != c.want || r.Distinct != c.want || hits != r.Converged || r.Searches != 250 || !sorted || r.F != r.Optima[0].F {
			t.Errorf("%s: want %d optima, got %d with %d hits in %d searches", name, c.want, r.Distinct, hits, r.Converged)
		}
	}
}

func TestTheSeedDecidesAndThreadsDoNot(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(5))
	model := compile(t, "sum(i=1..6, (x[i]-i/3)^2 - 9*cos(5*x[i]))", "-5 <= x[i] <= 5 for i=1..6")
	run := func(seed, threads int) *Result {
		r := mustSearch(t, model, Settings{Searches: 300}, framework.Seed(seed), framework.Threads(threads))
		r.Elapsed = 0
		return r
	}
	one := run(1, 1)
	if five := run(1, 5); !reflect.DeepEqual(one, five) {
		t.Errorf("one thread gave\n%+v\nand five gave\n%+v", one, five)
	}
	if run(2, 5).Evaluations == one.Evaluations {
		t.Error("another seed did the same work")
	}
}

func TestNoOptimumIsClaimedWhereThereIsNone(t *testing.T) {
	for name, c := range map[string]struct {
		model   *framework.Model
		options []framework.Option
		message string
	}{
		"a pole beside a minimum": {compile(t, "(x-2)^2 - 0.01/(x+0.77)^2", "-3 <= x <= 3"), nil, "better than every optimum"},
		"nothing feasible":        {compile(t, camel, append(square, "x^2 + y^2 >= 100")...), nil, "does not prove that there is none"},
		"no iterations":           {compile(t, camel, square...), []framework.Option{framework.MaxIter(0)}, "none reached an optimum"},
	} {
		if r := mustSearch(t, c.model, Settings{Searches: 100}, c.options...); r.Status.Solved() || !strings.Contains(r.Message, c.message) {
			t.Errorf("%s: got %s: %s", name, r.Status, r.Message)
		}
	}
}

func TestBadInput(t *testing.T) {
	for want, c := range map[string]struct {
		model  *framework.Model
		option framework.Option
	}{
		"y has no lower bound": {compile(t, camel, "0 <= x <= 1", "y <= 1"), nil},
		"unknown method":       {compile(t, camel, square...), framework.MethodName("none")},
		"squares":              {compile(t, camel, square...), framework.MethodName("lm")},
		"no point was found":   {compile(t, "sqrt(x-5)", "0 <= x <= 1"), nil},
	} {
		if r, err := Search(t.Context(), c.model, Settings{}, c.option); r != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestASearchThatIsCutShortHasAPoint(t *testing.T) {
	model := compile(t, camel, square...)
	ctx, cancel := context.WithCancel(t.Context())
	r, err := Search(ctx, model, Settings{Searches: 1e9, Progress: func(framework.Progress) { cancel() }})
	if err != nil || r.Status != framework.Interrupted || r.Finished || r.F > -1 {
		t.Errorf("cancelled after a round: got %+v, %v", r, err)
	}
	if r, err = Search(ctx, model, Settings{}); err != nil || r.Status != framework.Interrupted || len(r.Point) != 2 {
		t.Errorf("cancelled at once: got %+v, %v", r, err)
	}
	if r = mustSearch(t, model, Settings{Searches: 1e9}, framework.Timeout(20*time.Millisecond)); r.Finished || !strings.Contains(r.Message, "time ran out") {
		t.Errorf("out of time: got %+v", r)
	}
}

// An expiring context passes its deadline when it is cancelled, which needs no clock.
type expiring struct{ context.Context }

func (e expiring) Err() error {
	if e.Context.Err() != nil {
		return context.DeadlineExceeded
	}
	return nil
}

func TestInfeasibilityNeedsAFinishedSearch(t *testing.T) {
	for constraint, want := range map[string]framework.Status{"x^2 + y^2 >= 100": framework.Limit, "x + y >= 100": framework.Infeasible} {
		model := compile(t, camel, append(square, constraint)...)
		ctx, cancel := context.WithCancel(t.Context())
		var seen [][]float64
		watch := framework.Callback(func(p framework.Progress) { seen = append(seen, p.Point) })
		r, err := Search(expiring{ctx}, model, Settings{Progress: func(framework.Progress) { cancel() }}, watch)
		if err != nil || len(seen) != 1 || !slices.Equal(seen[0], r.Point) || r.Status != want || r.Finished || !strings.Contains(r.Message, "time ran out") {
			t.Errorf("%s, out of time: got %+v, %v", constraint, r, err)
		}
		if r := mustSearch(t, model, Settings{Searches: 20}); r.Status != framework.Infeasible {
			t.Errorf("%s, finished: got %s: %s", constraint, r.Status, r.Message)
		}
	}
}

func TestGoCodeIsSearchedAndItsWorkCounted(t *testing.T) {
	var gradients, fuse atomic.Int64
	model, err := framework.Compile(t.Context(), framework.Problem{Bounds: framework.Bounds{"x": {Lower: 0, Upper: 20}}, Function: &framework.Function{
		Dim: 1, Maximize: true,
		Value: func(x []float64) float64 { return x[0] * math.Sin(x[0]) },
		Gradient: func(g, x []float64) {
			if g[0] = math.Sin(x[0]) + x[0]*math.Cos(x[0]); gradients.Add(1) == fuse.Load() {
				panic("blown")
			}
		},
	}})
	if err != nil {
		t.Fatal(err)
	}
	if r := mustSearch(t, model, Settings{}); math.Abs(r.Point[0]-20) > 1e-9 || r.Distinct != 4 || r.Evaluations.Gradient < r.Searches+r.Iterations {
		t.Errorf("got %+v after %d gradients", r, gradients.Load())
	}
	fuse.Store(gradients.Load() + 100)
	r, err := Search(t.Context(), model, Settings{})
	if _, broke := errors.AsType[*framework.MethodError](err); !broke || r == nil {
		t.Errorf("after a panic: got %v, %v", r, err)
	}
}

func TestACallbackSeesTheWinningSearch(t *testing.T) {
	var path []float64
	r := mustSearch(t, compile(t, camel, square...), Settings{Searches: 50}, framework.Callback(func(p framework.Progress) {
		if path = append(path, p.F); p.Iteration != len(path)-1 {
			t.Errorf("call %d has iteration %d", len(path), p.Iteration)
		}
	}))
	if len(path) == 0 || path[len(path)-1] != r.F {
		t.Errorf("the callback saw %v, and the result is %v", path, r.F)
	}
}

func TestHaltonPutsOnePointInEachCell(t *testing.T) {
	h := newHalton(3, rand.New(rand.NewPCG(1, 2)))
	cells := map[[3]int]bool{}
	for k := range uint32(8 * 9 * 5) {
		cells[[3]int{int(8 * h.component(0, k)), int(9 * h.component(1, k)), int(5 * h.component(2, k))}] = true
	}
	if len(cells) != 8*9*5 {
		t.Errorf("the points fill %d cells of %d", len(cells), 8*9*5)
	}
}
