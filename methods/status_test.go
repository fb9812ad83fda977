package methods_test

import (
	"math"
	"strings"
	"testing"

	"github.com/optd-go/optd/framework"
)

// Each row is a kind of point on which a solver is tempted to say the wrong thing.
func TestStatusIsTrue(t *testing.T) {
	type s = framework.Start
	const (
		optimal, stationary, saddle = framework.Optimal, framework.Stationary, framework.Saddle
		unbounded, stalled          = framework.Unbounded, framework.Stalled
	)
	anyF := math.NaN()
	for _, c := range []struct {
		formula string
		option  framework.Option
		want    framework.Status
		f       float64
	}{
		// Flat directions.
		{"x^4", s{"x": 3}, optimal, 0}, // by convexity
		{"x^3", s{"x": 1}, unbounded, anyF},
		{"x^3", framework.MethodName("cgm2"), "", anyF},
		{"x^2 - y^2", framework.MethodName("cgm2"), saddle, 0},
		{"x^3 - 3x*y^2 + x^4 + y^4", nil, optimal, anyF},
		{"x^4 + y^4 - 2.001x^2*y^2 + x^6", nil, optimal, anyF},
		{"(y-x^2)*(y-2x^2)", nil, unbounded, anyF},
		{"(x^2+y^2-1)^2", nil, stationary, 0},
		{"sum(i=1..20000, x[i]^2) + y^2 + z^2 + 4.6*y*z + y^4 + z^4", nil, optimal, -0.845},
		{"sum(i=1..320, (x[i]-2)^2)", framework.SubjectTo{"sum(i=1..320, x[i]^2) <= 320"}, optimal, 320},
		{"(exp(0.1a - 2.1b + 1.7c + 0.7d - 0.3) + 1.1a - 2.1b - 0.5c - 0.5d - 1.7)^2", nil, stationary, 0},
		{"(2a + 0.7b - 0.3c - 0.1d - 0.2)^2", framework.SubjectTo{"a^2 + b^2 + c^2 + d^2 == 4"}, stationary, 0},
		// Scale.
		{"(x+y-1e9)^2", nil, optimal, 0},
		{"(c*r/1e-22-1)^2", s{"c": 1, "r": 2}, stationary, 0},
		{"(c/4.7e-12-1)^2", s{"c": 1}, optimal, 0},
		{"(x-1e9-0.5)^2 + (y-1e-3)^2", nil, optimal, 0},
		// Plateaus, valleys and poles.
		{"exp(-x)", nil, unbounded, anyF},
		{"1 + exp(-x) + y^2", nil, unbounded, anyF},
		{"1/x", s{"x": 1}, unbounded, anyF},
		{"0.09x^2 + 0.42x*y + 0.49y^2 + x + exp(-z) + z", nil, unbounded, anyF},
		{"sum(t=1..5, (2t - a*exp(-k*t) - c)^2)", s{"a": -10, "k": 0.2, "c": 10}, unbounded, anyF},
		{"-exp(-x^2)", s{"x": 100}, optimal, -1},
		{"log(1+exp(x)) - x", nil, unbounded, anyF},
		{"log(1+exp(x)) - x", framework.SubjectTo{"x <= 100"}, optimal, 0}, // by convexity
		{"sum(i=1..300, log(1+exp(x[i])) - x[i])", nil, unbounded, anyF},
		{"y + x + exp(y-x) + sum(i=1..300, (z[i]-1)^2)", framework.SubjectTo{"y + x >= 0"}, unbounded, anyF},
		{"if(x > 0, 1 + exp(-x), 2 - x)", nil, unbounded, anyF},
		{"y + x + exp(y-x)", framework.SubjectTo{"y + x >= 0"}, unbounded, anyF},
		{"y + x", framework.SubjectTo{"y + x >= exp(y-x)"}, unbounded, anyF},
		{"y - x^2 + exp(-x)", framework.SubjectTo{"y >= x^2"}, unbounded, anyF},
		{"abs(x+y-1) + exp(x-y)", nil, unbounded, anyF},
		{"log(x)", s{"x": 1}, unbounded, anyF},
		{"-1/(x-1)^2", s{"x": 3}, unbounded, anyF},
		{"sqrt(x)", s{"x": 1}, optimal, 0},
		{"sqrt(x)", framework.SubjectTo{"x >= 0"}, optimal, 0},
		// Kinks.
		{"abs(x)", nil, optimal, 0},
		{"x^2 - abs(x)", nil, optimal, -0.25},
		{"2*abs(x-y) - 0.1*abs(x+y) + x^2 + y^2", nil, optimal, -0.005},
		{"8*abs(x^2-y) + (1-x)^2", s{"x": -1.2, "y": 1}, optimal, 0},
		{"max(x^2+y^4, (2-x)^2+(2-y)^2, 2*exp(y-x))", nil, optimal, 1.9522244939},
		{"sum(i=1..3, (x[i]-i)^2 + if(i>1, 5*abs(x[i]-x[i-1]), 0))", nil, optimal, 2},
		{"(x-2)^2 + (y-0.5)^2", framework.SubjectTo{"abs(x) + abs(y) <= 1"}, optimal, 1.25},
		{"hypot(x,y) + hypot(x-1,y) + 5*hypot(x-1,y-2)", s{"x": 3, "y": 3}, optimal, 2 + math.Sqrt(5)},
		{"hypot(x,y) + hypot(x-1,y) + hypot(x+1,y-0.1)", s{"x": 3, "y": 2}, optimal, 1 + math.Sqrt(1.01)},
		{"hypot(a,b) + hypot(a,b-1) + hypot(a-c,b-d) + hypot(c-.3,d) + hypot(c-.3,d-1)", s{"a": .3, "b": .2, "c": 1, "d": .6}, optimal, 2 * math.Sqrt(1.09)},
		{"sqrt((x-y)^2) + (x+y)^4 - 2(x+y)^2", nil, optimal, -1},
		{"3*if(y > x^2, y - x^2, x^2 - y) + x^4 - 2y", nil, optimal, -1},
		{"sqrt((x-y)^2) + (x+y-2)^2", s{"x": 3}, optimal, 0},
		{"if(x<1, 1-x, 2*(x-1)) + (y-x)^2", s{"x": 3}, optimal, 0},
		// Domains.
		{"x^2 + sign(x)", s{"x": -1}, stalled, -1},
		{"x*log(x)", nil, optimal, -1 / math.E},
		{"log(x-1000y-5000)^2 + y^2", nil, optimal, 0},
	} {
		result, err := framework.Minimize(t.Context(), c.formula, c.option)
		switch {
		case (err != nil) != (c.want == ""):
			t.Errorf("%s: error %v", c.formula, err)
		case err != nil:
		case result.Status != c.want || math.Abs(result.F-c.f) > 1e-7:
			t.Errorf("%s: %s with f = %g at %g, want %s with f = %g", c.formula, result.Status, result.F, result.Point, c.want, c.f)
		case !c.want.Solved() && !strings.Contains(result.Message, ";"):
			t.Errorf("%s: the message has no advice: %s", c.formula, result.Message)
		}
	}
}

