package verdict

import (
	"cmp"
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
)

const (
	// A row is met to metShare of the tolerance, since users compare its violation with an
	// absolute 1e-6. One whose variables are near zero is active within activeFloor of it.
	metShare, activeFloor = 1e-2, 1e-3
	// mostDrift is the growth from its start up to which a variable's size excuses a violation.
	// Beyond, as far out along a flat direction, only its last bits do.
	mostDrift, driftBits = 1e4, 1e-14
	// A variable within zeroBand times the floor is near zero. A row is missed only through
	// such variables if putting them at zero leaves closedShare of its gap, or if that gap is
	// under smallGap of its terms.
	zeroBand, closedShare, smallGap = 1e4, 1e-3, 1e-7
)

// placeRows decides which rows are met and which are active.
func (p *point) placeRows() {
	met, near := p.met(), p.rowTolerance(float64(p.tol), activeFloor*float64(p.tol))
	p.rowSide = make([]int8, p.m)
	for j, v := range p.c {
		p.feasible = p.feasible && p.excess(j, v) <= met[j]
		p.rowSide[j] = sideOf(v, p.RowLower[j], p.RowUpper[j], near[j])
	}
}

// met returns by how much each row may be missed.
func (p *point) met() []float64 { return p.rowTolerance(metShare*float64(p.tol), lastBits) }

// rowTolerance returns how much each row can change when x moves by a share of
// its value. A row that holds only variables near zero also allows a move by a
// share, floor, of their size; not so x·y = 1, in which a tiny x still matters.
func (p *point) rowTolerance(share, floor float64) []float64 {
	size := p.size()
	defer p.release(len(p.lent))
	dx := p.vector()
	for k, v := range p.Variables {
		ordinary := mostDrift * cmp.Or(p.first[k], 1)
		for i := v.Offset; i < v.Offset+v.Count; i++ {
			dx[i] = max(share*min(math.Abs(p.x[i]), ordinary), driftBits*math.Abs(p.x[i]))
		}
	}
	strict := p.rowNoise(p.x, dx)
	for i := range dx {
		dx[i] = max(dx[i], floor*size[i])
	}
	var zeroed []float64
	for j, wide := range p.rowNoise(p.x, dx) {
		gap := p.gap(j, p.c[j])
		if gap <= safety*strict[j] || gap > safety*wide {
			strict[j] *= safety
			continue
		}
		if zeroed == nil {
			zeroed = p.rowsWithout(zeroBand * floor)
		}
		if gap <= smallGap*strict[j]/share || p.gap(j, zeroed[j]) <= closedShare*gap {
			strict[j] = wide
		}
		strict[j] *= safety
	}
	return strict
}

// gap returns how far the value v of row j is from the nearer of its bounds.
func (e *Examiner) gap(j int, v float64) float64 {
	return min(math.Abs(v-e.RowLower[j]), math.Abs(v-e.RowUpper[j]))
}

// rowsWithout returns the rows with the variables below a share of their size at zero.
func (p *point) rowsWithout(share float64) []float64 {
	x, c := slices.Clone(p.x), make([]float64, p.m)
	for i, size := range p.size() {
		if math.Abs(x[i]) <= share*size {
			x[i] = 0
		}
	}
	p.project(x)
	p.F.Rows(c, x)
	return c
}

// rowNoise bounds the rows' errors when x is uncertain by dx. A bound that is not
// finite proves nothing, and is given as zero.
func (e *Examiner) rowNoise(x, dx []float64) []float64 {
	noise := make([]float64, e.m)
	e.F.RowRounding(noise, x, dx)
	for j, v := range noise {
		if !ieee.Finite(v) {
			noise[j] = 0
		}
	}
	return noise
}

// noLessFeasible reports whether x, where the rows are c, misses none by more than the point does,
// but for rounding. The held rows must also be as near to their bounds.
func (p *point) noLessFeasible(x, c []float64, held []int32) bool {
	if p.m == 0 {
		return true
	}
	defer p.release(len(p.lent))
	dx := p.vector()
	for i, v := range x {
		dx[i] = eps * (math.Abs(v) + math.Abs(p.x[i]))
	}
	noise := p.rowNoise(x, dx)
	for j, v := range c {
		if !(p.excess(j, v) <= p.excess(j, p.c[j])+safety*safety*noise[j]) {
			return false
		}
	}
	for _, j := range held {
		if !(p.gap(int(j), c[j]) <= p.gap(int(j), p.c[j])+safety*safety*noise[j]) {
			return false
		}
	}
	return true
}
