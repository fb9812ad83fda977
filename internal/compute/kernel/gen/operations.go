package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/operand"
)

// A mixture has a letter for each operand: v for a vector, s for a scalar. Compile reaches the
// mixtures that are missing by swapping or by filling Dst with a scalar first.
var (
	unary     = []string{"v"}
	symmetric = []string{"vv", "vs"}
	binary    = []string{"vv", "sv", "vs"}
	product   = []string{"vvv", "vsv", "ssv", "vvs", "vss"}
	ternary   = []string{"vvv", "svv", "vsv", "ssv", "vvs", "svs", "vss"}
)

// operations emits the routines in the order of kernel.Op, which the table must follow.
func (g *gen) operations() {
	const cheap = 4
	costly := g.width / 4 // AVX2 has registers for one vector only
	one := func(op string, unroll int, f func(value) value) {
		g.elementwise(op, unary, unroll, func(x []value) value { return f(x[0]) })
	}
	two := func(op string, mixtures []string, unroll int, f func(a, b value) value) {
		g.elementwise(op, mixtures, unroll, func(x []value) value { return f(x[0], x[1]) })
	}
	fused := func(op string, instruction func(...operand.Op)) {
		g.elementwise(op, product, cheap, func(x []value) value { return g.fused(instruction, x[0], x[1], x[2]) })
	}
	test := func(op string, mixtures []string, predicate uint8) {
		two(op, mixtures, 2, func(a, b value) value { return g.truth(g.compare(a, predicate, b)) })
	}

	g.elementwise("Copy", []string{"v", "s"}, cheap, func(x []value) value { return x[0] })
	one("Abs", cheap, g.abs)
	one("Square", cheap, func(a value) value { return g.mul(a, a) })
	one("Recip", 1, func(a value) value { return g.div(g.number(1), a) })
	one("Sqrt", 1, func(a value) value { return g.apply(g.VSQRTPD, a) })
	one("Floor", 2, g.floor)
	one("Sign", 2, g.sign)
	one("Exp", 2*costly, func(a value) value { return g.exp(a, nil) })
	one("Expm1", 2*costly, g.expm1)
	one("Log", costly, func(a value) value { return g.log(a, nil) })
	one("Log1p", costly, g.log1p)
	g.circular("Sin", costly, 0)
	g.circular("Cos", costly, 1)
	one("Tanh", costly, g.tanh)
	one("Atan", costly, g.atan)
	g.reduction("Sum", "v", g.add, func(total value, x []value) value { return g.add(total, x[0]) })
	// As integers, the magnitudes of floats keep their order, with NaN above infinity.
	g.reduction("MaxAbs", "v", g.maxInt, func(total value, x []value) value { return g.maxInt(total, g.abs(x[0])) })

	two("Add", symmetric, cheap, g.add)
	two("Sub", binary, cheap, g.sub)
	two("Mul", symmetric, cheap, g.mul)
	two("MulZero", symmetric, 2, g.mulZero)
	two("Div", binary, 1, g.div)
	two("Min", symmetric, 2, g.min)
	two("Max", symmetric, 2, g.max)
	test("Less", binary, less)
	test("LessEqual", binary, lessEqual)
	test("Equal", symmetric, equal)
	test("NotEqual", symmetric, notEqual)
	g.power(costly)
	g.circular("SinCos", costly, 0, 1)
	g.iota()
	g.reduction("Dot", "vv", g.add, func(total value, x []value) value { return g.mulAdd(x[0], x[1], total) })

	fused("MulAdd", g.VFMADD213PD)
	fused("MulSub", g.VFMSUB213PD)
	fused("NegMulAdd", g.VFNMADD213PD)
	fused("NegMulSub", g.VFNMSUB213PD)
	g.elementwise("MulZeroAdd", product, 2, func(x []value) value { return g.add(g.mulZero(x[0], x[1]), x[2]) })
	g.elementwise("Select", ternary, 2, func(x []value) value {
		return g.choose(g.compare(x[0], notEqual, g.number(0)), x[1], x[2])
	})
}

