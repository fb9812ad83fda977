// Package kernel does arithmetic on blocks of a few hundred numbers, with AVX-512, AVX2 or
// plain Go, whichever is the best that the processor has. The purego build tag leaves only Go.
//
// A Program runs a whole list of operations in one call. An element's result depends neither on
// its place in the block nor on the block's length. Every instruction set gives the same bits,
// except for the functions whose Op states an error bound, and see [FMA].
package kernel

import (
	"fmt"
	"slices"
)

//go:generate go run -C gen .

// A Slot names an operand: Slot(k) is vectors[k], and Scalar(k) is scalars[k].
type Slot int32

// Scalar returns the slot of scalars[k], which stands for a block of equal elements.
func Scalar(k int) Slot { return Slot(^k) }

func (s Slot) isScalar() bool { return s < 0 }

// An Instr is one step of a Program. Any operand may be a scalar, but for those of a reduction
// and the B of SinCos, and Dst may be one of the operands.
type Instr struct {
	Op           Op
	Dst, A, B, C Slot
}

func (in Instr) operands() []Slot { return []Slot{in.A, in.B, in.C}[:in.Op.Operands()] }

func (in Instr) valid() bool {
	if in.Op >= opCount || in.Dst.isScalar() != in.Op.reduces() || in.Op == SinCos && (in.B.isScalar() || in.B == in.Dst) {
		return false
	}
	for _, s := range in.operands() {
		if in.Op.reduces() && s.isScalar() || in.Op == Iota && !s.isScalar() {
			return false
		}
	}
	return true
}

// A Program is a list of instructions made ready to run. Many goroutines may share one.
type Program struct {
	set     instructionSet
	code    []Instr
	steps   []step // code, for the assembly
	vectors []Slot // those that code names
	scalars int    // one more than the last that code names
}

// Compile prepares the instructions. It panics on a malformed one.
func Compile(code []Instr) *Program {
	p := &Program{set: best}
	for _, in := range code {
		if !in.valid() {
			panic(fmt.Sprintf("kernel: malformed instruction %+v", in))
		}
		p.note(in.Dst)
		for _, s := range in.operands() {
			p.note(s)
		}
		p.code = p.set.lower(p.code, in)
	}
	slices.Sort(p.vectors)
	p.vectors = slices.Compact(p.vectors)
	if p.set != pureGo {
		p.steps = make([]step, len(p.code))
		for k := range p.code {
			p.set.encode(&p.steps[k], &p.code[k])
		}
	}
	return p
}

func (p *Program) note(s Slot) {
	if s.isScalar() {
		p.scalars = max(p.scalars, int(^s)+1)
	} else {
		p.vectors = append(p.vectors, s)
	}
}

// Run carries out each instruction in turn on the first n elements of its vectors, and touches
// nothing beyond them. It panics if a slot that the program names is missing or shorter than n.
//
// A vector may be scratch space from Registers or a window on a long array, which saves a copy:
// Add with Dst and A on a window accumulates into it. Within one instruction, Dst must either
// start where an operand does or not overlap it.
func (p *Program) Run(vectors [][]float64, scalars []float64, n int) {
	if n <= 0 || len(p.code) == 0 {
		return
	}
	for _, s := range p.vectors {
		_ = vectors[s][n-1]
	}
	if len(scalars) < p.scalars {
		panic("kernel: too few scalars")
	}
	p.set.execute(p.code, p.steps, vectors, scalars, n)
}

// Apply carries out one elementwise operation on len(dst) elements. An operand of length one
// stands for a block of equal elements.
func Apply(op Op, dst []float64, operands ...[]float64) {
	if len(dst) == 0 {
		return
	}
	vectors, scalars, slots := [4][]float64{dst}, [3]float64{}, [3]Slot{}
	for k, v := range operands[:op.Operands()] {
		if len(v) == 1 && (len(dst) > 1 || op == Iota) {
			slots[k], scalars[k] = Scalar(k), v[0]
		} else {
			_ = v[len(dst)-1]
			slots[k], vectors[k+1] = Slot(k+1), v
		}
	}
	best.once(&Instr{op, 0, slots[0], slots[1], slots[2]}, vectors[:], scalars[:], len(dst))
}

// Reduce returns the Sum or MaxAbs of a, or the Dot of a and b.
func Reduce(op Op, a, b []float64) float64 {
	if len(a) == 0 {
		return 0
	}
	if op == Dot {
		_ = b[len(a)-1]
	}
	var total [1]float64
	best.once(&Instr{Op: op, Dst: Scalar(0), A: 0, B: 1}, [][]float64{a, b}, total[:], len(a))
	return total[0]
}
