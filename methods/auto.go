package methods

import (
	"errors"
	"math"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/rank"
	"github.com/optd-go/optd/methods/lm"
)

// Auto picks a method by the problem's size and structure, and persists. Each
// method goes on from any better point that the verdict finds, such as one past a
// saddle. When a method ends short of a solution, Auto tries in turn:
//
//   - the other suitable methods, from the best point so far and from the start;
//   - where the user gave no start, others: a way off a plateau, all ones, and a few more;
//   - on a small problem, unless f simply has no limit, two dozen starts scattered
//     around the first.
//
// It tries nothing more where no start can change the status, as when linear
// constraints conflict.
//
// The result names the methods that ran, and counts all their work.
type Auto struct{}

var _ framework.Method = Auto{}

// Info describes the method.
func (Auto) Info() framework.Info {
	return framework.Info{
		Name:    "auto",
		Summary: "picks a method by the problem's size and structure, and another if that one stalls",
		Needs:   framework.NeedsGradient | framework.NeedsHessian | framework.NeedsProducts,
		Handles: framework.HandlesBounds | framework.HandlesConstraints,
	}
}

// Minimize runs the method.
func (Auto) Minimize(run framework.Run) error {
	task := run.Task()
	c := &campaign{Run: run}
	methods := choose(task)
	if c.attempt(methods[0], task.Start); c.over() || !c.startMatters() {
		return c.err
	}
	if len(task.Start) <= smallProblem && len(task.RowLower) == 0 && run.Squares() != nil {
		methods = slices.Insert(methods, 1, framework.Method(lm.Method{}))
		c.squares = true
	}
	for _, method := range methods[1:] {
		if c.status == framework.Stalled && c.best != nil {
			c.attempt(method, c.best)
		}
		if len(task.Start) <= smallProblem || c.best == nil {
			c.attempt(method, task.Start)
		}
	}
	c.leaveStart(methods)
	// A method that was cut off while still gaining gets the rest of the run.
	if c.unfinished != nil && c.status == framework.Stalled {
		c.unlimited = true
		c.attempt(c.unfinished, c.best)
	}
	if !c.started {
		return c.unsuitable
	}
	return c.err
}

// A campaign is a series of attempts on one run. It stands between the methods
// and the run, to end an attempt that goes on for too long.
type campaign struct {
	framework.Run
	squares bool

	started, solved bool
	iterations      int // in all
	left            int // for this attempt
	scattering      bool
	unlimited       bool
	last            framework.Iterate
	err, unsuitable error

	lowest
}

// lowest describes the attempt that ended lowest.
type lowest struct {
	best       []float64
	bestRank   rank.Point
	status     framework.Status
	unfinished framework.Method // its method, if it was cut off
}

func (c *campaign) over() bool {
	return c.solved && !c.scattering || c.err != nil || c.Context().Err() != nil || c.started && c.iterations >= c.Task().MaxIter
}

// allowance is the most iterations that an attempt gets while others wait.
func (c *campaign) allowance(method framework.Method) int {
	switch {
	case c.unlimited:
		return math.MaxInt
	case c.scattering:
		return 200
	case method.Info().Needs&(framework.NeedsHessian|framework.NeedsSquares) != 0:
		return 500 + len(c.Task().Start)
	default:
		return 2000
	}
}

func (c *campaign) Report(it framework.Iterate) framework.Signal {
	if !it.Restart {
		c.iterations++
	}
	c.started, c.last = true, it
	signal := c.Run.Report(it)
	if c.left--; c.left < 0 {
		return framework.Stop
	}
	return signal
}

// attempt runs one method from start, and again from each better point that the
// verdict offers. It returns the status at the end, or "" if there is none.
func (c *campaign) attempt(method framework.Method, start []float64) framework.Status {
	if c.over() {
		return ""
	}
	c.left = c.allowance(method)
	var verdict framework.Verdict
	for round, futile := 0, 0; round < 50 && futile < 3; round++ {
		before := c.last.F
		err := framework.Delegate(c, method, start)
		if _, ok := errors.AsType[*framework.UnsuitableError](err); ok {
			c.unsuitable = err
			return ""
		}
		if c.err = err; err != nil || !c.started {
			return ""
		}
		verdict = c.Examine()
		if verdict.Status.Solved() {
			c.solved = true
			c.settle(verdict)
			return verdict.Status
		}
		if c.over() || c.left < 0 || verdict.Status == framework.Unbounded || !c.promising(verdict) {
			break
		}
		if start = verdict.Better; round > 0 && !(c.last.F < before) {
			futile++
		}
	}
	c.remember(method, verdict)
	return verdict.Status
}

// settle moves a solution that is a hair away from zero, or from a bound, onto it.
func (c *campaign) settle(verdict framework.Verdict) {
	if verdict.Better != nil {
		c.Run.Report(framework.Iterate{X: verdict.Better, F: c.Value(verdict.Better), Multipliers: verdict.Multipliers})
	}
}

// promising reports whether the verdict's better point is worth going on from.
func (c *campaign) promising(verdict framework.Verdict) bool {
	if verdict.Better == nil {
		return false
	}
	f, ok := c.defined(verdict.Better)
	return ok && (len(c.Task().RowLower) > 0 || f <= c.last.F+4*c.Rounding(nil, verdict.Better))
}

func (c *campaign) defined(x []float64) (float64, bool) {
	g := vec.Make[float64](len(x))
	f := c.Gradient(g, x)
	return f, ieee.Finite(f) && vec.Finite(g)
}

func (c *campaign) remember(method framework.Method, verdict framework.Verdict) {
	// With constraints f alone cannot rank the attempts; the run itself does that.
	last := rank.Point{F: c.last.F, Feasible: ieee.Finite(c.last.F)}
	if last.Beats(c.bestRank, rank.Margin{}) || len(c.Task().RowLower) > 0 {
		c.best, c.bestRank, c.status, c.unfinished = slices.Clone(verdict.Point), last, verdict.Status, nil
		if c.left < 0 {
			c.unfinished = method
		}
	}
}
