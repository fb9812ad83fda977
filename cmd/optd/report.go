package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/text/phrase"
)

func addJSONFlag(cmd *cobra.Command, to *bool) {
	cmd.Flags().BoolVar(to, "json", false, "print the result as one JSON object")
}

func printWarnings(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
}

// printJSON calls MarshalJSON itself, as encoding/json would read a million
// numbers again to check them.
func printJSON(cmd *cobra.Command, v json.Marshaler) error {
	text, err := v.MarshalJSON()
	if err == nil {
		_, err = cmd.OutOrStdout().Write(append(text, '\n'))
	}
	return err
}

// encodeJSON prints a struct, and leaves the < and > of formulas readable.
func encodeJSON[T any](cmd *cobra.Command, v T) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetEscapeHTML(false)
	return encoder.Encode(v)
}

// longestList is the most variables or constraints that a report lists.
const longestList = 30

func resultReport(model *framework.Model, result *framework.Result) *report {
	r := new(report)
	r.addVerdict(result)
	r.add("f", formatNumber(result.F))
	r.addPoint("point", model.Variables(), result.X)
	r.addConstraints(result)
	r.add("gradient", formatRough(result.GradientNorm))
	if c := result.Curvature; c != nil {
		text := formatCurvature(c)
		if model.Task().Maximize {
			text = "of -f: " + text
		}
		r.add("curvature", text)
	}
	r.addEffort(result)
	return r
}

func formatCurvature(c *framework.Curvature) string {
	text := fmt.Sprintf("%.5g to %.5g (%s)", c.Min, c.Max, c.By)
	if class := c.Class(); class != "" {
		text += ", " + class + ", condition " + formatCondition(c.Condition())
	}
	return text
}

func formatCondition(condition float64) string {
	return strings.Replace(fmt.Sprintf("%.4g", condition), "+Inf", "infinite", 1)
}

func (r *report) addVerdict(result *framework.Result) {
	r.add("status", wrap(string(result.Status)+": "+result.Message, 84)...)
	if p := result.Proof; p != nil && p.Global {
		r.add("proof", "global, by "+p.By)
	}
}

// addPoint lists the variables, and summarises long vectors.
func (r *report) addPoint(label string, variables []autodiff.Variable, point framework.Values) {
	var lines report
	for _, v := range variables[:min(len(variables), longestList)] {
		lines.add(v.Name+formatRange(v), formatValue(point[v.Name])...)
	}
	r.add(label, withRest(lines.join(" = "), len(variables))...)
}

// withRest adds a line that counts what a list leaves out.
func withRest(lines []string, total int) []string {
	if total <= longestList {
		return lines
	}
	return append(lines, fmt.Sprintf("and %d more, which --json gives", total-longestList))
}

// formatRange returns the [1..n] of a vector, and nothing for a number.
func formatRange(v autodiff.Variable) string {
	if len(v.Shape) == 0 {
		return ""
	}
	ranges := make([]string, len(v.Shape))
	for d, length := range v.Shape {
		ranges[d] = fmt.Sprintf("%d..%d", v.First[d], v.First[d]+length-1)
	}
	return "[" + strings.Join(ranges, ",") + "]"
}

// addConstraints lists the active constraints with their multipliers.
func (r *report) addConstraints(result *framework.Result) {
	if result.Multipliers == nil {
		return
	}
	active := slices.DeleteFunc(slices.Clone(result.Multipliers), func(m framework.Multiplier) bool { return m.Active == 0 })
	var lines report
	for _, m := range active[:min(len(active), longestList)] {
		text := "multiplier " + formatNumber(m.Value.Float())
		if all := m.Value.Floats(); len(m.Value.Shape()) > 0 {
			text = fmt.Sprintf("%d of %d, multipliers from %.6g to %.6g", m.Active, len(all), slices.Min(all), slices.Max(all))
		}
		lines.add(phrase.Shorten(m.Constraint, 56), text)
	}
	if len(active) == 0 {
		r.add("active", "no constraint")
	}
	r.add("active", withRest(lines.join("   "), len(active))...)
	r.add("violation", formatRough(result.Violation))
}

// addEffort gives the method, its own figures and the work done.
func (r *report) addEffort(result *framework.Result) {
	method := result.Method
	if len(result.Tried) > 1 {
		method += " (tried " + strings.Join(result.Tried, ", ") + ")"
	}
	var figures report
	for _, figure := range result.Figures {
		figures.add(cmp.Or(figure.Label, figure.Key), formatValue(figure.Value)...)
	}
	r.add("method", append([]string{method}, figures.join(" = ")...)...)

	e := result.Evaluations
	work := []string{phrase.Plural(result.Iterations, "iteration"), phrase.Plural(e.F, "value"), phrase.Plural(e.Gradient, "gradient")}
	if e.Hessian > 0 {
		work = append(work, phrase.Plural(e.Hessian, "Hessian"))
	}
	if e.HessianVector > 0 {
		work = append(work, phrase.Plural(e.HessianVector, "Hessian product"))
	}
	r.add("effort", strings.Join(append(work, formatDuration(result.Elapsed)), ", "))
}

// A report is two columns of text: labels, and one or more lines beside each. It
// is the plain output of a command, or a list within that.
type report []reportRow

type reportRow struct {
	label string
	lines []string
}

// add adds lines under a label. Without lines it adds nothing.
func (r *report) add(label string, lines ...string) {
	if len(lines) > 0 {
		*r = append(*r, reportRow{label, lines})
	}
}

// join returns the lines, aligned, with a separator after each label.
func (r *report) join(separator string) (lines []string) {
	width := 0
	for _, row := range *r {
		width = max(width, utf8.RuneCountInString(row.label))
	}
	for _, row := range *r {
		lead := fmt.Sprintf("%-*s%s", width, row.label, separator)
		for _, line := range row.lines {
			lines = append(lines, strings.TrimRight(lead+line, " "))
			lead = strings.Repeat(" ", width+len(separator))
		}
	}
	return lines
}

func (r *report) print(cmd *cobra.Command) error {
	_, err := fmt.Fprintln(cmd.OutOrStdout(), strings.Join(r.join("  "), "\n"))
	return err
}
