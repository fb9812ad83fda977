package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/cmd/optd/internal/table"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/fit"
	"github.com/optd-go/optd/internal/tree"
)

// fitFlags are the flags of optd fit.
type fitFlags struct {
	data    dataFlags
	values  problemFlags
	run     runFlags
	outputs fitOutputs

	sigma         string
	absoluteSigma bool
	loss          string
	lossScale     float64
	starts        count
	json          bool
}

// sigmaFlag is the name under which the table holds the column of --sigma.
const sigmaFlag = "--sigma"

func fitCommand() *cobra.Command {
	var f fitFlags
	cmd := &cobra.Command{
		Use:   "fit 'y ~ MODEL' --data FILE",
		Short: "Fit a formula to a data file",
		Long: `Fit a formula to a data file by nonlinear least squares, and report each estimate
with its standard error.

Names that are columns of the file are data, and the others are fitted. Either
side of ~ may be a formula. Parameters without --start get theirs from a search.`,
		Example: `  optd fit 'y ~ a*exp(-k*t) + c' --data decay.csv --plot fit.png
  optd fit 'v ~ Vmax*S/(Km + S)' --data rates.xlsx --column S='[S] (mM)' --sigma sd
  optd fit 'log(k) ~ lnA - Ea/(R*T)' --param R=8.314 --data - --column T=1,k=2
  optd fit 'y ~ a*x^b' --data sizes.txt --loss huber --subject-to '0 <= b <= 1'`,
		Args:              oneModel,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              f.fit,
	}
	flags := cmd.Flags()
	f.data.add(cmd, "the measurements")
	f.values.addValues(cmd)
	flags.Lookup("start").Usage = "the first `POINT`: a=5,k=0.1 (default: the best of several)"
	flags.Var(&f.starts, "starts", "try `N` starts where one is missing or fails (default: 4 to 16, by the model)")
	flags.StringVar(&f.sigma, "sigma", "", "weight the rows by the standard deviations in a `COLUMN`")
	flags.BoolVar(&f.absoluteSigma, "absolute-sigma", false, "take the standard errors from --sigma itself, not from the scatter of the residuals")
	flags.StringVar(&f.loss, "loss", "", "resist outliers with the `LOSS` huber or cauchy (default squared)")
	flags.Float64Var(&f.lossScale, "loss-scale", 0, "the `SIZE` of residual from which the loss gives way (default: by their scatter)")
	completeWith(cmd, "loss", cobra.FixedCompletions([]string{"squared", "huber", "cauchy"}, cobra.ShellCompDirectiveNoFileComp))
	f.run.add(cmd)
	flags.Lookup("method").Usage = "the method's `NAME`; optd methods lists them (default lm, or auto with constraints)"
	f.outputs.add(cmd)
	addJSONFlag(cmd, &f.json)
	return cmd
}

func oneModel(cmd *cobra.Command, args []string) error {
	if k := slices.IndexFunc(args, namesFile); k >= 0 {
		return fmt.Errorf("%s looks like a file; write --data %[1]s", args[k])
	}
	return oneFormula(cmd, args)
}

func (f *fitFlags) fit(cmd *cobra.Command, args []string) error {
	switch {
	case len(args) == 0:
		return errors.New("want a model, as in optd fit 'y ~ a*exp(-k*t) + c' --data decay.csv; see optd fit --help")
	case f.data.path == "":
		return errors.New("want the measurements: add --data FILE, or --data - for standard input")
	}
	request, err := f.request(args[0])
	if err != nil {
		return err
	}
	changes, err := f.values.options()
	if err != nil {
		return err
	}
	options, err := f.run.options()
	if err != nil {
		return err
	}
	defer f.outputs.discard()
	if err := f.outputs.open(); err != nil {
		return err
	}
	progress := watchProgress(cmd.ErrOrStderr())
	defer progress.stop()
	t, err := f.data.read(cmd, request)
	if err != nil {
		return err
	}
	problem := f.problem(args[0], t)
	options = append(options, progress.callback(), framework.Callback(f.outputs.watch))
	result, err := fit.Solve(cmd.Context(), problem, slices.Concat(changes, options)...)
	progress.stop()
	if result == nil {
		printWarnings(cmd, t.Warnings)
		return f.explain(err, t)
	}
	result.Warnings = slices.Concat(t.Warnings, f.doubts(t, result), result.Warnings)
	printWarnings(cmd, result.Warnings)
	err = errors.Join(err, f.print(cmd, t, result), f.outputs.writeTrace(cmd, result), f.outputs.write(cmd.Context(), t, problem, result))
	return cmp.Or(err, exitFor(result.Status))
}

