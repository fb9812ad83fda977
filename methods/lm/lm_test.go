package lm_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/methods/lm"
)

func minimize(t *testing.T, formula string, options ...framework.Option) *framework.Result {
	t.Helper()
	r, err := framework.Minimize(t.Context(), formula, append(options, framework.Using(lm.Method{}))...)
	if err != nil {
		t.Fatal(err)
	}
	if !r.Status.Solved() {
		t.Fatalf("%s: %s: %s", formula, r.Status, r.Message)
	}
	return r
}

const rosenbrock = "100*(y-x^2)^2 + (1-x)^2"

func TestUnitsDoNotChangeThePath(t *testing.T) {
	plain := minimize(t, rosenbrock, framework.Start{"x": -1.25, "y": 1})
	scaled := minimize(t, "2^40*(100*(y*2^30-x^2)^2 + (1-x)^2)", framework.Start{"x": -1.25, "y": 0x1p-30})
	if scaled.Iterations != plain.Iterations || math.Abs(scaled.Point[1]*0x1p30-1) > 1e-12 {
		t.Errorf("%d iterations to %v, against %d", scaled.Iterations, scaled.Point, plain.Iterations)
	}
}

func TestEachOptionSavesIterations(t *testing.T) {
	for option, formula := range map[string]string{
		"geodesic": "1e6*(y-x^2)^2 + (1-x)^2",
		"newton":   "(x+1)^2 + (0.9*x^2 + x - 1)^2 + y^2", // Gauss-Newton converges at the rate 0.9.
	} {
		start := framework.Start{"x": -1.2, "y": 1}
		with, without := minimize(t, formula, start), minimize(t, formula, start, framework.MethodOptions{option: "false"})
		if 2*with.Iterations > without.Iterations {
			t.Errorf("%s: %d iterations with it, %d without", option, with.Iterations, without.Iterations)
		}
	}
}

func TestAwkwardProblems(t *testing.T) {
	for formula, want := range map[string]float64{
		"(x*y - 1)^2":                   0, // starts on a saddle, with J = 0
		"(x + 2*y + 3*z - 6)^2":         0, // fewer residuals than variables
		"(x+y-1)^2 + (x+y-3)^2 + 1e6":   1e6 + 2,
		"(log(x + 1) + 9)^2":            0, // steps leave the domain
		"(x-1e15)^2/1e30 + (y*1e9-1)^2": 0,
	} {
		if r := minimize(t, formula); math.Abs(r.F-want) > 1e-6 {
			t.Errorf("%s: f = %g at %v", formula, r.F, r.Point)
		}
	}
}

// A convex problem is solved where the optimality conditions hold, which the
// verdict checks. Here the iterates must also keep to the box exactly.
func TestBoundsAreKept(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 40 {
		var terms []string
		for range 2 + random.IntN(6) {
			terms = append(terms, fmt.Sprintf("(%.2f*a + %.2f*b + %.2f*c + %.2f*d + %.2f)^2",
				random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), 3*random.NormFloat64()))
		}
		box := framework.Bound{Lower: 0, Upper: 0.7}
		r := minimize(t, strings.Join(terms, " + "), framework.Bounds{"a": box, "b": box, "c": box, "d": {Lower: 0.3, Upper: 0.3}},
			framework.Callback(func(p framework.Progress) {
				if slices.Min(p.Point) < 0 || slices.Max(p.Point) > 0.7 {
					t.Errorf("iterate %v", p.Point)
				}
			}))
		if r.Iterations > 12 {
			t.Errorf("%d iterations for %s", r.Iterations, terms)
		}
	}
	r := minimize(t, rosenbrock, framework.Start{"x": -1.2, "y": 1}, framework.SubjectTo{"x <= 0.5"})
	if r.Point[0] != 0.5 || math.Abs(r.Point[1]-0.25) > 1e-12 {
		t.Errorf("got %v", r.Point)
	}
}

func TestConstraintsGoThroughTheFramework(t *testing.T) {
	r := minimize(t, "(x-2)^2 + (y-2)^2", framework.SubjectTo{"x^2 + y^2 <= 2"})
	if math.Abs(r.Point[0]-1) > 1e-8 || math.Abs(r.Point[1]-1) > 1e-8 {
		t.Errorf("got %v", r.Point)
	}
}

func TestOtherProblemsAreRefused(t *testing.T) {
	for _, formula := range []string{"exp(x) - x", "sum(i=1..5000, (x[i]-1)^2)"} {
		_, err := framework.Minimize(t.Context(), formula, framework.Using(lm.Method{}))
		if _, ok := errors.AsType[*framework.UnsuitableError](err); !ok {
			t.Errorf("%s: got %v", formula, err)
		}
	}
}
