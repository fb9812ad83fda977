package autodiff

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff/internal/chain"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// A workspace holds an evaluator's matrices.
type workspace struct {
	entries  [matrixKinds][]float64
	rowLinks []float64 // the Jacobian's own, since a Hessian may still refer to the others
	hessian  Hessian
	diagonal []float64
	chain    *chain.Chain
	jacobian Sparse
	slopes   *chain.Slopes
	dense    denseRows
}

func (e *Evaluator) workspace() *workspace {
	if e.matrices == nil {
		e.matrices = new(workspace)
	}
	return e.matrices
}

// bindMatrix returns a matrix's pattern, and has tapes add its values to *entries.
func (e *Evaluator) bindMatrix(kind matrixKind, entries *[]float64) (*sparse.Matrix, error) {
	a, err := e.program.matrices[kind].get(e.program.code, func() (*assembly, error) { return e.builder().assemble(kind) })
	if err != nil {
		return nil, err
	}
	e.machine.Banks[kind.bank()] = sized(entries, len(a.matrix.Index))
	return a.matrix, nil
}

// matrix returns a matrix's pattern, and its values cleared for tapes to add to.
func (e *Evaluator) matrix(kind matrixKind) (*sparse.Matrix, []float64, error) {
	entries := &e.workspace().entries[kind]
	a, err := e.bindMatrix(kind, entries)
	if err == nil {
		e.machine.Reset(kind.bank())
	}
	return a, *entries, err
}

// Limits on the low-rank part. Below leastDense variables a dense Hessian is as cheap.
const (
	leastDense = 150
	mostDense  = 48
)

// dense reports for each intermediate, in order, whether it goes to the
// low-rank part, because multiplying it out would cost far more than a column.
func (c *code) dense() []bool {
	dense, room := make([]bool, len(c.order)), mostDense
	for k, m := range slices.Backward(c.order) {
		if m.support >= leastDense && m.support*m.support >= 16*float64(c.dim) && m.region.Len <= min(room, c.dim/8) {
			dense[k], room = true, room-m.region.Len
		}
	}
	return dense
}

func (c *code) newCurvature(ctx context.Context, links, coupling *sparse.Matrix) (*chain.Curvature, error) {
	var kept []int32
	for k, dense := range c.dense() {
		for i := 0; dense && i < c.order[k].region.Len; i++ {
			kept = append(kept, int32(c.order[k].region.Offset+i))
		}
	}
	return chain.NewCurvature(ctx, c.dim, links, coupling, kept)
}

// curve runs a second-order mode, which adds the direct part to the vector and
// the entries, and returns the part through intermediates, or nil if there are none.
func (e *Evaluator) curve(m mode, vector, entries, x []float64, sigma float64, y []float64) (*chain.Chain, error) {
	p, w, ctx := e.program, e.workspace(), e.machine.Context()
	defer e.machine.Settle()
	e.start(x)
	e.output(weights, inX, vector[:len(x)])
	run := func(bends []float64) {
		e.lagrangian(m, sigma, nil, vector, entries, bends)
		if m == modeRadii && sigma < 0 {
			vec.Scale(vector, -1, vector) // it holds magnitudes
		}
		e.lagrangian(m, 0, y)
	}
	if p.inner == 0 {
		run(nil)
		return nil, nil
	}
	links, slopes, err := e.matrix(matrixLinks)
	if err != nil {
		return nil, err
	}
	coupling, bends, err := e.matrix(matrixCoupling)
	if err != nil {
		return nil, err
	}
	curvature, err := p.curvature.get(p.code, func() (*chain.Curvature, error) { return p.newCurvature(ctx, links, coupling) })
	if err != nil {
		return nil, err
	}
	if w.chain == nil {
		w.chain = curvature.Bind(slopes, bends)
	}
	run(bends)
	return w.chain, w.chain.Update(ctx)
}

// Hessian returns the Lagrangian's Hessian, which has the same pattern at every
// point and is valid until e next computes second derivatives. It fails if
// there are more entries than the limit allows, or if the context is done.
func (e *Evaluator) Hessian(x []float64, sigma float64, y []float64) (*Hessian, error) {
	p, w, ctx := e.program, e.workspace(), e.machine.Context()
	direct, entries, err := e.matrix(matrixHessian)
	if err != nil {
		return nil, err
	}
	through, err := e.curve(modeHessian, sized(&w.diagonal, p.dim), entries, x, sigma, y)
	if err != nil || e.stopped {
		return nil, cmp.Or(err, ctx.Err())
	}
	for i, d := range w.diagonal {
		entries[direct.Start[i+1]-1] = d
	}
	h := &w.hessian
	lower := *direct
	lower.Values = entries
	if through != nil {
		expansion, err := p.expansion.get(p.code, func() (*chain.Expansion, error) { return through.Expand(ctx, direct) })
		if err == nil && expansion.Adds() {
			lower = *expansion.Lower
			lower.Values = sized(&h.Lower.Values, len(lower.Index))
			err = through.Fill(ctx, expansion, lower.Values, entries)
		}
		if err != nil {
			return nil, err
		}
		h.U, h.C = through.LowRank.U, through.LowRank.C
	}
	h.Lower = Sparse(lower)
	return h, nil
}

// Diagonal sets d to the diagonal of the Lagrangian's Hessian, without forming
// the matrix. It gives NaN if the derivatives of the sums that stand inside
// functions have more entries than the limit allows.
func (e *Evaluator) Diagonal(d, x []float64, sigma float64, y []float64) {
	through, err := e.curve(modeDiagonal, d, nil, x, sigma, y)
	if e.stopped = e.stopped || err != nil; through != nil && !e.stopped {
		through.AddDiagonal(d)
		through.LowRank.AddDiagonal(d)
	}
	e.finish(d)
}

// OffDiagonal sets r for Gershgorin's test with the positive scales s, without
// forming the matrix: with d from [Evaluator.Diagonal], the Hessian H is positive
// definite if every d[i]·s[i] > r[i]. Here r[i] is at least the sum of |H_ij|·s[j]
// for j ≠ i, but that a part known to be positive semidefinite counts with its
// diagonal in place of that. It reports whether it found finite bounds.
func (e *Evaluator) OffDiagonal(r, x, s []float64, sigma float64, y []float64) bool {
	return e.radii(modeRadii, r, x, s, sigma, y)
}

// ConvexOffDiagonal is like [Evaluator.OffDiagonal], but also knows as positive
// semidefinite the summands that are convex by their form, such as a norm or the
// exponential of an affine function. It may prove what the other cannot, and the reverse.
func (e *Evaluator) ConvexOffDiagonal(r, x, s []float64, sigma float64, y []float64) bool {
	return sigma >= 0 && e.radii(modeConvexRadii, r, x, s, sigma, y)
}

func (e *Evaluator) radii(m mode, r, x, s []float64, sigma float64, y []float64) bool {
	e.bind(deltas, inX, s[:len(x)])
	through, err := e.curve(m, r, nil, x, sigma, y)
	if err != nil || e.stopped {
		return false
	}
	if through != nil {
		through.AddOffDiagonal(r, s)
	}
	return vec.NormInf(r) < math.Inf(1)
}
