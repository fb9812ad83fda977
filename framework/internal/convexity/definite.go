package convexity

import (
	"cmp"
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

const (
	// entryError is the relative error allowed to an entry of a quadratic form: a few
	// roundings in its coefficient, and a few in the factorisation. With a unit diagonal,
	// k such entries in a row move an eigenvalue by k·entryError at most (Gershgorin).
	// Without it (0.1x + 0.3y)², written out, might be indefinite.
	entryError = 4 * ieee.Epsilon
	// flopsPerStep is about how many operations of a factorisation take a step's time.
	flopsPerStep = 64
)

// An entry is the coefficient of a product of two variables, the later one first.
type entry struct {
	row, column int32
	value       float64
}

func newEntry(i, j int32, value float64) entry { return entry{max(i, j), min(i, j), value} }

// merged sorts the entries, adds those of one place and drops the zeros. The sums are
// compensated (Neumaier 1974), so that terms which cancel hide no small negative one.
func merged(entries []entry) []entry {
	slices.SortFunc(entries, func(a, b entry) int {
		return cmp.Compare(int64(a.row)<<32|int64(a.column), int64(b.row)<<32|int64(b.column))
	})
	kept := entries[:0]
	for k := 0; k < len(entries); {
		sum, lost := entries[k], 0.0
		for k++; k < len(entries) && entries[k].row == sum.row && entries[k].column == sum.column; k++ {
			large, small := sum.value, entries[k].value
			if math.Abs(large) < math.Abs(small) {
				large, small = small, large
			}
			sum.value = large + small
			lost += large - sum.value + small
		}
		if sum.value += lost; sum.value != 0 {
			kept = append(kept, sum)
		}
	}
	return kept
}

// definiteness returns those of the wanted curvatures that a quadratic form has.
func (r *reader) definiteness(entries []entry, wanted shape) shape {
	if entries = merged(entries); len(entries) == 0 {
		return wanted
	}
	// If the form is semidefinite its first entry is on the diagonal, and gives the sign.
	sign := ieee.Sign(entries[0].value)
	s := shape{convex: wanted.convex && sign > 0, concave: wanted.concave && sign < 0}
	if s.curved() {
		if a := correlations(entries, sign); a != nil && r.semidefinite(a) {
			return s
		}
	}
	return shape{}
}

// correlations returns the matrix of sign times the form, scaled to a unit diagonal so
// that no variable's unit matters. It returns nil unless the diagonal is positive.
func correlations(entries []entry, sign float64) *sparse.Matrix {
	var variables []int32
	var roots []float64
	for _, e := range entries {
		if e.row == e.column && e.value*sign > 0 && ieee.Finite(e.value) {
			variables, roots = append(variables, e.row), append(roots, math.Sqrt(e.value*sign))
		}
	}
	n := len(variables)
	a := &sparse.Matrix{Rows: n, Cols: n, Start: make([]int32, 1, n+1), Index: make([]int32, len(entries)), Values: make([]float64, len(entries))}
	for k, e := range entries {
		i := len(a.Start) - 1
		j, found := slices.BinarySearch(variables, e.column)
		if !found || i == n || variables[i] != e.row {
			return nil
		}
		a.Index[k], a.Values[k] = int32(j), sign*e.value/2/roots[i]/roots[j]
		if i == j {
			a.Start, a.Values[k] = append(a.Start, int32(k+1)), 1
		}
	}
	return a
}

// semidefinite reports whether a, which has a unit diagonal, is positive semidefinite
// but for rounding. It reports false if that would take too long to find.
func (r *reader) semidefinite(a *sparse.Matrix) bool {
	radii, slack := make([]float64, a.Rows), make([]float64, a.Rows)
	vec.Fill(slack, entryError)
	for i := range a.Rows {
		index, values := a.Row(i)
		for k, j := range index[:len(index)-1] {
			size := math.Abs(values[k])
			if !(size <= 1+2*entryError) { // a minor of order 2 is negative
				return false
			}
			radii[i], radii[j] = radii[i]+size, radii[j]+size
			slack[i], slack[j] = slack[i]+entryError, slack[j]+entryError
		}
	}
	dominant := true
	for i, radius := range radii {
		dominant = dominant && radius <= 1+slack[i]
	}
	if dominant {
		return true
	}
	analysis, err := sparse.AnalyzeWithin(r.ctx, a, float64(r.algebra.left))
	if err != nil || !r.algebra.spend(int(analysis.Entries+analysis.Flops/flopsPerStep)) {
		return false
	}
	definite, err := sparse.NewCholesky(analysis).Factorize(r.ctx, a, slack, sparse.LowRank{})
	return err == nil && definite
}
