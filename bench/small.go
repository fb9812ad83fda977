package main

import (
	"context"
	"fmt"
	"log"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/optd-go/optd/framework"
	_ "github.com/optd-go/optd/methods" // registers auto
)

var rosenbrockByHand = optimize.Problem{
	Func: func(x []float64) float64 {
		r, s := x[1]-x[0]*x[0], 1-x[0]
		return 100*r*r + s*s
	},
	Grad: func(g, x []float64) {
		r := x[1] - x[0]*x[0]
		g[0], g[1] = -400*x[0]*r-2*(1-x[0]), 200*r
	},
	Hess: func(h *mat.SymDense, x []float64) {
		h.SetSym(0, 0, 1200*x[0]*x[0]-400*x[1]+2)
		h.SetSym(0, 1, -400*x[0])
		h.SetSym(1, 1, 200)
	},
}

func small(t *table) {
	ctx := context.Background()
	model := must(framework.Compile(ctx, framework.Problem{Minimize: "100*(y-x^2)^2 + (1-x)^2"}, framework.Start{"x": -1.2, "y": 1}))
	var theirs *optimize.Result
	var ours *framework.Result
	byGonum := func() {
		theirs = must(optimize.Minimize(rosenbrockByHand, []float64{-1.2, 1}, nil, &optimize.Newton{}))
	}
	byOptd := func() { ours = must(model.Solve(ctx)) }
	seconds := race(byGonum, byOptd)
	if theirs.F > 1e-20 || ours.F > 1e-20 || ours.Status != framework.Optimal {
		log.Fatalf("gonum reached f = %g, and optd f = %g (%s)", theirs.F, ours.F, ours.Status)
	}
	t.row("solver", "time", "iterations", "allocations")
	t.row("gonum Newton", duration(seconds[0]), fmt.Sprint(theirs.MajorIterations), fmt.Sprint(testing.AllocsPerRun(100, byGonum)))
	t.row("optd", duration(seconds[1]), fmt.Sprint(ours.Iterations), fmt.Sprint(testing.AllocsPerRun(100, byOptd)))
	t.figure("speed-up", seconds[0]/seconds[1])
	t.note("allocations in each iteration: %v", allocationsByIteration(model))
}

// allocationsByIteration counts what the process allocates from each iterate to the next.
func allocationsByIteration(model *framework.Model) []uint64 {
	var stats runtime.MemStats
	counts := make([]uint64, 0, 1000)
	must(model.Solve(context.Background(), framework.Callback(func(framework.Progress) {
		before := stats.Mallocs
		runtime.ReadMemStats(&stats)
		counts = append(counts, stats.Mallocs-before)
	})))
	return counts[1:]
}
