package global

import (
	"cmp"
	"math"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/rank"
)

// An end is where a local search stopped.
type end struct {
	*framework.Result
	f        float64 // minimised
	feasible bool
	dropped  bool // it was too poor to list, and has no verdict

	start   []float64 // with maxIter, what repeats the search
	maxIter int
}

// mayTie reports whether points around the end may be as good. A proof by convexity allows it.
func (e *end) mayTie() bool { return e.Status == framework.Stationary || e.Proof != nil }

// compareEnds puts feasible ends first, by f, and then the others by violation.
// Among those, one that is shown to be stuck there says the most.
func compareEnds(a, b *end) int {
	key := func(e *end) rank.Point {
		p := e.rank()
		if math.IsNaN(p.Violation) {
			p.Violation = math.Inf(1)
		} else if e.Status == framework.Infeasible {
			p.Violation /= 2
		}
		return p
	}
	return rank.Compare(key(a), key(b))
}

// An optimum is the best end in one basin.
type optimum struct {
	*end
	hits int
}

// An archive keeps the best distinct optima, in order. One that falls out can
// never return, so the hits of those that stay are exact.
type archive struct {
	optima     []*optimum
	room       int
	overflowed bool
}

// cutoff returns the f below which an optimum would be kept.
func (a *archive) cutoff() float64 {
	if len(a.optima) < a.room {
		return math.Inf(1)
	}
	return a.optima[a.room-1].f
}

// add counts a solved end, as another hit on twin if that is not nil.
func (a *archive) add(e *end, twin *optimum) {
	hits := 1
	if twin != nil {
		if twin.hits++; e.f >= twin.f {
			return
		}
		hits = twin.hits
		a.optima = slices.DeleteFunc(a.optima, func(o *optimum) bool { return o == twin })
	}
	place, _ := slices.BinarySearchFunc(a.optima, e.f, func(o *optimum, f float64) int { return cmp.Or(cmp.Compare(o.f, f), -1) })
	if a.optima = slices.Insert(a.optima, place, &optimum{e, hits}); len(a.optima) > a.room {
		a.optima, a.overflowed = slices.Delete(a.optima, a.room, a.room+1), true
	}
}

// twin returns the known optimum that e has reached again, or nil.
//
// Strict optima are found to nearly full precision, so their places decide. Where
// f is flat or the tolerance is loose, two ends of one basin may be far apart.
// They are the same if no hill stands between them (Ursem's hill-valley test).
func (s *search) twin(e *end) *optimum {
	var nearest *optimum
	least := math.Inf(1)
	for _, o := range s.archive.optima {
		if d := s.box.distance(e.Point, o.Point, least); d < least {
			nearest, least = o, d
		}
	}
	switch {
	case nearest == nil:
		return nil
	case s.box.near(e.Point, nearest.Point, 1e-9):
		return nearest
	}
	flat := s.loose || e.mayTie() || nearest.mayTie()
	level := s.loose || math.Abs(e.f-nearest.f) <= 1e3*s.margin(e.f)
	if (flat && level || least < 1e-6) && !s.hillBetween(e, nearest.end) {
		return nearest
	}
	return nil
}

// hillBetween tests uneven places, which a periodic function cannot all pass.
func (s *search) hillBetween(a, b *end) bool {
	p := s.worker(0)
	ha, hb := p.height(a.Point), p.height(b.Point)
	top := max(ha.f, hb.f)
	top += s.margin(top) + 4*p.evaluator.Rounding(nil, a.Point)
	// A chord of a curved constraint leaves it, but hardly if the ends are near.
	near := s.box.near(a.Point, b.Point, 1e-4)
	for _, t := range []float64{0.47, 0.19, 0.83, 0.03, 0.98} {
		for i, v := range a.Point {
			p.x[i] = s.box.clamp(i, v+t*(b.Point[i]-v))
		}
		if h := p.height(p.x); h.f > top || !near && h.violation > max(ha.violation, hb.violation)+1e-9*p.rowSize() {
			return true
		}
	}
	return false
}
