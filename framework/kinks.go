package framework

import (
	"github.com/optd-go/optd/framework/internal/kinks"
	"github.com/optd-go/optd/framework/internal/verdict"
)

// A lifted is a model's smooth epigraph form; see package kinks.
type lifted struct {
	*kinks.Lifting
	y []float64 // the multipliers that the last run on it reached
}

// lift returns the form that suits the neighbourhood of x, or nil.
func (r *run) lift(x []float64) *lifted {
	if !r.task.Structure.Nonsmooth {
		return nil
	}
	lifting := kinks.Lift(r.ctx, r.model.formulas(), x)
	if lifting == nil {
		return nil
	}
	return &lifted{Lifting: lifting}
}

func (l *lifted) point(r *run, x []float64) ([]float64, bool) {
	return l.Point(l.Program.NewEvaluator(r.ctx, r.task.Threads), x)
}

// begin returns a run on the lifted problem from x, or nil if it is undefined there.
func (l *lifted) begin(r *run, x []float64) *run {
	start, _ := l.point(r, x)
	sub := r.subrun(l.Problem, start)
	if sub == nil || sub.begin() != nil {
		return nil
	}
	return sub
}

// minimizeLifted solves the lifted problem from x.
func (r *run) minimizeLifted(l *lifted, x []float64, runner func(Run) error) error {
	sub := l.begin(r, x)
	if sub == nil {
		return nil
	}
	err := r.follow(sub, runner)
	if sub.reported && r.ctx.Err() == nil {
		l.y, r.lifted = sub.finding(&sub.last).Y, l
	}
	return err
}

// examineLifted classifies x, at which the derivatives of one branch showed found. On
// a kink they do not tell all, so there the lifted problem decides.
func (r *run) examineLifted(x []float64, found verdict.Finding) verdict.Finding {
	if r.lifted == nil {
		r.lifted = r.lift(x)
	}
	if r.lifted == nil {
		return found
	}
	point, onKink := r.lifted.point(r, x)
	if found.Class.Solved() && !onKink {
		return found
	}
	// The start gives the sizes against which the point is judged.
	sub := r.lifted.begin(r, r.task.Start)
	if sub == nil {
		return found
	}
	typical, _ := r.lifted.point(r, r.examiner.Sizes(x))
	sub.examiner.Observe(typical)
	there := sub.examiner.Examine(point, r.lifted.y, verdict.Loose)
	r.counter.add(sub.counter.total())
	switch {
	case there.Class.Solved() && found.Class == verdict.Optimal:
		found.Kink, found.Curvature = true, nil
	case there.Class.Solved(), there.Class == verdict.Infeasible, there.Class == verdict.Plateau,
		there.Class == verdict.Saddle && r.Value(there.Better[:len(x)]) < found.F:
		there.Restrict(len(x), len(r.task.RowLower))
		there.F, there.Violation, there.Kink = found.F, found.Violation, true
		return there
	case found.Class.Solved() && !there.Rough && !sub.task.Structure.Nonsmooth:
		found.Class, found.Better = verdict.Unfinished, nil // the smooth form has all the kinks, and sees further
	}
	return found
}
