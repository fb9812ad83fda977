package lsq

import (
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// Pseudoinverse returns J⁺ = Σ basis[k]·duals[k]ᵀ, where basis is an orthonormal one of the space
// of J's rows. The rows, of length n, and the tolerance are as for [Shortest].
//
// With J = LQ and L = UT for an orthonormal U and a triangle T, the duals are the columns of UT⁻ᵀ.
func Pseudoinverse(rows [][]float64, n int, tolerance float64) (basis, duals [][]float64) {
	pivots, duals := orthogonalise(rows, n, tolerance)
	rank := len(pivots)
	t := slices.Collect(slices.Chunk(make([]float64, rank*rank), max(rank, 1)))
	for k, u := range duals {
		// Twice, since the columns of L can be far from orthogonal.
		for range 2 {
			for j, earlier := range duals[:k] {
				along := vec.Dot(u, earlier)
				vec.Axpy(u, -along, earlier, u)
				t[j][k] += along
			}
		}
		t[k][k] = length(u)
		vec.Scale(u, 1/t[k][k], u)
		basis = append(basis, rows[pivots[k]])
	}
	for k, w := range slices.Backward(duals) {
		for j := k + 1; j < rank; j++ {
			vec.Axpy(w, -t[k][j], duals[j], w)
		}
		vec.Scale(w, 1/t[k][k], w)
	}
	return basis, duals
}

// Complement returns an orthonormal basis of what is orthogonal to basis within the span of
// space, which it overwrites. Both are orthonormal, and the first lies in the span of the second.
func Complement(basis, space [][]float64) [][]float64 {
	if len(basis) == 0 {
		return space
	}
	project := func(v []float64) {
		for _, q := range basis {
			if along := vec.Dot(v, q); along != 0 {
				vec.Axpy(v, -along, q, v)
			}
		}
	}
	for _, v := range space {
		project(v)
	}
	// The longest vector left is at least 1/√n long, so pivoting never meets rounding error.
	pivots, _ := orthogonalise(space, len(space)-len(basis), 0)
	rest := make([][]float64, len(pivots))
	for k, i := range pivots {
		rest[k] = space[i]
		project(rest[k])
	}
	return rest
}
