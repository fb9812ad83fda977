package framework_test

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/optd-go/optd/framework"
)

// A describedMethod is a loop with any description.
type describedMethod struct {
	unconstrainedMethod
	info framework.Info
}

func (m describedMethod) Info() framework.Info { return m.info }

// reporting returns a method that handles everything by reporting these iterates.
func reporting(iterates ...framework.Iterate) framework.Option {
	return framework.Using(describedMethod{
		info: framework.Info{Name: "scripted", Handles: framework.HandlesBounds | framework.HandlesConstraints},
		unconstrainedMethod: func(run framework.Run) error {
			for _, it := range iterates {
				run.Report(it)
			}
			return nil
		},
	})
}

func TestAMethodsClaimsCountForNothing(t *testing.T) {
	const bowl = "(x-1)^2 + (y-1)^2"
	flat := []float64{0, 0}
	for _, c := range []struct {
		name    string
		options options
		f       float64
	}{
		{"no report", options{reporting()}, 2},
		{"false f and gradient", options{reporting(framework.Iterate{X: []float64{3, 1}, F: -7, Gradient: flat})}, 4},
		{"NaN", options{reporting(framework.Iterate{X: []float64{math.NaN(), 1}})}, 2},
		{"past a bound", options{reporting(framework.Iterate{X: []float64{1, 1}}), framework.SubjectTo{"x <= 0.5"}}, 0},
		{"past a constraint", options{reporting(framework.Iterate{X: []float64{1, 1}}), framework.SubjectTo{"x + y <= 1"}}, 0},
		{"false multiplier", options{reporting(framework.Iterate{X: []float64{2, 2}, F: 2, Multipliers: []float64{-2}}), framework.SubjectTo{"x + y <= 4"}}, 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			wantClose(t, "f", []float64{solved(t, framework.Stalled, minimize(bowl), c.options...).F}, c.f)
		})
	}
}

func TestABrokenMethodGivesAnErrorAndThePoint(t *testing.T) {
	for want, method := range map[string]framework.Option{
		"panic: lost":           framework.Using(unconstrainedMethod(func(framework.Run) error { panic("lost") })),
		"EOF":                   framework.Using(unconstrainedMethod(func(framework.Run) error { return io.EOF })),
		"reported 1 variables":  reporting(framework.Iterate{X: []float64{1}}),
		"3 gradient components": reporting(framework.Iterate{X: []float64{1, 1}, Gradient: []float64{0, 0, 0}}),
		"2 multipliers":         reporting(framework.Iterate{X: []float64{1, 1}, Multipliers: []float64{0, 0}}),
		"failed":                framework.Using(unconstrainedMethod(func(run framework.Run) error { run.Gradient(nil, []float64{1}); return nil })),
	} {
		for _, limits := range []framework.SubjectTo{nil, {"x + y <= 1", "y >= 0"}} {
			result, err := framework.Minimize(t.Context(), rosenbrock, valleyStart, method, limits)
			wantError(t, err, want)
			if _, ok := errors.AsType[*framework.MethodError](err); !ok || result == nil {
				t.Fatalf("%s: got %v, %v", want, result, err)
			}
			wantClose(t, "f and the point", append(result.Point, result.F), -1.2, 1, 24.2)
		}
	}
}

func TestAnUnsuitableMethodGivesNoResult(t *testing.T) {
	result, err := framework.Minimize(t.Context(), "exp(x) - x", framework.MethodName("lm"))
	if _, ok := errors.AsType[*framework.UnsuitableError](err); !ok || result != nil {
		t.Errorf("got %v, %v", result, err)
	}
}

func TestAMethodThatStepsInPlaceSparesTheModel(t *testing.T) {
	model := compiled(t, minimize(rosenbrock), valleyStart)
	careless := unconstrainedMethod(func(run framework.Run) error {
		clear(run.Task().Start)
		return nil
	})
	if _, err := model.Solve(t.Context(), framework.Using(careless)); err != nil {
		t.Fatal(err)
	}
	wantClose(t, "the start", model.Task().Start, -1.2, 1)
}

func TestAModelKeepsItsMethod(t *testing.T) {
	model := compiled(t, minimize("(x-a)^2"), framework.Params{"a": 1}, framework.Using(steepest{}), framework.MethodOptions{"shrink": "0.25"})
	for _, c := range []struct {
		change framework.Option
		want   string
	}{
		{nil, "steepest"},
		{framework.Params{"a": 2}, "steepest"},
		{framework.SubjectTo{"x <= 5"}, "steepest"},
		{framework.MethodName("lbfgs"), "lbfgs"}, // which drops the other's options
	} {
		if result, err := model.Solve(t.Context(), c.change); err != nil || result.Method != c.want {
			t.Errorf("with %v got %v, %v", c.change, result, err)
		}
	}
}

