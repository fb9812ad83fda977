package papers_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/suite"
)

const (
	g          = "-(x + (y - y^2/20)*(x + 0.5))/(1 + x + x^2)"
	q1         = "-x1 - x2 - x3 + x1^2 + 2*x2^2 + x3^2 + 2*x1*x2 + 2*x1*x3"
	q4         = q1 + " + 0.25*(x1^2 + x2^2 + x3^2)"
	rosenbrock = "100*(y-x^2)^2 + (1-x)^2"
	large      = "sum(i=1..1000, (2+sin(i))*x[i]^2 - x[i])"
)

// using turns "ncgm variant=literal" into options.
func using(run string) []framework.Option {
	words, options := strings.Fields(run), framework.MethodOptions{}
	for _, word := range words[1:] {
		key, value, _ := strings.Cut(word, "=")
		options[key] = value
	}
	return []framework.Option{framework.MethodName(words[0]), options}
}

func solve(t *testing.T, formula, run string, options ...framework.Option) *framework.Result {
	t.Helper()
	result, err := framework.Minimize(t.Context(), formula, append(using(run), options...)...)
	if err != nil {
		t.Fatalf("%s on %s: %v", run, formula, err)
	}
	return result
}

// figure returns the numbers of a figure, or nil if it is missing.
func figure(figures []framework.Figure, key string) []float64 {
	if i := slices.IndexFunc(figures, func(f framework.Figure) bool { return f.Key == key }); i >= 0 {
		return slices.Clone(figures[i].Value.Floats())
	}
	return nil
}

type figures = map[string][]float64

func TestFigures(t *testing.T) {
	ofQ1 := []float64{-0.4939592074, 2.8900837358, 5.6038754716}
	twoSteps := figures{
		"ritz_values": {1.9384471872, 6.0615528128}, "ritz_radii": {1.6834327838, 0.4074973157},
		"distance_bounds": {39.8486124980 * 0.0060407926 / 6.1038754716, 39.8486124980},
	}
	for _, c := range []struct {
		formula, run string
		option       framework.Option
		want         figures // nil for a figure that must be absent
	}{
		{g, "gm-eigen", framework.Start{"x": 1, "y": 0.5}, figures{
			"m_smallest": {0.0574695771}, "M_largest": {3.7938173944}, "rate": {0.9701556505}, "step_limit": {0.5271735015},
			"minors": nil, "distance_bounds": nil,
		}},
		{q1, "cgm2", nil, figures{
			"eigenvalues": ofQ1, "ritz_values": ofQ1, "minors": {2, 4, -8}, "endless_direction": {-1, 1.0 / 3, 1},
			"rate": nil, "distance_bounds": nil, "phi": nil,
		}},
		{q4, "cgm2", framework.MaxIter(2), twoSteps},
		{q4, "ncgm variant=literal", framework.MaxIter(2), twoSteps},
		{q4, "cgm2", nil, figures{"ritz_values": {0.0060407926, 3.3900837358, 6.1038754716}}},
		{q4, "ncgm", nil, figures{"ritz_values": {0.0060407926, 3.3900837358, 6.1038754716}, "restarts": {0}, "rejected_means": {0}}},
		{q4, "ncgm variant=published", framework.MaxIter(2), figures{"ritz_values": nil}},
		{q4, "cgm1", nil, figures{"ritz_values": nil}},
		{q1, "cgm2 convert=complete", nil, figures{"changes": {1, 3, 2, 1}, "phi": {-0.375}, "reconciled_constant": {0.125}, "eigenvalues": ofQ1}},
		{q1, "cgm2 convert=complete tau=0.02", nil, figures{"changes": {1, 3, 2, 1.4}, "phi": {-1.375}, "reconciled_constant": {1.125}}},
		{q1 + " + 1", "cgm2 convert=shift", nil, figures{"beta": {0.5}, "phi": {-3}, "reconciled_constant": {3.75}}},
		{q1, "cgm2 convert=normal", nil, figures{"phi": {-0.25}, "reconciled_constant": {0}, "endless_direction": nil}},
		{"(x+y)^2 + x", "cgm2 convert=shift beta=1", nil, figures{"beta": {1}, "reconciled_constant": nil}},
		{rosenbrock, "ncgm", nil, figures{"ritz_values": nil, "distance_bounds": nil, "m_smallest": {0.3993607675}}},
		// The inner method of an augmented Lagrangian must not pass its Hessian off as the user's.
		{q4, "ncgm", framework.SubjectTo{"x1 + x2 == 1"}, figures{"eigenvalues": nil, "distance_estimates": nil, "ritz_estimates": nil}},
		{large, "cgm2", nil, figures{"eigenvalues": nil, "m_smallest": nil, "distance_bounds": nil}},
	} {
		var options []framework.Option
		if c.option != nil {
			options = append(options, c.option)
		}
		result := solve(t, c.formula, c.run, options...)
		for key, want := range c.want {
			if got := figure(result.Figures, key); !floats.EqualApprox(got, want, 1e-8) {
				t.Errorf("%s on %s: %s = %v, want %v", c.run, c.formula, key, got, want)
			}
		}
	}
}

