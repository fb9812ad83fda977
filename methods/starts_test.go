package methods_test

import (
	"math"
	"strings"
	"testing"

	"github.com/optd-go/optd/framework"
)

// An unstarted problem has a local optimum at which f is best.
type unstarted struct {
	formula     string // maximised if it begins with "max "
	constraints []string
	best        float64
}

func (u unstarted) solve(t *testing.T, options ...framework.Option) *framework.Result {
	t.Helper()
	p := framework.Problem{Minimize: u.formula, SubjectTo: u.constraints}
	if formula, ok := strings.CutPrefix(u.formula, "max "); ok {
		p.Minimize, p.Maximize = "", formula
	}
	result, err := framework.Solve(t.Context(), p, options...)
	if err != nil {
		t.Fatalf("%s: %v", u.formula, err)
	}
	return result
}

func (u unstarted) check(t *testing.T) *framework.Result {
	t.Helper()
	result := u.solve(t)
	if result.Status != framework.Optimal || math.Abs(result.F-u.best) > 1e-9*math.Abs(u.best)+1e-14 {
		t.Errorf("%s subject to %q is %s at f = %v, and not optimal at %v", u.formula, u.constraints, result.Status, result.F, u.best)
	}
	return result
}

func given(constraints ...string) []string { return constraints }

func TestAutoLeavesADegenerateOrigin(t *testing.T) {
	can := func(volume float64) float64 { return 3 * math.Cbrt(2*math.Pi*volume*volume) }
	for _, u := range []unstarted{
		{"2*pi*r^2 + 2*pi*r*h", given("pi*r^2*h = 1000"), can(1000)},
		{"2*pi*r^2 + 2*pi*r*h", given("pi*r^2*h = 355e-6"), can(355e-6)},
		{"max x*y*z", given("2*x*z + 2*y*z + x*y = 12"), 4},
		{"max x*y*z", given("2*x*z + 2*y*z + x*y = 12e6"), 4e9},
		{"x*y + 2*x*z + 2*y*z", given("x*y*z = 32"), 48},
		{"x + y", given("x*y = 100"), 20},
		{"3*x + 200*y", given("x*y = 5000"), 2 * math.Sqrt(3e6)},
		{"-x - y", given("x*y = 100"), 20},
		{"sum(i=1..8, x[i])", given("prod(i=1..8, x[i]) = 256"), 16},
		{"sum(i=1..160, x[i] + y[i])", given("x[i]*y[i] = i^2 for i=1..160"), 160 * 161},
	} {
		u.check(t)
	}
}

func TestAutoLeavesAPlateau(t *testing.T) {
	for _, u := range []unstarted{
		{"max exp(-(x - 170)^2/2)", given("0 <= x <= 300"), 1},
		{"max exp(-(x - 170)^2/2)", given("x >= 0"), 1},
		{"max exp(-(x - 170)^2/2)", given("0 <= x <= 160"), math.Exp(-50)},
		{"max 2^(-(x + 1e6)^2/2e-4)", given("x <= 0"), 1},
		{"5 - 3*exp(-((x - 4e-7)/1e-9)^2)", given("0 <= x <= 1e-6"), 2},
		{"1 - exp(-(x - 20)^2/4 - (y + 20)^2/4)", nil, 0},
		{"max exp(-(x - 170)^2 - (y + 3e4)^2/50 - 1e12*(z - 1e-3)^2)", nil, 1},
		{"max exp(-((x - 170)^2 - 1.98*(x - 170)*(y - 40) + (y - 40)^2)/0.04)", nil, 1},
		{"max exp(-(x - 25)^2)*exp(-(y - 25)^2)", nil, 1},
		{"max exp(-(x - 170)^2 - (y - 50)^2)", given("x + y <= 219"), math.Exp(-0.5)},
		{"max exp(-(x - 170)^2) + y - y^2", nil, 1.25},
		{"max exp(-(x - 170)^2) + 2*exp(-(x - 250)^2) + exp(-(x - 90)^2)", nil, 2},
		{"max sum(i=1..100, exp(-(x[i] - 40*i)^2))", nil, 100},
		{"max prod(i=1..3, exp(-(m - 170 - i)^2))", nil, math.Exp(-2)},
		{"max (x - 170)*exp(-(x - 170)^2)", nil, math.Sqrt(0.5 / math.E)},
		{"max erf(x - 169) - erf(x - 171)", nil, 2 * math.Erf(1)},
		{"(1/(1 + exp(1000 - x)) - 0.3)^2", nil, 0},
	} {
		if result := u.check(t); !strings.Contains(result.Message, "the run from 0 ended as") {
			t.Errorf("%s: the message is %q", u.formula, result.Message)
		}
	}
}

func TestAutoKeepsToAGivenStart(t *testing.T) {
	peak := unstarted{formula: "max exp(-(x - 170)^2/2)"}
	for _, start := range []framework.Option{framework.Start{"x": 0}, framework.StartPoint{1}} {
		if result := peak.solve(t, start); result.Status != framework.Stalled {
			t.Errorf("from %v it is %s at %v", start, result.Status, result.Point)
		}
	}
}

func TestOtherStartsHideNoUnboundedFunction(t *testing.T) {
	for _, formula := range []string{"x", "-x^2", "x^3", "x*y", "x^3 + y^2", "1/x", "exp(-x)", "-sum(i=1..400, x[i]^3 + x[i])"} {
		if result := (unstarted{formula: formula}).solve(t); result.Status != framework.Unbounded {
			t.Errorf("%s is %s", formula, result.Status)
		}
	}
}

// Far enough out, any two parallel lines meet within rounding error.
func TestALinearConflictEndsTheRun(t *testing.T) {
	if result := (unstarted{formula: "x", constraints: given("x + y >= 2", "x + y <= 1")}).solve(t); result.Status != framework.Infeasible {
		t.Errorf("it is %s at %v", result.Status, result.Point)
	}
}

func TestEmptyCells(t *testing.T) {
	simplex := given("sum(i=1..4, p[i]) = 1", "p[i] >= 0 for i=1..4")
	for _, u := range []unstarted{
		{"max sum(i=1..4, mod(i, 3)*log(p[i]))", simplex, -6 * math.Ln2},
		{"sum(i=1..4, mod(i, 2)/2*log(mod(i, 2)/2/p[i]))", simplex, 0},
		{"-p*log2(p) - (1 - p)*log2(1 - p)", given("0 <= p <= 1"), 0},
		{"max 7*log(p) + 0*log(1 - p)", given("0 <= p <= 1"), 0},
		{"sum(i=1..4, p[i]*log(p[i]))", append(simplex, "p[2] = 0"), -math.Log(3)},
	} {
		if result := u.solve(t); !result.Status.Solved() || math.Abs(result.F-u.best) > 1e-9 {
			t.Errorf("%s is %s at f = %v", u.formula, result.Status, result.F)
		}
	}
}
