package callback

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The audit's steps, as shares of each variable's size.
var auditSteps = []float64{1e-5, -1e-5, 1e-6, -1e-6, 1e-7, -1e-7}

// auditDirection is a fixed random direction in the variables that are clear of
// their bounds.
func (r Region) auditDirection(x []float64) []float64 {
	v := randomDirection(x, r.Start)
	for i := range v {
		if reach := auditSteps[0] * math.Abs(v[i]); r.Lower != nil && (x[i]-reach < r.Lower[i] || x[i]+reach > r.Upper[i]) {
			v[i] = 0
		}
	}
	return v
}

// An Objective is what an audit evaluates.
type Objective interface {
	Value(x []float64) float64
	Gradient(g, x []float64) float64
}

// Audit returns the slope at x along a test direction, by the gradient and by differences.
// The gradient is wrong only if every step, on either side, misses it by much the same
// amount, which curvature, noise and kinks do not cause.
func Audit(o Objective, x []float64, in Region) (claimed, measured float64, wrong bool) {
	v, work := in.auditDirection(x), make([]float64, len(x))
	f, size := o.Gradient(work, x), 0.0
	for i, g := range work {
		claimed += g * v[i]
		size += math.Abs(g * v[i])
	}
	var misses []float64
	for _, h := range auditSteps {
		value := o.Value(floats.AddScaledTo(work, x, h, v))
		if value == f { // the step is lost in rounding, and shows nothing
			return claimed, 0, false
		}
		measured = (value - f) / h
		misses = append(misses, measured-claimed)
	}
	miss := math.Abs(measured - claimed)
	return claimed, measured, miss > 1e-3*size && slices.Max(misses)-slices.Min(misses) < 0.2*miss
}
