package methods

import (
	"math"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/methods/internal/linesearch"
)

// LBFGS is the limited-memory BFGS method. Its direction is -H·g, where H is γ·I updated by the
// last m steps s and changes of gradient y, and γ = sᵀy/yᵀy for the newest pair.
//
// The two-loop recursion runs on the inner products of the pairs, not on the vectors. An iteration
// then reads the 2m vectors twice: once for the products, and once to add up the direction.
//
// It needs only gradients, and handles bounds. On a badly scaled formula newton-cg is faster.
//
// D. C. Liu and J. Nocedal, On the limited memory BFGS method for large scale optimization, Math.
// Program. 45 (1989). W. Chen, Z. Wang and J. Zhou, Large-scale L-BFGS using MapReduce, NIPS (2014).
type LBFGS struct{}

var _ framework.Method = LBFGS{}

// Info describes the method.
func (LBFGS) Info() framework.Info {
	return framework.Info{
		Name:    "lbfgs",
		Summary: "limited-memory BFGS; needs only gradients",
		Needs:   framework.NeedsGradient,
		Handles: framework.HandlesBounds,
		Options: []framework.OptionSpec{{
			Name: "memory", Kind: framework.IntOption, Default: "auto", Choices: []string{"auto"}, Min: 1, Max: 1000,
			Help: "the steps remembered; auto is 20 up to 5,000 variables, and 6 beyond",
		}},
	}
}

// Minimize runs the method.
func (LBFGS) Minimize(run framework.Run) error {
	n, memory := len(run.Task().Start), run.Task().Settings.Int("memory")
	switch {
	case memory == 0 && n <= 5000:
		memory = 20
	case memory == 0:
		memory = 6
	case limit.Entries.Check(2*float64(memory)*float64(n)) != nil:
		return framework.Unsuitable("lbfgs cannot remember that many steps of this many variables; lower its option memory")
	}
	m := &lbfgs{descent: newDescent(run), memory: memory, pairs: make([]*pair, 0, memory)}
	m.descend(m)
	return nil
}

type lbfgs struct {
	*descent
	memory int
	pairs  []*pair // oldest first; any beyond its length wait to be used again
	scale  float64 // γ
	fresh  bool    // the newest pair is yet to be made from the last step
}

// A pair is a step and the change of gradient over it.
type pair struct {
	s, y []float64
	// The products of this pair's y with the s and y of each pair up to this one, newest first.
	sy, yy []float64
	sg, yg float64 // with the free part of the gradient
	a, b   float64 // the direction is -γ·g + Σ b·s + γ·a·y
}

func (m *lbfgs) forget() bool {
	knew := len(m.pairs) > 0
	m.pairs, m.fresh = m.pairs[:0], false
	return knew
}

func (m *lbfgs) spare() [][]float64 { return append(m.idle[:0], m.d) }

func (m *lbfgs) step() bool {
	if len(m.pairs) == 0 {
		m.scale = m.firstScale()
	}
	m.measure()
	conditions := linesearch.Conditions{Flatness: 0.9}
	if len(m.pairs) == 0 {
		conditions = linesearch.Conditions{Flatness: 0.5, Strong: true} // the scale is only a guess
	}
	m.recurse()
	if !m.search(m.team.Sweep(m.n, 1, m.combine).Sum[0], 1, conditions) {
		return false
	}
	m.addPair()
	return true
}

// addPair makes room for the newest pair, in the place of the oldest if memory is full.
func (m *lbfgs) addPair() {
	if n := len(m.pairs); n == m.memory {
		oldest := m.pairs[0]
		m.pairs = append(slices.Delete(m.pairs, 0, 1), oldest)
	} else if m.pairs = m.pairs[:n+1]; m.pairs[n] == nil {
		m.pairs[n] = &pair{s: m.vector(), y: m.vector(), sy: make([]float64, m.memory), yy: make([]float64, m.memory)}
	}
	m.fresh = true
}

// measure completes the newest pair and takes every inner product that the recursion needs. A
// pair without positive curvature is dropped.
func (m *lbfgs) measure() {
	sums := m.team.Sweep(m.n, 4*len(m.pairs), m.products).Sum
	last := len(m.pairs) - 1
	for k, p := range m.pairs {
		p.sg, p.yg = sums[4*k], sums[4*k+1]
		if m.fresh {
			m.pairs[last].sy[last-k], m.pairs[last].yy[last-k] = sums[4*k+2], sums[4*k+3]
		}
	}
	if !m.fresh {
		return
	}
	m.fresh = false
	newest := m.pairs[last]
	if scale := newest.sy[0] / newest.yy[0]; scale > 0 && !math.IsInf(scale, 1) {
		m.scale = scale
	} else {
		m.pairs = m.pairs[:last]
	}
}

func (m *lbfgs) products(b *vec.Block) {
	var y []float64
	if m.fresh {
		y = m.makePair(b)
	}
	g := b.Of(m.g)
	if m.free != nil {
		vec.Scale(b.Of(m.d), -m.scale, g)
		m.holdAtBounds(b)
		g = b.Scratch()
		vec.Mul(g, b.Of(m.g), b.Of(m.free))
	}
	for k, p := range m.pairs {
		sums := b.Sum[4*k:]
		sums[0] += vec.Dot(b.Of(p.s), g)
		sums[1] += vec.Dot(b.Of(p.y), g)
		if m.fresh {
			sums[2] += vec.Dot(b.Of(p.s), y)
			sums[3] += vec.Dot(b.Of(p.y), y)
		}
	}
}

// makePair fills in the newest pair and returns its y. Leaving out the variables that were held
// makes the pairs describe the Hessian of the free ones.
func (m *lbfgs) makePair(b *vec.Block) []float64 {
	p := m.pairs[len(m.pairs)-1]
	s, y := b.Of(p.s), b.Of(p.y)
	vec.Sub(s, b.Of(m.x), b.Of(m.otherX))
	vec.Sub(y, b.Of(m.g), b.Of(m.otherG))
	if m.free != nil {
		vec.Mul(s, s, b.Of(m.free))
		vec.Mul(y, y, b.Of(m.free))
	}
	return y
}

// recurse is the two-loop recursion, on the coefficients of the direction.
func (m *lbfgs) recurse() {
	for i := len(m.pairs) - 1; i >= 0; i-- {
		p := m.pairs[i]
		sq := p.sg
		for age, later := range m.pairs[i+1:] {
			sq -= later.a * later.sy[age+1]
		}
		p.a = sq / p.sy[0]
	}
	for i, p := range m.pairs {
		yr := p.yg
		for j, q := range m.pairs {
			yr -= q.a * m.pairs[max(i, j)].yy[max(i, j)-min(i, j)]
		}
		yr *= m.scale
		for j, earlier := range m.pairs[:i] {
			yr -= earlier.b * p.sy[i-j]
		}
		p.b = yr/p.sy[0] - p.a
	}
}

// combine sets d and sums its slope.
func (m *lbfgs) combine(b *vec.Block) {
	d := b.Of(m.d)
	if m.free != nil {
		d = b.Scratch()
	}
	vec.Scale(d, -m.scale, b.Of(m.g))
	for _, p := range m.pairs {
		vec.Axpy(d, m.scale*p.a, b.Of(p.y), d)
		vec.Axpy(d, p.b, b.Of(p.s), d)
	}
	if m.free != nil {
		vec.Mul(d, d, b.Of(m.free))
		vec.Axpy(b.Of(m.d), 1, d, b.Of(m.d))
	}
	m.trimAndSlope(b)
}
