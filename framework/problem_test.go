package framework_test

import (
	"math"
	"testing"

	"github.com/optd-go/optd/framework"
)

const (
	vectorBowl = "sum(i=1..3, x[i]^2)"
	matrixBowl = "sum(i=0..1, sum(j=1..2, u[i,j]^2))"
)

func startOf(name string, v framework.Value) framework.Option { return framework.StartValues{name: v} }

// formulas returns parameters from pairs of a name and a formula.
func formulas(pairs ...string) framework.Option {
	values := framework.ParamValues{}
	for k := 0; k < len(pairs); k += 2 {
		values[pairs[k]] = framework.Text(pairs[k+1])
	}
	return values
}

func TestStarts(t *testing.T) {
	for _, c := range []struct {
		name, formula string
		options       options
		want          []float64
	}{
		{"none", vectorBowl, nil, []float64{0, 0, 0}},
		{"one number", vectorBowl, options{framework.Start{"x": 2}}, []float64{2, 2, 2}},
		{"list", vectorBowl, options{startOf("x", vector(1, 2, 3))}, []float64{1, 2, 3}},
		{"formula", vectorBowl, options{startOf("x", framework.Text("a*i")), framework.Params{"a": 2}}, []float64{2, 4, 6}},
		{"constant formula", vectorBowl, options{startOf("x", framework.Text("pi"))}, []float64{math.Pi, math.Pi, math.Pi}},
		{"formula with data", vectorBowl, options{startOf("x", framework.Text("w[4-i]")), framework.ParamValues{"w": vector(1, 2, 3)}}, []float64{3, 2, 1}},
		{"formula for a number", "x^2+y^2", options{startOf("y", framework.Text("1/4"))}, []float64{0, 0.25}},
		{"from zero", "x[0]^2+x[1]^2", options{startOf("x", framework.Text("i"))}, []float64{0, 1}},
		{"matrix", matrixBowl, options{startOf("u", framework.Matrix([][]float64{{1, 2}, {3, 4}}))}, []float64{1, 2, 3, 4}},
		{"formula in i and j", matrixBowl, options{startOf("u", framework.Text("10i+j"))}, []float64{1, 2, 11, 12}},
		{"gap", "x[1]^2+x[3]^2", options{startOf("x", vector(1, 2, 3))}, []float64{1, 3}},
		{"natural order", "x10^2+x2^2", options{framework.Start{"x10": 10, "x2": 2}}, []float64{2, 10}},
		{"later wins", "x^2+y^2", options{framework.Start{"x": 1, "y": 1}, framework.Start{"y": 2}}, []float64{1, 2}},
		{"inside the bounds", "x^2+y^2", options{framework.Start{"y": 9}, framework.SubjectTo{"x >= 1", "y <= 2"}}, []float64{1, 2}},
	} {
		t.Run(c.name, func(t *testing.T) {
			wantClose(t, "the start", compiled(t, minimize(c.formula), c.options...).Task().Start, c.want...)
			changed, err := compiled(t, minimize(c.formula)).With(t.Context(), c.options...)
			if err != nil {
				t.Fatal(err)
			}
			wantClose(t, "the start given later", changed.Task().Start, c.want...)
		})
	}
}

func TestAGapKeepsItsStart(t *testing.T) {
	for _, start := range []framework.Value{vector(7, 8, 9), framework.Text("6+i"), framework.Number(8)} {
		result := solved(t, framework.Optimal, minimize("(x[1]-1)^2 + (x[3]-3)^2"), startOf("x", start))
		wantClose(t, "x", result.X["x"].Floats(), 1, 8, 3)
		wantClose(t, "the point", result.Point, 1, 3)
	}
}

func TestAnUndefinedStartIsMoved(t *testing.T) {
	result := solved(t, framework.Optimal, minimize("x - log(x-5)"))
	wantClose(t, "x", result.Point, 6)
	wantWarning(t, result.Warnings, "log(x-5) is not finite at the start")
}

