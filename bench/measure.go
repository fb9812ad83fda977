package main

import (
	"bytes"
	"fmt"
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
func build(commands []string) error {
	for _, pkg := range commands {
		if out, err := exec.Command("go", "build", "-o", *binDir+"/", "github.com/optd-go/optd/"+pkg).CombinedOutput(); err != nil {
			return fmt.Errorf("building %s: %w\n%s", pkg, err, out)
		}
	}
	return nil
}

// A sample is one timing. That of a process runs from start to exit, and has the other fields too.
type sample struct {
	seconds float64
	peak    float64 // resident bytes; NaN where the system does not say
	output  []byte
}

// launch runs a program once with the given standard input. Any exit code but 0 is an error.
func launch(input []byte, program string, args ...string) (sample, error) {
	var out, complaints bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(input), &out, &complaints
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return sample{}, fmt.Errorf("%s %q: %w\n%.500s%.500s", filepath.Base(program), args, err, &complaints, &out)
	}
	return sample{time.Since(start).Seconds(), peakMemory(cmd.ProcessState), out.Bytes()}, nil
}

// fastest is the best of -repeats launches.
func fastest(input []byte, program string, args ...string) (sample, error) {
	best, err := inTurns(*repeats, func() (sample, error) { return launch(input, program, args...) })
	return best[0], err
}

// A trial takes one sample.
type trial func() (sample, error)

// inTurns returns the fastest sample of each trial. They take turns, so that a noisy spell hits all alike.
func inTurns(rounds int, trials ...trial) ([]sample, error) {
	best := make([]sample, len(trials))
	for round := range max(1, rounds) {
		for k, try := range trials {
			s, err := try()
			if err != nil {
				return best, err
			}
			if round == 0 || s.seconds < best[k].seconds {
				best[k] = s
			}
		}
	}
	return best, nil
}
