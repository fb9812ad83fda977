package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os/exec"
	"slices"

	"gonum.org/v1/gonum/stat"
)

func solves(t *table) {
	t.row("problem", "gonum CG", "gonum L-BFGS", "optd", "speed-up", "L-BFGS memory", "optd memory")
	var speedUps, memory []float64
	for _, c := range largeSuite(*only) {
		cg, lbfgs, ours := c.byGonum("cg"), c.byGonum("lbfgs"), c.byOptd()
		speedUp := min(cg.seconds, lbfgs.seconds) / ours.seconds
		t.row(c.Name, duration(cg.seconds), duration(lbfgs.seconds), duration(ours.seconds), ratio(speedUp), megabytes(lbfgs.peak), megabytes(ours.peak))
		speedUps = append(speedUps, speedUp)
		if c.Problem.Params.N == 1e6 {
			memory = append(memory, ours.peak/lbfgs.peak)
		}
	}
	t.figure("geometric mean of the speed-ups", stat.GeometricMean(speedUps, nil))
	if memory != nil {
		t.figure("the greatest share of L-BFGS's peak memory at n=1e6", slices.Max(memory))
	}
}

func (c largeCase) byGonum(method string) sample {
	p := fastest(nil, program(gonumSolve), c.Name, fmt.Sprint(c.Problem.Params.N), method)
	var f float64
	if _, err := fmt.Sscan(string(p.output), &f); err != nil || !c.Reaches(f) {
		log.Fatalf("gonum's %s did not solve %s: %s", method, c.Name, p.output)
	}
	return p
}

// byOptd times the plain output, since gonum's program does not print x either. Exit code 0 says
// that the verdict was a success; one more run checks f.
func (c largeCase) byOptd() sample {
	if f := reportedValue(c.Problem.text); !c.Reaches(f) {
		log.Fatalf("optd did not solve %s: f = %v", c.Name, f)
	}
	return fastest(c.Problem.text, program(optd), "solve", "--file", "-")
}

// reportedValue reads f and skips the rest, which would swell this process, and with it the peak
// memory that Linux reports for later children.
func reportedValue(problem []byte) (f float64) {
	cmd := exec.Command(program(optd), "solve", "--file", "-", "--json")
	cmd.Stdin = bytes.NewReader(problem)
	out := must(cmd.StdoutPipe())
	check(cmd.Start())
	decoder := json.NewDecoder(out)
	for token := json.Token(nil); token != "f"; {
		token = must(decoder.Token())
	}
	check(decoder.Decode(&f))
	must(io.Copy(io.Discard, out))
	check(cmd.Wait())
	return f
}
