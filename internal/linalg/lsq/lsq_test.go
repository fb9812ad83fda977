package lsq

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// linear is r = Jx - b.
type linear struct {
	j *mat.Dense
	b []float64
}

func randomLinear(m, n int) linear {
	random := rand.New(rand.NewPCG(uint64(m), uint64(n)))
	l := linear{mat.NewDense(m, n, nil), make([]float64, m)}
	l.j.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, l.j)
	for i := range l.b {
		l.b[i] = random.NormFloat64()
	}
	return l
}

func (l linear) Len() int { return len(l.b) }

func (l linear) Block(_ int, r, jacobian, x []float64, first int) {
	for i := range r {
		row := l.j.RawRowView(first + i)
		r[i] = floats.Dot(row, x) - l.b[first+i]
		for k := 0; jacobian != nil && k < len(row); k++ {
			jacobian[k*len(r)+i] = row[k]
		}
	}
}

func (l linear) factor(threads int) *Triangle {
	_, n := l.j.Dims()
	t := NewTriangle(n)
	NewStream(l, n, threads).Factor(t, make([]float64, n))
	return t
}

func TestMinimizerAgreesWithGonum(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {5, 5}, {700, 12}, {20001, 3}} {
		l := randomLinear(size[0], size[1])
		var want mat.VecDense
		if err := want.SolveVec(l.j, mat.NewVecDense(len(l.b), l.b)); err != nil {
			t.Fatal(err)
		}
		factor, p := l.factor(1), make([]float64, size[1])
		factor.Minimizer(p)
		residual := math.Abs(factor.Row(len(p))[len(p)])
		stream := NewStream(l, size[1], 2)
		sum, total := stream.SumOfSquares(p), floats.Dot(l.b, l.b)
		if !floats.EqualApprox(p, want.RawVector().Data, 1e-12) || math.Abs(residual*residual-sum) > 1e-12*total ||
			math.Abs(factor.Decrease(p)-(total-sum)) > 1e-12*total {
			t.Errorf("%v: got %v with residual %g, want %v with %g", size, p, residual, want.RawVector().Data, math.Sqrt(sum))
		}
		if !slices.Equal(factor.data, l.factor(2).data) {
			t.Errorf("%v: the threads change the bits", size)
		}
		got, direct := make([]float64, size[1]), make([]float64, size[1])
		p[0]++
		factor.Gradient(got, p)
		if stream.Project(direct, p, p); !floats.EqualApprox(got, direct, 1e-9) {
			t.Errorf("%v: gradient %v, want %v", size, got, direct)
		}
	}
}

func TestDampingSolvesTheRidgeProblem(t *testing.T) {
	l := randomLinear(3, 6)
	factor, p, g := l.factor(1), make([]float64, 6), make([]float64, 6)
	factor.Damp(2, make([]float64, factor.Size()))
	factor.Minimizer(p)
	l.factor(1).Gradient(g, p)
	if floats.AddScaled(g, 4, p); floats.Norm(g, 2) > 1e-14 {
		t.Errorf("Jᵀ(Jp + r) + μ²p = %v", g)
	}
}

func TestPinHoldsDependentColumnsInAnyUnits(t *testing.T) {
	l := randomLinear(2, 3)
	for i := range 2 {
		row := l.j.RawRowView(i)
		row[1], row[2] = 1e150/3*row[0], 1e-150*row[2]
	}
	factor, p := l.factor(1), make([]float64, 3)
	factor.Pin(1e-14, make([]float64, factor.Size()))
	factor.Minimizer(p)
	if sum := NewStream(l, 3, 1).SumOfSquares(p); !(sum < 1e-25) || math.Abs(p[1]) > 1e-160 {
		t.Errorf("got %v, with %g left", p, sum)
	}
}
