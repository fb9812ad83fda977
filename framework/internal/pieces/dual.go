package pieces

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/framework/internal/verdict"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// rim is how near to the dual cone's surface the multipliers are taken to be on it, as a
// share of its radius. They are no more accurate than the point, which is known to the tolerance.
const rim = 10 * tolerance

// holdsTips reports whether no pinned cone gains from leaving its tip, to first order.
// With multipliers -z for t = 0 and λ for u = 0, such a move raises the Lagrangian
// by z‖u‖ - λᵀu. That is never negative if ‖λ‖ ≤ z.
func (f *Form) holdsTips(found verdict.Finding) bool {
	outside := func(t tip) bool { return !(t.norm(found.Y) < (1+rim)*-found.Y[t.axis]) }
	return len(f.tips) == 0 || !slices.ContainsFunc(f.tips, outside) && f.newDual(found).balances()
}

// criticalRays returns, for the tips with ‖λ‖ = z, the direction λ/‖λ‖ in which that
// rise is zero. There the curvature decides.
func (f *Form) criticalRays(y []float64) map[int]float64 {
	rays := map[int]float64{}
	for _, t := range f.tips {
		if norm := t.norm(y); norm > (1-rim)*-y[t.axis] {
			for k, j := range t.components {
				rays[t.gauged[k]] = y[j] / norm
			}
		}
	}
	return rays
}

func (t tip) norm(y []float64) (norm float64) {
	for _, j := range t.components {
		norm = math.Hypot(norm, y[j])
	}
	return norm
}

// project moves a tip's multipliers to the nearest with ‖λ‖ ≤ aperture·z.
func (t tip) project(y []float64, aperture float64) {
	z, norm := -y[t.axis], t.norm(y)
	if norm <= aperture*z {
		return
	}
	z = max(z+aperture*norm, 0) / (1 + aperture*aperture)
	y[t.axis] = -z
	for _, j := range t.components {
		if y[j] != 0 {
			y[j] *= aperture * z / norm
		}
	}
}

// reexamine looks for other multipliers that hold the tips. They are not unique where
// groups overlap, or a bound or a kink is active at a tip, and any choice will do.
func (f *Form) reexamine(found verdict.Finding, examine Examiner) (verdict.Finding, bool) {
	d, hinted := f.newDual(found), *f
	for _, margin := range margins {
		if !d.solve(1-margin, max(margin, rim)/accuracy) && margin > 0 {
			continue
		}
		hinted.Y = d.y
		if again := examine(&hinted); again.Class.Solved() && f.holdsTips(again) {
			return again, true
		}
	}
	return found, false
}

// The search narrows the cones by each of these margins in turn, and goes on until the
// residual is accuracy times smaller, so that making the multipliers exact leaves them inside.
var margins = []float64{1e-1, 1e-3, 0}

const accuracy = 1e3

// A dual is the problem of finding multipliers y, with the signs that the active
// constraints allow and inside the tips' cones, that leave nothing of ∇f + Jᵀy.
type dual struct {
	*Form
	found    verdict.Finding
	g        []float64
	jacobian *autodiff.Sparse
	c        []float64
	metric   []float64 // of the residual
	step     []float64 // for each multiplier
	y        []float64
}

func (f *Form) newDual(found verdict.Finding) *dual {
	e, m := f.Program.NewEvaluator(f.ctx, 1), len(f.RowLower)
	d := &dual{Form: f, found: found, g: make([]float64, len(f.X)), c: make([]float64, m), step: make([]float64, m), y: slices.Clone(found.Y)}
	e.Gradient(d.g, f.X)
	e.Rows(d.c, f.X)
	d.jacobian, d.metric = e.Jacobian(f.X), f.units()
	vec.Mul(d.metric, d.metric, d.metric)
	// With the rows at unit length, Gershgorin's discs bound the curvature in y by these.
	length, load := make([]float64, m), make([]float64, len(f.X))
	d.eachEntry(func(j, i int, a float64) { length[j] = math.Hypot(length[j], a*math.Sqrt(d.metric[i])) })
	d.eachEntry(func(j, i int, a float64) { load[i] += math.Abs(a) / length[j] })
	d.eachEntry(func(j, i int, a float64) { d.step[j] += math.Abs(a) * d.metric[i] * load[i] * length[j] })
	for _, t := range f.tips { // a projection on a cone needs one step for all of it
		for _, j := range t.components {
			d.step[t.axis] = max(d.step[t.axis], d.step[j])
		}
		for _, j := range t.components {
			d.step[j] = d.step[t.axis]
		}
	}
	for j, curvature := range d.step {
		if d.step[j] = 1 / curvature; !ieee.Finite(d.step[j]) {
			d.step[j] = 0
		}
	}
	return d
}

