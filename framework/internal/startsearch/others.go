package startsearch

import (
	"context"
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// Others lists starts to try where the default one leads to no optimum, the likeliest
// first, each with words for it. They are within the bounds, and DefinedAt accepts
// them. Each is worked out only when it is asked for.
func (p Problem) Others(ctx context.Context) iter.Seq2[string, []float64] {
	return func(yield func(string, []float64) bool) {
		s, tried := search{Problem: p, ctx: ctx}, [][]float64{p.Start}
		for name, x := range s.others {
			if s.Lower != nil {
				vec.Clamp(x, x, s.Lower, s.Upper)
			}
			if slices.ContainsFunc(tried, func(y []float64) bool { return slices.Equal(x, y) }) || !s.DefinedAt(x) {
				continue
			}
			if tried = append(tried, x); !yield(name, x) {
				return
			}
		}
	}
}

func (s *search) others(yield func(string, []float64) bool) {
	for _, x := range s.leavePlateau() {
		if !yield("a point where f does not underflow", x) {
			return
		}
	}
	all := func(v float64) []float64 { return slices.Repeat([]float64{v}, len(s.Start)) }
	// Quantities are mostly positive, and a product of them has no slope at 0. The
	// other sizes are for other units.
	_ = yield("all ones", all(1)) &&
		yield("the best of a sample within the bounds", s.sample()) &&
		yield("all tens", all(10)) &&
		yield("all tenths", all(0.1))
}

// The effort of a search is bounded, in terms of the formula and in points.
const (
	mostTerms  = 1e8
	mostPoints = 3000
)

// points returns how many points a search may try, if each costs so many evaluations.
func (s *search) points(evaluations float64) int {
	return int(min(mostPoints, mostTerms/evaluations/max(s.Terms, float64(len(s.Start)))))
}

// sample returns the lowest of the start and of some random points. Only the variables
// with two bounds move.
func (s *search) sample() []float64 {
	best, x := slices.Clone(s.Start), slices.Clone(s.Start)
	least, rng := s.Value(best), rand.New(rand.NewPCG(1, 2))
	for k := s.points(1); k > 0 && s.ctx.Err() == nil; k-- {
		for i, lower := range s.Lower {
			if width := s.Upper[i] - lower; ieee.Finite(width) {
				x[i] = lower + width*rng.Float64()
			}
		}
		if slices.Equal(x, s.Start) {
			break
		}
		if f := s.Value(x); f < least {
			least = f
			copy(best, x)
		}
	}
	return best
}
