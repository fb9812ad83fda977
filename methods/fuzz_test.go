package methods_test

import (
	"context"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
)

// Whatever parses must be derived and solved without a panic, and a success must be finite.
func FuzzSolve(f *testing.F) {
	for k, formula := range []string{
		"100*(y-x^2)^2 + (1-x)^2", "abs(x-1) + max(x, y, 2) + hypot(x, y)", "if(x < 0 && y > 1, log(-x), sqrt(y)) - 1/x",
		"sum(i=1..4, (x[i]-i)^2 + prod(j=1..i, u[i,j]))", "log(sum(i=0..30, exp(x[i])))^2", "x^y + mod(x, 2) + floor(y) + atan2(x, y)",
	} {
		f.Add(formula, "", byte(k))
		f.Add(formula, []string{"x*y >= 1", "0 <= x[i] <= 1 for i=1..3", "abs(x) + y == 2"}[k%3], byte(k))
	}
	for _, variable := range []string{"VARIABLES", "TERMS", "ENTRIES", "CODE"} {
		f.Setenv("OPTD_MAX_"+variable, "3000")
	}
	names := framework.MethodNames()
	f.Fuzz(func(t *testing.T, formula, constraint string, method byte) {
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		defer cancel()
		tree, err := expr.Parse(formula)
		if err != nil {
			return
		}
		if d, err := autodiff.Derive(ctx, autodiff.System{Objective: tree}); err == nil {
			for _, partial := range d.Gradient {
				_ = partial.Value.LaTeX() + partial.Value.Go(nil)
			}
		}
		p := framework.Problem{Tree: tree, Method: names[int(method)%len(names)]}
		if constraint != "" {
			p.SubjectTo = []string{constraint}
		}
		result, err := framework.Solve(ctx, p, framework.MaxIter(40))
		if _, broke := errors.AsType[*framework.MethodError](err); broke {
			t.Fatal(err)
		}
		if err == nil && result.Status.Solved() && (math.IsNaN(result.F) || math.IsInf(result.F, 0)) {
			t.Fatalf("%s with f = %v", result.Status, result.F)
		}
	})
}
