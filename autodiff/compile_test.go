package autodiff

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/limit"
)

func TestLayout(t *testing.T) {
	for formula, want := range map[string]string{
		"x10 + x2*b + pi*e":                                "[{b [] [] 0 1 []} {x2 [] [] 1 1 []} {x10 [] [] 2 1 []}]",
		"sum(i=0..n, x[i-1]) + a":                          "[{a [] [] 0 1 []} {x [-1] [5] 1 5 []}]",
		"x[2] + x[5] + y[0.1*30]":                          "[{x [2] [4] 0 2 [0 3]} {y [3] [1] 2 1 []}]",
		"sum(i=1..2, sum(j=i..2, u[i,j]))":                 "[{u [1 1] [2 2] 0 3 [0 1 3]}]",
		"sum(i=1..n, if(i > 1, x[i-1], y))":                "[{x [1] [3] 0 3 []} {y [] [] 3 1 []}]",
		"sum(i=1..n, if(i > n, z + sum(j=1..2, w[j]), y))": "[{y [] [] 0 1 []}]",
		"sum(i=1..n, if(y > 0, x[i-1], 1))":                "[{x [0] [4] 0 4 []} {y [] [] 4 1 []}]",
		"sum(i=1..n, sum(j=i+1..n, x[i]))":                 "[{x [1] [3] 0 3 []}]",
		"if(n > 9, x, y) + sum(i=n..1, z[i])":              "[{y [] [] 0 1 []}]",
		"x[sum(i=1..n, i)]":                                "[{x [10] [1] 0 1 []}]",
	} {
		if got := fmt.Sprint(compile(t, sized64(4), formula).Variables()); got != want {
			t.Errorf("%s has the variables %s", formula, got)
		}
	}
}

