package newton

import (
	"math"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// pressed reports whether a push on variable i would cross the bound that it is on.
func (s *solver) pressed(i int, x, push float64) bool {
	lower, upper := s.task.Lower[i], s.task.Upper[i]
	return x <= lower && push < 0 || x >= upper && push > 0 || lower == upper
}

func (s *solver) holds(i int) bool { return s.held != nil && s.held[i] }

// holdPressed holds the variables that the gradient presses against a bound.
func (s *solver) holdPressed() {
	for i := range s.held {
		s.held[i] = s.pressed(i, s.x[i], -s.g[i])
	}
}

// usable reports whether a gradient is finite, but for where a bound takes it up.
func (s *solver) usable(g, x []float64) bool {
	if vec.Finite(g) {
		return true
	}
	for i, v := range g {
		if !ieee.Finite(v) && (s.held == nil || !s.pressed(i, x[i], -v)) {
			return false
		}
	}
	return true
}

func (s *solver) project(x []float64) {
	if s.held != nil {
		vec.Clamp(x, x, s.task.Lower, s.task.Upper)
	}
}

// propose sets d to a step within the region and the bounds, and returns the
// decrease that the model predicts for it.
func (s *solver) propose() float64 {
	if s.radius == 0 {
		s.radius = s.firstRadius()
	}
	s.shape, s.blocked = s.subproblem.minimise(s.d, s.g, s.radius), false
	if s.held == nil {
		return s.predict(s.d)
	}
	for range 5 {
		if !s.holdOutward() || s.subproblem.prepare(s.hessian, s.scale, s.held) != nil {
			break
		}
		s.shape = s.subproblem.minimise(s.d, s.g, s.radius)
	}
	return s.keepInside()
}

// holdOutward holds the variables that d would take out through their bound.
func (s *solver) holdOutward() bool {
	more := false
	for i, held := range s.held {
		if !held && s.pressed(i, s.x[i], s.d[i]) {
			s.held[i], more = true, true
		}
	}
	return more
}

// keepInside replaces d by the best of its projections, at full length and cut
// back as far as the first bound that it meets.
func (s *solver) keepInside() float64 {
	first := 1.0
	for i, move := range s.d {
		if to := s.x[i] + move; to < s.task.Lower[i] || to > s.task.Upper[i] {
			bound := min(max(to, s.task.Lower[i]), s.task.Upper[i])
			first = min(first, (bound-s.x[i])/move)
		}
	}
	if s.blocked = first < 1; !s.blocked {
		return s.predict(s.d)
	}
	best, bestAt := math.Inf(-1), 0.0
	for t, tries := 1.0, 0; ; t, tries = t/3, tries+1 {
		if tries == 6 || t < first {
			t = first
		}
		if predicted := s.predict(s.projection(s.step, t)); predicted > best {
			best, bestAt = predicted, t
		}
		if t == first {
			break
		}
	}
	s.projection(s.d, bestAt)
	return best
}

// projection sets dst to the move towards x + t·d that the bounds allow. It aims a
// hair beyond a bound, so that the projected trial point lands exactly on it.
func (s *solver) projection(dst []float64, t float64) []float64 {
	const beyond = 1 + 1e-14
	for i, move := range s.d {
		dst[i] = min(max(t*move*beyond, (s.task.Lower[i]-s.x[i])*beyond), (s.task.Upper[i]-s.x[i])*beyond)
	}
	return dst
}

// predict returns the model's decrease for a step.
func (s *solver) predict(step []float64) float64 {
	s.hessian.MulVec(s.work, step)
	change := 0.0
	for i, move := range step {
		if move != 0 {
			if !ieee.Finite(s.work[i]) {
				s.work[i] = 0
			}
			change += move * (s.g[i] + s.work[i]/2)
		}
	}
	return -change
}
