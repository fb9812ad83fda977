package main

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
)

const sweepSize = 100_000

func sweep(t *table) error {
	if runtime.NumCPU() < 2 {
		t.note("this needs two cores")
		return nil
	}
	best, err := inTurns(*repeats, sweepOn(1), sweepOn(2))
	if err != nil {
		return err
	}
	t.row("cores", "time", "for each problem", "peak memory")
	for k, p := range best {
		t.row(fmt.Sprint(k+1), duration(p.seconds), duration(p.seconds/sweepSize), megabytes(p.peak))
	}
	t.figure("two cores against one", best[0].seconds/best[1].seconds)
	return nil
}

// sweepOn confines the whole process, since with --threads 1 alone the collector would still use
// the second core.
func sweepOn(cores int) trial {
	return func() (sample, error) {
		if err := os.Setenv("GOMAXPROCS", fmt.Sprint(cores)); err != nil {
			return sample{}, err
		}
		out := filepath.Join(*binDir, "sweep.jsonl")
		p, err := launch(nil, program(optd), "batch", "100*(y-x^2)^2 + (k-x)^2", "--start", "x=-1.2,y=1", "--sweep", fmt.Sprint("k=0.1:2:", sweepSize), "--out", out)
		solved, readErr := countOptimal(out)
		if err = cmp.Or(err, readErr, os.Remove(out)); err == nil && solved != sweepSize {
			err = fmt.Errorf("%d results are optimal, want %d", solved, sweepSize)
		}
		return p, err
	}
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
