package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/optd-go/optd/cmd/optd/internal/batch"
	"github.com/optd-go/optd/framework"
)

// A batchRun is optd batch in a process of its own.
type batchRun struct {
	*exec.Cmd
	stderr bytes.Buffer
	ended  chan struct{}
}

func startBatch(t *testing.T, dir string, args ...string) *batchRun {
	t.Helper()
	return startProcess(t, dir, exec.Command("optd", append([]string{"batch"}, args...)...))
}

func startProcess(t *testing.T, dir string, cmd *exec.Cmd) *batchRun {
	t.Helper()
	r := &batchRun{Cmd: cmd, ended: make(chan struct{})}
	r.Dir, r.Stderr, r.Env = dir, &r.stderr, append(os.Environ(), "GORACE="+raceOptions)
	if err := r.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = r.Wait() // exits reads the outcome
		close(r.ended)
	}()
	t.Cleanup(r.kill)
	return r
}

func (r *batchRun) kill() {
	_ = r.Process.Kill() // it may have ended
	<-r.ended
}

// exits waits for the process, and returns its standard error.
func (r *batchRun) exits(t *testing.T, want int) string {
	t.Helper()
	if <-r.ended; r.ProcessState.ExitCode() != want {
		t.Fatalf("%q: %v, want exit status %d\n%s", r.Args, r.ProcessState, want, &r.stderr)
	}
	return r.stderr.String()
}

// awaitSize reports whether the file grows past size before the process ends.
func (r *batchRun) awaitSize(path string, size int) bool {
	for {
		if info, err := os.Stat(path); err == nil && info.Size() > int64(size) {
			return true
		}
		select {
		case <-r.ended:
			return false
		case <-time.After(200 * time.Microsecond):
		}
	}
}

// secondsField is the one part of a record that differs between runs, in JSON
// and in CSV.
var secondsField = regexp.MustCompile(`"seconds":[\d.e-]+|,[\d.e-]+,(newton|lbfgs|newton-cg|lm|interior),`)

func readResults(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return secondsField.ReplaceAllString(string(text), "$1")
}

func sameResults(t *testing.T, path, reference string) {
	t.Helper()
	got, want := strings.Split(readResults(t, path), "\n"), strings.Split(readResults(t, reference), "\n")
	for k := range min(len(got), len(want)) {
		if got[k] != want[k] {
			t.Fatalf("line %d is\n%s\nwant\n%s", k+1, got[k], want[k])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("got %d lines, want %d", len(got), len(want))
	}
}

// writeProblems writes p.jsonl, in which names repeat and some lines are bad.
func writeProblems(t *testing.T, count int) (dir string) {
	t.Helper()
	var text bytes.Buffer
	for k := range count {
		if k%97 == 5 {
			fmt.Fprintf(&text, "{\"minimize\": \"x +* %d\"}\n\n", k)
			continue
		}
		fmt.Fprintf(&text, `{"name": "p%d", "minimize": "(x-%d)^2 + cosh(y-x/500)"}`+"\n", k%100, k)
	}
	dir = t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "p.jsonl"), text.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestBatchKilledAtRandomMomentsResumesToTheSameResults(t *testing.T) {
	for extension, c := range map[string]struct {
		args []string
		exit int
	}{
		".jsonl": {[]string{"p.jsonl"}, 1},
		".csv":   {[]string{"(x-k)^2 + cosh(y-c*x)", "--sweep", "k=0:1:100", "--sweep", "c=0:1:50"}, 0},
	} {
		t.Run(extension, func(t *testing.T) {
			t.Parallel()
			dir := writeProblems(t, 1500)
			whole, out := filepath.Join(dir, "whole"+extension), filepath.Join(dir, "out"+extension)
			startBatch(t, dir, append(c.args, "--out", whole)...).exits(t, c.exit)
			length, rng, midway := len(readResults(t, whole)), rand.New(rand.NewPCG(9, 1)), 0
			for round := range 10 {
				run := startBatch(t, dir, append(c.args, "--out", out, "--resume", "--threads", fmt.Sprint(1+round%2))...)
				delay := 30 * time.Millisecond // as it starts, or reads the file
				if round%3 != 0 {
					run.awaitSize(out, length*round/12+rng.IntN(length/12))
					delay = 3 * time.Millisecond
				}
				time.Sleep(time.Duration(rng.Int64N(int64(delay))))
				run.kill()
				if info, err := os.Stat(out); err == nil && info.Size() > 100 && !run.ProcessState.Exited() {
					midway++
					// A kill seldom falls within a write, so cut the last line as well.
					if err := os.Truncate(out, info.Size()-rng.Int64N(100)); err != nil {
						t.Fatal(err)
					}
				}
			}
			if midway == 0 && runtime.GOOS != "windows" {
				t.Error("no kill fell within a run")
			}
			startBatch(t, dir, append(c.args, "--out", out, "--resume")...).exits(t, c.exit)
			sameResults(t, out, whole)
		})
	}
}

func TestBatchOnAFullDiskResumes(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs ulimit")
	}
	t.Parallel()
	dir := writeProblems(t, 300)
	startBatch(t, dir, "p.jsonl", "--out", "whole.jsonl").exits(t, 1)
	said := startProcess(t, dir, exec.Command("sh", "-c", "ulimit -f 41; exec optd batch p.jsonl --out out.jsonl")).exits(t, 3)
	if !strings.Contains(said, "cannot write out.jsonl") || !strings.Contains(said, "--resume") {
		t.Errorf("it said %q, want the cause and the way on", said)
	}
	if said = startBatch(t, dir, "p.jsonl", "--out", "out.jsonl", "--resume").exits(t, 1); !strings.Contains(said, "done before") {
		t.Errorf("it said %q, want the first results kept", said)
	}
	sameResults(t, filepath.Join(dir, "out.jsonl"), filepath.Join(dir, "whole.jsonl"))
}

