package sparse

import "github.com/optd-go/optd/internal/compute/vec"

// A KKT assembles the symmetric matrix
//
//	[ H + D   J' ]
//	[ J      -E  ]
//
// from chosen variables of a Hessian H, chosen rows of a Jacobian J, and two
// diagonals.
type KKT struct {
	Matrix Matrix

	vars     []int32
	nVars    int
	source   []int32     // where each entry lies in H or J; -1 for nowhere
	selected [][]float64 // the columns that LowRank returns
}

// NewKKT lays out the matrix for the patterns of h and j. It keeps the
// variables vars, which must ascend, and the rows of j listed in rows; nil
// keeps all. An h that is nil or has no entries is zero, and a nil j has no
// rows.
func NewKKT(h, j *Matrix, vars, rows []int32) *KKT {
	if j == nil {
		j = &Matrix{Cols: h.Cols}
	}
	k := &KKT{vars: vars}
	if vars == nil {
		vars = identity(j.Cols)
	}
	if rows == nil {
		rows = identity(j.Rows)
	}
	place := filled(j.Cols, -1)
	for p, v := range vars {
		place[v] = int32(p)
	}
	if h != nil && len(h.Index) == 0 {
		h = nil
	}
	n := len(vars) + len(rows)
	entries := n + len(j.Index)
	if h != nil {
		entries += len(h.Index)
	}
	k.nVars = len(vars)
	k.source = make([]int32, 0, entries)
	k.Matrix = Matrix{Rows: n, Cols: n, Start: make([]int32, 1, n+1), Index: make([]int32, 0, entries)}
	for _, v := range vars {
		if h == nil {
			k.endRow(-1)
			continue
		}
		diagonal := h.Start[v+1] - 1
		k.copyEntries(h, h.Start[v], diagonal, place)
		k.endRow(diagonal)
	}
	for _, r := range rows {
		k.copyEntries(j, j.Start[r], j.Start[r+1], place)
		k.endRow(-1)
	}
	k.Matrix.Values = vec.Make[float64](len(k.source))
	return k
}

func (k *KKT) copyEntries(a *Matrix, from, to int32, place []int32) {
	for e := from; e < to; e++ {
		if p := place[a.Index[e]]; p >= 0 {
			k.Matrix.Index = append(k.Matrix.Index, p)
			k.source = append(k.source, e)
		}
	}
}

func (k *KKT) endRow(diagonal int32) {
	m := &k.Matrix
	m.Index = append(m.Index, int32(len(m.Start)-1))
	k.source = append(k.source, diagonal)
	m.Start = append(m.Start, int32(len(m.Index)))
}

// Fill sets the values of the matrix. The diagonals d and e follow the order of
// the chosen variables and rows. A nil h, d or e is zero.
func (k *KKT) Fill(h, j *Matrix, d, e []float64) {
	m := &k.Matrix
	split := m.Start[k.nVars]
	gather(m.Values[:split], h, k.source[:split])
	gather(m.Values[split:], j, k.source[split:])
	for i, di := range d {
		m.Values[m.Start[i+1]-1] += di
	}
	for i, ei := range e {
		m.Values[m.Start[k.nVars+i+1]-1] = -ei
	}
}

func gather(dst []float64, a *Matrix, source []int32) {
	clear(dst)
	if a == nil {
		return
	}
	for i, e := range source {
		if e >= 0 {
			dst[i] = a.Values[e]
		}
	}
}

// LowRank restricts the low-rank part of H to the chosen variables. The result
// is valid until the next call.
func (k *KKT) LowRank(low LowRank) LowRank {
	if k.vars == nil {
		return low
	}
	k.selected = resizeColumns(k.selected, len(low.U), len(k.vars))
	for c, u := range low.U {
		for p, v := range k.vars {
			k.selected[c][p] = u[v]
		}
	}
	return LowRank{U: k.selected, C: low.C}
}

func identity(n int) []int32 {
	s := vec.Make[int32](n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}
