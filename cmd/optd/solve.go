package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/cmd/optd/internal/plot"
	"github.com/optd-go/optd/cmd/optd/internal/timing"
	"github.com/optd-go/optd/framework"
)

// solveFlags are the flags of optd solve.
type solveFlags struct {
	problem problemFlags

	run    runFlags
	global globalFlags
	record recordFlags

	json bool
}

func solveCommand() *cobra.Command {
	f := solveFlags{problem: problemFlags{takesNL: true}}
	cmd := &cobra.Command{
		Use:   "solve FORMULA | --file FILE",
		Short: "Minimise or maximise a formula",
		Long: `Minimise a formula, or with --maximize maximise it, and examine the point reached.

A formula has + - * / ^, functions such as sin, exp, log, sqrt, abs, min and max,
if(x < 0, a, b), elements such as x[i+1], and sum(i=1..n, …) or prod(i=1..n, …).
Every name that is not a parameter is a variable. Flags override the file.`,
		Example: `  optd solve '100*(y-x^2)^2 + (1-x)^2' --start x=-1.2,y=1
  optd solve 'x*y' --maximize --subject-to 'x^2 + y^2 <= 1' --subject-to 'x >= 0'
  optd solve 'sum(i=1..n, exp(x[i]) - i*x[i]/n)' --param n=1000000
  optd solve --file problem.toml --method lbfgs --json`,
		Args:              oneFormula,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              f.solve,
	}
	f.problem.add(cmd)

	f.run.add(cmd)
	f.global.add(cmd)
	f.record.add(cmd)

	addJSONFlag(cmd, &f.json)
	return cmd
}

func (f *solveFlags) solve(cmd *cobra.Command, args []string) error {
	problem, changes, options, err := readRun(cmd, args, &f.problem, &f.run)
	if err != nil {
		return err
	}

	progress := watchProgress(cmd.ErrOrStderr())
	defer progress.stop()
	model, timeLeft, err := f.run.compile(cmd.Context(), problem, slices.Concat(changes, options)...)
	if err != nil {
		return err
	}
	defer f.record.discard()
	if err := f.record.open(model, f.problem.file); err != nil {
		return err
	}
	record, history := f.record.watch("")
	options = append(options, timeLeft, record)

	result, err := f.global.solve(cmd.Context(), model, progress.callback(), options...)
	progress.stop()
	if result == nil {
		return err
	}
	f.problem.complete(result)

	err = errors.Join(err, f.global.print(cmd, model, result, f.json))
	err = errors.Join(err, f.record.write(cmd, func() *plot.Picture {
		return plot.Solve(cmd.Context(), model, plot.Run{Result: result, History: history, Global: f.global.on})
	}))
	return cmp.Or(err, exitFor(result.Status))
}

// readRun returns the stated problem, the changes that the flags make to it, and
// the options of a run.
func readRun(cmd *cobra.Command, args []string, problem *problemFlags, run *runFlags) (p framework.Problem, changes, options []framework.Option, err error) {
	if p, err = problem.read(cmd, args); err != nil {
		return p, nil, nil, err
	}
	changes, changesErr := problem.options()
	options, err = run.options()
	return p, changes, options, cmp.Or(changesErr, err)
}

// compile compiles a problem within --timeout, and returns what is left of that
// for the run.
func (f *runFlags) compile(ctx context.Context, p framework.Problem, options ...framework.Option) (*framework.Model, framework.Timeout, error) {
	ctx, timeLeft := timing.Compiling(ctx, time.Duration(f.timeout))
	model, err := interruptible(ctx, func() (*framework.Model, error) { return framework.Compile(ctx, p, options...) })
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("the time ran out before the problem was compiled: %w", err)
	}
	return model, timeLeft(), err
}
