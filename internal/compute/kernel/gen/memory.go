package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// prefetch asks for the memory that the next block will read, which then arrives while this
// block's arithmetic runs.
func (g *gen) prefetch(base reg.Register, vectors int) {
	const ahead = 4096
	for at := 0; at < 8*g.width*vectors; at += 64 {
		g.PREFETCHT0(operand.Mem{Base: base, Disp: ahead + at})
	}
}

// deinterleave sets dst[k][i] = src[2i+k] for n a multiple of 8. It reads up to src[2n-1].
func (g *gen) deinterleave(src reg.Register, dst ...reg.Register) {
	var picks []value
	for k := range uint64(len(dst)) {
		if g.wide() {
			picks = append(picks, g.whole(k, k+2, k+4, k+6, k+8, k+10, k+12, k+14))
		}
	}
	g.wholeSpans(1, func(s span) {
		first, second := s.loadFrom(operand.Mem{Base: src}), s.loadFrom(operand.Mem{Base: src, Disp: 8 * g.width})
		for k, to := range dst {
			v := g.register()
			if g.wide() {
				g.VMOVAPD(first, v)
				g.VPERMT2PD(second, picks[k][0], v)
			} else {
				g.unpack(k)(second, first, v)
				g.VPERMPD(operand.U8(0xd8), v, v)
			}
			s.store(to, value{v})
		}
		g.prefetch(src, 2)
		g.ADDQ(operand.U32(16*g.width), src)
	})
	g.leave()
}

func (g *gen) unpack(half int) func(...operand.Op) {
	if half == 0 {
		return g.VUNPCKLPD
	}
	return g.VUNPCKHPD
}

func (g *gen) loadEveryOther() {
	g.function("loadEveryOther"+g.name, "func(dst, src *float64, n int)", pointers[0], pointers[1], length)
	g.deinterleave(pointers[1], pointers[0])
}

func (g *gen) loadPairs() {
	g.function("loadPairs"+g.name, "func(even, odd, src *float64, n int)", pointers[0], pointers[1], pointers[2], length)
	g.deinterleave(pointers[2], pointers[0], pointers[1])
}

// addPairs adds even[i] to dst[2i] and odd[i] to dst[2i+1], for n a multiple of 8.
func (g *gen) addPairs() {
	dst, even, odd := pointers[0], pointers[1], pointers[2]
	g.function("addPairs"+g.name, "func(dst, even, odd *float64, n int)", dst, even, odd, length)
	// This order lets the unpacking, which stays within 128-bit lanes, finish the job.
	order := value{operand.U8(0xd8)}
	spread := func(v value) value { return g.apply(g.VPERMPD, order, v) }
	if g.wide() {
		order = g.whole(0, 4, 1, 5, 2, 6, 3, 7)
		spread = func(v value) value { return g.apply(g.VPERMPD, v, order) }
	}
	g.wholeSpans(1, func(s span) {
		a, b := spread(s.load(even)), spread(s.load(odd))
		for half := range 2 {
			at := operand.Mem{Base: dst, Disp: 8 * g.width * half}
			g.VMOVUPD(g.add(g.apply(g.unpack(half), b, a), value{at})[0], at)
		}
		g.prefetch(dst, 2)
		g.ADDQ(operand.U32(16*g.width), dst)
	})
	g.leave()
}

// addEveryOther adds src[i] to dst[2i] for n a multiple of 8, and writes nothing between. AVX2
// has no such function: its masked stores are slower than plain Go on AMD's processors.
func (g *gen) addEveryOther() {
	dst, src := pointers[0], pointers[1]
	g.function("addEveryOther"+g.name, "func(dst, src *float64, n int)", dst, src, length)
	even := g.K()
	g.MOVQ(operand.U32(0x55), temp)
	g.KMOVB(temp.As32(), even)
	halves := value{g.whole(0, 0, 1, 1, 2, 2, 3, 3)[0], g.whole(4, 4, 5, 5, 6, 6, 7, 7)[0]}
	g.wholeSpans(1, func(s span) {
		for i, v := range g.apply(g.VPERMPD, s.load(src), halves) {
			at := operand.Mem{Base: dst, Disp: 64 * i}
			g.VADDPD(at, v, even, v)
			g.VMOVUPD(v, even, at)
		}
		g.prefetch(dst, 2)
		g.ADDQ(operand.U32(128), dst)
	})
	g.leave()
}

// subProduct subtracts A·Bᵀ from the given number of columns of C, a tile of three vectors by
// that many columns at a time, which stays in registers. The leading dimensions are in bytes.
func (g *gen) subProduct(columns int) {
	k, a, lda, b, ldb, c, ldc := reg.R8, reg.RSI, reg.R9, reg.RDX, reg.R10, reg.RDI, reg.R11
	left, atA, atB := reg.RBX, temp2, reg.R15
	g.function(fmt.Sprint("subProduct", columns, g.name),
		"func(m, k int, a *float64, lda int, b *float64, ldb int, c *float64, ldc int)",
		length, k, a, lda, b, ldb, c, ldc)
	eachColumn := func(visit func(j int)) {
		g.MOVQ(c, atB)
		for j := range columns {
			visit(j)
			g.ADDQ(ldc, atB)
		}
	}
	g.loop(3, func(s span) {
		tile := make([]value, columns)
		eachColumn(func(j int) { tile[j] = s.load(atB) })
		g.MOVQ(a, atA)
		g.MOVQ(b, atB)
		g.MOVQ(k, left)
		next := g.label("product")
		g.Label(next)
		x := s.load(atA)
		for j, column := range tile {
			y := g.broadcast(operand.Mem{Base: atB, Disp: 8 * j})
			for i, sum := range column {
				g.VFNMADD231PD(x[i], y[0], sum)
			}
		}
		g.ADDQ(lda, atA)
		g.ADDQ(ldb, atB)
		g.DECQ(left)
		g.JNZ(operand.LabelRef(next))
		eachColumn(func(j int) { s.store(atB, tile[j]) })
	})
	g.leave()
}
