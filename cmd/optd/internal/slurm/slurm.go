// Package slurm submits, watches and cancels job arrays through Slurm's own
// commands.
package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Job is a job array as sbatch --parsable names it: a number and, after a
// semicolon, any cluster.
type Job string

// Check makes sure that Slurm is there, and that the user's options for sbatch
// leave the array to us.
func Check(options []string) error {
	for k, option := range options {
		name, _, _ := strings.Cut(option, "=")
		switch {
		case k == 0 && !strings.HasPrefix(option, "-"):
			return fmt.Errorf("got %q, want options for sbatch; put them after --, as in --slurm 8 -- --partition short", option)
		case strings.HasPrefix(name, "-a"), slices.Contains([]string{"--array", "--wrap", "--wait", "-W", "--test-only"}, name):
			return fmt.Errorf("%s cannot pass to sbatch, as optd makes the array and waits for it", name)
		}
	}
	for _, program := range []string{"sbatch", "squeue", "scancel"} {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("%s is not on the PATH; run this on a Slurm cluster's login node, or use --shard K/N with another scheduler", program)
		}
	}
	return nil
}

// Submit queues script once for each of the tasks, which must rise. What Slurm
// itself has to say about them goes to log, unless the options say otherwise.
func Submit(ctx context.Context, script, log string, tasks []int, options []string) (Job, error) {
	// Slurm reads % in a file name as a pattern, and cannot take a backslash.
	if log = strings.ReplaceAll(log, "%", "%%"); strings.Contains(log, `\`) {
		log = os.DevNull
	}
	args := slices.Concat([]string{"--job-name=optd", "--output=" + log, "--open-mode=append"}, options,
		[]string{"--parsable", "--array=" + ranges(tasks), script})
	// An interrupted sbatch could leave a job whose number nobody knows.
	out, err := run(context.WithoutCancel(ctx), "sbatch", args...)
	if err != nil {
		return "", err
	}
	// Sites wrap sbatch in scripts that print more.
	jobs := regexp.MustCompile(`(?m)^\d+(;\S+)?$`).FindAllString(out, -1)
	if jobs == nil {
		return "", fmt.Errorf("sbatch gave no job number, but said: %s", out)
	}
	return Job(jobs[len(jobs)-1]), nil
}

// ranges writes 1,2,3,5 as 1-3,5.
func ranges(tasks []int) string {
	var parts []string
	for first := 0; first < len(tasks); {
		last := first
		for last+1 < len(tasks) && tasks[last+1] == tasks[last]+1 {
			last++
		}
		part := strconv.Itoa(tasks[first])
		if last > first {
			part += "-" + strconv.Itoa(tasks[last])
		}
		parts, first = append(parts, part), last+1
	}
	return strings.Join(parts, ",")
}

// ID returns the job's number.
func (j Job) ID() string {
	id, _, _ := strings.Cut(string(j), ";")
	return id
}

func (j Job) clusterOption() []string {
	if _, cluster, ok := strings.Cut(string(j), ";"); ok {
		return []string{"--clusters=" + cluster}
	}
	return nil
}

// Queued reports whether any task of the job is pending or running. It lists the
// user's jobs, since asking for one that Slurm has forgotten is an error.
func (j Job) Queued(ctx context.Context) (bool, error) {
	out, err := run(ctx, "squeue", append(j.clusterOption(), "--noheader", "--all", "--user="+strconv.Itoa(os.Getuid()), "--format=%F")...)
	return slices.Contains(strings.Fields(out), j.ID()), err
}

// Wait returns once the job has left the queue. It asks less often as time
// passes, to spare the controller, and bears with one that is restarting.
func (j Job) Wait(ctx context.Context) error {
	const outage = 10 * time.Minute
	began := time.Now()
	for answered := began; ; {
		switch queued, err := j.Queued(ctx); {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil && time.Since(answered) > outage:
			return err
		case err == nil && !queued:
			return nil
		case err == nil:
			answered = time.Now()
		}
		select {
		case <-ctx.Done():
		case <-time.After(min(250*time.Millisecond+time.Since(began)/20, 30*time.Second)):
		}
	}
}

// Cancel ends all the tasks of the job.
func (j Job) Cancel(ctx context.Context) error {
	_, err := run(ctx, "scancel", append(j.clusterOption(), j.ID())...)
	return err
}

// run drops the variables with which users filter squeue and scancel, since they
// could hide the job.
func run(ctx context.Context, program string, args ...string) (string, error) {
	var complaint bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stderr = &complaint
	cmd.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool {
		return strings.HasPrefix(setting, "SQUEUE_") || strings.HasPrefix(setting, "SCANCEL_")
	})
	out, err := cmd.Output()
	if err != nil && complaint.Len() > 0 {
		err = errors.New(strings.TrimSpace(complaint.String()))
	}
	if err != nil {
		return "", fmt.Errorf("%s failed: %w", program, err)
	}
	return string(out), nil
}

// Quote returns text as one word of a job script, in which nothing is expanded.
// It parts CR from LF, as sbatch refuses a script with DOS line breaks.
func Quote(text string) string {
	return "'" + strings.NewReplacer("'", `'\''`, "\r\n", "\r''\n").Replace(text) + "'"
}
