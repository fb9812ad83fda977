package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// useTestCluster points Slurm's commands at the cluster of .ci/slurm.sh. A
// variable of its own keeps the tests off any cluster that the user has.
func useTestCluster(t *testing.T) {
	t.Helper()
	conf := os.Getenv("OPTD_TEST_SLURM_CONF")
	if conf == "" {
		t.Skip("needs the cluster of .ci/slurm.sh, named by OPTD_TEST_SLURM_CONF")
	}
	t.Setenv("SLURM_CONF", conf)
}

// longSweep solves a sweep locally, into local.jsonl. It returns the arguments of
// one that takes three seconds of processor time, so that shards can be caught
// under way.
func longSweep(t *testing.T, dir string) []string {
	t.Helper()
	for count := 12; ; {
		args := []string{
			"-k*x[1] +\r\n sum(i=1..n, 100*(x[i+1]-x[i]^2)^2 + (1-x[i])^2)", "--param", "n=200", "--start", "x=-1",
			"--method", "lbfgs", "--sweep", fmt.Sprint("k=0:1:", count),
		}
		run := startBatch(t, dir, append(args, "--out", "local.jsonl")...)
		run.exits(t, 0)
		spent := run.ProcessState.UserTime()
		if spent > 3*time.Second {
			return args
		}
		count = int(float64(count) * min(4/spent.Seconds(), 100))
		if err := os.Remove(filepath.Join(dir, "local.jsonl")); err != nil {
			t.Fatal(err)
		}
	}
}

func TestSlurm(t *testing.T) {
	useTestCluster(t)
	// If the job script expanded any of this, the results would go elsewhere.
	dir := filepath.Join(t.TempDir(), "it's $HOME `false` $(false) %j; \"é\"")
	if err := os.Mkdir(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	sweep := longSweep(t, dir)
	submit := func(out string, more ...string) (run *batchRun, shards string) {
		args := append([]string{"--out", out}, append(sweep, more...)...)
		return startBatch(t, dir, args...), filepath.Join(dir, out+".shards")
	}
	finish := func(t *testing.T, out string) {
		t.Helper()
		sameResults(t, filepath.Join(dir, out), filepath.Join(dir, "local.jsonl"))
		if _, err := os.Stat(filepath.Join(dir, out+".shards")); err == nil {
			t.Error("the shards are left behind")
		}
	}

	t.Run("a plugin that fails on a node gives exit 3", func(t *testing.T) {
		program, err := exec.LookPath("optd-method-faulty")
		if err != nil {
			t.Fatal(err)
		}
		run := startBatch(t, dir, "(x-k)^2", "--sweep", "k=5:6:2", "--method", "faulty", "--plugin-dir", filepath.Dir(program), "--slurm", "1", "--out", "faulty.jsonl")
		if said := run.exits(t, 3); !strings.Contains(said, "method faulty failed: it exited with status 9") {
			t.Error(said)
		}
	})

	t.Run("a killed shard is run again", func(t *testing.T) {
		const out = "$USER's 100%a.jsonl"
		run, shards := submit(out, "--slurm", "3", "--", "--partition", "test", "--job-name=mine")
		if !run.awaitSize(filepath.Join(shards, "shard-3-2.results"), 0) {
			t.Fatalf("shard 2 wrote nothing\n%s", &run.stderr)
		}
		job, err := os.ReadFile(filepath.Join(shards, "job.id"))
		if err != nil {
			t.Fatal(err)
		}
		// The name matches only if the options reached sbatch.
		if said, err := exec.Command("scancel", "--name=mine", "--batch", "--signal=KILL", strings.TrimSpace(string(job))+"_2").CombinedOutput(); err != nil {
			t.Fatalf("scancel: %v: %s", err, said)
		}
		if said := run.exits(t, 0); !strings.Contains(said, "to rerun 1 of 3 shards") {
			t.Errorf("it said %q, want one shard run again", said)
		}
		finish(t, out)
	})

	t.Run("a job outlives a killed optd, is cancelled by Ctrl-C, and resumes in other shards", func(t *testing.T) {
		run, shards := submit("out.jsonl", "--slurm", "2")
		if !run.awaitSize(filepath.Join(shards, "shard-2-1.results"), 0) {
			t.Fatalf("shard 1 wrote nothing\n%s", &run.stderr)
		}
		run.kill()
		run, _ = submit("out.jsonl", "--slurm", "2", "--resume")
		run.awaitSize(filepath.Join(dir, "out.jsonl"), 0)
		if err := run.Process.Signal(os.Interrupt); err != nil {
			t.Fatal(err)
		}
		if said := run.exits(t, 130); !strings.Contains(said, "cancelled job") || strings.Contains(said, "submitted") {
			t.Errorf("it said %q, want the earlier job cancelled", said)
		}
		run, _ = submit("out.jsonl", "--slurm", "3", "--resume")
		run.exits(t, 0)
		finish(t, "out.jsonl")
	})

	t.Run("a refusal of sbatch is passed on", func(t *testing.T) {
		run, shards := submit("refused.jsonl", "--slurm", "2", "--", "--partition=none")
		if said := run.exits(t, 3); !strings.Contains(said, "invalid partition") {
			t.Errorf("it said %q", said)
		}
		if _, err := os.Stat(shards); err == nil {
			t.Error("empty shards stand in the way of the next try")
		}
	})
}
