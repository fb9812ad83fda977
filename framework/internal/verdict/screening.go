package verdict

import (
	"math"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// measure returns the Lagrangian's gradient, the rows and the violation.
func (e *Examiner) measure(x, g, y []float64) (r, c []float64, violation float64) {
	for i, lower := range e.Lower {
		violation = max(violation, lower-x[i], x[i]-e.Upper[i])
	}
	if e.m == 0 {
		return g, nil, violation
	}
	c = make([]float64, e.m)
	e.F.Rows(c, x)
	for j, v := range c {
		violation = max(violation, e.excess(j, v))
	}
	if y == nil {
		return g, c, violation
	}
	r = e.vector()
	copy(r, g)
	e.F.Jacobian(x).AddMulTrans(r, y)
	return r, c, violation
}

// excess returns how far the value v of row j lies outside its bounds.
func (e *Examiner) excess(j int, v float64) float64 {
	if !ieee.Finite(v) {
		return math.NaN()
	}
	return max(0, e.RowLower[j]-v, v-e.RowUpper[j])
}

// room returns how far variable i can go against the slope r before a bound.
func (e *Examiner) room(i int, x, r float64) float64 {
	switch {
	case e.Lower == nil:
		return math.Inf(1)
	case r > 0:
		return max(0, x-e.Lower[i])
	default:
		return max(0, e.Upper[i]-x)
	}
}

// A Screening is the cheap part of the first-order test.
type Screening struct {
	GradientNorm, Violation float64
	// Excess is the factor by which the point misses a test that every solution
	// passes. It is NaN if the gradient was above the trigger, and not tested.
	Excess float64
}

// Screen measures an iterate with gradient g and multipliers y. If the gradient's
// norm is at most trigger, it also tests whether Examine is worth its cost.
func (e *Examiner) Screen(x, g, y []float64, trigger float64) Screening {
	defer e.release(len(e.lent))
	r, c, violation := e.measure(x, g, y)
	seen := Screening{GradientNorm: e.projectedNorm(x, r), Violation: violation, Excess: math.NaN()}
	if !(seen.GradientNorm <= trigger) {
		return seen
	}
	dx := e.size(x)
	e.team.Scale(dx, float64(Tight), dx)
	seen.Excess = e.rowExcess(x, c, dx)
	if seen.Excess > 1 {
		return seen
	}
	if e.GTol > 0 {
		seen.Excess = seen.GradientNorm / e.GTol
		return seen
	}
	if e.m > 0 && y == nil {
		return seen // only Examine can find the multipliers
	}
	seen.Excess = e.gradientExcess(x, r, dx, e.gradientDoubt(x, g, y, dx, float64(Tight)))
	return seen
}

func (e *Examiner) projectedNorm(x, r []float64) float64 {
	if e.Lower == nil {
		return e.team.NormInf(r)
	}
	norm := 0.0
	for i, v := range r {
		if a := math.Abs(v); !(a <= norm) {
			norm = max(norm, min(a, e.room(i, x[i], v)))
		}
	}
	return norm
}

func (e *Examiner) rowExcess(x, c, dx []float64) float64 {
	if e.m == 0 {
		return 0
	}
	cerr, worst := make([]float64, e.m), 0.0
	e.F.RowRounding(cerr, x, dx)
	for j, v := range c {
		if over := e.excess(j, v); over != 0 {
			worst = max(worst, over/(safety*cerr[j]))
		}
	}
	return worst
}

// gradientDoubt returns how large each component of the Lagrangian's gradient can be
// when x is within dx of a solution, and y within tol of its multipliers.
func (e *Examiner) gradientDoubt(x, g, y, dx []float64, tol float64) []float64 {
	allowed := e.vector()
	e.F.Rounding(allowed, x, dx, 1, y)
	if e.m == 0 || y == nil {
		return allowed
	}
	// The multipliers are uncertain too: by their share of the forces that they
	// balance, and by the uncertainty of those. That spreads to each row's variables.
	jacobian, own := e.F.Jacobian(x), e.vector()
	copy(own, allowed)
	force := 0.0
	for i, v := range g {
		if ieee.Finite(v) {
			force = max(force, math.Abs(v)*dx[i])
		}
	}
	for j := range e.m {
		index, values := jacobian.Row(j)
		reach, doubt := 0.0, tol*force
		for k, i := range index {
			reach, doubt = max(reach, math.Abs(values[k])*dx[i]), max(doubt, own[i]*dx[i])
		}
		if y[j] == 0 && e.RowLower[j] != e.RowUpper[j] || !(reach > 0) {
			continue
		}
		for k, i := range index {
			allowed[i] += (tol*math.Abs(y[j]) + doubt/reach) * math.Abs(values[k])
		}
	}
	return allowed
}

func (e *Examiner) gradientExcess(x, r, dx, allowed []float64) float64 {
	worst := 0.0
	for i, v := range r {
		if a := math.Abs(v); a > worst*safety*allowed[i] && e.room(i, x[i], v) > dx[i] {
			worst = a / (safety * allowed[i])
		}
	}
	return worst
}
