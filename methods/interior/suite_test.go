package interior_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/suite"
	"github.com/optd-go/optd/methods/interior"
)

type testCase = suite.Case[framework.Problem]

func eachCase(t *testing.T, cases []testCase, check func(*testing.T, testCase)) {
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) { check(t, c) })
	}
}

// fenced is the method, made to fail the test if it evaluates outside the bounds.
type fenced struct {
	interior.Method
	t testing.TB
}

type fencedRun struct {
	framework.Run
	t testing.TB
}

func (m fenced) Minimize(run framework.Run) error { return m.Method.Minimize(fencedRun{run, m.t}) }

func (r fencedRun) check(x []float64) []float64 {
	for j, lower := range r.Task().Lower {
		if !(lower <= x[j] && x[j] <= r.Task().Upper[j]) {
			r.t.Errorf("evaluated at x[%d] = %g, outside its bounds", j, x[j])
		}
	}
	return x
}

func (r fencedRun) Value(x []float64) float64       { return r.Run.Value(r.check(x)) }
func (r fencedRun) Gradient(g, x []float64) float64 { return r.Run.Gradient(g, r.check(x)) }
func (r fencedRun) Constraints(c, x []float64)      { r.Run.Constraints(c, r.check(x)) }

func solve(t testing.TB, p framework.Problem, options ...framework.Option) *framework.Result {
	t.Helper()
	result, err := framework.Solve(t.Context(), p, append(options, framework.Using(fenced{t: t}))...)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// Where a case expects no f, the verdict alone vouches for the answer.
func checkExpected(t *testing.T, c testCase, r *framework.Result, scale float64) {
	t.Helper()
	if !slices.Contains(c.Expect.Status, string(r.Status)) {
		t.Fatalf("status %s after %d iterations, want %v: %s", r.Status, r.Iterations, c.Expect.Status, r.Message)
	}
	if want := c.Expect.F; want != nil && !suite.Near(r.F/scale, *want, 1e-8) {
		t.Errorf("f = %.12g, want %.12g", r.F/scale, *want)
	}
	for name, want := range c.Expect.X {
		if got := r.X[name].Float(); !suite.Near(got, want, 1e-9) {
			t.Errorf("%s = %.12g, want %g", name, got, want)
		}
	}
}

func TestOrdinaryTroubleAtAnyScale(t *testing.T) {
	eachCase(t, suite.Read(t, "testdata/trouble.jsonl", framework.ParseProblem), func(t *testing.T, c testCase) {
		for _, scale := range []float64{1, 1e12, 1e-12} {
			scaled := c.Problem
			for _, f := range []*string{&scaled.Minimize, &scaled.Maximize} {
				if *f != "" {
					*f = fmt.Sprintf("%g*(%s)", scale, *f)
				}
			}
			checkExpected(t, c, solve(t, scaled, framework.MaxIter(2000)), scale)
		}
	})
}

func TestProblemsFromOtherFields(t *testing.T) {
	eachCase(t, suite.Read(t, "testdata/fields.jsonl", framework.ParseProblem), func(t *testing.T, c testCase) {
		checkExpected(t, c, solve(t, c.Problem, framework.MaxIter(200)), 1)
	})
}

func TestHockSchittkowski(t *testing.T) {
	eachCase(t, suite.Load(t, "constrained", framework.ParseProblem), func(t *testing.T, c testCase) {
		if r := solve(t, c.Problem); !c.Passes(r) {
			t.Errorf("%s with f = %.10g and violation %g, want f = %.10g", r.Status, r.F, r.Violation, c.Best)
		}
	})
}
