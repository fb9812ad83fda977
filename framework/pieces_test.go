package framework_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/optd-go/optd/framework"
)

// pointer is a method that reports one point, so that only the verdict is tested.
type pointer []float64

func (pointer) Info() framework.Info {
	return framework.Info{Name: "pointer", Handles: framework.HandlesBounds | framework.HandlesConstraints}
}

func (p pointer) Minimize(run framework.Run) error {
	if len(run.Task().Start) == len(p) { // and not on a derived problem
		run.Report(framework.Iterate{X: p, F: run.Value(p)})
	}
	return nil
}

// written reads "objective; constraint; …", which begins with "max " to maximise.
func written(text string) framework.Problem {
	parts := strings.Split(text, "; ")
	if formula, ok := strings.CutPrefix(parts[0], "max "); ok {
		return framework.Problem{Maximize: formula, SubjectTo: parts[1:]}
	}
	return framework.Problem{Minimize: parts[0], SubjectTo: parts[1:]}
}

// An answer is what a result claims.
type answer string

const (
	strict   answer = "optimal"
	solution answer = "optimal or stationary"
	jump     answer = "a jump that is not attained"
	nothing  answer = "no claim"
)

func (a answer) matches(r *framework.Result) bool {
	isJump := r.Status == framework.Stalled && strings.Contains(r.Message, "up to a jump")
	switch a {
	case strict:
		return r.Status == framework.Optimal
	case solution:
		return r.Status.Solved()
	case jump:
		return isJump
	default:
		return !isJump && slices.Contains([]framework.Status{framework.Stalled, framework.Saddle, framework.Limit}, r.Status)
	}
}

