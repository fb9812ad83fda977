package framework

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// findStart moves the task's start to a point at which f, its gradient and the
// rows are finite, if it is not one. It returns f there, and uses g as scratch.
func (r *run) findStart(g []float64) (float64, error) {
	given := r.task.Start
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
	search := startSearch{run: r, g: g, x: slices.Clone(given), movable: r.unstarted()}
	if !search.find() {
		if search.movable = nil; !search.find() && r.ctx.Err() == nil {
			return f, r.noStart(given, why)
		}
	}
	if r.ctx.Err() != nil {
		return f, nil
	}
	r.task.Start = search.x
	r.warnings = append(r.warnings, fmt.Sprintf("%s at the start, so the run began from %s", why, r.model.pointText(search.x, given)))
	return search.f, nil
}

func (r *run) definedAt(g, x []float64) (float64, bool) {
	f := r.Gradient(g, x)
	if !ieee.Finite(f) || !ieee.Finite(vec.NormInf(g)) {
		return f, false
	}
	if len(r.task.RowLower) == 0 {
		return f, true
	}
	c := make([]float64, len(r.task.RowLower))
	r.Constraints(c, x)
	return f, ieee.Finite(vec.NormInf(c)) && ieee.Finite(vec.NormInf(r.Jacobian(x).Values))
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

// edge returns the subexpression that is undefined just downhill of x, if one is.
func (r *run) edge(x []float64) *expr.Node {
	beyond := vec.Make[float64](len(x))
	r.Gradient(beyond, x)
	for i, size := range r.examiner.Sizes(x) {
		beyond[i] = x[i] - 1e-6*size*ieee.Sign(beyond[i])
	}
	r.model.box.project(beyond)
	if f := r.Value(beyond); !math.IsNaN(f) || !ieee.Finite(vec.NormInf(beyond)) {
		return nil
	}
	node, _ := r.counter.Undefined(beyond)
	return node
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

// A startSearch looks for a point in the domain, near the given start first.
type startSearch struct {
	*run
	g, x    []float64
	f       float64
	movable []bool // nil means all
}

func (s *startSearch) find() bool {
	n := float64(len(s.x))
	// Overflow is cured by drawing in; a pole, or the edge of a domain, by a nudge.
	for _, factor := range []float64{0.5, 0.1, 1e-2, 1e-4, 1e-8} {
		if s.try(func(_ int, v float64) float64 { return v * factor }) {
			return true
		}
	}
	for _, length := range []float64{1, 0.5, 0.1 / n, 2, 10, 1e2, 1e3, 1e-4, 1e6, 1e-9, 1e9, 1e12} {
		for _, sign := range []float64{1, -1} {
			even := func(_ int, v float64) float64 { return v + sign*length }
			afresh := func(int, float64) float64 { return sign * length }
			rising := func(i int, _ float64) float64 { return sign * length * float64(i+1) / n }
			falling := func(i int, _ float64) float64 { return sign * length * (n - float64(i)) / n }
			if s.try(even) || s.try(afresh) || s.try(rising) || s.try(falling) {
				return true
			}
		}
	}
	return s.followDomain() || s.scatter()
}

// scatter tries random points of many sizes, as far as a fixed effort allows.
func (s *startSearch) scatter() bool {
	rng := rand.New(rand.NewPCG(1, 2))
	effort := max(s.task.Structure.Terms, float64(len(s.x)))
	for k := range int(min(3000, 1e8/effort)) {
		spread, signed := 1+float64(k%8), k%3 != 0
		if s.try(func(_ int, v float64) float64 {
			move := math.Pow(10, spread*(2*rng.Float64()-1))
			if signed && rng.IntN(2) == 0 {
				move = -move
			}
			return v*float64(k%2) + move
		}) {
			return true
		}
	}
	return false
}

// try moves each variable from the given start, and tests the point.
func (s *startSearch) try(move func(i int, start float64) float64) bool {
	if s.ctx.Err() != nil {
		return false
	}
	for i, v := range s.task.Start {
		if s.x[i] = v; s.movable == nil || s.movable[i] {
			s.x[i] = s.inside(i, move(i, v))
		}
	}
	if slices.Equal(s.x, s.task.Start) {
		return false
	}
	var ok bool
	s.f, ok = s.definedAt(s.g, s.x)
	return ok
}

// inside folds v into the interior of variable i's bounds, since a bound often
// marks the edge of the domain.
func (s *startSearch) inside(i int, v float64) float64 {
	if s.task.Lower == nil {
		return v
	}
	lower, upper := s.task.Lower[i], s.task.Upper[i]
	switch beyond := max(lower-v, v-upper); {
	case beyond < 0:
		return v
	case ieee.Finite(upper - lower):
		return lower + (upper-lower)*(0.5+0.4*math.Sin(beyond))
	case ieee.Finite(lower):
		return lower + beyond
	default:
		return upper - beyond
	}
}