func TestEveryMethodReportsTheSpectrum(t *testing.T) {
	for _, method := range []string{"auto", "lbfgs", "cgm2"} {
		c := solve(t, "-x1 - x2 - x3 + x1^2 + 2*x2^2 + x3^2 + 2*x1*x2 + x1*x3", method).Curvature
		m, largest := c.Magnitudes()
		rate, _, _, ok := c.GradientSteps()
		if c.Class() != "positive definite" || !floats.EqualApprox(c.Minors, []float64{2, 4, 4}, 1e-12) ||
			!suite.Near(c.Condition(), largest/m, 1e-12) || !ok || !suite.Near(rate, (largest-m)/(largest+m), 1e-12) {
			t.Errorf("%s: got %+v", method, c)
		}
	}
}

func TestUsageErrorsNameWhatToUse(t *testing.T) {
	for _, c := range []struct{ formula, run, want string }{
		{rosenbrock, "cgm1", "use ncgm"},
		{rosenbrock, "cgm2", "use ncgm"},
		{q1, "cgm2 beta=1", "use convert=shift"},
		{q1, "cgm2 convert=shift tau=0.1", "use convert=complete"},
		{q1, "cgm2 convert=shift beta=0.4", "least eigenvalue is -0.493959"},
		{"x*y + x^2", "cgm2 convert=complete", "use convert=shift"},
		{q1, "gm-eigen step=1", "use rule=const"},
		{q1, "gm-eigen rule=const step=1,2", "each of the 3 variables"},
		{q1, "ncgm offset=0", "use variant=published"},
		{q1, "ncgm variant=published averaged=true", "use variant=safe"},
		{large, "gm-eigen", "lbfgs"},
		{large, "cgm2 convert=shift", "use convert=none"},
		{large, "cgm1 convert=complete", "the limit is 500"},
	} {
		_, err := framework.Minimize(t.Context(), c.formula, using(c.run)...)
		if _, ok := errors.AsType[*framework.UnsuitableError](err); !ok || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s on %s: got %v, want a refusal with %q", c.run, c.formula, err, c.want)
		}
	}
	for _, run := range []string{"cgm2 convert=complete tau=1", "cgm2 convert=shift beta=-1", "gm-eigen rule=const step=0"} {
		if _, err := framework.Minimize(t.Context(), q1, using(run)...); err == nil {
			t.Errorf("%s was accepted", run)
		}
	}
	for _, constraint := range []string{"x1 >= 0", "x1 + x2 == 1"} {
		if _, err := framework.Minimize(t.Context(), q4, framework.MethodName("cgm2"), framework.SubjectTo{constraint}); err == nil {
			t.Errorf("cgm2 accepted %s", constraint)
		}
	}
}