func TestVerdictAtSites(t *testing.T) {
	type at = []float64
	below := func(v float64) float64 { return math.Nextafter(v, math.Inf(-1)) }
	all := func(n int, v float64) at { return slices.Repeat(at{v}, n) }
	for _, c := range []struct {
		problem string
		point   at
		want    answer
	}{
		// The side of a jump that the boundary belongs to.
		{"(x-2)^2 + if(x <= 1, 0, 5)", at{1}, strict},
		{"(x-2)^2 + if(x <= 1, 0, 5)", at{1 + 1e-12}, nothing},
		{"(x-2)^2 + if(x < 1, 0, 5)", at{below(1)}, jump},
		{"(x-2)^2 + if(x < 1, 0, 5)", at{1}, nothing},
		{"(x-3)^2 + if(x >= 3, 5, 0)", at{3}, nothing},
		{"(x-3)^2 + if(x >= 3, 5, 0)", at{3 - 1e-11}, jump},
		{"(x-3)^2 + if(x > 3, 5, 0)", at{3}, strict},
		{"(x-3)^2 + if(x > 3, -1e-9, 0)", at{3}, nothing},
		{"max -(x-2)^2 + if(x <= 1, 5, 0)", at{1}, strict},
		{"x^2 + sign(x)", at{0}, nothing},
		{"(x-1)^2 + sign(x-1)", at{below(1)}, jump},
		{"x + sign(x)^2", at{0}, strict},
		{"x + if(x == 1, -1, 0)", at{1}, strict},
		{"(x-1)^2 + if(x != 1, 0, 1)", at{1}, nothing},
		{"(x-5)^2 - 20*floor(-x)", at{1}, strict},
		{"(x-5)^2 + 20*floor(x)", at{below(1)}, jump},
		{"mod(x, 3) + (x-6)^2/100", at{3}, strict},
		{"max mod(x, 3)", at{below(3)}, jump},
		// Several comparisons on one boundary, and several boundaries.
		{"x + if(x >= 1, 0, 5) + if(2 > 2*x, 0, -4) + if(x < 1, -2, 0)", at{1}, strict},
		{"x + y + if(x >= 1 && y >= 1, 0, 5)", at{1, 1}, strict},
		{"x + y + if(x >= 1 || y >= 1, 0, 5)", at{1, 1}, nothing},
		{"x^2 + y^2 - if(x > 0 && y < 0, 1, 0)", at{0, 0}, nothing},
		{"x^2 + y^2 - if(y > x^2 && y < 2*x^2, 1, 0)", at{0, 0}, nothing},
		{"x^2 + y^2 - if(x > 0 && y > 0 && x + y < 0, 1, 0)", at{0, 0}, strict},
		{"(x-3.5)^2 + if(floor(x) >= 3, 1, 0)", at{3.5}, strict},
		{"if(x - 1 > 1e-9, 5, if(x - 1 < -1e-9, -5, (x-1)^2))", at{1}, strict},
		// A lower side that cannot be reached.
		{"x + floor(x); x >= 2", at{2}, strict},
		{"x + y + floor(x+y) + (x-y)^2; x + y >= 2", at{1, 1}, strict},
		{"x + y + floor(x+y) + (x-y)^2; x + y >= 2", at{1, 1 - 1e-13}, nothing},
		{"floor(x) + sqrt(x)", at{0}, strict},
		{"-x; x + if(x > 1, 5, 0) <= 3", at{1}, strict},
		{"-x; x + if(x >= 1, 5, 0) <= 3", at{below(1)}, jump},
		// Creases, across which f is continuous.
		{"if(x < 1, 1-x, 2*(x-1))", at{1}, strict},
		{"if(x < 1, x-1, 2*(x-1))", at{1}, nothing},
		{"if(x > 0, x^2, -x^2)", at{0}, nothing},
		{"3*if(y > x^2, y - x^2, x^2 - y) + x^4 - 2y", at{0, 0}, nothing},
		{"3*if(y > x^2, y - x^2, x^2 - y) + x^4 - 2y", at{1, 1}, strict},
		{"if(x > 0, sqrt(x), -x)", at{0}, strict},
		{"if(x > 0, sqrt(x), x)", at{0}, nothing},
		// A kink that nothing presses at the point itself.
		{"abs(x) - abs(x)^2*abs(y-3) + y^2", at{0, 0}, strict},
		{"-abs(2*x)^2; x >= 0; 3*x <= 0", at{0}, solution},
		{"-abs(x)^2", at{0}, nothing},
		// Too many pieces to list.
		{"sum(i=1..100, x[i] + if(x[i] >= 2, 0, 5))", all(100, 2), strict},
		{"sum(i=1..100, x[i] + if(x[i] >= 2, 0, if(i == 57, -1, 5)))", all(100, 2), nothing},
		{"sum(i=1..100, if(x[i] > 2, 3*(x[i]-2), 2-x[i]))", all(100, 2), solution},
		{"sum(i=1..100, if(x[i] > 2, if(i == 57, -1, 3)*(x[i]-2), 2-x[i]))", all(100, 2), nothing},
		{"sum(i=1..20, x[i]^2) - if(sum(i=1..20, if(x[i] > 0, (-1)^i, 0)) == 10, 1, 0)", all(20, 0), nothing},
		// Edges.
		{"sqrt(x-1) + x", at{1}, strict},
		{"sqrt(x-1) + x", at{1 + 1e-9}, nothing},
		{"x - sqrt(x-1)", at{1}, nothing},
		{"(x-1)^1.5 + x", at{1}, strict},
		{"(x-1)^1.5 - x", at{1}, nothing},
		{"(x-1)^0.3 - 9*x", at{1}, strict},
		{"asin(x) + y^2", at{-1, 0}, strict},
		{"asin(x) - y^2", at{-1, 0}, nothing},
		{"asin(x)", at{1}, nothing},
		{"acos(x)", at{1}, strict},
		{"acosh(x+y) + (x-y)^2", at{0.5, 0.5}, strict},
		{"sqrt(1 - x^2 - y^2) + x", at{-1, 0}, strict},
		{"sqrt(1 - x^2 - y^2) + x", at{1, 0}, nothing},
		{"sqrt(1 - x^2 - y^2) + x", at{0, 1}, nothing},
		{"y - x; y >= sqrt(x-1)", at{1, 0}, strict},
		{"sqrt(abs(x)) + (x-0.1)^2", at{0}, strict},
		// Cones.
		{"hypot(x, y) + 0.7*x + 0.7*y", at{0, 0}, strict},
		{"hypot(x, y) + 0.71*x + 0.71*y", at{0, 0}, nothing},
		{"-hypot(x, y)", at{0, 0}, nothing},
		{"sqrt(4*x^2 + y^2/4) + 1.9*x; x + y + z == 0; z^2 <= 1", at{0, 0, 0}, strict},
		{"sqrt(4*x^2 + y^2/4) + 0.6*y; x + y + z == 0; z^2 <= 1", at{0, 0, 0}, nothing},
		{"x + y + r; hypot(x, y) == r; r >= 1", at{1, 0, 0}, nothing},
		{"sqrt(y^2) - x^2", at{0, 0}, nothing},
		{"x + y + 2t; sqrt(x^2 + y^2) <= t", at{0, 0, 0}, strict},
		{"x + y + 1.4t; sqrt(x^2 + y^2) <= t", at{0, 0, 0}, nothing},
		{"x + y + 2t; x^2 + y^2 <= t^2; t >= 0", at{0, 0, 0}, strict},
		{"x + y + 2t; 4*x^2 + y*y + (-2)*t^2 <= 0; t >= 0", at{0, 0, 0}, strict},
		{"x + y + 2t; t^2 >= x^2 + y^2", at{0, 0, 0}, nothing},
		{"x + y + 1.4t; x^2 + y^2 <= t^2; t >= 0", at{0, 0, 0}, nothing},
		{"hypot(x, y) + z; z >= 0; hypot(u, v) <= 1; x + z == y; u + z == 0; v == z", all(5, 0), solution},
		// Tips that the slope alone does not hold.
		{"hypot(x-1, y-1) - 0.6*x - 0.8*y + (z-2)^2 + w^2; x + y == z; x - y == w", at{0, 1, 1, 2}, strict},
		{"hypot(x-1, y-1) - 0.6*x - 0.8*y - (z-2)^2 + w^2; x + y == z; x - y == w", at{0, 1, 1, 2}, nothing},
		// Tips whose multipliers are not unique.
		{"hypot(x, y) + 5*x - 0.9*y; x >= 0; x + y <= z; z == 0", at{0, 0, 0}, strict},
		{"hypot(x, y) + 3*hypot(y, z) + 0.9*x + 3.3*y; x + y + z + w == 0", all(4, 0), strict},
		{"hypot(x, y) + 3*hypot(y, z) + 0.9*x + 3.5*y; x + y + z + w == 0", all(4, 0), nothing},
		{"sum(g=1..100, sqrt(sum(j=1..3, x[g,j]^2)) + sum(j=1..3, abs(x[g,j]) + 1.5*x[g,j]))", all(300, 0), strict},
		{"sum(g=1..100, sqrt(sum(j=1..3, x[g,j]^2)) + sum(j=1..3, abs(x[g,j]) + if(g == 57, 1.6, 1.5)*x[g,j]))", all(300, 0), nothing},
	} {
		result, err := framework.Solve(t.Context(), written(c.problem), framework.Using(pointer(c.point)), framework.StartPoint(c.point), framework.MaxIter(0))
		if err != nil {
			t.Errorf("%s: %v", c.problem, err)
		} else if !c.want.matches(result) {
			t.Errorf("%s at %g: %s (%s), want %s", c.problem, c.point[:min(len(c.point), 4)], result.Status, result.Message, c.want)
		}
	}
}

