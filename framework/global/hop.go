package global

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// A walker is a chain of monotonic basin hopping (Leary, 2000): it moves from one
// local optimum to a better one nearby, and so goes down one funnel.
type walker struct {
	at   *end
	idle int // hops since it last moved
}

func (w *walker) step(e *end, better bool) {
	if w.idle++; better {
		w.at, w.idle = e, 0
	}
}

// recruit puts the best fresh ends in the places of walkers that are stuck, or
// that stand where another does.
func (s *search) recruit(fresh []*end) {
	slices.SortStableFunc(fresh, compareEnds)
	for k := range s.walkers {
		w := &s.walkers[k]
		crowded := func(other walker) bool { return other.at != nil && s.box.near(w.at.Point, other.at.Point, 1e-6) }
		if len(fresh) > 0 && (w.at == nil || w.idle > 8+2*len(s.box.free) || slices.ContainsFunc(s.walkers[:k], crowded)) {
			*w, fresh = walker{at: fresh[0]}, fresh[1:]
		}
	}
}

// hop returns a start near an end, by one of several moves. No one move suits
// every landscape, and each is cheap beside the local search that follows.
func (s *search) hop(p *probe, from *end, rng *rand.Rand) []float64 {
	x := slices.Clone(from.Point)
	for try := 0; try < 8 && len(s.box.free) > 0; try++ {
		switch copy(x, from.Point); rng.IntN(10) {
		case 0, 1:
			s.scan(p, x, rng)
		case 2, 3, 4:
			s.shift(x, rng)
		case 5:
			s.average(x, rng)
		case 6:
			s.cross(x, rng)
		default:
			s.shake(p, x, rng)
		}
		if !s.box.near(x, from.Point, 1e-6) && p.height(x) != undefined {
			break
		}
	}
	return x
}

// logUniform returns a number of which each order of magnitude is equally likely.
func logUniform(rng *rand.Rand, least, most float64) float64 {
	return least * math.Pow(most/least, rng.Float64())
}

// some returns count of the free variables, at random.
func (s *search) some(count int, rng *rand.Rand) []int {
	chosen := slices.Clone(s.box.free)
	count = min(count, len(chosen))
	for k := range count {
		other := k + rng.IntN(len(chosen)-k)
		chosen[k], chosen[other] = chosen[other], chosen[k]
	}
	return chosen[:count]
}

// mate returns another point to learn from: a walker's, or a good optimum.
func (s *search) mate(rng *rand.Rand) []float64 {
	if optima := s.archive.optima; len(optima) > 0 && rng.IntN(2) == 0 {
		return optima[int(logUniform(rng, 1, float64(len(optima)+1))-1)%len(optima)].Point
	}
	if w := s.walkers[rng.IntN(len(s.walkers))]; w.at != nil {
		return w.at.Point
	}
	return s.leader().Point
}

// shake adds Gaussian noise to a few variables or to all. Its size is unknown, so
// it is drawn from a wide range, or taken from the distance to another optimum.
func (s *search) shake(p *probe, x []float64, rng *rand.Rand) {
	n := float64(len(s.box.free))
	count := len(s.box.free)
	if rng.IntN(2) == 0 {
		count = int(logUniform(rng, 1, n+1))
	}
	size := logUniform(rng, 0.01, 0.4)
	if spacing := math.Sqrt(s.box.distance(x, s.mate(rng), math.Inf(1)) / n); spacing > 1e-9 && rng.IntN(2) == 0 {
		size = spacing * logUniform(rng, 0.1, 1.5)
	}
	// The lowest of a few tries tends to lie in a deeper basin.
	moved, least := s.some(count, rng), undefined
	origin := slices.Clone(x)
	copy(p.x, x)
	for range 1 << (3 * rng.IntN(2)) {
		for _, i := range moved {
			p.x[i] = s.box.fold(i, origin[i]+size*s.box.width[i]*rng.NormFloat64())
		}
		if h := p.height(p.x); h.f < least.f {
			least = h
			copy(x, p.x)
		}
	}
}

// shift adds the difference of two optima, as in memetic differential evolution
// (Locatelli, Maischberger and Schoen, 2014). Where optima repeat in a pattern,
// that leads to another, however the pattern is turned.
func (s *search) shift(x []float64, rng *rand.Rand) {
	a, b, weight := s.mate(rng), s.mate(rng), 1.0
	switch rng.IntN(3) {
	case 0:
		weight = 0.5
	case 1:
		b, weight = slices.Clone(x), 0.5
	}
	for i, v := range x {
		x[i] = s.box.fold(i, v+weight*(a[i]-b[i]))
	}
}

// average goes to the mean of several optima, which is near the bottom of a bowl
// whose ripples they are.
func (s *search) average(x []float64, rng *rand.Rand) {
	for k := range int(logUniform(rng, 2, 32)) {
		for i, v := range s.mate(rng) {
			x[i] = s.box.clamp(i, x[i]+(v-x[i])/float64(k+2))
		}
	}
}

// cross takes a run of variables from another optimum, as neighbours in a vector
// often act together.
func (s *search) cross(x []float64, rng *rand.Rand) {
	mate, first := s.mate(rng), rng.IntN(len(x))
	for k := range 1 + rng.IntN(max(len(x)/2, 1)) {
		i := (first + k) % len(x)
		x[i] = mate[i]
	}
}

// scan looks along the whole side of the box, for one variable after another, and
// takes the lowest point. That solves a sum of separate terms in time linear in
// their number. Where nothing is lower, it takes the best dip of the last line.
func (s *search) scan(p *probe, x []float64, rng *rand.Rand) {
	points := int(logUniform(rng, 24, 200))
	lines := 1
	if rng.IntN(2) == 0 {
		lines = max(s.plan.scans/points, 1)
	}
	here, moved := p.height(x), false
	variables := s.some(lines, rng)
	for k, i := range variables {
		v, h := s.deepestDip(p, x, i, points, here.violation, rng)
		if h.f < here.f-s.margin(here.f) || !moved && k == len(variables)-1 {
			x[i], here, moved = v, h, true
		}
	}
}

// deepestDip returns the lowest point along variable i, away from x itself, that
// is no less feasible. It refines the dips of a grid by parabolas, since
// the grid's own error could hide which is the deepest.
func (s *search) deepestDip(p *probe, x []float64, i, points int, violation float64, rng *rand.Rand) (best float64, lowest height) {
	origin, offset := x[i], rng.Float64()
	defer func() { x[i] = origin }()
	place := func(k float64) float64 { return s.box.at(i, min(max((k-1+offset)/float64(points-2), 0), 1)) }
	look := func(v float64) height {
		x[i] = v
		if h := p.height(x); h.violation <= violation {
			return h
		}
		return undefined
	}
	best, lowest = place(float64(rng.IntN(points))), undefined
	step := s.box.width[i] / float64(points-2)
	before, middle := undefined, look(place(0))
	for k := range points {
		after := undefined
		if k+1 < points {
			after = look(place(float64(k + 1)))
		}
		if v, h := place(float64(k)), middle; h.f < before.f && h.f <= after.f && math.Abs(v-origin) > step {
			if bend := before.f - 2*h.f + after.f; ieee.Finite(bend) && bend > 0 {
				vertex := place(float64(k) + (before.f-after.f)/(2*bend))
				if refined := look(vertex); refined.f < h.f {
					v, h = vertex, refined
				}
			}
			if h.f < lowest.f {
				best, lowest = v, h
			}
		}
		before, middle = middle, after
	}
	return best, lowest
}
