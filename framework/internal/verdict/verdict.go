// Package verdict decides what a point is: an optimum, a saddle, a local minimum
// of the violation, or none of them.
//
// Tolerances are relative to each variable's scale, which is taken as 1 where nothing
// shows it, or to a bound on rounding error. Absolute thresholds guard against
// overflow and underflow.
//
//  1. The point must be feasible, and the active constraints must balance the
//     gradient with multipliers of the right sign (rows.go, multipliers.go).
//  2. Where the curvature on their tangent space is positive, the Newton step
//     measures the distance to the optimum, and must be negligible. The curvature
//     must also hold over that distance (newton.go).
//  3. Where it is not, or does not, f is probed along the doubtful directions
//     (flat.go, ladder.go). A saddle is only ever claimed with a better point in hand.
package verdict

import (
	"context"
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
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

	Opaque      bool // the objective is code, whose kinks are not known
	Differences bool // the curvature comes from differences of the gradient
	Threads     int
	GTol        float64 // if positive, the first-order test is only this
}

// A Tolerance is how near a point must be to a solution, relative to its size.
type Tolerance float64

const (
	// Tight ends a run that could go on.
	Tight Tolerance = 1e-10
	// Loose judges the point at which a run ended for another reason.
	Loose Tolerance = 1e-7
)

const (
	eps = ieee.Epsilon
	// safety widens the first-order bounds on rounding errors.
	safety = 4
	// denseLimit is the most variables for which dense matrices are used.
	denseLimit = 200
)

// A Class is what a point is.
type Class int

// The classes of point.
const (
	Unfinished Class = iota // not a solution
	Optimal
	Stationary
	Saddle
	Infeasible
	Plateau   // the derivatives vanish only because they underflowed
	Jump      // f falls up to a jump, and the point beyond it is higher
	Undefined // f or a derivative is not finite
)

// Solved reports whether c is Optimal or Stationary.
func (c Class) Solved() bool { return c == Optimal || c == Stationary }

// A Finding is what examining a point showed.
type Finding struct {
	Class        Class
	F            float64
	GradientNorm float64
	Violation    float64
	Feasible     bool
	Curvature    *Curvature

	// The multipliers make ∇f + JᵀY - Z vanish. For an infeasible point they are
	// those of the conflict. Z is nil without bounds.
	Y, Z       []float64
	ActiveRows []bool
	AtBound    []int8 // -1 at the lower bound, 1 at the upper, 2 at both

	Better   []float64  // a point to go on from, or nil
	Snapped  bool       // the class is that of Better, which is x with its near-zeros made exact
	Kink     bool       // the point lies on a kink
	Edge     bool       // the point lies on an edge of f's domain, or of one of its branches
	Cause    *expr.Node // for a Plateau or a Jump, the subexpression to blame, if one is known
	Enclosed bool       // there were probes, and each soon met a rise
	Rough    bool       // the derivatives cannot be trusted here, as at the tip of a cone
}

// Restrict keeps only the first n variables and m rows of a finding.
func (f *Finding) Restrict(n, m int) {
	f.Y, f.ActiveRows, f.Curvature = f.Y[:m], f.ActiveRows[:m], nil
	if f.Z != nil {
		f.Z, f.AtBound = f.Z[:n], f.AtBound[:n]
	}
	if f.Better != nil {
		f.Better = f.Better[:n]
	}
}

// Curvature is the spectrum of the Lagrangian's Hessian on the tangent space.
type Curvature struct {
	Min, Max    float64
	By          string
	Eigenvalues []float64
}

// An Examiner judges the points of one run.
type Examiner struct {
	Problem
	ctx    context.Context
	n, m   int
	start  []float64
	startF float64
	// For each named variable: its largest element at the start, at the last
	// iterate, and, if it started at zero, at any iterate, up to 1 so that a wild
	// iterate cannot slacken the tests.
	first, latest, sizes []float64
	spare                [][]float64
	lent                 [][]float64
	team                 vec.Team
	// probed is the margin that the last probe of the curvature found: zero before
	// the first, and negative once one has failed.
	probed float64
}

// New returns an Examiner for a run from start, where the objective is f.
func New(ctx context.Context, p Problem, start []float64, f float64) *Examiner {
	e := &Examiner{Problem: p, ctx: ctx, n: len(start), m: len(p.RowLower), start: start, startF: f}
	e.team.Threads = p.Threads
	k := len(p.Variables)
	memory := make([]float64, 3*k)
	e.first, e.latest, e.sizes = memory[:k], memory[k:2*k], memory[2*k:]
	e.Observe(start)
	copy(e.first, e.latest)
	copy(e.sizes, e.latest)
	return e
}

