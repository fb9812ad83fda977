// Package suite reads the standard problems in testdata/suites for the tests and the
// benchmarks, and judges answers by the rule that its README states.
package suite

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
)

// A Case is one line of a suite. P is the caller's type of problem.
type Case[P any] struct {
	Name    string
	Problem P         `json:"-"`
	Args    []string  // further flags of optd solve
	Best    float64   `json:"f_best"`
	Accept  []float64 `json:"f_accept"` // other local minima
	Tol     float64
	Expect  *Expectation // in place of Best and Accept, if not nil
}

// An Expectation is the statuses that a case allows, and perhaps its answer.
type Expectation struct {
	Status []string
	F      *float64
	X      map[string]float64
	Tol    float64
}

// A Quitter is a test or a logger.
type Quitter interface {
	Fatalf(format string, args ...any)
}

// Load returns the cases of the standard suite with that name.
func Load[P any](t Quitter, name string, parse func([]byte) (P, error)) []Case[P] {
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return Read(t, filepath.Join(dir, "testdata", "suites", name+".jsonl"), parse)
		}
	}
	t.Fatalf("the suites are found only from within the repository (%v)", err)
	return nil
}

// Read returns the cases of a file in the suites' format.
func Read[P any](t Quitter, path string, parse func([]byte) (P, error)) (cases []Case[P]) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatalf("%v", err)
	}
	for line := range bytes.Lines(text) {
		var c struct {
			Case[P]
			Text json.RawMessage `json:"problem"`
		}
		if err = json.Unmarshal(line, &c); err == nil {
			c.Problem, err = parse(c.Text)
		}
		if err != nil {
			t.Fatalf("%s, line %d: %v", path, len(cases)+1, err)
		}
		cases = append(cases, c.Case)
	}
	if len(cases) == 0 {
		t.Fatalf("%s has no cases", path)
	}
	return cases
}

// Near reports whether got is want to a tolerance, which is relative above 1.
func Near(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*max(1, math.Abs(want))
}

// Passes reports whether a result, as its JSON gives it, meets the case's
// expectation, or without one, is feasible and at one of its known minima.
func (c Case[P]) Passes(result json.Marshaler) bool {
	r := map[string]any{"violation": 0.0} // absent without constraints
	if text, err := result.MarshalJSON(); err != nil || json.Unmarshal(text, &r) != nil {
		return false
	}
	f := number(r["f"])
	if e := c.Expect; e != nil {
		x, _ := r["x"].(map[string]any)
		for name, want := range e.X {
			if !Near(number(x[name]), want, e.Tol) {
				return false
			}
		}
		return slices.Contains(e.Status, fmt.Sprint(r["status"])) && (e.F == nil || Near(f, *e.F, e.Tol))
	}
	return number(r["violation"]) <= 1e-6 && c.Reaches(f)
}

// Reaches reports whether f is the value of one of the case's known minima.
func (c Case[P]) Reaches(f float64) bool {
	at := func(known float64) bool { return math.Abs(f-known) <= cmp.Or(c.Tol, 1e-6*max(1, math.Abs(known))) }
	return f <= c.Best || at(c.Best) || slices.ContainsFunc(c.Accept, at)
}

// number makes NaN of null, which would otherwise pass for 0.
func number(v any) float64 {
	if f, ok := v.(float64); ok {
		return f
	}
	return math.NaN()
}
