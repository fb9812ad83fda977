package verdict

import (
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/linalg/scale"
)

// atRest is the share of the move that matters below which a variable that
// started at zero has never really left it.
const atRest = 1e-6

func (p *point) size() []float64 {
	if p.magnitude == nil {
		p.magnitude = p.Examiner.size(p.x)
		p.sizeTraceAmounts(p.magnitude)
	}
	return p.magnitude
}

// units returns a positive length for each variable: its size or, if it has never
// really left zero, the move that matters to the rows or to f, or else a guess.
func (p *point) units() []float64 {
	if p.unit != nil {
		return p.unit
	}
	p.unit = slices.Clone(p.size())
	resting := false
	for i, size := range p.unit {
		resting = resting || p.start[i] == 0 && (p.m > 0 || size > 0 && size < atRest)
	}
	if resting {
		for i, move := range p.movesThatMatter() {
			if p.start[i] == 0 && p.unit[i] < atRest*move && !math.IsInf(move, 1) {
				p.unit[i] = move
			}
		}
	}
	if slices.Contains(p.unit, 0) {
		p.guessUnits()
	}
	return p.unit
}

// movesThatMatter returns for each variable the move that would rival the largest term of a row,
// or without rows, of f to second order. It is infinite where none is known.
func (p *point) movesThatMatter() []float64 {
	moves := slices.Repeat([]float64{math.Inf(1)}, p.n)
	for j := range p.m {
		index, values := p.jacobian.Row(j)
		scale.Reach(moves, index, values, p.x, math.Abs(p.c[j]))
	}
	if p.m == 0 {
		// With x uncertain by its size, the bound on the gradient's error is |H|·size.
		coupling, largest := make([]float64, p.n), 0.0
		p.F.Rounding(coupling, p.x, p.size(), 1, nil)
		for i, size := range p.size() {
			if ieee.Finite(coupling[i]) {
				largest = max(largest, coupling[i]*size)
			}
		}
		for i, size := range p.size() {
			if size > 0 && largest > 0 {
				moves[i] = largest / coupling[i]
			}
		}
	}
	for i, move := range moves {
		if move < math.Inf(1) && (p.m == 0 || !p.Structure.LinearRows) {
			moves[i] = min(move, 1) // the slope may just vanish here
		}
	}
	return moves
}

// guessUnits gives the variables without a size lengths over which each bends f
// alike, the longest being 1.
func (p *point) guessUnits() {
	curvature, least := make([]float64, p.n), math.Inf(1)
	p.F.Diagonal(curvature, p.x, 1, nil)
	for i, h := range curvature {
		if p.unit[i] == 0 && h != 0 && ieee.Finite(h) {
			least = min(least, math.Abs(h))
		}
	}
	for i, h := range curvature {
		if p.unit[i] != 0 {
			continue
		}
		p.unit[i] = 1
		if h != 0 && ieee.Finite(h) {
			p.unit[i] = max(leastUnit, math.Sqrt(least/math.Abs(h)))
		}
	}
}

// extent returns the largest component of v, in units of the variables' sizes.
func (p *point) extent(v []float64) (extent float64) {
	for i, unit := range p.units() {
		extent = max(extent, math.Abs(v[i])/unit)
	}
	return extent
}
