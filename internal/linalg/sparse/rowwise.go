package sparse

import (
	"context"
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// A rowwise is the factorisation P A P' = L D L' computed a row at a time,
// without pivoting. It suits narrow bands and arrows, whose fronts are too small
// to repay their handling.
type rowwise struct {
	an     *Analysis
	factor Matrix    // L, with 1/D in place of its unit diagonal
	work   []float64 // zero between calls
	failed int       // the row whose pivot was not positive
}

// factorPattern returns the pattern of L by rows.
func (an *Analysis) factorPattern() *pattern {
	if an.order == nil && int(an.Entries) == len(an.lower.index) {
		return &an.lower
	}
	p := &pattern{start: vec.Make[int32](an.n + 1), index: vec.Make[int32](int(an.Entries))[:0]}
	seen := vec.Make[int32](an.n)
	for i := range int32(an.n) {
		seen[i] = i
		for _, j := range an.lower.offDiagonal(int(i)) {
			for ; seen[j] != i; j = an.parent[j] {
				seen[j] = i
				p.index = append(p.index, j)
			}
		}
		if row := p.index[p.start[i]:]; !slices.IsSorted(row) {
			slices.Sort(row)
		}
		p.index = append(p.index, i)
		p.start[i+1] = int32(len(p.index))
	}
	return p
}

func newRowwise(an *Analysis) *rowwise {
	p := an.rows()
	return &rowwise{
		an: an, work: vec.Make[float64](an.n),
		factor: Matrix{Rows: an.n, Cols: an.n, Start: p.start, Index: p.index, Values: vec.Make[float64](len(p.index))},
	}
}

// factorize factorises A + diag(shift), or stops with errIndefinite.
func (r *rowwise) factorize(ctx context.Context, values, shift []float64) error {
	a, y := &r.an.lower, r.work
	start, index, l := r.factor.Start, r.factor.Index, r.factor.Values
	for i := range r.an.n {
		if i%65536 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		last := a.start[i+1] - 1
		for e := a.start[i]; e < last; e++ {
			y[a.index[e]] = values[a.sourceOf(e)]
		}
		d := values[a.sourceOf(last)]
		if shift != nil {
			d += shift[r.an.variable(int32(i))]
		}
		// Solve L y = a for the row, which is then y / D.
		from, diagonal := start[i], start[i+1]-1
		for e := from; e < diagonal; e++ {
			j := index[e]
			yj, end := y[j], start[j+1]-1
			if e > from {
				for p := start[j]; p < end; p++ {
					yj -= l[p] * y[index[p]]
				}
				y[j] = yj
			}
			lij := yj * l[end]
			l[e] = lij
			d -= lij * yj
		}
		for e := from; e < diagonal; e++ {
			y[index[e]] = 0
		}
		if !(d > 0 && d <= math.MaxFloat64) {
			r.failed = i
			return errIndefinite
		}
		l[diagonal] = 1 / d
	}
	return nil
}

// solve overwrites x with the solution of A z = x.
func (r *rowwise) solve(x []float64) {
	z := x
	if r.an.order != nil {
		z = r.work
		for k, v := range r.an.order {
			z[k] = x[v]
		}
	}
	start, index, l := r.factor.Start, r.factor.Index, r.factor.Values
	for i := range r.an.n {
		zi := z[i]
		for e, end := start[i], start[i+1]-1; e < end; e++ {
			zi -= l[e] * z[index[e]]
		}
		z[i] = zi
	}
	for i, next := range start[1:] {
		z[i] *= l[next-1]
	}
	r.backSubstitute(x, z, r.an.n-1)
}

// backSubstitute solves with the rows of L' up to last, in place in z, and
// leaves the result in x in the order of the variables.
func (r *rowwise) backSubstitute(x, z []float64, last int) {
	start, index, l := r.factor.Start, r.factor.Index, r.factor.Values
	for i := last; i > 0; i-- {
		zi := z[i]
		for e, end := start[i], start[i+1]-1; e < end; e++ {
			z[index[e]] -= l[e] * zi
		}
	}
	for k, v := range r.an.order {
		x[v], z[k] = z[k], 0
	}
}

// failedDirection sets dst to a vector z whose z'Az is the pivot at which
// factorize returned errIndefinite.
func (r *rowwise) failedDirection(dst []float64) {
	clear(dst)
	z := dst
	if r.an.order != nil {
		z = r.work
	}
	z[r.failed] = 1
	r.backSubstitute(dst, z, r.failed)
}
