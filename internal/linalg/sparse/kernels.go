package sparse

import (
	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/compute/vec"
)

// Most fronts are a few rows long, too short to repay a call to a vector kernel.
const short = 48

// dot returns the inner product of x with the first len(x) elements of y.
func dot(x, y []float64) float64 {
	y = y[:len(x)]
	if len(x) >= short {
		return vec.Dot(x, y)
	}
	sum := 0.0
	for i, xi := range x {
		sum += xi * y[i]
	}
	return sum
}

// axpy adds a·x to the first len(x) elements of dst.
func axpy(dst []float64, a float64, x []float64) {
	dst = dst[:len(x)]
	if len(x) >= short {
		vec.Axpy(dst, a, x, dst)
		return
	}
	for i, xi := range x {
		dst[i] += a * xi
	}
}

// subProduct subtracts A B' from C. All are stored by columns, ld apart; A is
// m×k and B is n×k.
func subProduct(m, n, k int, a, b, c []float64, ld int) {
	if m*n*k >= short/2 {
		kernel.SubProduct(m, n, k, a, ld, b, ld, c, ld)
		return
	}
	for j := range n {
		cj := c[j*ld:][:m]
		for p := range k {
			factor := b[j+p*ld]
			for i, v := range a[p*ld:][:m] {
				cj[i] -= v * factor
			}
		}
	}
}
