package sparse

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/optd-go/optd/internal/limit"
)

// compress stores the entries of a that are not zero. Of a symmetric matrix it
// keeps the lower triangle and the whole diagonal.
func compress(a mat.Matrix) *Matrix {
	rows, cols := a.Dims()
	_, symmetric := a.(*mat.SymDense)
	m := &Matrix{Rows: rows, Cols: cols, Start: []int32{0}}
	for i := range rows {
		for j := range cols {
			if v := a.At(i, j); symmetric && j == i || v != 0 && (!symmetric || j < i) {
				m.Index, m.Values = append(m.Index, int32(j)), append(m.Values, v)
			}
		}
		m.Start = append(m.Start, int32(len(m.Index)))
	}
	return m
}

// expand returns A + diag(shift) + U C U' as a dense matrix.
func expand(a *Matrix, shift []float64, low LowRank) *mat.SymDense {
	m := mat.NewSymDense(a.Rows, nil)
	for i := range a.Rows {
		index, values := a.Row(i)
		for k, j := range index {
			m.SetSym(i, int(j), values[k])
		}
	}
	for i, s := range shift {
		m.SetSym(i, i, m.At(i, i)+s)
	}
	for p, u := range low.U {
		for q, v := range low.U {
			for i := range u {
				for j := range min(i+1, len(v)) {
					m.SetSym(i, j, m.At(i, j)+u[i]*low.C[p*len(low.U)+q]*v[j])
				}
			}
		}
	}
	return m
}

func randomVector(r *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = r.NormFloat64()
	}
	return v
}

// randomSymmetric ranges from diagonal to full, often with zeros on the diagonal.
func randomSymmetric(r *rand.Rand) *Matrix {
	n := 1 + r.IntN([]int{6, 30, 110}[r.IntN(3)])
	density := []float64{1 / float64(n), 4 / float64(n), 0.3, 1}[r.IntN(4)]
	zeroDiagonal := r.Float64()
	a := mat.NewSymDense(n, nil)
	independent := r.IntN(2) * r.IntN(n) // these leading variables meet only later ones
	for i := range n {
		for j := range i {
			if i >= independent && r.Float64() < density {
				a.SetSym(i, j, r.NormFloat64())
			}
		}
		if r.Float64() > zeroDiagonal {
			a.SetSym(i, i, r.NormFloat64())
		}
	}
	return compress(a)
}

// randomLowRank is often absent, and sometimes has a singular C or dependent U.
func randomLowRank(r *rand.Rand, n int) LowRank {
	k := max(0, r.IntN(6)-2)
	low := LowRank{C: make([]float64, k*k)}
	for i := range k {
		low.U = append(low.U, randomVector(r, n))
		if r.IntN(5) == 0 {
			copy(low.U[i], low.U[0])
		}
		for j := range i + 1 {
			if r.IntN(3) > 0 {
				c := r.NormFloat64()
				low.C[i*k+j], low.C[j*k+i] = c, c
			}
		}
	}
	return low
}

func eigenvalues(t *testing.T, m *mat.SymDense) []float64 {
	var e mat.EigenSym
	if !e.Factorize(m, false) {
		t.Fatal("no eigenvalues")
	}
	return e.Values(nil)
}

func product(m mat.Matrix, x []float64) []float64 {
	var y mat.VecDense
	y.MulVec(m, mat.NewVecDense(len(x), x))
	return y.RawVector().Data
}

func mustAnalyze(t testing.TB, a *Matrix) *Analysis {
	an, err := Analyze(t.Context(), a)
	if err != nil {
		t.Fatal(err)
	}
	return an
}

// checkSolution allows for parts of size 1 that cancel in m.
func checkSolution(t *testing.T, seed uint64, m *mat.SymDense, x, b []float64) {
	t.Helper()
	residual := floats.Distance(product(m, x), b, 2)
	if bound := 1e-12 * ((1+mat.Norm(m, 2))*floats.Norm(x, 2) + floats.Norm(b, 2)); !(residual <= bound) {
		t.Errorf("seed %d: residual %g, want at most %g", seed, residual, bound)
	}
}

