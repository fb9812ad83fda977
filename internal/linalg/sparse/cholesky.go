package sparse

import (
	"context"
	"errors"
	"math"
)

// A Cholesky factorises M = A + diag(shift) + U C U' where M is positive
// definite, and otherwise finds a direction that shows it is not.
type Cholesky struct {
	an     *Analysis
	sparse unpivoted // of S = A + diag(shift)

	a       *Matrix
	shift   []float64
	low     LowRank
	shifted Matrix // S, where a copy is needed

	route    route
	update   woodbury
	whole    *LDL
	residual []float64
	rhs      []float64
}

// An unpivoted is a rowwise or a multifrontal factorisation.
type unpivoted interface {
	solve(x []float64)
	failedDirection(dst []float64)
}

// A route says which factorisation decided about M.
type route int

const (
	bySparse   route = iota // that of S alone
	byWoodbury              // that of S, updated
	byWhole                 // a pivoted one of M, since S is indefinite or nearly so
)

// NewCholesky prepares to factorise matrices with the analysed pattern.
func NewCholesky(an *Analysis) *Cholesky {
	if an.rowWork <= 12*an.Entries {
		return &Cholesky{an: an, sparse: newRowwise(an)}
	}
	return &Cholesky{an: an, sparse: newMultifrontal(an)}
}

// Factorize factorises M and reports whether it is positive definite; a matrix
// that is not finite is not. A nil shift is zero. Where there is a low-rank
// part, the arguments must stay unchanged while the factorisation is in use.
func (c *Cholesky) Factorize(ctx context.Context, a *Matrix, shift []float64, low LowRank) (bool, error) {
	c.a, c.shift, c.low, c.route = a, shift, low, bySparse
	var err error
	switch s := c.sparse.(type) {
	case *rowwise:
		err = s.factorize(ctx, a.Values, shift)
	case *multifrontal:
		err = s.factorize(ctx, c.withShift().Values, 0, math.Inf(1))
	}
	definite := err == nil
	if !definite && !errors.Is(err, errIndefinite) {
		return false, err
	}
	if len(low.U) == 0 {
		return definite, nil
	}
	c.residual, c.rhs = resize(c.residual, a.Rows), resize(c.rhs, a.Rows)
	if definite && c.update.prepare(a.Rows, low, c.sparse.solve) {
		c.route = byWoodbury
		return c.update.definite(), nil
	}
	if !definite {
		c.NegativeCurvature(c.rhs)
		c.mul(c.residual, c.rhs)
		if !(dot(c.rhs, c.residual) > 0) {
			return false, nil
		}
	}
	return c.factorizeWhole(ctx)
}

func (c *Cholesky) factorizeWhole(ctx context.Context) (bool, error) {
	if c.whole == nil {
		c.whole = NewLDL(c.an)
	}
	c.route = byWhole
	err := c.whole.Factorize(ctx, c.withShift(), c.low)
	if errors.Is(err, ErrNotFinite) {
		return false, nil
	}
	return err == nil && c.whole.Inertia().Positive == c.an.n, err
}

// withShift returns S.
func (c *Cholesky) withShift() *Matrix {
	if c.shift == nil {
		return c.a
	}
	values := append(c.shifted.Values[:0], c.a.Values...)
	for i, s := range c.shift {
		values[c.a.Start[i+1]-1] += s
	}
	c.shifted = *c.a
	c.shifted.Values = values
	return &c.shifted
}

// mul sets dst to M x.
func (c *Cholesky) mul(dst, x []float64) {
	c.a.MulSym(dst, x)
	for i, s := range c.shift {
		dst[i] += s * x[i]
	}
	c.low.AddMul(dst, x)
}

// Solve sets dst to the solution of M x = b, after Factorize has succeeded. The
// two may be the same slice.
func (c *Cholesky) Solve(dst, b []float64) {
	switch c.route {
	case bySparse:
		copy(dst, b)
		c.sparse.solve(dst)
	case byWoodbury:
		copy(c.rhs, b)
		copy(dst, b)
		c.update.solve(dst, c.sparse.solve)
		for range c.update.refinements() {
			c.mul(c.residual, dst)
			axpy(c.residual, -1, c.rhs)
			c.update.solve(c.residual, c.sparse.solve)
			axpy(dst, -1, c.residual)
		}
	case byWhole:
		c.whole.Solve(dst, b)
	}
}

// NegativeCurvature sets dst to a vector z, not zero, with z'Mz <= 0 up to
// rounding, after Factorize has found a finite M not positive definite.
func (c *Cholesky) NegativeCurvature(dst []float64) {
	switch c.route {
	case bySparse:
		c.sparse.failedDirection(dst)
	case byWoodbury:
		c.update.weakestDirection(dst)
	case byWhole:
		c.whole.NegativeCurvature(dst)
	}
}
