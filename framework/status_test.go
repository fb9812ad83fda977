package framework_test

import (
	"strings"
	"testing"

	"github.com/optd-go/optd/framework"
)

// idle reports its start, and returns.
type idle struct{}

func (idle) Info() framework.Info {
	return framework.Info{Name: "idle", Handles: framework.HandlesBounds | framework.HandlesConstraints}
}

func (idle) Minimize(run framework.Run) error {
	start := run.Task().Start
	run.Report(framework.Iterate{X: start, F: run.Value(start)})
	return nil
}

func TestAMethodThatStopsNearASolutionIsToldHowNear(t *testing.T) {
	p, near := minimize("(x-2)^2 + cosh(y-3)"), framework.Start{"x": 2.0002, "y": 3}
	result := solved(t, framework.Stalled, p, near, framework.Using(idle{}))
	if !strings.Contains(result.Message, "about 0.0001 away") || !strings.Contains(result.Message, "--gtol 0.001") {
		t.Error(result.Message)
	}
	solved(t, framework.Optimal, p, near, framework.Using(idle{}), framework.GTol(0.001))
	if far := solved(t, framework.Stalled, p, framework.Using(idle{})); strings.Contains(far.Message, "gtol") {
		t.Error(far.Message)
	}
}

func TestOnlyAConvexOptimumHasAProof(t *testing.T) {
	for _, c := range []struct {
		framework.Problem
		want   framework.Status
		proved bool
	}{
		{framework.Problem{Maximize: "x + y", SubjectTo: []string{"x + y <= 4", "x >= 0", "y >= 0"}}, framework.Optimal, true},
		{minimize("(x+y-2)^2 + (2x+2y-3)^2"), framework.Optimal, true},
		{minimize("cosh(x+y-1)"), framework.Optimal, true},
		{minimize("sum(i=1..2000, (x[i+1]-x[i]-1)^2)"), framework.Optimal, true},
		{minimize(rosenbrock), framework.Optimal, false},
		{minimize("(x*y-1)^2"), framework.Stationary, false},
		{minimize("log(1+exp(x)) - x"), framework.Unbounded, false},
		{minimize("(x+y)^2 + x"), framework.Unbounded, false},
	} {
		result := solved(t, c.want, c.Problem)
		text, _ := result.MarshalJSON()
		if proved := strings.Contains(string(text), `"proof":{"global":true,"by":"convexity"}`); proved != c.proved || proved != (result.Proof != nil) {
			t.Errorf("%s%s: the proof is %+v", c.Minimize, c.Maximize, result.Proof)
		}
	}
}

func TestASearchThatIsCutShortSaysHowFarItWent(t *testing.T) {
	result := solved(t, framework.Stationary, minimize("(sum(i=1..190, x[i]^2) - 190)^2"), framework.Start{"x": 1})
	if !strings.Contains(result.Message, "within its budget, in ") || !strings.Contains(result.Message, "probes along") {
		t.Error(result.Message)
	}
}

// Each line through the start leaves the cone x[i] ≤ x[i+1] at once, and f has no slope or curvature there.
func TestATrialFindsADescentThatNoLineProbeCan(t *testing.T) {
	p := framework.Problem{
		Minimize:  "-sum(i=1..39, r[i]*r[i+1]*(t[i+1]-t[i]))",
		SubjectTo: []string{"t[i] <= t[i+1] for i=1..39", "0 <= t[i] <= 1 for i=1..40", "0 <= r[i] <= 1 for i=1..40"},
	}
	result, err := framework.Solve(t.Context(), p, framework.MethodName("interior"))
	if err != nil || !result.Status.Solved() {
		t.Fatal(result, err)
	}
	wantClose(t, "f", []float64{result.F}, -1)
}

func TestGibbsEnergiesWithTraceAmounts(t *testing.T) {
	for _, floor := range []float64{0, 1e-30, 1e-100, 1e-12} {
		result := solved(t, framework.Optimal, framework.Problem{
			Minimize:  "sum(i=1..7, n[i]*(g[i] + log(n[i]/sum(j=1..7, n[j]))))",
			SubjectTo: []string{"sum(i=1..7, A[k,i]*n[i]) == b[k] for k=1..3", "n[i] >= least for i=1..7"},
			Params: framework.Values{
				"g": vector(2.34, -23.18, -24.08, -47.61, 0, 0, 14.3), "b": vector(2, 3, 14), "least": framework.Number(floor),
				"A": framework.Matrix([][]float64{{1, 0, 1, 1, 0, 0, 2}, {0, 1, 1, 2, 0, 2, 0}, {4, 2, 0, 0, 2, 0, 4}}),
			},
		})
		wantClose(t, "f", []float64{result.F}, -79.5544940986232)
	}
}
