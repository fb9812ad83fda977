package autodiff

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/optd-go/optd/internal/compute/ieee"
)

func same(a, b float64) bool {
	return a == b || math.IsNaN(a) && math.IsNaN(b) || math.Abs(a-b) <= 1e-13*math.Abs(b) && ieee.Finite(b)
}

// Each case runs as written, on the scalar path, and as the terms of a loop, on the vector path.
func TestEdgesOnBothPaths(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	given := params{"zero": scalar(0), "one": scalar(1), "two": scalar(2), "n": scalar(21)}
	for _, c := range []struct {
		formula                string
		x, f, slope, curvature float64
	}{
		{"X^2", 0, 0, 0, 2},
		{"X^0 + X", 0, 1, 1, 0},
		{"X^1", 0, 0, 1, 0},
		{"X^3", -2, -8, 12, -12},
		{"X^1.5", 0, 0, 0, inf},
		{"X^2.7", 0, 0, 0, 0},
		{"X^zero", 0, 1, 0, 0},
		{"X^one", 0, 0, 1, 0},
		{"X^two", 0, 0, 0, 2},
		{"X^two", -3, 9, -6, 2},
		{"zero^X", 2, 0, 0, 0},
		{"X^X", 1, 1, 1, 2},
		{"(zero/X)^X", 2, 0, 0, 0},
		{"sqrt(X)", 0, 0, inf, -inf},
		{"sqrt(zero*X)", 1, 0, 0, 0},
		{"X^2*sqrt(X)", 0, 0, 0, 0},
		{"(X^2)^1.5", 0, 0, 0, 0},
		{"sqrt(X^2)", 0, 0, 0, inf},
		{"hypot(X, 0)", 0, 0, 0, inf},
		{"hypot(X, 1e200)", 0, 1e200, 0, 1e-200},
		{"log(X)", 1e-320, -736.8272408909739, inf, -inf},
		{"abs(X)", 0, 0, 0, 0},
		{"abs(X)^2", 0, 0, 0, 2},
		{"sign(X) + floor(X)", 0, 0, 0, 0},
		{"max(X, 2*X)", 0, 0, 1, 0},
		{"min(3*X, X, 2*X)", 0, 0, 3, 0},
		{"mod(X, 3)", -1, 2, 1, 0},
		{"if(X > 0, sqrt(X)*log(X), X^2)", -1, 1, -2, 2},
		{"if(X == 0, 1, sin(X)/X)", 0, 1, 0, 0},
		{"0*log(X)", -1, nan, 0, 0},
		{"X*log(X)", 0, 0, -inf, inf},
		{"-log2(X)*X/3", 0, 0, inf, -inf},
		{"2*log10(X)/two*one*X", 0, 0, -inf, inf},
		{"(1 + X)*log1p(X)", -1, 0, -inf, inf},
		{"X^3*log(X)", 0, 0, 0, 0},
		{"X*log(2 + X)", 0, 0, math.Ln2, 1},
		{"0*log(X)", 0, 0, 0, 0},
		{"zero*log(X)", 0, 0, 0, 0},
		{"zero*log(zero/X)", 0, 0, 0, 0},
		{"zero*log(zero/X)", 2, 0, 0, 0},
		{"log(one/X)*zero", 0, 0, 0, 0},
		{"log(X)*log(X/2)*zero", 0, 0, 0, 0},
		{"zero*log(zero) + 0*log(0) + X", 1, 1, 1, 0},
		{"X*zero*log(zero)", 1, 0, 0, 0},
		{"zero*log(X)", -1, nan, 0, 0},
		{"zero*log1p(X)", -2, nan, 0, 0},
		{"zero*log(-1) + X", 1, nan, 1, 0},
		{"sqrt(-one)*log(X)*zero", 0, nan, 0, 0},
		{"one/zero*log(one) + X", 1, nan, 1, 0},
		{"zero/log(one) + X", 1, nan, 1, 0},
		{"max(log(X), 1)*0 + 0*X", -1, nan, 0, 0},
		{"tanh(X)", 30, 1, 4 * math.Exp(-60), -8 * math.Exp(-60)},
		{"tanh(X)", -800, -1, 0, 0},
		{"1/(1 + exp(-X))", -800, 0, 0, 0},
		{"1/X", 1e-100, 1e100, -1e200, 2e300},
		{"X/(1e200 + X)", 0, 0, 1e-200, 0},
		{"asinh(X)", 1e200, math.Asinh(1e200), 1e-200, 0},
		{"expm1(X)", -50, -1, math.Exp(-50), math.Exp(-50)},
		{"cbrt(X)", -8, -2, 1.0 / 12, 1.0 / 144},
		{"exp(X)", 709.7, 1.6549840276802644e308, 1.6549840276802644e308, 1.6549840276802644e308},
	} {
		for terms, formula := range map[float64]string{1: strings.ReplaceAll(c.formula, "X", "x"), 21: "sum(i=1..n, " + strings.ReplaceAll(c.formula, "X", "x[i]") + ")"} {
			p := compile(t, given, formula)
			n, e := p.Dim(), p.NewEvaluator(t.Context(), 1)
			x, g, hv := slices.Repeat([]float64{c.x}, n), make([]float64, n), make([]float64, n)
			f := e.Gradient(g, x)
			e.Product(hv, x, slices.Repeat([]float64{1}, n), 1, nil)
			h, _ := e.Hessian(x, 1, nil)
			if !same(f, terms*c.f) || !same(g[n-1], c.slope) || !same(hv[n-1], c.curvature) || !same(h.Lower.Values[n-1], c.curvature) {
				t.Errorf("%s at %v gives %v, %v, and %v or %v; want %v, %v, %v", formula, c.x, f/terms, g[n-1], hv[n-1], h.Lower.Values[n-1], c.f, c.slope, c.curvature)
			}
		}
	}
}