func TestUndefinedEverywhereNamesTheSubexpression(t *testing.T) {
	_, err := framework.Minimize(t.Context(), "y^2 + sqrt(-1-x^2)")
	if err == nil || !strings.Contains(err.Error(), "sqrt(-1-x^2) is not finite") {
		t.Errorf("got %v", err)
	}
}

func TestAutoNamesItsAttemptsAndCountsThemAll(t *testing.T) {
	rows := 0
	count := framework.Callback(func(framework.Progress) { rows++ })
	result, err := framework.Minimize(t.Context(), "sqrt((x-y)^2) + (x+y-2)^2 + sqrt(z)", framework.Start{"x": 3, "z": 1}, count)
	if err != nil {
		t.Fatal(err)
	}
	if len(result.Tried) < 2 || !strings.Contains(result.Message, "auto ran newton, then") || rows != result.Iterations+1 {
		t.Errorf("tried %v in %d iterations with %d callbacks: %s", result.Tried, result.Iterations, rows, result.Message)
	}
}

func TestTheMessageNamesAnEdgeOrAJump(t *testing.T) {
	for formula, words := range map[string]string{
		"x^1.5 + x + (y-1)^2":        "minimum on an edge",
		"asin(x) + y^2":              "minimum on an edge",
		"(x-2)^2 + if(x <= 1, 0, 5)": "minimum on an edge",
		"(x-2)^2 + if(x < 1, 0, 5)":  "up to a jump in x < 1",
	} {
		result, err := framework.Minimize(t.Context(), formula, framework.Start{"x": 0.5})
		if err != nil || !strings.Contains(result.Message, words) {
			t.Errorf("%s: got %+v, %v", formula, result, err)
		}
	}
}
