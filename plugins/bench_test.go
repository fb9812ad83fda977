package plugins

import (
	"fmt"
	"testing"

	"github.com/optd-go/optd/framework"
)

// BenchmarkSolve runs lbfgs in this process and as a plugin, which takes the same steps.
func BenchmarkSolve(b *testing.B) {
	plugin := open(b, "served_lbfgs")
	for _, n := range []float64{2, 1e5} {
		problem := framework.Problem{Minimize: "sum(i=1..n/2, 100*(x[2*i] - x[2*i-1]^2)^2 + (1 - x[2*i-1])^2)"}
		model, err := framework.Compile(b.Context(), problem, framework.Params{"n": n})
		if err != nil {
			b.Fatal(err)
		}
		for k, method := range []framework.Option{framework.MethodName("lbfgs"), framework.Using(plugin)} {
			b.Run(fmt.Sprint("n=", n, "/", []string{"built-in", "plugin"}[k]), func(b *testing.B) {
				for b.Loop() {
					if r, err := model.Solve(b.Context(), method); err != nil || r.Status != framework.Optimal {
						b.Fatal(r, err)
					}
				}
			})
		}
	}
}