// request returns what to ask of the file for a model.
func (f *fitFlags) request(model string) (r table.Request, err error) {
	left, right, err := expr.ParseModel(model)
	if err != nil {
		return r, err
	}
	start, err := parseValues("start", f.values.start)
	if err != nil {
		return r, err
	}
	params, err := parseValues("param", f.values.param)
	if err != nil {
		return r, err
	}
	if r, err = f.data.request(distinctNames(tree.FreeNames(left, right))); err != nil {
		return r, err
	}
	// A name with a start or a value is no misspelt column.
	r.Exact = slices.AppendSeq(slices.AppendSeq(r.Exact, maps.Keys(start)), maps.Keys(params))
	r.Required = slices.DeleteFunc(distinctNames(tree.FreeNames(left)), func(name string) bool { return slices.Contains(r.Exact, name) })
	if r.Threads = int(f.run.threads); f.sigma != "" {
		if r.Columns[sigmaFlag] = unquote(f.sigma); r.Columns[f.sigma] != "" {
			r.Columns[sigmaFlag] = r.Columns[f.sigma]
		}
	}
	return r, nil
}

func (f *fitFlags) problem(model string, t *table.Table) fit.Problem {
	data := t.Values()
	sigma := data[sigmaFlag]
	delete(data, sigmaFlag)
	return fit.Problem{
		Model: model, Data: data, Sigma: sigma, AbsoluteSigma: f.absoluteSigma,
		Loss: fit.Loss(strings.ToLower(f.loss)), LossScale: f.lossScale, Starts: int(f.starts),
	}
}

// explain restates the library's errors in terms of the file.
func (f *fitFlags) explain(err error, t *table.Table) error {
	if fault, ok := errors.AsType[*fit.RowError](err); ok {
		return fmt.Errorf("%s: row %d: %s", f.data.source(), t.Row(fault.Row), fault.Reason)
	}
	if none, ok := errors.AsType[*fit.NoPredictorError](err); ok {
		name := none.Names[len(none.Names)-1]
		for _, likely := range []string{"T", "X", "t", "x"} {
			if slices.Contains(none.Names, likely) {
				name = likely
			}
		}
		if t.Headers == nil {
			return fmt.Errorf("%w; give each predictor its column's number, as in --column %s=1", err, name)
		}
		return fmt.Errorf("%w; the columns of %s are %s. Bind one with --column %s=HEADER", err, f.data.source(), table.List(t.Headers), name)
	}
	return err
}

// doubts warns of names that may have been taken for data, or not, against the
// user's intent.
func (f *fitFlags) doubts(t *table.Table, result *fit.Result) (warnings []string) {
	k := slices.IndexFunc(t.Columns, func(c table.Column) bool { return c.Name == sigmaFlag })
	for _, c := range t.Columns {
		if k >= 0 && c.Number == t.Columns[k].Number && slices.Contains(result.Predictors, c.Name) {
			warnings = append(warnings, fmt.Sprintf("%s in the model is the column of --sigma, and is not fitted; to fit it, give it another name", c.Name))
		}
	}
	unused := slices.DeleteFunc(slices.Clone(t.Headers), func(header string) bool {
		return slices.ContainsFunc(t.Columns, func(c table.Column) bool { return c.Header == header })
	})
	if list := table.List(unused); list != "" && len(result.Confounded) > 0 {
		warnings = append(warnings, "if a name below is meant as data, bind it with --column; the unused columns are "+list)
	}
	return warnings
}
