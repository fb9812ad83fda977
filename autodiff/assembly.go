package autodiff

import (
	"slices"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/sparsity"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// A matrixKind is a sparse matrix of the patterns' own derivatives, before the
// chain rule. Its columns are the variables and then the intermediates.
type matrixKind int

const (
	matrixHessian  matrixKind = iota // by two variables: the lower triangle
	matrixCoupling                   // by an intermediate (the row) and anything; with its transpose it makes the second derivatives
	matrixLinks                      // of the intermediates
	matrixJacobian                   // of the rows
	matrixKinds
)

func (k matrixKind) bank() int { return bankHessian + int(k) }

// An assembly is the sparsity of a matrix, and the stores that fill it in.
type assembly struct {
	matrix *sparse.Matrix // without values
	stores map[*pattern][]tape.Store
}

// An entry is a pattern's contribution to a matrix at each of its points.
type entry struct {
	row, column, value *graph.Node
}

// entries returns the pattern's stores to the matrices.
func (b builder) entries(p *pattern, wanted ...matrixKind) ([]tape.Store, error) {
	var stores []tape.Store
	for _, kind := range wanted {
		a, err := b.assembly(kind)
		if err != nil {
			return nil, err
		}
		stores = append(stores, a.stores[p]...)
	}
	return stores, nil
}

func (b builder) assembly(kind matrixKind) (*assembly, error) {
	return b.matrices[kind].locked(func() (*assembly, error) { return b.assemble(kind) })
}

func (b builder) assemble(kind matrixKind) (*assembly, error) {
	g, lives := b.graph, map[*graph.Node]*graph.Node{}
	var (
		streams []sparsity.Stream
		owners  []*pattern
		amounts []*graph.Node
	)
	for _, p := range slices.Concat(b.objective.patterns, b.constraints.patterns) {
		entries, err := b.contributions(p, kind)
		if err != nil {
			return nil, err
		}
		for _, e := range entries {
			s := sparsity.Stream{Row: e.row, Column: e.column, Live: g.Live(e.value, lives)}
			if spaceOf(e.column) == inIntermediates {
				s.Shift = b.dim
			}
			if s.Domain, err = b.nests.Restrict(b.machine, p.domain, e.row.Loops|e.column.Loops|s.Live.Loops); err != nil {
				return nil, err
			}
			streams, owners, amounts = append(streams, s), append(owners, p), append(amounts, e.value)
		}
	}
	shape := sparsity.Shape{Rows: b.inner, Cols: b.dim + b.inner}
	switch kind {
	case matrixHessian:
		shape = sparsity.Shape{Rows: b.dim, Cols: b.dim, Symmetric: true}
	case matrixJacobian:
		shape.Rows = b.rows
	}
	matrix, positions, err := sparsity.Build(b.machine, g, shape, streams)
	if err != nil {
		return nil, err
	}
	a, region := &assembly{matrix, map[*pattern][]tape.Store{}}, &graph.Region{Len: len(matrix.Index)}
	for k, p := range owners {
		if to := g.Load(region, kind.bank(), positions[k]); to.Op == graph.Load {
			a.stores[p] = append(a.stores[p], tape.Store{To: to, Value: amounts[k]})
		}
	}
	return a, nil
}

func (b builder) contributions(p *pattern, kind matrixKind) ([]entry, error) {
	switch target := spaceOf(p.terms[0].To); {
	case kind == matrixLinks && target == inIntermediates, kind == matrixJacobian && target == inRows:
		return b.firstOrder(p), nil
	case kind == matrixLinks || kind == matrixJacobian:
		return nil, nil
	}
	pairs, err := b.pairs(p)
	var entries []entry
	for _, q := range pairs {
		switch {
		case q.direct() != (kind == matrixHessian):
		case q.a != q.b:
			entries = append(entries, entry{q.a, q.b, q.value})
		case kind == matrixCoupling:
			entries = append(entries, entry{q.a, q.b, b.graph.Times(b.graph.Const(0.5), q.value)})
		}
	}
	return entries, err
}

func (b builder) firstOrder(p *pattern) []entry {
	var entries []entry
	for _, term := range p.terms {
		for _, d := range b.gradient(term.Value) {
			entries = append(entries, entry{term.To, d.By, d.Value})
		}
	}
	return entries
}
