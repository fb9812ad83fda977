package interior

import (
	"cmp"
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/linalg/scale"
)

// units are the sizes against which the solver measures everything that Newton's
// method is not invariant to: errors, regularisation and the first μ. The
// iterates themselves stay as the user wrote them.
type units struct {
	f     float64
	v     []float64 // of each variable, then of each row and its slack
	floor []float64 // the least unit of each variable
}

func (u *units) row(i int) float64 { return u.v[len(u.floor)+i] }

// chooseFloors gives a variable the unit 1, unless its start, its range and its
// reach agree that it is far smaller. In a linear or quadratic programme the reach
// can be trusted at any distance, so it also sizes a variable that starts at zero.
func (s *solver) chooseFloors(p *point, h *autodiff.Hessian) {
	trusted := s.run != nil && s.run.Task().Structure.Quadratic && s.run.Task().Structure.LinearRows
	for j, reach := range s.reaches(p, h) {
		floor := 1.0
		if size := max(reach, math.Abs(p.v[j])); size < 1e-3 {
			floor = size
		} else if trusted && p.v[j] == 0 && ieee.Finite(reach) {
			floor = max(1, reach)
		}
		if s.free[j] {
			floor = min(floor, s.upper[j]-s.lower[j])
		}
		s.units.floor[j] = floor
	}
}

// reaches returns for each variable the least change that would rival the largest
// term of a function that it enters.
func (s *solver) reaches(p *point, h *autodiff.Hessian) []float64 {
	x, reach := p.v[:s.n], slices.Repeat([]float64{math.Inf(1)}, s.n)
	limit := func(j int, length float64) {
		if length > 0 && length < reach[j] {
			reach[j] = length
		}
	}
	largest, curvatures := 0.0, s.curvatures(h)
	for j, g := range p.g {
		largest = maxFinite(maxFinite(largest, math.Abs(g*x[j])), math.Abs(curvatures[j])*x[j]*x[j])
	}
	for j, g := range p.g {
		if c := math.Abs(curvatures[j]); c > 0 {
			limit(j, max(math.Sqrt(largest/c), math.Abs(g)/c))
		} else {
			limit(j, largest/math.Abs(g))
		}
	}
	for _, i := range s.rows {
		index, values := p.jacobian.Row(int(i))
		scale.Reach(reach, index, values, x, min(math.Abs(p.c[i]-s.lower[s.n+int(i)]), math.Abs(p.c[i]-s.upper[s.n+int(i)])))
	}
	return reach
}

// curvatures returns the diagonal of h, or zeros if there is none. It holds until the next call.
func (s *solver) curvatures(h *autodiff.Hessian) []float64 {
	if s.diagonal = append(s.diagonal[:0], make([]float64, s.n)...); h != nil {
		h.Diagonal(s.diagonal)
	}
	return s.diagonal
}

func maxFinite(a, b float64) float64 {
	if b > a && ieee.Finite(b) {
		return b
	}
	return a
}

// measure sets u to the units that suit p. A function's unit is what its
// steepest variable changes it by, or failing that what its curvature or its
// violation suggests.
func (s *solver) measure(u *units, p *point, h *autodiff.Hessian, ceiling float64) {
	for j, floor := range u.floor {
		u.v[j] = scale.Of(p.v[j], floor)
	}
	for i := range s.m {
		index, values := p.jacobian.Row(i)
		size := 0.0
		for k, j := range index {
			if s.free[j] {
				size = max(size, math.Abs(values[k])*u.v[j])
			}
		}
		outside := max(s.lower[s.n+i]-p.c[i], p.c[i]-s.upper[s.n+i])
		if size = maxFinite(size, min(1, outside/100)); size == 0 {
			size = cmp.Or(maxFinite(0, -outside), 1)
		}
		u.v[s.n+i] = size
	}
	slope, bend, curvatures := 0.0, 0.0, s.curvatures(h)
	for _, j := range s.variables {
		slope = maxFinite(slope, math.Abs(p.g[j])*u.v[j])
		if h == nil {
			continue
		}
		bend = maxFinite(bend, math.Abs(curvatures[j])*u.v[j]*u.v[j])
		for e := h.Lower.Start[j]; e < h.Lower.Start[j+1]-1; e++ {
			if k := h.Lower.Index[e]; s.free[k] {
				bend = maxFinite(bend, math.Abs(h.Lower.Values[e])*u.v[j]*u.v[k])
			}
		}
	}
	if size := max(slope*0.1, min(bend/100, ceiling)); size > 1e-290 && (slope > 0 || math.IsInf(ceiling, 1)) {
		u.f = size
	}
}

// outgrown reports whether the current point calls for other units, which it
// leaves in freshUnits, and whether that is because variables have run far.
func (s *solver) outgrown() (stale, ranFar bool) {
	old, fresh := &s.units, &s.freshUnits
	fresh.f = old.f
	// The Lagrangian's curvature grows with the multipliers, which grow with μ. So
	// it may keep the unit of f from falling, but must not raise it.
	s.measure(fresh, s.at, s.hessian, old.f)
	stale = scale.Differ(old.f, fresh.f)
	for j, unit := range fresh.v {
		// A row whose gradient vanishes keeps its unit, or it would be met ever
		// more strictly at the expense of the others.
		if j >= s.n {
			fresh.v[j] = max(unit, min(old.v[j], 1))
		}
		stale = stale || scale.Differ(old.v[j], fresh.v[j])
		ranFar = ranFar || j < s.n && unit > scale.Drift*old.v[j]
	}
	return stale, ranFar
}

// manyFarRuns is how often variables outgrow their units before the problem looks
// unbounded.
const manyFarRuns = 5

// reviewUnits takes new units where the iterates have outgrown the old ones.
// Variables that ran far without nearing feasibility are trading it for f, and
// larger units would only encourage them; they are marked as straying instead.
func (s *solver) reviewUnits() {
	stale, ranFar := s.outgrown()
	s.straying = false
	if ranFar && s.canRestore() && !s.restored {
		theta, worst := s.violation(s.at)
		s.straying = worst > 1e-12 && (theta > max(1e-6, s.filter.thetaStart/2) || s.farRuns > manyFarRuns)
	}
	if !stale || s.straying {
		return
	}
	if ranFar {
		s.farRuns++
	}
	old, fresh := &s.units, &s.freshUnits
	s.mu = min(s.mu*max(1, fresh.f/old.f), 0.1*fresh.f)
	*old, *fresh = *fresh, *old
	s.setDamping(0)
	s.startFilter()
}

// setDamping makes the barrier of a lone side least where the point now is, or at
// the given number of units from the bound if that is further.
func (s *solver) setDamping(units float64) {
	for k, b := range s.sides {
		if math.IsInf(s.upper[b.index]-s.lower[b.index], 1) {
			distance := max(units*s.units.v[b.index], b.distance(s.at.v))
			if b.damping == 0 || b.damping*distance > 1 {
				s.sides[k].damping = 1 / distance
			}
		}
	}
}
