package main

import (
	"fmt"
	"math"
	"strings"
)

// control steers x' = x + u from 1 to 0 in n steps, at the least cost in u⁴.
const control = `{"minimize": "sum(i=0..n-1, u[i]^4)/(4*n)", "start": {"x": 1, "u": -2},
	"subject_to": ["x[i+1] == x[i] + (x[i]+u[i])/n for i=0..n-1", "x[0] == 1", "x[n] == 0"]}`

// scaling solves each problem at two sizes. Exit code 0 says that the verdict was a success.
func scaling(t *table) {
	stated := map[string][]byte{"control": []byte(control)}
	for _, c := range largeSuite("") {
		stated[c.Name] = c.Problem.text
	}
	t.row("problem", "n", "time", "at 10n", "growth", "memory", "at 10n", "growth")
	for _, c := range []struct {
		name string
		n    int
	}{{"rosenbrock", 1e6}, {"exp-chain", 1e6}, {"control", 1e4}, {"written", 1e4}} {
		solve := func(n int) trial {
			problem := stated[c.name]
			if problem == nil {
				problem = written(n)
			}
			return func() sample {
				return launch(problem, program(optd), "solve", "--file", "-", "--param", fmt.Sprint("n=", n))
			}
		}
		s := inTurns(solve(c.n), solve(10*c.n))
		t.row(c.name, fmt.Sprint(c.n), duration(s[0].seconds), duration(s[1].seconds), ratio(s[1].seconds/s[0].seconds),
			megabytes(s[0].peak), megabytes(s[1].peak), ratio(s[1].peak/s[0].peak))
	}
}

// written returns a problem of so many terms, without a loop.
func written(terms int) []byte {
	var formula strings.Builder
	for i := 1; i <= terms/2; i++ {
		fmt.Fprintf(&formula, "+ (x%d - %.4f)^2 + (x%d - x%d^2/4)^2 ", i, math.Sin(float64(i)), i+1, i)
	}
	return fmt.Appendf(nil, `{"minimize": %q}`, &formula)
}
