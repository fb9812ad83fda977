package framework

import (
	"maps"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/callback"
)

// A Problem says what to optimise. It mirrors a problem file, and also takes trees
// and Go code. Exactly one of Minimize, Maximize, Tree, MaximizeTree and Function is set.
//
// Trees may share nodes, within one formula and between formulas, and a shared
// node is compiled once. They must not change while a [Model] uses them.
type Problem struct {
	Name string // a label, which does not affect the solve

	Minimize     string     // a formula
	Maximize     string     // a formula
	Tree         *expr.Node // a formula as a tree, which is minimised
	MaximizeTree *expr.Node // the same, maximised
	Function     *Function  // Go code

	Params Values // named numbers, vectors and matrices that are not optimised
	Start  Values // a variable without a start begins at 0
	Bounds Bounds // on a variable, on every element of a vector, or on one, such as "x[3]"

	Constraints []*expr.Constraint // as trees; in a result they come before SubjectTo
	SubjectTo   []string           // as text, such as "x + y <= 1" or "x[i] >= 0 for i=1..n"

	Method  string        // "auto" if empty
	Options MethodOptions // dropped if an option chooses another method
}

// A Bound confines a variable. Use an infinity for a side that is open: a side
// that is left out is 0.
type Bound struct{ Lower, Upper float64 }

// A Function is an objective written in Go. Its variable is the vector x, which
// starts, bounds and constraints call x[1] to x[Dim].
//
// Value and Gradient are required. Without Hessian or Product, curvature comes
// from differences of the gradient, and the result says so. The callbacks must
// not keep or change x, and return NaN where the function is undefined. They are
// called from one goroutine for each solve, with their destinations zeroed. A
// method that handles bounds calls them only within the bounds.
//
// Gradient is compared with differences of Value at the point reached. If they
// plainly disagree, the result has a warning and is no success.
type Function struct {
	Dim      int // the number of variables
	Maximize bool

	Value    func(x []float64) float64
	Gradient func(g, x []float64)      // sets g to the gradient at x
	Hessian  func(h, x []float64)      // fills h, which is Dim×Dim and row-major
	Product  func(dst, x, v []float64) // sets dst to the Hessian at x times v
}

// merged returns base with changes laid over it. It changes neither, and may
// return base but never changes, which are the caller's to reuse.
func merged[M ~map[string]V, V Value | Bound | string](base, changes M) M {
	if len(changes) == 0 {
		return base
	}
	all := make(M, len(base)+len(changes))
	maps.Copy(all, base)
	maps.Copy(all, changes)
	return all
}

// detached returns p with maps and lists of its own, so that the caller may go on
// to change the originals.
func (p Problem) detached() Problem {
	p.Params, p.Start, p.Bounds = maps.Clone(p.Params), maps.Clone(p.Start), maps.Clone(p.Bounds)
	p.Constraints, p.SubjectTo, p.Options = slices.Clone(p.Constraints), slices.Clone(p.SubjectTo), maps.Clone(p.Options)
	if p.Function != nil {
		p.Function = new(*p.Function)
	}
	return p
}

// with returns p as the options change it.
func (p Problem) with(r *request) Problem {
	p.Params = merged(p.Params, r.params)
	p.Start = merged(p.Start, r.start)
	p.Bounds = merged(p.Bounds, r.bounds)
	if len(r.subjectTo) > 0 {
		p.SubjectTo = slices.Concat(p.SubjectTo, r.subjectTo)
	}
	if r.methodName != "" && r.methodName != p.Method {
		if p.Method != "" {
			p.Options = nil // they were another method's
		}
		p.Method = r.methodName
	}
	p.Options = merged(p.Options, r.options)
	return p
}

// code returns the Function as package callback takes it, or nil.
func (p Problem) code() *callback.Function { return (*callback.Function)(p.Function) }
