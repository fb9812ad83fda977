package sparse

import (
	"math"

	"github.com/optd-go/optd/internal/compute/vec"
)

// equilibrate scales the symmetric a in place so that the largest entry of every
// row is near 1, and records the factors in scale (Ruiz 2001). They are powers of
// two, so nothing is rounded. It reports whether a is finite.
func equilibrate(a *Matrix, scale, largest []float64) bool {
	if !vec.Finite(a.Values) {
		return false
	}
	balanceBlocks(a, scale)
	for range 12 {
		if !rebalance(a, scale, largest) {
			break
		}
	}
	for i := range a.Rows {
		index, values := a.Row(i)
		for k, j := range index {
			values[k] = values[k] * scale[i] * scale[j]
		}
	}
	return true
}

// balanceBlocks brings the typical diagonal entry to 1, and then each row that
// has none. Starting from there keeps the H of a KKT matrix from vanishing
// beside its J, which the largest entries alone would not show.
func balanceBlocks(a *Matrix, scale []float64) {
	sum, count := 0, 0
	for _, next := range a.Start[1:] {
		if v := a.Values[next-1]; v != 0 {
			sum += exponent(v)
			count++
		}
	}
	typical := powerOfTwo(-sum / max(1, count) / 2)
	for i := range a.Rows {
		scale[i] = typical
		index, values := a.Row(i)
		if values[len(values)-1] != 0 {
			continue
		}
		most := 0.0
		for k, j := range index {
			if a.Values[a.Start[j+1]-1] != 0 {
				most = max(most, math.Abs(values[k])*scale[j])
			}
		}
		if most > 0 {
			scale[i] = powerOfTwo(-exponent(most))
		}
	}
}

// rebalance divides each factor by the root of its row's largest entry, and
// reports whether any changed.
func rebalance(a *Matrix, scale, largest []float64) (changed bool) {
	for i := range a.Rows {
		index, values := a.Row(i)
		most := 0.0
		for k, j := range index {
			v := math.Abs(values[k]) * scale[i] * scale[j]
			if v > most {
				most = v
			}
			if v > largest[j] {
				largest[j] = v
			}
		}
		largest[i] = most
	}
	for i, v := range largest {
		if e := exponent(v); v > 0 && (e < -2 || e > 2) {
			scale[i] *= powerOfTwo(-e / 2)
			changed = true
		}
	}
	return changed
}

// exponent returns the binary exponent of v.
func exponent(v float64) int { return int(math.Float64bits(v)>>52&0x7ff) - 1023 }

// powerOfTwo returns 2^e, with e held where products of two stay finite.
func powerOfTwo(e int) float64 {
	return math.Float64frombits(uint64(1023+min(max(e, -500), 500)) << 52)
}
