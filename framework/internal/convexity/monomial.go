package convexity

import (
	"math"
	"slices"

	"github.com/optd-go/optd/internal/function"
)

// A monomial is weight·∏ baseᵉ. Products, quotients and powers are all read as one.
type monomial struct {
	weight  interval
	factors []factor
}

type factor struct {
	base     *term
	exponent float64
}

// fewFactors bounds the nested products that are opened and the bases that are
// compared, so that each product costs a constant times its length.
const fewFactors = 8

// product gives a product or a quotient its degree, its range and its shape. It
// reports false if no rule has a use for it.
func (r *reader) product(t *term) bool {
	if t.domain == maskable && slices.ContainsFunc(t.args, func(a *term) bool { return a.domain != maskable && a.values.lo <= 0 && a.values.hi >= 0 }) {
		return false
	}
	if a := t.args; t.f == function.Mul {
		t.degree, t.values = a[0].degree, a[0].values
		for _, a := range a[1:] {
			t.degree, t.values = min(t.degree+a.degree, nonlinear), t.values.times(a.values)
		}
	} else if t.values = a[0].values.over(a[1].values); !a[1].constant() {
		t.degree, t.polynomial = nonlinear, false
	}
	if operand, weight := t.scaling(); operand != nil {
		t.shape = operand.scaled(weight)
	} else if !t.constant() {
		m := r.monomial(t, 1)
		r.setShape(t, m)
		// One of concave factors may be in a quadratic, an entropy or a cone.
		return t.shape != shape{} || !slices.ContainsFunc(m.factors, func(f factor) bool { return !f.base.concave })
	}
	return true
}

// power completes a power, and returns it or another term with its value.
func (r *reader) power(t *term) *term {
	base, exponent := t.args[0], t.args[1]
	p := exponent.values.lo
	switch isNumber := exponent.kind == number && !exponent.infinite(); {
	case !isNumber && base.positive():
		log := r.apply(function.Log, r.list(base))
		return r.apply(function.Exp, r.list(r.apply(function.Mul, r.list(exponent, log))))
	case !isNumber && t.constant():
		return r.new(term{values: line}).complete()
	case !isNumber:
		return nil
	case p == 0:
		return one
	case p == 1:
		return base
	}
	if t.values = base.values.power(p).valid(); t.constant() {
		return t.complete()
	}
	if !whole(p) && base.values.lo < 0 {
		// Unlike √-∞, (-∞)ᵖ has a value, which would add a pole of the base to the domain.
		if math.IsInf(base.values.lo, -1) && !base.polynomial && exponent != half {
			return nil
		}
		t.domain = max(t.domain, restricted)
	}
	if t.degree, t.polynomial = nonlinear, t.polynomial && p > 1; p == 2 && base.degree == 1 {
		t.degree = 2
	}
	if r.setShape(t, r.monomial(base, p)); t.shape == (shape{}) {
		return nil
	}
	return t.complete()
}

// monomial returns tᵉ, with the products in t opened.
func (r *reader) monomial(t *term, e float64) monomial {
	m := monomial{weight: point(1)}
	r.multiply(&m, t, e)
	for range fewFactors {
		k := slices.IndexFunc(m.factors, factor.opens)
		if k < 0 {
			break
		}
		t, e := m.factors[k].base, m.factors[k].exponent
		m.factors = slices.Delete(m.factors, k, k+1)
		switch t.f {
		case function.Pow:
			r.multiply(&m, t.args[0], e*t.args[1].values.lo)
		case function.Div:
			r.multiply(&m, t.args[0], e)
			r.multiply(&m, t.args[1], -e)
		default:
			for _, a := range t.args {
				r.multiply(&m, a, e)
			}
		}
	}
	return m
}

// multiply multiplies m by tᵉ.
func (r *reader) multiply(m *monomial, t *term, e float64) {
	if t.constant() {
		m.weight = m.weight.times(t.values.power(e))
		return
	}
	for k := range min(len(m.factors), fewFactors) {
		// x/x is not 1 where x can be 0.
		if f := &m.factors[k]; (t.positive() || e*f.exponent > 0) && r.equal(f.base, t) {
			f.exponent += e
			return
		}
	}
	m.factors = append(m.factors, factor{t, e})
}

