package symbolic

import (
	"math"
	"math/big"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/function"
)

func (a *algebra) number(r *big.Rat) *term { return a.intern(expr.Number, "", nil, []*big.Rat{r}) }
func (a *algebra) whole(k int) *term       { return a.number(integer(k)) }

// A bag maps terms to their coefficients, or to their exponents.
type bag map[*term]*big.Rat

func (b bag) add(t *term, r *big.Rat) {
	if old := b[t]; old != nil {
		r = plus(old, r)
	}
	b[t] = r
}

// sorted returns the members whose number is not 0.
func (b bag) sorted() (args []*term, numbers []*big.Rat) {
	args, numbers = make([]*term, 0, len(b)), make([]*big.Rat, 0, len(b))
	for t, r := range b {
		if r.Sign() != 0 {
			args = append(args, t)
		}
	}
	slices.SortFunc(args, byID)
	for _, t := range args {
		numbers = append(numbers, b[t])
	}
	return args, numbers
}

var unit = []*big.Rat{big.NewRat(1, 1)}

// addends returns t as a sum.
func (a *algebra) addends(t *term) ([]*term, []*big.Rat) {
	switch t.op {
	case expr.Number:
		return []*term{a.one}, t.numbers
	case expr.Add:
		return t.args, t.numbers
	}
	return []*term{t}, unit
}

// factors returns t, which has no coefficient, as a product.
func (a *algebra) factors(t *term) ([]*term, []*big.Rat) {
	switch {
	case t == a.one:
		return nil, nil
	case t.op == expr.Mul:
		return t.args, t.numbers
	}
	return []*term{t}, unit
}

func (a *algebra) addTo(b bag, coefficient *big.Rat, t *term) {
	args, numbers := a.addends(t)
	for k, arg := range args {
		b.add(arg, times(coefficient, numbers[k]))
	}
}

func (a *algebra) sumOf(b bag) *term {
	switch args, numbers := b.sorted(); {
	case len(args) == 0:
		return a.zero
	case len(args) == 1 && args[0] == a.one:
		return a.number(numbers[0])
	case len(args) == 1 && is(numbers[0], 1):
		return args[0]
	default:
		return a.intern(expr.Add, "", args, numbers)
	}
}

func (a *algebra) add(terms ...*term) *term {
	if len(terms) == 1 {
		return terms[0]
	}
	b := bag{}
	for _, t := range terms {
		a.addTo(b, unit[0], t)
	}
	return a.sumOf(b)
}

func (a *algebra) scale(r *big.Rat, t *term) *term {
	if is(r, 1) {
		return t
	}
	b := bag{}
	a.addTo(b, r, t)
	return a.sumOf(b)
}

func (a *algebra) sub(p, q *term) *term { return a.add(p, a.scale(integer(-1), q)) }

// large is the number of addends or factors past which a term that enters a
// product stays in one piece. That keeps derivatives linear in a formula's length.
const large = 16

// A product is being multiplied up.
type product struct {
	coefficient *big.Rat
	powers      bag
}

// include multiplies b by t^p.
func (a *algebra) include(b *product, t *term, p *big.Rat) {
	switch {
	case len(t.args) > large && (t.op == expr.Add || t.op == expr.Mul):
		b.powers.add(a.node(group, "", t), p)
	case t.op == expr.Number:
		if power, ok := raised(t.numbers[0], p); ok {
			b.coefficient = times(b.coefficient, power)
		} else {
			b.powers.add(t, p)
		}
	case t.op == expr.Add && len(t.args) == 1 && p.IsInt():
		a.include(b, a.number(t.numbers[0]), p)
		a.include(b, t.args[0], p)
	case t.op == expr.Add && p.IsInt():
		content, bracket := a.primitive(t)
		a.include(b, a.number(content), p)
		b.powers.add(bracket, p)
	case t.op == expr.Mul && p.IsInt():
		for k, arg := range t.args {
			a.include(b, arg, times(p, t.numbers[k]))
		}
	default:
		b.powers.add(t, p)
	}
}

// content returns the greatest number that divides the coefficients of the sum t and leaves them whole, or 1.
func content(t *term) *big.Rat {
	first, divisor, equal, whole := new(big.Rat).Abs(t.numbers[0]), new(big.Int), true, true
	for _, c := range t.numbers {
		equal, whole = equal && new(big.Rat).Abs(c).Cmp(first) == 0, whole && c.IsInt()
		divisor.GCD(nil, nil, divisor, c.Num())
	}
	switch {
	case equal:
		return first
	case whole:
		return new(big.Rat).SetInt(divisor)
	}
	return unit[0]
}

// primitive splits a sum into a number and a bracket. Of a bracket and its
// negative, the one that was met first stands for both.
func (a *algebra) primitive(t *term) (*big.Rat, *term) {
	if t.bracket {
		return unit[0], t
	}
	c := content(t)
	t = a.scale(new(big.Rat).Inv(c), t)
	positive := slices.ContainsFunc(t.numbers, func(r *big.Rat) bool { return r.Sign() > 0 })
	if negative := a.scale(integer(-1), t); negative.bracket || !positive {
		c, t = minus(c), negative
	}
	t.bracket = true
	return c, t
}

// isCompound reports whether include may take t apart.
func isCompound(t *term) bool {
	return t.op == expr.Number || t.op == expr.Mul || t.op == expr.Add && (!t.bracket || len(t.args) > large)
}