func checkNotPositive(t *testing.T, seed uint64, m *mat.SymDense, z []float64) {
	t.Helper()
	if curvature := floats.Dot(z, product(m, z)) / floats.Dot(z, z); !(curvature <= 1e-10) {
		t.Errorf("seed %d: curvature %g along the direction, want none positive", seed, curvature)
	}
}

func TestLDLAgreesWithDenseAlgebra(t *testing.T) {
	missedZeros := 0
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 1))
		a := randomSymmetric(r)
		low := randomLowRank(r, a.Rows)
		m := expand(a, nil, low)
		var want Inertia
		doubtful := false
		for _, l := range eigenvalues(t, m) {
			switch {
			case l > 1e-8:
				want.Positive++
			case l < -1e-8:
				want.Negative++
			default:
				want.Zero++
				doubtful = doubtful || math.Abs(l) > 1e-13
			}
		}
		f := NewLDL(mustAnalyze(t, a))
		if err := f.Factorize(t.Context(), a, low); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if got := f.Inertia(); got.Positive < want.Positive || got.Negative < want.Negative || got.Positive+got.Negative+got.Zero != a.Rows {
			t.Errorf("seed %d: inertia %+v, want %+v", seed, got, want)
		} else if got != want && !doubtful {
			missedZeros++
		}
		b, x := product(m, randomVector(r, a.Rows)), make([]float64, a.Rows)
		if e := f.Solve(x, b); e > 1e-12 {
			t.Errorf("seed %d: backward error %g", seed, e)
		}
		checkSolution(t, seed, m, x, b)
		if want.Negative > 0 {
			f.NegativeCurvature(x)
			checkNotPositive(t, seed, m, x)
		}
	}
	if missedZeros > 3 {
		t.Errorf("rounding errors were given a sign in %d matrices", missedZeros)
	}
}

func TestCholeskyAgreesWithDenseAlgebra(t *testing.T) {
	routes := map[route]int{}
	for seed := range uint64(150) {
		r := rand.New(rand.NewPCG(seed, 2))
		a := randomSymmetric(r)
		low := randomLowRank(r, a.Rows)
		least := eigenvalues(t, expand(a, nil, low))[0]
		c := NewCholesky(mustAnalyze(t, a))
		for _, margin := range []float64{-1, 1e-3, -1e-3, 1} {
			shift := make([]float64, a.Rows)
			floats.AddConst(margin-least, shift)
			m := expand(a, shift, low)
			ok, err := c.Factorize(t.Context(), a, shift, low)
			if err != nil || ok != (margin > 0) {
				t.Fatalf("seed %d: Factorize = %v, %v with least eigenvalue %g", seed, ok, err, margin)
			}
			routes[c.route]++
			b, x := randomVector(r, a.Rows), make([]float64, a.Rows)
			if ok {
				c.Solve(x, b)
				checkSolution(t, seed, m, x, b)
			} else {
				c.NegativeCurvature(x)
				checkNotPositive(t, seed, m, x)
			}
		}
	}
	if len(routes) != 3 {
		t.Errorf("routes taken: %v, want all three", routes)
	}
}

func TestInertiaIgnoresUnits(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 3))
		n := 2 + r.IntN(12)
		rank := 1 + r.IntN(n-1)
		h := mat.NewSymDense(n, nil)
		h.SymOuterK(math.Pow(10, float64(r.IntN(25)-12)), mat.NewDense(n, 2*n, randomVector(r, 2*n*n)))
		j := mat.NewDense(rank+1, n, randomVector(r, (rank+1)*n))
		floats.ScaleTo(j.RawRowView(rank), 1e6, j.RawRowView(0))
		hs, js := compress(h), compress(j)
		k := NewKKT(hs, js, nil, nil)
		k.Fill(hs, js, nil, nil)
		f := NewLDL(mustAnalyze(t, &k.Matrix))
		if err := f.Factorize(t.Context(), &k.Matrix, LowRank{}); err != nil {
			t.Fatal(err)
		}
		if got, want := f.Inertia(), (Inertia{n, rank, 1}); got != want {
			t.Errorf("seed %d: inertia %+v, want %+v", seed, got, want)
		}
	}
}

