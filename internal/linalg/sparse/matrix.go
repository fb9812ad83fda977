// Package sparse factorises sparse symmetric matrices, with or without a dense
// part of low rank.
//
// [Analyze] studies a pattern once. A [Cholesky] or an [LDL] then factorises any
// number of matrices with that pattern, reusing its memory.
package sparse

import (
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// A Matrix is stored by compressed rows: row i holds Values[k] in column
// Index[k] for Start[i] <= k < Start[i+1], with the columns ascending.
//
// A symmetric matrix is its lower triangle with the whole diagonal, so that
// every row ends with its diagonal entry.
type Matrix struct {
	Rows, Cols int
	Start      []int32
	Index      []int32
	Values     []float64
}

// Row returns the columns and values of row i, without copying them.
func (a *Matrix) Row(i int) (index []int32, values []float64) {
	from, to := a.Start[i], a.Start[i+1]
	return a.Index[from:to], a.Values[from:to]
}

// AddToRow adds scale times a sparse vector to row i, whose pattern includes it.
func (a *Matrix) AddToRow(i int, scale float64, index []int32, values []float64) {
	columns, entries := a.Row(i)
	at := 0
	for k, j := range index {
		if columns[at] != j {
			skip, _ := slices.BinarySearch(columns[at:], j)
			at += skip
		}
		entries[at] += scale * values[k]
		at++
	}
}

// Mul sets dst to A x.
func (a *Matrix) Mul(dst, x []float64) {
	for i := range a.Rows {
		index, values := a.Row(i)
		sum := 0.0
		for k, j := range index {
			sum += values[k] * x[j]
		}
		dst[i] = sum
	}
}

// AddMulTrans adds A'y to dst. A row whose y is zero adds nothing, even where
// it is not finite.
func (a *Matrix) AddMulTrans(dst, y []float64) {
	for i, yi := range y[:a.Rows] {
		if yi == 0 {
			continue
		}
		index, values := a.Row(i)
		for k, j := range index {
			dst[j] += values[k] * yi
		}
	}
}

// MulSym sets dst to A x for a symmetric A. The vectors must not overlap.
func (a *Matrix) MulSym(dst, x []float64) {
	for i := range a.Rows {
		index, values := a.Row(i)
		last, xi := len(index)-1, x[i]
		sum := values[last] * xi
		for k, j := range index[:last] {
			sum += values[k] * x[j]
			dst[j] += values[k] * xi
		}
		dst[i] = sum
	}
}

// Diagonal sets dst to the diagonal of a symmetric A.
func (a *Matrix) Diagonal(dst []float64) {
	for i := range a.Rows {
		dst[i] = a.Values[a.Start[i+1]-1]
	}
}

// A LowRank is the symmetric matrix U C U'. Its zero value is the zero matrix.
type LowRank struct {
	U [][]float64 // k columns; a short one is padded with zeros
	C []float64   // k×k and symmetric; it may be indefinite or singular
}

// AddMul adds U C U' x to dst.
func (l LowRank) AddMul(dst, x []float64) {
	k := len(l.U)
	var few [16]float64
	along := few[:0]
	for _, u := range l.U {
		along = append(along, dot(u, x))
	}
	for i, u := range l.U {
		axpy(dst, dot(l.C[i*k:(i+1)*k], along), u)
	}
}

// AddDiagonal adds the diagonal of U C U' to dst.
func (l LowRank) AddDiagonal(dst []float64) {
	for a, u := range l.U {
		for b, v := range l.U {
			c := l.C[a*len(l.U)+b]
			for j := 0; j < min(len(u), len(v)) && c != 0; j++ {
				dst[j] += u[j] * c * v[j]
			}
		}
	}
}

// resize returns s with length n, reusing its memory where it can. The
// contents are arbitrary.
func resize[T float64 | int32](s []T, n int) []T {
	if cap(s) < n {
		return vec.Make[T](n)
	}
	return s[:n]
}

// resizeColumns is resize for k columns of length n.
func resizeColumns(columns [][]float64, k, n int) [][]float64 {
	for len(columns) < k {
		columns = append(columns, nil)
	}
	for i := range columns[:k] {
		columns[i] = resize(columns[i], n)
	}
	return columns[:k]
}

// filled returns n copies of value.
func filled(n int, value int32) []int32 {
	s := vec.Make[int32](n)
	for i := range s {
		s[i] = value
	}
	return s
}
