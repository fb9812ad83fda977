package main

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
	"unicode/utf8"

	"github.com/optd-go/optd/framework"
)

// formatNumber gives the digits that a verified optimum usually has.
func formatNumber(v float64) string { return fmt.Sprintf("%.10g", v+0) } // -0 + 0 is 0

// formatRough is for a number of which only the size matters.
func formatRough(v float64) string { return fmt.Sprintf("%.2g", v+0) }

func formatDuration(d time.Duration) string {
	if d < time.Second {
		return fmt.Sprintf("%.1f ms", d.Seconds()*1000)
	}
	return fmt.Sprintf("%.2f s", d.Seconds())
}

// formatValue returns a few lines, however large v is.
func formatValue(v framework.Value) []string {
	if text, ok := v.Text(); ok {
		return []string{text}
	}
	shape, all := v.Shape(), v.Floats()
	switch {
	case len(shape) == 0:
		return []string{formatNumber(v.Float())}
	case len(shape) == 2 && len(all) > 0 && shape[0] <= 10 && shape[1] <= 6:
		var rows []string
		for row := range slices.Chunk(all, shape[1]) {
			rows = append(rows, "["+formatNumbers(row)+"]")
		}
		return rows
	case len(shape) == 1 && len(all) <= 20:
		return wrap("["+formatNumbers(all)+"]", 72)
	}
	head := min(3, len(all)-1)
	return []string{
		fmt.Sprintf("[%s, …, %s]", formatNumbers(all[:head]), formatNumber(all[len(all)-1])),
		fmt.Sprintf("least %s, greatest %s", formatNumber(slices.Min(all)), formatNumber(slices.Max(all))),
	}
}

func formatNumbers(numbers []float64) string { return strings.Join(formatEach(numbers), ", ") }

func formatEach(numbers []float64) []string {
	texts := make([]string, len(numbers))
	for i, v := range numbers {
		texts[i] = formatNumber(v)
	}
	return texts
}

// wrap breaks text at spaces, into lines of at most width where its words allow.
func wrap(text string, width int) (lines []string) {
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && utf8.RuneCountInString(lines[last]+word) < width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

// align returns the rows as lines, with their cells in columns.
func align(rows [][]string, gap int, flags uint) (lines []string) {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, gap, ' ', flags)
	for _, row := range rows {
		fmt.Fprintln(w, strings.Join(row, "\t")+"\t")
	}
	_ = w.Flush() // a strings.Builder does not fail
	for line := range strings.Lines(text.String()) {
		lines = append(lines, strings.TrimRight(line, " \n"))
	}
	return lines
}
