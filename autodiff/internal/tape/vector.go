package tape

import (
	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/function"
)

// An instruction is one of the kernel's, or else an operation of the graph
// done by a loop in Go.
type instruction struct {
	kernel.Instr
	inGo graph.Op // Const if there is a kernel
	from source   // of a Load
}

func (in *instruction) operands() []*kernel.Slot {
	count := in.Op.Operands()
	if in.inGo != graph.Const || in.Op == kernel.SinCos {
		count = max(in.inGo.Arity(), 1)
	}
	return []*kernel.Slot{&in.A, &in.B, &in.C}[:count]
}

// kernels holds those of the functions that have one, and Copy for the rest.
var kernels = [function.Count]kernel.Op{
	function.Add: kernel.Add, function.Mul: kernel.Mul, function.MulZero: kernel.MulZero, function.Div: kernel.Div,
	function.Min: kernel.Min, function.Max: kernel.Max, function.Pow: kernel.Pow, function.Select: kernel.Select,
	function.Less: kernel.Less, function.LessEqual: kernel.LessEqual, function.Equal: kernel.Equal, function.NotEqual: kernel.NotEqual,
	function.Abs: kernel.Abs, function.Sign: kernel.Sign, function.Floor: kernel.Floor, function.Sqrt: kernel.Sqrt,
	function.Exp: kernel.Exp, function.Expm1: kernel.Expm1, function.Log: kernel.Log, function.Log1p: kernel.Log1p,
	function.Sin: kernel.Sin, function.Cos: kernel.Cos, function.Tanh: kernel.Tanh, function.Atan: kernel.Atan,
}

// slot returns a new vector. Vectors get their registers in finish.
func (c *compiler) slot() kernel.Slot {
	c.slots++
	return kernel.Slot(c.slots - 1)
}

func (c *compiler) emit(in kernel.Instr) kernel.Slot {
	c.code = append(c.code, instruction{Instr: in})
	return in.Dst
}

func (c *compiler) constant(v float64) kernel.Slot { return kernel.Scalar(int(c.register(v))) }

// vector returns the slot that holds n over a block: a scalar if n does not vary.
func (c *compiler) vector(n *graph.Node) kernel.Slot {
	n = expanded(n)
	if !c.varies(n) {
		return kernel.Scalar(int(c.scalar(n)))
	}
	slot, ok := c.vectors[n]
	if !ok {
		slot = c.compute(n)
		c.vectors[n] = slot
	}
	return slot
}

// filled is like vector, but never returns a scalar.
func (c *compiler) filled(n *graph.Node) kernel.Slot {
	slot := c.vector(n)
	if slot < 0 {
		return c.emit(kernel.Instr{Op: kernel.Copy, Dst: c.slot(), A: slot})
	}
	return slot
}

func (c *compiler) compute(n *graph.Node) kernel.Slot {
	if n.Op == graph.Load {
		return c.load(n)
	}
	if n.Whole && !c.tape.packed {
		if stride, ok := graph.Stride(n, c.tape.domain.Loop); ok {
			first := kernel.Scalar(int(c.scalar(n)))
			return c.emit(kernel.Instr{Op: kernel.Iota, Dst: c.slot(), A: first, B: c.constant(float64(stride))})
		}
	}
	var in instruction
	switch a, b := n.Args[0], n.Args[1]; {
	case n.Op == graph.Add:
		in.Instr = c.sum(a, b, n.Active)
	case n.Op == graph.Mul && a == b:
		in.Op, in.A = kernel.Square, c.vector(a)
	default:
		if in.Op = kernels[n.Op.Function()]; in.Op == kernel.Copy {
			in.inGo = n.Op
		}
		for k, slot := range in.operands() {
			*slot = c.vector(n.Args[k])
		}
	}
	in.Dst = c.slot()
	c.code = append(c.code, in)
	return in.Dst
}

func (c *compiler) load(n *graph.Node) kernel.Slot {
	from, address, slot := source{n.Region, n.Bank}, c.operand(n.Args[0]), c.slot()
	if address.vector < 0 {
		c.tape.loads = append(c.tape.loads, access{source: from, address: address, value: slot, at: n.Args[0], odd: -1})
	} else {
		c.code = append(c.code, instruction{Instr: kernel.Instr{Dst: slot, A: address.vector}, inGo: graph.Load, from: from})
	}
	return slot
}

