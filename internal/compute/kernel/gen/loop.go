package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// function starts a function that Go calls, with its arguments in the given registers.
func (g *gen) function(name, signature string, arguments ...reg.Register) {
	g.Function(name)
	g.Attributes(attr.NOSPLIT)
	g.SignatureExpr(signature)
	for i, r := range arguments {
		g.Load(g.ParamIndex(i), r)
	}
}

func (g *gen) leave() {
	g.VZEROUPPER()
	g.RET()
}

func (g *gen) label(name string) string {
	g.labels++
	return fmt.Sprint(name, g.labels)
}

// A span is what one trip round a loop covers: some whole vectors from index, or one masked.
type span struct {
	*gen
	first int
	count int
	mask  value
}

func (s span) address(base reg.Register, i int) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: 8, Disp: 8 * s.width * (s.first + i)}
}

// load reads the span; masked elements become zero.
func (s span) load(base reg.Register) value {
	v := make(value, s.count)
	for i := range v {
		v[i] = s.loadFrom(s.address(base, i))
	}
	return v
}

func (s span) loadFrom(m operand.Mem) operand.Op {
	r := s.register()
	switch {
	case s.mask == nil:
		s.VMOVUPD(m, r)
	case s.wide():
		s.VMOVUPD_Z(m, s.mask[0], r)
	default:
		s.VMASKMOVPD(m, s.mask[0], r)
	}
	return r
}

func (s span) store(base reg.Register, v value) {
	for i := range s.count {
		switch m := s.address(base, i); {
		case s.mask == nil:
			s.VMOVUPD(v.at(i), m)
		case s.wide():
			s.VMOVUPD(v.at(i), s.mask[0], m)
		default:
			s.VMASKMOVPD(v.at(i), s.mask[0], m)
		}
	}
}

// loop covers the elements from 0 to length, unroll vectors at a time and then one at a time
// under a mask. The same body serves both, so no element is treated differently.
func (g *gen) loop(unroll int, body func(span)) {
	g.wholeSpans(unroll, body)
	tail, done := g.label("tail"), g.label("done")
	g.Label(tail)
	body(g.partialSpan(done))
	g.ADDQ(operand.U8(g.width), index)
	g.JMP(operand.LabelRef(tail))
	g.Label(done)
}

// wholeSpans starts index at 0 and leaves it where fewer than unroll vectors remain.
func (g *gen) wholeSpans(unroll int, body func(span)) {
	top, done := g.label("loop"), g.label("rest")
	g.XORQ(index, index)
	g.LEAQ(operand.Mem{Base: length, Disp: -unroll * g.width}, temp)
	g.TESTQ(temp, temp)
	g.JS(operand.LabelRef(done))
	g.Label(top)
	body(span{gen: g, count: unroll})
	g.ADDQ(operand.U8(unroll*g.width), index)
	g.CMPQ(index, temp)
	g.JLE(operand.LabelRef(top))
	g.Label(done)
}

// partialSpan masks the vector at index to the elements below length, or jumps if none is.
func (g *gen) partialSpan(done string) span {
	g.MOVQ(length, temp)
	g.SUBQ(index, temp)
	g.JLE(operand.LabelRef(done))
	mask := g.maskRegister()
	if g.wide() {
		g.MOVQ(operand.I32(-1), temp2)
		g.BZHIQ(temp, temp2, temp2)
		g.KMOVB(temp2.As32(), mask)
	} else {
		g.MOVQ(operand.U32(4), temp2)
		g.SUBQ(temp, temp2)
		g.MOVQ(operand.U32(0), temp)
		g.CMOVQLT(temp, temp2)
		g.LEAQ(g.constants(0), temp)
		g.VMOVUPD(operand.Mem{Base: temp, Index: temp2, Scale: 8}, mask)
	}
	return span{gen: g, count: 1, mask: value{mask}}
}
