package lsq

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestShortestAgreesWithTheSVDAtEveryRank(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 1))
	random := func(rows, cols int) *mat.Dense {
		a := mat.NewDense(rows, cols, nil)
		a.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() }, a)
		return a
	}
	for range 200 {
		m, n := 1+rng.IntN(25), 1+rng.IntN(25)
		rank, r := 1+rng.IntN(min(m, n)), random(m, 1)
		var j, want mat.Dense
		var svd mat.SVD
		j.Mul(random(m, rank), random(rank, n))
		svd.Factorize(&j, mat.SVDThin)
		svd.SolveTo(&want, r, rank)
		want.Scale(-1, &want)

		rows, p := make([][]float64, m), make([]float64, n)
		for i := range rows {
			rows[i] = j.RawRowView(i)
		}
		if Shortest(p, rows, r.RawMatrix().Data, 1e-11); !floats.EqualApprox(p, want.RawMatrix().Data, 1e-8) {
			t.Fatalf("%d×%d of rank %d: got %v, want %v", m, n, rank, p, want.RawMatrix().Data)
		}
	}
	p := []float64{1, 1}
	if Shortest(p, [][]float64{{0, 0}}, []float64{3}, 1e-11); floats.Norm(p, 2) != 0 {
		t.Errorf("a row of zeros gives %v", p)
	}
}
