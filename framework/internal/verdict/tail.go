package verdict

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// On a tail such as exp(-x), the slope sinks below the rounding error of larger
// terms, and the point passes for one in a level valley. The sign of a tail is
// that f is level one way and rises the other, which no smooth formula truly does.

const (
	// floorShare is the part of a sample's rise that its failure to settle may account for.
	floorShare = 0.01
	// leadShare is the part of a direction above which a variable leads along it.
	leadShare = 0.1

	// walkLimit is the most variables for which a curved valley is walked, along walkedModes
	// directions. Each stride takes some dense factorisations.
	walkLimit, walkedModes = 30, 2
	// A walk takes strides of pace times the variables' sizes, which keep to one branch. It takes
	// fewestStrides, and more while each shrinks x to under nearerZero of what it was.
	pace, fewestStrides, mostStrides, nearerZero = 0.2, 12, 60, 0.95
	// clearRise is the multiple of the rounding error that a tail soon rises above.
	clearRise = 100
	// mostBisections place a wall's foot to a thousandth of the step. An exponential that has
	// not underflowed rises by less than e over that.
	mostBisections = 10
	// mostNewtonSteps settle one stride, which is tried at up to mostShortenings lengths.
	mostNewtonSteps, mostShortenings = 20, 3
)

// isPlateau reports whether some direction is level only to floating point: it is
// a tail, or a part of the formula has left its range.
func (l *lineProbe) isPlateau(seen flatSearch) bool {
	at := l.at
	if seen.oneSided && !at.mayHaveKinks() || l.walksOntoTail() {
		return true
	}
	return seen.levelAt != nil && (at.underflowed(at.x) || !seen.level && at.underflowed(seen.levelAt))
}

// meetsWall reports whether the valley's own floor rises along a line. A sample far up a
// steep wall cannot settle, so then the wall's foot is sought by bisection.
func (l *lineProbe) meetsWall(seen *line) bool {
	if l.onFloor(seen.higher) {
		return !l.at.touchesBound(seen.higher.x)
	}
	base, level, high := l.baseSample(), seen.levelTo, seen.higher.t
	for range mostBisections {
		s := l.probe(seen.along, (level+high)/2)
		switch {
		case s == nil:
			return false
		case s.value-base.value <= clearRise*(s.noise+base.noise):
			level = s.t
		case l.onFloor(s):
			return !l.at.touchesBound(s.x)
		default:
			high = s.t
		}
	}
	return false
}

// onFloor reports whether a sample's rise is the valley's, and not its own failure to settle.
func (l *lineProbe) onFloor(s *sample) bool {
	base := l.baseSample()
	return s.sag <= floorShare*max(s.value-base.value, s.noise+base.noise)
}

// overflows reports whether f is not finite at step t along v, because a part of it
// has left the range of floating point.
func (r reducedModel) overflows(v []float64, t float64) bool {
	x := slices.Clone(r.x)
	for i, s := range r.scale {
		x[i] += t * v[i] * s
	}
	r.project(x)
	return !ieee.Finite(r.F.Value(x)) && r.underflowed(x)
}

// walksOntoTail walks the valley where the probes may have lost it, as they do curved rows.
func (l *lineProbe) walksOntoTail() bool {
	at := l.at
	if at.mayHaveKinks() || !at.onCurvedRows() || at.n > walkLimit || l.dependentRows() {
		return false
	}
	modes, _ := at.hessian.softest(walkedModes)
	for _, v := range modes {
		ahead := l.walk(v, 1)
		if ahead == cutOff {
			continue
		}
		if behind := l.walk(v, -1); behind != cutOff && behind != ahead {
			return true
		}
	}
	return false
}

// A course is what f does along a valley.
type course int

const (
	cutOff course = iota // by a constraint, or the valley was lost
	staysLevel
	climbs
)

// walk follows the valley from the point, setting out along sign·v. It goes on for as long
// as it comes nearer to zero, where a tail begins.
func (l *lineProbe) walk(v []float64, sign float64) course {
	at := l.at
	direction := scaled(make([]float64, at.n), at.scale, v)
	floats.Scale(sign, direction)
	base, x, size := l.baseSample(), at.x, cmp.Or(min(1, at.extent(at.x)), 1)
	y, c := slices.Clone(at.y), make([]float64, at.m)
	for k := range mostStrides {
		s := l.stride(x, direction, pace*size, c, y)
		if s == nil {
			return cutOff
		}
		if s.value-base.value > clearRise*(base.noise+at.roundingAt(nil, s.x, at.y)) {
			if !l.onFloor(s) {
				return cutOff
			}
			return climbs
		}
		vec.Sub(direction, s.x, x)
		shrinks := at.extent(s.x) < nearerZero*at.extent(x)
		x = s.x
		if shrinks {
			size = min(1, at.extent(x))
		} else if k >= fewestStrides {
			break
		}
	}
	return staysLevel
}

// stride returns the point of the valley's floor that is about length from x along a direction,
// or less far if the valley curves too much. It returns nil at a constraint.
func (l *lineProbe) stride(x, direction []float64, length float64, c, y []float64) *sample {
	at := l.at
	s, before := &sample{x: make([]float64, at.n), gradient: make([]float64, at.n)}, slices.Clone(y)
	for range mostShortenings {
		floats.AddScaledTo(s.x, x, length/at.extent(direction), direction)
		at.project(s.x)
		if at.touchesBound(s.x) {
			return nil
		}
		if l.follow(s, c, y) {
			return s
		}
		copy(y, before)
		length /= stepFactor
	}
	return nil
}

// follow settles s on the rows and the valley's floor, by Newton steps with the
// derivatives where it is.
func (l *lineProbe) follow(s *sample, c, y []float64) bool {
	at := l.at
	for k, previous := 0, math.Inf(1); k < mostNewtonSteps && l.mayProbe() && l.evaluate(s, c, y); k++ {
		there := &point{Examiner: at.Examiner, x: s.x, y: y, jacobian: matrix(at.F.Jacobian(s.x))}
		m := there.newEigenModel(at.set, at.scale, singular)
		at.Budget.spend(m.costs().setUp)
		m.flat = max(m.flat, min(at.dense.flat, len(m.modes)))
		step := slices.Clone(s.gradient)
		for row, dy := range m.step(step, at.gaps(at.set, c)) {
			y[at.set.rows[row]] += dy
		}
		// The steps shrink until rounding stops them.
		size := vec.NormInf(step)
		s.sag = math.Abs(vec.Dot(s.gradient, step))
		if k > 1 && size >= previous/2 && l.meetsRows(s.x, c) {
			return true
		}
		floats.Add(s.x, scaled(step, at.scale, step))
		at.project(s.x)
		previous = size
	}
	return false
}

// endsAtBound reports whether a variable that leads along v has a bound ahead. A
// tail then has its minimum there, and f is that low already.
func (r reducedModel) endsAtBound(v []float64) bool {
	for i, unit := range r.units() {
		if math.Abs(v[i])*r.scale[i] > leadShare*unit && ieee.Finite(r.room(i, r.x[i], -v[i])) {
			return true
		}
	}
	return false
}

func (r reducedModel) touchesBound(x []float64) bool {
	for i, lower := range r.Lower {
		if !r.set.isFixed(i) && (x[i] == lower || x[i] == r.Upper[i]) {
			return true
		}
	}
	return false
}
