package symbolic

import (
	"cmp"
	"fmt"
	"math/big"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/text/natural"
	"github.com/optd-go/optd/internal/tree"
)

// A writer turns terms into formulas.
type writer struct {
	*algebra
	taken   map[string]bool  // names that have a meaning everywhere
	spelt   map[*term]string // the indices in scope
	general []*term          // the free indices

	uses        map[*term]int
	crowded     bool // the formulas would be long without definitions
	defined     map[*term]string
	definitions []Equation
	serial      int
}

func newWriter(a *algebra, names map[string]bool) *writer {
	return &writer{algebra: a, taken: names, spelt: map[*term]string{}, uses: map[*term]int{}, defined: map[*term]string{}}
}

// spell returns the first of the letters that is not in use, with a number if need be.
func (w *writer) spell(letters ...string) string {
	for suffix := 0; ; suffix++ {
		for _, name := range letters {
			if suffix > 0 {
				name = fmt.Sprint(name, suffix)
			}
			inScope := false
			for _, other := range w.spelt {
				inScope = inScope || other == name
			}
			if !w.taken[name] && !inScope {
				return name
			}
		}
	}
}

func (w *writer) freeIndex() *term {
	i := w.index(w.spell("k", "l", "p", "q", "r", "s"), 0)
	w.spelt[i], w.general = i.name, append(w.general, i)
	return i
}

// Thresholds for definitions, in nodes.
const (
	longFormula = 250  // past which shared parts get names
	shortPart   = 8    // up to which a part reads as well as a name
	shortBody   = 24   // the same for a part with free indices
	hugePart    = 1000 // the same for a part without variables
)

func (w *writer) equations(entries []entry) []Equation {
	for _, e := range entries {
		size := 0
		for _, c := range e.cases {
			w.count(c.value)
			size += c.value.size
		}
		w.crowded = w.crowded || size > longFormula
	}
	equations := make([]Equation, len(entries))
	for k, e := range entries {
		var cases []*expr.Node
		for _, c := range e.cases {
			value := w.write(c.value)
			if c.where != w.one {
				value = tree.Apply(expr.If, w.write(c.where), value, tree.Number(0))
			}
			cases = append(cases, value)
		}
		equations[k] = Equation{w.writeAll(e.by), join(expr.Add, cases, 0)}
	}
	return equations
}

func (w *writer) count(t *term) {
	if w.uses[t]++; w.uses[t] == 1 {
		for _, arg := range t.args {
			w.count(arg)
		}
	}
}

func (w *writer) deservesName(t *term) bool {
	switch {
	case w.uses[t] < 2 || !t.active && t.size <= hugePart || len(t.free) > 2 || t.op == expr.Index || t.op >= expr.Less && t.op != group:
		return false
	case len(t.free) == 0 && (t.isLoop() || t.op == group):
		return true
	}
	return w.crowded && (t.size > shortBody || t.size > shortPart && len(t.free) == 0)
}

func (w *writer) writeAll(terms []*term) []*expr.Node {
	nodes := make([]*expr.Node, len(terms))
	for k, t := range terms {
		nodes[k] = w.write(t)
	}
	return nodes
}

func (w *writer) write(t *term) *expr.Node {
	if w.spend(4); w.err != nil {
		return tree.Number(0)
	}
	if !w.deservesName(t) {
		return w.spellOut(t)
	}
	use := &expr.Node{Op: expr.Name, Name: w.defined[t]}
	if len(t.free) > 0 {
		use.Op, use.Args = expr.Index, w.writeAll(t.free)
	}
	if use.Name == "" {
		value := w.spellOut(t)
		for use.Name == "" || w.taken[use.Name] {
			w.serial++
			use.Name = fmt.Sprint("t", w.serial)
		}
		w.defined[t], w.definitions = use.Name, append(w.definitions, Equation{[]*expr.Node{use}, value})
	}
	return use
}

func (w *writer) spellOut(t *term) *expr.Node {
	switch t.op {
	case index:
		return tree.Name(w.spelt[t])
	case group:
		return w.write(t.args[0])
	case expr.Number, expr.Add:
		return w.writeSum(t)
	case expr.Mul:
		return w.writeProduct(unit[0], t.args, t.numbers)
	case isZero, atLeast:
		return w.writeRelation(t)
	case expr.Sum, expr.Prod:
		i, bounds := t.args[3], w.writeAll(t.args[:2])
		outer, shadows := w.spelt[i]
		name := w.spell(i.name, "j", "m")
		w.spelt[i] = name
		body := w.write(t.args[2])
		if delete(w.spelt, i); shadows {
			w.spelt[i] = outer
		}
		return &expr.Node{Op: t.op, Name: name, Args: append(bounds, body)}
	}
	return &expr.Node{Op: t.op, Name: t.name, Args: w.writeAll(t.args)}
}

