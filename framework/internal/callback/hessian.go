package callback

import (
	"fmt"
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

const (
	// mostColumns is the size past which a dense Hessian, at a product for each
	// column, costs far more than working with products.
	mostColumns = 1000
	// mostColumnsWithRows is larger, since the verdict under constraints needs a matrix.
	mostColumnsWithRows = 3000
	// probedBand is the bandwidth that is looked for in a larger one.
	probedBand = 8
)

// Hessian returns the Lagrangian's.
func (e *Evaluator) Hessian(x []float64, sigma float64, y []float64) (*autodiff.Hessian, error) {
	n, h := e.f.Dim, &e.hessian
	if err := e.fillLower(x, sigma); err != nil {
		return nil, err
	}
	if !e.rows {
		h.Lower = autodiff.Sparse(e.lower)
		return h, nil
	}
	rows, err := e.Evaluator.Hessian(x, 0, y)
	if err != nil {
		return nil, err
	}
	sum := (*sparse.Matrix)(&h.Lower)
	if sum.Start == nil {
		*sum = pattern(n, func(i int) []int32 {
			own, _ := e.lower.Row(i)
			other, _ := rows.Lower.Row(i)
			return slices.Compact(slices.Sorted(slices.Values(slices.Concat(own, other))))
		})
	}
	clear(sum.Values)
	for i := range n {
		index, values := e.lower.Row(i)
		sum.AddToRow(i, 1, index, values)
		index, values = rows.Lower.Row(i)
		sum.AddToRow(i, 1, index, values)
	}
	h.U, h.C = rows.U, rows.C
	return h, nil
}

// pattern returns an n×n matrix of zeros with the given columns in each row.
func pattern(n int, columns func(row int) []int32) sparse.Matrix {
	s := sparse.Matrix{Rows: n, Cols: n, Start: make([]int32, 1, n+1)}
	for i := range n {
		s.Index = append(s.Index, columns(i)...)
		s.Start = append(s.Start, int32(len(s.Index)))
	}
	s.Values = make([]float64, len(s.Index))
	return s
}

// chooseBand fixes the Hessian's bandwidth, from the first point at which it is wanted.
func (e *Evaluator) chooseBand(x []float64) int {
	n := e.f.Dim
	if e.f.Hessian != nil || n <= mostColumns || e.rows && n <= mostColumnsWithRows && !e.isBand(x, e.probeBand(x)) {
		return n - 1
	}
	return probedBand
}

// fillLower sets e.lower to sigma times the objective's Hessian.
func (e *Evaluator) fillLower(x []float64, sigma float64) error {
	n := e.f.Dim
	if e.lower.Start == nil {
		e.band = e.chooseBand(x)
		all := make([]int32, n)
		for j := range all {
			all[j] = int32(j)
		}
		e.lower = pattern(n, func(i int) []int32 { return all[max(0, i-e.band) : i+1] })
	}
	if sigma == 0 {
		clear(e.lower.Values)
		return nil
	}
	var entry func(i, j int) float64
	if e.band == n-1 {
		matrix := e.objectiveHessian(x)
		entry = func(i, j int) float64 { return matrix[i*n+j] }
	} else if entry = e.probeBand(x); !e.isBand(x, entry) {
		return fmt.Errorf("a Function of %d variables has a Hessian matrix only if it gives one, or if that is a band of width %d at most", n, probedBand)
	}
	for i := range n {
		index, values := e.lower.Row(i)
		for k, j := range index {
			values[k] = sigma * (entry(i, int(j)) + entry(int(j), i)) / 2
		}
	}
	return nil
}

// probeBand returns the entries of the Hessian, supposing that it is a band. Columns
// that then share no row are found by one product (Curtis, Powell and Reid 1974).
func (e *Evaluator) probeBand(x []float64) func(i, j int) float64 {
	const groups = 2*probedBand + 1
	var images [groups][]float64
	v := make([]float64, len(x))
	for k := range images {
		clear(v)
		for j := k; j < len(x); j += groups {
			v[j] = differenceLength(x[j], e.Start[j])
		}
		images[k] = make([]float64, len(x))
		e.addProduct(images[k], x, v, 1)
	}
	return func(i, j int) float64 { return images[j%groups][i] / differenceLength(x[j], e.Start[j]) }
}

// isBand tests a probed band against the product with a random vector.
func (e *Evaluator) isBand(x []float64, entry func(i, j int) float64) bool {
	tolerance := 1e-10
	if e.f.UsesDifferences() {
		tolerance = 1e-5
	}
	v, image := randomDirection(x, e.Start), make([]float64, len(x))
	e.addProduct(image, x, v, 1)
	for i, miss := range image {
		size := 0.0
		for j := max(0, i-probedBand); j < min(len(x), i+probedBand+1); j++ {
			term := entry(i, j) * v[j]
			miss, size = miss-term, size+math.Abs(term)
		}
		if math.Abs(miss) > tolerance*size {
			return false
		}
	}
	return true
}
