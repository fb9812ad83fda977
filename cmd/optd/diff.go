package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/cmd/optd/internal/derivation"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/text/phrase"
)

// diffFlags are the flags of optd diff.
type diffFlags struct {
	problem problemFlags
	at      []string
	format  string
	json    bool
}

var diffFormats = []string{"text", "latex", "go"}

func diffCommand() *cobra.Command {
	var f diffFlags
	cmd := &cobra.Command{
		Use:   "diff FORMULA | --file FILE",
		Short: "Give a formula's gradient and Hessian, as formulas or at a point",
		Long: `Give the gradient and the Hessian of a formula, or with --at their values.

Every name is a variable unless --param gives it a value, or it stands in a
range or an index. A vector in a loop is differentiated by its element x[k].`,
		Example: `  optd diff 'exp(x)*(4x^2 + 2y^2 + 4x*y + 2y + 1)'
  optd diff 'a*x^2*sin(y)' --param a=3 --at x=1,y=pi/2
  optd diff 'log(sum(i=1..n, exp(x[i])))' --format latex`,
		Args:              oneFormula,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              f.diff,
	}
	f.problem.addFile(cmd)
	f.problem.addParam(cmd)
	cmd.Flags().StringArrayVar(&f.at, "at", nil, "give the values at a `POINT`: x=1,y=-2 or x=[1,2,3]")
	cmd.Flags().StringVar(&f.format, "format", "text", "write the formulas as `text`, latex or go")
	addJSONFlag(cmd, &f.json)
	completeWith(cmd, "format", cobra.FixedCompletions(diffFormats, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (f *diffFlags) diff(cmd *cobra.Command, args []string) error {
	switch f.format = strings.ToLower(f.format); {
	case !slices.Contains(diffFormats, f.format):
		return fmt.Errorf("unknown format %q%s; the formats are text, latex and go", f.format, phrase.DidYouMean(f.format, diffFormats))
	case f.format != "text" && f.at != nil:
		return fmt.Errorf("--format %s writes formulas and --at gives numbers; leave out one of them", f.format)
	case f.format == "go" && f.json:
		return errors.New("--format go writes a source file; leave out --json")
	}
	stated, err := f.problem.read(cmd, args)
	if err != nil {
		return err
	}
	params, err := parseValues("param", f.problem.param)
	if err != nil {
		return err
	}
	// Only the function counts here, and it keeps the user's sign.
	p := framework.Problem{Minimize: stated.Minimize + stated.Maximize, Params: framework.Values{}}
	maps.Copy(p.Params, stated.Params)
	maps.Copy(p.Params, params)
	if f.at != nil {
		return f.printValues(cmd, p)
	}
	d, err := interruptible(cmd.Context(), func() (*derivation.Derivation, error) { return derivation.New(cmd.Context(), p) })
	if err != nil {
		return err
	}
	printWarnings(cmd, d.Warnings)
	switch {
	case f.json && f.format == "latex":
		return printDerivation(cmd, d, (*expr.Node).LaTeX)
	case f.json:
		return printDerivation(cmd, d, (*expr.Node).String)
	case f.format == "latex":
		return d.WriteLaTeX(cmd.OutOrStdout())
	case f.format == "go":
		return d.WriteGo(cmd.OutOrStdout())
	}
	return derivationReport(d).print(cmd)
}
