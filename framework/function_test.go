package framework_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/framework"
)

// separable returns Σ term(x[i]), for a term that gives its value and two
// derivatives. Curvature is "hessian", "product" or "differences".
func separable(n int, curvature string, term func(i int, x float64) [3]float64) *framework.Function {
	f := &framework.Function{
		Dim: n,
		Value: func(x []float64) (sum float64) {
			for i, v := range x {
				sum += term(i, v)[0]
			}
			return sum
		},
		Gradient: func(g, x []float64) {
			for i, v := range x {
				g[i] = term(i, v)[1]
			}
		},
	}
	switch curvature {
	case "hessian":
		f.Hessian = func(h, x []float64) {
			for i, v := range x {
				h[i*n+i] = term(i, v)[2]
			}
		}
	case "product":
		f.Product = func(dst, x, v []float64) {
			for i := range x {
				dst[i] = term(i, x[i])[2] * v[i]
			}
		}
	}
	return f
}

// eachForm runs a test for each source of curvature, on small and large problems.
func eachForm(t *testing.T, large int, test func(t *testing.T, n int, curvature string)) {
	for curvature, sizes := range map[string][]int{"hessian": {3, 320}, "product": {3, large}, "differences": {3, large}} {
		for _, n := range sizes {
			t.Run(fmt.Sprint(curvature, n), func(t *testing.T) { test(t, n, curvature) })
		}
	}
}

func tabulated(n int, element func(i int) float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = element(i)
	}
	return v
}

// tilted has its minimum at log(2 + i mod 3).
func tilted(i int, x float64) [3]float64 {
	e, a := math.Exp(x), float64(2+i%3)
	return [3]float64{e - a*x, e - a, e}
}

func TestFunctionIsMinimisedAndMaximised(t *testing.T) {
	eachForm(t, 10_000, func(t *testing.T, n int, curvature string) {
		want := tabulated(n, func(i int) float64 { return math.Log(float64(2 + i%3)) })
		low := solved(t, framework.Optimal, framework.Problem{Function: separable(n, curvature, tilted)})
		wantClose(t, "the minimum", low.X["x"].Floats(), want...)
		wantWarning(t, low.Warnings, "")
		if says := strings.Contains(low.Message, "differences") && low.Curvature.By == "differences"; says != (curvature == "differences") {
			t.Errorf("got %q, with curvature by %s", low.Message, low.Curvature.By)
		}

		hill := separable(n, curvature, func(i int, x float64) [3]float64 {
			d := tilted(i, x)
			return [3]float64{-d[0], -d[1], -d[2]}
		})
		hill.Maximize = true
		high := solved(t, framework.Optimal, framework.Problem{Function: hill})
		wantClose(t, "the maximum", high.Point, want...)
		wantClose(t, "f", []float64{high.F}, -low.F)
	})
}

func TestFunctionOnASaddle(t *testing.T) {
	eachForm(t, 10_000, func(t *testing.T, n int, curvature string) {
		p := framework.Problem{Function: separable(n, curvature, func(i int, x float64) [3]float64 {
			if i == n/2 {
				return [3]float64{x*x*x*x - 2*x*x, 4*x*x*x - 4*x, 12*x*x - 4}
			}
			return [3]float64{x * x, 2 * x, 2}
		})}
		solved(t, framework.Saddle, p, framework.MaxIter(0))
		wantClose(t, "f", []float64{solved(t, framework.Optimal, p).F}, -1)
	})
}

func TestFunctionIsNotCalledOutsideItsBounds(t *testing.T) {
	eachForm(t, 1000, func(t *testing.T, n int, curvature string) {
		for _, method := range []framework.MethodName{"auto", "lbfgs", "newton-cg", "newton", "interior"} {
			if n > 3 && (method == "newton" || method == "interior") {
				continue // they would factorise a dense matrix
			}
			outside := math.NaN()
			f := separable(n, curvature, func(i int, x float64) [3]float64 {
				if !(0.8 <= x && x <= 1.2) {
					outside = x
				}
				return tilted(i, x)
			})
			result := solved(t, framework.Optimal, framework.Problem{Function: f}, method, framework.Bounds{"x": {Lower: 0.8, Upper: 1.2}})
			wantClose(t, "the point", result.Point, tabulated(n, func(i int) float64 { return []float64{0.8, math.Log(3), 1.2}[i%3] })...)
			if !math.IsNaN(outside) {
				t.Errorf("%s called the function at %v", method, outside)
			}
		}
	})
}

func TestFunctionUnderAConstraint(t *testing.T) {
	eachForm(t, 10_000, func(t *testing.T, n int, curvature string) {
		f := separable(n, curvature, func(_ int, x float64) [3]float64 { return [3]float64{(x - 2) * (x - 2), 2 * (x - 2), 2} })
		result := solved(t, framework.Optimal, framework.Problem{Function: f},
			framework.SubjectTo{"sum(i=1..n, x[i]^2) <= n"}, framework.Params{"n": float64(n)})
		wantClose(t, "the point", result.Point, slices.Repeat([]float64{1}, n)...)
		wantClose(t, "the multiplier", result.Multipliers[0].Value.Floats(), -1)
	})
}

func TestFunctionWithADomain(t *testing.T) {
	f := separable(2, "differences", func(_ int, x float64) [3]float64 { return [3]float64{x - math.Log(x), 1 - 1/x} })
	for _, start := range []float64{0, 1e-3, 50} {
		wantClose(t, "the point", solved(t, framework.Optimal, framework.Problem{Function: f}, framework.Start{"x": start}).Point, 1, 1)
	}
}

