package main

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
)

const sweepSize = 100_000

func sweep(t *table) {
	if runtime.NumCPU() < 2 {
		t.note("this needs two cores")
		return
	}
	best := inTurns(sweepOn(1), sweepOn(2))
	t.row("cores", "time", "for each problem", "peak memory")
	for k, p := range best {
		t.row(fmt.Sprint(k+1), duration(p.seconds), duration(p.seconds/sweepSize), megabytes(p.peak))
	}
	t.figure("two cores against one", best[0].seconds/best[1].seconds)
}

// sweepOn confines the whole process, since with --threads 1 alone the collector would still use
// the second core.
func sweepOn(cores int) trial {
	return func() sample {
		check(os.Setenv("GOMAXPROCS", fmt.Sprint(cores)))
		out := filepath.Join(*binDir, "sweep.jsonl")
		p := launch(nil, program(optd), "batch", "100*(y-x^2)^2 + (k-x)^2", "--start", "x=-1.2,y=1", "--sweep", fmt.Sprint("k=0.1:2:", sweepSize), "--out", out)
		if solved := countOptimal(out); solved != sweepSize {
			log.Fatalf("%d results are optimal, want %d", solved, sweepSize)
		}
		check(os.Remove(out))
		return p
	}
}

// countOptimal reads a line at a time, as a child's peak memory includes what this process held
// when it was launched.
func countOptimal(path string) (count int) {
	file := must(os.Open(path))
	lines := bufio.NewScanner(file)
	for lines.Scan() {
		count += bytes.Count(lines.Bytes(), []byte(`"status":"optimal"`))
	}
	check(cmp.Or(lines.Err(), file.Close()))
	return count
}
