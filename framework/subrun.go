package framework

import (
	"errors"
	"slices"

	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/framework/internal/verdict"
	"github.com/optd-go/optd/internal/compute/ieee"
)

// subIterations caps a run on a derived problem. A Newton method needs a few dozen,
// and any other ten times as many, which cost less.
func subIterations(method Info) int {
	if method.Needs&(NeedsHessian|NeedsSquares) != 0 {
		return 500
	}
	return 5000
}

// formulas returns what other problems are derived from.
func (m *Model) formulas() *derived.Problem {
	return &derived.Problem{
		System: m.system, Program: m.program, Lower: m.box.lower, Upper: m.box.upper, RowLower: m.rowLower, RowUpper: m.rowUpper,
	}
}

// subrun returns a run on a problem derived from r's, which has yet to begin, or nil.
func (r *run) subrun(p *derived.Problem, start []float64) *run {
	m := &Model{
		problem: r.model.problem, params: r.model.params, system: p.System, program: p.Program, layout: p.Program.Variables(),
		box: box{lower: p.Lower, upper: p.Upper}, rowLower: p.RowLower, rowUpper: p.RowUpper, start: start, residuals: new(lazyResiduals),
	}
	if p.System.Objective != nil {
		m.problem.Function = nil
	}
	if m.bindStructure(r.ctx) != nil {
		return nil
	}
	req := &request{gtol: r.task.GTol, maxIter: subIterations(r.info), hasMaxIter: true, threads: r.task.Threads, seed: r.task.Seed}
	sub, err := newRun(r.ctx, m, req, r.info)
	if err != nil {
		return nil
	}
	sub.parent, sub.method, sub.budget = r, r.method, r.budget
	return sub
}

// adoptSizes sets up the verdict of a subrun so that it measures the original
// variables as its parent does, and the new ones by the given sizes.
func (r *run) adoptSizes(size []float64) {
	origin := slices.Concat(r.parent.task.Start, size[len(r.parent.task.Start):])
	r.setUpVerdict(origin, r.parent.last.startF)
	r.examiner.Observe(size)
}

// examineOn classifies a point of a derived problem.
func (r *run) examineOn(p *derived.Problem, x, y, size []float64) verdict.Finding {
	sub := r.subrun(p, x)
	if sub == nil {
		return verdict.Finding{}
	}
	sub.adoptSizes(size)
	found := sub.examiner.Examine(x, y, verdict.Loose)
	r.counter.add(sub.counter.total())
	return found
}

// follow runs a method on a subrun, through runner, and reports the original variables
// of its iterates to r.
func (r *run) follow(sub *run, runner func(Run) error) error {
	fresh := true
	relay := func() Signal {
		signal, reported := r.relay(&sub.last, fresh)
		fresh = fresh && !reported
		return signal
	}
	sub.callbacks = []Callback{func(Progress) {
		if relay() == Stop {
			sub.ending = outOfIterations
		}
	}}
	err := runner(sub)
	if _, unsuitable := errors.AsType[*UnsuitableError](err); unsuitable {
		err = nil
	}
	if sub.reported && r.ctx.Err() == nil {
		sub.chooseStation()
		fresh = true
		if !slices.Equal(sub.last.x[:len(r.last.x)], r.last.x) {
			relay()
		}
	}
	r.counter.add(sub.counter.total())
	return err
}

// relay reports a station of a subrun, unless f is undefined there: a method meets the
// rows that keep it in the domain only in the end. The first of a series closes the
// attempt before it, if that has been judged.
func (r *run) relay(s *station, first bool) (signal Signal, reported bool) {
	it := Iterate{X: s.x[:len(r.last.x)], Method: s.method, Restart: first && (r.last.finding != nil || r.ending != running)}
	if it.F = r.Value(it.X); !ieee.Finite(it.F) && r.ctx.Err() == nil {
		return Continue, false
	}
	if s.y != nil {
		it.Multipliers = s.y[:len(r.task.RowLower)]
	}
	return r.Report(it), true
}
