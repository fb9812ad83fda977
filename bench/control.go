package main

import (
	"encoding/json"
	"fmt"
	"math"
)

func control(t *table) (err error) {
	t.row("steps", "f", "iterations", "time", "peak memory")
	var runs [2]sample
	for k, n := range []int{1e4, 1e5} {
		runs[k], err = fastest(nil, program(optd), "solve", "sum(i=0..n-1, u[i]^4)/(4*n)", "--json",
			"--param", fmt.Sprint("n=", n), "--start", "x=1,u=-2",
			"--subject-to", "x[i+1] == x[i] + (x[i]+u[i])/n for i=0..n-1",
			"--subject-to", "x[0] == 1", "--subject-to", "x[n] == 0")
		if err != nil {
			return err
		}
		var result struct {
			Status     string
			F          float64
			Iterations int
		}
		if err := json.Unmarshal(runs[k].output, &result); err != nil {
			return err
		}
		if want := leastControl(n); result.Status != "optimal" || math.Abs(result.F-want) > 1e-9 {
			return fmt.Errorf("n=%d ends %s with f = %.10g, want optimal with %.10g", n, result.Status, result.F, want)
		}
		t.row(fmt.Sprint(n), fmt.Sprintf("%.8f", result.F), fmt.Sprint(result.Iterations), duration(runs[k].seconds), megabytes(runs[k].peak))
	}
	t.figure("growth of time", runs[1].seconds/runs[0].seconds)
	t.figure("growth of memory", runs[1].peak/runs[0].peak)
	return nil
}

// leastControl is the optimum in closed form. The end condition is one linear
// equation in u, and Hölder's inequality gives the least 4-norm that meets it.
func leastControl(steps int) float64 {
	n, sum := float64(steps), 0.0
	for i := range steps {
		sum += math.Pow(math.Pow(1+1/n, float64(i))/n, 4.0/3)
	}
	return math.Pow(1+1/n, 4*n) / (sum * sum * sum) / (4 * n)
}
