package framework

import (
	"math"

	"github.com/optd-go/optd/framework/internal/verdict"
)

// A schedule decides at which iterates the stopping test is worth its cost. Its
// first part costs a few gradients, and its second may cost a factorisation.
type schedule struct {
	gtol        float64
	constrained bool
	small       bool
	patient     bool // the user set the cap on iterations, so a run may idle until it

	level     float64 // the gradient norm at which the first part may pass
	routine   int     // the iteration at which it is tried in any case
	idle      int     // or, if f has stopped changing, this one
	previousF float64

	misses       int
	wait         int // the iteration before which the second part is not tried again
	missedAt     float64
	previousNorm float64

	lowF, lowNorm, lowViolation float64
	lastLow                     int
}

// patience is how many iterations may pass without a new low in any measure.
const patience = 3000

func newSchedule(t *Task, patient bool) schedule {
	inf := math.Inf(1)
	return schedule{
		gtol: t.GTol, constrained: len(t.RowLower) > 0, small: len(t.Start) <= 1e4, patient: patient,
		level: inf, lowF: inf, lowNorm: inf, lowViolation: inf,
	}
}

// trigger returns the gradient norm up to which this iterate gets the first part.
func (s *schedule) trigger(iteration int, f float64) float64 {
	unchanged := math.Abs(f-s.previousF) <= 1e-14*math.Abs(f)
	s.previousF = f
	switch {
	case s.gtol > 0:
		return s.gtol
	case s.constrained || iteration >= s.routine || unchanged && iteration >= s.idle:
		return math.Inf(1)
	default:
		return s.level
	}
}

// due reports whether the second part should run. A method that converges
// quadratically is allowed the one more step that brings full precision.
func (s *schedule) due(iteration int, g verdict.Screening, quadratic bool) bool {
	leaping := g.GradientNorm < 1e-3*s.previousNorm
	s.previousNorm = g.GradientNorm
	if math.IsNaN(g.Excess) {
		return false
	}
	s.level = g.GradientNorm * min(max(1e2/g.Excess, 1e-6), 1)
	s.routine, s.idle = max(32, 2*iteration), iteration+1+iteration/8
	switch {
	case g.Excess > 1:
		return false
	case s.gtol > 0:
		return true
	case quadratic && s.small && leaping && g.Excess > 1e-5:
		return false
	default:
		return iteration >= s.wait || g.GradientNorm < s.missedAt/10
	}
}

// missed notes that the second part found the point unfinished.
func (s *schedule) missed(iteration int) {
	s.misses++
	s.wait, s.missedAt = iteration+1+s.misses/2, s.previousNorm
}

// stagnant reports whether the iterates have long ceased to get anywhere.
func (s *schedule) stagnant(iteration int, f float64, g verdict.Screening) bool {
	if f < s.lowF || g.GradientNorm < s.lowNorm || g.Violation < s.lowViolation {
		s.lowF, s.lastLow = min(f, s.lowF), iteration
		s.lowNorm, s.lowViolation = min(g.GradientNorm, s.lowNorm), min(g.Violation, s.lowViolation)
	}
	return !s.patient && iteration-s.lastLow > patience
}
