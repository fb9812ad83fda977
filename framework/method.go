package framework

import (
	"context"
	"fmt"
	"iter"

	"github.com/optd-go/optd/autodiff"
)

// A Method is an optimisation algorithm. One value serves many runs at once, so
// it keeps its working state in local variables.
type Method interface {
	// Info describes the method, and is the same at every call.
	Info() Info

	// Minimize reports the start to run, and then each accepted step, until run
	// tells it to stop or it can go no further. It returns nil in both cases: the
	// framework examines the last iterate and sets the status. It returns an
	// [*UnsuitableError] for a problem or options that it does not take. Any other
	// error means that the method broke.
	Minimize(run Run) error
}

// Info describes a method.
type Info struct {
	Name    string // letters, digits, hyphens and underscores
	Summary string // one line
	Needs   Needs
	Handles Handles
	Options []OptionSpec
}

// Needs is the set of things that a method evaluates.
type Needs uint

// What a method may need.
const (
	NeedsGradient Needs = 1 << iota
	NeedsHessian        // the matrix
	NeedsProducts       // Hessian-vector products
	NeedsSquares        // the residuals of a sum of squares
)

// Handles is the set of restrictions that a method deals with itself. The
// framework folds the others into the objective, by an augmented Lagrangian.
type Handles uint

// What a method may handle.
const (
	HandlesBounds Handles = 1 << iota
	HandlesConstraints
)

// An Evaluator computes the minimised function f, the constraint rows c, and
// their derivatives. For a problem that is maximised, f is the negative of the
// user's function. The Lagrangian is sigma·f + yᵀc.
//
// Outside the function's domain the results are NaN, and a method takes a
// shorter step. They are also NaN once the run is cancelled. Destinations come
// first. A returned matrix has the same pattern at every x, must not be changed,
// and holds until the next call that returns one of its type. An Evaluator
// serves one goroutine.
type Evaluator interface {
	// Value returns f at x.
	Value(x []float64) float64
	// Gradient sets g to the gradient at x. It also returns f, at no extra cost.
	Gradient(g, x []float64) float64
	// Hessian returns the Hessian of f. It fails only where that is too large to store.
	Hessian(x []float64) (*autodiff.Hessian, error)
	// Product sets dst to the Hessian at x times v, without the matrix.
	Product(dst, x, v []float64)
	// Diagonal sets d to the diagonal of the Hessian, without the matrix.
	Diagonal(d, x []float64)

	// Constraints sets c to the rows at x: each constraint's left side less its
	// right. Bounds are not rows.
	Constraints(c, x []float64)
	// Jacobian returns the gradients of the rows.
	Jacobian(x []float64) *autodiff.Sparse
	// LagrangianHessian is Hessian for the Lagrangian.
	LagrangianHessian(x []float64, sigma float64, y []float64) (*autodiff.Hessian, error)
	// LagrangianProduct is Product for the Lagrangian.
	LagrangianProduct(dst, x, v []float64, sigma float64, y []float64)

	// Rounding bounds the rounding error of f, and of each gradient component
	// if gerr is not nil. Changes smaller than these mean nothing.
	Rounding(gerr, x []float64) float64

	// Squares returns f as a sum of squares, or nil if it is not one.
	Squares() Squares
}

// Squares is an objective written as a constant plus Σ rᵢ(x)².
type Squares interface {
	// Len returns the number of residuals.
	Len() int
	// Block sets r to the residuals from first onwards and, unless it is nil,
	// jacobian to their derivatives: one column of len(r) for each variable.
	// Goroutines may call it together if they give different workers, each below
	// [Task.Threads].
	Block(worker int, r, jacobian, x []float64, first int)
}

// A Run is one solve, as a method sees it. Only optd implements it, and may add
// to it; to change what another method sees, embed a Run in a struct.
type Run interface {
	Evaluator

	// Context is done when the run is cancelled or out of time.
	Context() context.Context
	// Task returns the problem in numbers, with the settings of this run.
	Task() *Task

	// Report takes the start, which is iteration 0, and then each accepted step.
	// It copies what it keeps.
	Report(it Iterate) Signal
	// Examine returns the verdict on the last iterate.
	Examine() Verdict
	// Record adds a figure to the result, in place of any with the same key.
	Record(figure Figure)
	// Note adds a sentence to the result's message.
	Note(text string)
}

