package verdict

import (
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/kernel"
)

// A face is the set of constraints that are kept as equalities while the
// curvature is studied. An active constraint whose multiplier may be zero is left
// out, which makes the tangent space larger and the test harder to pass.
type face struct {
	held []bool // nil without bounds
	rows []int32
}

func (p *point) face() face {
	var f face
	if p.side == nil && p.m == 0 {
		return f
	}
	slack := p.slack()
	if p.side != nil {
		f.held = make([]bool, p.n)
		for i, side := range p.side {
			f.held[i] = side == atBoth || math.Abs(p.z[i]) > 2*safety*slack[i]
		}
	}
	for j, side := range p.rowSide {
		firm := side == atBoth
		index, values := p.jacobian.Row(j)
		for k, i := range index {
			firm = firm || math.Abs(p.y[j]*values[k]) > 2*safety*slack[i]
		}
		if firm {
			f.rows = append(f.rows, int32(j))
		}
	}
	return f
}

func (f face) holds(i int) bool { return f.held != nil && f.held[i] }

// with returns f with more constraints.
func (f face) with(more obstacles) face {
	f = face{slices.Clone(f.held), slices.Concat(f.rows, more.rows)}
	for _, i := range more.variables {
		f.held[i] = true
	}
	slices.Sort(f.rows)
	f.rows = slices.Compact(f.rows)
	return f
}

// obstacles are active constraints outside a face that a direction would cross.
type obstacles struct{ variables, rows []int32 }

func (p *point) obstacles(f face, direction []float64) obstacles {
	var o obstacles
	unit := p.units()
	least := 0.0
	for i, v := range direction {
		least = max(least, 1e-9*math.Abs(v)/unit[i])
	}
	for i, side := range p.side {
		if float64(side)*direction[i]/unit[i] > least {
			o.variables = append(o.variables, int32(i))
		}
	}
	change := make([]float64, p.m)
	if p.m > 0 {
		p.jacobian.Mul(change, direction)
	}
	for j, side := range p.rowSide {
		// A row that the direction only touches may still curve into its way.
		_, inFace := slices.BinarySearch(f.rows, int32(j))
		if side != 0 && !inFace && float64(side)*change[j] >= -least*rowNorm(p.jacobian, j, unit) {
			o.rows = append(o.rows, int32(j))
		}
	}
	return o
}

// gaps returns how far each row of the face is from the bound that it is at.
func (p *point) gaps(f face, c []float64) []float64 {
	gaps := make([]float64, len(f.rows))
	for k, j := range f.rows {
		if gaps[k] = c[j] - p.RowUpper[j]; p.rowSide[j] == atLower {
			gaps[k] = c[j] - p.RowLower[j]
		}
	}
	return gaps
}

// scales returns the lengths that give each free variable unit curvature, and
// zero for those that are held. It overwrites the diagonal. A variable without
// a curvature of its own borrows the problem's; against rows, each has at least a
// share of that.
func (p *point) scales(f face, diagonal []float64, least float64) []float64 {
	own := true
	for i, d := range diagonal {
		own = own && (f.holds(i) || d != 0 && ieee.Finite(d))
	}
	if !own || len(f.rows) > 0 {
		p.borrowCurvature(f, diagonal, least)
	}
	for _, op := range []kernel.Op{kernel.Abs, kernel.Sqrt, kernel.Recip} {
		kernel.Apply(op, diagonal, diagonal)
	}
	for i, held := range f.held {
		if held {
			diagonal[i] = 0
		}
	}
	return diagonal
}

func (p *point) borrowCurvature(f face, diagonal []float64, least float64) {
	unit, typical := p.units(), 0.0
	for i, d := range diagonal {
		if effect := max(math.Abs(d)*unit[i], math.Abs(p.g[i])) * unit[i]; ieee.Finite(effect) && !f.holds(i) {
			typical = max(typical, effect)
		}
	}
	if typical < 1e-290 {
		typical = 1
	}
	for i, d := range diagonal {
		borrowed := typical / unit[i] / unit[i]
		switch {
		case d == 0 || !ieee.Finite(d):
			diagonal[i] = borrowed
		case len(f.rows) > 0:
			// A row ties variables together, so their lengths must be comparable.
			diagonal[i] = max(math.Abs(d), least*borrowed)
		}
	}
}
