package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/lsq"
)

const (
	// singular is the size, relative to columns of length one, below which a
	// singular value is rounding error.
	singular = 1e-12
	// involved is the share of a parameter in the null space that counts.
	involved = 1e-10
)

// A spread describes the uncertainty of the parameters, for residuals of unit
// variance. The covariance is Σ aaᵀ over its axes.
type spread struct {
	axes       [][]float64
	fixed      []bool  // by bounds or constraints
	confounded [][]int // groups of parameters that can change with no effect on the fit
}

// newSpread inverts JᵀJ, given by its factor, within the directions that the
// active constraints, given by their normals, leave free. It works from the
// singular values of J with its columns scaled to length one, so neither units nor
// squaring hide a dependence among them. It fails if J is not finite.
func newSpread(factor *lsq.Triangle, normals [][]float64) (s spread, ok bool) {
	n := factor.Dim()
	if !factor.Finite() {
		return s, false
	}
	scale, r := make([]float64, n), mat.NewDense(n, n, nil)
	for j := range n {
		if scale[j] = factor.ColumnNorm(j); scale[j] < 0x1p-1000 {
			scale[j] = 1
		}
		for i := range j + 1 {
			r.Set(i, j, factor.Row(i)[j]/scale[j])
		}
	}
	free, ok := tangents(normals, scale)
	s.fixed = make([]bool, n)
	for j := range n {
		s.fixed[j] = free == nil || vec.Norm(free.RawRowView(j)) < 1e-12
	}
	if free == nil {
		return s, ok
	}
	var reduced, directions, v mat.Dense
	reduced.Mul(r, free)
	var svd mat.SVD
	if !svd.Factorize(&reduced, mat.SVDThinV) {
		return s, false
	}
	svd.VTo(&v)
	directions.Mul(free, &v)
	var null [][]float64
	for k, value := range svd.Values(nil) {
		axis := mat.Col(nil, k, &directions)
		if value <= singular {
			null = append(null, axis)
			continue
		}
		for j := range axis {
			axis[j] /= value * scale[j]
		}
		s.axes = append(s.axes, axis)
	}
	s.confounded = groups(null, n)
	return s, true
}

// tangents returns, as columns, an orthonormal basis of the scaled directions
// that are normal to none of the given vectors, or nil if there is none.
func tangents(normals [][]float64, scale []float64) (basis *mat.Dense, ok bool) {
	n := len(scale)
	a := mat.NewDense(max(len(normals), n), n, nil)
	for i, normal := range normals {
		row := a.RawRowView(i)
		for j := range row {
			row[j] = normal[j] / scale[j]
		}
		if length := vec.Norm(row); !ieee.Finite(length) {
			return nil, false
		} else if length > 0 {
			vec.Scale(row, 1/length, row)
		}
	}
	var svd mat.SVD
	if !svd.Factorize(a, mat.SVDThinV) {
		return nil, false
	}
	rank := slices.IndexFunc(svd.Values(nil), func(value float64) bool { return value <= singular })
	if rank < 0 {
		return nil, true
	}
	var v mat.Dense
	svd.VTo(&v)
	return mat.DenseCopyOf(v.Slice(0, n, rank, n)), true
}

// groups returns the sets of parameters that the null vectors tie together. The
// projector on their span is the same for any basis, and has a block for each set.
func groups(null [][]float64, n int) (sets [][]int) {
	projector := func(i, j int) (sum float64) {
		for _, v := range null {
			sum += v[i] * v[j]
		}
		return math.Abs(sum)
	}
	seen := make([]bool, n)
	for first := range n {
		if seen[first] || projector(first, first) <= involved {
			continue
		}
		set := []int{first}
		seen[first] = true
		for k := 0; k < len(set); k++ {
			for j := range n {
				if !seen[j] && projector(j, j) > involved && projector(set[k], j) > involved {
					set, seen[j] = append(set, j), true
				}
			}
		}
		slices.Sort(set)
		sets = append(sets, set)
	}
	return sets
}

// deviation returns the standard deviation of a quantity with this gradient.
func (s spread) deviation(gradient []float64) (deviation float64) {
	for _, axis := range s.axes {
		deviation = math.Hypot(deviation, vec.Dot(axis, gradient))
	}
	return deviation
}

// normals returns the gradients of the bounds and constraints that are active at a result.
func normals(e framework.Evaluator, r *framework.Result) (normals [][]float64) {
	add := func(index []int32, values []float64) {
		normal := make([]float64, len(r.Point))
		for k, j := range index {
			normal[j] = values[k]
		}
		normals = append(normals, normal)
	}
	variables, rows := r.Active()
	for _, j := range variables {
		add([]int32{int32(j)}, []float64{1})
	}
	if len(rows) > 0 {
		jacobian := e.Jacobian(r.Point)
		for _, i := range rows {
			add(jacobian.Row(i))
		}
	}
	return normals
}