// Resume lets the examinations go on under another context.
func (e *Examiner) Resume(ctx context.Context) { e.ctx = ctx }

// Observe learns the sizes of the variables from an iterate.
func (e *Examiner) Observe(x []float64) {
	for k, v := range e.Variables {
		if e.latest[k] = e.team.NormInf(x[v.Offset : v.Offset+v.Count]); e.first[k] == 0 {
			e.sizes[k] = max(e.sizes[k], min(e.latest[k], 1))
		}
	}
}

// Sizes returns the magnitude against which each component of x is judged.
func (e *Examiner) Sizes(x []float64) []float64 {
	defer e.release(len(e.lent))
	return slices.Clone(e.size(x))
}

// Examine classifies x. The multipliers y are a hint, and may be nil.
func (e *Examiner) Examine(x, y []float64, tol Tolerance) Finding {
	defer e.release(len(e.lent))
	found := e.classify(x, y, tol)
	if found.Class != Unfinished && found.Class != Undefined || e.GTol > 0 && found.GradientNorm > e.GTol {
		return found
	}
	if !e.adopt(&found, e.snap(x, tol), y, tol) && found.Class == Unfinished && !found.Feasible && tol == Loose {
		e.findConflict(&found, x)
	}
	return found
}

func (e *Examiner) classify(x, y []float64, tol Tolerance) Finding {
	defer e.release(len(e.lent))
	p := e.evaluate(x, float64(tol))
	found := Finding{F: p.f, GradientNorm: math.NaN(), Violation: p.violation, Feasible: p.feasible}
	if !p.defined() {
		found.Class = Undefined
		return found
	}
	p.balance(y)
	p.describe(&found)
	if p.feasible {
		p.judge(&found)
		if found.Class == Unfinished && tol == Loose && (e.Structure.Nonsmooth || e.Opaque) {
			p.judgeCusp(&found)
		}
	}
	found.Rough, found.Enclosed = p.isRough, p.effort > 0 && !p.open
	if found.Curvature == nil && !found.Kink && e.n <= denseLimit && (tol == Loose || found.Class != Unfinished) {
		found.Curvature = p.spectrum()
	}
	if e.ctx.Err() != nil {
		found.Class, found.Better = Unfinished, nil // the evaluations were cut short
	}
	return found
}

// adopt gives a point the class of its witness, if that has one. Nothing is small
// relative to zero, so a point that has all but reached zero, or a bound, is judged
// by the point that has reached it.
func (e *Examiner) adopt(found *Finding, witness, y []float64, tol Tolerance) bool {
	if witness == nil {
		return false
	}
	there := e.classify(witness, y, tol)
	if there.Class == Unfinished || there.Class == Undefined {
		return false
	}
	// A point that is better than its witness has something of its own so near zero.
	if found.Feasible && there.F-found.F > safety*e.F.Rounding(nil, witness, nil, 1, nil) && e.m == 0 {
		if there.Class != Saddle || !(e.F.Value(there.Better) < found.F) {
			return false
		}
	}
	there.F, there.GradientNorm, there.Violation = found.F, found.GradientNorm, found.Violation
	if there.Class.Solved() && !there.Snapped {
		there.Better, there.Snapped = witness, true
	}
	*found = there
	return true
}

// snap returns x with the components that are next to zero or to a bound moved
// there, or nil if there are none.
func (e *Examiner) snap(x []float64, tol Tolerance) []float64 {
	var witness []float64
	size := e.size(x)
	for i, v := range x {
		target, near := v, float64(tol)*size[i]
		switch {
		case e.Lower != nil && math.Abs(v-e.Lower[i]) <= near:
			target = e.Lower[i]
		case e.Lower != nil && math.Abs(e.Upper[i]-v) <= near:
			target = e.Upper[i]
		case math.Abs(v) <= near:
			target = 0
		}
		if target != v {
			if witness == nil {
				witness = append(witness, x...)
			}
			witness[i] = target
		}
	}
	return witness
}

// size returns the magnitude that each variable's vector has, or had at first.
func (e *Examiner) size(x []float64) []float64 {
	size := e.vector()
	for k, v := range e.Variables {
		e.team.Fill(size[v.Offset:v.Offset+v.Count], e.sizeOf(k, x))
	}
	return size
}

// sizeOf is size for the k-th named variable.
func (e *Examiner) sizeOf(k int, x []float64) float64 {
	v := e.Variables[k]
	return scale.Of(e.team.NormInf(x[v.Offset:v.Offset+v.Count]), e.sizes[k])
}

// project moves x inside the bounds.
func (e *Examiner) project(x []float64) {
	if e.Lower != nil {
		vec.Clamp(x, x, e.Lower, e.Upper)
	}
}
