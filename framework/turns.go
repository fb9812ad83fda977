package framework

import (
	"context"
	"errors"
	"slices"

	"github.com/optd-go/optd/framework/internal/verdict"
)

// minimize runs the method, on the problem and on the smooth ones that are derived from it.
// An attempt that is held up at a site hands over to the pieces there at once, since a
// method's other attempts would mostly end likewise. It gets them if the pieces fail.
func (r *run) minimize() error {
	w := &watch{parent: r, due: firstLook}
	if err := r.alternate(r.task.Start, w.run, func() bool { return w.handedOver }); err != nil || r.finished() {
		return err
	}
	if w.handedOver {
		if err := r.minimizePieces(&r.last); err != nil || r.finished() {
			return err
		}
		if r.finding(r.bestStation()).Class == verdict.Jump {
			return nil
		}
		if err := r.resume(); err != nil || r.finished() {
			return err
		}
	}
	if best := r.bestStation(); r.heldUp(best) {
		return r.minimizePieces(best)
	}
	return nil
}

// mostRepeated is the most variables for which a method begins afresh after the pieces have
// failed, and so does all that it would have done without them. Beyond it, that costs too much.
const mostRepeated = 300

// resume runs the method again, undisturbed.
func (r *run) resume() error {
	x := r.task.Start
	if len(x) > mostRepeated {
		x = slices.Clone(r.bestStation().x)
	}
	return r.alternate(x, r.runOn, func() bool { return false })
}

// runOn runs the method on the run itself, or on a view or a subrun of it.
func (r *run) runOn(run Run) error { return runMethod(run, r.method) }

// mostTurns is how often the lifted form and the problem itself each get a turn.
const mostTurns = 3

// alternate gives a method that handles constraints a problem with kinks in its smooth
// form. That form is chosen at a point and may not hold further on, so the two forms
// take turns, until one ends at a solution or they are told to stop.
func (r *run) alternate(x []float64, runner func(Run) error, stop func() bool) error {
	for turn := range mostTurns {
		var l *lifted
		if r.info.Handles&HandlesConstraints != 0 {
			l = r.lift(x)
		}
		if l == nil && turn > 0 {
			return nil
		}
		if l != nil {
			if err := r.minimizeLifted(l, x, runner); err != nil || r.finished() || stop() {
				return err
			}
			x = slices.Clone(r.bestStation().x)
		}
		if err := runner(r.attemptFrom(x)); err != nil || r.finished() || stop() {
			return err
		}
		x = slices.Clone(r.bestStation().x)
	}
	return nil
}

// attemptFrom returns the run as a method sees it that begins at x.
func (r *run) attemptFrom(x []float64) Run {
	if !r.reported {
		return r
	}
	attempt := &delegated{Run: r, task: r.task, name: r.info.Name}
	attempt.task.Start, attempt.task.MaxIter = x, r.task.MaxIter-r.iterations
	return attempt
}

// finished reports whether the run has its answer, or can have none.
func (r *run) finished() bool {
	return r.ctx.Err() != nil || r.fault != nil || r.reported && !r.unfinished(&r.last)
}

// unfinished reports whether going on from a station may lead further.
func (r *run) unfinished(s *station) bool {
	status, found := r.status(s), r.finding(s)
	return status == Saddle || status == Stalled && (found.Class != verdict.Jump || found.Better != nil)
}

func (r *run) bestStation() *station {
	if r.best != nil && r.best.beats(&r.last) {
		return r.best
	}
	return &r.last
}

// A watch stands between a method and its run. It ends the method when that begins a
// new attempt after one that was held up at a site, or lingers at one.
type watch struct {
	Run
	parent     *run
	ctx        context.Context
	cancel     context.CancelFunc
	started    bool
	due        int // the iteration of the next look for that
	handedOver bool
}

func (w *watch) run(run Run) error {
	w.Run, w.started = run, false
	w.ctx, w.cancel = context.WithCancel(run.Context())
	defer w.cancel()
	err := w.parent.runOn(w)
	if w.handedOver && errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

func (w *watch) Context() context.Context { return w.ctx }

func (w *watch) Report(it Iterate) Signal {
	r := w.parent
	switch {
	case w.handedOver || !w.started || !r.reported:
	case it.Restart:
		w.handedOver = r.finding(&r.last).Class == verdict.Jump || r.heldUp(&r.last)
	case r.iterations >= w.due:
		w.due = r.iterations + r.iterations/lookSpacing
		w.handedOver = r.formAt(r.last.x, nil).Lingers(it.X[:len(r.last.x)]) && r.unfinished(&r.last)
	}
	if w.handedOver {
		w.cancel()
		return Stop
	}
	w.started = true
	return w.Run.Report(it)
}

// Most smooth problems are solved before firstLook iterations. The looks then come
// ever further apart, so that they cost nothing beside the run.
const firstLook, lookSpacing = 50, 16