// signed returns n without a leading minus, and whether it had one.
func signed(n *graph.Node) (*graph.Node, bool) {
	n, negative := expanded(n).Negated()
	return expanded(n), negative
}

// fused holds the kernels for ±a·b ± c, by the two signs.
var fused = map[[2]bool]kernel.Op{
	{false, false}: kernel.MulAdd, {false, true}: kernel.MulSub,
	{true, false}: kernel.NegMulAdd, {true, true}: kernel.NegMulSub,
}

// sum returns the instruction for a + b. Whether it fuses a product depends on
// the two nodes alone, so that every tape rounds a node in the same way.
func (c *compiler) sum(a, b *graph.Node, fuse bool) kernel.Instr {
	p, minusP := signed(a)
	q, minusQ := signed(b)
	if fuse && c.isProduct(q) && !c.isProduct(p) {
		p, minusP, q, minusQ = q, minusQ, p, minusP
	}
	switch {
	case fuse && c.isProduct(p):
		return kernel.Instr{Op: fused[[2]bool{minusP, minusQ}], A: c.vector(p.Args[0]), B: c.vector(p.Args[1]), C: c.vector(q)}
	case minusP && minusQ:
		return kernel.Instr{Op: kernel.NegMulSub, A: c.constant(1), B: c.vector(p), C: c.vector(q)}
	case minusP:
		return kernel.Instr{Op: kernel.Sub, A: c.vector(q), B: c.vector(p)}
	case minusQ:
		return kernel.Instr{Op: kernel.Sub, A: c.vector(p), B: c.vector(q)}
	}
	return kernel.Instr{Op: kernel.Add, A: c.vector(p), B: c.vector(q)}
}

// accumulate sets dst to base + n.
func (c *compiler) accumulate(dst, base kernel.Slot, n *graph.Node) kernel.Slot {
	n, minus := signed(n)
	a, b := n.Args[0], n.Args[1]
	in := kernel.Instr{Dst: dst, C: base}
	switch {
	case c.isProduct(n):
		in.Op, in.A, in.B = fused[[2]bool{minus, false}], c.vector(a), c.vector(b)
	case n.Op == graph.MulZero && c.varies(n) && !minus:
		in.Op, in.A, in.B = kernel.MulZeroAdd, c.vector(a), c.vector(b)
	case n.Op == graph.Add && !minus && c.isProduct(a) && c.isProduct(b):
		return c.accumulate(dst, c.accumulate(c.slot(), base, a), b)
	case minus:
		in.Op, in.A, in.B = kernel.Sub, base, c.vector(n)
	default:
		in.Op, in.A, in.B = kernel.Add, base, c.vector(n)
	}
	return c.emit(in)
}

func (c *compiler) isProduct(n *graph.Node) bool {
	n, _ = signed(n)
	return n.Op == graph.Mul && c.varies(n)
}

// reduce returns a scalar that holds the sum of n over the block once the
// tape's closing steps have run.
func (c *compiler) reduce(n *graph.Node) kernel.Slot {
	n = expanded(n)
	a, b := n.Args[0], n.Args[1]
	closing := func(op graph.Op, p, q kernel.Slot) kernel.Slot {
		dst := c.register(0)
		c.tape.closing = append(c.tape.closing, step{op: op, dst: dst, a: int32(^p), b: int32(^q)})
		return kernel.Scalar(int(dst))
	}
	product := n.Op == graph.Mul || n.Op == graph.MulZero
	switch {
	case !c.varies(n):
	case (product || n.Op == graph.Div) && !c.varies(b):
		return closing(n.Op, c.reduce(a), c.vector(b))
	case product && !c.varies(a):
		return closing(n.Op, c.vector(a), c.reduce(b))
	case n.Op == graph.Add && a.Nonnegative() && b.Nonnegative():
		return closing(graph.Add, c.reduce(a), c.reduce(b)) // nothing cancels, so the order is free
	case n.Op == graph.Mul:
		return c.emit(kernel.Instr{Op: kernel.Dot, A: c.vector(a), B: c.vector(b), Dst: c.total()})
	}
	return c.emit(kernel.Instr{Op: kernel.Sum, A: c.filled(n), Dst: c.total()})
}

// total returns a scalar that is 0 at the start of each block.
func (c *compiler) total() kernel.Slot {
	r := c.register(0)
	c.tape.totals = append(c.tape.totals, r)
	return kernel.Scalar(int(r))
}
