package symbolic

import (
	"math"
	"math/big"
)

// Numbers are fractions, which are never changed once made.

// Nearly all are small whole numbers, which are made once.
const smallest = -16

var small = func() (numbers [2*-smallest + 1]*big.Rat) {
	for k := range numbers {
		numbers[k] = big.NewRat(int64(k+smallest), 1)
	}
	return numbers
}()

func integer(k int) *big.Rat {
	if k >= smallest && k <= -smallest {
		return small[k-smallest]
	}
	return big.NewRat(int64(k), 1)
}

// short returns r as an int, if it is whole and a product of two such cannot overflow.
func short(r *big.Rat) (int, bool) {
	return int(r.Num().Int64()), r.IsInt() && r.Num().BitLen() < 16
}

func is(r *big.Rat, k int64) bool { return r.IsInt() && r.Num().IsInt64() && r.Num().Int64() == k }

func float(r *big.Rat) float64 {
	v, _ := r.Float64()
	return v
}

// longest is the most bits in a fraction. One that needs more is rounded.
const longest = 2200

func trimmed(r *big.Rat) *big.Rat {
	if r.Num().BitLen()+r.Denom().BitLen() > longest {
		if rounded := new(big.Rat).SetFloat64(float(r)); rounded != nil {
			return rounded
		}
	}
	return r
}

func plus(p, q *big.Rat) *big.Rat {
	if k, ok := short(p); ok {
		if l, ok := short(q); ok {
			return integer(k + l)
		}
	}
	return trimmed(new(big.Rat).Add(p, q))
}

func minus(p *big.Rat) *big.Rat { return new(big.Rat).Neg(p) }

func times(p, q *big.Rat) *big.Rat {
	switch {
	case is(p, 1):
		return q
	case is(q, 1):
		return p
	}
	return trimmed(new(big.Rat).Mul(p, q))
}

// raised returns r^p, if that is a fraction of moderate length.
func raised(r, p *big.Rat) (*big.Rat, bool) {
	if is(r, 1) || is(p, 1) || r.Sign() == 0 && p.Sign() > 0 {
		return r, true
	}
	if !p.IsInt() || r.Sign() == 0 || math.Abs(float(p))*float64(r.Num().BitLen()+r.Denom().BitLen()) > 1000 {
		return nil, false
	}
	size := new(big.Int).Abs(p.Num())
	power := new(big.Rat).SetFrac(new(big.Int).Exp(r.Num(), size, nil), new(big.Int).Exp(r.Denom(), size, nil))
	if p.Sign() < 0 {
		power.Inv(power)
	}
	return power, true
}
