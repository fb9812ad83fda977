package framework

import (
	"errors"
	"math"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/kinks"
	"github.com/optd-go/optd/framework/internal/verdict"
	"github.com/optd-go/optd/internal/compute/vec"
)

// A lifted is a model's smooth epigraph form; see package kinks.
type lifted struct {
	*kinks.Lifting
	model *Model
	y     []float64 // the multipliers that the last run on it reached
}

// lift returns the form that suits the neighbourhood of x, or nil.
func (r *run) lift(x []float64) *lifted {
	m := r.model
	if !r.task.Structure.Nonsmooth {
		return nil
	}
	wants := make([]float64, len(m.system.Rows))
	for _, relation := range m.relations {
		if relation.bound == nil {
			wants[relation.rows] = map[expr.Op]float64{expr.LessEqual: 1, expr.GreaterEqual: -1}[relation.op]
		}
	}
	lifting := kinks.Lift(r.ctx, m.system, wants, x)
	if lifting == nil {
		return nil
	}
	program := lifting.Program
	smooth := &Model{
		problem: m.problem, params: m.params, system: lifting.System, program: program, layout: program.Variables(),
		rowLower: extended(m.rowLower, program.NumRows(), math.Inf(-1)), rowUpper: extended(m.rowUpper, program.NumRows(), 0),
		residuals: new(lazyResiduals),
	}
	if smooth.bindStructure(r.ctx) != nil {
		return nil
	}
	if m.box.lower != nil {
		smooth.box = box{lower: extended(m.box.lower, program.Dim(), math.Inf(-1)), upper: extended(m.box.upper, program.Dim(), math.Inf(1))}
	}
	return &lifted{Lifting: lifting, model: smooth}
}

func extended(v []float64, length int, value float64) []float64 {
	longer := make([]float64, length)
	vec.Fill(longer[copy(longer, v):], value)
	return longer
}

func (l *lifted) point(r *run, x []float64) ([]float64, bool) {
	return l.Point(l.Program.NewEvaluator(r.ctx, r.task.Threads), x)
}

// subrun returns a run on the lifted problem from x, or nil if it is undefined there.
func (r *run) subrun(l *lifted, x []float64) *run {
	model := *l.model
	model.start, _ = l.point(r, x)
	sub, err := newRun(r.ctx, &model, &request{gtol: r.task.GTol, maxIter: 500, hasMaxIter: true, threads: r.task.Threads, seed: r.task.Seed}, r.info)
	if err != nil {
		return nil
	}
	sub.isLifted = true
	if sub.begin() != nil {
		return nil
	}
	return sub
}

// minimize runs the method. One that handles constraints is given a problem with
// kinks in its smooth form. That form is chosen at a point and may not hold
// further on, so the two forms take turns until one ends at a solution.
func (r *run) minimize(method Method) error {
	if r.info.Handles&HandlesConstraints == 0 || !r.task.Structure.Nonsmooth {
		return runMethod(r, method)
	}
	x := r.task.Start
	for round := range 3 {
		if l := r.lift(x); l != nil {
			if err := r.minimizeLifted(method, l, x); err != nil || r.finished() {
				return err
			}
			x = r.bestPoint()
		} else if round > 0 {
			return nil
		}
		attempt := &delegated{Run: r, task: r.task, name: r.info.Name}
		attempt.task.Start, attempt.task.MaxIter = x, r.task.MaxIter-r.iterations
		if err := runMethod(attempt, method); err != nil || r.finished() {
			return err
		}
		x = r.bestPoint()
	}
	return nil
}

func (r *run) finished() bool {
	if !r.reported {
		return r.ctx.Err() != nil
	}
	status := r.status(&r.last)
	return r.ctx.Err() != nil || r.fault != nil || status != Stalled && status != Saddle
}

func (r *run) bestPoint() []float64 {
	if r.best != nil && r.best.beats(&r.last) {
		return slices.Clone(r.best.x)
	}
	return slices.Clone(r.last.x)
}

// minimizeLifted reports the original variables of each lifted iterate to r.
func (r *run) minimizeLifted(method Method, l *lifted, x []float64) error {
	sub := r.subrun(l, x)
	if sub == nil {
		return nil
	}
	n, rows := len(x), len(r.task.RowLower)
	g, restart := make([]float64, n), true
	relay := func() Signal {
		it := Iterate{X: sub.last.x[:n], Gradient: g, Method: sub.last.method, Restart: restart}
		if it.F = r.Gradient(g, it.X); sub.last.y != nil {
			it.Multipliers = sub.last.y[:rows]
		}
		restart = false
		return r.Report(it)
	}
	sub.callbacks = []Callback{func(Progress) {
		if relay() == Stop {
			sub.ending = outOfIterations
		}
	}}
	err := runMethod(sub, method)
	if _, unsuitable := errors.AsType[*UnsuitableError](err); unsuitable {
		err = nil
	}
	if sub.reported && r.ctx.Err() == nil {
		if sub.chooseStation(); !slices.Equal(sub.last.x[:n], r.last.x) {
			restart = true
			relay()
		}
		l.y, r.lifted = sub.finding(&sub.last).Y, l
	}
	r.counter.add(sub.counter.total())
	return err
}

// examine classifies a station. On a kink the derivatives of one branch do not
// tell all, so there the lifted problem decides.
func (r *run) examine(s *station, tol verdict.Tolerance) verdict.Finding {
	if r.ctx.Err() != nil {
		return *s.unexamined()
	}
	found := r.examiner.Examine(s.x, s.y, tol)
	if !r.task.Structure.Nonsmooth || r.isLifted || !found.Class.Solved() && tol == verdict.Tight {
		return found
	}
	if r.lifted == nil {
		r.lifted = r.lift(s.x)
	}
	if r.lifted == nil {
		return found
	}
	point, onKink := r.lifted.point(r, s.x)
	if found.Class.Solved() && !onKink {
		return found
	}
	// The start gives the sizes against which the point is judged.
	sub := r.subrun(r.lifted, r.task.Start)
	if sub == nil {
		return found
	}
	typical, _ := r.lifted.point(r, r.examiner.Sizes(s.x))
	sub.examiner.Observe(typical)
	there := sub.examiner.Examine(point, r.lifted.y, verdict.Loose)
	r.counter.add(sub.counter.total())
	switch {
	case there.Class.Solved() && found.Class == verdict.Optimal:
		found.Kink, found.Curvature = true, nil
	case there.Class.Solved(), there.Class == verdict.Infeasible, there.Class == verdict.Plateau,
		there.Class == verdict.Saddle && r.Value(there.Better[:len(s.x)]) < found.F:
		there.Restrict(len(s.x), len(r.task.RowLower))
		there.F, there.Violation, there.Kink = found.F, found.Violation, true
		return there
	case found.Class.Solved() && !there.Rough && !sub.task.Structure.Nonsmooth:
		found.Class, found.Better = verdict.Unfinished, nil // the smooth form has all the kinks, and sees further
	}
	return found
}
