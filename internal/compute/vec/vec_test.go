package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/kernel"
)

var lengths = []int{0, 1, 2, 15, 16, 17, 1025, chunkSize + 1, 5*chunkSize + 77}

func random(r *rand.Rand, n int) []float64 {
	v := Make[float64](n)
	for i := range v {
		v[i] = r.NormFloat64()
	}
	return v
}

func TestPassesMatchTheirDefinitions(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var team Team
	for _, n := range lengths {
		x, y, dst := random(r, n), random(r, n), make([]float64, n)
		upper := slices.Repeat([]float64{9}, n)
		for name, c := range map[string]struct {
			pass func()
			want func(i int) float64
		}{
			"axpy":   {func() { team.Axpy(dst, 0.3, x, y) }, func(i int) float64 { return kernel.FMA(0.3, x[i], y[i]) }},
			"scale":  {func() { team.Scale(dst, 0.3, x) }, func(i int) float64 { return 0.3 * x[i] }},
			"copy":   {func() { team.Copy(dst, y) }, func(i int) float64 { return y[i] }},
			"sub":    {func() { Sub(dst, x, y) }, func(i int) float64 { return x[i] - y[i] }},
			"mul":    {func() { Mul(dst, x, y) }, func(i int) float64 { return x[i] * y[i] }},
			"clamp":  {func() { Clamp(dst, x, y, upper) }, func(i int) float64 { return max(x[i], y[i]) }},
			"inside": {func() { Inside(dst, x, y, upper) }, func(i int) float64 { return min(1, max(0, math.Ceil(x[i]-y[i]))) }},
			"fill":   {func() { team.Fill(dst, 7) }, func(int) float64 { return 7 }},
		} {
			c.pass()
			for i, got := range dst {
				if got != c.want(i) {
					t.Fatalf("%s, n=%d: element %d is %v, want %v", name, n, i, got, c.want(i))
				}
			}
		}
		if got, want := team.Dot(x, y), floats.Dot(x, y); math.Abs(got-want) > 1e-10 {
			t.Errorf("n=%d: dot %v, want %v", n, got, want)
		}
		if got, want := team.NormInf(x), floats.Norm(x, math.Inf(1)); got != want {
			t.Errorf("n=%d: greatest %v, want %v", n, got, want)
		}
	}
}

func TestNormsAtTheEdgesOfTheRange(t *testing.T) {
	for _, size := range []float64{0, 1e-300, 1, 1e300, math.Inf(1)} {
		if got := Norm([]float64{3 * size, -4 * size}); got != 5*size && math.Abs(got/size-5) > 1e-14 || math.IsNaN(got) {
			t.Errorf("norm at size %v is %v", size, got)
		}
		if got := Finite([]float64{1, -size}); got == math.IsInf(size, 1) {
			t.Errorf("Finite at size %v is %v", size, got)
		}
	}
	for _, n := range lengths[1:] {
		x := make([]float64, n)
		x[n/2] = math.NaN()
		if team := new(Team); !math.IsNaN(team.NormInf(x)) || !math.IsNaN(team.Norm(x)) || Finite(x) {
			t.Errorf("n=%d: a NaN was lost", n)
		}
	}
}

func TestSameBitsOnAnyNumberOfThreads(t *testing.T) {
	x := random(rand.New(rand.NewPCG(3, 4)), 300_001)
	want := (&Team{Threads: 1}).Dot(x, x)
	for threads := range 5 {
		if got := (&Team{Threads: threads}).Dot(x, x); got != want {
			t.Errorf("%d threads give %v, one gives %v", threads, got, want)
		}
	}
}

func TestPassesDoNotAllocate(t *testing.T) {
	for _, n := range lengths {
		team, x := new(Team), make([]float64, n)
		if allocations := testing.AllocsPerRun(5, func() { team.Axpy(x, team.Dot(x, x), x, x) }); allocations != 0 {
			t.Errorf("n=%d: %v allocations", n, allocations)
		}
	}
}