func join(op expr.Op, args []*expr.Node, empty float64) *expr.Node {
	switch len(args) {
	case 0:
		return tree.Number(empty)
	case 1:
		return args[0]
	}
	return tree.Apply(op, args...)
}

// degree orders addends: high powers first, and the constant last.
func (w *writer) degree(t *term) float64 {
	degree := 0.0
	_, powers := w.factors(t)
	for _, p := range powers {
		degree += max(float(p), 0.25)
	}
	return degree
}

func (w *writer) writeSum(t *term) *expr.Node {
	addends, coefficients := w.addends(t)
	if len(addends) > 1 && !is(content(t), 1) && content(t).Cmp(new(big.Rat).Abs(coefficients[0])) == 0 && !slices.Contains(addends, w.one) {
		c, bracket := w.primitive(t)
		return w.writeProduct(c, []*term{bracket}, unit)
	}
	order, degrees := make([]int, len(addends)), make([]float64, len(addends))
	for k, addend := range addends {
		order[k], degrees[k] = k, w.degree(addend)
	}
	slices.SortStableFunc(order, func(k, l int) int { return cmp.Compare(degrees[l], degrees[k]) })
	// Of two addends, a positive one goes first: 1 - x.
	if len(order) == 2 && coefficients[order[0]].Sign() < 0 && coefficients[order[1]].Sign() > 0 {
		slices.Reverse(order)
	}
	nodes := make([]*expr.Node, len(order))
	for at, k := range order {
		factors, powers := w.factors(addends[k])
		if w.deservesName(addends[k]) {
			factors, powers = addends[k:k+1], unit
		}
		nodes[at] = w.writeProduct(coefficients[k], factors, powers)
	}
	return join(expr.Add, nodes, 0)
}

// compareFactors puts names first, then functions, then brackets.
func compareFactors(p, q *term) int {
	rank := func(t *term) int {
		switch {
		case t.op == expr.Add:
			return 4
		case len(t.args) > 0 && t.op != expr.Index:
			return 3
		case t.active:
			return 2
		}
		return 1
	}
	if rank(p) == rank(q) && rank(p) <= 2 {
		return natural.Compare(p.name, q.name)
	}
	return cmp.Compare(rank(p), rank(q))
}

func (w *writer) writeProduct(coefficient *big.Rat, factors []*term, powers []*big.Rat) *expr.Node {
	order := make([]int, len(factors))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(k, l int) int { return compareFactors(factors[k], factors[l]) })
	var sides [2][]*expr.Node // above and below the line
	for side, v := range fraction(coefficient) {
		if v != 1 {
			sides[side] = append(sides[side], tree.Number(v))
		}
	}
	for _, k := range order {
		base, power := w.write(factors[k]), new(big.Rat).Abs(powers[k])
		if power.Cmp(big.NewRat(1, 2)) == 0 {
			base = tree.Call(function.Sqrt, base)
		} else if !is(power, 1) {
			base = tree.Apply(expr.Pow, base, w.writeProduct(power, nil, nil))
		}
		side := (1 - powers[k].Sign()) / 2
		sides[side] = append(sides[side], base)
	}
	n := join(expr.Mul, sides[0], 1)
	if len(sides[1]) > 0 {
		n = tree.Apply(expr.Div, n, join(expr.Mul, sides[1], 1))
	}
	if coefficient.Sign() < 0 {
		return tree.Apply(expr.Neg, n)
	}
	return n
}

// fraction returns the size of r as a numerator and a denominator, which is 1
// if r reads better as a decimal.
func fraction(r *big.Rat) [2]float64 {
	r = new(big.Rat).Abs(r)
	_, decimal := r.FloatPrec()
	small := r.Denom().BitLen() <= 4 && r.Denom().Int64()%5 != 0
	if decimal && !small || r.Denom().BitLen() > 30 || r.Num().BitLen() > 53 {
		return [2]float64{float(r), 1}
	}
	return [2]float64{float64(r.Num().Int64()), float64(r.Denom().Int64())}
}

// writeRelation puts the last of the free indices alone on the left.
func (w *writer) writeRelation(t *term) *expr.Node {
	op := expr.Equal
	if t.op == atLeast {
		op = expr.GreaterEqual
	}
	for _, i := range slices.Backward(w.general) {
		root, coefficient, ok := w.solve(t.args[0], i)
		if !ok {
			continue
		}
		if t.op == atLeast && coefficient.Sign() < 0 {
			op = expr.LessEqual
		}
		size := new(big.Rat).Abs(coefficient)
		return tree.Apply(op, w.write(w.scale(size, i)), w.write(w.scale(size, root)))
	}
	return tree.Apply(op, w.write(t.args[0]), tree.Number(0))
}