func TestRegistryRefusals(t *testing.T) {
	wantError(t, framework.Register(describedMethod{info: framework.Info{Name: "lbfgs"}}), "already registered")
	wantError(t, framework.Register(describedMethod{info: framework.Info{Name: "a b"}}), "cannot name a method")
	wantError(t, framework.Register(nil), "nil")
	wantError(t, framework.RegisterLoader("absent", nil), "nil")
}

func TestAFailedLoadGivesTheStart(t *testing.T) {
	for name, cause := range map[string]error{"fails-to-load": io.EOF, "loads-nothing": nil} {
		if !slices.Contains(framework.MethodNames(), name) {
			if err := framework.RegisterLoader(name, func(context.Context) (framework.Method, error) { return nil, cause }); err != nil {
				t.Fatal(err)
			}
		}
		result, err := framework.Minimize(t.Context(), rosenbrock, valleyStart, framework.MethodName(name), framework.MethodOptions{"a": "1"})
		if failure, ok := errors.AsType[*framework.MethodError](err); !ok || failure.Method != name || result == nil {
			t.Fatalf("got %v, %v", result, err)
		}
		wantClose(t, "the point", result.Point, -1.2, 1)
	}
}

func TestTypedOptions(t *testing.T) {
	info := framework.Info{Name: "typed", Options: []framework.OptionSpec{
		{Name: "rate", Kind: framework.FloatOption, Default: "0.5", Max: 1, Open: true, Choices: []string{"auto"}},
		{Name: "count", Kind: framework.IntOption, Default: "3", Min: 1, Max: inf},
		{Name: "exact", Kind: framework.BoolOption, Default: "True"},
		{Name: "rule", Kind: framework.TextOption, Default: "safe", Choices: []string{"safe", "bold"}},
		{Name: "steps", Kind: framework.FloatsOption, Default: "[1, 2]"},
	}}
	s, err := info.Settings(nil)
	if err != nil || s.Float("rate") != 0.5 || s.Int("count") != 3 || !s.Bool("exact") || s.Text("rule") != "safe" || s.Given("rule") {
		t.Errorf("the defaults are %v, %v", s, err)
	}
	wantClose(t, "the default steps", s.Floats("steps"), 1, 2)
	s, err = info.Settings(framework.MethodOptions{"rate": "AUTO", "count": " 1e3", "exact": "0", "rule": "Bold", "steps": "[0.5, 4]"})
	if err != nil || s.Text("rate") != "auto" || s.Int("count") != 1000 || s.Bool("exact") || s.Text("rule") != "bold" || !s.Given("rule") {
		t.Errorf("got %v, %v", s, err)
	}
	wantClose(t, "steps", s.Floats("steps"), 0.5, 4)

	for _, c := range [][3]string{
		{"rate", "1", "auto or a number strictly between 0 and 1"},
		{"rate", "NaN", "a number"},
		{"count", "0", "a whole number of at least 1"},
		{"exact", "maybe", "true or false"},
		{"rule", "rash", "safe or bold"},
		{"steps", "1,,2", "separated by commas"},
		{"speed", "1", "rate, count, exact, rule, steps"},
	} {
		_, err := info.Settings(framework.MethodOptions{c[0]: c[1]})
		wantError(t, err, c[2])
	}
}

func TestAnIdleMethodRunsToAnyCapThatIsGiven(t *testing.T) {
	idle := framework.Using(unconstrainedMethod(func(run framework.Run) error {
		for signal := framework.Continue; signal == framework.Continue; {
			signal = run.Report(framework.Iterate{X: []float64{0}, F: 1})
		}
		return nil
	}))
	if r := solved(t, framework.Stalled, minimize("(x-1)^2"), idle); r.Iterations >= framework.DefaultMaxIter {
		t.Errorf("without a cap it idled for %d iterations", r.Iterations)
	}
	if r := solved(t, framework.Limit, minimize("(x-1)^2"), idle, framework.MaxIter(framework.DefaultMaxIter)); r.Iterations != framework.DefaultMaxIter {
		t.Errorf("it stopped after %d iterations", r.Iterations)
	}
}

func TestATaskSaysWhetherFIsCode(t *testing.T) {
	code := &framework.Function{Dim: 1, Value: func([]float64) float64 { return 0 }, Gradient: func(_, _ []float64) {}}
	if compiled(t, minimize("x^2")).Task().Opaque || !compiled(t, framework.Problem{Function: code}).Task().Opaque {
		t.Error("Opaque does not tell code from a formula")
	}
}
