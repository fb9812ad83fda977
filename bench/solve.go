package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"slices"

	"gonum.org/v1/gonum/stat"
)

func solves(t *table) error {
	t.row("problem", "gonum CG", "gonum L-BFGS", "optd", "speed-up", "L-BFGS memory", "optd memory")
	var speedUps, memory []float64
	for _, c := range largeSuite(*only) {
		cg, err := c.byGonum("cg")
		if err != nil {
			return err
		}
		lbfgs, err := c.byGonum("lbfgs")
		if err != nil {
			return err
		}
		ours, err := c.byOptd()
		if err != nil {
			return err
		}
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
	return nil
}

func (c largeCase) byGonum(method string) (sample, error) {
	p, err := fastest(nil, program(gonumSolve), c.Name, fmt.Sprint(c.Problem.Params.N), method)
	if err != nil {
		return p, err
	}
	var f float64
	if _, err := fmt.Sscan(string(p.output), &f); err != nil || !c.Reaches(f) {
		return p, fmt.Errorf("gonum's %s did not solve %s: %s", method, c.Name, p.output)
	}
	return p, nil
}

// byOptd times the plain output, since gonum's program does not print x either. Exit code 0 says
// that the verdict was a success; one more run checks f.
func (c largeCase) byOptd() (sample, error) {
	p, err := fastest(c.Problem.text, program(optd), "solve", "--file", "-")
	if err != nil {
		return p, err
	}
	f, err := reportedValue(c.Problem.text)
	if err == nil && !c.Reaches(f) {
		err = fmt.Errorf("optd did not solve %s: f = %v", c.Name, f)
	}
	return p, err
}

// reportedValue reads f and skips the rest, which would swell this process, and with it the peak
// memory that Linux reports for later children.
func reportedValue(problem []byte) (f float64, err error) {
	cmd := exec.Command(program(optd), "solve", "--file", "-", "--json")
	cmd.Stdin = bytes.NewReader(problem)
	out, err := cmd.StdoutPipe()
	if err != nil {
		return 0, err
	}
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	decoder := json.NewDecoder(out)
	for token := json.Token(nil); err == nil && token != "f"; {
		token, err = decoder.Token()
	}
	if err == nil {
		err = decoder.Decode(&f)
	}
	_, drained := io.Copy(io.Discard, out)
	return f, errors.Join(err, drained, cmd.Wait())
}
