package main

import (
	"context"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
)

func scaling(t *table) error {
	cases, err := largeSuite()
	if err != nil {
		return err
	}
	cases = slices.DeleteFunc(cases, func(c largeCase) bool { return c.Name != "rosenbrock" && c.Name != "exp-chain" })
	sizes := [2]int{1e6, 1e7}
	t.row("what", "n=1e6", "n=1e7", "growth")
	// Memory comes first, while this process is small.
	for _, c := range cases {
		var peak [2]float64
		for k, n := range sizes {
			p, err := launch(c.Problem, program(optd), "solve", "--file", "-", "--param", fmt.Sprint("n=", n))
			if err != nil {
				return err
			}
			peak[k] = p.peak
		}
		t.row(c.Name+", peak memory", megabytes(peak[0]), megabytes(peak[1]), ratio(peak[1]/peak[0]))
	}
	stream := race(streamingLoop(sizes[0]), streamingLoop(sizes[1]))
	t.row("streaming loop", duration(stream[0]), duration(stream[1]), ratio(stream[1]/stream[0]))
	for _, c := range cases {
		var each [2]float64
		for k, n := range sizes {
			if each[k], err = c.secondsPerIteration(n); err != nil {
				return err
			}
		}
		t.row(c.Name+", an iteration", duration(each[0]), duration(each[1]), ratio(each[1]/each[0]))
		t.figure(c.Name+", growth of time against the loop's", each[1]/each[0]/(stream[1]/stream[0]))
	}
	return nil
}

// streamingLoop is z = 2x + y in plain Go, on as many threads as a solve has.
func streamingLoop(n int) func() {
	x, y, z := vec.Make[float64](n), vec.Make[float64](n), vec.Make[float64](n)
	vec.Fill(x, 1)
	vec.Fill(y, 1)
	var team vec.Team
	return func() {
		team.Sweep(n, 0, func(b *vec.Block) {
			x, y, z := b.Of(x), b.Of(y), b.Of(z)
			for i := range z {
				z[i] = 2*x[i] + y[i]
			}
		})
	}
}

// secondsPerIteration divides a whole solve, with its verdict, by its iterations.
func (c largeCase) secondsPerIteration(n int) (float64, error) {
	problem, err := framework.ParseProblem(c.Problem)
	if err != nil {
		return 0, err
	}
	best := math.Inf(1)
	for range max(1, *repeats) {
		debug.FreeOSMemory() // so that both sizes pay for fresh pages
		result, err := mustSolve(problem, framework.Params{"n": float64(n)})
		if err != nil {
			return 0, err
		}
		best = min(best, result.Elapsed.Seconds()/float64(result.Iterations))
	}
	return best, nil
}

func mustSolve(problem framework.Problem, options ...framework.Option) (*framework.Result, error) {
	result, err := framework.Solve(context.Background(), problem, options...)
	if err == nil && result.Status != framework.Optimal {
		err = fmt.Errorf("the solve ended %s: %s", result.Status, result.Message)
	}
	return result, err
}

// written times the library from text to verdict, which leaves out the fixed cost of a process.
func written(t *table) error {
	solve := func(terms int) trial {
		var formula strings.Builder
		for i := 1; i <= terms/2; i++ {
			fmt.Fprintf(&formula, "+ (x%d - %.4f)^2 + (x%d - x%d^2/4)^2 ", i, math.Sin(float64(i)), i+1, i)
		}
		return func() (sample, error) {
			// Each solve starts with a collected heap, as in a process of its own. After a
			// large one, a small one would otherwise run without a single collection.
			debug.FreeOSMemory()
			began := time.Now()
			_, err := mustSolve(framework.Problem{Minimize: formula.String()})
			return sample{seconds: time.Since(began).Seconds()}, err
		}
	}
	best, err := inTurns(5, solve(10_000), solve(100_000))
	if err != nil {
		return err
	}
	t.row("terms", "parse, differentiate and solve")
	t.row("10,000", duration(best[0].seconds))
	t.row("100,000", duration(best[1].seconds))
	t.figure("growth", best[1].seconds/best[0].seconds)
	return nil
}
