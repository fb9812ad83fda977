package symbolic

import (
	"cmp"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// A seed is a variable, or the element of an array at free indices, together
// with a condition on indices. So x[i+1] has the derivative 1 by x[k] where k == i+1.
type seed struct {
	by, where *term
}

// A partial is a derivative that counts where its seed's condition holds.
type partial struct {
	seed
	value *term
}

// A forward is forward mode with sparse seeds.
type forward struct {
	*algebra
	general map[string]*term // for an array whose indices are not all numbers, its element at free indices
	known   map[*term][]partial
}

// partials gathers the contributions to each derivative.
type partials struct {
	seeds []seed
	parts map[seed][]*term
}

func (f *forward) note(p *partials, s seed, value *term) {
	if value == f.zero || s.where == f.zero {
		return
	}
	if p.parts == nil {
		p.parts = map[seed][]*term{}
	}
	if p.parts[s] == nil {
		p.seeds = append(p.seeds, s)
	}
	f.spend(stepsPerTerm / 2)
	p.parts[s] = append(p.parts[s], value)
}

func (f *forward) total(p *partials) []partial {
	var gradient []partial
	for _, s := range p.seeds {
		if f.err != nil {
			break
		}
		if value := f.collect(p.parts[s]); value != f.zero {
			gradient = append(gradient, partial{s, value})
		}
	}
	return gradient
}

func (f *forward) gradient(t *term) []partial {
	if gradient, ok := f.known[t]; ok || !t.active || f.err != nil {
		return gradient
	}
	var p partials
	switch t.op {
	case expr.Name, expr.Index:
		f.note(&p, f.seed(t), f.one)
	case expr.If:
		f.throughChoice(&p, t.args[0], t.args[1], t.args[2])
	case expr.Sum, expr.Prod:
		f.throughLoop(&p, t)
	default:
		for k, arg := range t.args {
			if inner := f.gradient(arg); len(inner) > 0 && f.err == nil {
				f.chain(&p, f.slope(t, k), inner)
			}
		}
	}
	f.known[t] = f.total(&p)
	return f.known[t]
}

func (f *forward) chain(p *partials, slope *term, inner []partial) {
	for _, d := range inner {
		if f.err == nil {
			f.note(p, d.seed, f.mul(slope, d.value))
		}
	}
}

func (f *forward) seed(t *term) seed {
	general := f.general[t.name]
	if general == nil {
		return seed{t, f.one}
	}
	s := seed{general, f.one}
	for k, i := range general.args {
		s.where = f.all(s.where, f.test(isZero, f.sub(i, t.args[k])))
	}
	return s
}

// slope returns the derivative of t by its argument k.
func (f *forward) slope(t *term, k int) *term {
	switch t.op {
	case group:
		return f.one
	case expr.Add:
		return f.number(t.numbers[k])
	case expr.Mul:
		powers := slices.Clone(t.numbers)
		powers[k] = plus(powers[k], integer(-1))
		return f.scale(t.numbers[k], f.powers(t.args, powers))
	}
	id, _ := tree.Function(&expr.Node{Op: t.op, Name: t.name})
	b := &binding{Index: "b", Meaning: t.args[len(t.args)-1]}
	return f.read(tree.Rule(id.Row().Partials[k]), &binding{Index: "a", Meaning: t.args[0], Outer: b}, 0)
}

func (f *forward) throughChoice(p *partials, test, taken, other *term) {
	if !test.active {
		for _, d := range f.gradient(taken) {
			f.note(p, seed{d.by, f.all(test, d.where)}, d.value)
		}
		for _, d := range f.gradient(other) {
			f.note(p, seed{d.by, f.all(f.not(test), d.where)}, d.value)
		}
		return
	}
	otherwise := map[seed]*term{}
	for _, d := range f.gradient(other) {
		otherwise[d.seed] = d.value
	}
	for _, d := range f.gradient(taken) {
		f.note(p, d.seed, f.choose(test, d.value, cmp.Or(otherwise[d.seed], f.zero)))
		delete(otherwise, d.seed)
	}
	for _, d := range f.gradient(other) {
		if otherwise[d.seed] != nil {
			f.note(p, d.seed, f.choose(test, f.zero, d.value))
		}
	}
}

// throughLoop sums the body's derivatives over the loop. Where a condition
// allows only one value of the index, that term is all that is left.
func (f *forward) throughLoop(p *partials, t *term) {
	first, last, body, i := t.args[0], t.args[1], t.args[2], t.args[3]
	others := f.one
	if t.op == expr.Prod {
		j := f.fresh(i)
		others = f.loop(expr.Prod, j, first, last, f.choose(f.test(expr.Equal, j, i), f.one, f.substitute(body, i, j)))
	}
	for _, d := range f.gradient(body) {
		value := f.mul(others, d.value)
		if root, ok := f.pinned(d.where, i); ok {
			where := f.all(f.within(root, first, last), f.substitute(d.where, i, root))
			f.note(p, seed{d.by, where}, f.substitute(value, i, root))
			continue
		}
		where, sum := f.sumWhere(d.where, i, first, last, value)
		f.note(p, seed{d.by, where}, sum)
	}
}

// sumWhere returns the sum of value over the i from first to last at which the
// condition holds, and the part of the condition that can stand outside it.
func (f *forward) sumWhere(condition, i, first, last, value *term) (where, sum *term) {
	var inside, outside []*term
	for _, c := range f.conjuncts(condition) {
		switch root, coefficient, linear := f.solve(c.args[0], i); {
		case c.indexed: // whose index may rely on the loop, or on the conditions before it
			inside = append(inside, c)
		case !c.uses(i):
			outside = append(outside, c)
		case c.op == atLeast && linear && is(coefficient, 1) && wholeNumbered(root):
			first = f.call("max", first, root)
		case c.op == atLeast && linear && is(coefficient, -1) && wholeNumbered(root):
			last = f.call("min", last, root)
		default:
			inside = append(inside, c)
		}
	}
	return f.all(outside...), f.loop(expr.Sum, i, first, last, f.choose(f.all(inside...), value, f.zero))
}
