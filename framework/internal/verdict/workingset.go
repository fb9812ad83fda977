package verdict

import (
	"math"
	"slices"
)

// grazing is the relative component below which a direction runs along a constraint.
// Directions come from matrices whose errors are about Tight.
const grazing = 1e-9

// A workingSet is the constraints that are kept as equalities while the curvature is
// studied. A weakly active one, whose multiplier may be zero, is left out. The tangent
// space then holds the critical cone (N&W, equation 12.53), and the test is harder to pass.
type workingSet struct {
	fixed []bool // nil without bounds
	rows  []int32
}

// workingSet returns the strongly active constraints.
func (p *point) workingSet() workingSet {
	var set workingSet
	if p.side == nil && p.m == 0 {
		return set
	}
	allowed := p.stationarityTolerance()
	isStrong := func(force float64, i int) bool { return math.Abs(force) > 2*safety*allowed[i] }
	if p.side != nil {
		set.fixed = make([]bool, p.n)
		for i, side := range p.side {
			set.fixed[i] = side == atBoth || isStrong(p.z[i], i)
		}
	}
	for j, side := range p.rowSide {
		strong := side == atBoth
		index, values := p.jacobian.Row(j)
		for k := 0; k < len(index) && !strong && p.y[j] != 0; k++ {
			strong = isStrong(p.y[j]*values[k], int(index[k]))
		}
		if strong {
			set.rows = append(set.rows, int32(j))
		}
	}
	return set
}

func (s workingSet) isFixed(i int) bool { return s.fixed != nil && s.fixed[i] }

// with returns s with more constraints.
func (s workingSet) with(more blocking) workingSet {
	s = workingSet{slices.Clone(s.fixed), slices.Concat(s.rows, more.rows)}
	for _, i := range more.variables {
		s.fixed[i] = true
	}
	slices.Sort(s.rows)
	s.rows = slices.Compact(s.rows)
	return s
}

// blocking are active constraints outside a working set that a direction would cross.
type blocking struct{ variables, rows []int32 }

func (p *point) blockingConstraints(set workingSet, direction []float64) blocking {
	var b blocking
	unit := p.units()
	least := grazing * p.extent(direction)
	for i, side := range p.side {
		if float64(side)*direction[i]/unit[i] > least {
			b.variables = append(b.variables, int32(i))
		}
	}
	change := make([]float64, p.m)
	if p.m > 0 {
		p.jacobian.Mul(change, direction)
	}
	for j, side := range p.rowSide {
		// A row that the direction only touches may still curve into its way.
		_, working := slices.BinarySearch(set.rows, int32(j))
		if side != 0 && !working && float64(side)*change[j] >= -least*rowNorm(p.jacobian, j, unit) {
			b.rows = append(b.rows, int32(j))
		}
	}
	return b
}

// gaps returns how far each working row is from the bound that it is at.
func (p *point) gaps(set workingSet, c []float64) []float64 {
	gaps := make([]float64, len(set.rows))
	for k, j := range set.rows {
		bound := p.RowUpper[j]
		if p.rowSide[j] == atLower {
			bound = p.RowLower[j]
		}
		gaps[k] = c[j] - bound
	}
	return gaps
}
