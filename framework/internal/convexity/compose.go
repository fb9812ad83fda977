package convexity

import (
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/function"
)

// apply returns the term f(args), which keeps args. Any of them may be nil.
func (r *reader) apply(f function.ID, args []*term) *term {
	numbers, made := true, inherited{polynomial: true}
	for _, a := range args {
		if a == nil {
			return nil
		}
		numbers = numbers && a.kind == number && ieee.Finite(a.values.lo)
		made = made.with(a.inherited)
	}
	switch {
	case made.degree > 0 && (slices.ContainsFunc(args, (*term).infinite) || f == function.Div && args[1].values == point(0)):
		return nil
	case len(args) == 0: // an empty sum or product
		return r.number(ieee.Truth(f == function.Mul))
	case numbers:
		return r.number(compute(f, args))
	case f == function.Sqrt:
		f, args = function.Pow, r.list(args[0], half)
	}
	t := r.new(term{kind: call, f: f, args: args, inherited: made})
	switch f {
	case function.Add:
		t.shape = everything
		for _, a := range args {
			t.shape, t.values = t.plus(a.shape), t.values.plus(a.values)
		}
	case function.Mul, function.Div:
		if !r.product(t) {
			return nil
		}
	case function.Pow:
		return r.power(t)
	default:
		return r.compose(t)
	}
	t.values = t.values.valid()
	return t.complete()
}

func compute(f function.ID, numbers []*term) float64 {
	v := numbers[0].values.lo
	if f.Arity() == 1 {
		return f.Apply(v, 0)
	}
	for _, a := range numbers[1:] {
		v = f.Apply(v, a.values.lo)
	}
	return v
}

// compose applies the composition rule to a function of the table: h(u) is convex if
// h is convex, and each argument is affine, or convex where h rises in it, or concave
// where h falls.
func (r *reader) compose(t *term) *term {
	row := t.f.Row()
	domain := line
	if row.Domain != (function.Interval{}) {
		domain = interval{row.Domain.Lower, row.Domain.Upper}
	}
	up, down, convex, concave := true, true, true, true
	for k, a := range t.args {
		r.factorise(a)
		values := a.values.meet(domain)
		if values.lo > values.hi {
			return nil
		}
		if values != a.values {
			t.domain = max(t.domain, restricted)
		}
		forConvex, forConcave := suits(a, &row.Shape, domain)
		up, down = up && forConvex, down && forConcave
		convex, concave = convex && values.within(row.Shape.Convex), concave && values.within(row.Shape.Concave)
		if k > 0 {
			values = image(t.f, t.values, values)
		}
		t.values = values
	}
	if t.f.Arity() == 1 {
		t.values = image(t.f, t.values, t.values)
	}
	if t.constant() {
		return t.complete()
	}
	t.degree, t.polynomial = nonlinear, t.polynomial && t.f.Is(function.Polyhedral)
	t.shape = shape{convex: up && convex, concave: down && concave, logConcave: down && t.f.Is(function.LogConcave)}
	if up && t.f.Is(function.LogConvex) {
		t.order = everything.order
	}
	if t.f.Is(function.Logarithm) {
		r.logarithm(t) // it may have no shape, and yet be part of an entropy
	} else if t.shape == (shape{}) || t.flips { // exp(-∞) is finite, and off the curve
		return nil
	}
	return t.complete()
}

// suits reports whether a function of the argument a would keep its convexity, and its concavity.
func suits(a *term, h *function.Shape, domain interval) (convex, concave bool) {
	// An end of the domain that a can cross is a constraint on it.
	if a.values.lo < domain.lo && !a.concave || a.values.hi > domain.hi && !a.convex {
		return false, false
	}
	values := a.values.meet(domain)
	rises, falls := values.within(h.Rises), values.within(h.Falls)
	return a.affine() || rises && a.convex || falls && a.concave, a.affine() || rises && a.concave || falls && a.convex
}

// logarithm makes the argument of t the a of c·log(a), and adds what follows from that.
func (r *reader) logarithm(t *term) {
	if shift := -t.f.Row().Domain.Lower; shift != 0 {
		t.args = r.list(r.apply(function.Add, r.list(r.number(shift), t.args[0])))
	}
	a := t.args[0]
	if t.convex, t.concave = a.logConvex(), t.concave || a.logConcave; a.domain != everywhere {
		t.domain = maskable
	}
}
