package spectrum

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/optd-go/optd/internal/compute/vec"
)

func TestClasses(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct {
		values    []float64
		class     Class
		condition float64
	}{
		{[]float64{1, 4}, PositiveDefinite, 4},
		{[]float64{1e-300, 4e-300}, PositiveDefinite, 4},
		{[]float64{-4, -1}, NegativeDefinite, 4},
		{[]float64{-8, 1, 2}, Indefinite, 8},
		{[]float64{-1, 0, 1}, Indefinite, inf},
		{[]float64{-1e-13, 1}, PositiveSemidefinite, inf},
		{[]float64{1e-13, 1}, PositiveSemidefinite, inf},
		{[]float64{-1, 1e-13}, NegativeSemidefinite, inf},
		{[]float64{0, 0}, Zero, inf},
	} {
		if s := Summarise(c.values); s.Class != c.class || s.Condition() != c.condition {
			t.Errorf("%v: got %s with condition %v, want %s with %v", c.values, s.Class, s.Condition(), c.class, c.condition)
		}
	}
}

func randomSymmetric(random *rand.Rand, n int) []float64 {
	a := make([]float64, n*n)
	for i := range n {
		for j := range i + 1 {
			a[i*n+j] = float64(random.IntN(5) - 2) // so that some minors vanish
			a[j*n+i] = a[i*n+j]
		}
	}
	return a
}

func TestMinorsAreTheLeadingDeterminants(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		n := 1 + random.IntN(8)
		a := randomSymmetric(random, n)
		for k, minor := range Minors(a, n) {
			if want := mat.Det(mat.NewDense(n, n, a).Slice(0, k+1, 0, k+1)); math.Abs(minor-want) > 1e-9*max(1, math.Abs(want)) {
				t.Fatalf("minor %d of %v is %v, want %v", k+1, a, minor, want)
			}
		}
	}
}

func TestMinorsSurviveAnOverflowOnTheWay(t *testing.T) {
	got := Minors([]float64{1e200, 0, 0, 0, 1e200, 0, 0, 0, 1e-200}, 3)
	if !math.IsInf(got[1], 1) || math.Abs(got[2]/1e200-1) > 1e-14 {
		t.Errorf("got %v, want 1e200, +Inf, 1e200", got)
	}
}

func TestRitzAgreesWithADenseDecomposition(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		k := 1 + random.IntN(30)
		l, matrix := Lanczos{Steps: k}, mat.NewSymDense(k, nil)
		var alpha, beta float64
		for j := range k {
			carry := 0.0
			if j > 0 {
				carry = beta / alpha
				matrix.SetSym(j-1, j, math.Sqrt(beta)/alpha)
			}
			alpha, beta = random.NormFloat64(), random.Float64()
			matrix.SetSym(j, j, 1/alpha+carry)
			l.Add(alpha, beta)
		}
		var e mat.EigenSym
		var vectors mat.Dense
		e.Factorize(matrix, true)
		e.VectorsTo(&vectors)
		want := make([]float64, k)
		for i := range want {
			want[i] = math.Abs(math.Sqrt(beta) / alpha * vectors.At(k-1, i))
		}
		if values, radii := l.Ritz(); !floats.EqualApprox(values, e.Values(nil), 1e-9) || !floats.EqualApprox(radii, want, 1e-7) {
			t.Fatalf("got %v ± %v, want %v ± %v", values, radii, e.Values(nil), want)
		}
	}
}

func TestLanczosKeepsTheLatestRunThatHasAStep(t *testing.T) {
	l := Lanczos{Steps: 2}
	expect := func(when string, want ...float64) {
		t.Helper()
		if got, _ := l.Ritz(); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", when, got, want)
		}
	}
	expect("at first")
	l.Add(1, 0)
	l.Add(0.5, 0)
	l.Add(0.25, 0)
	expect("past n steps", 1, 2)
	l.Restart()
	l.Add(1, -1)
	l.Add(0.25, 0)
	expect("after a run that was cut at once", 1, 2)
	l.Restart()
	l.Add(0.125, 0)
	l.Add(1, math.NaN())
	expect("after a run of one step", 8)
}

func TestEstimateFindsTheEndsFromInside(t *testing.T) {
	const n = 60
	a := randomSymmetric(rand.New(rand.NewPCG(5, 6)), n)
	want := Eigenvalues(a, n)
	got := Estimate(new(vec.Team), func(dst, v []float64) {
		mat.NewVecDense(n, dst).MulVec(mat.NewDense(n, n, a), mat.NewVecDense(n, v))
	}, n, 40)
	for _, inside := range []float64{got[0] - want[0], want[n-1] - got[len(got)-1]} {
		if inside < -1e-10 || inside > 1e-4 {
			t.Errorf("got %v to %v, want %v to %v", got[0], got[len(got)-1], want[0], want[n-1])
		}
	}
	if got := Estimate(new(vec.Team), func(dst, _ []float64) { clear(dst) }, n, 40); !slices.Equal(got, []float64{0}) {
		t.Errorf("the zero matrix gave %v", got)
	}
	if got := Estimate(new(vec.Team), func(dst, _ []float64) { vec.Fill(dst, math.NaN()) }, n, 40); got != nil {
		t.Errorf("an undefined matrix gave %v", got)
	}
}
