package tape

import (
	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/internal/function"
)

// A step is an operation on scalar registers.
type step struct {
	op           graph.Op
	dst, a, b, c int32
}

// Steps that are not operations of the graph.
const (
	subtract  = graph.Ops + iota // a - b
	loadFixed                    // the position b of the bank a
	addFixed                     // adds c to that place
)

// A source is a region in a bank.
type source struct {
	region *graph.Region
	bank   int
}

func (s source) data(banks [][]float64) []float64 {
	if s.region.Data != nil {
		return s.region.Data
	}
	return banks[s.bank]
}

// runSteps is the scalar interpreter.
func (t *Tape) runSteps(steps []step, r []float64, banks [][]float64) {
	for i := range steps {
		s := &steps[i]
		switch s.op {
		case graph.Add:
			r[s.dst] = r[s.a] + r[s.b]
		case subtract:
			r[s.dst] = r[s.a] - r[s.b]
		case graph.Mul:
			r[s.dst] = r[s.a] * r[s.b]
		case graph.MulZero:
			r[s.dst] = function.Product(r[s.a], r[s.b])
		case graph.Div:
			r[s.dst] = r[s.a] / r[s.b]
		case loadFixed:
			r[s.dst] = banks[s.a][s.b]
		case addFixed:
			banks[s.a][s.b] += r[s.c]
		case graph.Select:
			if r[s.a] != 0 {
				r[s.dst] = r[s.b]
			} else {
				r[s.dst] = r[s.c]
			}
		case graph.Load:
			from := t.sources[s.b]
			r[s.dst] = 0
			if at := from.region.Position(r[s.a]); at >= 0 {
				r[s.dst] = from.data(banks)[at]
			}
		default:
			r[s.dst] = s.op.Apply(r[s.a], r[s.b])
		}
	}
}

// register returns a new scalar register that starts at v.
func (c *compiler) register(v float64) int32 {
	c.tape.scalars = append(c.tape.scalars, v)
	return int32(len(c.tape.scalars) - 1)
}

// scalar returns the register that holds n at the first point of a block.
func (c *compiler) scalar(n *graph.Node) int32 {
	n = expanded(n)
	if r, ok := c.scalars[n]; ok {
		return r
	}
	if n.Op == graph.Const {
		c.scalars[n] = c.register(n.Value)
		return c.scalars[n]
	}
	s := c.step(n)
	s.dst = c.register(0)
	if n.Loops == 0 {
		c.tape.once = append(c.tape.once, s)
	} else {
		c.tape.each = append(c.tape.each, s)
	}
	c.scalars[n] = s.dst
	return s.dst
}

func (c *compiler) step(n *graph.Node) step {
	a, b := n.Args[0], n.Args[1]
	switch n.Op {
	case graph.Load:
		if a.Op == graph.Const {
			return step{op: loadFixed, a: int32(n.Bank), b: int32(n.Region.Position(a.Value))}
		}
		address := c.scalar(a)
		c.tape.sources = append(c.tape.sources, source{n.Region, n.Bank})
		return step{op: graph.Load, a: address, b: int32(len(c.tape.sources) - 1)}
	case graph.Add:
		if inner, ok := b.Negated(); ok {
			return step{op: subtract, a: c.scalar(a), b: c.scalar(inner)}
		}
		if inner, ok := a.Negated(); ok {
			return step{op: subtract, a: c.scalar(b), b: c.scalar(inner)}
		}
	}
	var args [3]int32
	for k, a := range n.Operands() {
		args[k] = c.scalar(a)
	}
	return step{op: n.Op, a: args[0], b: args[1], c: args[2]}
}

func expanded(n *graph.Node) *graph.Node {
	for n.Expansion != nil {
		n = n.Expansion
	}
	return n
}
