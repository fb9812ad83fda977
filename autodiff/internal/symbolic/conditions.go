package symbolic

import (
	"math/big"
	"slices"

	"github.com/optd-go/optd/expr"
)

// A condition that is decided is one or zero.

func (a *algebra) truth(holds bool) *term {
	if holds {
		return a.one
	}
	return a.zero
}

// test returns a condition.
func (a *algebra) test(op expr.Op, args ...*term) *term {
	p, q := args[0], args[len(args)-1]
	switch op {
	case expr.And, expr.Or:
		decisive, neutral := a.truth(op == expr.Or), a.truth(op == expr.And)
		switch {
		case p == decisive || q == neutral:
			return p
		case q == decisive || p == neutral:
			return q
		}
	case isZero, atLeast:
		if p.op == expr.Number {
			return a.truth(p.numbers[0].Sign() == 0 || op == atLeast && p.numbers[0].Sign() > 0)
		}
		_, coefficients := a.addends(p)
		if op == isZero && coefficients[len(coefficients)-1].Sign() < 0 {
			return a.node(op, "", a.scale(integer(-1), p))
		}
	default:
		if p.active || q.active {
			break
		}
		if difference := a.sub(p, q); difference.op == expr.Number {
			s := difference.numbers[0].Sign()
			return a.truth([...]bool{s < 0, s <= 0, s > 0, s >= 0, s == 0, s != 0}[op-expr.Less])
		}
	}
	return a.node(op, "", args...)
}

var opposites = [...]expr.Op{
	expr.Less: expr.GreaterEqual, expr.LessEqual: expr.Greater, expr.Greater: expr.LessEqual, expr.GreaterEqual: expr.Less,
	expr.Equal: expr.NotEqual, expr.NotEqual: expr.Equal, expr.And: expr.Or, expr.Or: expr.And,
}

// not returns the opposite of a condition without variables.
func (a *algebra) not(t *term) *term {
	if a.spend(1); a.err != nil {
		return t
	}
	switch t.op {
	case expr.And, expr.Or:
		return a.test(opposites[t.op], a.not(t.args[0]), a.not(t.args[1]))
	case isZero:
		return a.test(expr.NotEqual, t.args[0], a.zero)
	case atLeast:
		return a.test(expr.Less, t.args[0], a.zero)
	}
	return a.test(opposites[t.op], t.args...)
}

// conjuncts returns the conditions that t joins with &&.
func (a *algebra) conjuncts(t *term) []*term {
	switch a.spend(1); {
	case t == a.one || a.err != nil:
		return nil
	case t.op == expr.And:
		return append(a.conjuncts(t.args[0]), a.conjuncts(t.args[1])...)
	}
	return []*term{t}
}

// all joins conditions with &&, leaving out those that others imply. It keeps
// their order, in which an earlier one may guard an index in a later one.
func (a *algebra) all(conditions ...*term) *term {
	var kept []*term
	for _, condition := range conditions {
		for _, next := range a.conjuncts(condition) {
			kept = a.restrict(kept, next)
		}
	}
	joined := a.one
	for _, c := range kept {
		joined = a.test(expr.And, joined, c)
	}
	return joined
}

func (a *algebra) restrict(kept []*term, next *term) []*term {
	for k, old := range kept {
		if old == next {
			return kept
		}
		if old.op != atLeast || next.op != atLeast {
			continue
		}
		if gap := a.sub(next.args[0], old.args[0]); gap.op == expr.Number {
			if gap.numbers[0].Sign() < 0 {
				kept[k] = next
			}
			return kept
		}
		if room := a.add(next.args[0], old.args[0]); room.op == expr.Number && room.numbers[0].Sign() < 0 {
			return []*term{a.zero}
		}
	}
	return append(kept, next)
}

// solve returns the i at which t is 0, and i's coefficient, if t is linear in i.
func (a *algebra) solve(t, i *term) (root *term, coefficient *big.Rat, ok bool) {
	addends, coefficients := a.addends(t)
	k := slices.Index(addends, i)
	if k < 0 {
		return nil, nil, false
	}
	root = a.sub(i, a.scale(new(big.Rat).Inv(coefficients[k]), t))
	return root, coefficients[k], !root.uses(i)
}

// pinned returns the one value of i that the condition allows, if it has a linear equation in i.
func (a *algebra) pinned(condition, i *term) (*term, bool) {
	for _, c := range a.conjuncts(condition) {
		if c.op == isZero {
			if root, _, ok := a.solve(c.args[0], i); ok {
				return root, true
			}
		}
	}
	return nil, false
}

// within returns the condition that t is a whole number from first to last.
func (a *algebra) within(t, first, last *term) *term {
	denominator := unit[0]
	_, coefficients := a.addends(t)
	for _, c := range coefficients {
		denominator = times(denominator, new(big.Rat).SetInt(times(denominator, c).Denom()))
	}
	whole := a.one
	if !wholeNumbered(t) {
		whole = a.test(expr.Equal, a.call("mod", a.scale(denominator, t), a.number(denominator)), a.zero)
	}
	return a.all(whole, a.test(atLeast, a.scale(denominator, a.sub(t, first))), a.test(atLeast, a.scale(denominator, a.sub(last, t))))
}

// wholeNumbered reports whether t is a whole combination of indices and names.
func wholeNumbered(t *term) bool {
	return !t.quotient && !slices.ContainsFunc(t.numbers, func(r *big.Rat) bool { return !r.IsInt() })
}
