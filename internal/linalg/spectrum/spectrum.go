// Package spectrum says what the eigenvalues of a Hessian mean: its class, its
// conditioning, the steps that the gradient method may take and how far a point
// can be from the minimum. Matrices are symmetric and row-major.
package spectrum

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/dense"
)

// A Class is the definiteness of a matrix.
type Class string

// The classes.
const (
	PositiveDefinite     Class = "positive definite"
	NegativeDefinite     Class = "negative definite"
	Indefinite           Class = "indefinite"
	PositiveSemidefinite Class = "positive semidefinite"
	NegativeSemidefinite Class = "negative semidefinite"
	Zero                 Class = "zero"
)

// Negligible is the fraction of M up to which an eigenvalue counts as zero.
const Negligible = 1e-12

// A Summary is what a whole spectrum shows.
type Summary struct {
	Class Class
	// Smallest and Largest are m and M, the extremes of the eigenvalues' magnitudes.
	Smallest, Largest float64
}

// Summarise reads eigenvalues, which rise and are at least one.
func Summarise(values []float64) Summary {
	first, last := values[0], values[len(values)-1]
	s := Summary{Smallest: math.Inf(1), Largest: max(-first, last, 0)}
	for _, l := range values {
		s.Smallest = min(s.Smallest, math.Abs(l))
	}
	switch delta := s.Delta(); {
	case first > delta:
		s.Class = PositiveDefinite
	case last < -delta:
		s.Class = NegativeDefinite
	case first < -delta && last > delta:
		s.Class = Indefinite
	case last > delta:
		s.Class = PositiveSemidefinite
	case first < -delta:
		s.Class = NegativeSemidefinite
	default:
		s.Class = Zero
	}
	return s
}

// Delta is the magnitude up to which an eigenvalue counts as zero.
func (s Summary) Delta() float64 { return Negligible * s.Largest }

// Singular reports whether some eigenvalue counts as zero.
func (s Summary) Singular() bool { return s.Smallest <= s.Delta() }

// Condition is M/m, which is infinite for a singular matrix.
func (s Summary) Condition() float64 {
	if s.Singular() {
		return math.Inf(1)
	}
	return s.Largest / s.Smallest
}

// Rate is the factor by which a gradient step of BestStep shrinks the error, on a
// positive definite quadratic.
func (s Summary) Rate() float64 { return (s.Largest - s.Smallest) / (s.Largest + s.Smallest) }

// BestStep is the constant step with the best rate.
func (s Summary) BestStep() float64 { return 2 / (s.Largest + s.Smallest) }

// StepLimit is the constant step from which the gradient method diverges.
func (s Summary) StepLimit() float64 { return 2 / s.Largest }

// Distance encloses |x - x*| on a positive definite quadratic, at a point where
// the gradient has the given length.
func (s Summary) Distance(gradient float64) (least, most float64) {
	return gradient / s.Largest, gradient / s.Smallest
}

// Excess encloses f - f* in the same way.
func (s Summary) Excess(gradient float64) (least, most float64) {
	least, most = s.Distance(gradient)
	return least * gradient / 2, most * gradient / 2
}

// Eigenvalues returns the spectrum of the n×n matrix a, rising, or nil if a is
// not finite.
func Eigenvalues(a []float64, n int) []float64 {
	if !vec.Finite(a) {
		return nil
	}
	if n <= 32 { // the eigenvectors cost little, and Jacobi's method is the more accurate
		var e dense.Eigen
		if !e.Factorize(slices.Clone(a), n) {
			return nil
		}
		return e.Values
	}
	var e mat.EigenSym
	if !e.Factorize(mat.NewSymDense(n, a), false) {
		return nil
	}
	return e.Values(nil)
}

// Minors returns the leading principal minors of the n×n matrix a.
//
// Each row in turn is eliminated against those above it, with an exchange where
// its entry is the larger. No later row is touched, so every leading block is
// triangular in its turn, even after a minor of zero (Wilkinson, The Algebraic
// Eigenvalue Problem, 1965, chapter 4).
func Minors(a []float64, n int) []float64 {
	a = slices.Clone(a)
	minors, sign := make([]float64, n), 1.0
	for k := range n {
		row := a[k*n : (k+1)*n]
		fraction, exponent := 1.0, 0 // kept apart, as a partial product may overflow
		for j := range k + 1 {
			pivot := a[j*n : (j+1)*n]
			if j < k && eliminate(row[j:], pivot[j:]) {
				sign = -sign
			}
			f, e := math.Frexp(fraction * pivot[j])
			fraction, exponent = f, exponent+e
		}
		minors[k] = math.Ldexp(sign*fraction, exponent) + 0 // not -0
	}
	return minors
}

// eliminate zeroes row[0], and reports whether it exchanged the two rows to do so.
func eliminate(row, pivot []float64) (exchanged bool) {
	if row[0] == 0 {
		return false
	}
	if exchanged = math.Abs(row[0]) > math.Abs(pivot[0]); exchanged {
		for i := range row {
			row[i], pivot[i] = pivot[i], row[i]
		}
	}
	factor := row[0] / pivot[0]
	for i := range row {
		row[i] -= factor * pivot[i]
	}
	return exchanged
}
