package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/inspect"
	"github.com/optd-go/optd/internal/text/phrase"
)

type inspectFlags struct {
	problem  problemFlags
	at       []string
	settings inspect.Settings
	json     bool
}

func inspectCommand() *cobra.Command {
	f := inspectFlags{problem: problemFlags{takesNL: true}}
	cmd := &cobra.Command{
		Use:   "inspect FORMULA --at POINT",
		Short: "Show the gradient and the Hessian's eigenvalues at a point",
		Long: `Show the gradient at a point, the Hessian's eigenvalues, class, leading minors and
condition number, and the steps that the gradient method may take. For a quadratic
that is not positive definite, show each conversion and what it does to the solution.`,
		Example: `  optd inspect '100*(y-x^2)^2 + (1-x)^2' --at x=1,y=1
  optd inspect 'x^2 + 4x*y + y^2 - x' --tau 0.1`,
		Args:              oneFormula,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              f.inspect,
	}
	cmd.Flags().StringArrayVar(&f.at, "at", nil, "the `POINT`: x=1,y=-2 or x=[1,2,3] or x=sin(i) (default 0, or a file's start)")
	f.problem.addFile(cmd)
	cmd.Flags().BoolVar(&f.problem.maximize, "maximize", false, "describe the Hessian of -f, as a run that maximises does")
	f.problem.addParam(cmd)
	cmd.Flags().Float64Var(&f.settings.Tau, "tau", 0, "the completion's `TAU`, between 0 and 1 (default 0.5)")
	cmd.Flags().Float64Var(&f.settings.Beta, "beta", 0, "the shift `BETA` (default: the least of one digit that is enough)")
	addJSONFlag(cmd, &f.json)
	return cmd
}

func (f *inspectFlags) inspect(cmd *cobra.Command, args []string) error {
	if cmd.Flags().Changed("tau") && f.settings.Tau == 0 || cmd.Flags().Changed("beta") && f.settings.Beta == 0 {
		return errors.New("--tau and --beta must be above 0")
	}
	problem, err := f.problem.read(cmd, args)
	if err != nil {
		return err
	}
	options, err := f.problem.options()
	if err != nil {
		return err
	}
	at, err := parseValues("at", f.at)
	if err != nil {
		return err
	}
	ctx := cmd.Context()
	model, err := framework.Compile(ctx, problem, append(options, framework.StartValues(at))...)
	if err != nil {
		return err
	}
	found, err := interruptible(ctx, func() (*inspect.Report, error) { return inspect.At(ctx, model, model.Task().Start, f.settings) })
	if err != nil {
		return err
	}
	found.Warnings = slices.Concat(f.problem.warnings(), found.Warnings)
	if printWarnings(cmd, found.Warnings); f.json {
		return printJSON(cmd, found)
	}
	return inspectionReport(model, found).print(cmd)
}

func inspectionReport(model *framework.Model, found *inspect.Report) *report {
	r := new(report)
	r.addPoint("point", model.Variables(), found.X)
	r.add("f", formatNumber(found.F))
	r.addPoint("gradient", model.Variables(), found.Gradient)
	if found.Curvature == nil {
		return r
	}
	if model.Task().Maximize {
		r.add("Hessian", "of -f, the function that is minimised")
	}
	r.addSpectrum(found.Curvature)
	if found.Stationary != nil {
		r.add("stationary", solutionLines(model, *found.Stationary)...)
	} else if found.Conversions != nil {
		r.add("stationary", "nowhere")
	}
	for _, c := range found.Conversions {
		r.add(c.Name, conversionLines(model, c)...)
	}
	return r
}

func (r *report) addSpectrum(c *framework.Curvature) {
	if c.Eigenvalues == nil {
		r.add("eigenvalues", fmt.Sprintf("from about %.5g to about %.5g (estimates, from inside the range)", c.Min, c.Max))
		return
	}
	smallest, largest := c.Magnitudes()
	r.add("eigenvalues", formatValue(framework.Vector(c.Eigenvalues))...)
	r.add("class", c.Class())
	r.add("minors", formatValue(framework.Vector(c.Minors))...)
	r.add("condition", fmt.Sprintf("%s, from m = %s and M = %s", formatCondition(c.Condition()), formatNumber(smallest), formatNumber(largest)))
	if rate, best, limit, ok := c.GradientSteps(); ok {
		r.add("best step", formatNumber(best)+" = 2/(M+m), for the gradient method")
		r.add("rate", formatNumber(rate)+" = (M-m)/(M+m), the error's factor at each such step")
		r.add("step limit", formatNumber(limit)+" = 2/M, from which it diverges")
	}
}

func solutionLines(model *framework.Model, s inspect.Solution) []string {
	const width, most = 72, 6
	text := ""
	for k, v := range model.Variables() {
		if k == most {
			text += "…, "
			break
		}
		text += v.Name + "=" + phrase.Shorten(strings.Join(formatValue(s.X[v.Name]), " "), 200) + ", "
	}
	return wrap(text+"where f = "+formatNumber(s.F), width)
}

func conversionLines(model *framework.Model, c inspect.Conversion) []string {
	if c.Err != nil {
		return wrap("impossible: "+c.Err.Error(), 84)
	}
	head := "B = A*A' and b = A*a"
	switch c.Name {
	case "shift":
		head = "B = A + " + formatNumber(c.Beta) + "*I"
	case "complete":
		head = "B = A, changed off the diagonal with tau = " + formatNumber(c.Tau)
	}
	var lines report
	var changes []string
	for _, change := range c.Changes[:min(len(c.Changes), longestList)] {
		changes = append(changes, fmt.Sprintf("%s*%s from %s to %s", change.Row, change.Column, formatNumber(change.From), formatNumber(change.To)))
	}
	lines.add("changes", withRest(changes, len(c.Changes))...)
	lines.add("formula", wrap(phrase.Shorten(c.Formula, 700), 72)...)
	lines.add("solution", solutionLines(model, c.Solution)...)
	if lines.add("phi", formatNumber(c.Phi)); !math.IsNaN(c.Constant) {
		lines.add("constant", formatNumber(c.Constant))
	}
	lines.add("effect", wrap(c.Effect, 72)...)
	return append([]string{head + "; B is " + c.Class}, lines.join("  ")...)
}
