package framework

import "time"

// A Status is the framework's verdict on the point that a run reached.
type Status string

// The statuses. Only the first two are successes.
const (
	// Optimal is a local optimum: the first- and second-order conditions hold, or the
	// first-order ones do and the problem is convex by its form.
	Optimal Status = "optimal"
	// Stationary means that the first-order conditions hold, the curvature is too
	// flat to decide, and probing the flat directions found nothing better within
	// its budget.
	Stationary Status = "stationary"
	// Saddle means that the first-order conditions hold, but some direction
	// improves f.
	Saddle Status = "saddle"
	// Unbounded means that f improves without limit, or that its best value is
	// only approached at infinity.
	Unbounded Status = "unbounded"
	// Infeasible means that the violation is at a local minimum above the tolerance.
	Infeasible Status = "infeasible"
	// Stalled means that the method cannot go on, and the point is none of the above.
	Stalled Status = "stalled"
	// Limit means that the iterations or the time ran out.
	Limit Status = "limit"
	// Interrupted means that the context was cancelled.
	Interrupted Status = "interrupted"
)

// Solved reports whether s is Optimal or Stationary.
func (s Status) Solved() bool { return s == Optimal || s == Stationary }

// A Result is the point that a run reached, and the verdict on it.
type Result struct {
	Status  Status
	Message string   // the verdict in words and, short of success, what to try next
	Proof   *Proof   // nil unless more than a local optimum is proved
	Method  string   // the method that reached the point
	Tried   []string // where the method delegated: every method that ran, in order

	F     float64   // the user's function at X, in the user's sign
	X     Values    // by name; an element that is not a variable keeps its start
	Point []float64 // the variables in the order of [Model.Variables]

	// GradientNorm is the largest component of the gradient, less what the active
	// bounds and constraints balance.
	GradientNorm float64
	Curvature    *Curvature // nil if it was not measured

	Violation   float64      // the most by which a constraint or bound is missed
	Multipliers []Multiplier // one for each constraint and bound; nil without any

	Iterations  int
	Evaluations Evaluations
	Elapsed     time.Duration

	Figures  []Figure // the method's own
	Warnings []string // doubts about how the problem was read, for the user to see

	atBound    []int8
	activeRows []bool
}

// A Proof says what is known of a result beyond its neighbourhood.
type Proof struct {
	Global bool   `json:"global"` // no feasible point is better
	By     string `json:"by"`     // "convexity": the problem is convex by its form
}

// Active returns the active set that the verdict found: the variables that are at
// a bound, by their places in Point, and the constraint rows that hold with equality.
func (r *Result) Active() (variables, rows []int) {
	for j, side := range r.atBound {
		if side != 0 {
			variables = append(variables, j)
		}
	}
	for i, active := range r.activeRows {
		if active {
			rows = append(rows, i)
		}
	}
	return variables, rows
}

// A Multiplier says what one constraint, or one family of them, costs.
type Multiplier struct {
	Constraint string // the user's text; a chain a <= b <= c gives two Multipliers
	// Value is the rate at which the optimal f changes as the right side rises,
	// in the user's sign. It is a vector for a family, and 0 where the constraint
	// is not active.
	Value  Value
	Active int // how many of its rows hold with equality
}

// Evaluations counts the work of a run, the verdict's included. A gradient
// brings f with it, and counts as both.
type Evaluations struct {
	F             int `json:"f"`
	Gradient      int `json:"gradient"`
	Hessian       int `json:"hessian"`
	HessianVector int `json:"hessian_vector"`
	Constraints   int `json:"constraints,omitempty"`
	Jacobian      int `json:"jacobian,omitempty"`
}

// Progress is one iterate, as a [Callback] sees it. Its slices hold only during
// the call, and must not be changed.
type Progress struct {
	Iteration    int
	Method       string
	Point        []float64
	F            float64 // in the user's sign
	GradientNorm float64
	Violation    float64
	Evaluations  Evaluations
	Elapsed      time.Duration
	Figures      []Figure
}
