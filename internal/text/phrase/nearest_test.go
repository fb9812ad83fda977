package phrase

import "testing"

func TestNearest(t *testing.T) {
	known := []string{"sinh", "sin", "minimize", "maximize", "subject_to", "params", "lbfgs", "x1"}
	for word, want := range map[string]string{
		"sine": "sin", "sni": "sin", "minimise": "minimize", "Subject To": "subject_to", "parameters": "params",
		"L-BFGS": "lbfgs", "minim": "minimize", "X1": "x1", "y": "", "objective": "", "": "",
	} {
		if got, ok := Nearest(word, known); got != want || ok != (want != "") {
			t.Errorf("%q: got %q, want %q", word, got, want)
		}
	}
}
