package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

const (
	// Distances from a kink, as shares of the variables' sizes: a descent begins at
	// the first, and has come back within the second or left beyond the third.
	beginsAt, backWithin, goneBeyond = 1e-4, 2e-6, 3e-3
	// descents begin in opposite pairs of directions.
	descents = 4
	// The kink itself may be kinkRadii away from the point, and so much lower.
	kinkRadii = 3
	// Across a crease the gradient changes by creaseShare as much over backWithin as over beginsAt.
	// Where f is smooth, the share is their ratio, 0.02.
	creaseShare = 0.3
	// alongCrease is how far a crease is followed, in the variables' sizes.
	alongCrease = 10

	// BFGS takes at most firstSteps, and stepsPerVariable for each: on a kink it converges linearly.
	firstSteps, stepsPerVariable = 100, 40
	// The weak Wolfe conditions (N&W, equation 3.6), with the constants of Lewis and Overton.
	armijo, wolfe = 1e-4, 0.5
	// The search ends with a bracket within bracketShare of its end, or after mostTrials.
	bracketShare, mostTrials = 0.3, 80
)

// classifyByDescent judges a kink that is Clarke stationary, as a saddle along the floor of
// a crease is too. At a strict minimum, descent leads back from all sides.
func (s *gradientSampler) classifyByDescent() outcome {
	leeway, nearest := s.noise, 0.0
	for _, g := range s.bundle {
		leeway = max(leeway, s.noise+kinkRadii*floats.Norm(g, 1))
	}
	for i, unit := range s.units() {
		nearest = min(max(nearest, outerRadii*s.radius[i]/unit), backWithin)
	}
	class, rng, z := Optimal, random(), make([]float64, s.n)
	for k := range descents {
		floats.Scale(-1, z)
		if k%2 == 0 {
			normalise(randomise(z, s.radius, rng))
		}
		end := s.descendFrom(floats.ScaleTo(make([]float64, s.n), beginsAt, z), nearest, goneBeyond)
		distance, x := vec.NormInf(end), s.displaced(end)
		switch f := s.F.Value(x); {
		case math.IsNaN(f) && ieee.Finite(distance):
			return outcome{} // this is no kink, but the edge of the domain
		case distance > nearest && f < s.f-leeway:
			return outcome{class: Saddle, better: x}
		case distance > goneBeyond && f <= s.f+s.noise:
			return outcome{better: x}
		case distance <= backWithin || class == Plateau:
		case s.underflowed(s.x) || f <= s.f+s.noise && s.underflowed(x):
			class = Plateau
		default:
			class = Stationary
		}
	}
	return outcome{class: class}
}

// followCrease returns a point further down the crease on which a method has stuck, unless
// there is none or lower, which may be nil, is better.
func (s *gradientSampler) followCrease(lower []float64) []float64 {
	if !s.onCrease() {
		return lower
	}
	x, least := s.displaced(s.descendFrom(make([]float64, s.n), 0, alongCrease)), s.f+s.noise
	if lower != nil {
		least = min(least, s.F.Value(lower))
	}
	if !slices.Equal(x, s.x) && s.F.Value(x) <= least {
		return x
	}
	return lower
}

// onCrease reports whether the gradient changes about as much across a short step
// through the point as across a long one.
func (s *gradientSampler) onCrease() bool {
	direction := randomise(make([]float64, s.n), s.radius, random())
	ahead, behind, z := make([]float64, s.n), make([]float64, s.n), make([]float64, s.n)
	change := func(length float64) float64 {
		s.slopeAt(ahead, floats.ScaleTo(z, length, direction))
		s.slopeAt(behind, floats.ScaleTo(z, -length, direction))
		return floats.Distance(ahead, behind, math.Inf(1))
	}
	return change(backWithin) > creaseShare*change(beginsAt)
}

func (s *gradientSampler) displaced(z []float64) []float64 {
	x := slices.Clone(s.x)
	for i, unit := range s.units() {
		x[i] += z[i] * unit
	}
	s.project(x)
	return x
}

// slopeAt returns f, and sets g to its gradient by z, which is level beyond a bound.
func (s *gradientSampler) slopeAt(g, z []float64) float64 {
	x := s.displaced(z)
	f := s.F.Gradient(g, x)
	for i, unit := range s.units() {
		g[i] *= unit
		if x[i] != s.x[i]+z[i]*unit {
			g[i] = 0
		}
	}
	return f
}

// descendFrom runs BFGS, which follows a crease however it curves
// (Lewis and Overton 2013), until z is outside the given distances. It returns where it ends.
func (s *gradientSampler) descendFrom(z []float64, nearest, farthest float64) []float64 {
	n := s.n
	g, next, step, change := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	f := s.slopeAt(g, z)
	inverse := mat.NewSymDense(n, nil)
	// The first steps are too long, since BFGS learns to shorten them sooner than to lengthen.
	scale := 1 / vec.Norm(g)
	for i := range n {
		inverse.SetSym(i, i, scale)
	}
	gVec, stepVec, changeVec, image := mat.NewVecDense(n, g), mat.NewVecDense(n, step), mat.NewVecDense(n, change), mat.NewVecDense(n, nil)
	for k := 0; k < firstSteps+stepsPerVariable*n && !s.cancelled(); k++ {
		stepVec.MulVec(inverse, gVec)
		floats.Scale(-1, step)
		slope := vec.Dot(g, step)
		if !(slope < 0) {
			break
		}
		var t float64
		t, f = s.search(next, z, step, f, slope, 2*farthest/vec.NormInf(step))
		floats.Scale(t, step)
		floats.Add(z, step)
		if distance := vec.NormInf(z); distance < nearest || distance > farthest {
			break
		}
		vec.Sub(change, next, g)
		copy(g, next)
		if sy := vec.Dot(step, change); sy > 0 {
			image.MulVec(inverse, changeVec)
			inverse.RankTwo(inverse, -1/sy, stepVec, image)
			inverse.SymRankOne(inverse, (1+mat.Dot(changeVec, image)/sy)/sy, stepVec)
		}
	}
	return z
}

// search returns a multiple of step with f there, and sets g to the gradient. It
// takes any that meets the weak Wolfe conditions. Where a constant in f hides the
// fall, it goes by slopes alone, to just past where f stops falling.
func (s *gradientSampler) search(g, z, step []float64, from, slope, longest float64) (t, f float64) {
	trial := make([]float64, s.n)
	low, high := 0.0, math.Inf(1)
	t = min(1, longest)
	for range mostTrials {
		f = s.slopeAt(g, floats.AddScaledTo(trial, z, t, step))
		there := vec.Dot(g, step)
		switch {
		case f < from+armijo*t*slope-s.noise && there >= wolfe*slope:
			return t, f
		case there < 0 && f <= from+s.noise:
			low = t
		default:
			high = t
		}
		if t == high && high-low <= bracketShare*high || low == longest {
			break
		}
		t = (low + high) / 2
		if math.IsInf(high, 1) {
			t = min(stepFactor*low, longest)
		} else if high-low <= bracketShare*high {
			t = high
		}
	}
	return t, f
}
