package plot

import (
	"io"
	"math"
	"testing"
)

func TestAFitKeepsItsDataInView(t *testing.T) {
	pole := func(xs []float64) (ys, margins []float64, err error) {
		for _, x := range xs {
			ys, margins = append(ys, 1/(x-2.5)), append(margins, math.NaN())
		}
		return ys, margins, nil
	}
	for name, c := range map[string]struct {
		x    []float64
		want scale
	}{"even": {[]float64{1, 2, 3, 4}, linear}, "dilutions": {[]float64{0.01, 0.1, 1, 10}, decades}} {
		picture, err := Fit{X: c.x, Observed: []float64{0, -2, 2, 1}, Fitted: []float64{0, -1, 1, 1}, Sigma: []float64{1, 1, 1, 1}, Curve: pole}.Picture()
		if err != nil {
			t.Fatal(err)
		}
		upper, lower := picture.rows[0].panels[0], picture.rows[1].panels[0]
		if upper.y.lo > -2 || upper.y.hi < 2 || upper.y.width() > 8 || upper.xScale != c.want || lower.x != upper.x {
			t.Errorf("%s: the axes are %v (scale %v) and %v, and %v below", name, upper.x, upper.xScale, upper.y, lower.x)
		}
		if err := picture.Encode(io.Discard, "svg"); err != nil {
			t.Error(err)
		}
	}
}
