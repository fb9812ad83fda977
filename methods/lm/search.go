package lm

import (
	"math"

	"github.com/optd-go/optd/internal/compute/vec"
)

// search shrinks the region until a step is good enough, and takes it.
func (s *solver) search() bool {
	noise, bounded := 1e-14*s.sum, false // The true bound costs a pass, and is often not needed.
	for try := 0; try < 200 && s.run.Context().Err() == nil; try++ {
		s.sub.solve(s.step, s.model, s.slope, s.radius)
		length, predicted := vec.Norm(s.step), s.model.Decrease(s.step)
		if !s.place(s.trial, s.step) || !(predicted > 0) {
			return false
		}
		sum := s.measure(s.long && try == 0)
		ratio := (s.sum - sum) / predicted
		if !(math.Abs(ratio-1) < 0.25) && (s.sub.lambda == 0 || predicted < 1e-8*s.sum) {
			if !bounded && (predicted > noise || sum > s.sum+noise) {
				noise, bounded = max(noise, s.run.Rounding(nil, s.x)), true
			}
			if predicted <= noise && sum <= s.sum+noise {
				return s.takeBlind(sum, predicted)
			}
		}
		if ratio < 0.75 && s.useGeodesic && s.model == s.gauss {
			sum = s.correct(sum)
			ratio = (s.sum - sum) / predicted
		}
		if ratio >= 1e-4 && s.take(sum, try < 8) {
			s.blind, s.radius = 0, nextRadius(s.radius, length, ratio)
			return true
		}
		s.radius = min(s.radius, length) / 4
	}
	return false
}

// measure returns the sum of squares at the trial point. If the step is likely to
// be taken, that comes from the factorisation that would follow.
func (s *solver) measure(likely bool) float64 {
	if s.factored = likely; !likely {
		return s.stream.SumOfSquares(s.trial)
	}
	s.stream.Factor(s.trialFactor, s.trial)
	return s.trialFactor.SumOfSquares()
}

func nextRadius(radius, length, ratio float64) float64 {
	switch {
	case ratio < 0.25:
		return min(radius, length) / 2
	case ratio > 0.75:
		return max(radius, 2*length)
	}
	return radius
}

// place sets point to where a step leads, and reports whether that is not x. A
// step to a bound ends exactly on it.
func (s *solver) place(point, step []float64) (moved bool) {
	for j, p := range step {
		switch point[j] = s.x[j] + p/s.scale[j]; {
		case s.sub.lower == nil:
		case p <= s.sub.lower[j] || point[j] < s.task.Lower[j]:
			point[j] = s.task.Lower[j]
		case p >= s.sub.upper[j] || point[j] > s.task.Upper[j]:
			point[j] = s.task.Upper[j]
		}
		moved = moved || point[j] != s.x[j]
	}
	return moved
}

// correct moves the trial point by the step a that makes up for the part of r
// that the linear model missed: (JᵀJ + λD²)a = -Jᵀ(r(x+p) - r - Jp). It returns the
// sum of squares at the better of the two points.
func (s *solver) correct(sum float64) float64 {
	a := s.work
	s.stream.Project(a, s.x, s.trial)
	s.gauss.Gradient(s.other, s.step)
	for j := range a {
		a[j] = s.other[j] - a[j]/s.scale[j]
	}
	if s.sub.solveAgain(a); !(vec.Norm(a) <= vec.Norm(s.step)/2) {
		return sum
	}
	vec.Axpy(a, 1, s.step, a)
	s.place(s.other, a)
	if corrected := s.stream.SumOfSquares(s.other); corrected < sum {
		s.trial, s.other, sum = s.other, s.trial, corrected
		s.factored = false
	}
	return sum
}

// takeBlind takes a step whose gain is too small for f to show. The model is
// exact at that range, so it is trusted for as long as its steps shrink.
func (s *solver) takeBlind(sum, predicted float64) bool {
	if s.sub.lambda > 0 || s.blind > 0 && predicted > 0.9*s.stale {
		return false
	}
	s.blind, s.stale = s.blind+1, predicted
	return s.take(sum, false)
}

// take moves to the trial point, unless the Jacobian is undefined there. If wary,
// it also refuses a point at which a variable has suddenly lost its effect, as a
// rate does that jumps to where exp(-k*t) is 0: no step leads back from there.
func (s *solver) take(sum float64, wary bool) bool {
	if !s.factored {
		s.stream.Factor(s.trialFactor, s.trial)
	}
	if !s.trialFactor.Finite() {
		return false
	}
	for j := range s.x {
		if wary && s.trialFactor.ColumnNorm(j) < 1e-3*math.Sqrt(sum/s.sum)*s.factor.ColumnNorm(j) && !s.onBound() {
			return false
		}
	}
	vec.Sub(s.last, s.trial, s.x)
	s.x, s.trial, s.factor, s.trialFactor = s.trial, s.x, s.trialFactor, s.factor
	s.sum, s.fell = sum, s.sum-sum
	return true
}

// onBound reports whether the trial step brings a variable to a bound.
func (s *solver) onBound() bool {
	for j := range s.task.Lower {
		if v := s.trial[j]; v != s.x[j] && (v == s.task.Lower[j] || v == s.task.Upper[j]) {
			return true
		}
	}
	return false
}
