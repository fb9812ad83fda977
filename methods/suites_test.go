package methods_test

import (
	"testing"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/suite"
)

func TestSuites(t *testing.T) {
	for _, s := range []struct {
		suite  string
		method framework.MethodName
		passes int
	}{
		{"pitfalls", "auto", 14},
		{"unconstrained", "auto", 93},
		{"unconstrained", "newton", 92},
		{"constrained", "auto", 73},
	} {
		t.Run(s.suite+"/"+string(s.method), func(t *testing.T) {
			t.Parallel()
			passes := 0
			for _, c := range suite.Load(t, s.suite, framework.ParseProblem) {
				result, err := framework.Solve(t.Context(), c.Problem, s.method)
				if err != nil {
					t.Fatalf("%s: %v", c.Name, err)
				}
				if c.Passes(result) {
					passes++
				} else if t.Logf("%s: %s with f = %.10g", c.Name, result.Status, result.F); result.Status.Solved() {
					t.Errorf("%s is wrongly claimed", c.Name)
				}
			}
			if passes < s.passes {
				t.Errorf("%d pass, want %d", passes, s.passes)
			}
		})
	}
}
