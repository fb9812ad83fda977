package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// On a tail such as exp(-x), the slope sinks below the rounding error of larger
// terms, and the point passes for one in a level valley. The sign of a tail is
// that f is level one way and rises the other, which no smooth formula truly does.

// plateau reports whether some direction is level only to floating point: it is
// a tail, or a part of the formula has left its range.
func (l *ladder) plateau() bool {
	if !l.Structure.Nonsmooth && !l.Opaque && l.hasTail() {
		return true
	}
	return l.level > 0 && l.underflowed(l.x)
}

func (e *Examiner) underflowed(x []float64) bool {
	node, _ := e.F.Underflowed(x)
	return node != nil
}

// onFloor reports whether a rung's rise is the valley's, and not its own failure to settle.
func (l *ladder) onFloor(r *rung) bool {
	return r.sag <= 0.01*max(r.value-l.footing().value, r.noise+l.footing().noise)
}

// heading returns the flat part of the way that the run came. Where many variables
// are on tails, only a direction that takes them all outwards is level.
func (l *ladder) heading() []float64 {
	v := make([]float64, l.n)
	for i, s := range l.scale {
		if s != 0 {
			v[i] = (l.x[i] - l.start[i]) / s
		}
	}
	l.model.flatten(v)
	return v
}

// overflows reports whether f is not finite at step t along v, because a part of it
// has left the range of floating point.
func (l *ladder) overflows(v []float64, t float64) bool {
	x := slices.Clone(l.x)
	for i, s := range l.scale {
		x[i] += t * v[i] * s
	}
	l.project(x)
	return !ieee.Finite(l.F.Value(x)) && l.underflowed(x)
}

// walkLimit is the most variables for which a curved valley is walked.
const walkLimit = 30

// hasTail walks the valley if the probes may have lost it, as they do curved rows.
func (l *ladder) hasTail() bool {
	if l.oneSided || len(l.face.rows) == 0 || l.Structure.LinearRows {
		return l.oneSided
	}
	if l.n > walkLimit || l.degenerate() {
		return false
	}
	modes, _ := l.model.softest(2)
	for _, v := range modes {
		direction := scaled(make([]float64, l.n), l.scale, v)
		ahead := l.walk(slices.Clone(direction))
		if floats.Scale(-1, direction); ahead != cutOff {
			if behind := l.walk(direction); behind != cutOff && behind != ahead {
				return true
			}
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

// walk follows the valley from the point in short strides, which keep to one
// branch. It goes a few times the variables' sizes, and on for as long as it
// comes nearer to zero, where a tail begins.
func (l *ladder) walk(direction []float64) course {
	const pace, fewest, most = 0.2, 6, 60
	base, x, size := l.footing(), l.x, 1.0
	y, c := slices.Clone(l.y), make([]float64, l.m)
	for k := range most {
		r := &rung{x: make([]float64, l.n), gradient: make([]float64, l.n)}
		floats.AddScaledTo(r.x, x, pace*size/l.extent(direction), direction)
		if l.project(r.x); l.touchesBound(r.x) || !l.follow(r, c, y) {
			return cutOff
		}
		// A tail soon rises far above the rounding error, so only a clear rise counts.
		if r.value-base.value > 100*(base.noise+l.roundingAt(nil, r.x, l.y)) {
			if !l.onFloor(r) {
				return cutOff
			}
			return climbs
		}
		vec.Sub(direction, r.x, x)
		shrinks := l.extent(r.x) < 0.95*l.extent(x)
		if x = r.x; shrinks {
			size = min(1, l.extent(x))
		} else if k >= fewest {
			break
		}
	}
	return staysLevel
}

// extent returns the largest component of v, in units of the variables' sizes.
func (l *ladder) extent(v []float64) (extent float64) {
	for i, unit := range l.units() {
		extent = max(extent, math.Abs(v[i])/unit)
	}
	return extent
}

// follow settles r on the rows and the valley's floor, by Newton steps with the
// derivatives where it is.
func (l *ladder) follow(r *rung, c, y []float64) bool {
	own, isDense := l.model.(*eigenModel)
	for k, previous := 0, math.Inf(1); k < 20 && isDense && l.evaluateRung(r, c, y); k++ {
		there := &point{Examiner: l.Examiner, x: r.x, y: y, jacobian: matrix(l.F.Jacobian(r.x))}
		m := there.newEigenModel(l.face, l.scale, singular)
		m.flat = max(m.flat, min(own.flat, len(m.modes)))
		step := slices.Clone(r.gradient)
		for at, dy := range m.step(step, l.gaps(l.face, c)) {
			y[l.face.rows[at]] += dy
		}
		// The steps shrink until rounding stops them.
		size := vec.NormInf(step)
		r.sag = math.Abs(vec.Dot(r.gradient, step))
		if k > 1 && size >= previous/2 && l.meetsRows(r.x, c) {
			return true
		}
		floats.Add(r.x, scaled(step, l.scale, step))
		l.project(r.x)
		previous = size
	}
	return false
}

// endsAtBound reports whether a variable that leads along v has a bound ahead. A
// tail then has its minimum there, and f is that low already.
func (l *ladder) endsAtBound(v []float64) bool {
	for i, unit := range l.units() {
		if math.Abs(v[i])*l.scale[i] > 0.1*unit && ieee.Finite(l.room(i, l.x[i], -v[i])) {
			return true
		}
	}
	return false
}

func (l *ladder) touchesBound(x []float64) bool {
	for i, lower := range l.Lower {
		if !l.face.holds(i) && (x[i] == lower || x[i] == l.Upper[i]) {
			return true
		}
	}
	return false
}
