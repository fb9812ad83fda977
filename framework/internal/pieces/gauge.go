package pieces

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/framework/internal/verdict"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// How near a point is to a site, as a share of its components.
const (
	// Within tolerance it lies on the site: the verdict tells no nearer points apart.
	tolerance = float64(verdict.Loose)
	// At an edge f changes as the square root of the distance.
	edgeTolerance = tolerance * tolerance
	// Within nearness, a method that has stopped is taken to be held up by the site.
	// Newton's method on x² + y² ≤ t² stops up to 1e-5 from the apex.
	nearness = 1e-3
	// finest is a few hundred rounding errors, which the constants in a formula can cause.
	finest = 1e-13
)

// safety widens the first-order bounds on errors, as in the verdict.
const safety = 4

// absent is the value of a gauge's row for an instance that conditions on indices rule out.
var absent = math.Inf(1)

// A gauge is a program whose rows are the switching functions of some sites. A probe
// evaluates one about the point of a form, with extra for any variables of its own.
type probe struct {
	*Form
	program *autodiff.Program
	e       *autodiff.Evaluator
	extra   []float64
}

func (f *Form) newProbe(program *autodiff.Program) *probe {
	return &probe{Form: f, program: program, e: program.NewEvaluator(f.ctx, 1)}
}

func (p *probe) point(x []float64) []float64 { return slices.Concat(x, p.extra) }

func (p *probe) values(x []float64) []float64 {
	u := make([]float64, p.program.NumRows())
	p.e.Rows(u, p.point(x))
	return u
}

// reach bounds how much each row changes when x moves by dx, with its rounding error.
// A bound that is not finite proves nothing, and is given as zero.
func (p *probe) reach(x, dx []float64) []float64 {
	change := make([]float64, p.program.NumRows())
	p.e.RowRounding(change, p.point(x), derived.Extended(dx, p.program.Dim(), 0))
	for j, v := range change {
		if !ieee.Finite(v) {
			change[j] = 0
		}
	}
	return change
}

// share returns that of each component's magnitude.
func share(x []float64, part float64) []float64 {
	dx := make([]float64, len(x))
	for i, v := range x {
		dx[i] = part * math.Abs(v)
	}
	return dx
}

// units returns the sizes, with 1 where nothing has shown one.
func (f *Form) units() []float64 {
	unit := share(f.Size, 1)
	for i, v := range unit {
		if v == 0 || !ieee.Finite(v) {
			unit[i] = 1
		}
	}
	return unit
}

// snapped returns the point with the components that are within tol of zero made so.
func (f *Form) snapped(tol float64) []float64 {
	x := slices.Clone(f.X)
	for i, size := range f.Size {
		if math.Abs(x[i]) <= tol*math.Abs(size) {
			x[i] = 0
		}
	}
	return x
}

// near marks the rows whose gap a relative move of tol can close. Nothing is small
// relative to zero, so the move may also start from the snapped point.
func (p *probe) near(tol float64, gap func(row int, u float64) float64) []bool {
	near := make([]bool, p.program.NumRows())
	for _, x := range slices.CompactFunc([][]float64{p.X, p.snapped(tol)}, slices.Equal) {
		reach := p.reach(x, share(x, tol+ieee.Epsilon))
		for j, u := range p.values(x) {
			near[j] = near[j] || gap(j, u) <= safety*reach[j]
		}
	}
	if !slices.Contains(near, true) {
		return near
	}
	// The reach adds up terms that may cancel, as in log1p(z)/z. The slopes themselves do not.
	u, unit, jacobian := p.values(p.X), p.units(), p.e.Jacobian(p.point(p.X))
	for j := range near {
		index, slopes := p.row(jacobian, j)
		span := 0.0
		for k, i := range index {
			span += math.Abs(slopes[k]) * unit[i]
		}
		near[j] = near[j] && !(gap(j, u[j]) > 2*safety*max(tol, finest)*span)
	}
	return near
}

// A target is an interval for a row of a gauge.
type target struct {
	row          int
	lower, upper float64
}

// relax moves x until it is accepted. At first it aims at the targets' ends, which
// may themselves be accepted, and then ever further inside. It returns nil if no
// point is accepted within a million rounding errors of them.
func (p *probe) relax(x []float64, targets []target, accepts func(x []float64) bool) []float64 {
	const exactSweeps, doublings = 3, 20
	for k := -exactSweeps; k <= doublings && p.ctx.Err() == nil; k++ {
		if accepts(x) {
			return x
		}
		x = p.sweep(x, targets, ieee.Truth(k >= 0)*math.Ldexp(1, k))
	}
	return nil
}

// sweep projects x on each linearised target in turn (Agmon 1954), aiming inside it
// by some multiple of the row's rounding error.
func (p *probe) sweep(from []float64, targets []target, depth float64) []float64 {
	x, unit, u := slices.Clone(from), p.units(), p.values(from)
	noise, span, jacobian := p.reach(x, share(x, ieee.Epsilon)), p.reach(x, unit), p.e.Jacobian(p.point(x))
	for _, t := range targets {
		// A boundary at zero has no rounding error, and ε² keeps clear of underflow.
		margin := min(depth*max(noise[t.row], ieee.Epsilon*ieee.Epsilon*span[t.row]), (t.upper-t.lower)/2)
		index, slopes := p.row(jacobian, t.row)
		value := u[t.row]
		for k, i := range index {
			value += slopes[k] * (x[i] - from[i])
		}
		p.step(x, unit, index, slopes, min(max(value, t.lower+margin), t.upper-margin)-value)
	}
	return x
}

// row returns the slopes of a row by the form's variables.
func (p *probe) row(jacobian *autodiff.Sparse, j int) (index []int32, slopes []float64) {
	index, slopes = jacobian.Row(j)
	own, _ := slices.BinarySearch(index, int32(len(p.X)))
	return index[:own], slopes[:own]
}

// step takes the shortest move within the bounds that changes a linear row by change.
func (p *probe) step(x, unit []float64, index []int32, slopes []float64, change float64) {
	direction := make([]float64, len(index))
	for k, i := range index {
		if !p.blocks(x, int(i), change*slopes[k]) {
			direction[k] = slopes[k] * unit[i] * unit[i]
		}
	}
	rate := vec.Dot(direction, slopes)
	if change == 0 || !ieee.Finite(change/rate) {
		return
	}
	for k, i := range index {
		x[i] += change * (direction[k] / rate)
		if p.Lower != nil {
			x[i] = min(max(x[i], p.Lower[i]), p.Upper[i])
		}
	}
}

// blocks reports whether a bound keeps x[i] from moving in a direction.
func (p *Problem) blocks(x []float64, i int, direction float64) bool {
	return p.Lower != nil && (direction < 0 && x[i] <= p.Lower[i] || direction > 0 && x[i] >= p.Upper[i])
}

// room returns how far the bounds let a linear row move in a direction. A slope of
// zero says nothing of its variable.
func (f *Form) room(index []int32, slopes []float64, direction float64) (room float64) {
	for k, i := range index {
		slope := direction * slopes[k]
		if f.Lower == nil || slope == 0 {
			return math.Inf(1)
		}
		room += max(slope*(f.Lower[i]-f.X[i]), slope*(f.Upper[i]-f.X[i]))
	}
	return room
}
