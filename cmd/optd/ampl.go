package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/cmd/optd/internal/outfile"
	"github.com/optd-go/optd/cmd/optd/internal/timing"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/ampl"
	"github.com/optd-go/optd/internal/text/phrase"
)

// An amplRun is "optd STUB -AMPL", by which Pyomo, JuMP and AMPL call a solver.
type amplRun struct {
	plugins *pluginSearch
	run     runFlags
	global  globalFlags
}

// routeAMPL adds the protocol's command if args are meant for it, and returns the
// arguments that reach it.
func routeAMPL(root *cobra.Command, plugins *pluginSearch, log io.Writer, args []string) []string {
	const name = "AMPL"
	if !slices.Contains(args, "-AMPL") && !slices.Equal(args, []string{"-="}) {
		return args
	}
	// In "optd solve -AMPL" that is a formula, unless there is a solve.nl.
	if cmd, _, _ := root.Find(args); cmd != root {
		if _, err := os.Stat(args[0] + ".nl"); err != nil {
			return args
		}
	}
	a := &amplRun{plugins: plugins}
	cmd := &cobra.Command{
		Use: name, Hidden: true, DisableFlagParsing: true, RunE: a.serve,
		PersistentPreRun: func(*cobra.Command, []string) {}, // the search for plugins waits for the keys
	}
	cmd.SetOut(log) // unchecked, since the .sol file is the output
	a.run.add(cmd)
	a.global.add(cmd)
	root.AddCommand(cmd)
	return append([]string{name}, args...)
}

func (a *amplRun) serve(cmd *cobra.Command, args []string) error {
	if args[0] == "-=" {
		return keysReport().print(cmd)
	}
	if args = slices.DeleteFunc(args, func(arg string) bool { return arg == "-AMPL" }); len(args) == 0 {
		return errors.New("want the name of a .nl file, as in optd model.nl -AMPL")
	}
	stub := strings.TrimSuffix(args[0], ".nl")
	if _, err := os.Stat(stub + ".nl"); err != nil {
		return fmt.Errorf("cannot read %s.nl: %w", stub, errors.Unwrap(err))
	}
	out, err := outfile.Create(stub + ".sol")
	if err != nil {
		return err
	}
	defer out.Discard()
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // the file is due even if nobody reads the log

	file, result, failure := a.solve(cmd, stub+".nl", args[1:])
	message := solutionMessage(file, result, failure)
	if err = file.WriteSolution(out, message, result, failure); err == nil {
		err = out.Commit()
	}
	fmt.Fprintln(cmd.OutOrStdout(), message)
	return err
}

// solve returns a model whatever happens, since every fault goes into the .sol file.
func (a *amplRun) solve(cmd *cobra.Command, path string, keys []string) (*ampl.Model, *framework.Result, error) {
	options, keysErr := a.setKeys(cmd, readKeys(os.Getenv(keysVariable), keys))
	ctx, timeLeft := timing.Compiling(cmd.Context(), time.Duration(a.run.timeout))
	defer timeLeft()
	file, err := ampl.ReadFile(ctx, path)
	if err = cmp.Or(keysErr, err); err != nil {
		return file, nil, err
	}
	log := &iterationLog{out: cmd.OutOrStdout()}
	fmt.Fprintf(log.out, "optd %s: %s, %s\n", version(), phrase.Plural(len(file.Variables), "variable"), phrase.Plural(len(file.Rows), "constraint"))
	model, err := interruptible(ctx, func() (*framework.Model, error) { return framework.Compile(ctx, file.Problem, options...) })
	if err != nil {
		return file, nil, err
	}
	result, err := a.supervise(cmd.Context(), model, log, timeLeft(), options)
	return file, result, err
}

// patience is how long a run may take to wind up after a signal or its timeout. The
// caller may be about to kill it, and would then have no file at all.
const patience = 1200 * time.Millisecond

// supervise solves the model, but settles for the last iterate if the run outstays its patience.
func (a *amplRun) supervise(ctx context.Context, model *framework.Model, log *iterationLog, timeout framework.Timeout, options []framework.Option) (*framework.Result, error) {
	waiting, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	defer giveUp()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(patience, giveUp) })()
	if timeout > 0 {
		defer time.AfterFunc(time.Duration(timeout)+patience, giveUp).Stop()
	}
	began := time.Now()
	result, err := interruptible(waiting, func() (*framework.Result, error) {
		return a.global.solve(ctx, model, log.add, append(options, timeout)...)
	})
	last := log.close()
	if result != nil || waiting.Err() == nil {
		return result, err
	}
	status, why, err := framework.Limit, "the time ran out", context.DeadlineExceeded
	if ctx.Err() != nil {
		status, why, err = framework.Interrupted, "stopped on request", context.Canceled
	}
	if len(last.Point) == 0 {
		return nil, err
	}
	return &framework.Result{
		Status: status, Message: why + "; this is the last iterate, which was not examined", Method: last.Method,
		F: last.F, X: model.Values(last.Point), Violation: last.Violation, Iterations: last.Iteration, Elapsed: time.Since(began),
	}, nil
}

// solutionMessage gives the outcome in a few lines.
func solutionMessage(file *ampl.Model, result *framework.Result, failure error) string {
	var lines []string
	switch {
	case result == nil && errors.Is(failure, context.DeadlineExceeded):
		lines = []string{"limit; the time ran out before the first iteration"}
	case result == nil && errors.Is(failure, context.Canceled):
		lines = []string{"interrupted before the first iteration"}
	case errors.Is(failure, framework.ErrCrossedBounds):
		lines = []string{"infeasible; " + failure.Error()}
	case failure != nil:
		lines = []string{failure.Error()}
	default:
		lines = []string{string(result.Status) + "; " + result.Message}
	}
	warnings := file.Warnings
	if result != nil {
		lines = append(lines, fmt.Sprintf("objective %.15g, violation %s; %s of %s in %s", result.F+0, formatRough(result.Violation),
			phrase.Plural(result.Iterations, "iteration"), result.Method, formatDuration(result.Elapsed)))
		warnings = slices.Concat(warnings, result.Warnings)
	}
	for _, warning := range warnings {
		lines = append(lines, "warning: "+warning)
	}
	return "optd " + version() + ": " + strings.Join(lines, "\n")
}