// sumOf returns that of f over 1..n.
func sumOf(n int, f func(i float64) float64) (total float64) {
	for i := range n {
		total += f(float64(i + 1))
	}
	return total
}

// shrunk returns the least value of w‖u‖ + ‖u - a‖²/2, given ‖a‖.
func shrunk(a, w float64) float64 {
	if a <= w {
		return a * a / 2
	}
	return w*a - w*w/2
}

func TestSolvesThatEndAtSites(t *testing.T) {
	type s = framework.Start
	const eoq = "if(q >= 500, 9, 10)*1000 + 50*1000/q + 0.1*if(q >= 500, 9, 10)*q; q >= 1"
	for _, c := range []struct {
		problem string
		start   s
		want    answer
		f       float64
	}{
		// Branches.
		{eoq, s{"q": 600}, strict, 9550},
		{"(x-2)^2 + if(x <= 1, 0, 5)", nil, strict, 1},
		{"max 5*if(x^2 + y^2 <= 1, 1, 0) - (x-2)^2 - y^2", s{"y": 0.5}, strict, 4},
		{"x + 2*y + if(x >= 1 && y >= 2, 0, 1000) + (x^2 + y^2)/100", s{"x": 3, "y": 3}, strict, 5.05},
		{"(x-1)^2 + (y-1)^2 + if(x > 0 || y > 0, 90, 0)", s{"x": -1, "y": -2}, strict, 2},
		{"(q-250)^2/1000 - 40*floor(q/100)", s{"q": 320}, strict, -117.5},
		{"mod(x, 3) + (x-4)^2", s{"x": 3.2}, strict, 0.75},
		{"mod(x, 3) + (x-3.1)^2", s{"x": 3.2}, strict, 0.01},
		{"-x - y + (x-y)^2; x + y + if(x + y > 1, 5, 0) <= 3", nil, strict, -1},
		{"if(x > 0, sqrt(x), -x) + (y-1)^2", s{"x": 2}, strict, 0},
		{"sum(i=1..200, (q[i] - i/100)^2 + if(q[i] >= 3, 0, 50))", s{"q": 5}, strict, sumOf(200, func(i float64) float64 { return (3 - i/100) * (3 - i/100) })},
		{"sum(i=1..40, (q[i] - i/20)^2 + if(q[i] >= 9, 40, if(q[i] >= 3, 50, 99))); sum(i=1..40, q[i]) <= 1000", s{"q": 5}, strict, sumOf(40, func(i float64) float64 { return 50 + (3-i/20)*(3-i/20) })},
		{"sum(i=1..60, (x[i] - i/10)^2/2 + if(x[i] > 1, 3*(x[i]-1), 0))", nil, solution, sumOf(60, func(i float64) float64 { return shrunk(max(i/10-1, 0), 3) })},
		// Edges.
		{"sqrt(x-1) + x", nil, strict, 1},
		{"sqrt(x)", s{"x": 1}, strict, 0},
		{"sqrt(0.3*x - 0.7*y - 1) + (x-y)^2 + y^2", s{"x": 9}, strict, 4},
		{"x^1.5 + x + (y-1)^2", s{"x": 0.5}, strict, 0},
		{"asin(x) + y^2", s{"x": 0.5}, strict, -math.Pi / 2},
		{"max 2 - acosh(x*y) - (x-y)^2", s{"x": 3, "y": 2}, strict, 2},
		{"sqrt(1 - x^2 - y^2) + x; x^2 + y^2 <= 1", nil, strict, -1},
		{"sqrt(1 - x^2 - y^2) + 3*x + 4*y", nil, strict, -5},
		{"y + x; y >= sqrt(x-1)", s{"x": 3, "y": 3}, strict, 1},
		{"sum(i=1..300, sqrt(x[i] - i/300) + x[i])", s{"x": 2}, strict, 150.5},
		{"sum(i=1..9, (x[i] - 1)^(i/4 + 0.1) + x[i])", s{"x": 2}, strict, 9},
		// Cones.
		{"x + y + 2t; sqrt(x^2 + y^2) <= t", nil, strict, 0},
		{"x + y + 2t; hypot(x-1, y-2) <= t - 3", nil, strict, 9},
		{"x + y + 2t; x^2 + y^2 <= t^2; t >= 0", nil, strict, 0},
		{"x + y + 2t; (x-1)^2 + (y-2)^2 <= (t-3)^2; t >= 3", s{"t": 9}, solution, 9},
		{"sum(i=1..50, x[i] + y[i] + 2*t[i]); x[i]^2 + y[i]^2 <= t[i]^2 for i=1..50; t[i] >= 0 for i=1..50", s{"t": 1}, solution, 0},
		{"sum(i=1..9, if(i == 3, 9, 1)*t[i]); hypot(x - 3*sin(i), y - cos(2*i)) <= t[i] for i=1..9", nil, strict, sumOf(9, func(i float64) float64 { return math.Hypot(3*math.Sin(3)-3*math.Sin(i), math.Cos(6)-math.Cos(2*i)) })},
		{"sum(g=1..50, g*u[g] - v[g]); sum(g=1..50, hypot(u[g], v[g])) <= 4", nil, strict, -4 * math.Hypot(50, 1)},
		{"max -hypot(x-1, y-1) - z^2; x + y + z == 2.1", nil, strict, -0.01},
		{"sum(g=1..2, sqrt(u[g]^2 + v[g]^2)) + ((u[1]-3)^2 + (v[1]-4)^2 + (u[2]-0.3)^2 + (v[2]-0.2)^2)/2; u[1] + v[1] <= 4", nil, strict, 5.208319987},
		{"sum(g=1..400, hypot(u[g], v[g]) + ((u[g] - 2*sin(g))^2 + (v[g] - cos(3*g)/2)^2)/2)", nil, strict, sumOf(400, func(g float64) float64 { return shrunk(math.Hypot(2*math.Sin(g), math.Cos(3*g)/2), 1) })},
		{"sum(g=1..100, sum(j=1..g, x[g,j]^2)^0.5 + sum(j=1..g, (x[g,j] - 0.13)^2)/2)", s{"x": 1}, strict, sumOf(100, func(g float64) float64 { return shrunk(0.13*math.Sqrt(g), 1) })},
		{"sum(g=1..100, hypot(u[g], v[g]) + ((u[g] - g/30)^2 + (v[g] + 5)^2)/2); v[g] >= 0 for g=1..100", s{"u": 1}, solution, 1250 + sumOf(100, func(g float64) float64 { return shrunk(g/30, 1) })},
		{"sum(g=1..100, hypot(u[g], v[g]) + abs(u[g]) + abs(v[g]) + ((u[g] - g/31)^2 + (v[g] - 0.5)^2)/2)", nil, strict, 12.5 + sumOf(100, func(g float64) float64 { return g*g/1922 - math.Pow(max(g/31-2, 0), 2)/2 })},
	} {
		result, err := framework.Solve(t.Context(), written(c.problem), c.start)
		if err != nil {
			t.Errorf("%s: %v", c.problem, err)
		} else if !c.want.matches(result) || math.Abs(result.F-c.f) > 1e-6*max(1, math.Abs(c.f)) {
			t.Errorf("%s: %s with f = %.10g (%s), want %s with %.10g", c.problem, result.Status, result.F, result.Message, c.want, c.f)
		}
	}
}

