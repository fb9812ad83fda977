package lsq

import (
	"math/rand/v2"
	"slices"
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

func TestPseudoinverseAndComplement(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		m, n := 1+rng.IntN(8), 1+rng.IntN(8)
		rank := 1 + rng.IntN(min(m, n))
		normal := func(int, int, float64) float64 { return rng.NormFloat64() }
		left, right, j := mat.NewDense(m, rank, nil), mat.NewDense(rank, n, nil), new(mat.Dense)
		left.Apply(normal, left)
		right.Apply(normal, right)
		j.Mul(left, right)
		rows, axes := make([][]float64, m), make([][]float64, n)
		for i := range rows {
			rows[i] = mat.Row(nil, i, j)
		}
		for i := range axes {
			axes[i] = make([]float64, n)
			axes[i][i] = 1
		}
		basis, duals := Pseudoinverse(rows, n, 1e-11)
		got := mat.NewDense(n, m, nil)
		for k := range basis {
			got.RankOne(got, 1, mat.NewVecDense(n, basis[k]), mat.NewVecDense(m, duals[k]))
		}
		var svd mat.SVD
		var want mat.Dense
		svd.Factorize(j, mat.SVDFull)
		svd.SolveTo(&want, mat.NewDiagDense(m, slices.Repeat([]float64{1}, m)), rank)
		if !mat.EqualApprox(got, &want, 1e-8) {
			t.Fatalf("the pseudoinverse of a %d×%d matrix of rank %d differs from the SVD's", m, n, rank)
		}
		q := mat.NewDense(n, n, slices.Concat(slices.Concat(basis, Complement(basis, axes))...))
		var gram mat.Dense
		if gram.Mul(q, q.T()); !mat.EqualApprox(&gram, mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)), 1e-13) {
			t.Fatalf("the two bases of a %d×%d matrix of rank %d are not orthonormal together", m, n, rank)
		}
	}
}
