package ampl_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/ampl"
)

func compile(t testing.TB, file []byte) (*ampl.Model, *framework.Model) {
	t.Helper()
	read, err := ampl.Parse(t.Context(), file)
	if err != nil {
		t.Fatal(err)
	}
	model, err := framework.Compile(t.Context(), read.Problem)
	if err != nil {
		t.Fatal(err)
	}
	return read, model
}

// valueAt returns the objective at v0, v1 and v2, and its derivatives by them.
func valueAt(t *testing.T, file []byte, at [3]float64) (f float64, gradient [3]float64) {
	t.Helper()
	_, model := compile(t, file)
	var x []float64
	for _, v := range model.Variables() {
		x = append(x, at[v.Name[1]-'0'])
	}
	g := make([]float64, len(x))
	f = model.Evaluator(t.Context(), 1).Gradient(g, x)
	for k, v := range model.Variables() {
		gradient[v.Name[1]-'0'] = g[k]
	}
	return f, gradient
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func choose(holds bool, a, b float64) float64 {
	if holds {
		return a
	}
	return b
}

func near(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*max(1, math.Abs(want))
}

type formula = func(a, b, c float64) float64

func unary(f func(float64) float64) formula { return func(a, _, _ float64) float64 { return f(a) } }

var operators = map[string]formula{
	"o0 a b":                         func(a, b, _ float64) float64 { return a + b },
	"o1 a b":                         func(a, b, _ float64) float64 { return a - b },
	"o1 o1 a b o1 c a":               func(a, b, c float64) float64 { return a - b - (c - a) },
	"o1 o54 3 a b c a":               func(_, b, c float64) float64 { return b + c },
	"o54 2 o1 a b c":                 func(a, b, c float64) float64 { return a - b + c },
	"o54 1 a":                        func(a, _, _ float64) float64 { return a },
	"o2 a b":                         func(a, b, _ float64) float64 { return a * b },
	"o3 a b":                         func(a, b, _ float64) float64 { return a / b },
	"o4 a b":                         func(a, b, _ float64) float64 { return math.Mod(a, b) },
	"o5 a b":                         func(a, b, _ float64) float64 { return math.Pow(a, b) },
	"o76 a n3":                       func(a, _, _ float64) float64 { return a * a * a },
	"o77 a":                          func(a, _, _ float64) float64 { return a * a },
	"o78 n3 a":                       func(a, _, _ float64) float64 { return math.Pow(3, a) },
	"o6 a b":                         func(a, b, _ float64) float64 { return max(a-b, 0) },
	"o11 3 a b c":                    func(a, b, c float64) float64 { return min(a, b, c) },
	"o12 3 a b c":                    func(a, b, c float64) float64 { return max(a, b, c) },
	"o12 1 a":                        func(a, _, _ float64) float64 { return a },
	"o16 a":                          func(a, _, _ float64) float64 { return -a },
	"o48 a b":                        func(a, b, _ float64) float64 { return math.Atan2(a, b) },
	"o55 a b":                        func(a, b, _ float64) float64 { return math.Trunc(a / b) },
	"o57 a n1":                       func(a, _, _ float64) float64 { return math.Round(10*a) / 10 },
	"o58 a n1":                       func(a, _, _ float64) float64 { return math.Trunc(10*a) / 10 },
	"o56 a n2":                       func(a, _, _ float64) (v float64) { _, _ = fmt.Sscan(fmt.Sprintf("%.2g", a), &v); return v },
	"o35 o22 a b b c":                func(a, b, c float64) float64 { return choose(a < b, b, c) },
	"o35 o23 a a b c":                func(_, b, _ float64) float64 { return b },
	"o35 o24 a b b c":                func(_, _, c float64) float64 { return c },
	"o35 o28 a b b c":                func(a, b, c float64) float64 { return choose(a >= b, b, c) },
	"o35 o29 a a b c":                func(_, _, c float64) float64 { return c },
	"o35 o30 a b b c":                func(_, b, _ float64) float64 { return b },
	"o35 a b c":                      func(_, b, _ float64) float64 { return b },
	"o2 o22 a b c":                   func(a, b, c float64) float64 { return truth(a < b) * c },
	"o34 o22 a b":                    func(a, b, _ float64) float64 { return truth(a >= b) },
	"o20 o22 a b o22 b c":            func(a, b, c float64) float64 { return truth(a < b || b < c) },
	"o21 o22 a b o22 b c":            func(a, b, c float64) float64 { return truth(a < b && b < c) },
	"o73 o22 a b o22 b c":            func(a, b, c float64) float64 { return truth((a < b) == (b < c)) },
	"o70 3 o22 a b o22 b c o29 c n0": func(a, b, c float64) float64 { return truth(a < b && b < c && c > 0) },
	"o71 3 o22 a b o22 b c o29 c n0": func(a, b, c float64) float64 { return truth(a < b || b < c || c > 0) },
	"o72 o22 a b o22 b c o22 c a":    func(a, b, c float64) float64 { return choose(a < b, truth(b < c), truth(c < a)) },
	// Slopes 1, 2 and 5, with breakpoints on both sides of 0, to its right, and to its left.
	"o64 3 n1 s-1 l2 n0.5 n5 a": func(a, _, _ float64) float64 { return min(a+1, 0) + 2*min(max(a, -1), 0.5) + 5*max(a-0.5, 0) },
	"o64 3 n1 n0 n2 n1 n5 a":    func(a, _, _ float64) float64 { return min(a, 0) + 2*min(max(a, 0), 1) + 5*max(a-1, 0) },
	"o64 3 n1 n-2 n2 n-1 n5 a":  func(a, _, _ float64) float64 { return min(a+2, 0) + 2*(min(max(a, -2), -1)+1) + 5*max(a, -1) },

	"o13 a": unary(math.Floor), "o14 a": unary(math.Ceil), "o15 a": unary(math.Abs), "o37 a": unary(math.Tanh),
	"o38 a": unary(math.Tan), "o39 a": unary(math.Sqrt), "o40 a": unary(math.Sinh), "o41 a": unary(math.Sin),
	"o42 a": unary(math.Log10), "o43 a": unary(math.Log), "o44 a": unary(math.Exp), "o45 a": unary(math.Cosh),
	"o46 a": unary(math.Cos), "o47 a": unary(math.Atanh), "o49 a": unary(math.Atan), "o50 a": unary(math.Asinh),
	"o51 a": unary(math.Asin), "o52 a": unary(math.Acosh), "o53 a": unary(math.Acos),
}

// Each operand is a variable or a number in turn, since constants are computed by the reader.
func TestEveryOperatorHasItsValueAndItsSlopes(t *testing.T) {
	for prefix, want := range operators {
		for _, at := range [][3]float64{{0.371, 1.62, 2.9}, {2.763, -0.83, 0.4}, {-2.347, 0.65, -1.2}, {-0.618, -1.7, -3}} {
			if math.IsNaN(want(at[0], at[1], at[2])) {
				continue
			}
			for constants := range 8 {
				checkOperator(t, prefix, want, at, constants)
			}
		}
	}
}

func checkOperator(t *testing.T, prefix string, want formula, at [3]float64, constants int) {
	var slopes [3]float64
	for k, name := range []string{" a", " b", " c"} {
		operand := fmt.Sprint(" n", at[k])
		if constants>>k&1 == 0 {
			up, down := at, at
			up[k], down[k], operand = at[k]+1e-6, at[k]-1e-6, fmt.Sprint(" v", k)
			slopes[k] = (want(up[0], up[1], up[2]) - want(down[0], down[1], down[2])) / 2e-6
		}
		prefix = strings.ReplaceAll(prefix, name, operand)
	}
	// The starts show a variable that the reader takes for used, and the compiler does not.
	text := append(objective(prefix), "x3\n0 1\n1 1\n2 1\n"...)
	for _, file := range [][]byte{text, toBinary(text, binary.BigEndian)} {
		f, g := valueAt(t, file, at)
		if !near(f, want(at[0], at[1], at[2]), 1e-14) || !near(g[0], slopes[0], 1e-7) || !near(g[1], slopes[1], 1e-7) || !near(g[2], slopes[2], 1e-7) {
			t.Errorf("%s at %v is %v with slopes %v, want %v and %v", prefix, at, f, g, want(at[0], at[1], at[2]), slopes)
		}
	}
}

func TestALongSumIsNoDepth(t *testing.T) {
	t.Setenv("OPTD_MAX_DEPTH", "100")
	const terms = 5000
	if f, _ := valueAt(t, objective(strings.Repeat("o1 ", terms)+strings.Repeat("v0 ", terms+1)), [3]float64{2}); f != 2-2*terms {
		t.Errorf("f = %v", f)
	}
	_, err := ampl.Parse(t.Context(), objective(strings.Repeat("o41 ", 101)+"v0"))
	if err == nil || !strings.Contains(err.Error(), "line 112") || !strings.Contains(err.Error(), "OPTD_MAX_DEPTH") {
		t.Errorf("got %v", err)
	}
}

// Written out, the last of these has 2^2000 nodes.
func TestDefinedVariablesStayShared(t *testing.T) {
	segments, want := "V1 0 0; v0;", 0.3
	for k := 1; k <= 2000; k++ {
		segments += fmt.Sprintf("V%d 1 0; %d 0.25; o2; o41; v%[2]d; o46; v%[2]d;", k+1, k)
		want = 0.25*want + math.Sin(want)*math.Cos(want)
	}
	if f, _ := valueAt(t, nl(1, 0, 1, segments+"O0 0; v2001; b; 3"), [3]float64{0.3}); !near(f, want, 1e-12) {
		t.Errorf("f = %v, want %v", f, want)
	}
}
