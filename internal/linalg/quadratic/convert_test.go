package quadratic

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/optd-go/optd/internal/linalg/spectrum"
)

// eachForm visits random forms with a positive diagonal, most of them indefinite.
func eachForm(visit func(q Form, n int, random *rand.Rand)) {
	random := rand.New(rand.NewPCG(7, 8))
	for range 300 {
		n := 1 + random.IntN(7)
		q := Form{Constant: random.NormFloat64(), Linear: make([]float64, n), Matrix: make([]float64, n*n)}
		for i := range n {
			q.Linear[i], q.Matrix[i*n+i] = random.NormFloat64(), 0.5+2*random.Float64()
			for j := range i {
				q.Matrix[i*n+j] = random.NormFloat64()
				q.Matrix[j*n+i] = q.Matrix[i*n+j]
			}
		}
		visit(q, n, random)
	}
}

// completeByInverses is the completion as it is defined, with a new inverse for
// each column.
func completeByInverses(a []float64, n int, tau float64) (b *mat.Dense, scaled bool) {
	b = mat.NewDense(n, n, slices.Clone(a))
	for k := 1; k < n; k++ {
		var w mat.Dense
		var u mat.VecDense
		_ = w.Inverse(b.Slice(0, k, 0, k))
		c := mat.NewVecDense(k, b.RawRowView(k)[:k])
		u.MulVec(&w, c)
		s := b.At(k, k) - mat.Dot(c, &u)
		if s > 1e-12*b.At(k, k) {
			continue
		}
		best := make([]float64, k)
		for i := range best {
			best[i] = s + u.AtVec(i)*u.AtVec(i)/w.At(i, i)
		}
		if i := floats.MaxIdx(best); tau*best[i] > 1e-12*b.At(k, k) {
			c.SetVec(i, c.AtVec(i)-u.AtVec(i)/w.At(i, i)+math.Copysign(math.Sqrt((1-tau)*best[i]/w.At(i, i)), u.AtVec(i)))
		} else {
			c.ScaleVec(math.Sqrt((1-tau)*b.At(k, k)/mat.Dot(c, &u)), c)
			scaled = true
		}
		for i := range k {
			b.Set(i, k, c.AtVec(i))
		}
	}
	return b, scaled
}

func TestCompleteFollowsItsDefinition(t *testing.T) {
	kinds := map[string]int{}
	eachForm(func(q Form, n int, random *rand.Rand) {
		tau := 0.05 + 0.9*random.Float64()
		b, err := q.Complete(tau)
		want, scaled := completeByInverses(q.Matrix, n, tau)
		if err != nil || !floats.EqualApprox(b.Matrix, want.RawMatrix().Data, 1e-8) || !slices.Equal(b.Linear, q.Linear) {
			t.Fatalf("completing %v: got %v, %v; want %v", q.Matrix, b.Matrix, err, want.RawMatrix().Data)
		}
		changed := len(q.Changes(b)) > 0
		if b.Class() != spectrum.PositiveDefinite || changed == (q.Class() == spectrum.PositiveDefinite) {
			t.Fatalf("completing %v, which is %s, gave %v, which is %s", q.Matrix, q.Class(), b.Matrix, b.Class())
		}
		kinds[strconv.FormatBool(changed)+strconv.FormatBool(scaled)]++
	})
	if len(kinds) != 3 {
		t.Errorf("the matrices do not cover every branch: %v", kinds)
	}
}

func TestCompleteRefusesADiagonalThatIsNotPositive(t *testing.T) {
	_, err := Form{Linear: make([]float64, 2), Matrix: []float64{1, 2, 2, 0}}.Complete(DefaultTau)
	if err == nil || !strings.Contains(err.Error(), "shift") {
		t.Errorf("got %v, want an error that suggests shift", err)
	}
}

func TestTheShiftIsTheLeastOfOneDigit(t *testing.T) {
	eachForm(func(q Form, n int, _ *rand.Rand) {
		values, beta := q.Eigenvalues(), q.LeastShift()
		b, err := q.Shift(beta)
		if err != nil {
			t.Fatal(err)
		}
		shifted := slices.Clone(values)
		if floats.AddConst(beta, shifted); !floats.EqualApprox(b.Eigenvalues(), shifted, 1e-12) {
			t.Fatalf("a shift of %v took %v to %v", beta, values, b.Eigenvalues())
		}
		if values[0] > 0 {
			if beta != 0 {
				t.Fatalf("the positive eigenvalues %v got the shift %v", values, beta)
			}
			return
		}
		least := 1e-6*max(-values[0], values[n-1]) - values[0]
		unit := math.Pow(10, math.Floor(math.Log10(least)))
		if beta < least || beta-unit >= least || strconv.FormatFloat(beta, 'e', -1, 64)[1] != 'e' {
			t.Fatalf("got the shift %v, want %v rounded up to one digit", beta, least)
		}
		if _, err := q.Shift(-values[0] / 2); err == nil {
			t.Fatalf("half the shift was accepted for %v", values)
		}
	})
	for want, matrix := range map[float64][]float64{1: {0, 0, 0, 0}, 1e-6: {0, 0, 0, 1}, 2: {-1, 0, 0, 1}} {
		if got := (Form{Linear: make([]float64, 2), Matrix: matrix}).LeastShift(); got != want {
			t.Errorf("%v: got the shift %v, want %v", matrix, got, want)
		}
	}
}

func TestNormalKeepsThePointAndSquaresTheCondition(t *testing.T) {
	eachForm(func(q Form, _ int, _ *rand.Rand) {
		b := q.Normal()
		x, _ := q.Stationary()
		y, solves := b.Stationary()
		before, after := spectrum.Summarise(q.Eigenvalues()), spectrum.Summarise(b.Eigenvalues())
		if !solves || !floats.EqualApprox(x, y, 1e-6) || after.Class != spectrum.PositiveDefinite ||
			math.Abs(after.Condition()/(before.Condition()*before.Condition())-1) > 1e-6 {
			t.Fatalf("%v at %v became %v at %v", before, x, after, y)
		}
	})
}

func TestTheReconciledConstantAlignsTheValues(t *testing.T) {
	eachForm(func(q Form, _ int, _ *rand.Rand) {
		completed, _ := q.Complete(DefaultTau)
		shifted, _ := q.Shift(q.LeastShift())
		x, _ := q.Stationary()
		for _, b := range []Form{completed, shifted} {
			y, _ := b.Stationary()
			if got, want := q.Reconcile(x, y)+b.Phi(y), q.Constant+q.Phi(x); math.Abs(got-want) > 1e-8*(1+math.Abs(b.Phi(y))+math.Abs(want)) {
				t.Fatalf("the converted value is %v, want %v", got, want)
			}
		}
	})
}

func TestStationaryOfASingularForm(t *testing.T) {
	q := Form{Linear: []float64{-2, -2}, Matrix: []float64{1, 1, 1, 1}}
	if x, solves := q.Stationary(); !solves || !floats.EqualApprox(x, []float64{1, 1}, 1e-14) {
		t.Errorf("got %v, %v; want the shortest solution (1, 1)", x, solves)
	}
	q.Linear[0] = 0
	if x, solves := q.Stationary(); solves || !floats.EqualApprox(x, []float64{0.5, 0.5}, 1e-14) {
		t.Errorf("got %v, %v; want the least-squares point (0.5, 0.5)", x, solves)
	}
}
