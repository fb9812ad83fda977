package methods_test

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/suite"
)

// An outcome is what became of a case.
type outcome string

const (
	solved    outcome = "solved"
	unclaimed outcome = "passed but reported as a failure"
	missed    outcome = "missed"
	refused   outcome = "refused as unsuitable"
	wrong     outcome = "wrongly claimed"
)

type exceptions map[outcome][]string

// scores names every case that is not solved with the default settings, and so
// holds the figures of docs/performance.md. The papers' runs and the global suite
// are tested in their own packages.
var scores = []struct {
	suite  string
	method framework.MethodName
	except exceptions
	// Rounding decides these. The vector kernels all round alike, but with the plain
	// Go ones such a case may be solved, unclaimed or missed.
	marginal []string
}{
	{suite: "pitfalls", method: "auto"},
	{suite: "constrained", method: "auto"},
	{suite: "large", method: "auto"},
	{suite: "unconstrained", method: "auto"},
	{suite: "unconstrained", method: "newton", except: exceptions{
		missed: {"osborne_2@10"},
	}},
	{suite: "unconstrained", method: "newton-cg", except: exceptions{
		missed:    {"beale@10", "osborne_2@10"},
		unclaimed: {"powell_badly_scaled@10"},
	}},
	{suite: "unconstrained", method: "lbfgs", except: exceptions{
		missed: {"osborne_1@10", "osborne_2@10"},
	}},
	{suite: "unconstrained", method: "gm-eigen", except: exceptions{
		missed:    {"osborne_1@10", "osborne_2@10"},
		unclaimed: {"powell_badly_scaled@10"},
	}},
	{suite: "unconstrained", method: "cg", except: exceptions{
		missed:    {"meyer", "meyer@10", "osborne_1@10", "osborne_2@10"},
		unclaimed: {"box_3d@10", "denschnd", "palmer1c", "palmer3c"},
	}},
	{suite: "unconstrained", method: "ncgm", except: exceptions{
		missed:    {"meyer@10", "osborne_1@10", "osborne_2@10", "rat43ls"},
		unclaimed: {"biggs_exp6", "biggs_exp6@10", "denschnd", "heart6ls", "meyer", "powell_badly_scaled", "powell_badly_scaled@10"},
	}, marginal: []string{"meyer", "palmer1c"}},
	{suite: "unconstrained", method: "lm", except: exceptions{
		missed:  {"beale@10", "osborne_2@10"},
		refused: {"allinitu", "cliff", "dixmaanl", "djtl", "hairy", "maratosb", "snail"},
	}},
}

func TestSuites(t *testing.T) {
	for _, s := range scores {
		t.Run(s.suite+"/"+string(s.method), func(t *testing.T) {
			t.Parallel()
			listed := map[string]outcome{}
			for o, names := range s.except {
				for _, name := range names {
					listed[name] = o
				}
			}
			for _, c := range suite.Load(t, s.suite, framework.ParseProblem) {
				want := cmp.Or(listed[c.Name], solved)
				delete(listed, c.Name)
				t.Run(c.Name, func(t *testing.T) {
					got, detail := attempt(t, c, s.method)
					excused := kernel.InstructionSet() == "go" && slices.Contains(s.marginal, c.Name) && got != wrong && got != refused
					if got != want && !excused {
						t.Errorf("%s, but the table has it %s: %s", got, want, detail)
					}
				})
			}
			if len(listed) > 0 {
				t.Errorf("the suite has no such cases: %v", listed)
			}
		})
	}
}

func attempt(t *testing.T, c suite.Case[framework.Problem], method framework.MethodName) (_ outcome, detail string) {
	r, err := framework.Solve(t.Context(), c.Problem, method)
	if _, ok := errors.AsType[*framework.UnsuitableError](err); ok {
		return refused, err.Error()
	} else if err != nil {
		t.Fatal(err)
	}
	detail = fmt.Sprintf("%s with f = %.10g after %d iterations", r.Status, r.F, r.Iterations)
	switch passes := c.Passes(r); {
	case passes && (r.Status.Solved() || c.Expect != nil): // an expectation names the right status
		return solved, detail
	case passes:
		return unclaimed, detail
	case r.Status.Solved():
		return wrong, detail
	}
	return missed, detail
}