// The logarithm may be in a table, in an intermediate, or in a rolled loop.
func TestZeroTimesAStoredLogarithm(t *testing.T) {
	given := params{"q": vector(0, 1, 0), "r": vector(0, 1, -1)}
	for formula, want := range map[string]float64{
		"sum(i=1..3, x[i]*log(q[i]))":                                          0,
		"sum(i=1..3, x[i]*log(r[i]))":                                          math.NaN(),
		"x + sum(i=1..3, sum(j=1..3, q[i]*q[j]*log(q[j])))":                    0,
		"sum(i=1..3, x[i])*log(sum(i=1..3, x[i]))":                             0,
		written(40, "x#*log(x#/y#)", "+"):                                      0,
		"(" + written(20, "x#", "+") + ")*log(" + written(20, "y#", "+") + ")": 0,
	} {
		p := compile(t, given, formula)
		e, x := p.NewEvaluator(t.Context(), 1), make([]float64, p.Dim())
		blamed, _ := e.Undefined(x)
		if f := e.Value(x); !same(f, want) || (blamed != nil) != math.IsNaN(want) {
			t.Errorf("%s is %v at 0, and blames %v", formula, f, blamed)
		}
		if s, _ := p.Structure(t.Context()); s.Nonsmooth {
			t.Errorf("%s has a kink", formula)
		}
	}
}

func TestAnEmptyCellAddsNoRoundingError(t *testing.T) {
	p := compile(t, params{"q": vector(1, 0)}, "sum(i=1..2, q[i]*log(q[i]/x[i]))")
	gerr := make([]float64, 2)
	if ferr := p.NewEvaluator(t.Context(), 1).Rounding(gerr, []float64{0.5, 0}, []float64{0, 1e-9}, 1, nil); !(ferr < 1e-15) || gerr[1] != 0 {
		t.Errorf("the bounds are %v and %v", ferr, gerr)
	}
}

func TestProductsAreExactAtZeros(t *testing.T) {
	p := compile(t, nil, "prod(i=1..19, x[i])")
	e, n := p.NewEvaluator(t.Context(), 1), p.Dim()
	without := func(x []float64, i, j int) float64 {
		product := 1.0
		for k, v := range x {
			if k != i && k != j {
				product *= v
			}
		}
		return product
	}
	x, g, dense := make([]float64, n), make([]float64, n), make([]float64, n*n)
	for i := range x {
		x[i] = float64(i%4) - 1.5
	}
	for _, zero := range []int{3, 17, 4} {
		x[zero] = 0
		e.Gradient(g, x)
		h, _ := e.Hessian(x, 1, nil)
		h.Dense(dense)
		for k, got := range dense {
			i, j := k/n, k%n
			if i == j && (got != 0 || g[i] != without(x, i, i)) || i != j && got != without(x, i, j) {
				t.Fatalf("at %v, entry %d, %d is %v and the slope %v", x, i, j, got, g[i])
			}
		}
	}
}

