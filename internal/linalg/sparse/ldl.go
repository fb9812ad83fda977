package sparse

import (
	"context"
	"errors"
	"math"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
)

// An Inertia counts the eigenvalues of a symmetric matrix by their sign. One
// that rounding error could account for counts as zero, except now and then where
// the entries grew during elimination.
type Inertia struct {
	Positive, Negative, Zero int
}

// An LDL factorises any symmetric M = A + U C U' as L D L', after equilibrating
// it, with 1×1 and 2×2 threshold pivots.
type LDL struct {
	// Threshold, up to 0.4, bounds the entries of L by its inverse. A smaller
	// one delays fewer pivots and is less stable. It starts at 0.01, and falls
	// when the delays would make the factor far larger than was predicted.
	Threshold float64
	// MinThreshold, if set, makes Factorize fail with [ErrFill] where Threshold
	// would have to fall below it. That happens when very many rows are dependent.
	MinThreshold float64

	an         *Analysis
	maxEntries float64
	border     border
	fronts     *multifrontal
	inertia    Inertia

	scaled              Matrix // diag(scale) A diag(scale), with the border
	scale               []float64
	rhs, x, trial, work []float64
}

// NewLDL prepares to factorise matrices with the analysed pattern.
func NewLDL(an *Analysis) *LDL {
	return &LDL{Threshold: 0.01, an: an, maxEntries: limit.Entries.Max()}
}

// Factorize factorises M, which may be singular. It fails with [ErrNotFinite], a
// [*limit.Error] or the context's error.
func (f *LDL) Factorize(ctx context.Context, a *Matrix, low LowRank) error {
	if err := f.layOut(a, len(low.U)); err != nil {
		return err
	}
	copy(f.scaled.Values, a.Values)
	f.border.fill(f.scaled.Values[len(a.Values):], low)
	if !equilibrate(&f.scaled, f.scale, f.work) {
		return ErrNotFinite
	}
	for {
		allowed := f.allowedEntries()
		terms := f.fronts.front.terms
		f.scaled.Diagonal(terms)
		kernel.Apply(kernel.Abs, terms, terms)
		err := f.fronts.factorize(ctx, f.scaled.Values, f.Threshold, allowed)
		switch {
		case !errors.Is(err, ErrFill):
			f.countInertia()
			return err
		case f.Threshold/1000 < f.MinThreshold:
			return ErrFill
		case f.Threshold < leastThreshold:
			return &limit.Error{Limit: limit.Entries, Count: allowed + 1}
		}
		f.Threshold /= 1000
	}
}

// leastThreshold refuses only the pivots that are zero.
const leastThreshold = 1e-18

// allowedEntries is how far delays may swell the factor before the threshold is
// lowered. The lower it is already, the more a further fall costs in accuracy.
func (f *LDL) allowedEntries() float64 {
	predicted := float64(f.fronts.tree.stored)
	switch {
	case f.Threshold < leastThreshold:
		return f.maxEntries
	case f.Threshold < 1e-7:
		return min(f.maxEntries, 4*predicted+1e6)
	default:
		return min(f.maxEntries, 4*predicted+5e4)
	}
}

// layOut allocates for a low-rank part of k columns, unless that is done.
func (f *LDL) layOut(a *Matrix, k int) error {
	if f.fronts != nil && k == f.border.rank {
		return nil
	}
	an, scaled := f.an, *a
	if k > 0 {
		if err := limit.Entries.Check(an.Entries + float64(k)*float64(an.n+2*k)); err != nil {
			return err
		}
		an, scaled = withBorder(an, a, k)
	}
	n := scaled.Rows
	scaled.Values = vec.Make[float64](len(scaled.Index))
	f.scaled, f.fronts = scaled, newMultifrontal(an)
	f.border = border{n: a.Rows, rank: k, norm: make([]float64, k), weight: make([]float64, k)}
	memory := vec.Make[float64](6 * n)
	for i, v := range []*[]float64{&f.scale, &f.rhs, &f.x, &f.trial, &f.work, &f.fronts.front.terms} {
		*v = memory[i*n : (i+1)*n]
	}
	return nil
}

func (f *LDL) countInertia() {
	in := Inertia{Positive: -f.border.rank, Negative: -f.border.rank}
	count := func(eigenvalue float64) {
		switch {
		case eigenvalue > 0:
			in.Positive++
		case eigenvalue < 0:
			in.Negative++
		default:
			in.Zero++
		}
	}
	d := f.fronts.d
	for j := 0; j < len(d); j++ {
		if d[j].coupling == 0 {
			count(d[j].diagonal)
			continue
		}
		sign := math.Copysign(1, d[j].diagonal)
		count(sign)
		count(sign * (d[j].diagonal*d[j+1].diagonal - d[j].coupling*d[j].coupling))
		j++
	}
	f.inertia = in
}

// Inertia returns the inertia of M.
func (f *LDL) Inertia() Inertia { return f.inertia }

// Solve sets dst to a solution of M x = b, with iterative refinement. The two
// may be the same slice. It returns the backward error of the equilibrated
// system, which is near 1e-16 unless the pivots were unstable, or M is singular
// and b lies outside its range.
func (f *LDL) Solve(dst, b []float64) (backwardError float64) {
	clear(f.rhs[len(b):])
	vec.Mul(f.rhs[:len(b)], b, f.scale)
	copy(f.x, f.rhs)
	f.fronts.solve(f.x)
	backwardError = f.residual(f.x)
	for step := 0; step < 10 && backwardError > 4e-16; step++ {
		f.fronts.solve(f.work)
		vec.Axpy(f.trial, 1, f.work, f.x)
		before, after := backwardError, f.residual(f.trial)
		if after < before {
			f.x, f.trial, backwardError = f.trial, f.x, after
		}
		if !(after < before/2) {
			break
		}
	}
	vec.Mul(dst[:len(b)], f.x, f.scale)
	return backwardError
}

// residual leaves the residual of x in work, and returns its relative size.
func (f *LDL) residual(x []float64) float64 {
	f.scaled.MulSym(f.work, x)
	var residual, size, sum float64
	for i, b := range f.rhs {
		r := b - f.work[i]
		f.work[i] = r
		sum += r
		if r = math.Abs(r); r > residual {
			residual = r
		}
		if s := math.Abs(b) + math.Abs(x[i]); s > size {
			size = s
		}
	}
	switch {
	case !ieee.Finite(sum):
		return math.Inf(1)
	case residual == 0:
		return 0
	}
	return residual / size
}