// The input stays open, so the run is certainly under way at each step.
func TestBatchFromAPipeWritesAtOnceLocksItsFileAndIsInterrupted(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs signals")
	}
	t.Parallel()
	dir := writeProblems(t, 3)
	problems, err := os.ReadFile(filepath.Join(dir, "p.jsonl"))
	cmd := exec.Command("optd", "batch", "-", "--out", "out.jsonl")
	feed, pipeErr := cmd.StdinPipe()
	if err := errors.Join(err, pipeErr); err != nil {
		t.Fatal(err)
	}
	run := startProcess(t, dir, cmd)
	if _, err := feed.Write(bytes.SplitAfter(problems, []byte("\n"))[0]); err != nil || !run.awaitSize(filepath.Join(dir, "out.jsonl"), 0) {
		t.Fatalf("no result came for the first line: %v", err)
	}
	if said := startBatch(t, dir, "p.jsonl", "--out", "out.jsonl", "--resume").exits(t, 3); !strings.Contains(said, "another optd batch") {
		t.Errorf("a second run said %q", said)
	}
	if err := run.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	run.exits(t, 130)
	cmd = exec.Command("optd", "batch", "-", "--out", "out.jsonl", "--resume")
	cmd.Stdin = bytes.NewReader(problems)
	if said := startProcess(t, dir, cmd).exits(t, 0); !strings.Contains(said, "3 problems (1 done before)") {
		t.Errorf("resuming said %q", said)
	}
}

func BenchmarkCollectRarely(b *testing.B) {
	solveAll := func(b *testing.B) {
		axis, err := batch.ParseAxis(b.Context(), "k=0.1:10:10000")
		if err != nil {
			b.Fatal(err)
		}
		for b.Loop() {
			sweep, err := batch.NewSweep(b.Context(), framework.Problem{Minimize: "(x-k)^2 + exp(x) + (y-x)^2"}, []batch.Axis{axis})
			if err == nil {
				err = batch.Solver{}.Run(b.Context(), batch.Stream(batch.Plan{Source: sweep, Share: batch.All}, io.Discard))
			}
			if err != nil {
				b.Fatal(err)
			}
		}
	}
	b.Run("without", solveAll)
	defer collectRarely()()
	b.Run("with", solveAll)
}
