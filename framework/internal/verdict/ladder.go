package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// A ladder probes f along a direction at ever longer steps. The first change that
// rounding cannot explain decides the direction. Steps are measured in units of
// the variables' sizes.
type ladder struct {
	chart
	// relax makes each probe settle along the stiff directions, so that the ladder
	// follows a curved valley. A probe always returns to the face's rows.
	relax bool
	// near is the distance within which the solution itself may lie. A descent
	// that ends there only locates it.
	near float64
	base *rung
	// level counts the directions along which nothing changed at all.
	level int
	// oneSided is set if f rose in the opposite direction to one of those.
	oneSided bool
	// overflowed says that the last climb was level for as long as the numbers lasted.
	overflowed bool
	// concave lists the axes whose curvature is negative at or beside the point.
	concave []int
}

// A rung is one probe.
type rung struct {
	x          []float64
	t          float64
	value      float64   // of the Lagrangian
	noise      float64   // in value
	gradient   []float64 // of the Lagrangian, scaled
	slope      float64   // along the direction
	slopeNoise float64
	sag        float64 // about how much lower the valley floor still is
	unsettled  bool    // it left the valley floor, so only its value counts
}

const (
	farthestLevel   = 1e3
	farthestDescent = 1e12
)

func (c chart) newLadder(step []float64) *ladder {
	c.rounding()
	l := &ladder{chart: c}
	if step != nil {
		l.near = 30 * c.reach(step)
	}
	return l
}

// reach returns the length of a scaled vector in units of the variables' sizes.
func (c chart) reach(v []float64) float64 {
	reach := 0.0
	for i, unit := range c.units() {
		reach = max(reach, math.Abs(v[i])*c.scale[i]/unit)
	}
	return reach
}

// bothWays probes v and -v from the step first, and records a descent.
func (l *ladder) bothWays(found *Finding, v []float64, first float64) bool {
	downhill := slices.Clone(v)
	if floats.Dot(scaled(make([]float64, l.n), l.scale, l.r), v) > 0 {
		floats.Scale(-1, downhill)
	}
	for range 2 {
		if _, descended := l.climb(found, downhill, first); descended {
			return true
		}
		floats.Scale(-1, downhill)
	}
	return false
}

// climb follows v. It records a descent in found, or returns the first rung that
// is higher than the point, if any is.
func (l *ladder) climb(found *Finding, v []float64, first float64) (higher *rung, descended bool) {
	reach := l.reach(v)
	if !(reach > 0) || !ieee.Finite(reach) {
		return nil, false
	}
	v = floats.ScaleTo(make([]float64, l.n), 1/reach, v)
	base := l.footing()
	l.overflowed = false
	best, t := base, max(first, l.near, l.lastBits(v))
	for ; t <= farthestLevel || best != base && t <= farthestDescent; t *= stride(t) {
		r := l.probe(v, t)
		if r == nil && best == base && l.degenerate() && t < 1e-3 {
			continue // dependent rows come apart only further out
		}
		if r == nil {
			l.overflowed = best == base && l.overflows(v, t) && !l.endsAtBound(v)
			break
		}
		if trend := r.trend(best); trend < 0 {
			best = r
		} else if trend > 0 {
			higher = r
			break
		} else if t > farthestLevel {
			break
		}
	}
	l.open = l.open || higher == nil || higher.t > 0.1
	if best == base || higher == nil && t > farthestLevel && best.t <= 1e-3 {
		if higher == nil && t > farthestLevel && !l.endsAtBound(v) {
			l.level++
		}
		return higher, false
	}
	short := l.relax && higher != nil && best.t <= 1e-3
	if short && base.value-best.value <= l.leeway() {
		return higher, false
	}
	found.Class, found.Better = Saddle, best.x
	if short && l.GTol == 0 && vec.NormInf(l.r) > 0 {
		found.Class = Unfinished // a flat minimum lies just beside the point
	}
	return nil, true
}

// footing returns the rung that the others are compared with. Where probes settle
// on the valley floor, so must the point, or that alone would pass for a descent.
func (l *ladder) footing() *rung {
	if l.base != nil {
		return l.base
	}
	l.base = new(rung)
	l.base.value, l.base.noise = l.lagrangian(l.f, l.c)
	l.base.noise += l.ferr
	if l.relax && vec.NormInf(l.r) > 0 {
		if settled := l.probe(make([]float64, l.n), 0); settled != nil && settled.value < l.base.value {
			l.base = settled
		}
	}
	return l.base
}

// leeway is how far above a minimum f may be when x is within the tolerance of it.
// Along a very flat direction a solution is as near as that, though further off.
func (l *ladder) leeway() float64 {
	return math.Pow(float64(Tight)*l.weight, 2)
}

// stride hurries over the steps that are too short to show much, and lingers over
// those that lead back towards zero, where a tail begins.
func stride(t float64) float64 {
	switch {
	case t < 1e-4:
		return 30
	case t >= 0.3 && t < 1:
		return 1.3
	}
	return 3
}

// lastBits returns the shortest step along v that x can represent well.
func (l *ladder) lastBits(v []float64) float64 {
	shortest := 1e-24
	for i, unit := range l.units() {
		shortest = max(shortest, 1e3*eps*math.Abs(l.x[i])/unit*math.Abs(v[i])*l.scale[i]/unit)
	}
	return shortest
}

// trend returns the sign of the change from another rung. Where a large constant
// hides it in the values, the slope tells.
func (r *rung) trend(from *rung) int {
	change, noise := r.value-from.value, safety*(r.noise+from.noise)
	if math.Abs(change) <= noise {
		change, noise = r.slope, r.slopeNoise
	}
	switch {
	case change < -noise:
		return -1
	case change > noise:
		return 1
	default:
		return 0
	}
}
