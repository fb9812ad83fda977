package methods

import (
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// inner is the state of newton-cg's conjugate gradients. On a large problem their cost is the
// traffic to memory, so no vector is written before it must be: r begins as g itself, d is not
// cleared, and the last move along p waits for the pass that takes the slope.
type inner struct {
	r           []float64 // the residual g + H·d: first g, and then otherX
	p           []float64 // d moves along -p; otherG holds H·p, and then M⁻¹r if there is a factor
	alpha, beta float64
	unset       bool // d is to be read as zero
}

// solve brings d to within the move -α·p of the Newton step of the free variables. If it meets a
// direction p without positive curvature, it stops and returns that curvature.
func (m *newtonCG) solve(size float64) (curvature float64, solved bool) {
	forcing := m.forcing(size)
	if m.factor.prepare(m.weights) {
		size = m.factor.apply(m.p, m.r)
	}
	rz, goal := size, forcing*forcing*size
	for count := 1; ; count++ {
		m.run.Product(m.otherG, m.x, m.p)
		sums := m.team.Sweep(m.n, 2, m.curve).Sum
		if m.alpha = rz / sums[0]; !(m.alpha > 0) || !ieee.Finite(m.alpha) {
			return sums[0], false
		}
		if count >= 2*m.n+10 || m.cautious {
			return 0, true
		}
		next, done := m.advance(rz, sums[1], goal)
		if done {
			return 0, true
		}
		if rz = next; m.factor.overdue(count) && m.factor.prepare(m.weights) {
			rz, count = m.factor.apply(m.p, m.r), 0
			goal *= rz / next
		}
	}
}

// advance takes one step and returns the new rᵀM⁻¹r, unless that would meet the goal. With the
// diagonal it can be foretold from (Hp)ᵀW(Hp), which saves a pass.
func (m *newtonCG) advance(rz, imageSize, goal float64) (next float64, done bool) {
	if m.factor.ready {
		m.team.Sweep(m.n, 0, m.moveBoth)
		m.r, m.alpha, m.unset = m.otherX, 0, false
		next = m.factor.apply(m.otherG, m.r)
		m.team.Axpy(m.p, next/rz, m.p, m.otherG)
		return next, !(next > goal)
	}
	if next = m.alpha*m.alpha*imageSize - rz; !(next > goal) {
		return next, true
	}
	m.beta = next / rz
	next = m.team.Sweep(m.n, 1, m.moveAndTurn).Sum[0]
	m.r, m.alpha, m.unset = m.otherX, 0, false
	return next, !(next > goal)
}

// curve adds the damping to H·p, and sums pᵀH·p and (Hp)ᵀW(Hp).
func (m *newtonCG) curve(b *vec.Block) {
	p, image, scratch := b.Of(m.p), b.Of(m.otherG), b.Scratch()
	if d := &m.damping; d.lambda > 0 {
		vec.Mul(scratch, b.Of(d.metric), p)
		vec.Axpy(image, d.lambda, scratch, image)
	}
	b.Sum[0] += vec.Dot(p, image)
	vec.Mul(scratch, b.Of(m.weights), image)
	b.Sum[1] += vec.Dot(scratch, image)
}

func (m *newtonCG) moveStep(b *vec.Block) {
	if d := b.Of(m.d); m.unset {
		vec.Scale(d, -m.alpha, b.Of(m.p))
	} else {
		vec.Axpy(d, -m.alpha, b.Of(m.p), d)
	}
}

func (m *newtonCG) moveBoth(b *vec.Block) {
	m.moveStep(b)
	vec.Axpy(b.Of(m.otherX), -m.alpha, b.Of(m.otherG), b.Of(m.r))
}

// moveAndTurn also sets p = W·r + β·p, and sums rᵀW·r.
func (m *newtonCG) moveAndTurn(b *vec.Block) {
	m.moveBoth(b)
	r, z := b.Of(m.otherX), b.Scratch()
	vec.Mul(z, b.Of(m.weights), r)
	vec.Axpy(b.Of(m.p), m.beta, b.Of(m.p), z)
	b.Sum[0] += vec.Dot(r, z)
}

// finish completes d, and sums its slope.
func (m *newtonCG) finish(b *vec.Block) {
	m.moveStep(b)
	m.trimAndSlope(b)
}
