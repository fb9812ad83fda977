package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/cmd/optd/internal/batch"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
)

// batchFlags are the flags of optd batch.
type batchFlags struct {
	out               string
	resume, csv, json bool
	sweep             []string
	shard             batch.Share
	slurm             count

	problem problemFlags
	run     runFlags
	global  globalFlags
}

func batchCommand() *cobra.Command {
	f := batchFlags{shard: batch.All}
	cmd := &cobra.Command{
		Use:   "batch FILE.jsonl | FORMULA --sweep RANGE | --file FILE --sweep RANGE",
		Short: "Solve many problems, with one result a line",
		Long: `Solve the problems of a file, one a line in JSON, or one problem at every point of
a grid of parameters. Results are written as they finish, and a file that was cut
short is completed by --resume.

The other flags apply to every problem, and so do --timeout and --max-iter. With
--slurm, the arguments after -- pass to sbatch.

Exit status: 0 all solved, 1 some not solved or not readable, 2 nothing was run,
3 a plugin, the output or Slurm failed, 130 interrupted.`,
		Example: `  optd batch problems.jsonl --out results.jsonl
  optd batch '(x-k)^2 + exp(c*x)' --sweep k=0.1:10:100 --sweep c=[1,2,5] --out results.csv
  optd batch --file problem.toml --sweep k=1e-3:1e3:61:log --out results.jsonl --resume
  optd batch problems.jsonl --out results.jsonl --slurm 20 -- --partition short --time 30`,
		ValidArgsFunction: cobra.FixedCompletions([]string{"jsonl", "ndjson"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE:              f.batch,
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.out, "out", "o", "", "write the results to `FILE`, as CSV if it ends in .csv (default: standard output)")
	flags.BoolVar(&f.resume, "resume", false, "complete the file of --out, if it exists")
	flags.BoolVar(&f.csv, "csv", false, "write CSV")
	flags.BoolVar(&f.json, "json", false, "write one JSON object a line, as is the default")
	flags.StringArrayVar(&f.sweep, "sweep", nil, "a parameter's `RANGE`: k=FIRST:LAST:COUNT, with :log for equal ratios, or k=[1,2,5]; repeatable")
	flags.Var(&f.shard, "shard", "solve only share `K/N`: problems K, K+N, K+2N…")
	flags.Var(&f.slurm, "slurm", "run `N` shards as a Slurm job array, and merge them")
	f.problem.add(cmd)
	f.run.add(cmd)
	f.global.add(cmd)
	cmd.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		if err = explainFlagError(cmd, err); f.slurm > 0 {
			return fmt.Errorf("%w; options for sbatch go after --", err)
		}
		return err
	})
	return cmd
}

func (f *batchFlags) batch(cmd *cobra.Command, args []string) error {
	var sbatch []string
	if inputs := 1; f.slurm > 0 {
		if cmd.Flags().Changed("file") {
			inputs = 0
		}
		args, sbatch = args[:min(inputs, len(args))], args[min(inputs, len(args)):]
	}
	if err := cmp.Or(f.check(cmd, args), f.checkSlurm(cmd, args, sbatch)); err != nil {
		return err
	}
	solver, changes, err := f.solver(cmd.Context())
	if err != nil {
		return err
	}
	source, err := f.source(cmd, args, changes)
	if err != nil {
		return err
	}
	if lines, ok := source.(*batch.Lines); ok {
		defer lines.Close()
	}
	results, err := f.results(cmd, source)
	if err != nil {
		return err
	}
	defer collectRarely()()

	bar := newBatchProgress(cmd, results, f.out == "")
	if f.slurm > 0 {
		err = f.runOnSlurm(cmd, args, sbatch, results, bar)
	} else {
		stop := bar.follow()
		err = solver.Run(cmd.Context(), results)
		stop()
	}
	bar.clear()
	return f.conclude(cmd, results, bar, cmp.Or(results.Close(), err))
}

// check refuses flags that do not go together.
func (f *batchFlags) check(cmd *cobra.Command, args []string) error {
	hasFile := cmd.Flags().Changed("file")
	extension := strings.ToLower(filepath.Ext(strings.Join(args, "")))
	switch {
	case len(args) > 1 && len(f.sweep) > 0:
		return oneFormula(cmd, args)
	case len(args) > 1:
		return fmt.Errorf("got %d arguments (%.30q, %.30q), want one file; the results go to --out FILE", len(args), args[0], args[1])
	case len(args) == 0 && !hasFile:
		return errors.New("want a file with one problem a line, or a problem and --sweep; see optd batch --help")
	case len(f.sweep) == 0 && hasFile:
		return errors.New("--file gives one problem, so add --sweep; a file of many needs no flag, as in optd batch FILE.jsonl")
	case len(f.sweep) == 0 && extension == ".toml":
		return fmt.Errorf("%s holds one problem; write --file %[1]s, and add --sweep", args[0])
	case len(f.sweep) == 0 && cmd.Flags().Changed("maximize"):
		return errors.New("--maximize belongs to a sweep; in a file of problems, use the key maximize")
	case len(f.sweep) == 0 && cmd.Flags().Changed("data"):
		return errors.New("--data belongs to a sweep; in a file of problems, each line has its own params")
	case len(f.sweep) > 0 && (extension == ".jsonl" || extension == ".ndjson"):
		return errors.New("--sweep varies one problem, given as a formula or by --file, and not a file of many")
	case f.csv && f.json:
		return errors.New("give one of --csv and --json")
	case f.out == "" && cmd.Flags().Changed("out"):
		return errors.New("--out has an empty file name")
	}
	if f.out == "-" || f.out == "/dev/stdout" {
		f.out = ""
	}
	if f.resume && f.out == "" {
		return errors.New("--resume completes a file; name it with --out")
	}
	return nil
}

