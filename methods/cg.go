package methods

import (
	"math"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/methods/internal/linesearch"
)

// CG is Hager and Zhang's nonlinear conjugate gradient method. With y the change of gradient over
// the last step, the next direction is -g + β·d, where
//
//	β = max(gᵀy/dᵀy - θ·(yᵀy/dᵀy)·(gᵀd/dᵀy), 0.4·(g-y)ᵀd/dᵀd).
//
// For θ > 1/4 it descends whatever the line search did. The floor on β is that of their later
// paper, which does not depend on the scale of f.
//
// It needs only gradients and five vectors. Where memory allows, lbfgs takes fewer evaluations.
//
// W. W. Hager and H. Zhang, A new conjugate gradient method with guaranteed descent and an efficient
// line search, SIAM J. Optim. 16 (2005); The limited memory conjugate gradient method, ibid. 23 (2013).
type CG struct{}

var _ framework.Method = CG{}

// Info describes the method.
func (CG) Info() framework.Info {
	return framework.Info{
		Name:    "cg",
		Summary: "Hager and Zhang's conjugate gradients; needs only gradients, and the least memory",
		Needs:   framework.NeedsGradient,
		Options: []framework.OptionSpec{{
			Name: "theta", Kind: framework.FloatOption, Default: "1", Min: 0.25, Max: math.Inf(1), Open: true,
			Help: "the weight of descent against conjugacy; the 2005 paper has 2",
		}},
	}
}

// Minimize runs the method.
func (CG) Minimize(run framework.Run) error {
	m := &conjugate{descent: newDescent(run), theta: run.Task().Settings.Float("theta")}
	m.descend(m)
	return nil
}

type conjugate struct {
	*descent
	theta     float64
	age       int     // steps since the direction was last -g
	lastSlope float64 // at the start of the last search
	beta      float64
}

func (m *conjugate) forget() bool {
	knew := m.age > 0
	m.age = 0
	return knew
}

func (m *conjugate) spare() [][]float64 { return append(m.idle[:0], m.otherX) }

func (m *conjugate) step() bool {
	var slope, guess float64
	if m.age == 0 {
		m.team.Scale(m.d, -1, m.g)
		slope, guess = m.team.Dot(m.g, m.d), m.firstScale()
	} else {
		slope, guess = m.turn()
	}
	// Conjugacy rests on exact searches, so a first trial must be very good to stand.
	if !m.search(slope, guess, linesearch.Conditions{Flatness: 0.1, Strong: true, First: 1e-4}) {
		return false
	}
	m.lastSlope = slope
	m.age++
	return true
}

// turn sets the next direction, and returns its slope and a guess at the step, which assumes the
// same curvature as along the last.
func (m *conjugate) turn() (slope, guess float64) {
	sums := m.team.Sweep(m.n, 3, m.products).Sum
	gy, yy, dd := sums[0], sums[1], sums[2]
	gd := m.accepted.Slope
	dy := gd - m.lastSlope
	m.beta = max(gy/dy-m.theta*(yy/dy)*(gd/dy), 0.4*m.lastSlope/dd)
	if !(dy > 0) || m.age%(6*m.n) == 0 {
		m.beta = 0
	}
	sums = m.team.Sweep(m.n, 2, m.update).Sum
	slope, guess = sums[0], m.accepted.Step
	if dy > 0 {
		guess *= -slope / dy * (dd / sums[1])
	}
	return slope, guess
}

func (m *conjugate) products(b *vec.Block) {
	g, d, y := b.Of(m.g), b.Of(m.d), b.Scratch()
	vec.Sub(y, g, b.Of(m.otherG))
	b.Sum[0] += vec.Dot(g, y)
	b.Sum[1] += vec.Dot(y, y)
	b.Sum[2] += vec.Dot(d, d)
}

func (m *conjugate) update(b *vec.Block) {
	g, d := b.Of(m.g), b.Of(m.d)
	vec.Scale(d, m.beta, d)
	vec.Sub(d, d, g)
	b.Sum[0] += vec.Dot(g, d)
	b.Sum[1] += vec.Dot(d, d)
}