// A Task is what a method is asked to do: minimise f from Start, subject to
// Lower ≤ x ≤ Upper and RowLower ≤ c(x) ≤ RowUpper. It must not be changed.
type Task struct {
	Start              []float64 // within the bounds; f and the slopes of the free variables are finite there
	Lower, Upper       []float64 // both nil if no variable has a bound; an open side is infinite
	RowLower, RowUpper []float64 // equal for an equality; empty without constraints

	Variables []autodiff.Variable
	Structure autodiff.Structure
	Maximize  bool // f is the negative of the user's function
	Opaque    bool // f is Go code, whose curvature may cost two gradients for each product
	// Inner means that f is an augmented Lagrangian, and that the method runs once
	// for each round of it.
	Inner bool
	// OtherStarts is nil unless Start is the default. It then lists others to try if
	// that leads to no optimum, the likeliest first, each with words for it. It is nil
	// in a plugin, since it does not cross the protocol.
	OtherStarts iter.Seq2[string, []float64]

	Settings Settings // the method's options
	GTol     float64  // 0 unless the user gave one
	MaxIter  int      // Report applies it, as it does GTol
	Threads  int      // at least 1
	Seed     uint64   // for the method's random numbers
}

// An Iterate is a point that a method has accepted.
type Iterate struct {
	X        []float64
	F        float64   // the minimised function at X
	Gradient []float64 // of f; if nil, the run evaluates it

	// Multipliers are estimates of y, one for each row, or nil. They are
	// positive where RowUpper holds x back, and negative where RowLower does.
	Multipliers []float64
	// Figures are further columns of the trace.
	Figures []Figure
	// Spare lists vectors as long as X that Report may overwrite. On a large problem
	// this saves the verdict its own memory. It may be nil.
	Spare [][]float64

	// Method and Restart are set by [Delegate].
	Method  string // the method that found X, if it is not the one that was chosen
	Restart bool   // X is the start of another attempt, and no step
}

// A Signal tells a method what to do after an iterate.
type Signal int

// The answers of [Run.Report].
const (
	// Continue asks for another step.
	Continue Signal = iota
	// Escape means that the first-order conditions hold, but the point is no
	// optimum. A method that can leave a saddle goes on; any other returns.
	Escape
	// Stop means that the run is over: it converged, ran away, met a limit or was
	// cancelled.
	Stop
)

// A Verdict is what examining a point showed.
type Verdict struct {
	// Status is Stalled for a point that is simply not a solution yet.
	Status Status
	// Point is the iterate itself. It holds until the next report.
	Point []float64
	// Better is a point to go on from, or nil: past a saddle, or a Newton step
	// nearer to the solution. It is within the bounds.
	Better []float64
	// Multipliers are the best estimates of y at the point.
	Multipliers []float64
}

// A Figure is something that a method measured.
type Figure struct {
	Key   string // its name in JSON and CSV, such as "ritz_values"
	Label string // its name for people; the key serves if this is empty
	Value Value
}

// An UnsuitableError says that a method does not take this problem, or these
// options. The reason should name what to use instead.
type UnsuitableError struct{ Reason string }

func (e *UnsuitableError) Error() string { return e.Reason }

// Unsuitable returns an [*UnsuitableError].
func Unsuitable(reason string) error { return &UnsuitableError{Reason: reason} }

// A MethodError says that a method broke or could not be loaded, or that a
// [Function] or [Callback] panicked under it. A solve that returns one also returns
// the point reached, if there is one.
type MethodError struct {
	Method string
	Err    error
}

func (e *MethodError) Error() string { return fmt.Sprintf("method %s failed: %v", e.Method, e.Err) }

func (e *MethodError) Unwrap() error { return e.Err }