func TestMentionedAndFree(t *testing.T) {
	s := system(t, nil, "e + x[1]", "x[i]*j for i=1..2, j=i..3", "e")
	s.Free, s.Mentioned = []string{"e"}, []Family{parseFamily(t, "x[i] for i=2..3")}
	p, err := Compile(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	first, count := p.FamilyRows(1)
	if got := fmt.Sprint(p.Dim(), p.NumRows(), first, count, p.RowIndices(3), p.RowIndices(5)); got != "4 6 5 1 [2 2] []" {
		t.Error(got)
	}
}

func TestFaultsPointAtTheirPlace(t *testing.T) {
	given := params{"n": scalar(5), "b": vector(1, 2, 3), "A": {Shape: []int{1, 2}, Data: []float64{1, 2}}, "bad": {Shape: []int{3}}}
	for formula, want := range map[string]string{
		"sum(i=1..m, x[i])":             "column 10: m has no value",
		"x[y]":                          "column 3: y has no value",
		"sum(i=1..n/2, x[i])":           "column 10: the end of a range must be a whole number, but n/2 is 2.5",
		"sum(i=1..n, x[i/2])":           "column 15: an index must be a whole number, but i/2 is 0.5",
		"sum(i=1..n, sum(j=1..i/2, x))": "column 22: the end of a range must be a whole number",
		"sum(i=1..n, x[mod(i, i-1)])":   "column 15: an index must be a whole number",
		"sum(i=1..0/0, x)":              "column 10: the end of a range must be a whole number",
		"sum(i=1..1e300, x)":            "column 10: the end of a range is 1e+300",
		"sum(i=1..n, b[i]*x)":           "column 15: the index of b[i] reaches 5, outside its range 1..3",
		"A[1,0]*x":                      "column 5: the index of A[1,0] reaches 0",
		"b*x":                           "column 1: the parameter b is a vector; write it as b[i]",
		"n[1]*x":                        "column 1: the parameter n is a number",
		"bad[1]":                        "column 1: the parameter bad has 0 numbers",
		"x + x[1]":                      "column 5: x is used here as a vector, and earlier as a number",
		written(30, "b[#]*x#", "+"):     "column 27: the index of b[4] reaches 4",
		strings.Repeat("sum(i=1..1, ", 70) + "x" + strings.Repeat(")", 70): "loops nest more than 60 deep",
	} {
		_, err := Compile(t.Context(), system(t, given, formula))
		if _, ok := errors.AsType[*expr.Error](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s gives %v", formula, err)
		}
	}
}

func TestLimitsAreCheckedBeforeTheWork(t *testing.T) {
	for formula, want := range map[string]limit.Limit{
		"sum(i=1..1e12, x[i]^2)": limit.Terms,
		"sum(i=1..1e8, x[i]^2)":  limit.Variables,
		"x[1] + x[1e12]":         limit.Variables,
		"sum(i=1..n, u[i,i])":    limit.Variables,
		"prod(i=1..5e8, x + i)":  limit.Entries,
		"sum(i=1..n, sum(j=1..n, sum(k=1..n, x[i]*x[j]*x[k])))":          limit.Terms,
		"sum(i=1..n, x[i]*sum(j=i..n, x[j]*sum(k=j..n, x[k])))":          limit.Terms,
		"sum(i=1..5e3, sum(j=i..5e3, sum(k=j..5e3, x[i]*x[j]*x[k])))":    limit.Terms,
		"sum(i=1..2e4, sum(j=1..2e4, exp(sum(k=1..2, x[i]*x[j]*x[k]))))": limit.Entries,
		"sum(i=1..9e8, i*x) + sum(i=1..8e8, i*x)":                        limit.Terms,
	} {
		_, err := Compile(t.Context(), system(t, sized64(1e5), formula))
		if got, ok := errors.AsType[*limit.Error](err); !ok || got.Limit != want {
			t.Errorf("%s gives %v", formula, err)
		}
	}
}

func TestOnlyUnlikeTermsCountAsCode(t *testing.T) {
	t.Setenv(limit.Code.Variable, "2000")
	var like, unlike string
	for k := range 100 {
		like += fmt.Sprintf("+ sin(%d*a*b*c*d^2)", k+2)
		unlike += fmt.Sprintf("+ sin(a*b*c*d^%d)", k+2)
	}
	compile(t, nil, like)
	_, err := Compile(t.Context(), system(t, nil, unlike))
	if got, ok := errors.AsType[*limit.Error](err); !ok || got.Limit != limit.Code || got.Count > 2100 {
		t.Errorf("got %v, want the limit on code, as soon as it is passed", err)
	}
}

func TestTermsThatDifferInSignAreAlike(t *testing.T) {
	t.Setenv(limit.Code.Variable, "500")
	var formula string
	var want, slope float64
	for k := range 256 {
		formula += "+ (1"
		r := 1.0
		for j := range 8 {
			c := float64((j + 2) * (1 - 2*(k>>j&1)))
			formula += fmt.Sprintf("%+g*x%d", c, j)
			r += c
		}
		formula += ")^4"
		want, slope = want+r*r*r*r, slope+4*r*r*r*float64(2-4*(k&1))
	}
	g := make([]float64, 8)
	if f := compile(t, nil, formula).NewEvaluator(t.Context(), 1).Gradient(g, slices.Repeat([]float64{1}, 8)); f != want || g[0] != slope {
		t.Errorf("got %v and the slope %v, want %v and %v", f, g[0], want, slope)
	}
}

func TestDerivativesTooLongToPrintAreRefused(t *testing.T) {
	product, sum := "x0", "0"
	for k := 1; k < 3000; k++ {
		product, sum = product+fmt.Sprint("*x", k), sum+fmt.Sprintf("+exp(x%d)", k)
	}
	for _, formula := range []string{product, "log(" + sum + ")"} {
		_, err := Derive(t.Context(), system(t, nil, formula))
		if got, ok := errors.AsType[*limit.Error](err); !ok || got.Limit != limit.Algebra {
			t.Errorf("%.20s gives %v, want the limit on algebra", formula, err)
		}
	}
	if d, err := Derive(t.Context(), system(t, nil, sum)); err != nil || len(d.Hessian) != 2999 {
		t.Errorf("a long sum with a diagonal Hessian gives %v", err)
	}
}

func TestTooManyEntries(t *testing.T) {
	t.Setenv(limit.Entries.Variable, "1000")
	p := compile(t, sized64(100), "sum(i=1..n, sum(j=1..n, x[i]*x[j]*sin(i*j)))", "sum(j=1..n, x[j]*i) for i=1..n")
	e, x := p.NewEvaluator(t.Context(), 1), make([]float64, p.Dim())
	_, err := e.Hessian(x, 1, nil)
	for _, err := range []error{err, e.CheckJacobian()} {
		if _, ok := errors.AsType[*limit.Error](err); !ok {
			t.Errorf("got %v, want a limit", err)
		}
	}
	if !math.IsNaN(e.Jacobian(x).Values[0]) {
		t.Error("a Jacobian past the limit looks sound")
	}
	if e.Diagonal(x, slices.Clone(x), 1, nil); !same(x[1], 2*math.Sin(4)) {
		t.Errorf("the diagonal, which needs no matrix, is %v", x[1])
	}
}

func TestWithParams(t *testing.T) {
	const formula = "k*x[1]^2 + sum(i=1..n, (x[i] - sin(k*b[i]))^2)/sum(i=1..n, b[i]) + sum(i=1..3, if(i < cut, x[i], 0))"
	given := params{"k": scalar(1), "n": scalar(3), "b": vector(1, 2, 3, 4), "cut": scalar(2), "unused": scalar(0)}
	p := compile(t, given, formula)
	x := []float64{0.1, 0.2, 0.3, 0.4}
	value := func(p *Program) float64 { return p.NewEvaluator(t.Context(), 1).Value(x[:p.Dim()]) }
	before := value(p)
	for _, c := range []struct {
		changed params
		shares  bool
	}{
		{params{"k": scalar(2), "unused": vector(1)}, true},
		{params{"b": vector(4, 3, 2, 1), "n": scalar(3)}, true},
		{params{"n": scalar(4)}, false},
		{params{"cut": scalar(3)}, false},
		{params{"b": vector(5, 6, 7)}, false},
	} {
		q, err := p.WithParams(t.Context(), c.changed)
		if err != nil {
			t.Fatal(err)
		}
		if want := value(compile(t, q.system.Params, formula)); value(q) != want || want == before || (q.code == p.code) != c.shares {
			t.Errorf("with %v, f is %v, want %v; shared: %v", c.changed, value(q), want, q.code == p.code)
		}
	}
	if _, err := p.WithParams(t.Context(), params{"K": scalar(1)}); err == nil || value(p) != before {
		t.Errorf("an unknown name gives %v, and f went from %v to %v", err, before, value(p))
	}
}

func TestTabulate(t *testing.T) {
	for formula, want := range map[string]string{
		"2*pi/pi":                                   "[2]",
		"if(mod(i,2)==1, -1.2, 1) for i=1..n":       "[-1.2 1 -1.2]",
		"10*i + j for i=1..n, j=i+1..n":             "[12 13 23]",
		"10*i + j for i=1..2, j=1..n":               "[11 12 13 21 22 23]",
		"prod(j=1..i, j)/sum(j=1..2, 1) for i=0..5": "[0.5 0.5 1 3 12 60]",
		"7 for i=1..2":                              "[7 7]",
		"i for i=1..0":                              "[]",
	} {
		if got, err := Tabulate(t.Context(), parseFamily(t, formula), sized64(3)); err != nil || fmt.Sprint(got) != want {
			t.Errorf("%s gives %v, %v", formula, got, err)
		}
	}
	if _, err := Tabulate(t.Context(), parseFamily(t, "i*y for i=1..2"), nil); err == nil || !strings.Contains(err.Error(), "y has no value") {
		t.Errorf("a variable gives %v", err)
	}
}

func TestStructure(t *testing.T) {
	for _, c := range []struct {
		formulas []string
		want     Structure
	}{
		{[]string{"x/n - 2*y", "x*y"}, Structure{Quadratic: true, Linear: true, Terms: 2, Nonzeros: 3, Bandwidth: 1}},
		{[]string{"sum(i=2..n, abs(i)*(x[i]-x[i-1])^2)", "x[1]"}, Structure{Quadratic: true, LinearRows: true, Terms: 1000, Nonzeros: 1999, Bandwidth: 1}},
		{[]string{"sum(i=1..n, x[i])^2"}, Structure{Quadratic: true, LinearRows: true, Terms: 1001, Nonzeros: 1000, LowRank: 2}},
		{[]string{"sum(i=1..n, x[i]^2)^2 + max(x[1], 0)"}, Structure{Nonsmooth: true, LinearRows: true, Terms: 1001, Nonzeros: 1000, LowRank: 2}},
	} {
		if got, err := compile(t, sized64(1000), c.formulas[0], c.formulas[1:]...).Structure(t.Context()); err != nil || got != c.want {
			t.Errorf("%q: %+v, %v", c.formulas, got, err)
		}
	}
}

func TestBranchesNotTakenLeaveNoEntries(t *testing.T) {
	p := compile(t, sized64(50), "sum(i=1..n, sum(j=1..n, if(abs(i-j) == 1, x[i]*x[j], 0)))", "x[i] + if(i == 2, x[n], 0) for i=1..n")
	e, x := p.NewEvaluator(t.Context(), 1), make([]float64, p.Dim())
	if h, _ := e.Hessian(x, 1, nil); len(h.Lower.Index) != 99 || len(e.Jacobian(x).Index) != 51 {
		t.Errorf("there are %d and %d entries", len(h.Lower.Index), len(e.Jacobian(x).Index))
	}
}

func TestCancellation(t *testing.T) {
	s := system(t, sized64(2000), "sum(i=1..n, sum(j=1..n, sin(x[i]*x[j]*sqrt(i+j))))")
	p, err := Compile(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Compile(ctx, s); !errors.Is(err, context.Canceled) {
		t.Errorf("Compile gives %v", err)
	}
	if _, err := p.Structure(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("Structure gives %v", err)
	}
	if s, err := p.Structure(t.Context()); err != nil || s.Bandwidth != 1999 {
		t.Errorf("afterwards the structure is %+v, %v", s, err)
	}
	x, g := make([]float64, p.Dim()), make([]float64, p.Dim())
	// First the tapes are not built, and then they are.
	for range 2 {
		e := p.NewEvaluator(ctx, 2)
		if _, err := e.Hessian(x, 1, nil); !errors.Is(err, context.Canceled) || !math.IsNaN(e.Gradient(g, x)) || !math.IsNaN(g[0]) {
			t.Errorf("a cancelled evaluator gives %v and %v", err, g[0])
		}
		if f := p.NewEvaluator(t.Context(), 2).Gradient(g, x); f != 0 {
			t.Errorf("afterwards f is %v", f)
		}
	}
}

// Like rows are rolled into loops, whatever stands between them.
func TestWrittenOutRowsAgreeWithTheOracle(t *testing.T) {
	t.Setenv(limit.Code.Variable, "1500")
	rng := rand.New(rand.NewPCG(3, 4))
	for _, gaps := range []bool{false, true} {
		var rows []string
		for k := range 600 {
			wide := fmt.Sprintf("%d", k)
			for j := range 30 {
				wide += fmt.Sprintf("%+.2f*v%d", rng.NormFloat64(), (k+j)%40)
			}
			shapes := []string{
				fmt.Sprintf("sin(v%d*v%d) - %d", k%40, rng.IntN(40), k),
				fmt.Sprintf("x[%d]^2*x[%d] - 2", k%7, rng.IntN(9)),
				"tanh(" + wide + ")",
			}
			if !gaps {
				rows = append(rows, shapes[k/200])
			} else if rows = append(rows, shapes[rng.IntN(3)]); k%200 == 0 {
				rows = append(rows, "x[i]*v1 for i=1..3")
			}
		}
		p := compile(t, nil, "v1^2", rows...)
		verify(t, p, rng, random(rng, p.Dim()))
	}
}

func TestWrittenOutRowsStreamInBlocks(t *testing.T) {
	var rows []string
	for k := range 40 {
		rows = append(rows, fmt.Sprintf("a*exp(b*%d.5) - %d", k, k*k))
	}
	for _, rows := range [][]string{rows, append([]string{"a*b"}, rows...)} {
		e := compile(t, nil, "a", rows...).NewEvaluator(t.Context(), 1)
		r, jacobian := make([]float64, 2), make([]float64, 4)
		e.DenseRows(r, jacobian, []float64{2, 0}, len(rows)-2)
		if got := fmt.Sprint(r, jacobian); got != "[-1442 -1519] [1 1 77 79]" {
			t.Errorf("the last two of %d rows are %s", len(rows), got)
		}
	}
}
