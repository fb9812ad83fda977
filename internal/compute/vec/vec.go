// Package vec does the vector arithmetic of the methods.
//
// The functions work on one thread, and cost next to nothing on a few elements. A Team spreads
// the same passes, or a fused pass of the caller's, over threads, with the same bits on any
// number of them. The destination comes first, sets the length, and may be an operand.
package vec

import (
	"math"

	"github.com/optd-go/optd/internal/compute/kernel"
)

// short is the length below which a plain loop beats a call to a kernel. Short loops round as
// the kernels do, except for the order of a sum.
const short = 16

// Dot returns aᵀb.
func Dot(a, b []float64) float64 {
	if len(a) >= short {
		return kernel.Reduce(kernel.Dot, a, b)
	}
	sum := 0.0
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

// NormInf returns the greatest magnitude in a, or NaN if a holds one.
func NormInf(a []float64) float64 {
	if len(a) >= short {
		return kernel.Reduce(kernel.MaxAbs, a, nil)
	}
	most := 0.0
	for _, v := range a {
		most = max(most, math.Abs(v))
	}
	return most
}

// Finite reports whether no element of a is infinite or NaN.
func Finite(a []float64) bool { return NormInf(a) <= math.MaxFloat64 }

// Norm returns the Euclidean length of a, without overflow or underflow on the way.
func Norm(a []float64) float64 { return norm(a, Dot(a, a)) }

func norm(a []float64, squares float64) float64 {
	if squares > 1e-280 && squares < 1e280 {
		return math.Sqrt(squares)
	}
	most := NormInf(a)
	if most == 0 || math.IsInf(most, 0) {
		return most
	}
	squares = 0
	for _, v := range a {
		squares += (v / most) * (v / most)
	}
	return most * math.Sqrt(squares)
}

// Axpy sets dst = α·x + y.
func Axpy(dst []float64, alpha float64, x, y []float64) {
	if len(dst) >= short {
		kernel.Apply(kernel.MulAdd, dst, x[:len(dst)], []float64{alpha}, y[:len(dst)])
		return
	}
	for i := range dst {
		dst[i] = kernel.FMA(alpha, x[i], y[i])
	}
}

// Scale sets dst = α·x.
func Scale(dst []float64, alpha float64, x []float64) {
	if len(dst) >= short {
		kernel.Apply(kernel.Mul, dst, x[:len(dst)], []float64{alpha})
		return
	}
	for i := range dst {
		dst[i] = alpha * x[i]
	}
}

// Sub sets dst = a - b.
func Sub(dst, a, b []float64) { Axpy(dst, -1, b, a) }

// Mul sets dst[i] = a[i]·b[i].
func Mul(dst, a, b []float64) {
	if len(dst) >= short {
		kernel.Apply(kernel.Mul, dst, a[:len(dst)], b[:len(dst)])
		return
	}
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

// Clamp sets dst to x, moved inside its bounds.
func Clamp(dst, x, lower, upper []float64) {
	if len(dst) >= short {
		kernel.Apply(kernel.Max, dst, x[:len(dst)], lower[:len(dst)])
		kernel.Apply(kernel.Min, dst, dst, upper[:len(dst)])
		return
	}
	for i := range dst {
		dst[i] = min(max(x[i], lower[i]), upper[i])
	}
}

// Inside sets dst to 1 where x is strictly inside its bounds, and to 0 elsewhere.
func Inside(dst, x, lower, upper []float64) {
	kernel.Apply(kernel.Less, dst, lower, x)
	kernel.Apply(kernel.Select, dst, dst, x, upper)
	kernel.Apply(kernel.Less, dst, dst, upper)
}

// Fill sets every element of dst to value.
func Fill(dst []float64, value float64) {
	if len(dst) >= short {
		kernel.Apply(kernel.Copy, dst, []float64{value})
		return
	}
	for i := range dst {
		dst[i] = value
	}
}
