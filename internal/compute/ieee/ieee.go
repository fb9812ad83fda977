// Package ieee holds the facts and small functions of floating point that
// several packages need to agree on.
package ieee

import (
	"math"
	"strconv"
)

const (
	// Epsilon is the distance from 1 to the next number.
	Epsilon = 0x1p-52
	// Roundoff is the greatest relative error of one rounding.
	Roundoff = Epsilon / 2
)

// Finite reports whether v is neither infinite nor NaN. The shorter v-v == 0
// fails where the compiler fuses a product into it, as on arm64.
func Finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// Truth returns 1 or 0.
func Truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// Sign returns -1, 0 or 1, and NaN for NaN.
func Sign(v float64) float64 {
	if math.IsNaN(v) {
		return v
	}
	return Truth(v > 0) - Truth(v < 0)
}

// Exp is math.Exp, which on amd64 overflows a little early.
func Exp(v float64) float64 {
	if v > 709 {
		return math.Exp(v-1) * math.E
	}
	return math.Exp(v)
}

// Log is math.Log, which on amd64 is wrong for subnormals.
func Log(v float64) float64 {
	if v < 0x1p-1022 {
		return math.Log(v*0x1p54) - 54*math.Ln2
	}
	return math.Log(v)
}

// Append writes the fewest digits that read back as v, with an exponent only at
// the extremes and no sign on zero. For a v that is not finite it writes missing.
func Append(text []byte, v float64, missing string) []byte {
	switch size := math.Abs(v); {
	case !Finite(v):
		return append(text, missing...)
	case size == 0:
		return append(text, '0')
	case size < 1e-6 || size >= 1e15:
		return strconv.AppendFloat(text, v, 'e', -1, 64)
	}
	return strconv.AppendFloat(text, v, 'f', -1, 64)
}
