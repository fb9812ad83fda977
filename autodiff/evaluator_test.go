package autodiff

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// everything returns all that e computes at one point, starting from results full of rubbish.
func everything(e *Evaluator, backwards bool) []float64 {
	rng := rand.New(rand.NewPCG(8, 9))
	n, m := e.program.Dim(), e.program.NumRows()
	x, v, y := random(rng, n), random(rng, n), random(rng, m)
	jobs := []func(r []float64) []float64{
		func(r []float64) []float64 { return append(r, e.Gradient(r, x)) },
		func(r []float64) []float64 { e.lagrangianGradient(r, x, 0, y); return r },
		func(r []float64) []float64 { e.Product(r, x, v, 2, y); return r },
		func(r []float64) []float64 { return append(r, e.Rounding(r, x, nil, 1, y)) },
		func([]float64) []float64 { return slices.Clone(e.Jacobian(x).Values) },
		func([]float64) []float64 {
			h, _ := e.Hessian(x, 1, y)
			return slices.Concat(h.Lower.Values, h.C, slices.Concat(h.U...))
		},
	}
	results := make([][]float64, len(jobs))
	for k := range jobs {
		if backwards {
			k = len(jobs) - 1 - k
		}
		results[k] = jobs[k](slices.Repeat([]float64{math.NaN()}, n))
	}
	return slices.Concat(results...)
}

func TestSameBitsWhateverTheThreadsAndTheOrder(t *testing.T) {
	for name, s := range shapes {
		given := testParams(s.largest)
		want := everything(compile(t, given, s.formulas[0], s.formulas[1:]...).NewEvaluator(t.Context(), 1), false)
		p := compile(t, given, s.formulas[0], s.formulas[1:]...)
		var group sync.WaitGroup
		check := func(backwards bool) {
			if !slices.Equal(everything(p.NewEvaluator(t.Context(), 2), backwards), want) {
				t.Errorf("%s differs", name)
			}
		}
		group.Go(func() { check(true) })
		check(s.largest%3 == 0)
		group.Wait()
	}
}

// Line searches compare the two, and here their tapes are cut into different chunks.
func TestValueAndGradientGiveTheSameBits(t *testing.T) {
	p := compile(t, sized64(1200), shapes["pairs"].formulas[0])
	e, x := p.NewEvaluator(t.Context(), 2), random(rand.New(rand.NewPCG(1, 1)), p.Dim())
	if f, same := e.Value(x), e.Gradient(make([]float64, len(x)), x); f != same {
		t.Errorf("Value gives %v and Gradient %v", f, same)
	}
}

func TestWarmEvaluatorsDoNotAllocate(t *testing.T) {
	for _, name := range []string{"chained", "nested sums", "rows with sums", "least squares", "deep"} {
		s := shapes[name]
		p := compile(t, testParams(s.largest), s.formulas[0], s.formulas[1:]...)
		rng := rand.New(rand.NewPCG(1, 1))
		e, x, g, y, c := p.NewEvaluator(t.Context(), 1), random(rng, p.Dim()), random(rng, p.Dim()), random(rng, p.NumRows()), random(rng, p.NumRows())
		all := func() {
			e.Value(x)
			e.Gradient(g, x)
			e.Rows(c, x)
			e.Jacobian(x)
			e.Product(g, x, x, 2, y)
			e.Diagonal(g, x, 1, y)
			e.OffDiagonal(g, x, x, 1, y)
			e.Rounding(g, x, nil, 1, y)
			e.RowRounding(c, x, nil)
			if _, err := e.Hessian(x, 1, y); err != nil {
				t.Fatal(err)
			}
		}
		if count := testing.AllocsPerRun(2, all); count > 0 {
			t.Errorf("%s allocates %v times", name, count)
		}
	}
}

func TestOffDiagonalBoundsTheLeastEigenvalue(t *testing.T) {
	for name, s := range shapes {
		size := min(s.largest, 30)
		if name == "log-sum-exp" || name == "variance" || name == "least squares" {
			size = 160 // so that there is a low-rank part
		}
		p := compile(t, testParams(size), s.formulas[0], s.formulas[1:]...)
		n, rng := p.Dim(), rand.New(rand.NewPCG(2, 2))
		if n > 200 {
			continue
		}
		e, x, y, scale := p.NewEvaluator(t.Context(), 1), random(rng, n), random(rng, p.NumRows()), random(rng, n)
		for i := range scale {
			scale[i] += 2
		}
		for sigma, radii := range map[float64]func(r, x, s []float64, sigma float64, y []float64) bool{1: e.OffDiagonal, -2: e.OffDiagonal, 3: e.ConvexOffDiagonal} {
			d, r, dense := make([]float64, n), make([]float64, n), make([]float64, n*n)
			if e.Diagonal(d, x, sigma, y); !radii(r, x, scale, sigma, y) {
				t.Fatalf("%s has no bound", name)
			}
			h, _ := e.Hessian(x, sigma, y)
			h.Dense(dense)
			// What is left after taking each row's margin from its diagonal must be semidefinite.
			for i := range d {
				dense[i*n+i] -= d[i] - r[i]/scale[i]
			}
			var eigen mat.EigenSym
			if eigen.Factorize(mat.NewSymDense(n, dense), false); eigen.Values(nil)[0] < -1e-10*(1+slices.Max(r)) {
				t.Errorf("%s with sigma %v: the margins are too large by %v", name, sigma, eigen.Values(nil)[0])
			}
		}
	}
}

