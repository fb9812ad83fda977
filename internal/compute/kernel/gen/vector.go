package main

import (
	"math"
	"strings"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A gen writes the file of one instruction set. Its methods here hide how the two sets differ.
type gen struct {
	*build.Context
	name   string
	width  int // elements in a register
	labels int
	table  strings.Builder // the DATA lines of the table of routines
	pool   map[uint64]int  // the place of each constant in words
	words  []uint64
}

// A value is the same quantity for several consecutive vectors. Working on them together gives
// the processor independent instructions. A value of one register serves for all of them.
type value []operand.Op

func (v value) at(i int) operand.Op { return v[i%len(v)] }

func (g *gen) wide() bool { return g.width == 8 }

func (g *gen) register() operand.Op {
	if g.wide() {
		return g.ZMM()
	}
	return g.YMM()
}

func (g *gen) maskRegister() operand.Op {
	if g.wide() {
		return g.K()
	}
	return g.YMM()
}

// each emits an instruction for each vector of the arguments, into a new register.
func each(register func() operand.Op, instruction func(...operand.Op), args ...value) value {
	count := 0
	for _, a := range args {
		count = max(count, len(a))
	}
	result := make(value, count)
	for i := range result {
		var x []operand.Op
		for _, a := range args {
			x = append(x, a.at(i))
		}
		result[i] = register()
		instruction(append(x, result[i])...)
	}
	return result
}

// apply emits an instruction whose operands are in Go's order, with a new register last.
func (g *gen) apply(instruction func(...operand.Op), args ...value) value {
	return each(g.register, instruction, args...)
}

// applyMask is apply for an instruction that yields a mask.
func (g *gen) applyMask(instruction func(...operand.Op), args ...value) value {
	return each(g.maskRegister, instruction, args...)
}

// The constants open with four words of ones and four of zeros, for AVX2's tail mask.
func (g *gen) constants(word int) operand.Mem {
	return operand.NewDataAddr(operand.NewStaticSymbol("constants"), 8*word)
}

const tailMaskWords = 8

func (g *gen) data() {
	g.StaticGlobal("constants")
	g.DataAttributes(attr.RODATA | attr.NOPTR)
	const ones = math.MaxUint64
	for _, w := range append([]uint64{ones, ones, ones, ones, 0, 0, 0, 0}, g.words...) {
		g.AppendDatum(operand.U64(w))
	}
}

// sequence places words among the constants and returns the address of the first.
func (g *gen) sequence(words ...uint64) operand.Mem {
	g.words = append(g.words, words...)
	return g.constants(tailMaskWords + len(g.words) - len(words))
}

// whole loads one register's worth of the given numbers.
func (g *gen) whole(numbers ...uint64) value {
	return g.apply(g.VMOVUPD, value{g.sequence(numbers[:g.width]...)})
}

func (g *gen) broadcast(m operand.Mem) value { return g.apply(g.VBROADCASTSD, value{m}) }

func (g *gen) bits(w uint64) value {
	if _, known := g.pool[w]; !known {
		g.pool[w] = tailMaskWords + len(g.words)
		g.sequence(w)
	}
	return g.broadcast(g.constants(g.pool[w]))
}

func (g *gen) number(x float64) value { return g.bits(math.Float64bits(x)) }

const signBit = 1 << 63

func (g *gen) add(a, b value) value    { return g.apply(g.VADDPD, b, a) }
func (g *gen) sub(a, b value) value    { return g.apply(g.VSUBPD, b, a) }
func (g *gen) mul(a, b value) value    { return g.apply(g.VMULPD, b, a) }
func (g *gen) div(a, b value) value    { return g.apply(g.VDIVPD, b, a) }
func (g *gen) and(a, b value) value    { return g.apply(g.VANDPD, b, a) }
func (g *gen) or(a, b value) value     { return g.apply(g.VORPD, b, a) }
func (g *gen) xor(a, b value) value    { return g.apply(g.VXORPD, b, a) }
func (g *gen) addInt(a, b value) value { return g.apply(g.VPADDQ, b, a) }
func (g *gen) subInt(a, b value) value { return g.apply(g.VPSUBQ, b, a) }
func (g *gen) abs(a value) value       { return g.and(a, g.bits(signBit-1)) }

func (g *gen) shiftLeft(a value, n uint8) value  { return g.apply(g.VPSLLQ, value{operand.U8(n)}, a) }
func (g *gen) shiftRight(a value, n uint8) value { return g.apply(g.VPSRLQ, value{operand.U8(n)}, a) }

// atMost and atLeast return x where it is NaN or equal to the limit.
func (g *gen) atMost(x, limit value) value  { return g.apply(g.VMINPD, x, limit) }
func (g *gen) atLeast(x, limit value) value { return g.apply(g.VMAXPD, x, limit) }

func (g *gen) clamp(x value, lo, hi float64) value {
	return g.atMost(g.atLeast(x, g.number(lo)), g.number(hi))
}

// fused emits one of the 213 forms on a copy of a; the processor renames the copy away.
func (g *gen) fused(instruction func(...operand.Op), a, b, c value) value {
	return g.apply(func(x ...operand.Op) {
		g.VMOVAPD(x[0], x[3])
		instruction(x[2], x[1], x[3])
	}, a, b, c)
}

func (g *gen) mulAdd(a, b, c value) value    { return g.fused(g.VFMADD213PD, a, b, c) }
func (g *gen) mulSub(a, b, c value) value    { return g.fused(g.VFMSUB213PD, a, b, c) }
func (g *gen) negMulAdd(a, b, c value) value { return g.fused(g.VFNMADD213PD, a, b, c) }

// polynomial evaluates c[0] + c[1]·x + … by Horner's rule.
func (g *gen) polynomial(x value, c []float64) value {
	last := len(c) - 1
	p := g.mulAdd(x, g.number(c[last]), g.number(c[last-1]))
	for k := last - 2; k >= 0; k-- {
		coefficient := g.number(c[k])
		for i := range p {
			g.VFMADD213PD(coefficient[0], x.at(i), p[i])
		}
	}
	return p
}

// The predicates of VCMPPD. The negations hold for NaN.
const (
	equal     = 0x00
	unordered = 0x03
	notEqual  = 0x04
	less      = 0x11
	lessEqual = 0x12
	notLess   = 0x15
)

// compare returns a mask, for choose or any.
func (g *gen) compare(a value, predicate uint8, b value) value {
	return g.applyMask(g.VCMPPD, value{operand.U8(predicate)}, b, a)
}

// negative returns the mask of sign bits, for choose.
func (g *gen) negative(a value) value {
	if !g.wide() {
		return a
	}
	return g.applyMask(func(x ...operand.Op) { g.VPMOVQ2M(x[0], x[1]) }, a)
}

func (g *gen) choose(mask, yes, no value) value {
	if g.wide() {
		return g.apply(func(x ...operand.Op) {
			g.VMOVAPD(x[2], x[3])
			g.VMOVAPD(x[1], x[0], x[3])
		}, mask, yes, no)
	}
	return g.apply(func(x ...operand.Op) { g.VBLENDVPD(x[0], x[1], x[2], x[3]) }, mask, yes, no)
}

// jumpIfAny jumps if the mask holds for any element.
func (g *gen) jumpIfAny(mask value, label string) {
	for _, m := range mask {
		if g.wide() {
			g.KORTESTB(m, m)
		} else {
			g.VTESTPD(m, m)
		}
		g.JNZ(operand.LabelRef(label))
	}
}

// maxInt is the greater of two 64-bit integers that are not negative.
func (g *gen) maxInt(a, b value) value {
	if g.wide() {
		return g.apply(g.VPMAXSQ, a, b)
	}
	return g.choose(g.apply(func(x ...operand.Op) { g.VPCMPGTQ(x[0], x[1], x[2]) }, b, a), a, b)
}

func (g *gen) floor(a value) value {
	down := value{operand.U8(9)}
	if g.wide() {
		return g.apply(g.VRNDSCALEPD, down, a)
	}
	return g.apply(func(x ...operand.Op) { g.VROUNDPD(x[0], x[1], x[2]) }, down, a)
}

func lowHalf(r operand.Op) operand.Op { return r.(reg.Vec).AsX() }

// both intersects two masks.
func (g *gen) both(a, b value) value {
	if !g.wide() {
		return g.and(a, b)
	}
	return g.applyMask(func(x ...operand.Op) { g.KANDB(x[0], x[1], x[2]) }, a, b)
}
