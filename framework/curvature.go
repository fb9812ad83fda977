package framework

import (
	"math"

	"github.com/optd-go/optd/internal/linalg/spectrum"
	"github.com/optd-go/optd/internal/text/jsonout"
)

// Curvature describes the Hessian of the minimised function at the point. With
// active constraints it is the Lagrangian's Hessian on their tangent space.
type Curvature struct {
	Min, Max float64
	// By says what Min and Max are: "eigenvalues" themselves, "bounds" that
	// enclose them, or "estimates". For a Function without second derivatives it
	// is "differences".
	By string
	// Eigenvalues is the whole spectrum, rising, where the problem is small.
	Eigenvalues []float64
	// Minors are the leading principal minors, where Eigenvalues are those of a
	// quadratic's own matrix. All are positive exactly when it is positive definite.
	Minors []float64
}

func (c *Curvature) summary() spectrum.Summary {
	if len(c.Eigenvalues) == 0 {
		return spectrum.Summary{Smallest: math.NaN(), Largest: math.NaN()}
	}
	return spectrum.Summarise(c.Eigenvalues)
}

// Class returns "positive definite", "negative definite", "indefinite", "positive
// semidefinite", "negative semidefinite" or "zero", and "" without Eigenvalues. An
// eigenvalue up to 1e-12 of the largest counts as zero. Unlike a [Status], the
// class depends on the variables' units.
func (c *Curvature) Class() string { return string(c.summary().Class) }

// Magnitudes returns m and M, the extremes of the eigenvalues' absolute values.
// They are NaN without Eigenvalues.
func (c *Curvature) Magnitudes() (smallest, largest float64) {
	s := c.summary()
	return s.Smallest, s.Largest
}

// Condition returns M/m. It is infinite if an eigenvalue counts as zero, and NaN
// without Eigenvalues.
func (c *Curvature) Condition() float64 { return c.summary().Condition() }

// GradientSteps describes the gradient method near the point, and is ok only for a
// positive definite Hessian. The best constant step, 2/(M+m), multiplies the error
// by the rate (M-m)/(M+m), and a step of limit = 2/M or more is unstable.
func (c *Curvature) GradientSteps() (rate, best, limit float64, ok bool) {
	s := c.summary()
	return s.Rate(), s.BestStep(), s.StepLimit(), s.Class == spectrum.PositiveDefinite
}

// MarshalJSON writes the fields, and what the methods derive from them.
func (c *Curvature) MarshalJSON() ([]byte, error) { return jsonout.Marshal(c.writeMembers) }

func (c *Curvature) writeMembers(w *jsonout.Writer) {
	w.Key("min").Number(c.Min)
	w.Key("max").Number(c.Max)
	w.Key("by").String(c.By)
	if s := c.summary(); s.Class != "" {
		w.Key("eigenvalues").Numbers(c.Eigenvalues)
		w.Key("class").String(string(s.Class))
		w.Key("m_smallest").Number(s.Smallest)
		w.Key("M_largest").Number(s.Largest)
		w.Key("condition").Number(s.Condition())
	}
	if rate, best, limit, ok := c.GradientSteps(); ok {
		w.Key("rate").Number(rate)
		w.Key("best_step").Number(best)
		w.Key("step_limit").Number(limit)
	}
	if c.Minors != nil {
		w.Key("minors").Numbers(c.Minors)
	}
}

// minors returns the leading minors of a quadratic whose whole spectrum is known.
func (r *run) minors(eigenvalues []float64) []float64 {
	n := len(r.last.x)
	if !r.task.Structure.Quadratic || len(eigenvalues) != n || len(r.task.RowLower) > 0 && !r.task.Structure.LinearRows {
		return nil
	}
	h, err := r.Hessian(r.last.x)
	if err != nil {
		return nil
	}
	matrix := make([]float64, n*n)
	h.Dense(matrix)
	return spectrum.Minors(matrix, n)
}
