package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/optd-go/optd/cmd/optd/internal/slurm"
)

// A Cluster runs a batch as a Slurm job array. Its files stand in a folder
// beside the results, which the nodes must see under the same name.
type Cluster struct {
	Shards int
	// Command is the batch's command line, without --shard, --out and --resume.
	Command []string
	// Threads is the processors for each shard. Zero leaves that to Slurm.
	Threads int
	Options []string // for sbatch
	// Say tells the user what is happening.
	Say func(format string, args ...any)
	// Progress, if not nil, is told now and then about how many problems are done.
	Progress func(done int)
}

// A ClusterError says that the jobs could not be submitted or did not finish.
type ClusterError struct{ Err error }

func (e *ClusterError) Error() string { return e.Err.Error() }

func (e *ClusterError) Unwrap() error { return e.Err }

// fruitlessRounds is how many submissions in a row may add no result. Shards
// that only run out of time add some, and so are resubmitted until they end.
const fruitlessRounds = 3

// Run submits the shards that results lacks, waits for them and merges them,
// until none is left. If ctx is cancelled, it cancels the job.
func (c Cluster) Run(ctx context.Context, results *Results) error {
	if !results.stored {
		return fmt.Errorf("%s is not a regular file, which merging the shards needs", results.path)
	}
	c.Shards = min(c.Shards, results.source.Len())
	f, err := newShardFolder(results, c.Shards)
	if err != nil {
		return err
	}
	if err := c.awaitEarlierJob(ctx, f); err != nil {
		return err
	}
	for round, fruitless := 0, 0; ; round++ {
		before := results.Done()
		if err := f.merge(); err != nil {
			return err
		}
		shards := f.unfinished()
		if fruitless++; round == 0 || results.Done() > before {
			fruitless = 0
		}
		switch {
		case len(shards) == 0:
			broke := f.methodFailure()
			return cmp.Or(f.remove(), broke)
		case fruitless == fruitlessRounds:
			return &ClusterError{fmt.Errorf("shard %d of %d failed %d times without a new result; its log is %s%s",
				shards[0], c.Shards, fruitless, f.log(shards[0]), f.lastWords(shards[0]))}
		}
		job, err := c.submit(ctx, f, shards)
		if err != nil {
			if results.Done() == 0 && round == 0 {
				_ = f.remove() // it holds nothing, and would stand in the way of the next try
			}
			return err
		}
		if round == 0 {
			c.Say("submitted job %s, for %d of %d shards", job.ID(), len(shards), c.Shards)
		} else {
			c.Say("submitted job %s, to rerun %d of %d shards%s", job.ID(), len(shards), c.Shards, f.lastWords(shards[0]))
		}
		if err := c.await(ctx, f, job); err != nil {
			return err
		}
	}
}

// awaitEarlierJob finds a job that outlived the optd that submitted it.
func (c Cluster) awaitEarlierJob(ctx context.Context, f *shardFolder) error {
	text, err := os.ReadFile(f.file(jobFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err == nil {
		err = f.merge() // refuses other input before a long wait
	}
	if err != nil {
		return err
	}
	job := slurm.Job(strings.TrimSpace(string(text)))
	if queued, _ := job.Queued(ctx); queued { // Wait deals with any error
		c.Say("waiting for job %s, from the earlier run", job.ID())
	}
	return c.await(ctx, f, job)
}

func (c Cluster) submit(ctx context.Context, f *shardFolder, shards []int) (slurm.Job, error) {
	script, err := c.script(f)
	if err != nil {
		return "", err
	}
	if err := errors.Join(f.seed(shards), f.write(scriptFile, script)); err != nil {
		return "", err
	}
	options := c.Options
	if c.Threads > 0 {
		options = slices.Concat([]string{fmt.Sprint("--cpus-per-task=", c.Threads)}, options)
	}
	job, err := slurm.Submit(ctx, f.file(scriptFile), f.file(slurmLogFile), shards, options)
	if err != nil {
		return "", &ClusterError{err}
	}
	if err := f.write(jobFile, string(job)+"\n"); err != nil {
		return "", errors.Join(err, job.Cancel(context.WithoutCancel(ctx)))
	}
	return job, nil
}

// script returns the job script. Each word of the user's is quoted.
func (c Cluster) script(f *shardFolder) (string, error) {
	here, err := os.Getwd()
	if err != nil {
		return "", err
	}
	threads := `"${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}"`
	if c.Threads > 0 {
		threads = fmt.Sprint(c.Threads)
	}
	words := make([]string, len(c.Command))
	for k, word := range c.Command {
		words[k] = slurm.Quote(word)
	}
	return fmt.Sprintf(`#!/bin/sh
# One shard of an optd batch.
shard=%s"$SLURM_ARRAY_TASK_ID"
exec 2>>"$shard.log"
cd %s || exit 3
exec %s --shard "$SLURM_ARRAY_TASK_ID/%d" --threads %s --out "$shard%s" --resume \
	%s
`, slurm.Quote(f.stem()), slurm.Quote(here), strings.Join(words[:2], " "), c.Shards, threads, shardSuffix, strings.Join(words[2:], " ")), nil
}

// await waits for the job. If ctx is cancelled, it keeps what the job has done.
func (c Cluster) await(ctx context.Context, f *shardFolder, job slurm.Job) error {
	if c.Progress != nil {
		defer f.watch(c.Progress)()
	}
	err := job.Wait(ctx)
	if ctx.Err() != nil {
		ending, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
		defer cancel()
		if err := job.Cancel(ending); err != nil {
			return fmt.Errorf("job %s may still be running: %w", job.ID(), err)
		}
		c.Say("cancelled job %s", job.ID())
		_ = job.Wait(ending) // if it lingers, resuming waits for it
		if err := f.merge(); err != nil {
			return err
		}
		return ctx.Err()
	}
	if err != nil {
		return &ClusterError{fmt.Errorf("job %s may still be running: %w", job.ID(), err)}
	}
	return f.results.wrap(os.Remove(f.file(jobFile)))
}
