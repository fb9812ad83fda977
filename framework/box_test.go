package framework_test

import (
	"errors"
	"math"
	"testing"

	"github.com/optd-go/optd/framework"
)

func TestBoundsThatCrossByRoundingFixTheVariable(t *testing.T) {
	type (
		subjectTo = framework.SubjectTo
		bounds    = framework.Bounds
	)
	above, none := math.Nextafter(0.3, 1), math.NaN()
	for _, c := range []struct {
		constraints subjectTo
		bounds      bounds
		fixed       float64
	}{
		{subjectTo{"x[1] >= 0.1 + 0.2", "x[1] <= 0.3"}, nil, 0.3},
		{subjectTo{"0.1*i <= x[i-2] <= i/10 for i=3..4"}, nil, 0.3},
		{subjectTo{"x[1] <= 0.1", "x[1] >= 1000.1 - 1000"}, nil, 0.1},
		{subjectTo{"(x[1] + 0.3)/2 >= (0.1 + 0.2)/2"}, bounds{"x": {Lower: -1, Upper: 0}}, 0},
		{nil, bounds{"x": {Lower: above, Upper: 0.3}}, 0.3},
		{nil, bounds{"x": {Lower: 0, Upper: 0.3}, "x[1]": {Lower: above, Upper: 1}}, 0.3},
		{nil, bounds{"x": {Lower: 0.3 + 1e-14, Upper: 0.3}}, none},
		{subjectTo{"x[1] >= 1e-30", "x[1] <= 0", "x[1] <= 1e20"}, nil, none},
		{subjectTo{"x[1] >= 1000.1 - 1000", "x[1] <= 0.1 - 1e-9"}, nil, none},
	} {
		model, err := framework.Compile(t.Context(), framework.Problem{Minimize: "x[1]^2 + x[2]^2", SubjectTo: c.constraints, Bounds: c.bounds})
		if math.IsNaN(c.fixed) {
			if !errors.Is(err, framework.ErrCrossedBounds) {
				t.Errorf("%v does not cross: %v", c, err)
			}
		} else if err != nil {
			t.Errorf("%v: %v", c, err)
		} else if task := model.Task(); task.Lower[0] != task.Upper[0] || math.Abs(task.Lower[0]-c.fixed) > 1e-16 {
			t.Errorf("%v gives the bounds %v and %v", c, task.Lower[0], task.Upper[0])
		}
	}
}
