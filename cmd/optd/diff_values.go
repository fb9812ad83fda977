package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/phrase"
)

// printValues is optd diff --at.
func (f *diffFlags) printValues(cmd *cobra.Command, p framework.Problem) (err error) {
	if p.Start, err = parseValues("at", f.at); err != nil {
		return err
	}
	model, err := framework.Compile(cmd.Context(), p)
	if err != nil {
		return err
	}
	x := model.Task().Start
	shown := min(len(x), 10)
	if f.json {
		if err := limit.Entries.Check(10 * float64(len(x)) * float64(len(x))); err != nil {
			return fmt.Errorf("the Hessian of %d variables is too large for JSON, where an entry takes the room of ten: %w", len(x), err)
		}
		shown = len(x)
	}
	evaluator, gradient := model.Evaluator(cmd.Context(), 0), make([]float64, len(x))
	value := evaluator.Gradient(gradient, x)
	hessian, err := leadingHessian(evaluator, x, shown)
	if err = errors.Join(err, cmd.Context().Err()); err != nil {
		return err
	}
	printWarnings(cmd, append(model.Warnings(), doubtsAt(model, p.Start, value)...))
	labels := make([]string, shown)
	for i := range labels {
		labels[i] = model.Label(i)
	}
	if f.json {
		return encodeJSON(cmd, struct {
			Variables []string        `json:"variables"`
			F         framework.Value `json:"f"`
			Gradient  framework.Value `json:"gradient"`
			Hessian   framework.Value `json:"hessian"`
		}{labels, framework.Number(value), framework.Vector(gradient), framework.Matrix(hessian)})
	}
	var partials report
	for i, label := range labels {
		partials.add("∂f/∂"+label, formatNumber(gradient[i]))
	}
	r := new(report)
	r.addPoint("point", model.Variables(), model.Values(x))
	r.add("f", formatNumber(value))
	r.add("gradient", partials.join(" = ")...)
	r.add("Hessian", formatMatrix(labels, hessian)...)
	if shown < len(x) {
		r.add("", fmt.Sprintf("these are the first %d of %d variables; --json gives all", shown, len(x)))
	}
	return r.print(cmd)
}

// leadingHessian returns the first k rows and columns of the Hessian.
func leadingHessian(evaluator framework.Evaluator, x []float64, k int) ([][]float64, error) {
	n := len(x)
	if k == n {
		h, err := evaluator.Hessian(x)
		if err != nil {
			return nil, err
		}
		dense := make([]float64, n*n)
		h.Dense(dense)
		return slices.Collect(slices.Chunk(dense, n)), nil
	}
	rows, unit, product := make([][]float64, k), make([]float64, n), make([]float64, n)
	for i := range rows {
		unit[i] = 1
		evaluator.Product(product, x, unit)
		rows[i], unit[i] = slices.Clone(product[:k]), 0
	}
	return rows, nil
}

// doubtsAt returns the warnings about a point.
func doubtsAt(model *framework.Model, given framework.Values, f float64) (warnings []string) {
	var missing []string
	for _, v := range model.Variables() {
		if _, ok := given[v.Name]; !ok {
			missing = append(missing, v.Name)
		}
	}
	if missing != nil {
		warnings = append(warnings, "--at gives no value for "+phrase.Shorten(strings.Join(missing, ", "), 60)+", so 0 is used")
	}
	if !ieee.Finite(f) {
		warnings = append(warnings, "f is undefined at this point, so its derivatives mean nothing")
	}
	return warnings
}

// formatMatrix aligns a square matrix, with the labels above and beside it.
func formatMatrix(labels []string, rows [][]float64) []string {
	cells := [][]string{append([]string{""}, labels...)}
	for i, row := range rows {
		cells = append(cells, append([]string{labels[i]}, formatEach(row)...))
	}
	return align(cells, 2, 0)
}