func TestParameters(t *testing.T) {
	const pull = "sum(i=1..3, (x[i]-w[i])^2)"
	for _, c := range []struct {
		name, formula string
		params        framework.Option
		want          []float64
	}{
		{"list", pull, framework.ParamValues{"w": vector(4, 5, 6)}, []float64{4, 5, 6}},
		{"one number indexed", pull, framework.Params{"w": 2}, []float64{2, 2, 2}},
		{"formula in i", pull, formulas("w", "i^2"), []float64{1, 4, 9}},
		{"formulas in any order", pull, formulas("w", "a*z[i+1]", "a", "b+1", "b", "1", "z", "i"), []float64{4, 6, 8}},
		{"formula with a loop", "sum(k=1..3, (x[k]-w[k])^2)", formulas("w", "sum(k=1..i, k*i)"), []float64{1, 6, 18}},
		{"formula with its indices swapped", "sum(i=1..2, sum(j=1..2, (u[i,j]-w[j,i])^2))", formulas("w", "10i+j"), []float64{11, 21, 12, 22}},
		{"formula named like an index", "sum(k=1..2, (x[k]-k)^2)", formulas("k", "5i"), []float64{1, 2}},
		{"number from a list", "(x-mean)^2", framework.ParamValues{"w": vector(1, 5), "mean": framework.Text("sum(i=1..2, w[i])/2")}, []float64{3}},
		{"matrix", "(x-m[2,1])^2", framework.ParamValues{"m": framework.Matrix([][]float64{{1, 2}, {3, 4}})}, []float64{3}},
		{"size", "sum(i=1..n, (x[i]-i)^2)", formulas("n", "2m", "m", "1"), []float64{1, 2}},
	} {
		t.Run(c.name, func(t *testing.T) {
			wantClose(t, "the point", solved(t, framework.Optimal, minimize(c.formula), c.params).Point, c.want...)
		})
	}
}

func TestBoundsFromConstraints(t *testing.T) {
	const pair = "x[1]^2 + x[2]^2"
	for _, c := range []struct {
		formula, constraint string
		lower, upper        []float64 // nil if it stays a row
	}{
		{"x^2", "2*x <= 4", []float64{-inf}, []float64{2}},
		{"x^2", "-2x <= 4", []float64{-2}, []float64{inf}},
		{"x^2", "3 >= (1-x)/2", []float64{-5}, []float64{inf}},
		{"x^2", "1 <= x+1 <= pi", []float64{0}, []float64{math.Pi - 1}},
		{"x^2", "4x == 2", []float64{0.5}, []float64{0.5}},
		{pair, "x[2] >= 1", []float64{-inf, 1}, []float64{inf, inf}},
		{pair, "-i <= x[3-i] <= 2i for i=1..2", []float64{-2, -1}, []float64{4, 2}},
		{pair, "x[i] >= 1 for i=2..1", []float64{-inf, -inf}, []float64{inf, inf}},
		{"x[1]^2 + x[3]^2", "x[3] <= 1", []float64{-inf, -inf}, []float64{inf, 1}},
		{matrixBowl, "u[i,j] <= 10i+j for i=0..1, j=1..2", []float64{-inf, -inf, -inf, -inf}, []float64{1, 2, 11, 12}},
		{"x^2", "x*x <= 4", nil, nil},
		{"x^2", "1/x <= 4", nil, nil},
		{"x^2", "0*x <= 4", nil, nil},
		{pair, "x[1] <= x[2]", nil, nil},
		{pair, "sum(i=1..2, x[i]) <= 1", nil, nil},
	} {
		t.Run(c.constraint, func(t *testing.T) {
			task := compiled(t, minimize(c.formula), framework.SubjectTo{c.constraint}).Task()
			wantClose(t, "Lower", task.Lower, c.lower...)
			wantClose(t, "Upper", task.Upper, c.upper...)
			if isRow := len(task.RowLower) > 0; isRow != (c.lower == nil) {
				t.Errorf("got %d rows", len(task.RowLower))
			}
		})
	}
}

