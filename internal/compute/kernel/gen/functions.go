package main

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
)

// Each series is the Chebyshev interpolant of the stated function on the reduced range, computed
// in 60 digits and rounded.
var (
	// (eʳ - 1 - r)/r² for |r| ≤ ln2/2
	expSeries = []float64{
		0.5, 0.1666666666666667, 0.04166666666666667, 0.008333333333326136, 0.0013888888888883748,
		0.00019841269874820627, 2.4801587325547743e-05, 2.7557255400206422e-06, 2.75572736431103e-07,
		2.5105217004720745e-08, 2.0914686968086876e-09,
	}
	// (sin r - r)/r³ in r², for |r| ≤ π/4
	sinSeries = []float64{
		-0.16666666666666666, 0.008333333333333331, -0.0001984126984126506, 2.7557319219335453e-06,
		-2.5052106231157904e-08, 1.605853141458901e-10, -7.586685070091267e-13,
	}
	// (cos r - 1)/r² in r², for |r| ≤ π/4, with the first term fixed
	cosSeries = []float64{
		-0.5, 0.041666666666666664, -0.0013888888888887395, 2.4801587298763433e-05,
		-2.7557317270560326e-07, 2.0876146024689743e-09, -1.1382614868556182e-11,
	}
	// (atan r - r)/r³ in r², for |r| ≤ ½
	atanSeries = []float64{
		-0.3333333333333333, 0.19999999999999488, -0.14285714285599188, 0.11111111100917376,
		-0.09090908620322523, 0.07692294712540285, -0.06666435677235948, 0.05879578429582425,
		-0.05240099507994713, 0.04628024868570153, -0.03806653672057366, 0.025006503566489507,
		-0.009215792047089858,
	}
	// (2 atanh s - 2s)/s³ in s², for |s| ≤ 3 - 2√2
	logSeries = []float64{
		0.666666666666667, 0.39999999999899444, 0.2857142862600327, 0.22222211130259878,
		0.18182889455674947, 0.15331710618210773, 0.14616585424888623,
	}
	// (2 atanh s - 2s - ⅔s³)/s⁵ in s², on the same range
	powSeries = []float64{
		0.4, 0.28571428571429364, 0.22222222221655885, 0.18181818335392802, 0.1538459496251843,
		0.13334804693847313, 0.11706236339491159, 0.11723178623876945,
	}
)

const (
	// Adding shifter rounds a number to a whole one, and leaves that in the low bits.
	shifter = 0x1.8p52
	// ln2High has few enough bits that its product with an exponent is exact.
	ln2High = 0x1.62e42fefa38p-1
	ln2Low  = math.Ln2 - ln2High
	// tiny is where expm1(x) and log1p(x) become x.
	tiny = 0x1p-54
	// Beyond maxAngle, three parts of π/2 are too few.
	maxAngle    = 0x1p30
	minNormal   = 0x1p-1022
	exponentOne = 1023 << 52
)

// reduceExp splits x + low into k·ln2 + r, and returns k + shifter and eʳ - 1.
func (g *gen) reduceExp(x, low value) (shifted, q value) {
	shift := g.number(shifter)
	shifted = g.mulAdd(x, g.number(math.Log2E), shift)
	k := g.sub(shifted, shift)
	r := g.negMulAdd(k, g.number(ln2High), x)
	if low == nil {
		r = g.negMulAdd(k, g.number(ln2Low), r)
	} else {
		r = g.add(r, g.negMulAdd(k, g.number(ln2Low), low))
	}
	p := g.polynomial(r, expSeries)
	return shifted, g.mulAdd(g.mul(r, r), p, r)
}

// twoToThe returns 2^(k+offset), for k in the low bits.
func (g *gen) twoToThe(k value, offset uint64) value {
	return g.addInt(g.shiftLeft(k, 52), g.bits(exponentOne+offset<<52))
}

// exp returns e^(x+low); low may be nil.
func (g *gen) exp(x, low value) value {
	shifted, q := g.reduceExp(g.clamp(x, -746, 710), low)
	p := g.add(q, g.number(1))
	if g.wide() {
		return g.apply(g.VSCALEFPD, g.sub(shifted, g.number(shifter)), p)
	}
	// 2ᵏ may be out of range where the result is not, so apply it in two halves.
	half := g.shiftRight(shifted, 1)
	return g.mul(g.mul(p, g.twoToThe(half, 0)), g.twoToThe(g.subInt(shifted, half), 0))
}

