// Package sparsity finds the pattern of a sparse matrix from the loops that
// add to it, and where in that pattern each term goes.
package sparsity

import (
	"slices"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// A Stream has an entry at each point of Domain where Live holds. Its row is
// the position that the load Row reads, and its column that of Column plus Shift.
type Stream struct {
	Domain            *tape.Domain
	Row, Column, Live *graph.Node
	Shift             int
}

// A Shape is the size of a matrix. A symmetric one is stored as its lower
// triangle with the whole diagonal, to which no stream adds.
type Shape struct {
	Rows, Cols int
	Symmetric  bool
}

type builder struct {
	machine       *tape.Machine
	symmetric     bool
	streams       []Stream
	walkers       []tape.Walker
	matrix        *sparse.Matrix
	rows, columns []int32 // of a block
}

// Build returns the matrix, without values, and for each stream the position
// of its entry at the current point, which is -1 where it has none.
func Build(m *tape.Machine, g *graph.Graph, shape Shape, streams []Stream) (*sparse.Matrix, []*graph.Node, error) {
	b := &builder{machine: m, symmetric: shape.Symmetric, streams: streams, matrix: &sparse.Matrix{Rows: shape.Rows, Cols: shape.Cols}}
	total := 0.0
	for _, s := range streams {
		total += float64(s.Domain.Count)
		b.walkers = append(b.walkers, tape.NewWalker(s.Domain, s.Row.Args[0], s.Column.Args[0], s.Live))
	}
	if shape.Symmetric {
		total += float64(shape.Rows)
	}
	if err := limit.Entries.Check(total); err != nil {
		return nil, nil, err
	}
	if err := b.collect(); err != nil {
		return nil, nil, err
	}
	b.compact()
	positions := make([]*graph.Node, len(streams))
	for k := range streams {
		var err error
		if positions[k], err = b.locate(g, k); err != nil {
			return nil, nil, err
		}
	}
	return b.matrix, positions, nil
}

// each visits the entries of stream k by blocks. A row of -1 marks a point that has none.
func (b *builder) each(k int, visit func(point int, rows, columns []int32)) error {
	s := &b.streams[k]
	return b.walkers[k].Walk(b.machine, func(point int, strips []tape.Strip) error {
		rows, columns := strips[0].Positions(b.rows, s.Row.Region), strips[1].Positions(b.columns, s.Column.Region)
		b.rows, b.columns = rows, columns
		live, always := &strips[2], s.Live.Is(1)
		for i, row := range rows {
			switch column := columns[i]; {
			case column < 0 || row < 0 || b.symmetric && row == column || !always && live.At(i) == 0:
				rows[i] = -1
			case b.symmetric:
				rows[i], columns[i] = max(row, column), min(row, column)
			default:
				columns[i] += int32(s.Shift)
			}
		}
		visit(point, rows, columns)
		return nil
	})
}

func (b *builder) all(visit func(point int, rows, columns []int32)) error {
	for k := range b.streams {
		if err := b.each(k, visit); err != nil {
			return err
		}
	}
	return nil
}

// collect sorts the entries into rows by counting, with repeats.
func (b *builder) collect() error {
	a := b.matrix
	next := vec.Make[int32](a.Rows + 2) // next[i+1] ends as the end of row i
	err := b.all(func(_ int, rows, _ []int32) {
		for _, row := range rows {
			if row >= 0 {
				next[row+2]++
			}
		}
	})
	if err != nil {
		return err
	}
	for i := range a.Rows {
		next[i+2] += next[i+1]
		if b.symmetric {
			next[i+2]++
		}
	}
	index := vec.Make[int32](int(next[a.Rows+1]))
	err = b.all(func(_ int, rows, columns []int32) {
		for k, row := range rows {
			if row >= 0 {
				index[next[row+1]] = columns[k]
				next[row+1]++
			}
		}
	})
	for i := 0; i < a.Rows && b.symmetric; i++ {
		index[next[i+1]] = int32(i)
		next[i+1]++
	}
	a.Start, a.Index = next[:a.Rows+1], index
	return err
}

// compact sorts each row and drops its repeats.
func (b *builder) compact() {
	a := b.matrix
	from, count := int32(0), 0
	for i := range a.Rows {
		row := a.Index[from:a.Start[i+1]]
		if !slices.IsSorted(row) {
			slices.Sort(row)
		}
		previous := int32(-1)
		for _, j := range row {
			if j != previous {
				a.Index[count], previous = j, j
				count++
			}
		}
		from, a.Start[i+1] = a.Start[i+1], int32(count)
	}
	if a.Index = a.Index[:count]; count < cap(a.Index)/2 {
		a.Index = slices.Clone(a.Index)
	}
}

// find returns the position of an entry, which is often just after the hint.
func find(a *sparse.Matrix, row, column int32, hint int) int {
	from, to := int(a.Start[row]), int(a.Start[row+1])
	if hint++; hint >= from && hint < to && a.Index[hint] == column {
		return hint
	}
	if to-from > 8 {
		k, _ := slices.BinarySearch(a.Index[from:to], column)
		return from + k
	}
	for a.Index[from] != column {
		from++
	}
	return from
}

// locate returns the positions of stream k: a formula while they keep one
// stride, as along a band, and a table only if they do not.
func (b *builder) locate(g *graph.Graph, k int) (*graph.Node, error) {
	d := b.streams[k].Domain
	var table []float64
	first, stride, at := 0, 0, -1
	err := b.each(k, func(point int, rows, columns []int32) {
		for i, row := range rows {
			if row < 0 {
				at = -1
			} else {
				at = find(b.matrix, row, columns[i], at)
			}
			switch p := point + i; {
			case table != nil:
				table[p] = float64(at)
			case p == 0:
				first = at
			case p == 1:
				stride = at - first
			case at != first+p*stride:
				table = vec.Make[float64](d.Count)
				for q := range p {
					table[q] = float64(first + q*stride)
				}
				table[p] = float64(at)
			}
		}
	})
	if table != nil {
		return g.Load(&graph.Region{Len: len(table), Data: table, Whole: true}, 0, d.Ordinal(g)), err
	}
	return g.Affine(g.Add(g.Int(first), g.Mul(g.Int(stride), d.Ordinal(g)))), err
}
