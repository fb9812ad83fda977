package kernel

import (
	"unsafe"
)

type instructionSet uint8

const (
	pureGo instructionSet = iota
	avx2
	avx512
)

// best is the instruction set in use. A processor that has one has those before it.
var best = detect()

// InstructionSet names the kernels in use: "avx512", "avx2" or "go".
func InstructionSet() string { return [...]string{"go", "avx2", "avx512"}[best] }

// A step is an instruction as the assembly reads it.
type step struct {
	routine uintptr
	offsets [4]uint32 // of Dst, A, B and C, in bytes, within vectors or scalars
}

func (s Slot) offset() uint32 {
	if s.isScalar() {
		return uint32(^s) * 8
	}
	return uint32(s) * uint32(unsafe.Sizeof([]float64(nil)))
}

// mixture has bit k set if operand k is a scalar.
func (in *Instr) mixture() int {
	bits := uint32(in.A)>>31 | uint32(in.B)>>31<<1 | uint32(in.C)>>31<<2
	return int(bits) & (1<<in.Op.Operands() - 1)
}

func (set instructionSet) encode(s *step, in *Instr) {
	s.routine = set.routine(in)
	s.offsets[0], s.offsets[1], s.offsets[2], s.offsets[3] = in.Dst.offset(), in.A.offset(), in.B.offset(), in.C.offset()
}

// lower appends instructions that have routines and do what in does. A routine is missing only
// where A is a scalar: either B is a vector and the two commute, or there is no vector to read.
func (set instructionSet) lower(code []Instr, in Instr) []Instr {
	switch {
	case set == pureGo || set.routine(&in) != 0:
	case in.Op.Operands() > 1 && in.Op != SinCos && !in.B.isScalar():
		in.A, in.B = in.B, in.A
	default:
		code = append(code, Instr{Op: Copy, Dst: in.Dst, A: in.A})
		in.A = in.Dst
	}
	return append(code, in)
}

// once runs an instruction that has not been compiled.
func (set instructionSet) once(in *Instr, vectors [][]float64, scalars []float64, n int) {
	if set == pureGo {
		in.runGo(vectors, scalars, n)
		return
	}
	var steps [2]step
	if set.encode(&steps[0], in); steps[0].routine != 0 && runSteps(steps[:1], vectors, scalars, n) == 0 {
		return
	}
	code := set.lower(make([]Instr, 0, len(steps)), *in)
	for k := range code {
		set.encode(&steps[k], &code[k])
	}
	set.execute(code, steps[:len(code)], vectors, scalars, n)
}

func (set instructionSet) execute(code []Instr, steps []step, vectors [][]float64, scalars []float64, n int) {
	if set == pureGo {
		for _, in := range code {
			in.runGo(vectors, scalars, n)
		}
		return
	}
	for len(steps) > 0 {
		left := runSteps(steps, vectors, scalars, n)
		if left == 0 {
			return
		}
		set.byElement(code[len(code)-left], vectors, scalars, n)
		steps = steps[len(steps)-left+1:]
	}
}

// byElement does a block that a routine declined, because of a huge angle or an unusual power.
// Only the elements at fault go to package math, so the others get their usual bits.
func (set instructionSet) byElement(in Instr, vectors [][]float64, scalars []float64, n int) {
	single := Instr{Op: in.Op, Dst: 0, A: 1, B: 2}
	steps := make([]step, 1)
	set.encode(&steps[0], &single)
	var dst, a, b [1]float64
	element := [][]float64{dst[:], a[:], b[:]}
	for i := range n {
		a[0] = in.A.element(vectors, scalars, i)
		if in.Op == Pow {
			b[0] = in.B.element(vectors, scalars, i)
		}
		if runSteps(steps, element, nil, 1) != 0 {
			single.runGo(element, nil, 1)
		}
		vectors[in.Dst][i] = dst[0]
		if in.Op == SinCos {
			vectors[in.B][i] = b[0]
		}
	}
}
