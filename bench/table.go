package main

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// A table is a section's output, in Markdown. Its first row is the heading.
type table struct {
	rows  [][]string
	notes []string
}

func (t *table) row(cells ...string) { t.rows = append(t.rows, cells) }

func (t *table) note(format string, args ...any) {
	t.notes = append(t.notes, "- "+fmt.Sprintf(format, args...))
}

// figure notes a ratio that no cell shows.
func (t *table) figure(what string, r float64) { t.note("%s: %s", what, ratio(r)) }

func (t *table) print(w io.Writer) {
	widths := map[int]int{}
	for _, row := range t.rows {
		for k, cell := range row {
			widths[k] = max(widths[k], 3, utf8.RuneCountInString(cell))
		}
	}
	for i, row := range t.rows {
		rule := ""
		for k, cell := range row {
			fmt.Fprintf(w, "| %-*s ", widths[k], cell)
			rule += "| " + strings.Repeat("-", widths[k]) + " "
		}
		fmt.Fprintln(w, "|")
		if i == 0 {
			fmt.Fprintln(w, rule+"|")
		}
	}
	fmt.Fprintln(w)
	for _, note := range t.notes {
		fmt.Fprintln(w, note)
	}
}

func ratio(r float64) string { return fmt.Sprintf("%.2f×", r) }

func megabytes(bytes float64) string { return fmt.Sprintf("%.0f MB", bytes/1e6) }

func duration(seconds float64) string {
	for _, unit := range []string{"s", "ms", "µs"} {
		if seconds >= 0.9995 {
			return fmt.Sprintf("%.3g %s", seconds, unit)
		}
		seconds *= 1000
	}
	return fmt.Sprintf("%.3g ns", seconds)
}
