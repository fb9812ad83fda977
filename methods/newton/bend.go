package newton

import (
	"math"

	"github.com/optd-go/optd/internal/compute/vec"
)

// A step may be lengthened at first as much as a fourth power calls for, and
// further each time that it pays.
const firstStretch, mostStretch = 3.0, 64.0

// bend sets the step to d plus its third-order correction, and reports whether it
// lengthened d.
func (s *solver) bend() bool {
	copy(s.step, s.d)
	if !s.bends || s.blocked {
		return false
	}
	// ∇³f[d,d] is the rate at which Hd changes along d.
	const h = 1e-4
	a := s.gTrial
	vec.Axpy(s.trial, h, s.d, s.x)
	s.run.Product(a, s.trial, s.d)
	s.hessian.MulVec(s.work, s.d)
	vec.Sub(a, a, s.work)
	vec.Scale(a, 1/h, a)
	s.subproblem.solve(a)

	// For f = |t|^p along d, a is (p-2)/(p-1) times d, and the minimum lies at
	// d/(1 - that share). An exponential has the share 1.
	dd, aa := s.dot(s.d, s.d), s.dot(a, a)
	share := s.dot(a, s.d) / dd
	across := math.Sqrt(max(0, aa/dd-share*share))
	switch {
	case s.shape.interior && s.stretch > 1 && share > 0.6 && share < 1.05 && across < 0.2:
		vec.Scale(s.step, min(1/max(1-share, 0), s.stretch), s.d)
		return true
	case math.Abs(share) < 1.5 && across < 1.5:
		vec.Axpy(s.step, 0.5, a, s.d)
	}
	return false
}
