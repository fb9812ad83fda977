package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/global"
	"github.com/optd-go/optd/internal/text/phrase"
)

// globalFlags are the flags of a global search.
type globalFlags struct {
	on               bool
	searches, optima count

	found *global.Result // by solve
}

func (f *globalFlags) add(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.on, "global", false, "search the whole region within the bounds")
	cmd.Flags().Var(&f.searches, "searches", "with --global, run `N` local searches (default: until the best stops improving)")
	cmd.Flags().Var(&f.optima, "optima", "with --global, list the best `N` distinct optima (default 10)")
}

// settings returns nil without --global.
func (f *globalFlags) settings() (*global.Settings, error) {
	switch {
	case f.on:
		return &global.Settings{Searches: int(f.searches), Optima: int(f.optima)}, nil
	case f.searches+f.optima > 0:
		return nil, errors.New("--searches and --optima belong to --global; add that")
	}
	return nil, nil
}

// solve is model.Solve, or with --global a search.
func (f *globalFlags) solve(ctx context.Context, model *framework.Model, progress framework.Callback, options ...framework.Option) (*framework.Result, error) {
	settings, err := f.settings()
	if err != nil {
		return nil, err
	}
	if settings == nil {
		return model.Solve(ctx, append(options, progress)...)
	}
	settings.Progress = progress
	if f.found, err = global.Search(ctx, model, *settings, options...); f.found == nil {
		return nil, err
	}
	return &f.found.Result, err
}

// print prints a result, with the other optima if solve made a search.
func (f *globalFlags) print(cmd *cobra.Command, model *framework.Model, result *framework.Result, asJSON bool) error {
	printWarnings(cmd, result.Warnings)
	search := f.found
	switch {
	case asJSON && search != nil:
		return printJSON(cmd, search)
	case asJSON:
		return printJSON(cmd, result)
	case search == nil:
		return resultReport(model, result).print(cmd)
	}
	r := resultReport(model, result)
	var values, hits report
	for _, o := range search.Optima {
		hits.add("reached "+phrase.Plural(o.Hits, "time"), briefPoint(model, o.Point))
	}
	for k, line := range hits.join("  ") {
		values.add("f = "+formatNumber(search.Optima[k].F), line)
	}
	r.add("optima", values.join("  ")...)
	return r.print(cmd)
}

// briefPoint gives the first few components.
func briefPoint(model *framework.Model, point []float64) string {
	const most = 4
	var parts []string
	for i, v := range point[:min(len(point), most)] {
		parts = append(parts, fmt.Sprintf("%s=%.6g", model.Label(i), v+0))
	}
	if len(point) > most {
		parts[most-1] = "…"
	}
	return strings.Join(parts, ", ")
}

// check refuses a model that cannot be searched. A search that is over before it
// begins does no more than that.
func (f *globalFlags) check(ctx context.Context, model *framework.Model) error {
	if !f.on {
		return nil
	}
	_, err := global.Search(ctx, model, global.Settings{Searches: 1}, framework.Timeout(1))
	return err
}
