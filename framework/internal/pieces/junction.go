package pieces

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/framework/internal/verdict"
	"github.com/optd-go/optd/internal/compute/ieee"
)

// A junction is a point on some boundaries, where several pieces meet. The point
// itself belongs to one of them, its home. It is a minimum if it is one on its home,
// and every other piece is empty, or lies higher, or has its minimum there too.
type junction struct {
	*Form
	all        *branches
	boundaries []boundary
	offset     []float64 // how far each variable may be from the boundaries
	gauge      *probe
}

// A pattern names a piece by its side of each boundary that it is not at home on.
type pattern map[int]side

// Boundaries that are near but have no point in common show that f has detail below the
// tolerance, as a robust loss has for exact data. The tolerance then shrinks by finer.
const finer = 100.0

// junction returns nil if the point lies on no boundary.
func (f *Form) junction() *junction {
	b, tol := f.branches(), tolerance
	if b == nil {
		return nil
	}
	members := b.members(f, b.near(f, tol))
	for len(members) > 1 && tol/finer >= finest && !b.meet(f, members) {
		tol /= finer
		members = b.members(f, b.near(f, tol))
	}
	if members == nil {
		return nil
	}
	j := &junction{Form: f, all: b, boundaries: boundaries(members), gauge: b.probe(f, nil)}
	// The nearer the point is, the smaller the jumps that can be told from a slope.
	u, span, part := j.gauge.values(f.X), j.gauge.reach(f.X, share(f.X, 1)), ieee.Epsilon
	for _, m := range members {
		if gap := math.Abs(u[m.row] - m.limit); gap <= safety*tol*span[m.row] && gap > part*span[m.row] {
			part = gap / span[m.row]
		}
	}
	j.offset = share(f.X, part)
	for i, v := range f.snapped(tol) {
		j.offset[i] = max(j.offset[i], math.Abs(f.X[i]-v))
	}
	return j
}

// forcing returns the choices that make a piece.
func (j *junction) forcing(p pattern) forcing {
	forced := forcing{}
	for k, b := range j.boundaries {
		b.force(forced, p[k])
	}
	return forced
}

// A level is the limit of f at the junction on one piece, with a bound on its error.
// It is infinite if the piece breaks a constraint there, or is undefined.
type level struct{ f, noise float64 }

func (a level) below(b level) bool { return a.f+a.noise < b.f-b.noise }

func (j *junction) level(forced forcing) level {
	j.all.impose(j.gauge, forced)
	l := j.levelAt(j.X)
	if math.IsNaN(l.f) { // the point may be a hair outside the piece, or the limit may be 0·∞
		if x := j.all.enter(j.Form, j.X, forced); x != nil {
			l = j.levelAt(x)
		}
	}
	if math.IsNaN(l.f) {
		return level{f: math.Inf(1)}
	}
	return l
}

func (j *junction) levelAt(x []float64) level {
	p := j.gauge
	if len(j.RowLower) > 0 {
		c, reach := p.values(x), p.reach(x, share(j.Size, tolerance))
		for k, lower := range j.RowLower {
			if excess := max(lower-c[k], c[k]-j.RowUpper[k]); !(excess <= safety*reach[k]) {
				return level{f: math.Inf(1) * excess} // NaN stays so
			}
		}
	}
	point := p.point(x)
	l := level{p.e.Value(point), safety * p.e.Rounding(nil, point, derived.Extended(j.offset, len(point), 0), 1, nil)}
	if !ieee.Finite(l.noise) {
		l.noise = 0
	}
	return l
}

// lowest returns the pieces of a cluster that are not empty and share the least
// level, with home first if it is one. It also reports whether any lies higher.
func (j *junction) lowest(c cluster, examine Examiner) (lowest []pattern, higher bool) {
	levels, order := make([]level, len(c.patterns)), make([]int, len(c.patterns))
	for k, p := range c.patterns {
		if j.ctx.Err() != nil {
			return nil, false
		}
		levels[k], order[k] = j.level(j.forcing(p)), k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(levels[a].f, levels[b].f) })
	least := levels[0]
	for _, k := range order {
		if levels[k].below(least) && !j.isEmpty(c.patterns[k], c.boundaries, examine) {
			least = levels[k]
		}
	}
	for k, l := range levels {
		switch {
		case least.below(l) || math.IsInf(l.f, 1):
			higher = true
		case !l.below(least):
			lowest = append(lowest, c.patterns[k])
		}
	}
	return lowest, higher
}

// piece returns the closure of a piece, with walls on some of the boundaries, or nil.
func (j *junction) piece(p pattern, walled []int, objective *slope) *Form {
	walls := make([]target, len(walled))
	for at, k := range walled {
		walls[at] = j.boundaries[k].wall(p[k])
	}
	return j.all.freeze(j.Form, j.all.choices(j.Form, j.forcing(p)), walls, objective)
}

