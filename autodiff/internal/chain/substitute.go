// Package chain applies the chain rule through intermediate variables, on
// sparse matrices whose patterns are worked out once.
//
// The matrices that come in have n columns for the variables and then one for
// each intermediate. The links are the Jacobian of the intermediates by what
// they read directly, which are variables and earlier intermediates.
package chain

import (
	"context"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// A substitution replaces the columns of intermediates, but for those that are
// kept, by their total derivatives.
type substitution struct {
	n    int32
	kept []bool // for each intermediate; nil keeps none
}

func (s substitution) replaces(column int32) bool {
	return column >= s.n && (s.kept == nil || !s.kept[column-s.n])
}

// A pattern collects the rows of a matrix.
type pattern struct {
	*sparse.Matrix
	seen []int32 // for each column, one more than the last row that had it
	most float64
}

func newPattern(rows, cols int) *pattern {
	return &pattern{&sparse.Matrix{Rows: rows, Cols: cols, Start: make([]int32, 1, rows+1)}, vec.Make[int32](cols), limit.Entries.Max()}
}

func (p *pattern) add(columns ...int32) {
	row := int32(len(p.Start))
	for _, j := range columns {
		if p.seen[j] != row {
			p.seen[j], p.Index = row, append(p.Index, j)
		}
	}
}

// row returns the columns of the current row so far.
func (p *pattern) row() []int32 { return p.Index[p.Start[len(p.Start)-1]:] }

func (p *pattern) endRow(ctx context.Context) error {
	slices.Sort(p.row())
	p.Start = append(p.Start, int32(len(p.Index)))
	if count := float64(len(p.Index)); count > p.most {
		return limit.Entries.Check(count)
	}
	return poll(ctx, len(p.Start))
}

// poll looks at the context every so many rows, and so never in a small matrix.
func poll(ctx context.Context, row int) error {
	if row%128 == 127 {
		return ctx.Err()
	}
	return nil
}

func columns(a *sparse.Matrix, i int32) []int32 { return a.Index[a.Start[i]:a.Start[i+1]] }

// pattern returns the pattern of a after the substitution, with its rows before
// from left empty; that is a itself if nothing is replaced. totals has the total
// derivatives; if it is nil, a is the links and the result is those totals.
func (s substitution) pattern(ctx context.Context, a, totals *sparse.Matrix, from int) (*sparse.Matrix, error) {
	if !slices.ContainsFunc(a.Index[a.Start[from]:], s.replaces) {
		return a, nil
	}
	p := newPattern(a.Rows, a.Cols)
	if totals == nil {
		totals = p.Matrix
	}
	for i := range a.Rows {
		for _, j := range columns(a, int32(i)) {
			switch {
			case i < from:
			case s.replaces(j):
				p.add(columns(totals, j-s.n)...)
			default:
				p.add(j)
			}
		}
		if err := p.endRow(ctx); err != nil {
			return nil, err
		}
	}
	return p.Matrix, nil
}

// apply sets the values of dst, whose pattern is the result of pattern. work
// has a 0 for each column, before and after.
func (s substitution) apply(ctx context.Context, dst, a, totals *sparse.Matrix, work []float64) error {
	for i := range a.Rows {
		index, values := dst.Row(i)
		if len(index) == 0 {
			continue
		}
		direct, weights := a.Row(i)
		for k, j := range direct {
			if s.replaces(j) {
				through, slopes := totals.Row(int(j - s.n))
				addScaled(work, weights[k], through, slopes)
			} else {
				work[j] += weights[k]
			}
		}
		for k, j := range index {
			values[k], work[j] = work[j], 0
		}
		if err := poll(ctx, i); err != nil {
			return err
		}
	}
	return nil
}

// addScaled adds weight times a sparse row to dst, taking 0·∞ as 0.
func addScaled(dst []float64, weight float64, index []int32, values []float64) {
	switch n := len(index); {
	case weight == 0:
	case n >= 16 && int(index[n-1]-index[0]) == n-1 && ieee.Finite(weight):
		run := dst[index[0]:][:n]
		vec.Axpy(run, weight, values[:n], run)
	default:
		for k, j := range index {
			dst[j] += function.Product(weight, values[k])
		}
	}
}

// A stage is a matrix before and after a substitution, with one evaluator's values.
type stage struct {
	before, after sparse.Matrix
	unchanged     bool
}

func newStage(before, after *sparse.Matrix, values []float64) stage {
	s := stage{*before, *after, before == after}
	s.before.Values, s.after.Values = values, values
	if !s.unchanged {
		s.after.Values = vec.Make[float64](len(after.Index))
	}
	return s
}

func (s *stage) update(ctx context.Context, by substitution, totals *stage, work *[]float64) error {
	if s.unchanged {
		return nil
	}
	return by.apply(ctx, &s.after, &s.before, &totals.after, zeros(work, s.after.Cols))
}

// zeros returns *work, made on first use.
func zeros(work *[]float64, n int) []float64 {
	if *work == nil {
		*work = vec.Make[float64](n)
	}
	return *work
}

// Jacobian is the pattern of the total derivatives of rows by the variables.
type Jacobian struct {
	by                          substitution
	links, totals, direct, rows *sparse.Matrix
}

// NewJacobian takes the rows' direct derivatives, which read no intermediate before from.
func NewJacobian(ctx context.Context, n int, links, direct *sparse.Matrix, from int) (*Jacobian, error) {
	j := &Jacobian{by: substitution{n: int32(n)}, links: links, direct: direct}
	var err error
	if j.totals, err = j.by.pattern(ctx, links, nil, from); err == nil {
		j.rows, err = j.by.pattern(ctx, direct, j.totals, 0)
	}
	return j, err
}

// Slopes is one evaluator's values of a [Jacobian].
type Slopes struct {
	by          substitution
	links, rows stage
	work        []float64
}

// Bind returns a workspace that reads the values of the links and the direct derivatives.
func (j *Jacobian) Bind(links, direct []float64) *Slopes {
	return &Slopes{by: j.by, links: newStage(j.links, j.totals, links), rows: newStage(j.direct, j.rows, direct)}
}

// Update returns the total derivatives. It fails only if ctx is done.
func (s *Slopes) Update(ctx context.Context) (sparse.Matrix, error) {
	err := s.links.update(ctx, s.by, &s.links, &s.work)
	if err == nil {
		err = s.rows.update(ctx, s.by, &s.links, &s.work)
	}
	total := s.rows.after
	total.Cols = int(s.by.n)
	return total, err
}
