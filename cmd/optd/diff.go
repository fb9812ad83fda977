package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/phrase"
	"github.com/optd-go/optd/internal/tree"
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
	d, err := interruptible(cmd.Context(), func() (*derivation, error) { return derive(cmd.Context(), p) })
	if err != nil {
		return err
	}
	printWarnings(cmd, d.warnings)
	switch {
	case f.json && f.format == "latex":
		return d.printJSON(cmd, (*expr.Node).LaTeX)
	case f.json:
		return d.printJSON(cmd, (*expr.Node).String)
	case f.format == "latex":
		return d.printLaTeX(cmd.OutOrStdout())
	case f.format == "go":
		return d.printGo(cmd.OutOrStdout())
	}
	return d.report().print(cmd.OutOrStdout())
}

// A derivation is a formula with its derivatives.
type derivation struct {
	*autodiff.Derivatives
	f         *expr.Node
	variables []*expr.Node     // one use of each, in the order of the gradient
	params    []*expr.Node     // one use of each
	first     map[string][]int // the least indices of vectors and matrices, where known
	warnings  []string
}

func derive(ctx context.Context, p framework.Problem) (d *derivation, err error) {
	d = &derivation{first: map[string][]int{}}
	if d.f, err = expr.Parse(p.Minimize); err != nil {
		return nil, err
	}
	system := autodiff.System{Objective: d.f, Params: map[string]autodiff.Array{}}
	for name := range p.Params {
		system.Params[name] = autodiff.Array{}
	}
	if d.Derivatives, err = autodiff.Derive(ctx, system); err != nil {
		return nil, err
	}
	seen := map[string]bool{"pi": true}
	for _, partial := range d.Gradient {
		if v := partial.By[0]; !seen[v.Name] {
			seen[v.Name], d.variables = true, append(d.variables, v)
		}
	}
	if len(d.variables) == 0 {
		return nil, errors.New("the formula has no variable: every name in it is a parameter or a constant")
	}
	for _, use := range tree.FreeNames(d.f) {
		if _, given := p.Params[use.Name]; !seen[use.Name] && (given || use.Name != "e") {
			seen[use.Name], d.params = true, append(d.params, use)
		}
	}
	d.examine(ctx, p)
	return d, nil
}

// examine compiles the formula, with a small size for any that has no value, to
// learn where its vectors begin and what is doubtful in it. Neither is essential.
func (d *derivation) examine(ctx context.Context, p framework.Problem) {
	p.Minimize, p.Tree = "", d.f
	for _, size := range []float64{12, 2} {
		sizes := framework.Params{}
		for _, use := range d.params {
			if _, given := p.Params[use.Name]; !given {
				sizes[use.Name] = size
			}
		}
		model, err := framework.Compile(ctx, p, sizes)
		if err != nil {
			continue
		}
		d.warnings = model.Warnings()
		for _, v := range model.Variables() {
			d.first[v.Name] = v.First
		}
		return
	}
}
