package framework

import (
	"fmt"
	"iter"
	"math"
	"strings"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/startsearch"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// findStart moves the task's start to a point at which f, its gradient and the
// rows are finite, if it is not one, and offers others if the user gave none. It
// returns f there, and uses g as scratch.
func (r *run) findStart(g []float64) (float64, error) {
	given := r.task.Start
	r.task.OtherStarts = r.otherStarts(given)
	f, ok := r.definedAt(g, given)
	if ok || r.ctx.Err() != nil {
		return f, nil
	}
	if len(r.task.RowLower) > 0 {
		// A Jacobian that is too large to store looks undefined everywhere.
		if err := r.model.program.NewEvaluator(r.ctx, 1).CheckJacobian(); err != nil && r.ctx.Err() == nil {
			return f, err
		}
	}
	why := r.whyUndefined(given, f)
	search := r.startSearch(g)
	x := search.Find(r.ctx, r.unstarted())
	if x == nil {
		x = search.Find(r.ctx, nil)
	}
	switch {
	case r.ctx.Err() != nil:
		return f, nil
	case x == nil:
		return f, r.noStart(given, why)
	}
	r.task.Start = x
	r.warnings = append(r.warnings, fmt.Sprintf("%s at the start, so the run began from %s", why, r.model.pointText(x, given)))
	return r.Value(x), nil
}

// startSearch describes the problem to package startsearch, with g as its scratch.
func (r *run) startSearch(g []float64) startsearch.Problem {
	return startsearch.Problem{
		Start: r.task.Start, Lower: r.task.Lower, Upper: r.task.Upper, System: r.model.system, Terms: r.task.Structure.Terms,
		Value: r.Value, Undefined: r.counter.Undefined,
		DefinedAt: func(x []float64) bool {
			_, ok := r.definedAt(g, x)
			return ok
		},
		Saturated: func(x []float64, most int) []*expr.Node {
			return r.model.program.NewEvaluator(r.ctx, 1).Saturated(x, most)
		},
	}
}

// otherStarts returns [Task.OtherStarts] for a run that was asked to begin at x.
func (r *run) otherStarts(x []float64) iter.Seq2[string, []float64] {
	if len(r.model.problem.Start) > 0 || !r.model.box.isNearestToZero(x) {
		return nil
	}
	return func(yield func(string, []float64) bool) {
		r.startSearch(vec.Make[float64](len(x))).Others(r.ctx)(yield)
	}
}

func (r *run) definedAt(g, x []float64) (float64, bool) {
	f := r.Gradient(g, x)
	for i, lower := range r.task.Lower {
		if lower == r.task.Upper[i] && math.IsInf(g[i], 0) {
			g[i] = 0 // a fixed variable may stay where p·log(p) has an infinite slope
		}
	}
	if !ieee.Finite(f) || !vec.Finite(g) {
		return f, false
	}
	if len(r.task.RowLower) == 0 {
		return f, true
	}
	c := make([]float64, len(r.task.RowLower))
	r.Constraints(c, x)
	return f, vec.Finite(c) && vec.Finite(r.Jacobian(x).Values)
}

// unstarted marks the variables that have no start, or is nil if all or none have.
func (r *run) unstarted() []bool {
	starts := r.model.problem.Start
	if len(starts) == 0 || len(starts) == len(r.task.Variables) {
		return nil
	}
	movable := make([]bool, len(r.task.Start))
	for _, v := range r.task.Variables {
		_, given := starts[v.Name]
		for i := v.Offset; i < v.Offset+v.Count; i++ {
			movable[i] = !given
		}
	}
	return movable
}

func (r *run) whyUndefined(x []float64, f float64) string {
	node, at := r.counter.Undefined(x)
	switch {
	case node != nil && at != "":
		return fmt.Sprintf("%s is not finite for %s", phrase.Excerpt(tree.Text(node)), at)
	case node != nil:
		return phrase.Excerpt(tree.Text(node)) + " is not finite"
	case ieee.Finite(f):
		return "a derivative is not finite"
	default:
		return "f is not finite"
	}
}

func (r *run) noStart(x []float64, why string) error {
	const advice = " at the start, and no point was found where the problem is defined; give a start at which it is"
	if node, _ := r.counter.Undefined(x); node != nil && node.Span.End > node.Span.Begin {
		return expr.Errorf(node.Span, "%s%s", why, advice)
	}
	return fmt.Errorf("%s%s", why, advice)
}

// pointText lists the first few components in which x differs from other.
func (m *Model) pointText(x, other []float64) string {
	var parts []string
	for i, v := range x {
		if v == other[i] {
			continue
		}
		if len(parts) == 4 {
			return strings.Join(parts, ", ") + ", …"
		}
		parts = append(parts, fmt.Sprintf("%s=%.6g", m.Label(i), v))
	}
	return strings.Join(parts, ", ")
}
