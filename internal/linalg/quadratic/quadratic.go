// Package quadratic holds a quadratic as a dense matrix, and the three ways in
// which Omolehin, Abdulrahman, Rauf and Udoh (2008) make one positive definite.
package quadratic

import (
	"errors"
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/dense"
	"github.com/optd-go/optd/internal/linalg/spectrum"
)

// A Form is f₀ + aᵀx + xᵀAx/2.
type Form struct {
	Constant float64   // f₀
	Linear   []float64 // a
	Matrix   []float64 // A, row-major
}

// A Function is a quadratic whose Hessian, of type H, can be written out in full.
type Function[H interface{ Dense(dst []float64) }] interface {
	Gradient(g, x []float64) float64
	Hessian(x []float64) (H, error)
}

// Expand reads the coefficients of f, which has n variables, at the origin.
func Expand[H interface{ Dense(dst []float64) }](f Function[H], n int) (Form, error) {
	origin, q := make([]float64, n), Form{Linear: make([]float64, n), Matrix: make([]float64, n*n)}
	q.Constant = f.Gradient(q.Linear, origin)
	h, err := f.Hessian(origin)
	if err != nil {
		return Form{}, err
	}
	h.Dense(q.Matrix)
	if size := vec.NormInf(q.Linear) + vec.NormInf(q.Matrix); !ieee.Finite(size) {
		return Form{}, errors.New("the coefficients of the quadratic are not finite")
	}
	return q, nil
}

// Row returns row i of A.
func (q Form) Row(i int) []float64 {
	n := len(q.Linear)
	return q.Matrix[i*n : (i+1)*n]
}

// Multiply sets dst = A v.
func (q Form) Multiply(dst, v []float64) {
	for i := range dst {
		dst[i] = vec.Dot(q.Row(i), v)
	}
}

// Phi returns aᵀx + xᵀAx/2, which leaves the constant out.
func (q Form) Phi(x []float64) (phi float64) {
	for i, v := range x {
		phi += v * (q.Linear[i] + vec.Dot(q.Row(i), x)/2)
	}
	return phi
}

// Eigenvalues returns the spectrum of A, rising, or nil if A is not finite.
func (q Form) Eigenvalues() []float64 { return spectrum.Eigenvalues(q.Matrix, len(q.Linear)) }

// Class returns the definiteness of A, or nothing if A is not finite.
func (q Form) Class() spectrum.Class {
	values := q.Eigenvalues()
	if values == nil {
		return ""
	}
	return spectrum.Summarise(values).Class
}

// Stationary returns the shortest least-squares solution of A x = -a, and whether
// it solves the equations.
func (q Form) Stationary() (x []float64, solves bool) {
	n := len(q.Linear)
	var e dense.Eigen
	if !e.Factorize(slices.Clone(q.Matrix), n) {
		return nil, false
	}
	x, missed, s := make([]float64, n), 0.0, spectrum.Summarise(e.Values)
	for j, l := range e.Values {
		if along := vec.Dot(e.Vector(j), q.Linear); math.Abs(l) > s.Delta() {
			vec.Axpy(x, -along/l, e.Vector(j), x)
		} else {
			missed = math.Hypot(missed, along)
		}
	}
	// What is only rounding in the sum over eigenvectors reads better as zero.
	noise := 1e-14 * vec.NormInf(x)
	for i, v := range x {
		if math.Abs(v) <= noise {
			x[i] = 0
		}
	}
	return x, missed <= spectrum.Negligible*(vec.Norm(q.Linear)+s.Largest*vec.Norm(x))
}
