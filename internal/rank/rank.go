// Package rank says which of two points is better.
package rank

import "github.com/optd-go/optd/internal/compute/ieee"

// A Point is what counts in comparing one.
type Point struct {
	F         float64 // which is minimised
	Violation float64
	Feasible  bool
}

// A Margin is by how much a point must be better, so that noise does not decide.
type Margin struct {
	F         float64 // a difference
	Violation float64 // a share of the other point's
}

// Beats reports whether p is better than q. A feasible point beats one that is
// not. Two feasible points are compared by F, and two others by their violation.
func (p Point) Beats(q Point, by Margin) bool {
	switch {
	case p.Feasible != q.Feasible:
		return p.Feasible
	case p.Feasible:
		return p.F < q.F-by.F
	}
	return p.Violation < (1-by.Violation)*q.Violation
}

// Compare orders points for sorting, the better first.
func Compare(p, q Point) int {
	return int(ieee.Truth(q.Beats(p, Margin{})) - ieee.Truth(p.Beats(q, Margin{})))
}
