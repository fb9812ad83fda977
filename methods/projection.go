package methods

import (
	"github.com/optd-go/optd/internal/compute/vec"
)

// Bounds are handled by two-metric projection. A variable that a scaled gradient step would carry
// onto a bound is sent there, and the method chooses the step of the others. Any number of bounds
// can be taken up or let go in one iteration.
//
// D. P. Bertsekas, Projected Newton methods for optimization problems with simple constraints,
// SIAM J. Control Optim. 20 (1982).

// holdAtBounds takes the scaled gradient step in d and sets free. It leaves in d the step to the
// bound for a variable that is held, and zero for one that is free.
func (w *descent) holdAtBounds(b *vec.Block) {
	const past = 1 + 0x1p-50 // so that rounding does not leave x just short of its bound
	x, d, free := b.Of(w.x), b.Of(w.d), b.Of(w.free)
	lower, upper := b.Of(w.task.Lower), b.Of(w.task.Upper)
	for i, g := range b.Of(w.g) {
		switch to := x[i] + d[i]; {
		case g >= 0 && to <= lower[i]:
			d[i], free[i] = past*(lower[i]-x[i]), 0
		case g <= 0 && to >= upper[i]:
			d[i], free[i] = past*(upper[i]-x[i]), 0
		default:
			d[i], free[i] = 0, 1
		}
	}
}

// trimAndSlope drops the parts of d that push a variable against the bound it is on, which only
// steepens the descent, and adds gᵀd to the first sum.
func (w *descent) trimAndSlope(b *vec.Block) {
	d := b.Of(w.d)
	if w.free != nil {
		lower, upper := b.Of(w.task.Lower), b.Of(w.task.Upper)
		for i, x := range b.Of(w.x) {
			if x == lower[i] && d[i] < 0 || x == upper[i] && d[i] > 0 {
				d[i] = 0
			}
		}
	}
	b.Sum[0] += vec.Dot(b.Of(w.g), d)
}
