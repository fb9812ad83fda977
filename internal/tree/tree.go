// Package tree builds, checks and walks formula trees. Its walks mind which names
// a loop binds, and take time in proportion to the distinct nodes, however often
// a node is shared.
package tree

import (
	"math"
	"slices"
	"sync"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/function"
)

// Number returns v as a formula.
func Number(v float64) *expr.Node { return &expr.Node{Op: expr.Number, Value: v} }

// Name returns a name as a formula.
func Name(name string) *expr.Node { return &expr.Node{Op: expr.Name, Name: name} }

// Apply returns op of args.
func Apply(op expr.Op, args ...*expr.Node) *expr.Node { return &expr.Node{Op: op, Args: args} }

// Call returns a named function of args.
func Call(f function.ID, args ...*expr.Node) *expr.Node {
	return &expr.Node{Op: expr.Call, Name: f.Row().Name, Args: args}
}

// Difference returns a - b. It allocates once, since a model has one for each row.
func Difference(a, b *expr.Node) *expr.Node {
	d := new(struct {
		sum, negative expr.Node
		args          [3]*expr.Node
	})
	d.args = [...]*expr.Node{a, &d.negative, b}
	d.sum, d.negative = expr.Node{Op: expr.Add, Args: d.args[:2:2]}, expr.Node{Op: expr.Neg, Args: d.args[2:]}
	return &d.sum
}

// SumOver returns the sum of body over the ranges, outermost first.
func SumOver(ranges []expr.Range, body *expr.Node) *expr.Node {
	for _, r := range slices.Backward(ranges) {
		body = &expr.Node{Op: expr.Sum, Name: r.Index, Args: []*expr.Node{r.First, r.Last, body}}
	}
	return body
}

// WithArgs returns n with a copy of args as its arguments, or n itself if it has them.
func WithArgs(n *expr.Node, args []*expr.Node) *expr.Node {
	if slices.Equal(args, n.Args) {
		return n
	}
	return &expr.Node{Op: n.Op, Value: n.Value, Name: n.Name, Args: slices.Clone(args), Span: n.Span}
}

// IsLoop reports whether n is a sum or a product, whose last argument sees its index.
func IsLoop(n *expr.Node) bool { return n.Op == expr.Sum || n.Op == expr.Prod }

// IsUse reports whether n is a name, with or without subscripts.
func IsUse(n *expr.Node) bool { return n.Op == expr.Name || n.Op == expr.Index }

// Literal returns the value of a signed number.
func Literal(n *expr.Node) (float64, bool) {
	if n.Op == expr.Neg {
		v, ok := Literal(n.Args[0])
		return -v, ok
	}
	return n.Value, n.Op == expr.Number
}

// Constant returns the value of a use of pi or e, where nothing else has that name.
func Constant(use *expr.Node) (float64, bool) {
	if use.Name == "e" {
		return math.E, use.Op == expr.Name
	}
	return math.Pi, use.Op == expr.Name && use.Name == "pi"
}

// IsVariable reports whether a use of a name is neither a parameter nor a constant.
// The names in free are variables although they spell a constant.
func IsVariable[Value any](use *expr.Node, params map[string]Value, free []string) bool {
	_, isParam := params[use.Name]
	_, isConstant := Constant(use)
	return !isParam && (!isConstant || slices.Contains(free, use.Name))
}

// Function returns what an operator or a call applies to its arguments, from the
// left. There is none for a sign.
func Function(n *expr.Node) (function.ID, bool) {
	switch n.Op {
	case expr.Add:
		return function.Add, true
	case expr.Mul:
		return function.Mul, true
	case expr.Div:
		return function.Div, true
	case expr.Pow:
		return function.Pow, true
	case expr.Call:
		return function.Named(n.Name)
	}
	return 0, false
}

// Compute returns the value of a sign, an operator or a call, given that of each argument.
func Compute(n *expr.Node, valueOf func(arg *expr.Node) float64) float64 {
	f, _ := Function(n)
	v := valueOf(n.Args[0])
	switch {
	case n.Op == expr.Neg:
		return -v
	case f.Arity() == 1:
		return f.Apply(v, 0)
	}
	for _, arg := range n.Args[1:] {
		v = f.Apply(v, valueOf(arg))
	}
	return v
}

var rules sync.Map // from the text of a rule to its tree

// Rule returns a formula that is a constant of the program, such as a derivative in
// the table of functions. Square brackets in it call a hidden function.
func Rule(text string) *expr.Node {
	if n, ok := rules.Load(text); ok {
		return n.(*expr.Node)
	}
	n, err := expr.Parse(text)
	if err != nil {
		panic(err) // a fault in the program, which its tests would show
	}
	n = Rewrite(n, func(use *expr.Node) *expr.Node {
		if use.Op == expr.Index {
			return &expr.Node{Op: expr.Call, Name: use.Name, Args: use.Args}
		}
		return use
	})
	rules.Store(text, n)
	return n
}

// Brief returns as much of n as a message has room for, with … for the rest.
func Brief(n *expr.Node) *expr.Node {
	room := 100 // nodes
	var keep func(*expr.Node) *expr.Node
	keep = func(n *expr.Node) *expr.Node {
		if room--; room < 0 {
			return Name("…")
		}
		// Three arguments are all that a choice or a loop has.
		args := slices.Clone(n.Args[:min(len(n.Args), room+3)])
		for k, arg := range args {
			if args[k] = keep(arg); room < 0 && k >= 2 {
				return WithArgs(n, args[:k+1])
			}
		}
		return WithArgs(n, args)
	}
	return keep(n)
}

// Text returns a part of a formula for a message: as the user typed it, if anyone did.
func Text(n *expr.Node) string {
	if n.Span.End > n.Span.Begin {
		return n.Span.String()
	}
	return Brief(n).String()
}
