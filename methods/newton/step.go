package newton

import (
	"math"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// iterate takes one step, and reports false if none lowers f.
func (s *solver) iterate() bool {
	if !s.model() {
		return false
	}
	for tries := 0; tries < 100 && s.run.Context().Err() == nil; tries++ {
		t, ok := s.try()
		if !ok {
			return false
		}
		if t.ratio > enough {
			s.resize(t)
			s.advance(t)
			return true
		}
		if s.hopeful(t) {
			if s.watch(t) {
				return true
			}
			if !s.model() {
				return false
			}
		}
		s.resize(t)
	}
	return false
}

// model sets up the quadratic model at x.
func (s *solver) model() bool {
	var err error
	if s.hessian, err = s.run.Hessian(s.x); err == nil {
		s.holdPressed()
		s.rescale()
		err = s.subproblem.prepare(s.hessian, s.scale, s.held)
	}
	if err != nil && s.run.Context().Err() == nil {
		s.err = framework.Unsuitable("newton cannot factorise this Hessian (" + err.Error() + "); use newton-cg or lbfgs")
	}
	s.noise = -1
	return err == nil
}

// A trial is a step that has been evaluated, at the solver's trial point.
type trial struct {
	f, length float64
	predicted float64 // the model's decrease
	ratio     float64 // the true decrease over that; NaN outside the domain
	stretched bool
}

// enough is the least ratio at which a step is taken.
const enough = 1e-4

// try evaluates the next step. It reports false if there is none.
func (s *solver) try() (trial, bool) {
	t := trial{predicted: s.propose()}
	t.length, t.stretched = s.norm(s.d), s.bend()
	vec.Axpy(s.trial, 1, s.step, s.x)
	if s.project(s.trial); !(t.predicted > 0) || slices.Equal(s.trial, s.x) {
		return t, false
	}
	t.f = s.run.Gradient(s.gTrial, s.trial)
	t.ratio = s.decrease(t.f, t.predicted) / t.predicted
	return t, true
}

func (s *solver) advance(t trial) {
	s.x, s.trial, s.g, s.gTrial, s.f = s.trial, s.x, s.gTrial, s.g, t.f
}

// decrease returns how much f fell at the trial point, or NaN outside its domain.
// Where rounding hides that, the trapezoid rule on the slopes still gives it.
func (s *solver) decrease(f, predicted float64) float64 {
	if !ieee.Finite(f) || !s.usable(s.gTrial, s.trial) {
		return math.NaN()
	}
	fall := s.f - f
	if fall > 0.25*predicted && fall > 1e-14*math.Abs(f) {
		return fall
	}
	if s.noise < 0 && (math.Abs(fall) < 1e-4*math.Abs(f) || fall <= 0 && s.shape.interior) {
		s.noise = 4 * s.run.Rounding(nil, s.x)
	}
	if math.Abs(fall) > s.noise {
		return fall
	}
	slopes := 0.0
	for i, x := range s.x {
		if move := s.trial[i] - x; move != 0 {
			slopes += (s.g[i] + s.gTrial[i]) * move
		}
	}
	if math.Abs(slopes) > 10*s.noise {
		return fall // the slopes promise a change that f would show
	}
	return -slopes / 2
}
