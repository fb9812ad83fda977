package ampl_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"testing"
	"time"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/ampl"
)

// plant writes a model with as many rows and variables, of the kinds that a
// discretised process has: balances, rates that are defined variables with two
// uses, ranges, and linear rows of any length from 2 to 9 with scattered variables.
func plant(rows int) []byte {
	random := rand.New(rand.NewPCG(1, 2))
	var trees, limits, linear bytes.Buffer
	n, entries := rows, 0
	row := func(i int, tree, limit string, variables ...int) {
		fmt.Fprintf(&trees, "C%d\n%s", i, tree)
		fmt.Fprintln(&limits, limit)
		fmt.Fprintf(&linear, "J%d %d\n", i, len(variables))
		for _, j := range variables {
			fmt.Fprintf(&linear, "%d %.2f\n", j%n, 1+random.Float64())
		}
		entries += len(variables)
	}
	for i := 0; i < rows; i += 4 {
		rate := n + i/4
		fmt.Fprintf(&trees, "V%d 0 0\no2\nv%d\no44\no3\nn%.3f\no0\nv%d\nn3\n", rate, i, -1-random.Float64(), i+1)
		row(i, fmt.Sprintf("o2\nn0.1\nv%d\n", rate), "4 0", i, i+4)
		row(i+1, fmt.Sprintf("o1\no2\nv%d\nv%d\nv%d\n", i+2, i+1, rate), "4 1", i+1, i+5)
		row(i+2, fmt.Sprintf("o0\no5\nv%d\nn2\no41\nv%d\n", i+2, i+3), "0 -1 4")
		var scattered []int
		for j := i; len(scattered) < 2+i/4%8; j += 1 + random.IntN(50) {
			scattered = append(scattered, j)
		}
		row(i+3, "n0\n", "1 9", scattered...)
	}
	fmt.Fprintf(&trees, "O0 0\no54\n%d\n", n/2)
	for j := 0; j < n; j += 2 {
		fmt.Fprintf(&trees, "o5\no0\nv%d\nn%.2f\nn2\n", j, -random.Float64())
	}
	header := fmt.Sprintf("g3 1 1 0\n%d %d 1 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n%d 0\n0 0\n0 %d 0 0 0\n", n, rows, entries, rows/4)
	bounds := bytes.Repeat([]byte("3\n2 0\n0 -1 1\n3\n"), n/4)
	return bytes.Join([][]byte{[]byte(header), trees.Bytes(), []byte("r\n"), limits.Bytes(), []byte("b\n"), bounds, linear.Bytes()}, nil)
}

func write(t testing.TB, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func evaluateOnce(b *testing.B, path string) framework.Evaluator {
	read, err := ampl.ReadFile(b.Context(), path)
	if err != nil {
		b.Fatal(err)
	}
	model, err := framework.Compile(b.Context(), read.Problem)
	if err != nil {
		b.Fatal(err)
	}
	e := model.Evaluator(b.Context(), 1)
	evaluate(b, e, model.Task())
	return e
}

func evaluate(b testing.TB, e framework.Evaluator, task framework.Task) {
	g, c := make([]float64, len(task.Start)), make([]float64, len(task.RowLower))
	e.Gradient(g, task.Start)
	e.Constraints(c, task.Start)
	e.Jacobian(task.Start)
	if _, err := e.LagrangianHessian(task.Start, 1, c); err != nil {
		b.Fatal(err)
	}
}

// A cost is what evaluateOnce takes.
type cost struct{ seconds, allocated, kept float64 }

// add begins without spare memory, as a new process does.
func (c *cost) add(b *testing.B, path string) {
	var before, after, kept runtime.MemStats
	debug.FreeOSMemory()
	runtime.ReadMemStats(&before)
	began := time.Now()
	e := evaluateOnce(b, path)
	c.seconds += time.Since(began).Seconds()
	runtime.ReadMemStats(&after)
	runtime.GC()
	runtime.ReadMemStats(&kept)
	runtime.KeepAlive(e)
	c.allocated += float64(after.TotalAlloc - before.TotalAlloc)
	c.kept += float64(kept.HeapAlloc - before.HeapAlloc)
}

// BenchmarkRows reads, compiles, and evaluates each function and derivative once. Its
// peer is a model of a tenth of the rows, run five times before and five times after.
func BenchmarkRows(b *testing.B) {
	for _, rows := range []int{1e4, 1e5, 1e6} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			file, tenth := write(b, "whole.nl", plant(rows)), write(b, "tenth.nl", plant(rows/10))
			var whole, tenths cost
			for b.Loop() {
				for k := range 10 {
					if tenths.add(b, tenth); k == 4 {
						whole.add(b, file)
					}
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(whole.seconds*1e6/float64(b.N*rows), "µs/row")
			b.ReportMetric(whole.kept/float64(b.N*rows), "B/row")
			b.ReportMetric(10*whole.seconds/tenths.seconds, "×time")
			b.ReportMetric(10*whole.allocated/tenths.allocated, "×allocated")
			b.ReportMetric(10*whole.kept/tenths.kept, "×kept")
		})
	}
}
