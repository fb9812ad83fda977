package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/cmd/optd/internal/table"
	"github.com/optd-go/optd/framework/fit"
	"github.com/optd-go/optd/internal/text/phrase"
)

func (f *fitFlags) print(cmd *cobra.Command, t *table.Table, result *fit.Result) error {
	if f.json {
		return printJSON(cmd, result)
	}
	r := new(report)
	r.addVerdict(&result.Result)
	r.add("data", wrap(describeData(t, f.data.source()), 84)...)
	r.add("estimates", estimateLines(result)...)
	r.addConstraints(&result.Result)
	rss := fmt.Sprintf("%s on %d degrees of freedom", formatNumber(result.RSS), result.DegreesOfFreedom)
	if f.sigma != "" {
		rss += ", weighted"
	}
	r.add("RSS", strings.Replace(rss, " 1 degrees", " 1 degree", 1))
	if !math.IsNaN(result.ResidualSD) {
		r.add("residual SD", fmt.Sprintf("%.6g", result.ResidualSD))
	}
	if !math.IsNaN(result.RSquared) {
		r.add("R²", formatRSquared(result.RSquared))
	}
	if result.LossScale > 0 {
		r.add("loss", fmt.Sprintf("%s (%s, scale %.4g)", formatNumber(result.F), strings.ToLower(f.loss), result.LossScale))
	}
	if result.Starts > 1 {
		r.add("start", fmt.Sprintf("the best of %d", result.Starts))
	}
	r.addEffort(&result.Result)
	return r.print(cmd)
}

// formatRSquared gives enough digits to show how far a close fit is from 1.
func formatRSquared(v float64) string {
	return fmt.Sprintf("%.*g", int(min(max(3-math.Log10(1-v), 6), 12)), v)
}

// describeData says which names were read as data, and from where.
func describeData(t *table.Table, source string) string {
	var names []string
	for _, c := range t.Columns {
		switch name := strings.TrimPrefix(c.Name, "--"); c.Header {
		case c.Name:
			names = append(names, name)
		case "":
			names = append(names, fmt.Sprintf("%s = column %d", name, c.Number))
		default:
			names = append(names, fmt.Sprintf("%s = %q", name, c.Header))
		}
	}
	text := fmt.Sprintf("%s from %s of %s", strings.Join(names, ", "), phrase.Plural(t.Rows, "row"), source)
	if t.Skipped > 0 {
		text += fmt.Sprintf(" (%d skipped)", t.Skipped)
	}
	return text
}

// estimateLines returns the table of estimates.
func estimateLines(result *fit.Result) []string {
	rows := [][]string{{"name", "value", "std. error", "95% interval"}}
	for _, e := range result.Estimates[:min(len(result.Estimates), longestList)] {
		stdErr, interval := uncertainty(e, result.Confounded)
		rows = append(rows, []string{e.Name, formatNumber(e.Value), stdErr, interval})
	}
	return withRest(align(rows, 3, 0), len(result.Estimates))
}

// uncertainty returns the cells of an estimate's error and interval, or why it
// has none.
func uncertainty(e fit.Estimate, confounded [][]string) (stdErr, interval string) {
	for _, group := range confounded {
		others := slices.DeleteFunc(slices.Clone(group), func(name string) bool { return name == e.Name })
		switch {
		case len(others) == 0:
			return "-", "not determined by the data"
		case len(others) < len(group):
			return "-", "cannot be told apart from " + phrase.Shorten(strings.Join(others, ", "), 30)
		}
	}
	switch {
	case e.Fixed:
		return "-", "held by a bound or constraint"
	case math.IsNaN(e.StdErr):
		return "-", "-"
	}
	return fmt.Sprintf("%.4g", e.StdErr), roundTo(e.Lower, e.StdErr/10) + " to " + roundTo(e.Upper, e.StdErr/10)
}

// roundTo writes v down to the place of the second digit of its error.
func roundTo(v, err float64) string {
	digits := math.Floor(math.Log10(math.Abs(v))) - math.Floor(math.Log10(err)) + 2
	if !(digits < 10) {
		return formatNumber(v)
	}
	text := strings.TrimSuffix(fmt.Sprintf("%#.*g", int(max(digits, 2)), v), ".")
	if strings.Contains(text, "e+0") && math.Abs(v) < 1e7 { // 2500 reads better than 2.5e+03.
		rounded, _ := strconv.ParseFloat(text, 64)
		return formatNumber(rounded)
	}
	return text
}
