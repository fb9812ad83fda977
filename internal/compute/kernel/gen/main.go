// Command gen writes the assembly of package kernel, for AVX2 and AVX-512 from one description.
//
// Each operation becomes one routine for each useful mixture of vector and scalar operands.
// The routines take no Go arguments: the driver, run, calls them with the registers below.
package main

import (
	"fmt"
	"log"
	"os"
	"regexp"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

var (
	// The driver's state, which routines keep.
	step, stepsLeft  = reg.R8, reg.R9
	vectors, scalars = reg.R10, reg.R11
	length           = reg.R12
	// Free in a routine. One that declines its block returns with index negative.
	index, temp, temp2 = reg.RAX, reg.RCX, reg.R13
	pointers           = []reg.Register{reg.RDI, reg.RSI, reg.RDX, reg.RBX} // Dst, A, B, C
)

// stepSize is the size of kernel.step: the routine's address, then four 32-bit byte offsets.
const stepSize = 24

func main() {
	for _, set := range []struct {
		name  string
		width int
	}{{"AVX2", 4}, {"AVX512", 8}} {
		g := &gen{Context: build.NewContext(), name: set.name, width: set.width, pool: map[uint64]int{}}
		g.ConstraintExpr("!purego")
		if g.wide() {
			g.addEveryOther()
		} else {
			g.driver()
		}
		g.operations()
		g.loadEveryOther()
		g.loadPairs()
		g.addPairs()
		g.subProduct(1)
		g.subProduct(4)
		if err := g.write(); err != nil {
			log.Fatal(err)
		}
	}
}

func (g *gen) driver() {
	g.function("run", "func(steps *uint64, count int, vectors *[]float64, scalars *float64, n int) (left int)",
		step, stepsLeft, vectors, scalars, length)
	g.Label("next")
	g.MOVQ(operand.Mem{Base: step}, index)
	g.Instruction(&ir.Instruction{Opcode: "CALL", Operands: []operand.Op{index}}) // avo has no indirect call
	g.TESTQ(index, index)
	g.JS(operand.LabelRef("done"))
	g.ADDQ(operand.U8(stepSize), step)
	g.DECQ(stepsLeft)
	g.JNZ(operand.LabelRef("next"))
	g.Label("done")
	g.Store(stepsLeft, g.Return("left"))
	g.leave()
}

// upperRegister matches the registers that exist only with AVX-512, which avo hands out when
// the first sixteen are taken.
var upperRegister = regexp.MustCompile(`\b[XY](1[6-9]|[23]\d)\b`)

func (g *gen) write() error {
	g.data()
	file, err := g.Result()
	if err != nil {
		return err
	}
	if err := pass.Compile.Execute(file); err != nil {
		return err
	}
	file.Includes = append(file.Includes, "go_asm.h")
	text, err := printer.NewGoAsm(printer.Config{Name: "gen"}).Print(file)
	if err != nil {
		return err
	}
	if !g.wide() && upperRegister.Match(text) {
		return fmt.Errorf("an AVX2 routine needs more than 16 registers")
	}
	text = fmt.Appendf(text, "\n%sGLOBL ·routines%s(SB), RODATA|NOPTR, $(const_opCount*64)\n", &g.table, g.name)
	return os.WriteFile(fmt.Sprintf("../%s_amd64.s", strings.ToLower(g.name)), text, 0o644)
}
