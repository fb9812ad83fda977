package chain

import (
	"context"
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// Curvature is the pattern of the part of a Hessian that comes through intermediates.
//
// Let W + Wᵀ be the second derivatives that involve an intermediate, where W,
// the coupling, has a row for each. The few intermediates that depend on many
// variables are kept as if they were variables. With T the total derivatives of
// the intermediates and B the coupling after substitution, the part is
//
//	Σ_s T_sᵀ B_s + B_sᵀ T_s,
//
// where T_s is a unit vector if s is kept. Its block between two variables is
// sparse. Its border V and its corner D, in the kept columns, give the low-rank
// part G Vᵀ + V Gᵀ + G D Gᵀ, where G has the gradients of the kept intermediates.
type Curvature struct {
	by                      substitution
	links, totals, coupling *sparse.Matrix
	bent                    *sparse.Matrix // B

	kept    []int32 // the intermediates
	borders []int   // for each, the column of U that is its border, or -1 if that is empty
	rank    int
}

// NewCurvature analyses the links and the coupling. kept must rise.
func NewCurvature(ctx context.Context, n int, links, coupling *sparse.Matrix, kept []int32) (*Curvature, error) {
	c := &Curvature{by: substitution{n: int32(n)}, links: links, coupling: coupling, kept: kept, rank: len(kept)}
	if len(kept) > 0 {
		c.by.kept = make([]bool, links.Rows)
	}
	for _, s := range kept {
		c.by.kept[s], c.borders = true, append(c.borders, -1)
	}
	var err error
	if c.totals, err = c.by.pattern(ctx, links, nil, 0); err != nil {
		return nil, err
	}
	if c.bent, err = c.by.pattern(ctx, coupling, c.totals, 0); err != nil {
		return nil, err
	}
	for s := 0; s < links.Rows && len(kept) > 0; s++ {
		t, b := c.row(c.totals, s), c.row(c.bent, s)
		if c.by.kept[s] {
			t = row{kept: []int32{int32(n + s)}}
		}
		c.noteBorder(t.kept, b.variables)
		c.noteBorder(b.kept, t.variables)
	}
	return c, nil
}

func (c *Curvature) noteBorder(kept, variables []int32) {
	for _, column := range kept {
		if d := c.slot(column); len(variables) > 0 && c.borders[d] < 0 {
			c.borders[d] = c.rank
			c.rank++
		}
	}
}

// slot returns which of the kept intermediates has the column.
func (c *Curvature) slot(column int32) int {
	d, _ := slices.BinarySearch(c.kept, column-c.by.n)
	return d
}

// A row is cut into its columns of variables and those of kept intermediates.
type row struct {
	variables, kept    []int32
	values, keptValues []float64
}

func (c *Curvature) row(a *sparse.Matrix, s int) row {
	from, to := a.Start[s], a.Start[s+1]
	cut := to
	for cut > from && a.Index[cut-1] >= c.by.n {
		cut--
	}
	r := row{variables: a.Index[from:cut], kept: a.Index[cut:to]}
	if a.Values != nil {
		r.values, r.keptValues = a.Values[from:cut], a.Values[cut:to]
	}
	return r
}

// expanded reports whether s adds to the sparse part.
func (c *Curvature) expanded(s int) bool {
	return c.by.replaces(c.by.n+int32(s)) && c.bent.Start[s] < c.bent.Start[s+1]
}

// A Chain is one evaluator's values of a [Curvature].
type Chain struct {
	*Curvature
	LowRank sparse.LowRank

	t, b     stage
	work     []float64
	products [][]float64 // of each panel
}

// Bind returns a workspace that reads the values of the links and the coupling.
func (c *Curvature) Bind(links, coupling []float64) *Chain {
	h := &Chain{Curvature: c, t: newStage(c.links, c.totals, links), b: newStage(c.coupling, c.bent, coupling)}
	h.LowRank.U = make([][]float64, c.rank)
	for d := range h.LowRank.U {
		if h.complete(d) {
			h.LowRank.U[d] = h.row(&h.t.after, int(c.kept[d])).values
		} else {
			h.LowRank.U[d] = vec.Make[float64](int(c.by.n))
		}
	}
	h.LowRank.C = make([]float64, c.rank*c.rank)
	return h
}

// complete reports whether the column d of U is a row of T as it stands, and so needs no copy.
func (h *Chain) complete(d int) bool {
	if d >= len(h.kept) {
		return false
	}
	t := h.row(h.totals, int(h.kept[d]))
	return len(t.variables) == int(h.by.n) && len(t.kept) == 0
}

// Update applies the chain rule to new values. It fails only if ctx is done.
func (h *Chain) Update(ctx context.Context) error {
	if err := h.t.update(ctx, h.by, &h.t, &h.work); err != nil {
		return err
	}
	if err := h.b.update(ctx, h.by, &h.t, &h.work); err != nil {
		return err
	}
	if h.rank > 0 {
		h.updateLowRank()
	}
	return nil
}

func (h *Chain) updateLowRank() {
	u, core := h.LowRank.U, h.LowRank.C
	for d, column := range u {
		if !h.complete(d) {
			clear(column)
		}
	}
	clear(core)
	for d, s := range h.kept {
		t := h.row(&h.t.after, int(s))
		if !h.complete(d) {
			addScaled(u[d], 1, t.variables, t.values)
		}
		for k, column := range t.kept {
			if t.keptValues[k] != 0 {
				vec.Axpy(u[d], t.keptValues[k], u[h.slot(column)], u[d])
			}
		}
		if v := h.borders[d]; v >= 0 {
			core[d*h.rank+v], core[v*h.rank+d] = 1, 1
		}
	}
	for s := range h.links.Rows {
		t, b := h.row(&h.t.after, s), h.row(&h.b.after, s)
		if h.by.kept[s] {
			t = row{kept: []int32{h.by.n + int32(s)}, keptValues: []float64{1}}
		}
		h.addBorder(t, b)
		h.addBorder(b, t)
	}
	h.dropUnused()
}

// addBorder adds the kept rows of pᵀ q to the border and the corner.
func (h *Chain) addBorder(p, q row) {
	for k, column := range p.kept {
		d, weight := h.slot(column), p.keptValues[k]
		if len(q.variables) > 0 {
			addScaled(h.LowRank.U[h.borders[d]], weight, q.variables, q.values)
		}
		for l, other := range q.kept {
			h.LowRank.C[d*h.rank+h.slot(other)] += function.Product(weight, q.keptValues[l])
		}
	}
}

// dropUnused clears the gradients that nothing multiplies. That of a sum in a
// branch not taken may be NaN.
func (h *Chain) dropUnused() {
	nonzero := func(v float64) bool { return v != 0 }
	for d, v := range h.borders {
		corner := h.LowRank.C[d*h.rank:][:len(h.kept)]
		if !slices.ContainsFunc(corner, nonzero) && (v < 0 || !slices.ContainsFunc(h.LowRank.U[v], nonzero)) {
			clear(h.LowRank.U[d])
		}
	}
}

// overlap visits T_si and B_si for each variable i that has both.
func overlap(t, b row, visit func(i int32, ti, bi float64)) {
	l := 0
	for k, i := range t.variables {
		for l < len(b.variables) && b.variables[l] < i {
			l++
		}
		if l < len(b.variables) && b.variables[l] == i {
			visit(i, t.values[k], b.values[l])
		}
	}
}

// AddDiagonal adds the diagonal of the sparse part to d.
func (h *Chain) AddDiagonal(d []float64) {
	for s := range h.links.Rows {
		if h.expanded(s) {
			overlap(h.row(&h.t.after, s), h.row(&h.b.after, s), func(i int32, ti, bi float64) { d[i] += 2 * function.Product(ti, bi) })
		}
	}
}

// AddOffDiagonal adds to each r[i] a bound on the sum of |H_ij| scale[j] for
// j ≠ i. Of a part that is plainly positive semidefinite it adds H_ii scale[i]
// in place of that, which takes the part out of Gershgorin's test.
func (h *Chain) AddOffDiagonal(r, scale []float64) {
	for s := range h.links.Rows {
		if !h.expanded(s) {
			continue
		}
		t, b := h.row(&h.t.after, s), h.row(&h.b.after, s)
		sign := 2.0
		if index, weights := h.b.before.Row(s); len(index) > 1 || index[0] != h.by.n+int32(s) || !(weights[0] >= 0) {
			addSpread(r, scale, t, b)
			addSpread(r, scale, b, t)
			sign = -2
		}
		overlap(t, b, func(i int32, ti, bi float64) { r[i] += sign * math.Abs(function.Product(ti, bi)) * scale[i] })
	}
	h.addLowRankOffDiagonal(r, scale)
}

// addSpread adds |p|ᵀ |q| scale to r.
func addSpread(r, scale []float64, p, q row) {
	sum := 0.0
	for k, j := range q.variables {
		sum += math.Abs(q.values[k]) * scale[j]
	}
	for k, i := range p.variables {
		r[i] += function.Product(math.Abs(p.values[k]), sum)
	}
}

func (h *Chain) addLowRankOffDiagonal(r, scale []float64) {
	semidefinite := h.coreIsDominant()
	for b, v := range h.LowRank.U {
		sum := 0.0
		for i, vi := range v {
			sum += math.Abs(vi) * scale[i]
		}
		for a, u := range h.LowRank.U {
			switch c := h.LowRank.C[a*h.rank+b]; {
			case c == 0:
			case semidefinite:
				for i, ui := range u {
					r[i] += c * ui * v[i] * scale[i]
				}
			default:
				for i, ui := range u {
					r[i] += math.Abs(c*ui) * (sum - math.Abs(v[i])*scale[i])
				}
			}
		}
	}
}

func (h *Chain) coreIsDominant() bool {
	for a := range h.rank {
		sum := 0.0
		for _, c := range h.LowRank.C[a*h.rank:][:h.rank] {
			sum += math.Abs(c)
		}
		if !(2*h.LowRank.C[a*h.rank+a] >= sum) {
			return false
		}
	}
	return true
}