// opens reports whether f is the product of powers of its base's arguments, with the
// same domain and the same slopes. At 0, 1/(1/x) and √(x²) differ from x in those.
func (f factor) opens() bool {
	switch t, e := f.base, f.exponent; {
	case t.is(function.Pow):
		p := t.args[1].values.lo
		return t.args[0].positive() || whole(e) && whole(p) && (e > 0 || p > 0)
	case t.is(function.Mul) && whole(e), t.is(function.Div) && whole(e) && (e > 0 || t.args[1].constant()):
		return true
	case t.is(function.Mul), t.is(function.Div):
		return !slices.ContainsFunc(t.args, func(a *term) bool { return !a.positive() })
	}
	return false
}

// flips reports whether f may be infinite with another sign than it has nearby, as 1/x
// is at the end of x ≤ 0. A variable's 0 is +0, and so is that of a sum with it or a number.
func (f factor) flips() bool {
	b := f.base
	if f.exponent >= 0 || even(f.exponent) || b.positive() || b.values.hi < 0 {
		return false
	}
	plain := func(t *term) bool {
		return t.kind == variable || t.kind == element && !t.constant() || t.constant() && t.positive()
	}
	plusZero := plain(b) || b.is(function.Add) && slices.ContainsFunc(b.args, plain)
	return b.values.lo < 0 || !plusZero
}

// magnitude returns the shape of |base| where the factor is defined, and the factor's sign.
func (f factor) magnitude() (s shape, sign float64) {
	b := f.base
	switch {
	case b.values.lo >= 0:
		return b.shape, 1
	case !whole(f.exponent) && b.concave && b.values.hi >= 0: // its domain is base ≥ 0
		return shape{convex: b.convex, concave: true}.withSign(nonnegative), 1
	case whole(f.exponent) && b.values.hi <= 0:
		return b.scaled(point(-1)).withSign(nonnegative), math.Pow(-1, f.exponent)
	case even(f.exponent) && f.exponent > 0 && b.affine():
		return shape{convex: true, order: 1}, 1
	}
	return shape{}, 1
}

// setShape gives t the shape of the monomial that it equals.
func (r *reader) setShape(t *term, m monomial) {
	for _, f := range m.factors {
		r.factoriseSquares(f.base)
		t.flips = t.flips || f.flips()
	}
	s, sign := m.magnitude()
	if !s.curved() {
		if entropy := r.entropy(m); entropy.curved() {
			t.shape = entropy.scaled(m.weight)
			return
		}
	}
	if s != (shape{}) {
		weight := m.weight.times(point(sign)).valid()
		t.shape, t.values = s.scaled(weight), t.values.meet(weight.times(nonnegative))
	}
}

// magnitude returns the shape of ∏ |base|ᵉ, and the sign of the product. For u, v ≥ 0
// and a, b ≥ 0, ∏ uᵃ is concave if Σa ≤ 1, and uᵃ/∏ vᵇ is convex if a - Σb ≥ 1.
func (m monomial) magnitude() (s shape, sign float64) {
	logConvex, logConcave, concave, concaveBelow := true, true, true, true
	order, total, numerators, sign := 0.0, 0.0, 0, 1.0
	for _, f := range m.factors {
		b, factorSign := f.magnitude()
		sign, total = sign*factorSign, total+f.exponent
		// At 0, √x·√y has partial derivatives of 0 and yet rises, which would pass for a maximum.
		concave = concave && f.exponent > 0 && b.concave && (len(m.factors) == 1 || f.base.positive())
		if f.exponent > 0 {
			logConvex, logConcave = logConvex && b.logConvex(), logConcave && b.logConcave
			order, numerators = order+b.order*f.exponent, numerators+1
			continue
		}
		logConvex, logConcave = logConvex && b.logConcave, logConcave && b.logConvex()
		order, concaveBelow = order+f.exponent, concaveBelow && b.concave
	}
	s = shape{concave: concave && total <= 1, logConcave: logConcave}
	switch {
	case logConvex:
		s.convex, s.order = true, everything.order
	case numerators == 1 && concaveBelow && order >= 1:
		s.convex, s.order = true, order
	}
	return s, sign
}
