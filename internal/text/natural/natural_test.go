package natural

import (
	"cmp"
	"testing"
)

func TestCompare(t *testing.T) {
	order := []string{"", "X", "x", "x01", "x1", "x1a", "x2", "x2_9", "x2_10", "x10", "x99999999999999999999999", "x_1", "y", "θ"}
	for i, a := range order {
		for j, b := range order {
			if got := Compare(a, b); got != cmp.Compare(i, j) {
				t.Errorf("Compare(%q, %q) = %d", a, b, got)
			}
		}
	}
}