func TestOffDiagonalProvesConvexity(t *testing.T) {
	plain, convex := (*Evaluator).OffDiagonal, (*Evaluator).ConvexOffDiagonal
	for formula, radii := range map[string]func(e *Evaluator, r, x, s []float64, sigma float64, y []float64) bool{
		"sum(i=1..n, x[i]^2) + 5*sum(i=2..n, (x[i]-x[i-1])^2)":                               plain,
		"n*log(sum(i=1..n, exp(x[i]))) + sum(i=1..n, x[i]^2)/100":                            plain,
		"sum(i=1..n, i*x[i])^2 + sum(i=1..n, x[i]^2)":                                        plain,
		"sum(i=1..n, sum(j=0..5, x[i+j])^2) + sum(i=1..n+5, x[i]^2)/100":                     plain,
		"sum(i=3..n, sqrt(1 + (x[i]-x[i-1])^2 + (x[i]+x[i-2])^2)) + sum(i=1..n, x[i]^2)/100": convex,
		"sum(i=3..n, n*log(1 + exp(x[i]-2*x[i-1]+x[i-2]))) + sum(i=1..n, x[i]^2)/100":        convex,
	} {
		p := compile(t, sized64(500), formula)
		n, e := p.Dim(), p.NewEvaluator(t.Context(), 1)
		x, d, r := random(rand.New(rand.NewPCG(3, 3)), n), make([]float64, n), make([]float64, n)
		e.Diagonal(d, x, 1, nil)
		radii(e, r, x, slices.Repeat([]float64{1}, n), 1, nil)
		for i := range d {
			if !(d[i] > r[i]) {
				t.Fatalf("%s: row %d has %v against %v", formula, i, d[i], r[i])
			}
		}
	}
}

func TestRoundingBoundsTheTrueError(t *testing.T) {
	// (x-1)^4 multiplied out, which cancels near 1; and its slope.
	p := compile(t, sized64(50), "sum(i=1..n, x[i]^4 - 4*x[i]^3 + 6*x[i]^2 - 4*x[i] + 1)")
	e, x, g, gerr := p.NewEvaluator(t.Context(), 1), make([]float64, 50), make([]float64, 50), make([]float64, 50)
	exact := new(big.Float).SetPrec(200)
	for i := range x {
		x[i] = 1 + 1e-4*math.Sin(float64(i))
		exact.Add(exact, big.NewFloat(math.Pow(x[i]-1, 4)))
	}
	want, _ := exact.Float64()
	f, ferr := e.Gradient(g, x), e.Rounding(gerr, x, nil, 1, nil)
	if math.Abs(f-want) > ferr || ferr > 50*40*0x1p-53 {
		t.Errorf("f is off by %v, and the bound is %v", f-want, ferr)
	}
	for i := range x {
		if off := g[i] - 4*(x[i]-1)*(x[i]-1)*(x[i]-1); math.Abs(off) > gerr[i] || gerr[i] > 100*0x1p-53 {
			t.Errorf("slope %d is off by %v, and the bound is %v", i, off, gerr[i])
		}
	}
}

func TestRoundingScales(t *testing.T) {
	bounds := func(formula string, x, dx float64) (ferr, gerr, cerr float64) {
		e, g, c := compile(t, nil, formula, formula).NewEvaluator(t.Context(), 1), []float64{0}, []float64{0}
		e.RowRounding(c, []float64{x}, []float64{dx})
		return e.Rounding(g, []float64{x}, []float64{dx}, -1, nil), g[0], c[0]
	}
	near := func(got, want float64) bool { return got >= want/2 && got <= want*2 }
	f, g, c := bounds("exp(sum(i=1..3, sin(i*x)))", 0.7, 1e-16)
	if f2, g2, _ := bounds("1e12*exp(sum(i=1..3, sin(i*x/1e6)))", 0.7e6, 1e-10); c != f || !near(f2, 1e12*f) || !near(g2, 1e6*g) {
		t.Errorf("the bounds %v, %v (%v as a row) become %v, %v in other units", f, g, c, f2, g2)
	}
	if f, g, _ := bounds("(x - 1e8)^2", 1e8, 1e-8); f != 0 || g != 2e-8 {
		t.Errorf("at an exact zero the bounds are %v and %v", f, g)
	}
	if f, g, _ := bounds("1e12 + x^2", 1, 0); !near(f, 2e-4) || g > 1e-15 {
		t.Errorf("with a large constant the bounds are %v and %v", f, g)
	}
}

