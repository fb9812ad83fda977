package papers

import (
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/linalg/spectrum"
)

// A hessian is the dense Hessian at a point, with its eigenvalues.
type hessian struct {
	matrix, values []float64
}

// denseHessian returns nil if the Hessian at the iterate is too large or not finite.
func (w *walk) denseHessian() *hessian {
	n := len(w.at.x)
	if limit.Dense.Check(float64(n)) != nil {
		return nil
	}
	sparse, err := w.Hessian(w.at.x)
	if err != nil {
		return nil
	}
	h := &hessian{matrix: make([]float64, n*n)}
	sparse.Dense(h.matrix)
	if h.values = spectrum.Eigenvalues(h.matrix, n); h.values == nil {
		return nil
	}
	return h
}

// watchQuadratic takes the Hessian of a quadratic once for the whole run, so that
// every iterate can have its error bounds.
func (w *walk) watchQuadratic() {
	if !w.task.Structure.Quadratic {
		return
	}
	if w.constant = w.denseHessian(); w.constant == nil {
		return
	}
	if s := spectrum.Summarise(w.constant.values); s.Class == spectrum.PositiveDefinite {
		w.bounds = &s
	}
}

// recordCurvature adds what the Hessian at the last iterate shows, and returns its
// summary, which has no class unless the whole spectrum is known. The Ritz values,
// if there are any, must be those of that Hessian.
func (w *walk) recordCurvature(ritz []float64) spectrum.Summary {
	if w.task.Inner {
		return spectrum.Summary{} // it is the penalised function's, not the user's
	}
	h := w.constant
	if h == nil {
		h = w.denseHessian()
	}
	if h == nil {
		w.recordEstimates(ritz)
		return spectrum.Summary{}
	}
	s := spectrum.Summarise(h.values)
	w.record("eigenvalues", "", framework.Vector(h.values))
	w.record("class", "", framework.Text(string(s.Class)))
	if w.task.Structure.Quadratic {
		w.record("minors", "leading minors", framework.Vector(spectrum.Minors(h.matrix, len(h.values))))
	}
	w.record("m_smallest", "m", framework.Number(s.Smallest))
	w.record("M_largest", "M", framework.Number(s.Largest))
	w.record("condition", "condition M/m", framework.Number(s.Condition()))
	if s.Class == spectrum.PositiveDefinite {
		w.record("rate", "rate (M-m)/(M+m)", framework.Number(s.Rate()))
		w.record("best_step", "best step 2/(M+m)", framework.Number(s.BestStep()))
		w.record("step_limit", "step limit 2/M", framework.Number(s.StepLimit()))
		w.recordErrors(s)
	}
	return s
}

// recordErrors gives the ranges of the error, which are bounds only on a quadratic.
func (w *walk) recordErrors(s spectrum.Summary) {
	kind := "estimates"
	if w.task.Structure.Quadratic {
		kind = "bounds"
	}
	pair := func(least, most float64) framework.Value { return framework.Vector([]float64{least, most}) }
	gradient := w.team.Norm(w.at.g)
	w.record("distance_"+kind, kind+" of |x - x*|", pair(s.Distance(gradient)))
	w.record("excess_"+kind, kind+" of |f - f*|", pair(s.Excess(gradient)))
}

// recordEstimates gives m and M from products. The smallest Ritz value may be far
// above m, so no error bound is made from it.
func (w *walk) recordEstimates(ritz []float64) {
	const steps = 20
	if len(ritz) < steps {
		more := spectrum.Estimate(&w.team, func(dst, v []float64) { w.Product(dst, w.at.x, v) }, len(w.at.x), steps)
		ritz = slices.Sorted(slices.Values(slices.Concat(ritz, more)))
	}
	if ritz != nil {
		s := spectrum.Summarise(ritz)
		w.record("m_smallest_estimate", "estimate of m", framework.Number(s.Smallest))
		w.record("M_largest_estimate", "estimate of M", framework.Number(s.Largest))
	}
}

// recordRitz adds the Ritz values of a run of conjugate gradient steps, and
// returns them.
func (w *walk) recordRitz(t *spectrum.Lanczos) []float64 {
	values, radii := t.Ritz()
	switch {
	case values == nil || w.task.Inner:
	case w.task.Structure.Quadratic:
		w.record("ritz_values", "Ritz values", framework.Vector(values))
		w.record("ritz_radii", "Ritz radii", framework.Vector(radii))
	default:
		w.record("ritz_estimates", "Ritz values (estimates)", framework.Vector(values))
		w.record("ritz_radius_estimates", "Ritz radii (estimates)", framework.Vector(radii))
	}
	return values
}
