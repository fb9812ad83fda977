// Package natural orders names as people do: x2 before x10.
package natural

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// Compare returns -1, 0 or +1 as a sorts before, with or after b. Runs of digits
// compare by value, and everything else byte by byte. Only equal strings
// compare equal.
func Compare(a, b string) int {
	same := 0
	for same < len(a) && same < len(b) && a[same] == b[same] {
		same++
	}
	m, n := digits(a[same:]), digits(b[same:])
	if m == n && m > 0 { // the usual case among a model's names
		return cmp.Compare(a[same], b[same])
	}
	for same > 0 && isDigit(a[same-1]) {
		same--
	}
	x, y := a[same:], b[same:]
	for x != "" && y != "" {
		m, n := digits(x), digits(y)
		if m == 0 || n == 0 {
			if x[0] != y[0] {
				return cmp.Compare(x[0], y[0])
			}
			x, y = x[1:], y[1:]
			continue
		}
		p, q := strings.TrimLeft(x[:m], "0"), strings.TrimLeft(y[:n], "0")
		if order := cmp.Or(cmp.Compare(len(p), len(q)), strings.Compare(p, q)); order != 0 {
			return order
		}
		x, y = x[m:], y[n:]
	}
	return cmp.Or(cmp.Compare(len(x), len(y)), strings.Compare(a, b))
}

// Keys returns the names in a map, in order. It allocates once, where
// slices.SortedFunc would slow each record of a batch.
func Keys[V any](named map[string]V) []string {
	names := slices.AppendSeq(make([]string, 0, len(named)), maps.Keys(named))
	slices.SortFunc(names, Compare)
	return names
}

// digits returns the number of digits that s begins with.
func digits(s string) int {
	n := 0
	for n < len(s) && isDigit(s[n]) {
		n++
	}
	return n
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
