package lm

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/lsq"
)

// chooseModel takes Newton's model for the next step where the residuals stay
// large, so that the term which Gauss and Newton leave out matters, provided that
// it explains the last step at least as well (Dennis, Gay and Welsch, 1981).
func (s *solver) chooseModel() {
	s.model = s.gauss
	if s.fell > s.sum/4 || !s.useNewton || !s.buildNewton() {
		return
	}
	back := s.work
	vec.Mul(back, s.last, s.scale)
	vec.Scale(back, -1, back)
	gauss, newton := math.Abs(s.gauss.Decrease(back)+s.fell), math.Abs(s.newton.Decrease(back)+s.fell)
	if newton <= gauss || math.Abs(s.fell) <= 1e-10*s.sum {
		s.model = s.newton
	}
}

// buildNewton writes Newton's model in the form of a least-squares problem, with
// RᵀR = ∇²f/2 and Rᵀq = Jᵀr. It fails unless the Hessian is safely positive
// definite on the variables that are free.
func (s *solver) buildNewton() bool {
	h, err := s.run.Hessian(s.x)
	if err != nil {
		s.useNewton = false
		return false
	}
	n := len(s.x)
	if s.newton == nil {
		s.newton, s.hessian = lsq.NewTriangle(n), make([]float64, n*n)
	}
	h.Dense(s.hessian)
	s.sub.holdBlocked(s.slope)
	diagonal := s.work
	for i := range n {
		row := s.hessian[i*n:][:n]
		for j := i; j < n; j++ {
			if row[j] = row[j] / s.scale[i] / s.scale[j] / 2; s.sub.held[i] || s.sub.held[j] {
				row[j] = 0
			}
		}
		if s.sub.held[i] {
			row[i] = 1
		}
		diagonal[i] = row[i]
	}
	if _, ok := lapack64.Potrf(blas64.Symmetric{N: n, Stride: n, Data: s.hessian, Uplo: blas.Upper}); !ok {
		return false
	}
	for i := range n {
		if pivot := s.hessian[i*n+i]; !(pivot*pivot > 1e-13*diagonal[i]) {
			return false
		}
		copy(s.newton.Row(i)[i:n], s.hessian[i*n+i:])
	}
	q := s.work
	copy(q, s.slope)
	s.newton.SolveTransposed(q)
	for i := range n {
		s.newton.Row(i)[n] = q[i]
	}
	return s.newton.Finite()
}
