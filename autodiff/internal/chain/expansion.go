package chain

import (
	"context"
	"slices"

	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// An Expansion is the pattern of a Hessian's sparse part: the direct second
// derivatives and those that come through intermediates, multiplied out row by
// row (Gustavson, ACM TOMS 4, 1978).
type Expansion struct {
	Lower  *sparse.Matrix // the same as the direct part if nothing is added
	direct *sparse.Matrix
	t, b   transpose
	panels []panel
	member []int32 // for each intermediate, one more than its panel; 0 if it is in none
}

// A transpose lists for each variable the expanded intermediates whose row has
// it. The first intermediate of a panel stands for all.
type transpose struct {
	start         []int32
	row, position []int32
}

func (c *Curvature) transpose(a *sparse.Matrix, e *Expansion) transpose {
	each := func(visit func(s int, position, i int32)) {
		for s := range a.Rows {
			if p := e.member[s]; c.expanded(s) && (p == 0 || e.panels[p-1].first == s) {
				for k, i := range c.row(a, s).variables {
					visit(s, a.Start[s]+int32(k), i)
				}
			}
		}
	}
	next := make([]int32, c.by.n+2)
	each(func(_ int, _, i int32) { next[i+2]++ })
	for i := range c.by.n {
		next[i+2] += next[i+1]
	}
	t := transpose{next, make([]int32, next[c.by.n+1]), make([]int32, next[c.by.n+1])}
	each(func(s int, position, i int32) {
		t.row[next[i+1]], t.position[next[i+1]] = int32(s), position
		next[i+1]++
	})
	return t
}

// upTo returns how many of the rising columns are at most i.
func upTo(index []int32, i int32) int {
	count, _ := slices.BinarySearch(index, i+1)
	return count
}

// Expand works out the pattern from that of the direct part, a lower triangle.
func (c *Curvature) Expand(ctx context.Context, direct *sparse.Matrix) (*Expansion, error) {
	largest := 0.0
	for s := range c.links.Rows {
		if c.expanded(s) {
			largest = max(largest, float64(len(c.row(c.totals, s).variables))*float64(len(c.row(c.bent, s).variables))/2)
		}
	}
	if err := limit.Entries.Check(largest); err != nil || largest == 0 {
		return &Expansion{Lower: direct, direct: direct}, err
	}
	e := &Expansion{direct: direct}
	e.panels, e.member = c.panels()
	e.t, e.b = c.transpose(c.totals, e), c.transpose(c.bent, e)
	p := newPattern(direct.Rows, direct.Cols)
	add := func(i int32, by transpose, other *sparse.Matrix) {
		for _, s := range by.row[by.start[i]:by.start[i+1]] {
			if index := columns(other, s); len(p.row()) <= int(i) {
				p.add(index[:upTo(index, i)]...)
			}
		}
	}
	for i := range c.by.n {
		p.add(columns(direct, i)...)
		add(i, e.t, c.bent)
		add(i, e.b, c.totals)
		if err := p.endRow(ctx); err != nil {
			return nil, err
		}
	}
	e.Lower = p.Matrix
	return e, nil
}

// Adds reports whether the sparse part is more than the direct part.
func (e *Expansion) Adds() bool { return e.Lower != e.direct }

// Fill sets dst to the values of e.Lower, from those of the direct part. It fails only if ctx is done.
func (h *Chain) Fill(ctx context.Context, e *Expansion, dst, direct []float64) error {
	work := zeros(&h.work, h.links.Cols)
	if err := h.multiplyPanels(ctx, e.panels); err != nil {
		return err
	}
	add := func(i int32, by transpose, own, other *sparse.Matrix) {
		for k := by.start[i]; k < by.start[i+1]; k++ {
			s, at := by.row[k], by.position[k]
			index, values := other.Row(int(s))
			index = index[:upTo(index, i)]
			if p := e.member[s]; p > 0 {
				e.panels[p-1].add(work, h.products[p-1], index, int(at-own.Start[s]), own == &h.t.after)
			} else {
				addScaled(work, own.Values[at], index, values)
			}
		}
	}
	for i := range h.by.n {
		addScaled(work, 1, columns(e.direct, i), direct[e.direct.Start[i]:])
		add(i, e.t, &h.t.after, &h.b.after)
		add(i, e.b, &h.b.after, &h.t.after)
		values := dst[e.Lower.Start[i]:]
		for k, j := range columns(e.Lower, i) {
			values[k], work[j] = work[j], 0
		}
		if err := poll(ctx, int(i)); err != nil {
			return err
		}
	}
	return nil
}
