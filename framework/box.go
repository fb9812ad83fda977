package framework

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/text/natural"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// ErrCrossedBounds is in the chain of an error that says that no number meets a
// variable's bounds. The problem is then infeasible, and has no point to report.
var ErrCrossedBounds = errors.New("the bounds cross")

// crossed marks an error as [ErrCrossedBounds], and keeps its words.
type crossed struct{ error }

func (c crossed) Unwrap() []error { return []error{c.error, ErrCrossedBounds} }

// A box is the bounds on the variables, with where each came from.
type box struct {
	lower, upper []float64 // nil without bounds
	fences       []fence
}

// A fence is one bound as the user wrote it: slope·x[at[k]] op slope·limit[k].
type fence struct {
	relation int // its place in Model.relations, or -1 for an entry of Bounds
	text     string
	op       expr.Op
	slope    float64
	isFamily bool

	first, count int
	at           []int     // nil if the variables are first, first+1, …
	limits       []float64 // one for each variable, or one for all
}

// element returns the k-th variable that f bounds, and the bound.
func (f *fence) element(k int) (int, float64) {
	limit := f.limits[min(k, len(f.limits)-1)]
	if f.at != nil {
		return f.at[k], limit
	}
	return f.first + k, limit
}

func (f *fence) isLower() bool {
	return f.op == expr.Equal || (f.op == expr.GreaterEqual) == (f.slope > 0)
}
func (f *fence) isUpper() bool { return f.op == expr.Equal || !f.isLower() }

func (m *Model) bindBox(ctx context.Context) error {
	m.box = box{fences: vec.Make[fence](len(m.system.Mentioned) + 2*len(m.problem.Bounds))[:0]}
	for k, r := range m.relations {
		if r.bound == nil {
			continue
		}
		f, err := m.relationFence(ctx, r)
		if err != nil {
			return fmt.Errorf("in a constraint: %w", err)
		}
		f.relation = k
		m.box.fences = append(m.box.fences, f)
	}
	if err := m.addBounds(); err != nil {
		return err
	}
	return m.closeBox(ctx)
}