func TestReadingsOfE(t *testing.T) {
	for _, c := range []struct {
		formula string
		option  framework.Option
		want    []float64
		warning string
	}{
		{"e^x - x", nil, []float64{0}, ""},
		{"(x-e)^2", nil, []float64{math.E}, "constant"},
		{"(x-e)^2", framework.Params{"e": 2}, []float64{2}, "parameter"},
		{"(x-e)^2 + (x-1)^2", framework.Start{"e": 2}, []float64{1, 1}, "variable"},
		{"x^2", framework.SubjectTo{"x >= e"}, []float64{math.E}, "constant"},
		{"(x-1)^2 + (n-2)^2", framework.Params{"N": 5}, []float64{2, 1}, "letter case"},
	} {
		t.Run(c.formula+c.warning, func(t *testing.T) {
			later, err := compiled(t, minimize(c.formula)).Solve(t.Context(), c.option)
			if err != nil {
				t.Fatal(err)
			}
			for _, result := range []*framework.Result{solved(t, framework.Optimal, minimize(c.formula), c.option), later} {
				wantClose(t, "the point", result.Point, c.want...)
				wantWarning(t, result.Warnings, c.warning)
			}
		})
	}
}

// A multiplier is the rate at which the best f changes as the right side rises.
func TestMultipliersAreInTheUsersSign(t *testing.T) {
	const bowl = "(x-3)^2 + (y-3)^2 + 1"
	for _, c := range []struct {
		limit framework.Option
		f     float64
		rates []float64
	}{
		{framework.SubjectTo{"x + y <= 2"}, 9, []float64{-4}},
		{framework.SubjectTo{"2 >= x + y"}, 9, []float64{4}},
		{framework.SubjectTo{"x + y == 8"}, 3, []float64{2}},
		{framework.SubjectTo{"x + y <= 9"}, 1, []float64{0}},
		{framework.SubjectTo{"2x <= 2"}, 5, []float64{-2}},
		{framework.SubjectTo{"-x >= -1"}, 5, []float64{4}},
		{framework.SubjectTo{"x == 1"}, 5, []float64{-4}},
		{framework.SubjectTo{"4 <= x <= 5"}, 2, []float64{-2, 0}},
		{framework.Bounds{"x": {Lower: 4, Upper: 5}}, 2, []float64{2, 0}},
	} {
		for sign, p := range map[float64]framework.Problem{1: {Minimize: bowl}, -1: {Maximize: "-(" + bowl + ")"}} {
			result := solved(t, framework.Optimal, p, c.limit)
			got := []float64{sign * result.F}
			for _, m := range result.Multipliers {
				got = append(got, sign*m.Value.Float())
			}
			wantClose(t, "f, with the rates of "+result.Multipliers[0].Constraint, got, append([]float64{c.f}, c.rates...)...)
		}
	}
}

