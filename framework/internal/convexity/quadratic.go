package convexity

import (
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/function"
)

// A coefficient belongs to x[index-1], or for the index 0 to the constant 1.
type coefficient struct {
	index int32
	value float64
}

// linear appends the coefficients of weight·t, unless some are not known. An index may
// come more than once. The constant is left out if least is 1.
func (r *reader) linear(to []coefficient, t *term, weight interval, least uint8) (_ []coefficient, ok bool) {
	ok = r.summands(t, weight, least, func(t *term, weight interval) bool {
		index := t.position + 1
		if t.constant() {
			index, weight = 0, weight.times(t.values)
		}
		to = append(to, coefficient{index, weight.lo})
		return (t.constant() || t.kind == variable) && weight.lo == weight.hi && ieee.Finite(weight.lo) && r.algebra.spend(1)
	})
	return to, ok
}

// An expansion multiplies products of affine terms out, into a quadratic form in
// the variables and the constant 1.
type expansion struct {
	*reader
	least       uint8 // 1 to leave the constant out
	left, right []coefficient
	entries     []entry
}

// add adds weight·t, or reports false and adds nothing.
func (e *expansion) add(t *term, weight interval) bool {
	a, b := t, one
	switch {
	case t.degree < 2:
	case t.degree > 2:
		return false
	case t.is(function.Pow):
		a, b = t.args[0], t.args[0]
	case t.is(function.Mul):
		for _, arg := range t.args {
			if arg.constant() {
				weight = weight.times(arg.values)
			} else {
				a, b = b, arg
			}
		}
	}
	var okLeft, okRight bool
	if e.left, okLeft = e.linear(e.left[:0], a, weight, e.least); okLeft {
		e.right, okRight = e.linear(e.right[:0], b, point(1), e.least)
	}
	if !okRight || !e.algebra.spend(len(e.left)*len(e.right)) {
		return false
	}
	for _, p := range e.left {
		for _, q := range e.right {
			e.entries = append(e.entries, newEntry(p.index, q.index, p.value*q.value))
		}
	}
	return true
}

// factorise finds the curvature of a sum that the rules leave open. Its summands of
// degree 2 are judged together, by their Hessian, and the others one by one.
func (r *reader) factorise(t *term) {
	if t.curved() || t.factorised {
		return
	}
	t.factorised = true
	e, rest := expansion{reader: r, least: 1}, everything
	if r.summands(t, point(1), 2, func(t *term, weight interval) bool {
		if !e.add(t, weight) {
			rest = rest.plus(t.scaled(weight))
		}
		return rest.curved()
	}) {
		form := r.definiteness(e.entries, rest)
		t.convex, t.concave = form.convex, form.concave
		t.complete()
	}
}

// factoriseSquares is factorise for the base of a power. It also finds whether a
// quadratic is a sum of squares, as it is if its form in (1, x) is semidefinite.
func (r *reader) factoriseSquares(t *term) {
	if t.degree == 2 && t.order < 2 && !t.concave {
		e := expansion{reader: r}
		if r.summands(t, point(1), 0, e.add) && r.definiteness(e.entries, shape{convex: true}).convex {
			t.order = 2
			t.complete()
		}
	}
	r.factorise(t)
}
