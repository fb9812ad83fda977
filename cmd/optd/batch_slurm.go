package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/optd-go/optd/cmd/optd/internal/batch"
	"github.com/optd-go/optd/cmd/optd/internal/slurm"
)

// checkSlurm refuses a batch that the nodes could not repeat.
func (f *batchFlags) checkSlurm(cmd *cobra.Command, args, sbatch []string) error {
	if !cmd.Flags().Changed("slurm") {
		return nil
	}
	input := f.problem.file
	if len(f.sweep) == 0 && len(args) > 0 {
		input = args[0]
	}
	_, noShards := os.Stat(batch.ShardFolder(f.out))
	switch {
	case f.slurm == 0:
		return errors.New("--slurm wants the number of shards, 1 or more")
	case cmd.Flags().Changed("shard"):
		return errors.New("--slurm makes the shards itself; leave out --shard")
	case f.out == "":
		return errors.New("--slurm needs --out FILE, in a folder that the nodes share")
	case isStream(input) || isStream(f.problem.data.path):
		return errors.New("--slurm needs the input in a file that the nodes can read")
	case noShards == nil && !f.resume:
		return fmt.Errorf("%s holds the shards of an earlier run; add --resume to complete it, or remove it to begin again", batch.ShardFolder(f.out))
	}
	return slurm.Check(sbatch)
}

// isStream reports whether path can be read only once, or only by this process.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return path == "-" || strings.HasPrefix(path, "/dev/std") || err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

func (f *batchFlags) runOnSlurm(cmd *cobra.Command, args, sbatch []string, results *batch.Results, bar *batchProgress) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	// The job script sets these itself.
	own := []string{"slurm", "out", "resume", "threads", "csv", "json"}
	command := append([]string{program, cmd.Name()}, flagWords(cmd, func(name string, _ bool) bool { return !slices.Contains(own, name) })...)
	if f.csv {
		command = append(command, "--csv")
	}
	cluster := batch.Cluster{
		Shards: int(f.slurm), Command: slices.Concat(command, []string{"--"}, args),
		Threads: int(f.run.threads), Options: sbatch, Say: bar.say,
	}
	if bar.isShown() {
		cluster.Progress = bar.set
	}
	err = cluster.Run(cmd.Context(), results)
	if _, failed := errors.AsType[*batch.ClusterError](err); failed {
		return exitError{err, exitFailed}
	}
	return err
}

// flagWords returns the wanted flags of those that were given, as --name=value
// in the order of their names.
func flagWords(cmd *cobra.Command, wanted func(name string, isDefault bool) bool) (words []string) {
	var given []*pflag.Flag
	cmd.Flags().Visit(func(f *pflag.Flag) { given = append(given, f) })
	slices.SortFunc(given, func(a, b *pflag.Flag) int { return strings.Compare(a.Name, b.Name) })
	for _, f := range given {
		values := []string{f.Value.String()}
		if !wanted(f.Name, values[0] == f.DefValue) {
			continue
		}
		if list, ok := f.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		for _, value := range values {
			words = append(words, "--"+f.Name+"="+value)
		}
	}
	return words
}
