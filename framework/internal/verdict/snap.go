package verdict

import (
	"math"
	"slices"
)

// Nothing is small relative to zero. So components within the tolerance of zero, or of a
// bound, are snapped there, and that point is tested too.

// flatSnap is the tolerance for snapping a degenerate point. Rounding stops a method
// further from a flat minimum than from a strict one.
const flatSnap = 10 * Loose

// snap returns x with the components that are next to zero or to a bound moved
// there, or nil if there are none.
func (e *Examiner) snap(x []float64, tol Tolerance) []float64 {
	var snapped []float64
	size := e.size(x)
	for i, v := range x {
		target, near := v, float64(tol)*size[i]
		switch {
		case e.Lower != nil && math.Abs(v-e.Lower[i]) <= near:
			target = e.Lower[i]
		case e.Lower != nil && math.Abs(e.Upper[i]-v) <= near:
			target = e.Upper[i]
		case math.Abs(v) <= near:
			target = 0
		}
		if target != v {
			if snapped == nil {
				snapped = slices.Clone(x)
			}
			snapped[i] = target
		}
	}
	return snapped
}

// classifySnapped returns the finding for a point by that of its snapped form, or nil if
// that decides nothing.
func (e *Examiner) classifySnapped(found *Finding, snapped, y []float64, tol Tolerance) *Finding {
	if snapped == nil {
		return nil
	}
	there := e.classify(snapped, y, tol)
	if there.Class == Unfinished || there.Class == Undefined {
		return nil
	}
	// If snapping raises f by more than rounding, the small components are real: keep x.
	if found.Feasible && e.m == 0 && there.F-found.F > safety*e.F.Rounding(nil, snapped, nil, 1, nil) {
		if there.Class != Saddle || !(e.F.Value(there.Better) < found.F) {
			return nil
		}
	}
	there.F, there.GradientNorm, there.Violation = found.F, found.GradientNorm, found.Violation
	if there.Class.Solved() && !there.Snapped {
		there.Better, there.Snapped = snapped, true
	}
	return &there
}

// classifyNearZero is classifySnapped for a degenerate point.
func (r reducedModel) classifyNearZero() *Finding {
	snapped := r.snap(r.x, flatSnap)
	if r.GTol > 0 || snapped == nil {
		return nil
	}
	there := r.classifySnapped(new(r.finding()), snapped, r.y, r.tol)
	if there == nil && r.dense == nil {
		_, _ = r.F.Hessian(r.x, 1, r.y) // the model shares the matrix that the other point overwrote
	}
	return there
}