func TestBadInputNamesTheCause(t *testing.T) {
	lbfgs := framework.MethodName("lbfgs")
	for _, c := range []struct {
		formula string
		options options
		want    string
	}{
		{"", nil, "no formula"},
		{"2+pi", nil, "no variable"},
		{"log(-1-x^2)", nil, "no point was found"},
		{vectorBowl, options{startOf("x", vector(1, 2))}, "a list of 2, but x[1..3] needs a list of 3"},
		{vectorBowl, options{startOf("x", vector())}, "a list of 0"},
		{vectorBowl, options{startOf("x", vector(1, math.NaN(), 3))}, "element 2 of the start of x"},
		{vectorBowl, options{startOf("x", framework.Text("1/(i-2)"))}, "element 2 of the start of x"},
		{vectorBowl, options{startOf("x", framework.Text("j"))}, "j has no value"},
		{vectorBowl, options{framework.Start{"x[1]": 1}}, "whole vector"},
		{matrixBowl, options{startOf("u", framework.Matrix([][]float64{{1, 2}, {3}}))}, "differ in length"},
		{matrixBowl, options{startOf("u", vector(1, 2, 3, 4))}, "needs a 2 by 2 matrix"},
		{"x^2", options{startOf("x", vector(1))}, "x is one number"},
		{"x^2", options{framework.Start{"x": inf}}, "finite"},
		{"alpha^2", options{framework.Start{"alpah": 1}}, "did you mean alpha"},
		{"a*x^2", options{framework.Params{"a": 1}, framework.Start{"a": 1}}, "is a parameter"},
		{"x^2", options{framework.StartPoint{1, 2}}, "2 numbers"},
		{"a*x^2", options{formulas("a", "b", "b", "a+1")}, "in terms of itself"},
		{"a*x^2", options{formulas("a", "2x")}, "x has no value"},
		{"a*x^2", options{formulas("a", "1/0")}, "finite"},
		{"a*x^2", options{formulas("a", "2i")}, "needs that index"},
		{"a*x^2", options{framework.Params{"a": math.NaN()}}, "finite"},
		{"a[3]*x^2", options{framework.ParamValues{"a": vector(1, 2)}}, "a[3]"},
		{"x^2", options{framework.SubjectTo{"x >= 2", "2x <= 2"}}, "at least 2 (x >= 2) and at most 1 (2x <= 2)"},
		{vectorBowl, options{framework.SubjectTo{"i <= x[i] <= 2 for i=1..3"}}, "bounds on x[3] cross"},
		{"x^2", options{framework.Bounds{"x": {Lower: 1}}}, "cross"},
		{"x^2", options{framework.Bounds{"x": {Lower: math.NaN()}}}, "no number meets"},
		{"x^2", options{framework.Bounds{"y": {Upper: 1}}}, "not in the problem"},
		{"x^2", options{framework.SubjectTo{"x + 1"}}, "constraint"},
		{"x^2", options{framework.GTol(0)}, "positive"},
		{"x^2", options{framework.MaxIter(-1)}, "0 or more"},
		{"x^2", options{framework.Timeout(-1)}, "positive"},
		{"x^2", options{framework.Threads(-1)}, "positive"},
		{"x^2", options{framework.MethodName("lbgfs")}, "did you mean lbfgs"},
		{"x^2", options{lbfgs, framework.MethodOptions{"memroy": "3"}}, "did you mean memory"},
		{"x^2", options{lbfgs, framework.MethodOptions{"memory": "2.5"}}, "a whole number"},
	} {
		t.Run(c.want, func(t *testing.T) {
			result, err := framework.Minimize(t.Context(), c.formula, c.options...)
			if wantError(t, err, c.want); result != nil {
				t.Error("bad input gave a result")
			}
		})
	}
	_, err := framework.Solve(t.Context(), framework.Problem{Minimize: "x", Maximize: "x"})
	wantError(t, err, "more than one objective")
}

func TestAJacobianPastTheLimitSaysSo(t *testing.T) {
	t.Setenv("OPTD_MAX_ENTRIES", "1000")
	_, err := framework.Minimize(t.Context(), "sum(i=1..100, x[i]^2)", framework.SubjectTo{"sum(j=1..100, x[j]*sin(i*j)) >= 1 for i=1..50"})
	wantError(t, err, "OPTD_MAX_ENTRIES")
}

func TestAProblemsFormulasShareTheLimitOnBytes(t *testing.T) {
	t.Setenv("OPTD_MAX_FORMULA", "20")
	_, err := framework.Minimize(t.Context(), "x^2 + y^2", framework.SubjectTo{"x + y >= 1", "x - y >= 0"})
	wantError(t, err, "OPTD_MAX_FORMULA")
}

func TestAPointOfTheWrongLengthHasNoNames(t *testing.T) {
	m, err := framework.Compile(t.Context(), framework.Problem{Minimize: "x^2 + y^2"})
	if err != nil || m.Label(1) != "y" || m.Label(2)+m.Label(-1) != "" || m.Values([]float64{1}) != nil {
		t.Errorf("got %v, %q and %v", err, m.Label(2), m.Values([]float64{1}))
	}
}

func TestAModelKeepsNoMapOfItsCaller(t *testing.T) {
	m, err := framework.Compile(t.Context(), framework.Problem{Minimize: "(x-1)^2"})
	if err != nil {
		t.Fatal(err)
	}
	bounds, start := framework.Bounds{"x": {Lower: 2, Upper: 9}}, framework.StartValues{"x": framework.Number(5)}
	if m, err = m.With(t.Context(), bounds, start); err != nil {
		t.Fatal(err)
	}
	clear(bounds)
	clear(start)
	if p := m.Problem(); p.Bounds["x"].Lower != 2 || p.Start["x"].Float() != 5 {
		t.Errorf("the model now has %v and %v", p.Bounds, p.Start)
	}
}
