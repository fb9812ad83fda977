package convexity

import (
	"math"

	"github.com/optd-go/optd/internal/function"
)

// An interval holds the values of a term wherever it is defined. Its ends are rounded
// as the formula's own values are, and not outwards, so that x - 0.1 is not negative
// for x ≥ 0.1.
type interval struct{ lo, hi float64 }

var (
	line        = interval{math.Inf(-1), math.Inf(1)}
	nonnegative = interval{0, math.Inf(1)}
	empty       = interval{math.Inf(1), math.Inf(-1)}
)

func point(v float64) interval { return interval{v, v} }

func (a interval) hull(b interval) interval { return interval{min(a.lo, b.lo), max(a.hi, b.hi)} }
func (a interval) meet(b interval) interval { return interval{max(a.lo, b.lo), min(a.hi, b.hi)} }
func (a interval) plus(b interval) interval { return interval{a.lo + b.lo, a.hi + b.hi} }
func (a interval) negated() interval        { return interval{-a.hi, -a.lo} }

func (a interval) within(b function.Interval) bool {
	return b.Contains(function.Interval{Lower: a.lo, Upper: a.hi})
}

// valid returns a, or the line if a is empty or has a NaN. An end that has overflowed
// inwards becomes finite, so that no later sum is ∞ - ∞.
func (a interval) valid() interval {
	if !(a.lo <= a.hi) {
		return line
	}
	return interval{min(a.lo, math.MaxFloat64), max(a.hi, -math.MaxFloat64)}
}

func (a interval) times(b interval) interval {
	p, q := function.Product(a.lo, b.lo), function.Product(a.hi, b.hi)
	if a.lo >= 0 && b.lo >= 0 {
		return interval{p, q}
	}
	r, s := function.Product(a.lo, b.hi), function.Product(a.hi, b.lo)
	return interval{min(p, q, r, s), max(p, q, r, s)}
}

func (a interval) over(b interval) interval {
	if b.lo == b.hi && b.lo != 0 {
		return point(a.lo / b.lo).hull(point(a.hi / b.lo))
	}
	return a.times(b.power(-1))
}

func whole(p float64) bool { return p == math.Floor(p) }
func even(p float64) bool  { return whole(p / 2) }

func (a interval) power(p float64) interval {
	switch {
	case p == 1:
		return a
	case a.lo >= 0 || !whole(p):
		at := func(v float64) interval { return point(function.Pow.Apply(max(v, 0), p)) }
		return at(a.lo).hull(at(a.hi))
	}
	left := interval{max(-a.hi, 0), -a.lo}.power(p)
	if !even(p) {
		left = left.negated()
	}
	if a.hi <= 0 {
		return left
	}
	return left.hull(interval{0, a.hi}.power(p))
}

// image returns the values of f on a, or on a and b, which lie in its domain.
func image(f function.ID, a, b interval) interval {
	shape := &f.Row().Shape
	as, m := extremes(shape, a)
	bs, n := extremes(shape, b)
	if f.Arity() == 1 {
		n = 1
	}
	values := empty
	for _, u := range as[:m] {
		for _, v := range bs[:n] {
			values = values.hull(point(f.Apply(u, v)))
		}
	}
	if values = values.valid(); shape.Values != (function.Interval{}) {
		values = values.meet(interval{shape.Values.Lower, shape.Values.Upper})
	}
	if f.Is(function.Nonnegative) {
		values = values.meet(nonnegative)
	}
	return values
}

// extremes returns the points of a at which a function can be least or greatest,
// and none if its shape does not show them.
func extremes(s *function.Shape, a interval) (at [3]float64, count int) {
	if a.within(s.Rises) || a.within(s.Falls) {
		return [3]float64{a.lo, a.hi}, 2
	}
	left, right := s.Falls, s.Rises
	if right.Lower < left.Lower {
		left, right = right, left
	}
	if turn := left.Upper; (interval{a.lo, turn}).within(left) && (interval{turn, a.hi}).within(right) {
		return [3]float64{a.lo, turn, a.hi}, 3
	}
	return at, 0
}