func (d *dual) eachEntry(visit func(j, i int, a float64)) {
	for j, active := range d.found.ActiveRows {
		index, values := d.jacobian.Row(j)
		for k, i := range index {
			if active && values[k] != 0 {
				visit(j, int(i), values[k])
			}
		}
	}
}

// balances reports whether the multipliers leave next to nothing of the gradient by the
// tips' variables, beside what the tips can bear. The verdict does not ask that where
// the rows fix those variables, so a poor scale could leave λ too small.
func (d *dual) balances() bool {
	const negligible = 100 * rim
	if d.System.Objective == nil {
		return true // the objective is code, whose gradient is not at hand
	}
	r, strength := make([]float64, len(d.g)), make([]float64, len(d.g))
	d.residual(r, d.y)
	for _, t := range d.tips {
		for _, j := range t.components {
			index, values := d.jacobian.Row(j)
			for k, i := range index {
				strength[i] += math.Abs(d.y[t.axis] * values[k])
			}
		}
	}
	for i, s := range strength {
		if s > 0 && !(math.Abs(r[i]) <= negligible*s*d.metric[i]) {
			return false
		}
	}
	return true
}

// mostSteps bounds a solve. A step costs two products with the Jacobian, so all of
// them cost about as much as a few sparse factorisations.
const mostSteps = 2000

// solve runs the accelerated projected gradient method (Beck and Teboulle 2009), with
// restarts. It reports whether the residual fell to a share of the gradient.
func (d *dual) solve(aperture, part float64) bool {
	r, slope := make([]float64, len(d.g)), make([]float64, len(d.y))
	ahead, next := slices.Clone(d.y), make([]float64, len(d.y))
	vec.Mul(r, d.g, d.metric)
	enough, least := part*part*vec.Dot(r, d.g), math.Inf(1)
	for k, age := 0, 0.0; k < mostSteps && d.ctx.Err() == nil; k, age = k+1, age+1 {
		d.residual(r, ahead)
		d.jacobian.MulVec(slope, r)
		for j, v := range ahead {
			next[j] = v - d.step[j]*slope[j]
		}
		d.project(next, aperture)
		left := d.residual(r, next)
		if !(left < least) && age == 0 {
			return false // a plain step gains nothing
		}
		if !(left < least) {
			age = -1
		}
		for j, v := range next {
			ahead[j], d.y[j] = v+max(age, 0)/(age+3)*(v-d.y[j]), v
		}
		if left <= enough {
			return true
		}
		least = left
	}
	return false
}

// residual sets r to the metric times what the bounds leave of ∇f + Jᵀy, and returns
// its squared length.
func (d *dual) residual(r, y []float64) (square float64) {
	copy(r, d.g)
	d.jacobian.AddMulTrans(r, y)
	for i, v := range r {
		if d.found.Resists(i, -v) {
			v = 0
		}
		r[i] = v * d.metric[i]
		square += v * r[i]
	}
	return square
}

func (d *dual) project(y []float64, aperture float64) {
	for j, c := range d.c {
		switch lower, upper := d.RowLower[j], d.RowUpper[j]; {
		case !d.found.ActiveRows[j]:
			y[j] = 0
		case lower == upper:
		case c-lower < upper-c:
			y[j] = min(y[j], 0)
		default:
			y[j] = max(y[j], 0)
		}
	}
	for _, t := range d.tips {
		t.project(y, aperture)
	}
}