// expm1 is 2ᵏ·q + 2ᵏ - 1, computed at half the size because k reaches 1024.
func (g *gen) expm1(x value) value {
	shifted, q := g.reduceExp(g.clamp(x, -40, 710), nil)
	scale := g.twoToThe(shifted, math.MaxUint64)
	half := g.mulAdd(scale, q, g.sub(scale, g.number(0.5)))
	return g.choose(g.compare(g.abs(x), less, g.number(tiny)), x, g.add(half, half))
}

func (g *gen) tanh(x value) value {
	a := g.atMost(g.abs(x), g.number(20))
	e := g.expm1(g.add(a, a))
	return g.or(g.div(e, g.add(e, g.number(2))), g.and(x, g.bits(signBit)))
}

// atan of a magnitude a is atan a, π/4 + atan((a-1)/(a+1)) or π/2 + atan(-1/a), as a passes ½ and 2.
func (g *gen) atan(x value) value {
	const quarter = 0x1.921fb54442d18p-1
	a, one := g.abs(x), g.number(1)
	middle, large := g.compare(g.number(0.5), less, a), g.compare(g.number(2), less, a)
	byRange := func(small, between, beyond value) value {
		return g.choose(large, beyond, g.choose(middle, between, small))
	}
	r := g.div(byRange(a, g.sub(a, one), g.number(-1)), byRange(one, g.add(a, one), a))
	k := byRange(g.number(0), one, g.number(2))
	z := g.mul(r, r)
	low := g.mulAdd(g.polynomial(z, atanSeries), g.mul(z, r), g.mul(k, g.number(math.Pi/4-quarter)))
	return g.or(g.mulAdd(k, g.number(quarter), g.add(r, low)), g.and(x, g.bits(signBit)))
}

// split writes a positive normal x as 2ᵏ·m, with m between √½ and √2.
func (g *gen) split(x value) (k, m value) {
	low := math.Float64bits(math.Sqrt2 / 2)
	moved := g.addInt(x, g.bits(exponentOne-low))
	k = g.sub(g.or(g.shiftRight(moved, 52), g.number(0x1p52)), g.number(0x1p52+1023))
	return k, g.addInt(g.and(moved, g.bits(1<<52-1)), g.bits(low))
}

// log returns ln x + low; low may be nil. With f = m - 1 and s = f/(2+f), ln m = 2 atanh s,
// which is summed as f - f²/2 + s·(f²/2 + …) so that the rounding of s hardly counts.
func (g *gen) log(x, low value) value {
	subnormal := g.compare(x, less, g.number(minNormal))
	k, m := g.split(g.choose(subnormal, g.mul(x, g.number(0x1p54)), x))
	k = g.choose(subnormal, g.sub(k, g.number(54)), k)
	f := g.sub(m, g.number(1))
	s := g.div(f, g.add(f, g.number(2)))
	z := g.mul(s, s)
	halfSquare := g.mul(g.mul(f, g.number(0.5)), f)
	small := g.mul(k, g.number(ln2Low))
	if low != nil {
		small = g.add(small, low)
	}
	small = g.mulAdd(s, g.mulAdd(g.polynomial(z, logSeries), z, halfSquare), small)
	y := g.mulAdd(k, g.number(ln2High), g.sub(f, g.sub(halfSquare, small)))

	y = g.choose(g.compare(x, less, g.number(math.Inf(1))), y, x)
	y = g.choose(g.compare(x, equal, g.number(0)), g.number(math.Inf(-1)), y)
	return g.choose(g.compare(x, less, g.number(0)), g.number(math.NaN()), y)
}

// log1p corrects ln(1+x) for the rounding of 1+x.
func (g *gen) log1p(x value) value {
	one := g.number(1)
	u := g.add(x, one)
	y := g.log(u, g.div(g.sub(x, g.sub(u, one)), u))
	return g.choose(g.compare(g.abs(x), less, g.number(tiny)), x, y)
}

// guarded emits a routine that first looks over its block, and declines it untouched if any of
// the masks from outside holds anywhere.
func (g *gen) guarded(unroll int, outside func(span) []value, body func(span)) {
	g.loop(2, func(s span) {
		for _, mask := range outside(s) {
			if s.mask != nil {
				mask = g.both(mask, s.mask)
			}
			g.jumpIfAny(mask, "decline")
		}
	})
	g.loop(unroll, body)
	g.RET()
	g.Label("decline")
	g.MOVQ(operand.I32(-1), index)
	g.RET()
}

