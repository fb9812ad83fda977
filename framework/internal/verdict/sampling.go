package verdict

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// Gradient sampling judges a nonsmooth point that no constraint describes, as in the user's own
// code. Zero lies in the convex hull of the gradients around a minimum; if it does not, the
// nearest point of that hull gives a direction to sample next (Burke, Lewis and Overton 2005).

const (
	// samplingLimit is the most variables: the hull takes some n samples, and n³ operations for each.
	samplingLimit = 50
	// The samples lie at radiusShare of the tolerance. Round a zero, whose true scale may be
	// far below the guessed one, they lie at zeroShare of it.
	radiusShare, zeroShare = 1.0 / 3, 1e-6
	// There are the axes and firstRandom other directions, and then at most moreSamples and
	// samplesPerVariable for each variable.
	firstRandom, moreSamples, samplesPerVariable = 4, 20, 10
	// The hull holds zero if it comes within inHull, relative. nearHull serves once the
	// samples have run out and none of them fell.
	inHull, nearHull = 1e-11, 1e-8
	// At outerRadii, a cone has risen a hundredfold and a logarithmic pole under threefold. A cone's
	// gradient is the same there, and a smooth minimum's a hundred times as large.
	outerRadii, leastRise, jumpShare = 100, 3, 0.03
	// A falling direction is followed in steps that grow by stepFactor, up to mostRadii.
	stepFactor, mostRadii = 4, 1e20
)

// A gradientSampler samples f and its gradient all around a point, in units of the tolerance.
type gradientSampler struct {
	*point
	radius []float64
	noise  float64 // in a difference of two values
	bundle [][]float64
	jumps  bool // some gradient is about as large here as further out
}

// newSampler returns nil if the problem is too large, or a row is active.
func (p *point) newSampler() *gradientSampler {
	if p.n > samplingLimit || anyActive(p.rowSide) {
		return nil
	}
	s := &gradientSampler{point: p, radius: make([]float64, p.n), noise: 2 * safety * p.F.Rounding(nil, p.x, nil, 1, nil)}
	if !ieee.Finite(s.noise) {
		s.noise = 0
	}
	for i, unit := range p.units() {
		s.radius[i] = float64(p.tol) * cmp.Or(radiusShare*math.Abs(p.x[i]), zeroShare*unit)
	}
	return s
}

// sampleGradients classifies a point as a nonsmooth one. better is what the smooth stages offered.
func (p *point) sampleGradients(better []float64) outcome {
	if p.sampled == nil {
		p.sampled = new(p.newSampler().classify())
	}
	out := *p.sampled
	if out.class == Unfinished && out.better != nil && better != nil && p.F.Value(better) < p.F.Value(out.better) {
		out.better = better
	}
	return out.orOffer(better)
}

func (s *gradientSampler) classify() outcome {
	if s == nil {
		return outcome{}
	}
	stationary, lower := s.testClarke()
	switch {
	case !stationary:
		return outcome{better: s.followCrease(lower)}
	case !s.jumps:
		return outcome{}
	}
	out := s.classifyByDescent()
	out.kink = out.class.Solved()
	return out
}

// judgeRough classifies a rough point that passed for a KKT point. It is undecided only where
// the gradient is exactly zero and nothing speaks against the point.
func (p *point) judgeRough() (out outcome, decided bool) {
	out = p.sampleGradients(nil)
	if out.class != Unfinished || vec.NormInf(p.r) > 0 {
		return out, true
	}
	s := p.newSampler()
	if s == nil {
		return outcome{}, false
	}
	// Line probes go straight, and would miss a descent along a crease.
	out = s.classifyByDescent()
	return out, !out.class.Solved()
}

// testClarke reports whether f rises all around, with zero in the hull of the gradients.
// If f falls, it returns the lowest point that way.
func (s *gradientSampler) testClarke() (stationary bool, lower []float64) {
	direction, rng := make([]float64, s.n), random()
	fixed, left := 2*s.n+firstRandom, math.Inf(1)
	for k := 0; k < fixed+moreSamples+samplesPerVariable*s.n; k++ {
		switch {
		case k < 2*s.n:
			clear(direction)
			direction[k/2] = float64(1 - 2*(k%2))
		case k < fixed:
			randomise(direction, s.radius, rng)
		default:
			left = s.steepest(direction)
		}
		if left <= inHull {
			return true, nil
		}
		switch trend := s.sample(direction); {
		case trend == falls:
			return false, s.lowestAlong(direction)
		case trend == sinks || s.cancelled():
			return false, nil
		}
	}
	return left <= nearHull, nil
}

// What f does in one direction.
type sampledTrend int

const (
	holdsUp sampledTrend = iota
	falls
	sinks // into a pole at the point, or is undefined
)

func (s *gradientSampler) at(direction []float64, t float64) []float64 {
	x := slices.Clone(s.x)
	for i, d := range direction {
		x[i] += t * d * s.radius[i]
	}
	s.project(x)
	return x
}

// sample adds the gradient in one direction to the bundle, if f holds up there.
func (s *gradientSampler) sample(direction []float64) sampledTrend {
	normalise(direction)
	near, far := s.at(direction, 1), s.at(direction, outerRadii)
	if slices.Equal(near, s.x) {
		return holdsUp // a bound is in the way
	}
	g, gFar := make([]float64, s.n), make([]float64, s.n)
	rise, riseFar := s.F.Gradient(g, near)-s.f, s.F.Gradient(gFar, far)-s.f
	floats.Mul(g, s.radius)
	floats.Mul(gFar, s.radius)
	switch {
	case rise < -s.noise && floats.Dot(g, direction) < 0:
		return falls
	case !vec.Finite(g), !(riseFar >= leastRise*rise-s.noise), rise < -max(vec.NormInf(g), s.noise):
		return sinks
	}
	s.jumps = s.jumps || vec.NormInf(g) > jumpShare*vec.NormInf(gFar)
	s.bundle = append(s.bundle, g)
	return holdsUp
}

func (s *gradientSampler) lowestAlong(direction []float64) (lowest []float64) {
	least := s.f
	for t := 1.0; t < mostRadii; t *= stepFactor {
		x := s.at(direction, t)
		f := s.F.Value(x)
		if !(f < least) || !ieee.Finite(f) {
			break
		}
		least, lowest = f, x
	}
	return lowest
}

// steepest sets direction against the least vector in the hull of the bundle and
// the bounds' normals. It returns that vector's size beside the largest.
func (s *gradientSampler) steepest(direction []float64) float64 {
	largest := 0.0
	for _, g := range s.bundle {
		largest = max(largest, vec.NormInf(g))
	}
	if largest == 0 {
		return 0
	}
	// A last component of one makes the weights of the gradients sum to one.
	var columns [][]float64
	for _, g := range s.bundle {
		columns = append(columns, append(floats.ScaleTo(make([]float64, s.n), 1/largest, g), 1))
	}
	for i, side := range s.side {
		for _, sign := range []float64{-1, 1} {
			if presses(side, sign) {
				normal := make([]float64, s.n+1)
				normal[i] = sign
				columns = append(columns, normal)
			}
		}
	}
	target := make([]float64, s.n+1)
	target[s.n] = 1
	copy(direction, nonNegativeResidual(columns, target))
	return vec.NormInf(direction)
}