// isEmpty reports whether a piece is shown to have no feasible point nearby. That is
// so if, on its closure, no move leads off one of the boundaries that it lacks.
func (j *junction) isEmpty(p pattern, walled []int, examine Examiner) bool {
	if x := j.enter(p); x != nil && j.isFeasible(x) {
		return false
	}
	for _, k := range slices.Sorted(maps.Keys(p)) {
		if g := j.piece(p, walled, &slope{j.boundaries[k][0].row, -float64(p[k])}); g != nil {
			if found, ok := g.examineSmooth(examine); ok && found.Class.Solved() {
				return true
			}
		}
	}
	return false
}

func (j *junction) enter(p pattern) []float64 { return j.all.enter(j.Form, j.X, j.forcing(p)) }

// deepInside returns a point of a piece that is clear of the boundaries which it lacks.
func (j *junction) deepInside(p pattern) []float64 {
	j.all.impose(j.gauge, j.forcing(p))
	span := j.gauge.reach(j.X, j.units())
	var targets []target
	for _, k := range slices.Sorted(maps.Keys(p)) {
		m := j.boundaries[k][0]
		lower, upper := m.interval(m.choiceOn(p[k]))
		u := m.limit + float64(p[k])*min(nearness*span[m.row], (upper-lower)/2)
		targets = append(targets, target{m.row, u, u})
	}
	return j.gauge.sweep(j.X, targets, 0)
}

// judge classifies the junction, at which own was found without regard to the pieces.
func (j *junction) judge(own verdict.Finding, examine Examiner) (verdict.Finding, bool) {
	clusters := j.clusters()
	if clusters == nil {
		return undecided(own, own.Better), true
	}
	lowest, higher := make([][]pattern, len(clusters)), false
	for k, c := range clusters {
		var jumps bool
		if lowest[k], jumps = j.lowest(c, examine); lowest[k] == nil {
			return own, false // the point is not feasible on any side
		}
		higher = higher || jumps
	}
	patterns, complete := combinations(lowest)
	least := patterns[0]
	if here, there := j.level(nil), j.level(j.forcing(least)); here.below(there) || there.below(here) {
		// A point that is lower than every piece is in an empty one, and so not feasible.
		own.Feasible = own.Feasible && !here.below(there)
		return undecided(own, j.enter(least)), true
	}
	found := j.judgeAll(patterns, complete, own, examine)
	if !found.Class.Solved() {
		return found, true
	}
	found.Kink, found.Edge = found.Kink || len(patterns) > 1, found.Edge || higher
	if len(least) > 0 {
		return j.unattained(found, least), true
	}
	return found, true
}

// judgeAll classifies the point on pieces of one level. Unless they are complete,
// they only have every side of each cluster among them.
func (j *junction) judgeAll(patterns []pattern, complete bool, own verdict.Finding, examine Examiner) verdict.Finding {
	walled := make([]int, len(j.boundaries))
	for k := range walled {
		walled[k] = k
	}
	var first verdict.Finding
	for k, p := range patterns {
		g := j.piece(p, walled, nil)
		if g == nil {
			return undecided(own, own.Better)
		}
		there, ok := g.examineSmooth(examine)
		switch found := j.translate(there, own); {
		case ok && found.Class.Solved() && k == 0:
			first = found
		case ok && found.Class == verdict.Optimal:
		case ok && found.Class == verdict.Stationary:
			first.Class = verdict.Stationary
		case k > 0 && complete && j.isEmpty(p, walled, examine):
		case ok && (found.Class == verdict.Saddle || found.Class == verdict.Plateau):
			return found
		default:
			return undecided(own, j.enter(p))
		}
	}
	if !complete && !j.independent(first.ActiveRows) {
		return undecided(own, nil)
	}
	if !complete {
		first.Class = verdict.Stationary
	}
	return first
}

// unattained is the finding for a minimum on the closure of a piece that lacks the
// point. If that is not strict, the piece may have others inside.
func (j *junction) unattained(found verdict.Finding, p pattern) verdict.Finding {
	found.Better, found.Snapped = nil, false
	if found.Class == verdict.Stationary {
		found.Better = j.deepInside(p)
	}
	found.Class, found.Cause = verdict.Jump, j.boundaries[slices.Min(slices.Collect(maps.Keys(p)))][0].node
	return found
}

// undecided claims nothing, and offers a point to go on from.
func undecided(own verdict.Finding, better []float64) verdict.Finding {
	own.Class, own.Better, own.Snapped = verdict.Unfinished, better, false
	return own
}
