package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
)

// curveFit times itself, so that starting Python and its imports do not count.
const curveFit = `
import json, sys, time
import numpy as np
from scipy.optimize import curve_fit
began = time.perf_counter()
t, y = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, unpack=True)
(a, k, c), _ = curve_fit(lambda t, a, k, c: a * np.exp(-k * t) + c, t, y, p0=[4, 1, 0.5])
print(json.dumps({"seconds": time.perf_counter() - began, "x": {"k": k}}))
`

// A fitAnswer is what both programs print.
type fitAnswer struct {
	Seconds float64
	X       struct{ K float64 }
}

func fitSection(t *table) {
	small, large := writeDecay(1e6), writeDecay(1e7)
	peer, peerAnswer := timeSciPy(small)
	t.row("program", "rows", "time", "peak memory")
	t.row("numpy.loadtxt and curve_fit", "1e6", duration(peer.seconds), megabytes(peer.peak))
	var runs []sample
	for _, c := range []struct {
		name, rows, file, start string
		tolerance               float64
	}{
		{"optd fit", "1e6", small, "a=4,k=1,c=0.5", 1e-6},
		{"optd fit, no start", "1e6", small, "", 1e-6},
		{"optd fit", "1e7", large, "a=4,k=1,c=0.5", 1e-3},
	} {
		args := []string{"fit", "y ~ a*exp(-k*t) + c", "--data", c.file, "--json"}
		if c.start != "" {
			args = append(args, "--start", c.start)
		}
		run := fastest(nil, program(optd), args...)
		var answer fitAnswer
		check(json.Unmarshal(run.output, &answer))
		if !(math.Abs(answer.X.K-peerAnswer.X.K) <= c.tolerance) {
			log.Fatalf("optd fits k = %g, and SciPy %g", answer.X.K, peerAnswer.X.K)
		}
		runs = append(runs, run)
		t.row(c.name, c.rows, duration(run.seconds), megabytes(run.peak))
	}
	t.figure("speed against SciPy", peer.seconds/runs[0].seconds)
	t.figure("the same, with no start for optd", peer.seconds/runs[1].seconds)
	t.figure("time for ten times the rows", runs[2].seconds/runs[0].seconds)
	t.figure("memory for ten times the rows", runs[2].peak/runs[0].peak)
}

// timeSciPy returns the peer's best run, with the seconds that it measured itself.
func timeSciPy(file string) (_ sample, answer fitAnswer) {
	pythons := []string{"/usr/bin/python3", "python3", "python"}
	k := slices.IndexFunc(pythons, func(name string) bool { return exec.Command(name, "-c", "import scipy").Run() == nil })
	if k < 0 {
		log.Fatal("this section needs Python with SciPy")
	}
	best := inTurns(func() sample {
		run := launch(nil, pythons[k], "-c", curveFit, file)
		check(json.Unmarshal(run.output, &answer))
		run.seconds = answer.Seconds
		return run
	})
	return best[0], answer
}

// writeDecay writes a noisy decay with six decimals, as an instrument would, and returns the file's name.
func writeDecay(rows int) string {
	file := must(os.Create(filepath.Join(*binDir, fmt.Sprint(rows, ".csv"))))
	w, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 2))
	fmt.Fprintln(w, "t,y")
	for i := range rows {
		t := 10 * float64(i) / float64(rows)
		line := append(strconv.AppendFloat(w.AvailableBuffer(), t, 'f', 6, 64), ',')
		line = strconv.AppendFloat(line, 5*math.Exp(-0.7*t)+1+0.1*random.NormFloat64(), 'f', 6, 64)
		_, _ = w.Write(append(line, '\n')) // Flush reports a failure.
	}
	check(errors.Join(w.Flush(), file.Close()))
	return file.Name()
}