// circular emits a routine that writes sin(A + q·π/2) for each q: to Dst, then to B.
func (g *gen) circular(op string, unroll int, quarters ...uint64) {
	g.routine(op, "vv"[:len(quarters)])
	g.vectorAddress(0)
	angle := func(s span) value { return s.load(pointers[1]) }
	g.guarded(unroll, func(s span) []value {
		return []value{g.compare(g.number(maxAngle), less, g.abs(angle(s)))}
	}, func(s span) {
		x := angle(s)
		k, sin, cos := g.quadrant(x)
		for i, q := range quarters {
			turn := k
			if q != 0 {
				turn = g.addInt(k, g.bits(q))
			}
			y := g.choose(g.negative(g.shiftLeft(turn, 63)), cos, sin)
			y = g.xor(y, g.and(g.shiftLeft(turn, 62), g.bits(signBit)))
			if q == 0 {
				y = g.choose(g.compare(x, equal, g.number(0)), x, y) // keeps -0
			}
			s.store(pointers[2*i], y)
		}
	})
}

// quadrant splits x into k·π/2 + r, and returns k in the low bits, sin r and cos r. It takes
// π/2 in three parts and r in two, so results near a zero keep their relative accuracy.
func (g *gen) quadrant(x value) (shifted, sin, cos value) {
	const (
		first  = 0x1.921fb54442d18p0
		second = 6.123233995736766e-17
		third  = -1.4973849048591698e-33
	)
	shift := g.number(shifter)
	shifted = g.mulAdd(x, g.number(2/math.Pi), shift)
	k := g.sub(shifted, shift)
	w, wLow := g.exactProduct(k, g.number(-second))
	r, low := g.exactSum(g.negMulAdd(k, g.number(first), x), w)
	low = g.negMulAdd(k, g.number(third), g.add(low, wLow))
	z := g.mul(r, r)
	sin = g.add(r, g.mulAdd(g.polynomial(z, sinSeries), g.mul(z, r), low))
	cos = g.add(g.mulSub(g.polynomial(z, cosSeries), z, g.mul(r, low)), g.number(1))
	return shifted, sin, cos
}

func (g *gen) exactProduct(a, b value) (high, low value) {
	high = g.mul(a, b)
	return high, g.mulSub(a, b, high)
}

// exactSum is Dekker's: a must be a whole multiple of b's last place.
func (g *gen) exactSum(a, b value) (high, low value) {
	high = g.add(a, b)
	return high, g.add(g.sub(a, high), b)
}

// power emits Pow for a positive normal base and a finite exponent.
func (g *gen) power(unroll int) {
	for _, mixture := range binary {
		operands := g.routine("Pow", mixture)
		g.vectorAddress(0)
		g.guarded(unroll, func(s span) []value {
			x, infinity := operands(s), g.number(math.Inf(1))
			return []value{
				g.compare(x[0], less, g.number(minNormal)),
				g.compare(x[0], notLess, infinity),
				g.compare(g.abs(x[1]), notLess, infinity),
			}
		}, func(s span) {
			x := operands(s)
			log, logLow := g.preciseLog(x[0])
			// The clamp keeps the product finite; the result is 0, 1 or infinity beyond it.
			y := g.clamp(x[1], -0x1p70, 0x1p70)
			p, low := g.exactProduct(y, log)
			s.store(pointers[0], g.exp(p, g.clamp(g.mulAdd(y, logLow, low), -0x1p-30, 0x1p-30)))
		})
	}
}

// preciseLog returns ln x in two parts, to about 64 bits: k·ln2 + 2s + ⅔s³ + s⁵·(…).
func (g *gen) preciseLog(x value) (high, low value) {
	const twoThirds = 0x1.5555555555555p-1
	k, m := g.split(x)
	one := g.number(1)
	f := g.sub(m, one)
	u, uLow := g.exactSum(one, m)
	inverse := g.div(one, u)
	s := g.mul(f, inverse)
	sLow := g.mul(g.negMulAdd(s, uLow, g.negMulAdd(s, u, f)), inverse)
	z, zLow := g.exactProduct(s, s)
	low = g.mul(sLow, g.polynomial(z, []float64{2, 2, 2}))
	cube, cubeLow := g.exactProduct(z, s)
	low = g.mulAdd(g.mulAdd(zLow, s, cubeLow), g.number(twoThirds), low)
	third, thirdLow := g.exactProduct(cube, g.number(twoThirds))
	low = g.add(low, thirdLow)
	high, rest := g.exactSum(g.add(s, s), third)
	low = g.add(low, rest)
	high, rest = g.exactSum(g.mul(k, g.number(ln2High)), high)
	low = g.mulAdd(k, g.number(ln2Low), g.add(low, rest))
	series := g.polynomial(z, append([]float64{2.0/3 - twoThirds}, powSeries...))
	return g.exactSum(high, g.mulAdd(series, cube, low))
}
