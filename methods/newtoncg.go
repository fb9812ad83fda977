package methods

import (
	"math"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/methods/internal/linesearch"
)

// NewtonCG is the truncated Newton method. It solves H·d = -g roughly, by preconditioned conjugate
// gradients on Hessian-vector products, and searches along d. The inner solve tightens as the
// gradient falls, which keeps the convergence superlinear. Negative curvature, or a step that the
// search had to cut short, brings in Levenberg's damping, which fades as full steps succeed. Where
// negative curvature remains, the step goes downhill along it.
//
// The preconditioner is the Hessian's diagonal, which also removes the variables' units. Where
// that leaves the inner solve slow, a sparse Cholesky factor takes over, if one fits.
//
// It is the method for large problems, and handles bounds. It stores seven vectors.
//
// J. Nocedal and S. J. Wright, Numerical Optimization, 2nd ed. (2006), section 7.1. S. C. Eisenstat
// and H. F. Walker, Choosing the forcing terms in an inexact Newton method, SIAM J. Sci. Comput. 17 (1996).
type NewtonCG struct{}

var _ framework.Method = NewtonCG{}

// Info describes the method.
func (NewtonCG) Info() framework.Info {
	return framework.Info{
		Name:    "newton-cg",
		Summary: "truncated Newton with preconditioned conjugate gradients; for large problems",
		Needs:   framework.NeedsGradient | framework.NeedsProducts,
		Handles: framework.HandlesBounds,
		Options: []framework.OptionSpec{{
			Name: "preconditioner", Kind: framework.TextOption, Default: "auto",
			Choices: []string{"auto", "diagonal", "cholesky", "none"},
			Help:    "auto starts with the diagonal, and factorises if the inner solve is slow",
		}},
	}
}

// Minimize runs the method.
func (NewtonCG) Minimize(run framework.Run) error {
	m := &newtonCG{descent: newDescent(run), choice: run.Task().Settings.Text("preconditioner")}
	m.p, m.weights, m.reached = m.vector(), m.vector(), m.reach()
	m.damping.descent, m.factor.damping = m.descent, &m.damping
	m.factor.wanted = m.choice == "cholesky"
	m.factor.barred = m.choice == "diagonal" || m.choice == "none"
	m.descend(m)
	return nil
}

type newtonCG struct {
	*descent
	choice  string
	damping damping
	factor  choleskyPreconditioner

	weights []float64 // the diagonal preconditioner's inverse; zero where a bound holds
	inner
	radius   float64 // how far the diagonal alone may move a variable
	reached  float64 // ‖x‖∞ when it was last measured
	lastSize float64 // of the gradient, in the norm of the weights
	extent   float64 // xᵀW⁻¹x, against which a residual is negligible
	cautious bool    // the Hessian misled, so take one step without it
}

func (m *newtonCG) forget() bool {
	knew := !m.cautious
	m.cautious, m.lastSize = true, 0
	return knew
}

func (m *newtonCG) spare() [][]float64 {
	return append(m.idle[:0], m.d, m.p, m.weights, m.otherX, m.otherG)
}

func (m *newtonCG) step() bool {
	const maxRestarts = 4
	size := m.weigh()
	for restarts := 0; size > 0; restarts++ {
		curvature, solved := m.solve(size)
		if solved {
			break
		}
		if restarts == maxRestarts || !m.damping.stiffen(m.p, -2*curvature) {
			// Every inner direction leads downhill, and the search lengthens the step while f falls.
			if m.alpha = min(math.Abs(m.alpha), 1); math.IsNaN(m.alpha) {
				m.alpha = 1
			}
			break
		}
		size = m.weigh()
	}
	m.lastSize = size
	slope := m.team.Sweep(m.n, 1, m.finish).Sum[0]
	if !m.search(slope, 1, linesearch.Conditions{Flatness: 0.5}) {
		return false
	}
	m.cautious = false
	m.damping.adapt(slope)
	return true
}

// weigh sets the weights, holds variables at their bounds, starts the inner solve from d = 0, and
// returns gᵀW·g.
func (m *newtonCG) weigh() float64 {
	m.r, m.alpha, m.unset = m.g, 0, m.free == nil
	m.radius = 1e3 * max(m.reached, 1)
	if m.choice != "none" {
		m.run.Diagonal(m.weights, m.x)
		if m.damping.lambda > 0 {
			m.damping.measure(m.weights)
		}
		if t := m.team.Sweep(m.n, 2, m.invertDiagonal); ieee.Finite(t.Sum[0]) {
			m.extent, m.reached = t.Sum[1], t.Max[0]
			return t.Sum[0]
		}
	}
	m.extent = 0
	vec.Fill(m.weights, m.firstScale())
	return m.team.Sweep(m.n, 1, m.begin).Sum[0]
}

func (m *newtonCG) invertDiagonal(b *vec.Block) {
	w, least := b.Of(m.weights), b.Scratch()
	vec.Scale(least, 1/m.radius, b.Of(m.g))
	kernel.Apply(kernel.Abs, least, least)
	kernel.Apply(kernel.Abs, w, w)
	if d := &m.damping; d.lambda > 0 {
		vec.Axpy(w, d.lambda, b.Of(d.metric), w)
	}
	kernel.Apply(kernel.Max, least, least, w)
	kernel.Apply(kernel.Recip, w, least)
	kernel.Apply(kernel.Select, w, least, w, least) // a variable with no slope and no curvature stays
	vec.Mul(least, least, b.Of(m.x))
	b.Sum[1] += vec.Dot(least, b.Of(m.x))
	b.Max[0] = max(b.Max[0], vec.NormInf(b.Of(m.x)))
	m.begin(b)
}

func (m *newtonCG) begin(b *vec.Block) {
	w, r, p, d := b.Of(m.weights), b.Of(m.r), b.Of(m.p), b.Of(m.d)
	if m.free != nil {
		vec.Mul(d, w, r)
		vec.Scale(d, -1, d)
		m.holdAtBounds(b)
		vec.Mul(w, w, b.Of(m.free))
	}
	vec.Mul(p, w, r)
	b.Sum[0] += vec.Dot(r, p)
}

// forcing returns the factor by which the inner solve should reduce its residual.
func (m *newtonCG) forcing(size float64) float64 {
	const loosest, tightest = 0.1, 1e-10
	forcing := loosest
	switch {
	case m.task.Structure.Quadratic && m.free == nil:
		forcing = 0
	case m.lastSize > 0:
		forcing = min(0.9*size/m.lastSize, loosest)
	}
	// Digits of the step beyond the last few of x are wasted.
	return max(forcing, min(1e-13*math.Sqrt(m.extent/size), 0.01), tightest)
}
