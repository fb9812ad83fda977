package pieces

import (
	"iter"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// A Solver minimises a form from its point, and returns where it ends, or nil if it cannot go on.
type Solver func(*Form) []float64

const (
	// Cones are rounded by these shares of their spans in turn. A method follows a
	// hundredfold change in a few steps, and the last is below the tolerance.
	firstRounding, lastRounding, roundingRatio = 1e-2, 1e-9, 100.0
	// A rounded cone whose multipliers are at the share ρ of their limit has
	// ‖u‖ = μρ/√(1-ρ²). So this many times μ takes in the tips up to ρ = 0.9994.
	tipRadius = 30
	// mostWalls bounds the rows that a piece adds. A fit can have a branch for each of a million points.
	mostWalls = 20000
)

// Solutions solves the piece that holds the point of f, and yields where that ends,
// as a point at which f's own formulas are defined and on that piece. Which cones are
// at their tips is a guess, so it may have several to offer.
func (f *Form) Solutions(solve Solver) iter.Seq[[]float64] {
	return func(yield func([]float64) bool) {
		f, solve := f.unsquared(nearness), fromSnapped(solve)
		cell, choices := f.cell()
		if cell == nil {
			return
		}
		for g := range cell.lifted().inverted(nearness).guesses(solve) {
			x := solve(g)
			if x == nil {
				return
			}
			if x = f.settle(cell, choices, x[:len(f.X)]); x != nil && !yield(x) {
				return
			}
		}
	}
}

// fromSnapped starts a solver with near-zeros made exact, since methods take a variable's unit from its start.
func fromSnapped(solve Solver) Solver {
	return func(f *Form) []float64 {
		x := f.snapped(tolerance)
		if f.Lower != nil {
			vec.Clamp(x, x, f.Lower, f.Upper)
		}
		return solve(f.at(x))
	}
}

// cell returns the piece that holds the point, with walls all round it, and their choices.
func (f *Form) cell() (*Form, forcing) {
	b := f.branches()
	if b == nil {
		return f, nil
	}
	marks := slices.Repeat([]bool{true}, len(b.site))
	if len(marks)-len(f.RowLower) > mostWalls {
		marks = b.near(f, nearness)
	}
	choices, walled := b.choices(f, nil), forcing{}
	for _, m := range b.members(f, marks) {
		walled[m.row] = choices[m.row]
	}
	return b.freeze(f, choices, b.targets(walled), nil), walled
}

// guesses yields f with some cones pinned, or as it is if none is near its tip. It
// finds which they are by solving with the tips rounded, ever more finely.
func (f *Form) guesses(solve Solver) iter.Seq[*Form] {
	return func(yield func(*Form) bool) {
		if !f.onTip(nearness) {
			yield(f)
			return
		}
		c, span := f.cones(), f.cones().spans(f)
		var tried [][]bool
		for part := firstRounding; part >= lastRounding; part /= roundingRatio {
			g := f.rounded(span, part)
			if g == nil {
				return
			}
			x := solve(g)
			if x == nil {
				return
			}
			f = f.at(x)
			marks := c.within(f, span, tipRadius*part)
			if part == firstRounding || slices.ContainsFunc(tried, func(m []bool) bool { return slices.Equal(m, marks) }) {
				continue
			}
			if tried = append(tried, marks); !yield(f.pin(marks, nil)) {
				return
			}
		}
	}
}

// settle moves the end of a solve on a cell, which meets its rows only to a tolerance,
// into the domain and onto the cell's branches. It returns nil if f is still undefined.
func (f *Form) settle(cell *Form, choices forcing, x []float64) []float64 {
	if edge := cell.onto(x); edge != nil && (!cell.isDefined(x) || cell.at(x).improves(edge, true)) {
		x = edge
	}
	if len(choices) > 0 {
		if inside := f.branches().enter(f, x, choices); inside != nil {
			x = inside
		}
	}
	if !f.isDefined(x) {
		return nil
	}
	return x
}
