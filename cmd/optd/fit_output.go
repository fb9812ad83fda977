package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/cmd/optd/internal/plot"
	"github.com/optd-go/optd/cmd/optd/internal/table"
	"github.com/optd-go/optd/cmd/optd/internal/trace"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/fit"
)

// fitOutputs are the files that optd fit writes.
type fitOutputs struct {
	outputs
	iterates []framework.Progress // for the trace, which needs the compiled model
}

func (o *fitOutputs) add(cmd *cobra.Command) {
	o.plot.add(cmd, "plot", "draw the data, the curve and the residuals to a PNG, SVG or PDF `FILE`", plot.Formats()...)
	o.residuals.add(cmd, "residuals", "write each row's fitted value and residual to a CSV `FILE`", "csv")
	o.addTrace(cmd)
}

// open checks the files before the fit.
func (o *fitOutputs) open() error {
	paths := []string{o.plot.path, o.residuals.path, o.trace.path}
	for k, path := range paths {
		if path != "" && slices.ContainsFunc(paths[:k], func(other string) bool { return filepath.Clean(other) == filepath.Clean(path) }) {
			return fmt.Errorf("two outputs name %s; give each its own file", path)
		}
	}
	return o.create()
}

// watch keeps an iterate for the trace.
func (o *fitOutputs) watch(p framework.Progress) {
	if o.trace.file != nil {
		p.Point, p.Figures = slices.Clone(p.Point), slices.Clone(p.Figures)
		for k, figure := range p.Figures {
			if len(figure.Value.Shape()) > 0 {
				p.Figures[k].Value = framework.Vector(slices.Clone(figure.Value.Floats()))
			}
		}
		o.iterates = append(o.iterates, p)
	}
}

func (o *fitOutputs) writeTrace(cmd *cobra.Command, result *fit.Result) error {
	if o.trace.file == nil {
		return nil
	}
	w := trace.NewWriter(o.trace.file, result.Model())
	for _, p := range o.iterates {
		w.Add(p)
	}
	return o.finishTrace(cmd, w)
}

// write writes the residuals and the plot, also for a fit that was interrupted.
func (o *fitOutputs) write(ctx context.Context, t *table.Table, p fit.Problem, result *fit.Result) error {
	if o.plot.file == nil && o.residuals.file == nil {
		return nil
	}
	ctx = context.WithoutCancel(ctx)
	observed, fitted, err := result.Fitted(ctx)
	if err != nil {
		return err
	}
	if o.residuals.file != nil {
		writeResiduals(o.residuals.file, t, p, result.Predictors, observed, fitted)
		err = o.residuals.file.Commit()
	}
	if o.plot.file == nil {
		return err
	}
	picture, drawErr := fitPicture(ctx, t, p, result, observed, fitted)
	if drawErr == nil {
		drawErr = o.finishPlot(picture)
	}
	return errors.Join(err, drawErr)
}

// fitPicture draws the response against the predictor or, where there is not
// exactly one, against the fitted values.
func fitPicture(ctx context.Context, t *table.Table, p fit.Problem, result *fit.Result, observed, fitted []float64) (*plot.Picture, error) {
	label := func(name string) string {
		if k := slices.IndexFunc(t.Columns, func(c table.Column) bool { return c.Name == name }); k >= 0 {
			return cmp.Or(t.Columns[k].Header, name)
		}
		return name
	}
	left, _, err := expr.ParseModel(p.Model)
	if err != nil {
		return nil, err
	}
	f := plot.Fit{Title: p.Model, Subtitle: fitSummary(result), YLabel: label(left.String()), Observed: observed, Fitted: fitted, Sigma: p.Sigma}
	switch len(result.Predictors) {
	case 0:
		for i := range t.Rows {
			f.X = append(f.X, float64(t.Row(i)))
		}
		f.XLabel, f.Curve = "row", func(x []float64) ([]float64, []float64, error) {
			value, margin, err := result.Predict(ctx, nil)
			return slices.Repeat(value, len(x)), slices.Repeat(margin, len(x)), err
		}
	case 1:
		name := result.Predictors[0]
		f.X, f.XLabel = p.Data[name], label(name)
		f.Curve = func(x []float64) ([]float64, []float64, error) { return result.Predict(ctx, fit.Data{name: x}) }
	default:
		f.X, f.XLabel = fitted, "fitted "+f.YLabel
		if _, f.Margins, err = result.Predict(ctx, p.Data); err != nil {
			return nil, err
		}
	}
	return f.Picture()
}

// fitSummary returns the estimates on one line.
func fitSummary(result *fit.Result) string {
	var parts []string
	if !result.Status.Solved() {
		parts = append(parts, "not solved ("+string(result.Status)+")")
	}
	for _, e := range result.Estimates[:min(len(result.Estimates), longestList)] {
		part := fmt.Sprintf("%s = %.6g", e.Name, e.Value)
		if !math.IsNaN(e.StdErr) {
			part = fmt.Sprintf("%s = %s ± %s", e.Name, roundTo(e.Value, e.StdErr), roundTo(e.StdErr, e.StdErr))
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ",  ")
}

// writeResiduals writes a line for each row that was fitted. The names are those
// of the formula, so none needs quotes or could be a spreadsheet's formula.
func writeResiduals(w io.Writer, t *table.Table, p fit.Problem, predictors []string, observed, fitted []float64) {
	own := []string{"row", "observed", "fitted", "residual", "weighted_residual"}
	if p.Sigma == nil {
		own = own[:len(own)-1]
	}
	names, columns := []string{own[0]}, make([][]float64, len(predictors))
	for k, name := range predictors {
		if columns[k] = p.Data[name]; slices.Contains(own, name) {
			name += "_data"
		}
		names = append(names, name)
	}
	fmt.Fprintln(w, strings.Join(append(names, own[1:]...), ","))
	var line []byte
	add := func(v float64) { line = strconv.AppendFloat(append(line, ','), v, 'g', -1, 64) }
	for i := range t.Rows {
		line = strconv.AppendInt(line[:0], int64(t.Row(i)), 10)
		for _, column := range columns {
			add(column[i])
		}
		add(observed[i])
		add(fitted[i])
		add(observed[i] - fitted[i])
		if p.Sigma != nil {
			add((observed[i] - fitted[i]) / p.Sigma[i])
		}
		line = append(line, '\n')
		_, _ = w.Write(line) // Commit reports a failure.
	}
}
