package verdict

import (
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

const (
	// regularisation draws the multipliers towards the hint, which makes them unique where the
	// constraints are dependent. It is the least that the factorisation can tell from zero.
	// refinements further solves take its bias out again.
	regularisation, refinements = singular, 3
	// mostPivots bounds the exchanges, of which a handful usually suffice. After
	// blockPatience that do not help, they are made one at a time, as the paper has it.
	mostPivots, blockPatience = 60, 3
	// signNoise is the share of the largest slope below which a multiplier's sign is rounding error.
	signNoise = 1e-14
	// overwhelming is the ratio of a row's force to f's slope at which the Tight tolerance on
	// that force is a hundredth of the slope.
	overwhelming = 1e-2 / float64(Tight)
)

// estimateMultipliers finds the multipliers of the active constraints that leave the least
// of the gradient, among those with the right signs.
func (p *point) estimateMultipliers(hint []float64) {
	if p.m == 0 {
		p.setResidual()
		return
	}
	p.y = make([]float64, p.m)
	if vec.NormInf(p.g) == 0 {
		hint = nil
	}
	for j, v := range hint {
		if ieee.Finite(v) && presses(p.rowSide[j], v) {
			p.y[j] = v
		}
	}
	// On a large problem, a method's own are kept if they pass the strictest test.
	if hint != nil && p.n > denseLimit && p.tol == Tight {
		p.setResidual()
		if p.nearlyStationary() {
			return
		}
		p.allowance = nil
	}
	if b := newMultiplierLSQ(p); b != nil {
		b.solve()
	}
	p.setResidual()
}

// setResidual sets z and r for the rows' multipliers.
func (p *point) setResidual() {
	p.r = p.g
	if p.m == 0 && p.side == nil {
		return
	}
	p.r = p.vector()
	copy(p.r, p.g)
	if p.m > 0 {
		p.jacobian.AddMulTrans(p.r, p.y)
	}
	if p.side == nil {
		return
	}
	p.z = make([]float64, p.n)
	for i, v := range p.r {
		if presses(p.side[i], -v) {
			p.z[i], p.r[i] = v, 0
		}
	}
}

// hasTrueMultipliers is false at a point that only meets Fritz John's conditions. There the rows
// balance one another, with multipliers so large that the tolerance passes any slope. Dependent
// rows allow large ones anywhere, so the least are tried. Case: r = (x-1)² with r ≥ 0, at x = 1.
func (p *point) hasTrueMultipliers() bool {
	var slope, force float64
	for i, unit := range p.units() {
		slope = max(slope, math.Abs(p.g[i])*unit)
	}
	for j, y := range p.y {
		force = max(force, math.Abs(y)*rowNorm(p.jacobian, j, p.units()))
	}
	if force <= overwhelming*slope {
		return true
	}
	least := *p
	least.allowance = nil
	least.estimateMultipliers(nil)
	return least.nearlyStationary()
}

// A multiplierLSQ solves the sign-constrained least-squares problem for the
// multipliers by block principal pivoting (Júdice and Pires 1994).
type multiplierLSQ struct {
	*point
	rows     []int32
	rowScale []float64 // by position in rows
	hint     []float64
	masked   sparse.Matrix // the scaled Jacobian, zero in dropped rows and held columns
	kkt      *sparse.KKT
	factor   *sparse.LDL
	dropped  []bool // by position in rows
	held     []bool
}

// newMultiplierLSQ returns nil if no row is active, or the system is too large.
func newMultiplierLSQ(p *point) *multiplierLSQ {
	b := &multiplierLSQ{point: p, masked: *p.jacobian, hint: slices.Clone(p.y), held: make([]bool, p.n)}
	for i, side := range p.side {
		b.held[i] = side != 0
	}
	for j, side := range p.rowSide {
		if norm := rowNorm(p.jacobian, j, p.units()); side != 0 && norm > 0 && ieee.Finite(norm) {
			b.rows, b.rowScale = append(b.rows, int32(j)), append(b.rowScale, 1/norm)
		}
	}
	if len(b.rows) == 0 {
		return nil
	}
	b.masked.Values = make([]float64, len(p.jacobian.Values))
	b.dropped = make([]bool, len(b.rows))
	b.kkt = sparse.NewKKT(nil, &b.masked, nil, b.rows)
	analysis, err := sparse.Analyze(p.ctx, &b.kkt.Matrix)
	if err != nil {
		return nil
	}
	b.factor = sparse.NewLDL(analysis)
	return b
}

// rowNorm returns the largest entry of row j once the columns are scaled.
func rowNorm(a *sparse.Matrix, j int, scale []float64) float64 {
	norm := 0.0
	index, values := a.Row(j)
	for k, i := range index {
		if scale[i] != 0 {
			norm = max(norm, math.Abs(values[k])*scale[i])
		}
	}
	return norm
}

func (b *multiplierLSQ) solve() {
	fewest, patience := math.MaxInt, blockPatience
	for range mostPivots {
		if !b.leastSquares() {
			break
		}
		wrong := b.wrongSigns()
		if len(wrong) == 0 {
			break
		}
		patience--
		if len(wrong) < fewest {
			fewest, patience = len(wrong), blockPatience
		} else if patience < 0 {
			wrong = wrong[len(wrong)-1:] // Murty's rule cannot cycle
		}
		for _, flag := range wrong {
			*flag = !*flag
		}
	}
	for j, v := range b.y {
		if !presses(b.rowSide[j], v) || !ieee.Finite(v) {
			b.y[j] = 0
		}
	}
}

// leastSquares sets y to the best multipliers of the rows that are not dropped.
func (b *multiplierLSQ) leastSquares() bool {
	unit := b.units()
	for k, j := range b.rows {
		b.y[j] = b.hint[j]
		if b.dropped[k] {
			b.y[j] = 0
		}
		for at := b.jacobian.Start[j]; at < b.jacobian.Start[j+1]; at++ {
			i := b.jacobian.Index[at]
			b.masked.Values[at] = b.jacobian.Values[at] * unit[i] * b.rowScale[k]
			if b.dropped[k] || b.held[i] {
				b.masked.Values[at] = 0
			}
		}
	}
	diagonal := make([]float64, b.n+len(b.rows))
	vec.Fill(diagonal[:b.n], 1)
	vec.Fill(diagonal[b.n:], regularisation)
	b.kkt.Fill(nil, &b.masked, diagonal[:b.n], diagonal[b.n:])
	if b.factor.Factorize(b.ctx, &b.kkt.Matrix, sparse.LowRank{}) != nil {
		return false
	}
	system := diagonal
	for range refinements {
		clear(system)
		for i, v := range b.residual() {
			if !b.held[i] {
				system[i] = -v * unit[i]
			}
		}
		b.factor.Solve(system, system)
		for k, j := range b.rows {
			if !b.dropped[k] {
				b.y[j] += system[b.n+k] * b.rowScale[k]
			}
		}
	}
	return true
}

func (b *multiplierLSQ) residual() []float64 {
	r := slices.Clone(b.g)
	b.jacobian.AddMulTrans(r, b.y)
	return r
}

// wrongSigns returns the flags of the working constraints with a multiplier of the wrong
// sign, and of the dropped ones that steepest descent would violate.
func (b *multiplierLSQ) wrongSigns() []*bool {
	unit, r := b.units(), b.residual()
	var wrong []*bool
	noise := 0.0
	for i, v := range b.g {
		if ieee.Finite(v) {
			noise = max(noise, signNoise*math.Abs(v)*unit[i])
		}
	}
	for i, side := range b.side {
		if push := -r[i] * unit[i]; side != 0 && math.Abs(push) > noise && presses(side, push) != b.held[i] {
			wrong = append(wrong, &b.held[i])
		}
	}
	for k, j := range b.rows {
		push := b.y[j] / b.rowScale[k]
		if b.dropped[k] {
			index, values := b.jacobian.Row(int(j))
			for at, i := range index {
				if !b.held[i] {
					push -= values[at] * unit[i] * b.rowScale[k] * r[i] * unit[i]
				}
			}
		}
		if math.Abs(push) > noise && presses(b.rowSide[j], push) == b.dropped[k] {
			wrong = append(wrong, &b.dropped[k])
		}
	}
	return wrong
}
