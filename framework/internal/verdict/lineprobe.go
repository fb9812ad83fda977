package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// Steps along a line are measured in the variables' sizes.
const (
	// A level line is followed to farthestLevel, and a falling one to farthestDescent.
	farthestLevel, farthestDescent = 1e3, 1e12
	// nearSteps is how many Newton steps away the solution itself may lie. At x^p it is p-1.
	nearSteps = 30
	// shortStep is the step within which a descent only locates a flat minimum: at x⁴,
	// rounding hides the fourth root of ε.
	shortStep = 1e-3
	// farStep is the step past which a line that has not risen is open.
	farStep = 0.1
	// representable is the shortest relative step whose direction keeps three digits.
	representable = 1e3 * eps

	// The steps grow by hurried up to telling, since they show little, then by usual. From
	// towardsZero to 1 they may lead back to zero, where a tail begins, and grow by lingering.
	telling, towardsZero      = 1e-4, 0.3
	hurried, usual, lingering = 30, 3, 1.3
)

// A lineProbe samples f along a direction at ever longer steps. The first change that
// rounding cannot explain decides the direction.
type lineProbe struct {
	at reducedModel
	// relax makes each sample settle along the stiff directions, so that the probe
	// follows a curved valley. A sample always returns to the working rows.
	relax bool
	// near is the distance within which the solution itself may lie. A descent
	// that ends there only locates it.
	near      float64
	essential bool // it goes on when the budget is spent
	base      *sample
}

func (r reducedModel) newLineProbe(step []float64) *lineProbe {
	l := &lineProbe{at: r}
	if step != nil {
		l.near = nearSteps * r.reach(step)
	}
	return l
}

// A line is what one direction showed.
type line struct {
	outcome
	descended  bool
	higher     *sample   // the first that is higher than the point, if any is
	along      []float64 // the direction, scaled so that the step 1 is the variables' size
	levelTo    float64   // the last step before that rise
	levelAt    []float64 // if it is level all the way, a point past farStep
	endless    bool      // it is level, and no bound ends it
	overflowed bool      // it was level for as long as the numbers lasted
}

// bothWays scans v and -v, downhill first, from the step first.
func (l *lineProbe) bothWays(v []float64, first float64) (out outcome, descended bool) {
	v = slices.Clone(v)
	if floats.Dot(scaled(make([]float64, len(v)), l.at.scale, l.at.r), v) > 0 {
		floats.Scale(-1, v)
	}
	seen := l.scan(v, first)
	if !seen.descended {
		floats.Scale(-1, v)
		seen = l.scan(v, first)
	}
	return seen.outcome, seen.descended
}

// scan follows v from the step first.
func (l *lineProbe) scan(v []float64, first float64) (seen line) {
	at := l.at
	reach := at.reach(v)
	if !(reach > 0) || !ieee.Finite(reach) || !l.mayProbe() {
		return seen
	}
	at.tally.Directions++
	v = floats.ScaleTo(make([]float64, at.n), 1/reach, v)
	base := l.baseSample()
	best, t := base, max(first, l.near, l.shortestStep(v))
	stretch := at.stretch(v)
	for ; t <= stretch*farthestLevel || best != base && t <= stretch*farthestDescent; t *= stepGrowth(t) {
		s := l.probe(v, t)
		if s == nil && best == base && l.dependentRows() && t < shortStep {
			continue // dependent rows come apart only further out
		}
		if s == nil {
			seen.overflowed = best == base && t <= farthestLevel && at.overflows(v, t) && !at.endsAtBound(v)
			break
		}
		trend := s.trend(best)
		if trend > 0 && best == base && t > farthestLevel {
			break // so far out, only a descent is believed
		}
		if trend > 0 {
			seen.higher, seen.along = s, v
			break
		}
		seen.levelTo = t
		if trend < 0 {
			best = s
		} else if t > stretch*farthestLevel {
			break
		} else if t > farStep && seen.levelAt == nil && !slices.Equal(s.x, at.x) {
			seen.levelAt = s.x
		}
	}
	at.tally.open = at.tally.open || seen.higher == nil || seen.higher.t > farStep
	level := seen.higher == nil && t > farthestLevel
	if !level {
		seen.levelAt = nil
	}
	if best == base || level && best.t <= shortStep {
		seen.endless = level && !at.endsAtBound(v)
		return seen
	}
	seen.outcome, seen.descended = l.descent(best, seen.higher)
	return seen
}

// stretch returns how many times as far as usual a line is followed. Where the variables that
// lead along it started at zero and have hardly left it, their sizes may be only a wander's. The
// line then goes as far as if they were 1.
func (r reducedModel) stretch(v []float64) float64 {
	largest := 0.0
	for i, unit := range r.units() {
		if r.start[i] == 0 && math.Abs(v[i])*r.scale[i] > leadShare*unit {
			largest = max(largest, unit)
		}
	}
	if largest == 0 || largest >= atRest {
		return 1
	}
	return 1 / largest
}

// descent judges the lowest sample of a line.
func (l *lineProbe) descent(best, higher *sample) (out outcome, descended bool) {
	short := l.relax && higher != nil && best.t <= shortStep
	// Within the Tight tolerance of a minimum, f is at most (Tight·weight)² above it.
	if leeway := float64(Tight) * l.at.weight; short && l.base.value-best.value <= leeway*leeway {
		return outcome{}, false
	}
	if short && l.at.GTol == 0 && vec.NormInf(l.at.r) > 0 {
		return outcome{better: best.x}, true // a flat minimum lies just beside the point
	}
	return outcome{class: Saddle, better: best.x}, true
}

// baseSample returns the sample that the others are compared with. Where they settle
// on the valley floor, so must the point, or that alone would pass for a descent.
func (l *lineProbe) baseSample() *sample {
	if l.base != nil {
		return l.base
	}
	at := l.at
	at.rounding()
	l.base = new(sample)
	l.base.value, l.base.noise = l.lagrangian(at.f, at.c)
	l.base.noise += at.ferr
	if l.relax && vec.NormInf(at.r) > 0 {
		if settled := l.probe(make([]float64, at.n), 0); settled != nil && settled.value < l.base.value {
			l.base = settled
		}
	}
	return l.base
}

func stepGrowth(t float64) float64 {
	switch {
	case t < telling:
		return hurried
	case t >= towardsZero && t < 1:
		return lingering
	}
	return usual
}

// shortestStep returns the shortest along v that x can represent well.
func (l *lineProbe) shortestStep(v []float64) float64 {
	shortest := leastUnit
	for i, unit := range l.at.units() {
		shortest = max(shortest, representable*math.Abs(l.at.x[i])/unit*math.Abs(v[i])*l.at.scale[i]/unit)
	}
	return shortest
}
