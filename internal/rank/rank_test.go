package rank

import "testing"

func TestFeasibilityComesBeforeFAndViolation(t *testing.T) {
	best := []Point{{F: 5, Feasible: true}, {F: 6, Feasible: true}, {F: 9, Violation: 1}, {F: -9, Violation: 2}}
	for i, p := range best {
		for j, q := range best {
			if p.Beats(q, Margin{}) != (i < j) || Compare(p, q) != max(-1, min(i-j, 1)) {
				t.Errorf("%+v and %+v are in the wrong order", p, q)
			}
		}
	}
	if wide := (Margin{F: 1, Violation: 0.5}); best[0].Beats(best[1], wide) || best[2].Beats(best[3], wide) || !best[1].Beats(best[2], wide) {
		t.Error("a margin must excuse a difference of f or violation, and not one of feasibility")
	}
}
