package main

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
)

// sweep confines the whole process, since with --threads 1 alone the collector would still use
// the second core. The two take turns, so that a noisy spell hits both.
func sweep(t *table) error {
	const count = 100_000
	if runtime.NumCPU() < 2 {
		t.note("this needs two cores")
		return nil
	}
	out := filepath.Join(*binDir, "sweep.jsonl")
	best := [2]process{{seconds: math.Inf(1)}, {seconds: math.Inf(1)}}
	for round := range 2 * max(1, *repeats) {
		if err := os.Setenv("GOMAXPROCS", fmt.Sprint(1+round%2)); err != nil {
			return err
		}
		p, err := launch(nil, program(optd), "batch", "100*(y-x^2)^2 + (k-x)^2", "--start", "x=-1.2,y=1", "--sweep", fmt.Sprint("k=0.1:2:", count), "--out", out)
		solved, readErr := countOptimal(out)
		if err := cmp.Or(err, readErr, os.Remove(out)); err != nil {
			return err
		}
		if solved != count {
			return fmt.Errorf("%d results are optimal, want %d", solved, count)
		}
		if p.seconds < best[round%2].seconds {
			best[round%2] = p
		}
	}
	t.row("cores", "time", "for each problem", "peak memory")
	for k, p := range best {
		t.row(fmt.Sprint(k+1), duration(p.seconds), duration(p.seconds/count), megabytes(p.peak))
	}
	t.figure("two cores against one", best[0].seconds/best[1].seconds)
	return nil
}

// countOptimal reads a line at a time, as a child's peak memory includes what this process held
// when it was launched.
func countOptimal(path string) (count int, err error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	lines := bufio.NewScanner(file)
	for lines.Scan() {
		count += bytes.Count(lines.Bytes(), []byte(`"status":"optimal"`))
	}
	return count, cmp.Or(lines.Err(), file.Close())
}
