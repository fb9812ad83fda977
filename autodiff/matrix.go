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
	addLowRankDiagonal(dst, h.lowRank())
}

func addLowRankDiagonal(dst []float64, l sparse.LowRank) {
	eachOuter(l, func(c float64, u, v []float64) {
		for i, ui := range u {
			dst[i] += c * ui * v[i]
		}
	})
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
	eachOuter(h.lowRank(), func(c float64, u, v []float64) {
		for i, ui := range u {
			for j, vj := range v[:i+1] {
				dst[i*n+j] += c * ui * vj
			}
		}
	})
	for i := range n {
		for j := range i {
			dst[j*n+i] = dst[i*n+j]
		}
	}
}

// eachOuter visits the terms c u vᵀ of a low-rank part.
func eachOuter(l sparse.LowRank, visit func(c float64, u, v []float64)) {
	for a, u := range l.U {
		for b, v := range l.U {
			if c := l.C[a*len(l.U)+b]; c != 0 {
				visit(c, u, v)
			}
		}
	}
}