// routine starts a routine and enters it in the table. It returns what reads the operands.
func (g *gen) routine(op, mixture string) func(span) []value {
	name := op + "_" + mixture + "<>"
	g.Function(name)
	g.Attributes(attr.NOSPLIT)
	fixed := make([]value, len(mixture))
	column := 0
	for k, kind := range mixture {
		if kind == 's' {
			fixed[k] = g.broadcast(g.scalarAddress(k + 1))
			column |= 1 << k
		} else {
			g.vectorAddress(k + 1)
		}
	}
	fmt.Fprintf(&g.table, "DATA ·routines%s+(const_%s*64+%d)(SB)/8, $·%s(SB)\n", g.name, op, 8*column, name)
	return func(s span) []value {
		x := append([]value(nil), fixed...)
		for k := range x {
			if x[k] == nil {
				x[k] = s.load(pointers[k+1])
			}
		}
		return x
	}
}

// scalarAddress and vectorAddress resolve the step's kth slot: Dst, A, B or C.
func (g *gen) scalarAddress(k int) operand.Mem {
	g.MOVLQZX(operand.Mem{Base: step, Disp: 8 + 4*k}, pointers[k])
	return operand.Mem{Base: scalars, Index: pointers[k], Scale: 1}
}

func (g *gen) vectorAddress(k int) {
	g.MOVLQZX(operand.Mem{Base: step, Disp: 8 + 4*k}, pointers[k])
	g.MOVQ(operand.Mem{Base: vectors, Index: pointers[k], Scale: 1}, pointers[k])
}

func (g *gen) elementwise(op string, mixtures []string, unroll int, f func([]value) value) {
	for _, mixture := range mixtures {
		operands := g.routine(op, mixture)
		g.vectorAddress(0)
		g.loop(unroll, func(s span) { s.store(pointers[0], f(operands(s))) })
		g.RET()
	}
}

// lanes is kernel.lanes.
const lanes = 32

// reduction keeps lanes running totals, folds them in halves, and merges the result into Dst.
func (g *gen) reduction(op, mixture string, merge func(a, b value) value, include func(total value, x []value) value) {
	operands := g.routine(op, mixture)
	totals := make(value, lanes/g.width)
	for i := range totals {
		totals[i] = g.number(0)[0]
	}
	update := func(i int, s span) {
		g.VMOVAPD(include(totals[i:i+1], operands(s))[0], totals[i])
	}
	g.wholeSpans(len(totals), func(span) {
		for i := range totals {
			update(i, span{gen: g, first: i, count: 1})
		}
	})
	for i := range totals {
		update(i, g.partialSpan("fold"))
		g.ADDQ(operand.U8(g.width), index)
	}
	g.Label("fold")
	for half := len(totals) / 2; half > 0; half /= 2 {
		totals = merge(totals[:half], totals[half:])
	}
	if g.wide() {
		totals = merge(totals, g.apply(g.VSHUFF64X2, value{operand.U8(0x4e)}, totals, totals))
	}
	totals = merge(totals, g.apply(g.VPERMPD, value{operand.U8(0x4e)}, totals))
	totals = merge(totals, g.apply(g.VPERMILPD, value{operand.U8(0x55)}, totals))
	dst := g.scalarAddress(0)
	g.VMOVSD(lowHalf(merge(g.broadcast(dst), totals)[0]), dst)
	g.RET()
}

func (g *gen) iota() {
	operands := g.routine("Iota", "ss")
	g.vectorAddress(0)
	var counting []uint64
	for i := range g.width {
		counting = append(counting, math.Float64bits(float64(i)))
	}
	i, width := g.whole(counting...), g.number(float64(g.width))
	g.loop(1, func(s span) {
		x := operands(s)
		s.store(pointers[0], g.mulAdd(i, x[1], x[0]))
		g.VADDPD(width[0], i[0], i[0])
	})
	g.RET()
}

func (g *gen) truth(mask value) value { return g.choose(mask, g.number(1), g.number(0)) }

func (g *gen) sign(a value) value {
	zero := g.number(0)
	s := g.sub(g.truth(g.compare(zero, less, a)), g.truth(g.compare(a, less, zero)))
	return g.choose(g.compare(a, unordered, a), a, s)
}

func (g *gen) mulZero(a, b value) value {
	zero := g.number(0)
	return g.choose(g.both(g.compare(a, notEqual, zero), g.compare(b, notEqual, zero)), g.mul(a, b), zero)
}

// min takes both orders of the instruction, whose union keeps a NaN and prefers -0 to 0.
func (g *gen) min(a, b value) value { return g.or(g.atMost(a, b), g.atMost(b, a)) }

func (g *gen) max(a, b value) value {
	sign := g.bits(signBit)
	return g.xor(g.min(g.xor(a, sign), g.xor(b, sign)), sign)
}