func TestAWrongGradientIsNoSuccess(t *testing.T) {
	for name, slope := range map[string]func(x float64) float64{
		"shifted":  func(x float64) float64 { return 2 * (x - 1) },
		"negated":  func(x float64) float64 { return -2 * (x - 3) },
		"left out": func(float64) float64 { return 0 },
	} {
		f := separable(2, "differences", func(_ int, x float64) [3]float64 { return [3]float64{(x - 3) * (x - 3), slope(x)} })
		result, err := framework.Solve(t.Context(), framework.Problem{Function: f})
		if err != nil {
			t.Fatal(err)
		}
		if result.Status.Solved() && result.F < 1e-12 {
			continue // it came on the true minimum
		}
		if wantWarning(t, result.Warnings, "Gradient does not match"); result.Status.Solved() {
			t.Errorf("%s: got %s at %v", name, result.Status, result.Point)
		}
	}
}

func TestBadFunctions(t *testing.T) {
	for want, p := range map[string]framework.Problem{
		"at least 1":              {Function: separable(0, "", tilted)},
		"both Value and Gradient": {Function: &framework.Function{Dim: 1}},
		"x[1] to x[2]":            {Function: separable(2, "", tilted), SubjectTo: []string{"x[0] >= 1"}},
		"constraints use others":  {Function: separable(2, "", tilted), SubjectTo: []string{"x[1] >= y"}},
		"give Product":            {Function: separable(1e6, "hessian", tilted)},
	} {
		_, err := framework.Solve(t.Context(), p)
		wantError(t, err, want)
	}
}

func TestAPanickingFunctionIsAnError(t *testing.T) {
	clean := 0
	solved(t, framework.Optimal, framework.Problem{Function: separable(1, "", func(i int, x float64) [3]float64 {
		clean++
		return tilted(i, x)
	})})
	for _, fatal := range []int{1, 5, clean} {
		calls := 0
		result, err := framework.Solve(t.Context(), framework.Problem{Function: separable(1, "", func(i int, x float64) [3]float64 {
			if calls++; calls >= fatal {
				panic("out of range")
			}
			return tilted(i, x)
		})})
		if _, ok := errors.AsType[*framework.MethodError](err); !ok || result == nil || result.Status.Solved() {
			t.Errorf("a panic in call %d gave %v, %v", fatal, result, err)
		}
	}
}

func TestFunctionUnderAConstraintWithAKink(t *testing.T) {
	for _, curvature := range []string{"hessian", "product", "differences"} {
		f := separable(2, curvature, func(i int, x float64) [3]float64 {
			d := x - []float64{3, 1}[i]
			return [3]float64{d * d, 2 * d, 2}
		})
		result := solved(t, framework.Optimal, framework.Problem{Function: f}, framework.SubjectTo{"abs(x[1]) + abs(x[2]) <= 1"})
		wantClose(t, "the point", result.Point, 1, 0)
	}
}

func TestDifferencesTakeTheirUnitFromTheStart(t *testing.T) {
	f := separable(1, "differences", func(_ int, x float64) [3]float64 { return [3]float64{math.Cosh(1e9*x - 3), 1e9 * math.Sinh(1e9*x-3)} })
	for _, start := range (options{framework.Start{"x": 1e-9}, framework.StartPoint{1e-9}}) {
		wantClose(t, "x in nanometres", []float64{1e9 * solved(t, framework.Optimal, framework.Problem{Function: f}, start).Point[0]}, 3)
	}
}

// A large Function has a matrix only where that is the true one.
func TestALargeFunctionsHessianIsProbed(t *testing.T) {
	const n = 1200
	for _, reach := range []int{1, 8, 9, 17, 600} {
		f := &framework.Function{ // x[0]² + x[0]·x[reach]
			Dim:      n,
			Value:    func(x []float64) float64 { return x[0] * (x[0] + x[reach]) },
			Gradient: func(g, x []float64) { g[0], g[reach] = 2*x[0]+x[reach], x[0] },
		}
		for _, limits := range []framework.SubjectTo{nil, {"x[1] + x[2] <= 1"}} {
			model := compiled(t, framework.Problem{Function: f}, limits)
			h, err := model.Evaluator(t.Context(), 1).Hessian(make([]float64, n))
			if reach > 8 && limits == nil {
				wantError(t, err, "band")
				continue
			}
			if err != nil {
				t.Fatal(err)
			}
			got, want := make([]float64, n), make([]float64, n)
			h.MulVec(got, slices.Repeat([]float64{1}, n))
			want[0], want[reach] = 3, 1
			wantClose(t, "the sums of the rows", got, want...)
		}
	}
}

func TestALargeFunctionThatCannotBeVerifiedSaysWhy(t *testing.T) {
	const n = 3001
	f := &framework.Function{
		Dim:   n,
		Value: func(x []float64) float64 { return floats.Dot(x, x) + x[0]*x[n-1] },
		Gradient: func(g, x []float64) {
			floats.ScaleTo(g, 2, x)
			g[0], g[n-1] = g[0]+x[n-1], g[n-1]+x[0]
		},
	}
	result, err := framework.Solve(t.Context(), framework.Problem{Function: f}, framework.SubjectTo{"x[1] + x[2] == 1"})
	if err != nil || result.Status != framework.Stalled || !strings.Contains(result.Message, "cannot be verified: a Function of 3001") {
		t.Errorf("got %v: %s, %v", result.Status, result.Message, err)
	}
}