func TestResiduals(t *testing.T) {
	for formula, rows := range map[string]int{
		"100*(y-x^2)^2 + (1-x)^2 + 7":                              2,
		"-(-(x-1)*(x-1)/3 - abs(y)^4*p)":                           2,
		"sum(i=1..n, (a*exp(-k*i/n) - b[i])^2/(2*b[i]^2))/n + c^2": 501,
		"sum(i=1..n, (a*i - b[i])^2 + i*(k*a - 1)^2)":              1000,
		"sum(i=1..n, if(i > 1, b[i-1]^2*(x[i]-x[i-1])^2, 3))":      500,
		"sum(i=1..5, sum(j=i..5, (x[i] - sum(k=1..j, x[k]))^2))":   15,
		"x^2 - y^2":                 0,
		"x^2 + y":                   0,
		"x^3":                       0,
		"x^2*y^2":                   0,
		"sum(i=1..n, b[i]*x[i]^2)":  0,
		"if(x > 0, x^2, (x+1)^2)":   0,
		"sum(i=1..n, x[i]^2)^1.5+1": 0,
	} {
		p := compile(t, testParams(500), formula)
		r, ok := p.Residuals(t.Context())
		if ok != (rows > 0) || ok && r.NumRows() != rows {
			t.Errorf("%s: %v", formula, ok)
		} else if ok {
			verifyResiduals(t, p, r)
		}
	}
}

// verifyResiduals checks that 2 Jᵀr is the gradient, with J streamed in uneven ranges.
func verifyResiduals(t *testing.T, p, residuals *Program) {
	n, m := p.Dim(), residuals.NumRows()
	x, g := random(rand.New(rand.NewPCG(4, 4)), n), make([]float64, n)
	f, e := p.NewEvaluator(t.Context(), 1).Gradient(g, x), residuals.NewEvaluator(t.Context(), 1)
	for first := 0; first < m; first += 411 {
		count := min(411, m-first)
		r, alone, jac := make([]float64, count), make([]float64, count), slices.Repeat([]float64{math.NaN()}, count*n)
		e.DenseRows(alone, nil, x, first)
		e.DenseRows(r, jac, x, first)
		for j := range g {
			g[j] -= 2 * dot(jac[j*count:][:count], r)
		}
		if !slices.Equal(r, alone) {
			t.Errorf("%s: the rows differ without their Jacobian", p.system.Objective)
		}
	}
	if !(math.Sqrt(dot(g, g)) <= 1e-11*f) {
		t.Errorf("%s: the gradients differ by %v", p.system.Objective, math.Sqrt(dot(g, g)))
	}
}

// Arrays this long are prefetched, and cleared by the chunks.
func TestLongArrays(t *testing.T) {
	p := compile(t, sized64(7e4), "sum(i=2..n, (x[2*i] - x[2*i-1]^2)^2) + sum(i=1..2*n, x[i]^2)")
	x, g := random(rand.New(rand.NewPCG(1, 1)), p.Dim()), slices.Repeat([]float64{math.NaN()}, p.Dim())
	p.NewEvaluator(t.Context(), 2).Gradient(g, x)
	for i := 0; i < len(x); i += 2 {
		r := float64(min(i, 1)) * (x[i+1] - x[i]*x[i])
		if !(math.Abs(g[i]-2*x[i]+4*x[i]*r)+math.Abs(g[i+1]-2*x[i+1]-2*r) < 1e-14) {
			t.Fatalf("the gradient at %d is %v", i, g[i:i+2])
		}
	}
}

// The gradient's tape computes sines and cosines together, and the value's does not.
func TestSinesAndCosinesTogether(t *testing.T) {
	const n = 1000
	e := compile(t, sized64(n), "sum(i=1..n, sin(x[i]) + 2*cos(x[i]/2)^3)").NewEvaluator(t.Context(), 1)
	x, g := make([]float64, n), make([]float64, n)
	for _, scale := range []float64{0.01, 1e7} { // the second has angles that the kernels decline
		for i := range x {
			x[i] = scale * float64(i-n/2)
		}
		if f, want := e.Gradient(g, x), e.Value(x); f != want {
			t.Errorf("Gradient gives f = %v, and Value %v", f, want)
		}
		for i, v := range x {
			sin, cos := math.Sincos(v / 2)
			if want := math.Cos(v) - 3*cos*cos*sin; math.Abs(g[i]-want) > 1e-14 {
				t.Fatalf("the slope at %v is %v, want %v", v, g[i], want)
			}
		}
	}
}
