package verdict

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/compute/vec"
)

// conflictTolerance is loose because a method that has given up on feasibility
// does not polish the point.
const conflictTolerance = 1e-4

// findConflict decides whether the violation is at a local minimum: whether the
// worst row cannot be improved without making another worse. That is itself an
// optimisation problem, whose multipliers name the constraints in conflict.
func (e *Examiner) findConflict(found *Finding, x []float64) {
	p := e.evaluate(x, float64(Loose))
	met := p.met()
	worst, margin := -1, 1e3 // a miss so near the tolerance is only an unfinished run
	sub := *e
	sub.spare, sub.lent, sub.GTol = nil, nil, 0
	sub.RowLower, sub.RowUpper = slices.Clone(e.RowLower), slices.Clone(e.RowUpper)
	for j, v := range p.c {
		if over := e.excess(j, v); over > margin*met[j] {
			worst, margin = j, over/met[j]
		}
		sub.RowLower[j], sub.RowUpper[j] = min(v, e.RowLower[j]), max(v, e.RowUpper[j])
	}
	if worst < 0 {
		return
	}
	sign := 1.0
	if p.c[worst] < e.RowLower[worst] {
		sign = -1
	}
	row := e.blend(make([]float64, e.m))
	row.weight[worst] = sign
	sub.F, sub.startF = row, sign*p.c[worst]+e.excess(worst, p.c[worst])
	sub.RowLower[worst], sub.RowUpper[worst] = math.Inf(-1), math.Inf(1)
	sub.Structure.Quadratic, sub.Structure.Linear = e.Structure.LinearRows, e.Structure.LinearRows
	there := sub.classify(x, nil, conflictTolerance)
	if witness := e.snap(x, conflictTolerance); there.Class == Unfinished && witness != nil {
		if at := e.evaluate(witness, float64(Loose)); e.excess(worst, at.c[worst]) > e.excess(worst, p.c[worst])/2 {
			there = sub.classify(witness, nil, conflictTolerance)
		}
	}
	if there.Y == nil {
		return
	}
	there.Y[worst] = sign
	p.keepFirm(&there, 1e-12)
	switch {
	case there.Class.Solved() || p.certifies(there.Y):
		found.Class, found.Y, found.Z, found.AtBound = Infeasible, there.Y, there.Z, there.AtBound
		p.keepFirm(found, 1e-6)
	case there.Class == Saddle:
		found.Better = there.Better
	}
}

// keepFirm zeroes the multipliers of the constraints that play no part.
func (p *point) keepFirm(found *Finding, share float64) {
	unit, force := p.units(), make([]float64, p.m)
	for j, y := range found.Y {
		force[j] = math.Abs(y) * rowNorm(p.jacobian, j, unit)
	}
	least := share * vec.NormInf(force)
	for j := range force {
		if force[j] < least {
			found.Y[j] = 0
		}
	}
	for i, z := range found.Z {
		if math.Abs(z)*unit[i] < least {
			found.Z[i] = 0
		}
	}
}

// certifies reports whether x minimises yᵀc within the bounds. Since y presses only
// on rows that are violated or active, no point nearby can then meet them all
// (Farkas). Unlike the test on one row, this is not upset by dependent rows.
func (p *point) certifies(y []float64) bool {
	slope, terms := make([]float64, p.n), make([]float64, p.n)
	for j, weight := range y {
		index, values := p.jacobian.Row(j)
		for k := 0; k < len(index) && weight != 0; k++ {
			slope[index[k]] += weight * values[k]
			terms[index[k]] += math.Abs(weight * values[k])
		}
	}
	if p.Structure.LinearRows {
		for i, v := range slope {
			if !(math.Abs(v) <= 1e-10*terms[i]) && (p.side == nil || !presses(p.side[i], -v)) {
				return false
			}
		}
		return true
	}
	sub := *p.Examiner
	sub.spare, sub.lent, sub.GTol = nil, nil, 0
	sub.F, sub.m, sub.RowLower, sub.RowUpper = p.blend(y), 0, nil, nil
	sub.Structure.Quadratic, sub.Structure.Linear = false, false
	sub.startF = sub.F.Value(p.x) + p.violation
	return sub.classify(p.x, nil, conflictTolerance).Class.Solved()
}

// A blend is a Function whose objective is a weighted sum of its rows.
type blend struct {
	Function
	weight, c []float64
}

func (e *Examiner) blend(weight []float64) *blend {
	return &blend{Function: e.F, weight: weight, c: make([]float64, e.m)}
}

func (p *blend) weights(sigma float64, y []float64) []float64 {
	w := make([]float64, len(p.c))
	copy(w, y)
	vec.Axpy(w, sigma, p.weight, w)
	return w
}

func (p *blend) Value(x []float64) float64 {
	p.Rows(p.c, x)
	sum := 0.0
	for j, w := range p.weight {
		if w != 0 {
			sum += w * p.c[j]
		}
	}
	return sum
}

func (p *blend) Gradient(g, x []float64) float64 {
	clear(g)
	p.Jacobian(x).AddMulTrans(g, p.weights(1, nil))
	return p.Value(x)
}

func (p *blend) Hessian(x []float64, sigma float64, y []float64) (*autodiff.Hessian, error) {
	return p.Function.Hessian(x, 0, p.weights(sigma, y))
}

func (p *blend) Product(dst, x, v []float64, sigma float64, y []float64) {
	p.Function.Product(dst, x, v, 0, p.weights(sigma, y))
}

func (p *blend) Diagonal(d, x []float64, sigma float64, y []float64) {
	p.Function.Diagonal(d, x, 0, p.weights(sigma, y))
}

func (p *blend) OffDiagonal(r, x, s []float64, sigma float64, y []float64) bool {
	return p.Function.OffDiagonal(r, x, s, 0, p.weights(sigma, y))
}

func (p *blend) ConvexOffDiagonal(r, x, s []float64, sigma float64, y []float64) bool {
	return p.Function.ConvexOffDiagonal(r, x, s, 0, p.weights(sigma, y))
}

func (p *blend) Rounding(gerr, x, dx []float64, sigma float64, y []float64) float64 {
	return p.Function.Rounding(gerr, x, dx, 0, p.weights(sigma, y))
}