// addBounds adds the entries of Bounds: those for whole variables, and then those for elements.
func (m *Model) addBounds() error {
	left := len(m.problem.Bounds)
	for k := 0; k < len(m.layout) && left > 0; k++ {
		v := &m.layout[k]
		if b, ok := m.problem.Bounds[v.Name]; ok {
			left--
			if err := m.addBound(v.Name, b, fence{isFamily: len(v.Shape) > 0, first: v.Offset, count: v.Count}); err != nil {
				return err
			}
		}
	}
	if left == 0 {
		return nil
	}
	for _, name := range natural.Keys(m.problem.Bounds) {
		if _, isWhole := m.layout.find(name); isWhole {
			continue
		}
		at, err := m.element(name)
		if err == nil {
			err = m.addBound(name, m.problem.Bounds[name], fence{first: at, count: 1})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// addBound sets b on the variables of f.
func (m *Model) addBound(name string, b Bound, f fence) error {
	f.relation, f.slope = -1, 1
	if math.IsNaN(b.Lower) || math.IsNaN(b.Upper) || math.IsInf(b.Lower, 1) || math.IsInf(b.Upper, -1) {
		return fmt.Errorf("the bounds of %s are %g and %g, which no number meets", name, b.Lower, b.Upper)
	}
	add := func(op expr.Op, sign string, limit float64) {
		if ieee.Finite(limit) {
			f.text, f.op, f.limits = fmt.Sprintf("%s %s %v", name, sign, limit), op, []float64{limit}
			m.box.fences = append(m.box.fences, f)
		}
	}
	if b.Lower == b.Upper {
		add(expr.Equal, "==", b.Lower)
		return nil
	}
	add(expr.GreaterEqual, ">=", b.Lower)
	add(expr.LessEqual, "<=", b.Upper)
	return nil
}

// element returns the place of what a key of Bounds such as "x[3]" names.
func (m *Model) element(name string) (int, error) {
	base, subscripts, indexed := strings.Cut(name, "[")
	k, ok := m.layout.find(base)
	if !ok || !indexed {
		return 0, m.requireVariable("a bound", name)
	}
	var indices []int
	err := json.Unmarshal([]byte("["+subscripts), &indices)
	at, ok := m.layout[k].Position(indices...)
	if err != nil || !ok || len(indices) == 0 {
		return 0, fmt.Errorf("a bound is given for %s, which is not among the elements of %s that the formulas use", phrase.Quote(name), base)
	}
	return at, nil
}

func (m *Model) relationFence(ctx context.Context, r relation) (fence, error) {
	f := fence{text: r.text, op: r.op, slope: r.bound.Slope, isFamily: len(r.family.For) > 0}
	var err error
	if f.limits, err = m.params.tabulate(ctx, r.bound.Offset, r.family.For); err != nil {
		return f, err
	}
	f.count = len(f.limits)
	columns := make([][]float64, len(r.bound.Variable.Args))
	for d, index := range r.bound.Variable.Args {
		if columns[d], err = m.params.tabulate(ctx, index, r.family.For); err != nil {
			return f, err
		}
	}
	named, _ := m.layout.find(r.bound.Variable.Name)
	f.at = make([]int, f.count)
	indices := make([]int, len(columns))
	for k, offset := range f.limits {
		for d := range indices {
			indices[d] = int(math.Round(columns[d][k]))
		}
		f.at[k], _ = m.layout[named].Position(indices...)
		f.limits[k] = 0 - offset/f.slope // not -0
		if limit := f.limits[k]; math.IsNaN(limit) || f.isLower() && math.IsInf(limit, 1) || f.isUpper() && math.IsInf(limit, -1) {
			return f, expr.Errorf(r.family.Body.Span, "the bound on %s is %g, which no number meets", m.Label(f.at[k]), limit)
		}
	}
	return f, nil
}

// boundError is the error of a bound, relative to the numbers that it is computed from: a few
// roundings. Within it, 3x = 1 and 0.3x = 0.1 are the same bound, and do not cross.
const boundError = 8 * ieee.Epsilon

// closeBox keeps the tightest bounds on each variable. Two that cross only by rounding fix it.
func (m *Model) closeBox(ctx context.Context) error {
	b := &m.box
	if len(b.fences) == 0 {
		return nil
	}
	b.open(m.program.Dim())
	// The entries of Bounds go first, since they are exact.
	stated := len(b.fences)
	for stated > 0 && b.fences[stated-1].relation < 0 {
		stated--
	}
	widened := sync.OnceValues(func() (*box, error) { return m.widenedBox(ctx) })
	for at := range b.fences {
		f := &b.fences[(stated+at)%len(b.fences)]
		for k := range f.count {
			i, limit := f.element(k)
			nearest := min(max(limit, b.lower[i]), b.upper[i])
			same := math.Abs(nearest-limit) <= boundError*math.Abs(limit) && ieee.Finite(limit)
			if !same && (f.isLower() && limit > nearest || f.isUpper() && limit < nearest) {
				wide, err := widened()
				if err != nil {
					return err
				}
				if wide.lower[i] > wide.upper[i] {
					return m.crossing(i)
				}
				same = true
			}
			if same {
				limit, f.limits[min(k, len(f.limits)-1)] = nearest, nearest
			}
			b.tighten(f, i, limit, 0)
		}
	}
	return nil
}

// open leaves n variables free.
func (b *box) open(n int) {
	b.lower, b.upper = slices.Repeat([]float64{math.Inf(-1)}, n), slices.Repeat([]float64{math.Inf(1)}, n)
}

// tighten applies a limit of f, moved outwards by margin, to variable i.
func (b *box) tighten(f *fence, i int, limit, margin float64) {
	if f.isLower() {
		b.lower[i] = max(b.lower[i], limit-margin)
	}
	if f.isUpper() {
		b.upper[i] = min(b.upper[i], limit+margin)
	}
}

// widenedBox returns the bounds, each moved outwards by its rounding error.
func (m *Model) widenedBox(ctx context.Context) (*box, error) {
	wide := new(box)
	wide.open(m.program.Dim())
	for _, f := range m.box.fences {
		sizes := f.limits
		if f.relation >= 0 {
			r := &m.relations[f.relation]
			var err error
			if sizes, err = m.params.tabulate(ctx, uncancelled(r.family.Body, r.bound.Variable), r.family.For); err != nil {
				return nil, err
			}
		}
		for k := range f.count {
			i, limit := f.element(k)
			margin := boundError * math.Abs(sizes[min(k, len(sizes)-1)]/f.slope)
			if ieee.Finite(limit) {
				wide.tighten(&f, i, limit, margin)
			}
		}
	}
	return wide, nil
}

// uncancelled returns what a formula would come to if all its terms were positive, and
// its variable 0. Its rounding error is in proportion to that.
func uncancelled(formula, variable *expr.Node) *expr.Node {
	return tree.NewWalk(tree.NewSurvey(formula), func(n *expr.Node, args []*expr.Node, _ bool) *expr.Node {
		switch {
		case n == variable:
			return tree.Number(0)
		case n.Op == expr.Neg:
			return args[0]
		case n.Op == expr.Add, n.Op == expr.Mul:
			return tree.WithArgs(n, args)
		case n.Op == expr.Div:
			return tree.Apply(expr.Div, args[0], tree.Call(function.Abs, n.Args[1]))
		}
		return tree.Call(function.Abs, n)
	}).Of(formula, nil)
}

// crossing returns the error that names the tightest bounds on variable i.
func (m *Model) crossing(i int) error {
	b := &m.box
	for _, f := range b.fences {
		for k := range f.count {
			if at, limit := f.element(k); at == i {
				b.tighten(&f, i, limit, 0)
			}
		}
	}
	return crossed{fmt.Errorf("the bounds on %s cross: it must be at least %v (%s) and at most %v (%s)",
		m.Label(i), b.lower[i], b.source(i, true), b.upper[i], b.source(i, false))}
}

// source returns the text of the bound that holds variable i from one side.
func (b *box) source(i int, lower bool) string {
	for _, f := range b.fences {
		for k := range f.count {
			at, limit := f.element(k)
			if at == i && (lower && f.isLower() && limit == b.lower[i] || !lower && f.isUpper() && limit == b.upper[i]) {
				return phrase.Excerpt(f.text)
			}
		}
	}
	return ""
}

// project moves x inside the bounds.
func (b *box) project(x []float64) {
	for i, lower := range b.lower {
		x[i] = min(max(x[i], lower), b.upper[i])
	}
}

// isNearestToZero reports whether x is 0, moved inside the bounds.
func (b *box) isNearestToZero(x []float64) bool {
	for i, v := range x {
		if v != 0 && (b.lower == nil || v != min(max(0, b.lower[i]), b.upper[i])) {
			return false
		}
	}
	return true
}
