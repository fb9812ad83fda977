package framework

import (
	"context"
	"math"
	"time"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/verdict"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/rank"
)

// After a cancellation, the point reached is examined for this long at most. As long again is
// left for the step that is under way and for the result, within half a second.
const grace = 250 * time.Millisecond

// conclude examines the point reached and makes the result.
func (r *run) conclude() *Result {
	if r.ctx.Err() == nil {
		r.chooseStation()
		r.auditGradient()
		if status := r.status(&r.last); r.ctx.Err() == nil {
			return r.describe(r.last.finding, status, r.message(status))
		}
	}
	r.ending = cancellation(r.ctx)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.ctx), grace)
	defer cancel()
	r.bind(ctx)
	r.examiner.Resume(ctx)
	if r.best != nil && r.best.beats(&r.last) {
		r.last = *r.best
	}
	if f := r.Value(r.last.x); ieee.Finite(f) {
		r.last.f = f
	}
	r.auditGradient()
	status := r.status(&r.last)
	if r.last.finding == nil {
		r.last.finding = r.last.unexamined()
	}
	return r.describe(r.last.finding, status, r.message(status))
}

// unexamined is what is known of a station without evaluating anything.
func (s *station) unexamined() *verdict.Finding {
	return &verdict.Finding{F: s.f, GradientNorm: s.screened.GradientNorm, Violation: s.screened.Violation}
}

// chooseStation goes back to the end of an earlier attempt, if that was better.
func (r *run) chooseStation() {
	if r.best == nil {
		return
	}
	r.last.status = r.status(&r.last)
	if r.best.beats(&r.last) {
		r.last = *r.best
	}
}

// worthKeeping is by how much a solution may lie above a point that is none, as a
// share of the descent to that point, and still be the better answer.
const worthKeeping = 0.1

// beats compares two stations: a solution first, unless it is far higher, then a
// feasible point, then by f.
func (s *station) beats(other *station) bool {
	p, q := s.rank(), other.rank()
	proved := func(s *station) bool { return s.finding != nil && s.finding.Class == verdict.Infeasible }
	switch {
	case s.status.Solved() && other.isTailOf(s):
		return false
	case s.status.Solved() && !other.status.Solved():
		return !q.Feasible || s.anyStart || s.f <= other.f+worthKeeping*math.Abs(other.startF-other.f)
	case other.status.Solved() && !s.status.Solved():
		return !other.beats(s)
	case p.Feasible && q.Feasible && p.F == q.F:
		return s.status == Unbounded
	case !p.Feasible && !q.Feasible && proved(s) != proved(other):
		return proved(s)
	}
	return p.Beats(q, rank.Margin{})
}

// sameTail is the share of the descent within which two values of f may be those of one tail.
const sameTail = 1e-6

// isTailOf reports whether s ended on a tail, and a flat solution is no lower. That is then
// more likely another place on the tail, where the probes missed it, than a minimum.
func (s *station) isTailOf(solution *station) bool {
	if s.finding == nil || solution.finding == nil || s.status.Solved() || !solution.finding.Degenerate() {
		return false
	}
	onTail := s.status == Unbounded || s.finding.Class == verdict.Plateau
	return onTail && math.Abs(s.f-solution.f) <= sameTail*max(math.Abs(s.f), math.Abs(s.startF-s.f))
}

func (s *station) rank() rank.Point {
	return rank.Point{F: s.f, Violation: s.screened.Violation, Feasible: s.screened.Violation == 0 || s.finding != nil && s.finding.Feasible}
}

func (r *run) describe(found *verdict.Finding, status Status, message string) *Result {
	result := &Result{
		Status: status, Message: message, Method: r.last.method, Tried: r.tried,
		F: r.userSign(found.F), X: r.model.Values(r.last.x), Point: r.last.x,
		GradientNorm: found.GradientNorm, Violation: found.Violation,
		Iterations: r.iterations, Evaluations: r.counter.total(),
		Figures: r.figures, Warnings: r.warnings, atBound: found.AtBound, activeRows: found.ActiveRows,
	}
	if status == Optimal && r.form().Convex {
		result.Proof = &Proof{Global: true, By: "convexity"}
	}
	if c := found.Curvature; c != nil {
		result.Curvature = &Curvature{Min: c.Min, Max: c.Max, By: c.By, Eigenvalues: c.Eigenvalues, Minors: r.minors(c.Eigenvalues)}
		if r.examiner.Differences {
			result.Curvature.By = "differences"
		}
	}
	if len(r.model.relations)+len(r.model.box.fences) > 0 {
		result.Multipliers = r.multipliers(found)
	}
	result.Elapsed = time.Since(r.began)
	return result
}

// multipliers lists the constraints in the user's order, and then the bounds.
func (r *run) multipliers(found *verdict.Finding) []Multiplier {
	m := r.model
	all := make([]Multiplier, len(m.relations), len(m.relations)+len(m.box.fences))
	known := found.ActiveRows != nil && found.Class != verdict.Infeasible
	for k, relation := range m.relations {
		if relation.bound != nil {
			continue
		}
		first, count := m.program.FamilyRows(relation.rows)
		rates := make([]float64, count)
		for j := range rates {
			if !known {
				rates[j] = math.NaN()
			} else if found.ActiveRows[first+j] {
				rates[j] = r.userSign(0 - found.Y[first+j])
				all[k].Active++
			}
		}
		all[k].Constraint, all[k].Value = relation.text, familyValue(rates, len(relation.family.For) > 0)
	}
	credited := make([]bool, len(m.box.lower)) // a bound given twice is counted once
	for _, f := range m.box.fences {
		multiplier := r.fenceMultiplier(&f, found, known, credited)
		if f.relation >= 0 {
			all[f.relation] = multiplier
		} else {
			all = append(all, multiplier)
		}
	}
	return all
}

func (r *run) fenceMultiplier(f *fence, found *verdict.Finding, known bool, credited []bool) Multiplier {
	multiplier, rates, b := Multiplier{Constraint: f.text}, vec.Make[float64](f.count), &r.model.box
	for k := range rates {
		if !known {
			rates[k] = math.NaN()
			continue
		}
		i, limit := f.element(k)
		side, z := found.AtBound[i], found.Z[i]
		below := f.isLower() && limit == b.lower[i] && (side == -1 || side == 2)
		above := f.isUpper() && limit == b.upper[i] && side > 0
		if below || above {
			multiplier.Active++
		}
		if !credited[i] && (below && z > 0 || above && z < 0 || f.op == expr.Equal && z != 0) {
			rates[k], credited[i] = r.userSign(z/f.slope), true
		}
	}
	multiplier.Value = familyValue(rates, f.isFamily)
	return multiplier
}

func familyValue(values []float64, isFamily bool) Value {
	if isFamily {
		return Vector(values)
	}
	return Number(values[0])
}
