// Package startsearch looks for a start: one at which a problem is defined, near the
// given one first, or others to try where the default one fails.
package startsearch

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
)

// A Problem needs another start.
type Problem struct {
	Start        []float64
	Lower, Upper []float64 // nil without bounds
	System       autodiff.System
	Terms        float64 // in one evaluation

	// Value returns the minimised function.
	Value func(x []float64) float64
	// DefinedAt reports whether the functions and their slopes are finite at x.
	DefinedAt func(x []float64) bool
	// Undefined and Saturated are as in [autodiff.Evaluator].
	Undefined func(x []float64) (*expr.Node, string)
	Saturated func(x []float64, most int) []*expr.Node
}

// Find returns the first point that DefinedAt accepts, or nil. It moves only the
// variables that movable marks, or all if that is nil.
func (p Problem) Find(ctx context.Context, movable []bool) []float64 {
	if s := (search{p, ctx, slices.Clone(p.Start), movable}); s.find() {
		return s.x
	}
	return nil
}

type search struct {
	Problem
	ctx     context.Context
	x       []float64
	movable []bool
}

func (s *search) find() bool {
	n := float64(len(s.x))
	// Overflow is cured by drawing in; a pole, or the edge of a domain, by a nudge.
	for _, factor := range []float64{0.5, 0.1, 1e-2, 1e-4, 1e-8} {
		if s.try(func(_ int, v float64) float64 { return v * factor }) {
			return true
		}
	}
	for _, length := range []float64{1, 0.5, 0.1 / n, 2, 10, 1e2, 1e3, 1e-4, 1e6, 1e-9, 1e9, 1e12} {
		for _, sign := range []float64{1, -1} {
			even := func(_ int, v float64) float64 { return v + sign*length }
			afresh := func(int, float64) float64 { return sign * length }
			rising := func(i int, _ float64) float64 { return sign * length * float64(i+1) / n }
			falling := func(i int, _ float64) float64 { return sign * length * (n - float64(i)) / n }
			if s.try(even) || s.try(afresh) || s.try(rising) || s.try(falling) {
				return true
			}
		}
	}
	return s.followDomain() || s.scatter()
}

// scatter tries random points of many sizes, as far as a fixed effort allows.
func (s *search) scatter() bool {
	rng := rand.New(rand.NewPCG(1, 2))
	for k := range s.points(1) {
		spread, signed := 1+float64(k%8), k%3 != 0
		if s.try(func(_ int, v float64) float64 {
			move := math.Pow(10, spread*(2*rng.Float64()-1))
			if signed && rng.IntN(2) == 0 {
				move = -move
			}
			return v*float64(k%2) + move
		}) {
			return true
		}
	}
	return false
}

// try moves each variable from the given start, and tests the point.
func (s *search) try(move func(i int, start float64) float64) bool {
	if s.ctx.Err() != nil {
		return false
	}
	for i, v := range s.Start {
		if s.x[i] = v; s.movable == nil || s.movable[i] {
			s.x[i] = s.inside(i, move(i, v))
		}
	}
	if slices.Equal(s.x, s.Start) {
		return false
	}
	return s.DefinedAt(s.x)
}

// inside folds v into the interior of variable i's bounds, since a bound often
// marks the edge of the domain.
func (s *search) inside(i int, v float64) float64 {
	if s.Lower == nil {
		return v
	}
	lower, upper := s.Lower[i], s.Upper[i]
	switch beyond := max(lower-v, v-upper); {
	case beyond < 0:
		return v
	case ieee.Finite(upper - lower):
		return lower + (upper-lower)*(0.5+0.4*math.Sin(beyond))
	case ieee.Finite(lower):
		return lower + beyond
	default:
		return upper - beyond
	}
}
