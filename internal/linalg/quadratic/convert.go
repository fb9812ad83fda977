package quadratic

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/spectrum"
)

// DefaultTau is the tau of [Form.Complete] that halves the best pivot.
const DefaultTau = 0.5

// LeastShift returns a short number that makes A + βI positive definite: 0 if A
// already is, 1 if A is zero, and otherwise 1e-6·M - λ₁ rounded up to one digit.
func (q Form) LeastShift() float64 {
	values := q.Eigenvalues()
	s := spectrum.Summarise(values)
	switch s.Class {
	case spectrum.PositiveDefinite:
		return 0
	case spectrum.Zero:
		return 1
	default:
		least := 1e-6*s.Largest - values[0]
		unit := math.Pow10(int(math.Floor(math.Log10(least))))
		return Round(math.Ceil(least/unit-1e-9)*unit, 1)
	}
}

// Round keeps so many significant decimal digits.
func Round(v float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', digits-1, 64), 64)
	return rounded
}

// Shift returns the form with the matrix A + βI, which must be positive definite.
func (q Form) Shift(beta float64) (Form, error) {
	b := Form{Linear: q.Linear, Matrix: slices.Clone(q.Matrix)}
	for i := range b.Linear {
		b.Row(i)[i] += beta
	}
	if b.Class() != spectrum.PositiveDefinite {
		return Form{}, fmt.Errorf("beta=%g does not make the matrix positive definite, as its least eigenvalue is %.6g; use a larger one, or beta=auto",
			beta, q.Eigenvalues()[0])
	}
	return b, nil
}

// Normal returns the form with the matrix A Aᵀ and the linear part A a. It has
// the same stationary points, and the square of the condition number.
func (q Form) Normal() Form {
	b := Form{Linear: make([]float64, len(q.Linear)), Matrix: make([]float64, len(q.Matrix))}
	q.Multiply(b.Linear, q.Linear)
	for i := range b.Linear {
		q.Multiply(b.Row(i), q.Row(i))
	}
	return b
}

// Complete returns a positive definite form that differs only off the diagonal.
//
// It borders a Cholesky factor one column at a time. Where the pivot s is not
// positive, it changes the one pair of the column that can raise s most, until s
// is tau of that most. If no one pair is enough, it scales the whole column.
func (q Form) Complete(tau float64) (Form, error) {
	n := len(q.Linear)
	b := Form{Linear: q.Linear, Matrix: slices.Clone(q.Matrix)}
	for k := range n {
		if d := b.Row(k)[k]; d <= 0 {
			return Form{}, fmt.Errorf("completion keeps the diagonal, and its entry %d is %g, which is not positive; use convert=shift", k+1, d+0)
		}
	}
	var w inverse
	for k := range n {
		c, corner := b.Row(k)[:k], b.Row(k)[k]
		u, s := w.pivot(c, corner)
		if s <= spectrum.Negligible*corner {
			w.repair(c, u, s, corner, tau)
			u, s = w.pivot(c, corner)
		}
		if !(s > 0) {
			return Form{}, errors.New("the completed matrix is singular to rounding; use a larger tau, or convert=shift")
		}
		for i, v := range c {
			b.Row(i)[k] = v
		}
		w.border(u, s)
	}
	return b, nil
}

// An inverse is W = ZᵀZ, the inverse of a leading block, where Z is the inverse of
// the block's Cholesky factor.
type inverse struct {
	z        [][]float64
	diagonal []float64 // of W
}

// pivot returns u = W c and s = corner - cᵀu.
func (w *inverse) pivot(c []float64, corner float64) (u []float64, s float64) {
	u, s = make([]float64, len(c)), corner
	for _, row := range w.z {
		along := vec.Dot(row, c[:len(row)])
		vec.Axpy(u[:len(row)], along, row, u[:len(row)])
		s -= along * along
	}
	return u, s
}

func (w *inverse) border(u []float64, s float64) {
	row := append(u, -1)
	vec.Scale(row, -1/math.Sqrt(s), row)
	w.z, w.diagonal = append(w.z, row), append(w.diagonal, 0)
	for i, v := range row {
		w.diagonal[i] += v * v
	}
}

// repair changes the column c so that its pivot is positive.
func (w *inverse) repair(c, u []float64, s, corner, tau float64) {
	i, gain := 0, 0.0
	for j, v := range u {
		if g := v * v / w.diagonal[j]; g > gain*(1+1e-12) { // a tie goes to the first, rounding or not
			i, gain = j, g
		}
	}
	if best := s + gain; tau*best > spectrum.Negligible*corner {
		c[i] += -u[i]/w.diagonal[i] + math.Copysign(math.Sqrt((1-tau)*best/w.diagonal[i]), u[i])
	} else {
		vec.Scale(c, math.Sqrt((1-tau)*corner/(corner-s)), c)
	}
}

// A Change is a pair of entries that a completion changed. Row is less than Column.
type Change struct {
	Row, Column int
	From, To    float64
}

// Changes lists the entries above the diagonal in which b differs from q.
func (q Form) Changes(b Form) (changes []Change) {
	for i := range q.Linear {
		for j := i + 1; j < len(q.Linear); j++ {
			if from, to := q.Row(i)[j], b.Row(i)[j]; from != to {
				changes = append(changes, Change{i, j, from, to})
			}
		}
	}
	return changes
}

// Reconcile returns the constant f₀ + v - w that gives a converted problem the
// stationary value of q. Here v and w are aᵀx/2 at the stationary point of q and
// at the converted problem's solution.
func (q Form) Reconcile(stationary, solution []float64) float64 {
	return q.Constant + vec.Dot(q.Linear, stationary)/2 - vec.Dot(q.Linear, solution)/2
}
