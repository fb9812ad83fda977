package main

import (
	"fmt"
	"runtime"

	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/compute/vec"
)

// kernels counts the bytes that a pass reads and writes. The yardstick is the Go runtime's copy.
func kernels(t *table) error {
	t.row("pass", "n", "1 thread", "of copy", fmt.Sprint(runtime.GOMAXPROCS(0), " threads"), "of copy")
	for _, n := range []int{1e6, 2e7} {
		x, y, z := vec.Make[float64](n), vec.Make[float64](n), vec.Make[float64](n)
		vec.Fill(x, 0.5)
		vec.Fill(y, 1.5)
		unary := func(op kernel.Op) func(*vec.Block) {
			return func(b *vec.Block) { kernel.Apply(op, b.Of(z), b.Of(x)) }
		}
		var copied [2]float64
		for k, pass := range []struct {
			name    string
			vectors int
			visit   func(*vec.Block)
		}{
			{"copy", 2, func(b *vec.Block) { copy(b.Of(z), b.Of(x)) }},
			{"dot", 2, func(b *vec.Block) { b.Sum[0] += vec.Dot(b.Of(x), b.Of(y)) }},
			{"axpy", 3, func(b *vec.Block) { vec.Axpy(b.Of(z), 2, b.Of(x), b.Of(y)) }},
			{"sqrt", 2, unary(kernel.Sqrt)},
			{"exp", 2, unary(kernel.Exp)},
			{"log", 2, unary(kernel.Log)},
			{"sin", 2, unary(kernel.Sin)},
		} {
			one, all := vec.Team{Threads: 1}, vec.Team{}
			cells := []string{pass.name, fmt.Sprintf("%.0e", float64(n))}
			for i, seconds := range race(func() { one.Sweep(n, 1, pass.visit) }, func() { all.Sweep(n, 1, pass.visit) }) {
				rate := float64(8*n*pass.vectors) / seconds
				if k == 0 {
					copied[i] = rate
				}
				cells = append(cells, fmt.Sprintf("%.1f GB/s", rate/1e9), ratio(rate/copied[i]))
			}
			t.row(cells...)
		}
	}
	return nil
}