func TestJumpsInAnyUnitsFromAnyStart(t *testing.T) {
	for formula, want := range map[string]answer{
		"(X-2)^2 + if(X <= 1, 0, 5)": strict,
		"(X-1)^2 + sign(X-1)":        jump,
		"X^2 + sign(X)":              jump,
		"(X-3)^2 + if(X >= 3, 5, 0)": jump,
	} {
		for _, unit := range []float64{1e-12, 1, 1e12} {
			for _, start := range []float64{-7, -1, 0, 0.3, 1, 3, 50} {
				for _, method := range []framework.MethodName{"auto", "lbfgs"} {
					text := fmt.Sprintf("%g*(%s)", 1/unit, strings.ReplaceAll(formula, "X", fmt.Sprintf("(x/%g)", unit)))
					result, err := framework.Minimize(t.Context(), text, framework.Start{"x": start * unit}, method)
					if err != nil || !want.matches(result) {
						t.Errorf("%s from %g by %s: got %+v and %v", text, start*unit, method, result, err)
					}
				}
			}
		}
	}
}

// Each of these would crawl along its site until the cap on iterations.
func TestAMethodThatLingersHandsOver(t *testing.T) {
	for _, c := range []struct {
		problem string
		method  framework.MethodName
	}{
		{"(x-2)^2 + if(x <= 1, 0, 5) + (y-x)^2", "cg"},
		{"sum(i=1..30, (x[i]+1)^1.5 + x[i]*sin(i))", "auto"},
		{"sum(g=1..100, t[g] + (u[g] - sin(g))^2 + (v[g] - cos(3*g)/2)^2); hypot(u[g], v[g]) <= t[g] for g=1..100", "auto"},
	} {
		solved(t, framework.Optimal, written(c.problem), c.method, framework.MaxIter(400))
	}
}

