package ampl

import (
	"math"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/tree"
)

// A builder makes nodes, and computes those without variables at once. So a
// constant is always a Number, and a constant condition is the Number 0 or 1.
type builder struct {
	nodes       slab[expr.Node]
	args        slab[*expr.Node]
	constraints slab[expr.Constraint]
	numerals    [1 << 12]*expr.Node // recent ones, since a model repeats a few very often
}

// A slab hands out short slices of long ones, as allocating each would take most
// of the time of reading.
type slab[T any] struct {
	free []T
	size int
}

// longestSlab is enough for large pages, even of pointers.
const longestSlab = 1 << 16

func (s *slab[T]) take(count int) []T {
	if count > len(s.free) {
		s.size = min(2*s.size+32, longestSlab)
		s.free = vec.Make[T](max(count, s.size))
	}
	taken := s.free[:count:count]
	s.free = s.free[count:]
	return taken
}

func (b *builder) numeral(v float64) *expr.Node {
	bits := math.Float64bits(v)
	recent := &b.numerals[bits*0x9e3779b97f4a7c15>>(64-12)] // Fibonacci hashing
	if *recent == nil || math.Float64bits((*recent).Value) != bits {
		*recent = &b.nodes.take(1)[0]
		(*recent).Op, (*recent).Value = expr.Number, v
	}
	return *recent
}

// list returns a copy of nodes.
func (b *builder) list(nodes []*expr.Node) []*expr.Node {
	copied := b.args.take(len(nodes))
	copy(copied, nodes)
	return copied
}

func isCondition(n *expr.Node) bool { return n.Op >= expr.Less }
func varies(n *expr.Node) bool      { return n.Op != expr.Number }

// value returns a condition as 1 or 0, and anything else as it is.
func (b *builder) value(n *expr.Node) *expr.Node {
	if isCondition(n) {
		return b.apply(expr.If, "", n, b.numeral(1), b.numeral(0))
	}
	return n
}

// condition returns a value as the condition that it is not 0.
func (b *builder) condition(n *expr.Node) *expr.Node {
	if isCondition(n) {
		return n
	}
	return b.apply(expr.NotEqual, "", n, b.numeral(0))
}

// apply returns an operation on args, each taken as a value or as a condition.
func (b *builder) apply(op expr.Op, name string, args ...*expr.Node) *expr.Node {
	return b.adopt(op, name, b.list(args))
}

// adopt is apply, but keeps args.
func (b *builder) adopt(op expr.Op, name string, args []*expr.Node) *expr.Node {
	for k, arg := range args {
		if op == expr.And || op == expr.Or || op == expr.If && k == 0 {
			args[k] = b.condition(arg)
		} else {
			args[k] = b.value(arg)
		}
	}
	n := expr.Node{Op: op, Name: name, Args: args}
	if simpler := b.simplify(&n); simpler != nil {
		return simpler
	}
	kept := &b.nodes.take(1)[0]
	*kept = n
	return kept
}

// simplify returns a constant or an argument that n equals, or nil.
func (b *builder) simplify(n *expr.Node) *expr.Node {
	args := n.Args
	switch {
	case n.Op == expr.If && varies(args[0]):
	case n.Op == expr.If:
		return args[2-int(args[0].Value)]
	case n.Op == expr.And || n.Op == expr.Or:
		k := slices.IndexFunc(args, func(arg *expr.Node) bool { return !varies(arg) })
		if k < 0 {
			return nil
		} else if decides := (args[k].Value == 1) == (n.Op == expr.Or); decides {
			return args[k]
		}
		return args[1-k]
	case n.Op == expr.Add && len(args) == 1:
		return args[0]
	case slices.ContainsFunc(args, varies):
	case isCondition(n):
		return b.numeral(ieee.Truth(holds(n.Op, args[0].Value, args[1].Value)))
	default:
		constant := *n // so that n itself stays on the stack
		return b.numeral(tree.Compute(&constant, func(arg *expr.Node) float64 { return arg.Value }))
	}
	return nil
}

func holds(comparison expr.Op, a, b float64) bool {
	return [...]bool{expr.Less: a < b, expr.LessEqual: a <= b, expr.Greater: a > b, expr.GreaterEqual: a >= b,
		expr.Equal: a == b, expr.NotEqual: a != b}[comparison]
}

// instantiate returns a formula in a and b, with args in their places.
func (b *builder) instantiate(rule *expr.Node, args []*expr.Node) *expr.Node {
	switch rule.Op {
	case expr.Number:
		return b.numeral(rule.Value)
	case expr.Name:
		return args[rule.Name[0]-'a']
	}
	operands := b.list(rule.Args)
	for k, operand := range operands {
		operands[k] = b.instantiate(operand, args)
	}
	return b.adopt(rule.Op, rule.Name, operands)
}