func TestKKTKeepsTheChosenPart(t *testing.T) {
	h := compress(mat.NewSymDense(3, []float64{1, 2, 3, 2, 4, 5, 3, 5, 6}))
	j := compress(mat.NewDense(2, 3, []float64{7, 8, 0, 9, 10, 11}))
	k := NewKKT(h, j, []int32{0, 2}, []int32{1})
	k.Fill(h, j, []float64{100, 200}, []float64{0.5})
	low := k.LowRank(LowRank{U: [][]float64{{1, 2, 3}}, C: []float64{1000}})
	want := mat.NewSymDense(3, []float64{1101, 3003, 9, 3003, 9206, 11, 9, 11, -0.5})
	if got := expand(&k.Matrix, nil, low); !mat.Equal(got, want) {
		t.Errorf("got\n%v\nwant\n%v", mat.Formatted(got), mat.Formatted(want))
	}
}

func TestProducts(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	dense := mat.NewDense(3, 5, randomVector(r, 15))
	x, y := randomVector(r, 5), randomVector(r, 3)
	ax, aty := make([]float64, 3), make([]float64, 5)
	compress(dense).Mul(ax, x)
	compress(dense).AddMulTrans(aty, y)
	if !floats.EqualApprox(ax, product(dense, x), 1e-14) || !floats.EqualApprox(aty, product(dense.T(), y), 1e-14) {
		t.Errorf("A x = %v and A'y = %v differ from the dense products", ax, aty)
	}
}

// banded returns a diagonally dominant matrix in which variable i meets the
// variables that neighbours lists before it.
func banded(n int, neighbours func(i int) []int) *Matrix {
	a := &Matrix{Rows: n, Cols: n, Start: []int32{0}}
	for i := range n {
		for _, j := range neighbours(i) {
			if j >= 0 && j < i {
				a.Index, a.Values = append(a.Index, int32(j)), append(a.Values, -1)
			}
		}
		a.Index, a.Values = append(a.Index, int32(i)), append(a.Values, 1)
		a.Start = append(a.Start, int32(len(a.Index)))
	}
	for i, d := range degrees(a) {
		a.Values[a.Start[i+1]-1] += float64(d)
	}
	return a
}

func band(n int) *Matrix  { return banded(n, func(i int) []int { return []int{i - 2, i - 1} }) }
func arrow(n int) *Matrix { return banded(n, func(int) []int { return []int{0} }) }

func grid(side int) *Matrix {
	return banded(side*side, func(i int) []int {
		if i%side == 0 {
			return []int{i - side}
		}
		return []int{i - side, i - 1}
	})
}

func full(n int) *Matrix {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return banded(n, func(int) []int { return all })
}

func TestOrderLimitsFill(t *testing.T) {
	for name, c := range map[string]struct {
		a    *Matrix
		most float64
	}{
		"band":  {band(5000), 15000},
		"arrow": {arrow(5000), 10000},
		"grid":  {grid(100), 230000}, // the natural order gives a million
	} {
		an := mustAnalyze(t, c.a)
		if an.Entries > c.most {
			t.Errorf("%s: %g entries, want at most %g", name, an.Entries, c.most)
		}
		want := randomVector(rand.New(rand.NewPCG(5, 5)), c.a.Rows)
		x := make([]float64, c.a.Rows)
		c.a.MulSym(x, want)
		chol := NewCholesky(an)
		if ok, err := chol.Factorize(t.Context(), c.a, nil, LowRank{}); !ok {
			t.Fatalf("%s: not factorised: %v", name, err)
		}
		if chol.Solve(x, x); !floats.EqualApprox(x, want, 1e-10) {
			t.Errorf("%s: wrong solution", name)
		}
	}
}

