package sparse

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// A woodbury solves with M = S + U C U', given solves with a positive definite
// S. It finds the directions Y = S⁻¹U B in which M and S differ, such that
// Y'SY = I and Y'MY = diag(ratio). Then M⁻¹ = S⁻¹ + Y diag(1/ratio - 1) Y'.
type woodbury struct {
	z     [][]float64 // S⁻¹U
	basis mat.Dense   // B
	ratio []float64   // ascending
	along []float64
	mix   []float64
}

// prepare reports false if the update would cancel too many digits of a solve.
func (w *woodbury) prepare(n int, low LowRank, solve func([]float64)) bool {
	k := len(low.U)
	w.z, w.along, w.mix = resizeColumns(w.z, k, n), resize(w.along, k), resize(w.mix, k)
	norm := w.along
	for i, u := range low.U {
		clear(w.z[i][copy(w.z[i], u):])
		solve(w.z[i])
		if norm[i] = math.Sqrt(dot(u, w.z[i])); norm[i] == 0 {
			norm[i] = 1
		}
	}
	// With unit columns, U'S⁻¹U = Q Λ Q' = R R', and the ratios are the
	// eigenvalues of I + R'CR.
	gram, c := mat.NewDense(k, k, nil), mat.NewDense(k, k, nil)
	for i, u := range low.U {
		for j := range k {
			if j >= i {
				gram.Set(i, j, dot(u, w.z[j])/norm[i]/norm[j])
			}
			c.Set(i, j, low.C[i*k+j]*norm[i]*norm[j])
		}
	}
	lambda, q, ok := eigen(gram)
	if !ok {
		return false
	}
	root, inverse := mat.NewDense(k, k, nil), mat.NewDense(k, k, nil)
	for j, l := range lambda {
		for i := 0; i < k && l > noise; i++ {
			root.Set(i, j, q.At(i, j)*math.Sqrt(l))
			inverse.Set(i, j, q.At(i, j)/math.Sqrt(l)/norm[i])
		}
	}
	gram.Product(root.T(), c, root)
	if w.ratio, q, ok = eigen(gram); !ok {
		return false
	}
	for i := range w.ratio {
		w.ratio[i]++
	}
	w.basis.Reset()
	w.basis.Mul(inverse, q)
	return w.ratio[k-1] < 1e11
}

// eigen decomposes the symmetric matrix held in the upper triangle of a.
func eigen(a *mat.Dense) (values []float64, vectors *mat.Dense, ok bool) {
	if sum := mat.Sum(a); !ieee.Finite(sum) {
		return nil, nil, false
	}
	var e mat.EigenSym
	if !e.Factorize(mat.NewSymDense(a.RawMatrix().Rows, a.RawMatrix().Data), true) {
		return nil, nil, false
	}
	vectors = new(mat.Dense)
	e.VectorsTo(vectors)
	return e.Values(nil), vectors, true
}

func (w *woodbury) definite() bool { return w.ratio[0] > 0 }

// refinements is how many steps of iterative refinement win back the digits
// that a solve cancels.
func (w *woodbury) refinements() int {
	return int(math.Log10(max(1, w.ratio[len(w.ratio)-1]))+1) / 4
}

// solve overwrites x with M⁻¹x.
func (w *woodbury) solve(x []float64, solveSparse func([]float64)) {
	for i, z := range w.z {
		w.along[i] = dot(z, x)
	}
	for j, ratio := range w.ratio {
		w.mix[j] = 0
		for i, along := range w.along {
			w.mix[j] += w.basis.At(i, j) * along * (1/ratio - 1)
		}
	}
	solveSparse(x)
	for i, z := range w.z {
		axpy(x, dot(w.mix, w.basis.RawRowView(i)), z)
	}
}

// weakestDirection sets dst to the direction in which M is least against S.
func (w *woodbury) weakestDirection(dst []float64) {
	clear(dst)
	for i, z := range w.z {
		axpy(dst, w.basis.At(i, 0), z)
	}
}
