package methods

import (
	"cmp"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/compute/vec"
)

// A damping is the term λ·M that newton-cg adds to a Hessian it cannot trust. Among many variables
// some always have almost no curvature, and a line search alone would shorten the step of all the
// others for their sake. M is diagonal, and gives each element of a named vector the mean of that
// vector's curvatures, so it does not depend on units.
type damping struct {
	*descent
	lambda float64
	metric []float64 // M; nil until it is first needed
}

// measure sets M from the Hessian's diagonal.
func (d *damping) measure(diagonal []float64) {
	for _, v := range d.task.Variables {
		from, to := v.Offset, v.Offset+v.Count
		part := d.metric[from:to]
		kernel.Apply(kernel.Abs, part, diagonal[from:to])
		mean := kernel.Reduce(kernel.Sum, part, nil) / float64(v.Count)
		if !(mean > 0) || !ieee.Finite(mean) {
			mean = vec.NormInf(d.g[from:to]) / cmp.Or(vec.NormInf(d.x[from:to]), 1)
		}
		vec.Fill(part, mean)
	}
}

// weight returns vᵀM·v.
func (d *damping) weight(v []float64) float64 {
	if d.lambda == 0 {
		if d.metric == nil {
			d.metric = d.vector()
		}
		d.run.Diagonal(d.metric, d.x)
		d.measure(d.metric)
	}
	return d.team.Sweep(d.n, 1, func(b *vec.Block) {
		vec.Mul(b.Scratch(), b.Of(d.metric), b.Of(v))
		b.Sum[0] += vec.Dot(b.Scratch(), b.Of(v))
	}).Sum[0]
}

// stiffen raises λ so that the curvature along v grows by the given amount, and reports whether
// that was possible.
func (d *damping) stiffen(v []float64, by float64) bool {
	more := by / d.weight(v)
	if !(more > 0) || !ieee.Finite(more) {
		return false
	}
	d.lambda += max(more, d.lambda)
	return true
}

// adapt learns from the step that the search took along d, whose curvature in the damped model
// was -slope. A step cut short calls for the damping that would have made it so.
func (d *damping) adapt(slope float64) {
	const cut = 0.25
	switch step := d.accepted.Step; {
	case step < cut:
		d.stiffen(d.d, -slope*(cut/step-1))
	case d.lambda > 0 && d.lambda*d.weight(d.d) < -0.02*slope:
		d.lambda = 0
	case step > 0.9:
		d.lambda /= 4 * min(step, 10)
	}
}
