package kernel

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// ulpBounds repeats what op.go states.
var ulpBounds = map[Op]float64{Exp: 1.5, Expm1: 2.5, Log: 1, Log1p: 1, Sin: 1.5, Cos: 1.5, SinCos: 1.5, Tanh: 3, Atan: 2, Pow: 2}

const precision = 192

func exact(x float64) *big.Float       { return big.NewFloat(x).SetPrec(precision) }
func plus(a, b *big.Float) *big.Float  { return new(big.Float).Add(a, b) }
func times(a, b *big.Float) *big.Float { return new(big.Float).Mul(a, b) }
func over(a, b *big.Float) *big.Float  { return new(big.Float).Quo(a, b) }

// exactExpm1 sums the series for x/2⁴⁰, and doubles the argument forty times.
func exactExpm1(x *big.Float) *big.Float {
	r := times(x, exact(0x1p-40))
	sum, term := r, r
	for k := 2.0; k < 7; k++ {
		term = over(times(term, r), exact(k))
		sum = plus(sum, term)
	}
	for range 40 {
		sum = times(sum, plus(sum, exact(2)))
	}
	return sum
}

func exactExp(x *big.Float) *big.Float {
	if x.Sign() < 0 {
		return over(exact(1), exactExp(times(x, exact(-1))))
	}
	return plus(exactExpm1(x), exact(1))
}

// exactLog takes one Newton step from package math's value, which doubles its digits.
func exactLog(x *big.Float) *big.Float {
	mantissa := new(big.Float)
	exponent := x.MantExp(mantissa)
	m, _ := mantissa.Float64()
	guess := math.Log(m) + float64(exponent)*math.Ln2
	return plus(exact(guess), plus(times(x, exactExp(exact(-guess))), exact(-1)))
}

func exactLog1p(x float64) *big.Float {
	if math.Abs(x) > 0.5 {
		return exactLog(plus(exact(x), exact(1)))
	}
	guess := exact(math.Log1p(x))
	e := exactExpm1(guess)
	return plus(guess, over(plus(exact(x), times(e, exact(-1))), plus(e, exact(1))))
}

// exactSinCos starts from the series for x/2⁷⁰, and doubles the angle seventy times.
func exactSinCos(x float64) (sin, cos *big.Float) {
	r := times(exact(x), exact(0x1p-70))
	z := times(r, r)
	sin = times(r, plus(exact(1), over(z, exact(-6))))
	cos = plus(exact(1), times(z, plus(exact(-0.5), over(z, exact(24)))))
	for range 70 {
		sin, cos = times(exact(2), times(sin, cos)), plus(times(cos, cos), times(exact(-1), times(sin, sin)))
	}
	return sin, cos
}

func exactValue(op Op, x, y float64) *big.Float {
	switch op {
	case Exp:
		return exactExp(exact(x))
	case Expm1:
		return exactExpm1(exact(x))
	case Log:
		return exactLog(exact(x))
	case Log1p:
		return exactLog1p(x)
	case Tanh:
		e := exactExpm1(exact(2 * x))
		return over(e, plus(e, exact(2)))
	case Atan: // a Newton step again
		sin, cos := exactSinCos(math.Atan(x))
		return plus(exact(math.Atan(x)), over(plus(times(exact(x), cos), times(exact(-1), sin)), plus(cos, times(exact(x), sin))))
	case Pow:
		return exactExp(times(exact(y), exactLog(exact(x))))
	}
	sin, cos := exactSinCos(x)
	if op == Cos {
		return cos
	}
	return sin
}

// argument draws from the whole range where the result is finite, and from the hard parts of it.
func argument(r *rand.Rand, op Op) (x, y float64) {
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*r.Float64() }
	anySize := func(lo, hi int) float64 { return math.Ldexp(between(1, 2), lo+r.IntN(hi-lo)) }
	pick := func(v ...float64) float64 { return v[r.IntN(len(v))] }
	sign := pick(-1, 1)
	switch op {
	case Exp, Expm1:
		return pick(between(-745, 709.78), between(-2, 2), sign*anySize(-1074, 0), sign*anySize(-60, 5)), 0
	case Log:
		return pick(anySize(-1074, 1023), between(0.5, 2), 1+sign*anySize(-52, -1)), 0
	case Log1p:
		return pick(anySize(-1074, 1023), between(-1, 2), sign*anySize(-60, -1)), 0
	case Tanh, Atan:
		return pick(between(-25, 25), between(-2, 2), sign*anySize(-1074, 0)), 0
	case Pow:
		x = pick(anySize(-1022, 1023), between(0.5, 2), 1+sign*anySize(-40, -1))
		return x, pick(between(-700, 700), between(-2, 2)) / math.Log(x)
	}
	return sign * pick(between(0, 7), anySize(-1074, 0), anySize(0, 30), math.Floor(anySize(0, 29))*math.Pi/2), 0
}

func ulps(got float64, want *big.Float) float64 {
	last := max(want.MantExp(nil)-53, -1074)
	difference := plus(exact(-got), want)
	e, _ := difference.SetMantExp(difference, -last).Float64()
	return math.Abs(e)
}

func TestFunctionsKeepTheirErrorBounds(t *testing.T) {
	const n = 1000
	for op, bound := range ulpBounds {
		r := rand.New(rand.NewPCG(9, uint64(op)))
		x, y, want := make([]float64, n), make([]float64, n), make([]*big.Float, n)
		for i := range x {
			x[i], y[i] = argument(r, op)
			want[i] = exactValue(op, x[i], y[i])
		}
		eachSet(t, avx2, func(t *testing.T) {
			got, worst := make([]float64, n), 0.0
			Apply(op, got, x, y)
			for i := range got {
				e := ulps(got[i], want[i])
				if worst = max(worst, e); e > bound {
					t.Errorf("op %d of %v, %v is off by %.2f ulp, want at most %v", op, x[i], y[i], e, bound)
				}
			}
			t.Logf("op %d: at most %.2f ulp", op, worst)
		})
	}
}
