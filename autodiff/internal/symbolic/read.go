package symbolic

import (
	"math/big"
	"strconv"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// A binding gives a name a term: a loop's index, or an argument in a rule.
type binding = tree.Scope[*term]

// A reading is a shared node, with the innermost index that it mentions.
type reading struct {
	node  *expr.Node
	names *binding
}

// read returns the term of n, which stands inside depth loops.
func (a *algebra) read(n *expr.Node, names *binding, depth int) *term {
	if !a.survey.Shared(n) {
		return a.translate(n, names, depth)
	}
	at := reading{n, names.Find(a.survey.Open(n)...)}
	if a.shared[at] == nil {
		a.shared[at] = a.translate(n, at.names, depth)
	}
	return a.shared[at]
}

func (a *algebra) translate(n *expr.Node, names *binding, depth int) *term {
	if a.err != nil {
		return a.one
	}
	args := make([]*term, len(n.Args), len(n.Args)+1)
	for k, arg := range n.Args {
		if k == 2 && tree.IsLoop(n) {
			i := a.index(n.Name, depth+1)
			return a.loop(n.Op, i, args[0], args[1], a.read(arg, &binding{Index: n.Name, Meaning: i, Outer: names}, depth+1))
		}
		args[k] = a.read(arg, names, depth)
	}
	if a.spend(stepsPerTerm / 4); a.err != nil {
		return a.one
	}
	switch n.Op {
	case expr.Number:
		// As typed, so that 3 times 0.1 is 0.3.
		if r, ok := new(big.Rat).SetString(strconv.FormatFloat(n.Value, 'g', -1, 64)); ok {
			return a.number(r)
		}
		a.err = expr.Errorf(n.Span, "%v is not a finite number", n.Value)
		return a.one
	case expr.Name, expr.Index:
		if b := names.Find(n.Name); b != nil {
			return b.Meaning
		}
		return a.node(n.Op, n.Name, args...)
	case expr.Neg:
		return a.scale(integer(-1), args[0])
	case expr.Add:
		return a.add(args...)
	case expr.Mul:
		return a.mul(args...)
	case expr.Div:
		return a.powers(args, []*big.Rat{unit[0], integer(-1)})
	case expr.Call:
		return a.fold(n.Name, args)
	}
	return a.rebuild(&term{op: n.Op}, args)
}

// fold returns a call, with one of many arguments made of pairs.
func (a *algebra) fold(name string, args []*term) *term {
	switch half := (len(args) + 1) / 2; {
	case name == "pow":
		return a.pow(args[0], args[1])
	case len(args) == 3:
		return a.call(name, a.fold(name, args[:2]), args[2])
	case len(args) > 3:
		return a.call(name, a.fold(name, args[:half]), a.fold(name, args[half:]))
	}
	return a.call(name, args...)
}
