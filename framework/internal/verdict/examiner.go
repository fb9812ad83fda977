package verdict

import (
	"context"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/scale"
)

// A Function is an objective f and rows c, as [autodiff.Evaluator] computes them.
type Function interface {
	Value(x []float64) float64
	Gradient(g, x []float64) float64
	Rows(c, x []float64)
	Jacobian(x []float64) *autodiff.Sparse
	Hessian(x []float64, sigma float64, y []float64) (*autodiff.Hessian, error)
	Product(dst, x, v []float64, sigma float64, y []float64)
	Diagonal(d, x []float64, sigma float64, y []float64)
	OffDiagonal(r, x, s []float64, sigma float64, y []float64) bool
	ConvexOffDiagonal(r, x, s []float64, sigma float64, y []float64) bool
	Rounding(gerr, x, dx []float64, sigma float64, y []float64) float64
	RowRounding(cerr, x, dx []float64)
	Undefined(x []float64) (*expr.Node, string)
	Underflowed(x []float64) (*expr.Node, string)
}

// A Problem is to minimise F within the bounds, on the variables and on the rows.
type Problem struct {
	F                  Function
	Lower, Upper       []float64 // nil without bounds
	RowLower, RowUpper []float64
	Variables          []autodiff.Variable // the elements of one are taken to share a unit
	Structure          autodiff.Structure

	// ConvexAttained reports whether the form shows that the problem is convex and has
	// no tail. It is asked only at a KKT point, and may be nil.
	ConvexAttained func() bool

	// Try runs a trial. It is nil where there is no method for this problem.
	Try func(Trial)

	Opaque      bool // the objective is code, whose kinks are not known
	Differences bool // the curvature comes from differences of the gradient
	Threads     int
	GTol        float64 // if positive, the first-order test is only this
	Budget      *Budget // of the whole run; if nil, there is no search for descent
}

// isQP reports whether the problem is a quadratic programme, whose model is exact.
func (p *Problem) isQP() bool { return p.Structure.Quadratic && !p.curvedRows() }

func (p *Problem) curvedRows() bool { return len(p.RowLower) > 0 && !p.Structure.LinearRows }

// mayHaveKinks reports whether the derivatives at a point may not tell the whole truth.
func (p *Problem) mayHaveKinks() bool { return p.Structure.Nonsmooth || p.Opaque }

// An Examiner judges the points of one run.
type Examiner struct {
	Problem
	ctx    context.Context
	n, m   int
	start  []float64
	startF float64
	// For each named variable: its largest element at the start, at the last
	// iterate, and, if it started without a scale, at any iterate, up to 1 so that a
	// wild iterate cannot slacken the tests.
	first, latest, sizes []float64
	spare                [][]float64
	lent                 [][]float64
	team                 vec.Team
	// cgBound is what cgEigenBound last found: zero before the first time, and negative
	// once it has failed.
	cgBound   float64
	deferrals int // see judgeByConvexity
	analysed  analysed
}

// New returns an Examiner for a run from start, where the objective is f.
func New(ctx context.Context, p Problem, start []float64, f float64) *Examiner {
	e := &Examiner{Problem: p, ctx: ctx, n: len(start), m: len(p.RowLower), start: start, startF: f}
	e.team.Threads = p.Threads
	k := len(p.Variables)
	memory := make([]float64, 3*k)
	e.first, e.latest, e.sizes = memory[:k], memory[k:2*k], memory[2*k:]
	e.Observe(start)
	for k, v := range e.Variables {
		if e.latest[k] >= 1 || e.showsScale(v) {
			e.first[k], e.sizes[k] = e.latest[k], e.latest[k]
		}
	}
	return e
}

// showsScale reports whether a variable's start is more than zero moved inside its bounds.
// A floor such as n ≥ 1e-30 says nothing of the size of n.
func (e *Examiner) showsScale(v autodiff.Variable) bool {
	if e.Lower == nil {
		return true
	}
	for i := v.Offset; i < v.Offset+v.Count; i++ {
		if e.start[i] != min(max(0, e.Lower[i]), e.Upper[i]) {
			return true
		}
	}
	return false
}

// Resume lets the examinations go on under another context.
func (e *Examiner) Resume(ctx context.Context) { e.ctx = ctx }

func (e *Examiner) cancelled() bool { return e.ctx.Err() != nil }

// Observe learns the sizes of the variables from an iterate.
func (e *Examiner) Observe(x []float64) {
	for k, v := range e.Variables {
		e.latest[k] = e.team.NormInf(x[v.Offset : v.Offset+v.Count])
		if e.first[k] == 0 {
			e.sizes[k] = max(e.sizes[k], min(e.latest[k], 1))
		}
	}
}

// Sizes returns the magnitude against which each component of x is judged.
func (e *Examiner) Sizes(x []float64) []float64 {
	defer e.release(len(e.lent))
	return slices.Clone(e.size(x))
}

// size returns the magnitude that each variable's vector has, or had at first.
func (e *Examiner) size(x []float64) []float64 {
	size := e.vector()
	for k, v := range e.Variables {
		part := x[v.Offset : v.Offset+v.Count]
		e.team.Fill(size[v.Offset:v.Offset+v.Count], scale.Of(e.team.NormInf(part), e.sizes[k]))
	}
	return size
}

// project moves x inside the bounds.
func (e *Examiner) project(x []float64) {
	if e.Lower != nil {
		vec.Clamp(x, x, e.Lower, e.Upper)
	}
}

// within reports whether x lies between the bounds, which may be nil.
func within(x, lower, upper []float64) bool {
	for i := range lower {
		if !(lower[i] <= x[i] && x[i] <= upper[i]) {
			return false
		}
	}
	return true
}

// derive returns an Examiner of another objective, on the same variables and scales.
func (e *Examiner) derive(f Function) *Examiner {
	other := *e
	other.F, other.spare, other.lent, other.GTol, other.Try = f, nil, nil, 0, nil
	other.analysed = analysed{}
	return &other
}
