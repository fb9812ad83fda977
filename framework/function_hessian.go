package framework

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

func (u *userFunction) Hessian(x []float64, sigma float64, y []float64) (*autodiff.Hessian, error) {
	n, h := u.f.Dim, &u.hessian
	if err := u.fillLower(x, sigma); err != nil {
		return nil, err
	}
	if !u.rows {
		h.Lower = u.lower
		return h, nil
	}
	rows, err := u.Evaluator.Hessian(x, 0, y)
	if err != nil {
		return nil, err
	}
	parts := []*sparse.Matrix{(*sparse.Matrix)(&u.lower), (*sparse.Matrix)(&rows.Lower)}
	if h.Lower.Start == nil {
		h.Lower = pattern(n, func(i int) []int32 {
			own, _ := parts[0].Row(i)
			other, _ := parts[1].Row(i)
			return slices.Compact(slices.Sorted(slices.Values(slices.Concat(own, other))))
		})
	}
	clear(h.Lower.Values)
	for _, part := range parts {
		for i := range n {
			index, values := part.Row(i)
			addToRow(&h.Lower, int32(i), 1, index, values)
		}
	}
	h.U, h.C = rows.U, rows.C
	return h, nil
}

// pattern returns an n×n matrix of zeros with the given columns in each row.
func pattern(n int, columns func(row int) []int32) autodiff.Sparse {
	s := autodiff.Sparse{Rows: n, Cols: n, Start: make([]int32, 1, n+1)}
	for i := range n {
		s.Index = append(s.Index, columns(i)...)
		s.Start = append(s.Start, int32(len(s.Index)))
	}
	s.Values = make([]float64, len(s.Index))
	return s
}

// chooseBand fixes the Hessian's bandwidth, from the first point at which it is wanted.
func (u *userFunction) chooseBand(x []float64) int {
	n := u.f.Dim
	if u.f.Hessian != nil || n <= mostColumns || u.rows && n <= mostColumnsWithRows && !u.isBand(x, u.probeBand(x)) {
		return n - 1
	}
	return probedBand
}

// fillLower sets u.lower to sigma times the objective's Hessian.
func (u *userFunction) fillLower(x []float64, sigma float64) error {
	n := u.f.Dim
	if u.lower.Start == nil {
		u.band = u.chooseBand(x)
		all := make([]int32, n)
		for j := range all {
			all[j] = int32(j)
		}
		u.lower = pattern(n, func(i int) []int32 { return all[max(0, i-u.band) : i+1] })
	}
	if sigma == 0 {
		clear(u.lower.Values)
		return nil
	}
	var entry func(i, j int) float64
	if u.band == n-1 {
		matrix := u.objectiveHessian(x)
		entry = func(i, j int) float64 { return matrix[i*n+j] }
	} else if entry = u.probeBand(x); !u.isBand(x, entry) {
		return fmt.Errorf("a Function of %d variables has a Hessian matrix only if it gives one, or if that is a band of width %d at most", n, probedBand)
	}
	for i := range n {
		index, values := (*sparse.Matrix)(&u.lower).Row(i)
		for k, j := range index {
			values[k] = sigma * (entry(i, int(j)) + entry(int(j), i)) / 2
		}
	}
	return nil
}

// probeBand returns the entries of the Hessian, supposing that it is a band. Columns
// that then share no row are found by one product (Curtis, Powell and Reid 1974).
func (u *userFunction) probeBand(x []float64) func(i, j int) float64 {
	const groups = 2*probedBand + 1
	var images [groups][]float64
	v := make([]float64, len(x))
	for k := range images {
		clear(v)
		for j := k; j < len(x); j += groups {
			v[j] = differenceLength(x[j], u.typical[j])
		}
		images[k] = make([]float64, len(x))
		u.addProduct(images[k], x, v, 1)
	}
	return func(i, j int) float64 { return images[j%groups][i] / differenceLength(x[j], u.typical[j]) }
}

// isBand tests a probed band against the product with a random vector.
func (u *userFunction) isBand(x []float64, entry func(i, j int) float64) bool {
	tolerance := 1e-10
	if u.f.usesDifferences() {
		tolerance = 1e-5
	}
	v, image := randomDirection(x, u.typical), make([]float64, len(x))
	u.addProduct(image, x, v, 1)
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
