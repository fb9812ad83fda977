// Package papers holds the methods of three papers: the gradient method with
// steps from the Hessian's eigenvalues (2006), two conjugate gradient methods for
// quadratics that are not positive definite (2008), and a nonlinear conjugate
// gradient method on a mean of gradients (2014).
//
// Each can be run as its paper has it, and by default runs in a form that works.
// Importing the package methods registers them.
package papers

import (
	"fmt"
	"math"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/linalg/spectrum"
)

// A point is x with f and the gradient there.
type point struct {
	x, g []float64
	f    float64
}

func newPoint(n int) point { return point{x: vec.Make[float64](n), g: vec.Make[float64](n)} }

// A walk is what the methods share: the iterate, and a trial for the next one.
type walk struct {
	framework.Run
	task      *framework.Task
	team      vec.Team
	at, trial point
	noise     float64           // the relative rounding error of f, once a search has failed for it
	constant  *hessian          // nil unless f is a small quadratic
	bounds    *spectrum.Summary // nil unless f is a positive definite quadratic
	columns   []framework.Figure
}

func newWalk(run framework.Run) *walk {
	task := run.Task()
	n := len(task.Start)
	w := &walk{Run: run, task: task, team: vec.Team{Threads: task.Threads}, at: newPoint(n), trial: newPoint(n)}
	w.team.Copy(w.at.x, task.Start)
	w.at.f = run.Gradient(w.at.g, w.at.x)
	return w
}

// report hands the iterate to the run, with the method's own columns of the trace.
func (w *walk) report(columns ...framework.Figure) framework.Signal {
	w.columns = append(w.columns[:0], columns...)
	if w.bounds != nil {
		gradient := w.team.Norm(w.at.g)
		_, distance := w.bounds.Distance(gradient)
		_, excess := w.bounds.Excess(gradient)
		w.columns = append(w.columns, column("distance_bound", distance), column("excess_bound", excess))
	}
	return w.Report(framework.Iterate{X: w.at.x, F: w.at.f, Gradient: w.at.g, Figures: w.columns})
}

// try evaluates the trial point x + t·d.
func (w *walk) try(t float64, d []float64) {
	w.team.Axpy(w.trial.x, t, d, w.at.x)
	w.trial.f = w.Gradient(w.trial.g, w.trial.x)
}

// accept moves to the trial point, unless it is the iterate itself or anything
// there is not finite. The iterate that it leaves becomes the trial point.
func (w *walk) accept() bool {
	if !ieee.Finite(w.trial.f) || !ieee.Finite(w.team.NormInf(w.trial.x)) || !ieee.Finite(w.team.NormInf(w.trial.g)) {
		return false
	}
	if slices.Equal(w.trial.x, w.at.x) {
		return false
	}
	w.at, w.trial = w.trial, w.at
	return true
}

// redirect sets d = β·d - g.
func (w *walk) redirect(d []float64, beta float64, g []float64) {
	w.team.Sweep(len(d), 0, func(b *vec.Block) {
		vec.Scale(b.Of(d), beta, b.Of(d))
		vec.Sub(b.Of(d), b.Of(d), b.Of(g))
	})
}

// decreases is Armijo's test of the value f after a step t, along a direction
// with the given slope. It forgives a rise that is only rounding.
func (w *walk) decreases(f, t, slope float64) bool {
	return ieee.Finite(f) && f <= w.at.f+1e-4*t*slope+max(1e-14, w.noise)*math.Abs(w.at.f)
}

// forgiveRounding makes decreases allow for the true rounding error of f, which
// is the larger where its terms cancel, as in a close fit. It is the last resort of
// the safe forms, and reports whether another search is worth trying.
func (w *walk) forgiveRounding() bool {
	noise := w.Rounding(nil, w.at.x) / math.Abs(w.at.f)
	if !ieee.Finite(noise) || noise <= max(2*w.noise, 1e-14) {
		return false
	}
	w.noise = noise
	return true
}

// radius is R, the furthest that a guarded step moves in one direction.
func (w *walk) radius() float64 { return max(1, w.team.NormInf(w.at.x)) }

// failed reports whether the run has ended, in its own time, short of a solution.
func (w *walk) failed() bool {
	return !w.task.Inner && w.Context().Err() == nil && !w.Examine().Status.Solved()
}

// improves is the user's word for what f does as the minimised function falls.
func (w *walk) improves() string {
	if w.task.Maximize {
		return "rises"
	}
	return "falls"
}

func (w *walk) record(key, label string, v framework.Value) {
	w.Record(framework.Figure{Key: key, Label: label, Value: v})
}

func column(key string, v float64) framework.Figure {
	return framework.Figure{Key: key, Value: framework.Number(v)}
}

// refuseIgnored refuses an option that has no effect unless the option choice is
// one of the words in with.
func refuseIgnored(s framework.Settings, option, choice string, with ...string) error {
	if slices.Contains(with, s.Text(choice)) || !s.Given(option) {
		return nil
	}
	return framework.Unsuitable(fmt.Sprintf("%s=%s does not use the option %s; leave it out, or use %[1]s=%[4]s", choice, s.Text(choice), option, with[0]))
}

// refuseLarge refuses a problem whose Hessian is too large for a dense matrix.
func refuseLarge(task *framework.Task, who, instead string) error {
	if err := limit.Dense.Check(float64(len(task.Start))); err != nil {
		return framework.Unsuitable(fmt.Sprintf("%s needs the whole Hessian, so use %s (%v)", who, instead, err))
	}
	return nil
}
