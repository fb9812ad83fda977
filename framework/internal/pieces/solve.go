package pieces

import (
	"iter"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// A Solver is a method.
type Solver struct {
	// Minimize returns where it ends from the point of a form, or nil if it cannot go on.
	Minimize    func(*Form) (x []float64, solved bool)
	HandlesRows bool
}

// solve starts with near-zeros made exact, since methods take a variable's unit from its start.
func (s Solver) solve(f *Form) (x []float64, solved bool) {
	if f == nil {
		return nil, false
	}
	x = f.snapped(tolerance)
	if f.Lower != nil {
		vec.Clamp(x, x, f.Lower, f.Upper)
	}
	return s.Minimize(f.at(x))
}

// Near reports whether the point of f is so near a site that a method may have stuck there.
func (f *Form) Near() bool {
	f = f.unsquared(nearness)
	if f.onBoundary(nearness) {
		return true
	}
	f = f.frozen()
	return f.onEdge(nearness) || f.onTip(nearness)
}

// Lingers reports whether a step from the point of f to x begins on a site, or passes
// through a tip. A method that does so late in a run is crawling or circling.
func (f *Form) Lingers(x []float64) bool {
	return f.onBoundary(tolerance) || f.onUnstatedEdge(tolerance) || f.onTip(tolerance) || f.passesTip(x)
}

// IsGuess reports whether f has pinned cones. If they are the right ones, its point is all but a solution.
func (f *Form) IsGuess() bool { return len(f.tips) > 0 }

// OnBoundary reports whether the point of f lies where pieces meet. The verdict's
// better point is then on the piece to solve next.
func (f *Form) OnBoundary() bool { return f.onBoundary(tolerance) }

// Solutions solves the piece that holds the point of f, and yields where that ends,
// as a point at which f's own formulas are defined and on that piece. Which cones are
// at their tips is a guess, so it may have several to offer.
func (f *Form) Solutions(s Solver) iter.Seq[[]float64] {
	return func(yield func([]float64) bool) {
		f := f.unsquared(nearness)
		cell, choices := f.cell()
		if cell == nil {
			return
		}
		smooth := cell.lifted().inverted(nearness)
		forms := slices.Values([]*Form{smooth})
		if smooth.cones() != nil {
			forms = smooth.guesses(s)
		}
		for g := range forms {
			x, _ := s.solve(g)
			if x == nil {
				continue
			}
			if g.IsGuess() {
				x = g.ontoTips(x)
			}
			x = f.settle(cell, choices, x[:len(f.X)])
			if x != nil && !yield(x) {
				return
			}
		}
	}
}

// mostWalls bounds the rows that a piece adds. A fit can have a branch for each of a million points.
const mostWalls = 20000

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
