package verdict

import (
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

const (
	// conflictTolerance is loose because a method that has given up on feasibility does not
	// polish the point.
	conflictTolerance Tolerance = 1e-4
	// clearMiss is the multiple of a row's tolerance below which a miss is only an unfinished run.
	clearMiss = 1e3
	// A row whose force is under noForce of the largest is rounding error, and one under
	// noPart is not named in the conflict.
	noForce, noPart = 1e-12, 1e-6
)

// classifyViolation decides whether the violation at x is at a local minimum: whether the
// worst row cannot be improved without making another worse. That is itself an
// optimisation problem, whose multipliers name the constraints in conflict.
func (e *Examiner) classifyViolation(found Finding, x []float64) Finding {
	p := e.evaluate(x, Loose)
	worst, sign := p.worstRow()
	if worst < 0 {
		return found
	}
	sub := p.improveRow(worst, sign)
	there := sub.classify(x, nil, conflictTolerance)
	if snapped := e.snap(x, conflictTolerance); there.Class == Unfinished && snapped != nil {
		if at := e.evaluate(snapped, Loose); e.excess(worst, at.c[worst]) > e.excess(worst, p.c[worst])/2 {
			there = sub.classify(snapped, nil, conflictTolerance)
		}
	}
	if there.Y == nil {
		return found
	}
	there.Y[worst] = sign
	p.dropSmallMultipliers(&there, noForce)
	switch {
	case p.curvedRows() && there.isProved(), p.certifies(there.Y):
		found.Class, found.Y, found.Z, found.AtBound = Infeasible, there.Y, there.Z, there.AtBound
		p.dropSmallMultipliers(&found, noPart)
	case there.Class == Saddle:
		found.Better = there.Better
	}
	return found
}

// isProved reports whether a finding is a minimum that does not rest on half a search.
func (f *Finding) isProved() bool { return f.Class.Solved() && !f.Search.CutShort }

// worstRow returns the row that is missed by most beside its tolerance, or -1 if none is
// clearly missed. The sign is 1 if it is above its bounds, and else -1.
func (p *point) worstRow() (worst int, sign float64) {
	worst, most := -1, float64(clearMiss)
	for j, met := range p.met() {
		if over := p.excess(j, p.c[j]); over > most*met {
			worst, most, sign = j, over/met, math.Copysign(1, p.c[j]-p.RowLower[j])
		}
	}
	return worst, sign
}

// improveRow returns the problem of minimising sign times a row, with the others no worse than here.
func (p *point) improveRow(row int, sign float64) *Examiner {
	weight := make([]float64, p.m)
	weight[row] = sign
	sub := p.derive(p.weighRows(weight))
	sub.startF = sign*p.c[row] + p.excess(row, p.c[row])
	sub.RowLower, sub.RowUpper = slices.Clone(p.RowLower), slices.Clone(p.RowUpper)
	for j, v := range p.c {
		sub.RowLower[j], sub.RowUpper[j] = min(v, p.RowLower[j]), max(v, p.RowUpper[j])
	}
	sub.RowLower[row], sub.RowUpper[row] = math.Inf(-1), math.Inf(1)
	sub.Structure.Quadratic, sub.Structure.Linear = p.Structure.LinearRows, p.Structure.LinearRows
	return sub
}

// dropSmallMultipliers zeroes those whose force is under a share of the largest.
func (p *point) dropSmallMultipliers(found *Finding, share float64) {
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
// on rows that are violated or active, no point nearby can then meet them all (Farkas's
// lemma; N&W, lemma 12.4). Unlike the test on one row, this is not upset by dependent rows.
// Where the rows are linear it is a proof, and no other is accepted.
func (p *point) certifies(y []float64) bool {
	missed := 0.0 // the weighted violation, less the slack of the rows that are only nearly active
	for j, weight := range y {
		if weight > 0 {
			missed += weight * (p.c[j] - p.RowUpper[j])
		} else if weight < 0 {
			missed += weight * (p.c[j] - p.RowLower[j])
		}
	}
	if !(missed > 0) {
		return false
	}
	if p.curvedRows() {
		sub := p.derive(p.weighRows(y))
		sub.m, sub.RowLower, sub.RowUpper = 0, nil, nil
		sub.Structure.Quadratic, sub.Structure.Linear = false, false
		sub.startF = sub.F.Value(p.x) + p.violation
		there := sub.classify(p.x, nil, conflictTolerance)
		return there.isProved()
	}
	slope, terms := make([]float64, p.n), make([]float64, p.n)
	for j, weight := range y {
		index, values := p.jacobian.Row(j)
		for k := 0; k < len(index) && weight != 0; k++ {
			slope[index[k]] += weight * values[k]
			terms[index[k]] += math.Abs(weight * values[k])
		}
	}
	for i, v := range slope {
		cancels := math.Abs(v) <= float64(Tight)*terms[i]
		if !cancels && (p.side == nil || !presses(p.side[i], -v)) {
			return false
		}
	}
	return true
}
