package trace

import (
	"encoding/csv"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/optd-go/optd/framework"
)

const counts = "f_evaluations,gradient_evaluations,hessian_evaluations,hessian_vector_evaluations"

func compile(t *testing.T, formula string, options ...framework.Option) *framework.Model {
	model, err := framework.Compile(t.Context(), framework.Problem{Minimize: formula}, options...)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func TestColumnsStayDistinctAndTextStaysText(t *testing.T) {
	var out strings.Builder
	w := NewWriter(&out, compile(t, "f^2 + step^2 + u[1,2]^2", framework.SubjectTo{"f >= 0"}))
	w.Add(framework.Progress{Method: "-m", F: -1.5, GradientNorm: math.NaN(), Point: []float64{1, 2, 3}, Figures: []framework.Figure{
		{Key: "step", Value: framework.Vector([]float64{0.5, math.Inf(1)})}, {Key: "step", Value: framework.Number(7)},
	}})
	w.Add(framework.Progress{Iteration: 1, Method: "m", Violation: 4, Point: []float64{1e-9, 0, 0}, Evaluations: framework.Evaluations{F: 2}, Figures: []framework.Figure{
		{Key: "=cmd()", Value: framework.Text("@a,\"b\"")},
	}})
	warnings, err := w.Close()
	want := `iteration,method,f,gradient_norm,violation,` + counts + `,x.f,step,"u[1,2]",step[1],step[2],figures.step,'=cmd()
0,'-m,-1.5,,0,0,0,0,0,1,2,3,0.5,,7,
1,m,0,0,4,2,0,0,0,1e-09,0,0,,,,"'@a,""b"""
`
	if out.String() != want || warnings != nil || err != nil {
		t.Errorf("got %v, %v and\n%swant\n%s", warnings, err, &out, want)
	}
}

func TestALargePointIsLeftOut(t *testing.T) {
	var out strings.Builder
	w := NewWriter(&out, compile(t, "sum(i=1..101, x[i]^2)"))
	w.Add(framework.Progress{Method: "m", Point: make([]float64, 101), Figures: []framework.Figure{{Key: "d", Value: framework.Vector(make([]float64, 101))}}})
	if _, err := w.Close(); err != nil || out.String() != "iteration,method,f,gradient_norm,"+counts+"\n0,m,0,0,0,0,0,0\n" {
		t.Errorf("got %v and\n%s", err, &out)
	}
}

func TestALongTraceIsWrittenAsItGoes(t *testing.T) {
	var out strings.Builder
	w := NewWriter(&out, compile(t, "x^2"))
	const rows = 1000
	p := framework.Progress{Method: strings.Repeat("m", 10_000), Point: []float64{1}}
	for p.Iteration = range rows {
		w.Add(p)
	}
	if w.held != nil || out.Len() < mostHeld {
		t.Errorf("%d rows are held, and %d bytes written", len(w.held), out.Len())
	}
	p.Figures = []framework.Figure{{Key: "late"}}
	w.Add(p)
	warnings, _ := w.Close()
	records, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
	if err != nil || len(records) != rows+2 || !slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, `"late"`) }) {
		t.Errorf("got %d records, %v and the warnings %q", len(records), err, warnings)
	}
}

type fullDisk struct{}

var errFull = errors.New("full")

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestAFailureToWriteIsReported(t *testing.T) {
	if _, err := NewWriter(fullDisk{}, compile(t, "x^2")).Close(); !errors.Is(err, errFull) {
		t.Errorf("got %v", err)
	}
}
