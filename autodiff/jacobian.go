package autodiff

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff/internal/chain"
	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
)

// Jacobian returns the derivatives of the rows, which have the same pattern at
// every point and are valid until the next call. Where [Evaluator.CheckJacobian]
// fails, it returns a matrix whose first column is NaN.
func (e *Evaluator) Jacobian(x []float64) *Sparse {
	w := e.workspace()
	w.dense.derived = false
	if err := e.prepareJacobian(); err != nil {
		w.jacobian = undefinedMatrix(e.program.rows, e.program.dim)
		return &w.jacobian
	}
	e.start(x)
	e.run(&e.program.constraints, modeJacobian)
	total, err := w.slopes.Update(e.machine.Context())
	e.stopped = e.stopped || err != nil
	e.finish(total.Values)
	w.jacobian = Sparse(total)
	return &w.jacobian
}

// CheckJacobian works out the Jacobian's pattern. It fails if there are more
// entries than the limit allows, or if the context is done.
func (e *Evaluator) CheckJacobian() error {
	defer e.machine.Settle()
	return e.prepareJacobian()
}

func (e *Evaluator) prepareJacobian() error {
	p, w := e.program, e.workspace()
	links, err := e.bindMatrix(matrixLinks, &w.rowLinks)
	if err != nil {
		return err
	}
	e.machine.Clear(w.rowLinks[links.Start[p.constraints.from]:])
	direct, entries, err := e.matrix(matrixJacobian)
	if err != nil || w.slopes != nil {
		return err
	}
	pattern, err := p.slopes.get(p.code, func() (*chain.Jacobian, error) {
		return chain.NewJacobian(e.machine.Context(), p.dim, links, direct, p.constraints.from)
	})
	if err == nil {
		w.slopes = pattern.Bind(w.rowLinks, entries)
	}
	return err
}

func undefinedMatrix(rows, cols int) Sparse {
	a := Sparse{Rows: rows, Cols: cols, Start: make([]int32, rows+1)}
	if cols > 0 {
		a.Index, a.Values = make([]int32, rows), slices.Repeat([]float64{math.NaN()}, rows)
		for i := range a.Start {
			a.Start[i] = int32(i)
		}
	}
	return a
}

// rowTapes compute any range of one family's rows.
type rowTapes struct {
	family
	values, both *tape.Tape
}

// denseRows is the state of DenseRows.
type denseRows struct {
	span [2]float64 // the first row, and the number of rows
	// Where there are no rowTapes: all the rows at x, and whether the Jacobian is of x too.
	rows, x []float64
	derived bool
}

// DenseRows sets r to the len(r) rows from first on and, unless jac is nil, jac
// to their Jacobian, as Dim columns of that length. It serves to stream many
// rows of few variables through the cache, on one thread.
func (e *Evaluator) DenseRows(r, jac, x []float64, first int) {
	p, state := e.program, &e.workspace().dense
	families, _ := p.ranges.get(p.code, func() ([]rowTapes, error) { return e.builder().rowTapes(), nil })
	if jac != nil {
		clear(jac[:len(r)*p.dim])
	}
	if families == nil {
		e.copyRows(r, jac, x, first)
		return
	}
	e.start(x)
	clear(r)
	state.span = [2]float64{float64(first), float64(len(r))}
	banks := e.machine.Banks
	own := banks[bankJacobian]
	banks[bankRange], banks[bankJacobian], banks[bank(values, inRows)] = state.span[:], jac, r
	for _, f := range families {
		t := f.both
		if jac == nil {
			t = f.values
		}
		if from, to := max(first-f.first, 0), min(first+len(r)-f.first, f.domain.Count); from < to {
			e.stopped = e.stopped || !e.machine.RunRange(t, from, to)
		}
	}
	banks[bankJacobian] = own
	e.finish(r)
}

// copyRows takes the range from all the rows and the sparse Jacobian, which it keeps while x stays the same.
func (e *Evaluator) copyRows(r, jac, x []float64, first int) {
	w := e.workspace()
	if len(x) == 0 || !slices.Equal(w.dense.x, x) {
		e.Rows(sized(&w.dense.rows, e.program.rows), x)
		w.dense.x, w.dense.derived = append(w.dense.x[:0], x...), false
	}
	copy(r, w.dense.rows[first:])
	if jac == nil {
		return
	}
	if !w.dense.derived {
		e.Jacobian(x)
		w.dense.derived = true
	}
	for i := range r {
		index, entries := w.jacobian.Row(first + i)
		for k, j := range index {
			jac[int(j)*len(r)+i] = entries[k]
		}
	}
}

// rowTapes returns the tapes of each family, or nil unless each is one loop
// nest whose terms all read the same variables.
func (b builder) rowTapes() []rowTapes {
	g := b.graph
	span, anywhere := &graph.Region{Len: 2, Whole: true}, &graph.Region{Len: math.MaxInt}
	first, count := g.Load(span, bankRange, g.Zero), g.Load(span, bankRange, g.One)
	var all []rowTapes
	for _, p := range b.constraints.patterns {
		if p.level < resultLevel || p.domain.Depth == 0 {
			return nil
		}
		for _, term := range p.terms {
			region := term.To.Region
			if term.To.Args[0] != p.domain.Ordinal(g) {
				return nil
			}
			row := g.Affine(g.Add(term.To.Args[0], g.Sub(g.Int(region.Offset), first)))
			stores := []tape.Store{{To: g.Load(anywhere, bank(values, inRows), row), Value: term.Value}}
			for _, d := range b.gradient(term.Value) {
				if d.By.Args[0].Op != graph.Const {
					return nil
				}
				column := g.Int(d.By.Region.Position(d.By.Args[0].Value))
				stores = append(stores, tape.Store{To: g.Load(anywhere, bankJacobian, g.Affine(g.Add(row, g.Mul(column, count)))), Value: d.Value})
			}
			all = append(all, rowTapes{family{region.Offset, p.domain}, tape.CompileInOrder(p.domain, stores[:1]), tape.CompileInOrder(p.domain, stores)})
		}
	}
	return all
}