func (a *algebra) productOf(b *product) *term {
	// Two roots may have made a whole power, which can now be taken apart.
	args, powers := b.powers.sorted()
	if slices.ContainsFunc(args, isCompound) {
		clear(b.powers)
		for k, arg := range args {
			a.include(b, arg, powers[k])
		}
		args, powers = b.powers.sorted()
	}
	switch {
	case len(args) == 0 || b.coefficient.Sign() == 0:
		return a.number(b.coefficient)
	case len(args) == 1 && is(powers[0], 1):
		return a.scale(b.coefficient, args[0])
	}
	return a.scale(b.coefficient, a.intern(expr.Mul, "", args, powers))
}

// powers returns the product of terms[k]^exponents[k].
func (a *algebra) powers(terms []*term, exponents []*big.Rat) *term {
	b := &product{unit[0], bag{}}
	for k, t := range terms {
		a.include(b, t, exponents[k])
	}
	return a.productOf(b)
}

func (a *algebra) mul(terms ...*term) *term {
	switch {
	case len(terms) > large:
		return a.halved(terms)
	case len(terms) == 2 && terms[0] == a.one:
		return terms[1]
	case len(terms) == 2 && terms[1] == a.one:
		return terms[0]
	}
	return a.powers(terms, slices.Repeat(unit, len(terms)))
}

// halved returns a long product as a tree of groups.
func (a *algebra) halved(terms []*term) *term {
	if len(terms) <= 3 {
		return a.mul(terms...)
	}
	half := len(terms) / 2
	return a.mul(a.node(group, "", a.halved(terms[:half])), a.node(group, "", a.halved(terms[half:])))
}

func (a *algebra) pow(base, exponent *term) *term {
	switch {
	case exponent.op == expr.Number:
		if p := exponent.numbers[0]; base.op == expr.Call && base.name == "abs" && p.IsInt() && p.Num().Bit(0) == 0 {
			base = base.args[0]
		}
		return a.powers([]*term{base}, exponent.numbers)
	case base == a.euler:
		return a.call("exp", exponent)
	}
	return a.node(expr.Pow, "", base, exponent)
}

// call returns a function of the arguments. Of numbers it stays a function,
// as log(2) does, unless its value is plainly a whole number.
func (a *algebra) call(name string, args ...*term) *term {
	if name == "sqrt" {
		return a.powers(args, []*big.Rat{big.NewRat(1, 2)})
	}
	if op, ok := function.Named(name); ok && !slices.ContainsFunc(args, func(t *term) bool { return t.op != expr.Number }) {
		first := float(args[0].numbers[0])
		v := op.Apply(first, float(args[len(args)-1].numbers[0]))
		if v == math.Floor(v) && math.Abs(v) < 1e9 && (op.Is(function.Nonsmooth) || first == 0 || first == 1) {
			return a.whole(int(v))
		}
	}
	return a.node(expr.Call, name, args...)
}

// choose returns if(test, taken, other).
func (a *algebra) choose(test, taken, other *term) *term {
	switch {
	case test == a.zero:
		return other
	case test == a.one || taken == other:
		return taken
	}
	return a.node(expr.If, "", test, taken, other)
}

// loop returns the sum or the product of body for i from first to last.
func (a *algebra) loop(op expr.Op, i, first, last, body *term) *term {
	if op == expr.Prod {
		return a.node(op, "", first, last, body, i)
	}
	if !body.uses(i) {
		count := a.add(a.sub(last, first), a.one)
		if first != a.zero && first != a.one || len(last.free) > 0 || count.op == expr.Number {
			count = a.call("max", count, a.zero)
		}
		return a.mul(count, body)
	}
	addends, coefficients := a.addends(body)
	if len(addends) > 1 {
		c, bracket := a.primitive(body)
		return a.scale(c, a.node(op, "", first, last, bracket, i))
	}
	outside, inside := &product{coefficients[0], bag{}}, &product{unit[0], bag{}}
	factors, powers := a.factors(addends[0])
	for k, f := range factors {
		// What has no indices at all is defined even where the range is empty.
		if len(f.free) == 0 {
			outside.powers[f] = powers[k]
		} else {
			inside.powers[f] = powers[k]
		}
	}
	return a.mul(a.productOf(outside), a.node(op, "", first, last, a.productOf(inside), i))
}

// rebuild returns t with other arguments.
func (a *algebra) rebuild(t *term, args []*term) *term {
	switch t.op {
	case expr.Add:
		b := bag{}
		for k, arg := range args {
			a.addTo(b, t.numbers[k], arg)
		}
		return a.sumOf(b)
	case expr.Mul:
		return a.powers(args, t.numbers)
	case expr.Pow:
		return a.pow(args[0], args[1])
	case expr.Call:
		return a.call(t.name, args...)
	case expr.If:
		return a.choose(args[0], args[1], args[2])
	case expr.Sum, expr.Prod:
		return a.loop(t.op, args[3], args[0], args[1], args[2])
	case expr.Index, group:
		return a.node(t.op, t.name, args...)
	}
	return a.test(t.op, args...)
}

// substitute returns t with value in place of the index i.
func (a *algebra) substitute(t, i, value *term) *term {
	known := map[*term]*term{i: value}
	var visit func(*term) *term
	visit = func(t *term) *term {
		if !t.uses(i) {
			return t
		}
		if known[t] != nil {
			return known[t]
		}
		args := slices.Clone(t.args)
		if t.isLoop() && (args[3] == i || value.uses(args[3])) {
			renamed := a.fresh(args[3])
			args[2], args[3] = a.substitute(args[2], args[3], renamed), renamed
		}
		for k, arg := range args {
			args[k] = visit(arg)
		}
		known[t] = a.rebuild(t, args)
		return known[t]
	}
	return visit(t)
}