func TestAFunctionMayHaveACone(t *testing.T) {
	f := &framework.Function{
		Dim:      3,
		Value:    func(x []float64) float64 { return x[0] + x[1] + 2*x[2] },
		Gradient: func(g, _ []float64) { copy(g, []float64{1, 1, 2}) },
	}
	result := solved(t, framework.Optimal, framework.Problem{Function: f, SubjectTo: []string{"hypot(x[1] - 1, x[2] - 2) <= x[3] - 3"}})
	wantClose(t, "the point", result.Point, 1, 2, 3)
}

func TestMultipliersAtASiteAreTheUsers(t *testing.T) {
	result := solved(t, framework.Optimal, written("hypot(x, y) + sqrt(z) + (w-3)^2 + if(w > 0, 0, 99); w + x + z <= 2.75; y <= 4"), framework.Start{"w": 1, "z": 1})
	wantClose(t, "the point", result.Point, 2.75, 0, 0, 0)
	if variables, rows := result.Active(); len(variables) != 0 || !slices.Equal(rows, []int{0}) || len(result.Multipliers) != 2 {
		t.Fatalf("the active set is %v and %v, with the multipliers %v", variables, rows, result.Multipliers)
	}
	wantClose(t, "the multiplier", result.Multipliers[0].Value.Floats(), -0.5)
}

