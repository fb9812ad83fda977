package verdict

import "github.com/optd-go/optd/expr"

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

	Better  []float64  // a point to go on from, or nil
	Snapped bool       // the class is that of Better, which is x with its near-zeros made exact
	Strict  bool       // the second-order sufficient conditions hold
	Convex  bool       // it is Optimal only because the problem is convex
	Kink    bool       // the point lies on a kink
	Edge    bool       // the point lies on an edge of f's domain, or of one of its branches
	Cause   *expr.Node // for a Jump, the subexpression to blame
	Rough   bool       // the derivatives cannot be trusted here, as at the tip of a cone
	Search  Search
	// Distance is, for an unfinished point, the Newton step beside the variables' sizes. It is
	// zero if it is not known.
	Distance float64
}

// Degenerate reports whether the point was accepted although f is flat there. Far enough
// out, rounding makes any valley so.
func (f *Finding) Degenerate() bool { return f.Class == Stationary || f.Class == Optimal && f.Convex }

// Resists reports whether an active bound keeps variable i from following a push.
func (f *Finding) Resists(i int, push float64) bool {
	return f.AtBound != nil && presses(f.AtBound[i], push)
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

// A Search says how far the search for descent went.
type Search struct {
	Directions, Probes int
	TrialIterations    int
	CutShort           bool // the budget ran out
	open               bool // some direction was followed far without meeting a rise
}

// enclosed reports whether there were probes, and each soon met a rise.
func (s Search) enclosed() bool { return s.Probes > 0 && !s.open }

// Curvature is the spectrum of the Lagrangian's Hessian on the tangent space.
type Curvature struct {
	Min, Max    float64
	By          string
	Eigenvalues []float64
}

// An outcome is what one stage shows. The zero value is a point that is not a solution.
type outcome struct {
	class     Class
	better    []float64
	curvature *Curvature
	strict    bool
	convex    bool
	kink      bool
	distance  float64
	snapped   *Finding // if not nil, it stands for all of this
}

// orOffer gives an unfinished outcome a point to go on from, if it has none of its own.
func (o outcome) orOffer(better []float64) outcome {
	if o.class == Unfinished && o.better == nil {
		o.better = better
	}
	return o
}

// with returns f with an outcome entered.
func (f Finding) with(o outcome) Finding {
	if o.snapped != nil {
		return *o.snapped
	}
	f.Class, f.Better, f.Curvature, f.Distance = o.class, o.better, o.curvature, o.distance
	f.Strict, f.Convex, f.Kink = o.strict, o.convex, o.kink
	if o.kink {
		f.GradientNorm = 0 // zero is a subgradient
	}
	return f
}
