// Package linesearch finds a step that meets the Wolfe conditions, or Hager and Zhang's
// approximate form of them.
//
// Near a minimum φ(α) - φ(0) is lost in rounding long before φ′ is, so the test of sufficient
// decrease gives way to φ′(α) ≤ (2δ-1)·φ′(0), which means the same for a parabola. The bracket
// is theirs too: a lower end that slopes down and is no higher than φ(0) but for rounding. Within
// it, steps come from cubic interpolation while the values can be trusted, and then from secants.
//
// W. W. Hager and H. Zhang, A new conjugate gradient method with guaranteed descent and an
// efficient line search, SIAM J. Optim. 16 (2005), section 4.
package linesearch

import (
	"math"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// A Point is φ and φ′ at a step. Either is NaN outside the function's domain.
type Point struct{ Step, Value, Slope float64 }

// A Line is the function being searched.
type Line interface {
	At(step float64) Point
	// Noise bounds the rounding error of φ(0). It is asked for at most once, and only if needed.
	Noise() float64
}

// Conditions say how near a step must come to the minimum along the line.
type Conditions struct {
	// Flatness is σ: a step is long enough when φ′(α) ≥ σ·φ′(0).
	Flatness float64
	// First, if not zero, accepts the first trial only where |φ′(α)| ≤ First·|φ′(0)|.
	First float64
	// Strong also asks that φ′(α) ≤ σ·|φ′(0)|.
	Strong bool
}

const (
	decrease      = 1e-4 // δ
	maxTrials     = 60
	maxExpansions = 12 // together they lengthen a step up to 1e27-fold
	epsilon       = ieee.Epsilon
)

type search struct {
	Conditions
	line   Line
	origin Point
	noise  float64 // negative until asked for
}

// Search starts from a guess at the step, where origin.Slope is negative. The point returned is
// the last that it evaluated. If none meets the conditions, as at a kink, at the edge of the domain
// or on an endless slope, it settles for the lowest, and fails if that is no lower than the origin.
func Search(line Line, origin Point, guess float64, c Conditions) (Point, bool) {
	s := search{Conditions: c, line: line, origin: origin, noise: -1}
	b := bracket{lo: origin, hi: Point{Step: math.Inf(1)}, width: math.Inf(1)}
	best, last := origin, origin
	for trial, step := 0, guess; trial < maxTrials && step > b.lo.Step && step < b.hi.Step; trial++ {
		last = line.At(step)
		if s.accepts(last, trial) {
			return last, true
		}
		if last.finite() && last.Value < best.Value {
			best = last
		}
		step = b.narrow(last, last.finite() && last.Slope < 0 && s.noHigher(last))
	}
	if best != origin && best != last {
		best = line.At(best.Step)
	}
	return best, best.finite() && best.Value < origin.Value
}

func (p Point) finite() bool { return ieee.Finite(p.Value) && ieee.Finite(p.Slope) }

func (s *search) accepts(p Point, trial int) bool {
	ratio := p.Slope / s.origin.Slope
	switch {
	case !p.finite(), ratio > s.Flatness, s.Strong && -ratio > s.Flatness:
		return false
	case trial == 0 && s.First > 0 && math.Abs(ratio) > s.First:
		return false
	}
	wanted := decrease * p.Step * s.origin.Slope
	if p.Value-s.origin.Value <= wanted {
		return true
	}
	return ratio >= 2*decrease-1 && s.withinNoise(p.Value-s.origin.Value-wanted)
}

func (s *search) noHigher(p Point) bool { return s.withinNoise(p.Value - s.origin.Value) }

func (s *search) withinNoise(rise float64) bool {
	if rise <= 2*epsilon*math.Abs(s.origin.Value) {
		return true
	}
	if s.noise < 0 {
		if s.noise = s.line.Noise(); math.IsInf(s.noise, 0) {
			s.noise = 0
		}
	}
	return rise <= 2*s.noise
}

// A bracket holds a minimum between lo and hi.
type bracket struct {
	lo, hi     Point
	width      float64 // before the last trial
	expansions int
	retreats   int
}

// narrow moves one end to p, and returns the next step to try, or NaN to give up.
func (b *bracket) narrow(p Point, short bool) float64 {
	before := b.lo
	if short {
		b.lo = p
	} else {
		b.hi = p
	}
	if math.IsInf(b.hi.Step, 1) {
		return b.expand(before)
	}
	lo, hi := b.lo.Step, b.hi.Step
	width := hi - lo
	slow := width > 0.66*b.width
	b.width = width
	step := interpolate(b.lo, b.hi)
	switch {
	case !slow && step > lo && step < hi:
		return min(max(step, lo+1e-3*width), hi-1e-3*width)
	case lo == 0:
		// The guess may be out by any factor, so retreat faster each time.
		b.retreats++
		return math.Ldexp(hi, -b.retreats*b.retreats)
	case hi > 16*lo:
		return math.Sqrt(lo) * math.Sqrt(hi)
	}
	return lo + width/2
}

// expand extrapolates the slope to zero, within a limit that grows each time.
func (b *bracket) expand(before Point) float64 {
	if b.expansions++; b.expansions > maxExpansions {
		return math.NaN()
	}
	most := math.Ldexp(b.lo.Step, 1+b.expansions)
	if b.lo.Slope <= before.Slope {
		return most
	}
	step := secant(before, b.lo)
	if b.expansions > 1 {
		step = max(step, 2*b.lo.Step)
	}
	return min(step, 25*most)
}

func secant(a, b Point) float64 { return a.Step + (b.Step-a.Step)*(a.Slope/(a.Slope-b.Slope)) }

// interpolate estimates the minimiser between lo and hi. It returns NaN if hi is not finite.
func interpolate(lo, hi Point) float64 {
	if !hi.finite() {
		return math.NaN()
	}
	width, rise := hi.Step-lo.Step, hi.Value-lo.Value
	// The slopes at the ends, and the mean slope, in units of the first.
	end, mean := hi.Slope/-lo.Slope, rise/width/-lo.Slope
	trusted := math.Abs(rise) > 1e4*epsilon*math.Abs(lo.Value)
	if !trusted || end > 0 && (mean < -1 || mean > end) {
		return secant(lo, hi)
	}
	bend := end - 1 - 3*mean
	root := math.Sqrt(bend*bend + end)
	cubic := 1 - (end+root-bend)/(end+1+2*root)
	// A cubic cuts a step by at most two thirds on a steep wall, so lean on the parabola there.
	if parabola := 0.5 / (1 + mean); mean > 0 && parabola < cubic {
		cubic = max(math.Sqrt(parabola*cubic), cubic/8)
	}
	return lo.Step + width*cubic
}
