package methods_test

import (
	"testing"
	"time"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/suite"
	"github.com/optd-go/optd/methods"
)

// A timedMethod adds up the time that is the method's own: within Minimize, but not in
// Report or Examine.
type timedMethod struct {
	framework.Method
	own *time.Duration
}

func (m timedMethod) Minimize(run framework.Run) error {
	defer func(began time.Time) { *m.own += time.Since(began) }(time.Now())
	return m.Method.Minimize(timedRun{run, m.own})
}

type timedRun struct {
	framework.Run
	own *time.Duration
}

func (r timedRun) discount(began time.Time) { *r.own -= time.Since(began) }

func (r timedRun) Report(it framework.Iterate) framework.Signal {
	defer r.discount(time.Now())
	return r.Run.Report(it)
}

func (r timedRun) Examine() framework.Verdict {
	defer r.discount(time.Now())
	return r.Run.Examine()
}

// BenchmarkVerdictShare gives the share of each solve that is not the method's own. That is the
// verdict, with the stopping test at every iterate and the rest of the run's bookkeeping.
func BenchmarkVerdictShare(b *testing.B) {
	for _, c := range suite.Load(b, "structured", framework.ParseProblem) {
		b.Run(c.Name, func(b *testing.B) {
			var own, whole time.Duration
			var result *framework.Result
			for b.Loop() {
				model, err := framework.Compile(b.Context(), c.Problem, framework.Using(timedMethod{methods.Auto{}, &own}))
				if err != nil {
					b.Fatal(err)
				}
				began := time.Now()
				if result, err = model.Solve(b.Context(), framework.Threads(1), framework.Timeout(20*time.Second)); err != nil {
					b.Fatal(err)
				}
				whole += time.Since(began)
			}
			b.ReportMetric(100*(1-own.Seconds()/whole.Seconds()), "%verdict")
			b.ReportMetric(float64(result.Iterations), "iterations-"+string(result.Status))
		})
	}
}