func TestSitesInSharedNodes(t *testing.T) {
	long := chain{"x", "t/2 + t/2", "t"}.tree(t, 1000)
	for formula, want := range map[string]float64{
		"sqrt(t-1) + t":                1,
		"(t-2)^2 + if(t <= 1, 0, 500)": 1,
		"hypot(t-1, y) + (t + y)/2":    0.5,
	} {
		shared := with(t, formula, long)
		for range 1000 {
			shared = with(t, "t/2 + t/2", shared)
		}
		result := solved(t, framework.Optimal, framework.Problem{Tree: shared})
		wantClose(t, formula, []float64{result.F}, want)
	}
}

func TestPiecesHeedCancellation(t *testing.T) {
	p := written("sum(g=1..50, hypot(u[g], v[g]) + (u[g] - g/25)^2/2 + sqrt(w[g] - 1) + if(w[g] > 5, 1, 0))")
	whole := solved(t, framework.Optimal, p, framework.Start{"w": 2})
	for last := 1; last < whole.Iterations; last += 5 {
		ctx, cancel := context.WithCancel(t.Context())
		result, err := framework.Solve(ctx, p, framework.Start{"w": 2}, framework.Callback(func(p framework.Progress) {
			if p.Iteration == last {
				cancel()
			}
		}))
		cancel()
		if err != nil || result.Status != framework.Interrupted || result.Iterations != last || math.IsNaN(result.F) {
			t.Errorf("cancelled at %d: got %+v and %v", last, result, err)
		}
	}
}