func TestDenseRowsShareTheirWorkspace(t *testing.T) {
	const n, rows = 3000, 60
	r := rand.New(rand.NewPCG(7, 7))
	j := mat.NewDense(rows, n, nil)
	j.Apply(func(_, _ int, _ float64) float64 { return float64(r.IntN(2)) * r.NormFloat64() }, j)
	jacobian, ones := compress(j), make([]float64, n)
	floats.AddConst(1, ones)
	k := NewKKT(nil, jacobian, nil, nil)
	k.Fill(nil, jacobian, ones, nil)
	f := NewLDL(mustAnalyze(t, &k.Matrix))
	if err := f.Factorize(t.Context(), &k.Matrix, LowRank{}); err != nil {
		t.Fatal(err)
	}
	x := randomVector(r, n+rows)
	if e := f.Solve(x, x); e > 1e-14 || f.Inertia() != (Inertia{n, rows, 0}) {
		t.Errorf("backward error %g and inertia %+v", e, f.Inertia())
	}
	if size := cap(f.fronts.stack); size > 20*rows*rows {
		t.Errorf("%d entries waited on the stack", size)
	}
}

func TestRefactorisingDoesNotAllocate(t *testing.T) {
	a := grid(12)
	x := make([]float64, a.Rows)
	low := LowRank{U: [][]float64{randomVector(rand.New(rand.NewPCG(6, 6)), a.Rows)}, C: []float64{-1}}
	an := mustAnalyze(t, a)
	f, c := NewLDL(an), NewCholesky(an)
	allocations := testing.AllocsPerRun(3, func() {
		_, err := c.Factorize(t.Context(), a, x, LowRank{})
		if err = errors.Join(err, f.Factorize(t.Context(), a, low)); err != nil {
			t.Fatal(err)
		}
		f.Solve(x, x)
		c.Solve(x, x)
	})
	if allocations > 0 {
		t.Errorf("%g allocations, want none", allocations)
	}
}

func TestRefusals(t *testing.T) {
	a := grid(30)
	an := mustAnalyze(t, a)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Analyze(cancelled, a); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled Analyze: %v", err)
	}
	if err := NewLDL(an).Factorize(cancelled, a, LowRank{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled LDL: %v", err)
	}
	if _, err := NewCholesky(an).Factorize(cancelled, a, nil, LowRank{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled Cholesky: %v", err)
	}
	a.Values[7] = math.NaN()
	if err := NewLDL(an).Factorize(t.Context(), a, LowRank{}); !errors.Is(err, ErrNotFinite) {
		t.Errorf("LDL of NaN: %v", err)
	}
	if ok, err := NewCholesky(an).Factorize(t.Context(), a, nil, LowRank{}); ok || err != nil {
		t.Errorf("Cholesky of NaN: %v, %v", ok, err)
	}
	t.Setenv(limit.Entries.Variable, "5000")
	if _, err := Analyze(t.Context(), a); !errors.As(err, new(*limit.Error)) {
		t.Errorf("Analyze past the limit: %v", err)
	}
}

func BenchmarkFactorisation(b *testing.B) {
	for _, c := range []struct {
		name string
		a    *Matrix
	}{{"tiny", full(6)}, {"band", band(1e6)}, {"arrow", arrow(1e6)}, {"grid", grid(300)}, {"full", full(2000)}} {
		an := mustAnalyze(b, c.a)
		chol, ldl, x := NewCholesky(an), NewLDL(an), make([]float64, c.a.Rows)
		run := func(step string, do func() error) {
			b.Run(c.name+"/"+step, func(b *testing.B) {
				for b.Loop() {
					if err := do(); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
		run("analyse", func() error { NewCholesky(mustAnalyze(b, c.a)); return nil })
		run("cholesky", func() error { _, err := chol.Factorize(b.Context(), c.a, nil, LowRank{}); return err })
		run("solve", func() error { chol.Solve(x, x); return nil })
		run("ldl", func() error { return ldl.Factorize(b.Context(), c.a, LowRank{}) })
	}
}
