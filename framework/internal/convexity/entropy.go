package convexity

import (
	"math"

	"github.com/optd-go/optd/internal/function"
)

// entropy returns the shape of m without its weight, if that is u·(c + a·log u - Σ b·log v)
// for an affine u and concave v. With b ≥ 0 and a ≥ Σb it is convex: it is a sum of
// multiples of u·log u and of the relative entropies u·log(u/v), which fall with v.
func (r *reader) entropy(m monomial) shape {
	if len(m.factors) != 2 || m.factors[0].exponent != 1 || m.factors[1].exponent != 1 {
		return shape{}
	}
	e, logs := logarithms{reader: r, u: m.factors[0].base}, m.factors[1].base
	if !e.u.affine() {
		e.u, logs = logs, e.u
	}
	if !e.u.affine() || logs.degree != nonlinear || !r.summands(logs, point(1), 1, e.add) {
		return shape{}
	}
	return shape{convex: e.own > 0 && e.above == 0 && e.own >= e.below, concave: e.own < 0 && e.below == 0 && -e.own >= e.above}
}

// logarithms adds up the coefficients of a sum of logarithms.
type logarithms struct {
	*reader
	u            *term
	own          float64 // that of log u
	above, below float64 // the sizes of the others that are positive, and negative
}

func (e *logarithms) add(t *term, weight interval) bool {
	if t.kind != call || !t.f.Is(function.Logarithm) || weight.lo != weight.hi {
		return false
	}
	m := e.monomial(t.args[0], 1)
	// The logarithm keeps one factor from being negative, but two may be so together.
	unsigned := 0
	for _, f := range m.factors {
		if f.base.values.lo < 0 {
			unsigned++
		}
		if !f.base.concave || f.base.values.lo < 0 && (unsigned > 1 || f.exponent != 1) {
			return false
		}
		switch c := weight.lo * t.f.Apply(math.E+t.f.Row().Domain.Lower, 0) * f.exponent; {
		case e.equal(f.base, e.u):
			e.own += c
		case c > 0:
			e.above += c
		default:
			e.below -= c
		}
	}
	return m.weight.lo >= 0
}
