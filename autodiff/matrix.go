package autodiff

import "github.com/optd-go/optd/internal/linalg/sparse"

// A Sparse is a matrix in compressed rows. Row i has the columns
// Index[Start[i]:Start[i+1]], sorted and without repeats.
type Sparse struct {
	Rows, Cols int
	Start      []int32
	Index      []int32
	Values     []float64
}

// Row returns the columns and the values of row i, without copying them.
func (a *Sparse) Row(i int) (index []int32, values []float64) { return (*sparse.Matrix)(a).Row(i) }

// MulVec sets dst to A v. For the symmetric matrix of which A is the lower triangle,
// use [Hessian.MulVec].
func (a *Sparse) MulVec(dst, v []float64) { (*sparse.Matrix)(a).Mul(dst, v) }

// AddMulTrans adds Aᵀy to dst. A row whose y is zero adds nothing, even where it
// is not finite.
func (a *Sparse) AddMulTrans(dst, y []float64) { (*sparse.Matrix)(a).AddMulTrans(dst, y) }

// A Hessian is the symmetric matrix S + U C Uᵀ. A small problem has no
// low-rank part.
type Hessian struct {
	Lower Sparse      // the lower triangle of S; every row ends with its diagonal entry
	U     [][]float64 // k dense columns
	C     []float64   // k×k, symmetric, row-major
}

func (h *Hessian) lowRank() sparse.LowRank { return sparse.LowRank{U: h.U, C: h.C} }

// MulVec sets dst to H v.
func (h *Hessian) MulVec(dst, v []float64) {
	(*sparse.Matrix)(&h.Lower).MulSym(dst, v)
	h.lowRank().AddMul(dst, v)
}

// Diagonal sets dst to the diagonal of H.
func (h *Hessian) Diagonal(dst []float64) {
	(*sparse.Matrix)(&h.Lower).Diagonal(dst)
	h.lowRank().AddDiagonal(dst)
}

// Dense sets dst to all n×n entries of H.
func (h *Hessian) Dense(dst []float64) {
	s := &h.Lower
	n := s.Rows
	clear(dst[:n*n])
	for i := range n {
		for k := s.Start[i]; k < s.Start[i+1]; k++ {
			dst[i*n+int(s.Index[k])] = s.Values[k]
		}
	}
	for at, c := range h.C {
		u, v := h.U[at/len(h.U)], h.U[at%len(h.U)]
		for i := 0; i < len(u) && c != 0; i++ {
			for j, vj := range v[:i+1] {
				dst[i*n+j] += c * u[i] * vj
			}
		}
	}
	for i := range n {
		for j := range i {
			dst[j*n+i] = dst[i*n+j]
		}
	}
}
