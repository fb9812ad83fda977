// Package csvcell writes text into CSV so that a spreadsheet reads it as text.
package csvcell

import "strings"

// Text returns s as a cell. It puts an apostrophe before what a spreadsheet would
// run as a formula, and quotes what any common separator would split.
func Text(s string) string {
	if trimmed := strings.TrimLeft(s, " "); trimmed != "" && strings.ContainsAny(trimmed[:1], "=+-@\t\r\n") {
		s = "'" + s
	}
	if strings.ContainsAny(s, ",;\"\t\r\n") {
		s = `"` + strings.ReplaceAll(s, `"`, `""`) + `"`
	}
	return s
}
