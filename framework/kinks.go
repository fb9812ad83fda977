package framework

import (
	"math"

	"github.com/optd-go/optd/framework/internal/kinks"
	"github.com/optd-go/optd/framework/internal/verdict"
)

// A lifted is a model's smooth epigraph form; see package kinks.
type lifted struct {
	*kinks.Lifting
	// Where the last run on it ended, and the verdict there.
	end   []float64
	found verdict.Finding
}

// endedAt reports whether the last run found a solution at a point. An epigraph variable
// is there only to the tolerance.
func (l *lifted) endedAt(point, size []float64) bool {
	for i, v := range l.end {
		if !(math.Abs(v-point[i]) <= float64(verdict.Tight)*size[i]) {
			return false
		}
	}
	return l.found.Class.Solved()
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

// minimizeLifted solves the lifted problem from x.
func (r *run) minimizeLifted(l *lifted, x []float64, runner func(Run) error) error {
	e := l.Program.NewEvaluator(r.ctx, r.task.Threads)
	start, _ := l.Point(e, x)
	sub := r.subrun(l.Problem, start)
	if sub == nil || sub.begin() != nil {
		return nil
	}
	sub.adoptSizes(l.Sizes(e, start, r.examiner.Sizes(x)))
	err := r.follow(sub, runner)
	if sub.reported && r.ctx.Err() == nil {
		l.end, l.found, r.lifted = sub.last.x, *sub.finding(&sub.last), l
	}
	return err
}

// examineLifted classifies x, at which the derivatives of one branch showed found. On
// a kink they do not tell all, and in a flat valley a kink may hide a tail, so there
// the lifted problem decides.
func (r *run) examineLifted(x []float64, found verdict.Finding) verdict.Finding {
	if r.lifted == nil {
		r.lifted = r.lift(x)
	}
	if r.lifted == nil {
		return found
	}
	l, e := r.lifted, r.lifted.Program.NewEvaluator(r.ctx, r.task.Threads)
	point, onKink := l.Point(e, x)
	if found.Class == verdict.Optimal && !onKink {
		return found
	}
	there := l.found
	if size := l.Sizes(e, point, r.examiner.Sizes(x)); !l.endedAt(point, size) {
		there = r.examineOn(l.Problem, point, l.found.Y, size)
	}
	structure, _ := l.Program.Structure(r.ctx)
	switch {
	case there.Class.Solved() && found.Class == verdict.Optimal:
		found.Kink, found.Curvature = true, nil
	case there.Class.Solved(), there.Class == verdict.Infeasible, there.Class == verdict.Plateau,
		there.Class == verdict.Saddle && r.Value(there.Better[:len(x)]) < found.F:
		there.Restrict(len(x), len(r.task.RowLower))
		there.F, there.Violation, there.Kink = found.F, found.Violation, onKink
		return there
	case structure.Nonsmooth, there.Rough && found.Class == verdict.Optimal:
		// The lifted problem has a kink left too, and sees no further.
	case found.Class.Solved():
		found.Class, found.Better = verdict.Unfinished, nil
	}
	return found
}