// solver also returns the options that change each problem. It checks them now,
// so that a mistake in a flag is one error and not one for each problem.
func (f *batchFlags) solver(ctx context.Context) (s batch.Solver, changes []framework.Option, err error) {
	if changes, err = f.problem.options(); err != nil {
		return s, nil, err
	}
	for _, text := range f.problem.subjectTo {
		if _, err := expr.ParseConstraint(text); err != nil {
			return s, nil, err
		}
	}
	options, err := f.run.options()
	if err != nil {
		return s, nil, err
	}
	trial, err := framework.Compile(ctx, framework.Problem{Minimize: "x"}, options...)
	if err == nil && f.run.method != "" {
		err = checkMethod(ctx, trial.Problem())
	}
	if err != nil {
		return s, nil, err
	}
	s.Options = slices.DeleteFunc(slices.Clone(options), func(o framework.Option) bool {
		_, isName := o.(framework.MethodName)
		_, isOptions := o.(framework.MethodOptions)
		return isName || isOptions // the model has them
	})
	s.Timeout, s.Threads = time.Duration(f.run.timeout), int(f.run.threads)
	s.Global, err = f.global.settings()
	return s, append(changes, options...), err
}

func checkMethod(ctx context.Context, p framework.Problem) error {
	method, err := framework.Lookup(ctx, cmp.Or(p.Method, "auto"))
	if err == nil {
		_, err = method.Info().Settings(p.Options)
	}
	return err
}

func (f *batchFlags) source(cmd *cobra.Command, args []string, changes []framework.Option) (batch.Source, error) {
	ctx := cmd.Context()
	if len(f.sweep) == 0 {
		lines, err := interruptible(ctx, func() (*batch.Lines, error) { return batch.OpenLines(args[0], f.resume) })
		if err != nil {
			return nil, err
		}
		lines.Changes = changes
		return lines, nil
	}
	axes := make([]batch.Axis, len(f.sweep))
	for k, text := range f.sweep {
		var err error
		if axes[k], err = batch.ParseAxis(ctx, text); err != nil {
			return nil, fmt.Errorf("--sweep: %w", err)
		}
	}
	problem, err := f.problem.read(cmd, args)
	if err != nil {
		return nil, err
	}
	sweep, err := interruptible(ctx, func() (*batch.Sweep, error) { return batch.NewSweep(ctx, problem, axes, changes...) })
	if err != nil {
		return nil, err
	}
	if err := checkMethod(ctx, sweep.Model().Problem()); err != nil {
		return nil, err
	}
	return sweep, f.global.check(ctx, sweep.Model())
}

func (f *batchFlags) results(cmd *cobra.Command, source batch.Source) (*batch.Results, error) {
	f.csv = f.csv || !f.json && strings.EqualFold(filepath.Ext(f.out), ".csv")
	plan := batch.Plan{Source: source, Share: f.shard, CSV: f.csv, Flags: flagWords(cmd, func(name string, isDefault bool) bool {
		return slices.Contains(decisiveFlags, name) && !isDefault
	})}
	if f.out == "" {
		return batch.Stream(plan, cmd.OutOrStdout()), nil
	}
	return interruptible(cmd.Context(), func() (*batch.Results, error) { return batch.Open(plan, f.out, f.resume) })
}

// decisiveFlags are those that change results, beside the input itself. Results
// files hold a digest of them, so their names and the texts of their values
// must stay as they are.
var decisiveFlags = []string{"global", "gtol", "max-iter", "method", "opt", "optima", "param", "searches", "seed", "start", "subject-to", "timeout"}

// conclude prints the closing count, and says how to go on after a failure.
func (f *batchFlags) conclude(cmd *cobra.Command, results *batch.Results, bar *batchProgress, err error) error {
	_, broke := errors.AsType[*framework.MethodError](err)
	if code := exitCodeOf(cmd.Context(), err); err == nil || broke || code == exitInterrupted {
		bar.summarise()
	}
	if err != nil && !broke && results.Resumable() {
		if errors.Is(err, context.Canceled) {
			err = errors.New("interrupted")
		}
		return fmt.Errorf("%w; the results so far are kept, and --resume completes them", err)
	}
	for status := range results.Tally() {
		if err == nil && !status.Solved() {
			err = exitUnsolved
		}
	}
	return err
}