func TestLongSumsAreAccurate(t *testing.T) {
	for _, formula := range []string{"sum(i=1..n, x[i])", "sum(i=1..n, x[1] + 0*x[i])", "sum(i=1..1000, sum(j=1..1000, x[i]*x[j]))*10"} {
		p := compile(t, sized64(1e6), formula)
		if f := p.NewEvaluator(t.Context(), 2).Value(slices.Repeat([]float64{0.1}, p.Dim())); math.Abs(f/1e5-1) > 1e-14 {
			t.Errorf("%s is %v", formula, f)
		}
	}
}

func TestSaturatedParts(t *testing.T) {
	for formula, want := range map[string]string{
		"x^2 + exp(x)":                             "[]",
		"1 - exp(-40*x) + e^(-50*x) + exp(-900)":   "[exp(-40*x) e^(-50*x)]",
		"sum(i=1..9, exp(-i*1000*x))":              "[exp(-1*1000*x) exp(-2*1000*x) exp(-3*1000*x)]",
		"x + 2*exp(-800*x)*3*tanh(400*y)":          "[2*exp(-800*x)*3*tanh(400*y) exp(-800*x) tanh(400*y)]",
		"prod(i=1..40, exp(-20*x)) + log(1 + y^2)": "[prod(i=1..40, exp(-20*x))]",
	} {
		p := compile(t, nil, formula)
		if got := fmt.Sprint(p.NewEvaluator(t.Context(), 1).Saturated(slices.Repeat([]float64{1}, p.Dim()), 3)); got != want {
			t.Errorf("%s has the saturated parts %s", formula, got)
		}
	}
}

func TestBlame(t *testing.T) {
	for _, c := range []struct {
		formulas            []string
		x                   float64
		undefined, vanished string
	}{
		{[]string{"x^2 + exp(x)"}, 0, "", ""},
		{[]string{"1 + sin(log(x - 1))"}, 0, "log(x - 1) ", ""},
		{[]string{"if(x > 0, log(x), 1) + 1/x"}, 0, "1/x ", ""},
		{[]string{"1/(1 + exp(x)) + sqrt(-x)"}, 800, "sqrt(-x) ", "exp(x) "},
		{[]string{"sum(i=1..5, sum(j=1..i, sqrt(x[i] + 7 - i - j)))"}, 0, "sqrt(x[i] + 7 - i - j) i=4, j=4", ""},
		{[]string{"x[1]", "x[i]/(i-3) for i=1..4"}, 1, "x[i]/(i - 3) i=3", ""},
		{[]string{"sum(i=1..9, erf(i*x)) + exp(-900)"}, 5, "", "erf(i*x) i=6"},
		{[]string{"-log(x/x)/2*x + x*log1p(x - 1) + 1/x"}, 0, "1/x ", ""},
		{[]string{"x*log(x - 1)"}, 0, "log(x - 1) ", ""},
		{[]string{"x*log(x) + 2*log2(x)"}, 0, "log2(x) ", ""},
		{[]string{"tanh(x)"}, 400, "", "tanh(x) "},
		{[]string{"x^40"}, 1e-9, "", "x^40 "},
	} {
		p := compile(t, nil, c.formulas[0], c.formulas[1:]...)
		e, x := p.NewEvaluator(t.Context(), 1), slices.Repeat([]float64{c.x}, p.Dim())
		var got [2]string
		if n, where := e.Undefined(x); n != nil {
			got[0] = n.String() + " " + where
		}
		if n, where := e.Underflowed(x); n != nil {
			got[1] = n.String() + " " + where
		}
		if got != [2]string{c.undefined, c.vanished} {
			t.Errorf("%q blames %q", c.formulas, got)
		}
	}
}
