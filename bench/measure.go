package main

import (
	"bytes"
	"log"
	"math"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"time"
)

// race returns the seconds that one call of each rival takes. They run in turns, so that a noisy
// spell hits all alike. A turn is timed in short batches, and the best batch of each rival counts.
func race(rivals ...func()) []float64 {
	const (
		rounds = 15
		batch  = 500 * time.Microsecond
		turn   = 15 * time.Millisecond
		budget = 8 * time.Second
	)
	best := slices.Repeat([]float64{math.Inf(1)}, len(rivals))
	began := time.Now()
	for round := 0; round < rounds && (round < 2 || time.Since(began) < budget); round++ {
		for k, rival := range rivals {
			for end := time.Now().Add(turn); time.Now().Before(end); {
				calls, start := max(1, int(batch.Seconds()/best[k])), time.Now()
				for range calls {
					rival()
				}
				if elapsed := time.Since(start); elapsed > 0 { // a coarse clock may not have moved
					best[k] = min(best[k], elapsed.Seconds()/float64(calls))
				}
			}
		}
	}
	return best
}

// program returns the file that build makes of a command.
func program(pkg string) string { return filepath.Join(*binDir, path.Base(pkg)) }

// build compiles commands of this module. The go command leaves alone those that are up to date.
func build(commands []string) {
	for _, pkg := range commands {
		if out, err := exec.Command("go", "build", "-o", *binDir+"/", "github.com/optd-go/optd/"+pkg).CombinedOutput(); err != nil {
			log.Fatalf("building %s: %v\n%s", pkg, err, out)
		}
	}
}

// A sample is one timing. That of a process runs from start to exit, and has the other fields too.
type sample struct {
	seconds float64
	peak    float64 // resident bytes; NaN where the system does not say
	output  []byte
}

// launch runs a program once with the given standard input. Any exit code but 0 is fatal.
func launch(input []byte, program string, args ...string) sample {
	var out, complaints bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(input), &out, &complaints
	start := time.Now()
	if err := cmd.Run(); err != nil {
		log.Fatalf("%s %q: %v\n%.500s%.500s", filepath.Base(program), args, err, &complaints, &out)
	}
	return sample{time.Since(start).Seconds(), peakMemory(cmd.ProcessState), out.Bytes()}
}

// fastest is the best of -repeats launches.
func fastest(input []byte, program string, args ...string) sample {
	return inTurns(func() sample { return launch(input, program, args...) })[0]
}

// A trial takes one sample.
type trial func() sample

// inTurns returns the fastest sample of each trial. They take turns, so that a noisy spell hits all alike.
func inTurns(trials ...trial) []sample {
	best := make([]sample, len(trials))
	for round := range max(1, *repeats) {
		for k, try := range trials {
			if s := try(); round == 0 || s.seconds < best[k].seconds {
				best[k] = s
			}
		}
	}
	return best
}
