package lsq

import (
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// Shortest sets p to the shortest vector that minimises ‖Jp + r‖, where J has the given
// rows, which it overwrites. They should be about 1 long, and are best if mostly zeros. A
// direction in which they reach less than tolerance times the longest counts as none.
//
// Gram-Schmidt with pivoting gives J = LQ, where the rows of Q are orthonormal and L has
// full rank. Then p = Qᵀz for the z that minimises ‖Lz + r‖. This is the complete
// orthogonal decomposition, which unlike an SVD needs no iteration.
func Shortest(p []float64, rows [][]float64, r []float64, tolerance float64) {
	pivots, columns := orthogonalise(rows, len(p), tolerance)
	// With its columns reversed, the pivots' rows of L are a triangle already.
	rank := len(pivots)
	t, others := NewTriangle(rank), make([]float64, 0, (len(rows)-rank)*(rank+1))
	isPivot := make([]bool, len(rows))
	for _, i := range pivots {
		isPivot[i] = true
	}
	slices.Reverse(pivots)
	slices.Reverse(columns)
	for j, column := range append(columns, r) {
		for k, i := range pivots {
			t.Row(k)[j] = column[i]
		}
		for i, v := range column {
			if !isPivot[i] {
				others = append(others, v)
			}
		}
	}
	z := make([]float64, rank)
	t.Absorb(others)
	t.Minimizer(z)
	clear(p)
	for k, i := range pivots {
		vec.Axpy(p, z[k], rows[i], p)
	}
}

// cancellation is the factor by which a row may shrink before it has lost so many digits that it is
// orthogonalised again. Twice is enough (Kahan, in Parlett's The Symmetric Eigenvalue Problem).
const cancellation = 10

// orthogonalise leaves the rows of Q in the places that it returns, with the columns of L.
func orthogonalise(rows [][]float64, n int, tolerance float64) (pivots []int, columns [][]float64) {
	lengths := make([]float64, len(rows)+1) // the last is 0, for when no row is left
	for i, row := range rows {
		lengths[i] = length(row)
	}
	var nonzero []int
	first := slices.Clone(lengths)
	for least := tolerance * slices.Max(lengths); len(pivots) < n && slices.Max(lengths) > least; {
		k := slices.Index(lengths, slices.Max(lengths))
		q, column := rows[k], make([]float64, len(rows))
		if lengths[k] < first[k]/cancellation {
			for _, i := range pivots {
				vec.Axpy(q, -vec.Dot(q, rows[i]), rows[i], q)
			}
			lengths[k] = length(q)
		}
		nonzero = nonzero[:0]
		for j, v := range q {
			if v != 0 {
				q[j], nonzero = v/lengths[k], append(nonzero, j)
			}
		}
		column[k], lengths[k] = lengths[k], 0
		for i, row := range rows {
			if lengths[i] > 0 {
				if column[i] = deflate(row, q, nonzero); column[i] != 0 {
					lengths[i] = length(row)
				}
			}
		}
		pivots, columns = append(pivots, k), append(columns, column)
	}
	return pivots, columns
}

// deflate takes out of row its part along the unit vector q, and returns that part's length.
func deflate(row, q []float64, nonzero []int) (along float64) {
	for _, j := range nonzero {
		along += row[j] * q[j]
	}
	if along != 0 {
		for _, j := range nonzero {
			row[j] -= along * q[j]
		}
	}
	return along
}

func length(row []float64) float64 { return math.Sqrt(vec.Dot(row, row)) }