func TestEndings(t *testing.T) {
	one := framework.Start{"x": 1}
	for _, c := range []struct {
		formula, run string
		start        framework.Start
		status       framework.Status
		message      string
	}{
		{q4, "cgm1", nil, framework.Stalled, "use cgm2"},
		{q1, "cgm2", nil, framework.Saddle, "falls without limit"},
		{q1, "cgm2 convert=shift", nil, framework.Stalled, "moves the solution"},
		{"x^2 + y", "cgm2 convert=shift beta=1", nil, framework.Stalled, "moves the solution"},
		{q4, "cgm2 convert=shift", nil, framework.Optimal, ""},
		{q1, "cgm2 convert=normal", nil, framework.Saddle, "stays a saddle"},
		{"(x+y)^2 + x", "cgm2 convert=normal", nil, framework.Stalled, "least-squares"},
		{"(x+y-1)^2", "cgm2", nil, framework.Optimal, "other points may be as good"},
		{large, "cgm2 convert=normal", nil, framework.Optimal, ""},
		// Directions without curvature, exactly or to rounding.
		{"x + y", "cgm2", nil, framework.Unbounded, "without limit"},
		{"x + y", "cgm1", nil, framework.Stalled, ""},
		{"x^2 - y^2 + x + y", "cgm2", nil, framework.Unbounded, ""},
		{"(0.3x + 0.7y)^2 + x", "cgm2", nil, framework.Unbounded, ""},
		{"0.09x^2 + 0.42x*y + 0.49y^2 + x", "cgm2", nil, framework.Unbounded, ""},
		{"sum(i=1..49, (x[i] - 1.1*x[i+1])^2) + x[1]", "cgm2", nil, framework.Unbounded, ""},
		{"1e-13*x^2 + y^2 - x", "cgm2", nil, framework.Optimal, ""},
		// Hilbert's matrix needs more than the usual precision.
		{"sum(i=1..8, sum(j=1..8, x[i]*x[j]/(i+j-1)) - x[i])", "cgm2", nil, framework.Optimal, ""},

		{"2.5*x^2 + 5*y^2", "gm-eigen rule=ratio", framework.Start{"x": 1, "y": 1}, framework.Stalled, "not below 2/M = 0.2; rule=safe"},
		{"x^2 + y", "gm-eigen rule=ratio", one, framework.Stalled, "singular"},
		{"x^2 + y", "gm-eigen rule=scaled", one, framework.Stalled, "singular"},
		{"x + y", "gm-eigen rule=optimal", one, framework.Stalled, "singular"},
		{"x - log(x)", "gm-eigen rule=const step=100", framework.Start{"x": 5}, framework.Stalled, "rule=safe"},
		{"x^2 - y^2 + y^4", "gm-eigen rule=optimal", one, framework.Saddle, "never leaves a saddle"},
		{large, "gm-eigen rule=const step=0.25", nil, framework.Optimal, ""},
		{"x - log(x)", "gm-eigen", framework.Start{"x": 5}, framework.Optimal, ""},
		{"x^2 - y^2 + y^4", "gm-eigen", nil, framework.Optimal, ""},
		{"x^3 + x^4", "gm-eigen", nil, framework.Optimal, ""},
		{"(x^2)^0.75 + (x-2)^2 + y^2", "gm-eigen", framework.Start{"x": 1e-200}, framework.Optimal, ""},
		{"x + y^2", "gm-eigen", nil, framework.Unbounded, ""},

		{"x - log(x)", "ncgm", framework.Start{"x": 5}, framework.Optimal, ""},
		{"x^2 - y^2 + y^4", "ncgm", one, framework.Saddle, "never leaves a saddle"},
		{"(x^2 - y)^2 + (y-1)^2", "ncgm variant=literal", one, framework.Stalled, "use variant=safe"},
		{"x + y", "ncgm variant=published", nil, framework.Stalled, "use variant=safe"},
		{"x + y", "ncgm", nil, framework.Unbounded, ""},
		// Here the rounding of f is far above 1e-14 of it.
		{"sum(i=1..9, (a*exp(-k*i) + c - 1000 - exp(-i/2) - 1e-4*sin(7*i))^2)", "ncgm", framework.Start{"a": 2, "k": 1, "c": 999}, framework.Optimal, ""},
	} {
		if got := solve(t, c.formula, c.run, c.start); got.Status != c.status || !strings.Contains(got.Message, c.message) {
			t.Errorf("%s on %s: got %s: %s; want %s with %q", c.run, c.formula, got.Status, got.Message, c.status, c.message)
		}
	}
}

func TestTheTraceHasTheSpectrumAndTheStep(t *testing.T) {
	var rows [][]float64
	solve(t, "2.5*x^2 + 5*y^2", "gm-eigen rule=optimal", framework.Start{"x": 1, "y": 1}, framework.MaxIter(1), framework.Callback(func(p framework.Progress) {
		rows = append(rows, slices.Concat(figure(p.Figures, "m_smallest"), figure(p.Figures, "M_largest"), figure(p.Figures, "step")))
	}))
	if len(rows) != 2 || !math.IsNaN(rows[0][2]) || !slices.Equal(rows[1], []float64{5, 10, 2.0 / 15}) {
		t.Errorf("got m, M and the step %v", rows)
	}
}

func TestLargeProblemsGiveTheSameBitsOnAnyThreads(t *testing.T) {
	for run, formula := range map[string]string{
		"cgm2": "sum(i=1..n, (2+sin(i))*x[i]^2 - x[i])",
		"ncgm": "sum(i=1..n, exp(x[i]) - (2+sin(i))*x[i])",
	} {
		one, three := solve(t, formula, run, framework.Params{"n": 40_000}, framework.Threads(1)), solve(t, formula, run, framework.Params{"n": 40_000}, framework.Threads(3))
		if one.Status != framework.Optimal || !slices.Equal(one.Point, three.Point) {
			t.Errorf("%s: got %s with f = %v on one thread, and %v on three", run, one.Status, one.F, three.F)
		}
		// The eigenvalues run from 2 to 6, and from 1 to 3.
		m, largest := figure(one.Figures, "m_smallest_estimate"), figure(one.Figures, "M_largest_estimate")
		if len(m) != 1 || !suite.Near(largest[0]/m[0], 3, 0.02) {
			t.Errorf("%s estimated m = %v and M = %v", run, m, largest)
		}
	}
}
