// Package dense holds the dense symmetric algebra that runs at every iteration
// of a small problem, where gonum's mat would allocate. Matrices are row-major.
package dense

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/optd-go/optd/internal/compute/vec"
)

// jacobiLimit is the largest order at which Jacobi's method is the faster one.
const jacobiLimit = 12

// An Eigen is the eigendecomposition of a symmetric matrix. It can be reused.
type Eigen struct {
	Values  []float64 // rising
	vectors []float64 // one in each row
	work    []float64
}

// Vector returns the unit eigenvector of Values[j].
func (e *Eigen) Vector(j int) []float64 {
	n := len(e.Values)
	return e.vectors[j*n : (j+1)*n]
}

// Factorize decomposes the n×n matrix a, which it overwrites. It reports false
// if a is not finite.
func (e *Eigen) Factorize(a []float64, n int) bool {
	if len(e.Values) != n {
		memory := make([]float64, n+n*n)
		e.Values, e.vectors, e.work = memory[:n:n], memory[n:], nil
	}
	if !vec.Finite(a[:n*n]) {
		return false
	}
	if n <= jacobiLimit {
		e.jacobi(a, n)
		return true
	}
	if e.work == nil {
		e.work = make([]float64, 66*n)
	}
	if !(gonum.Implementation{}).Dsyev(lapack.EVCompute, blas.Upper, n, a, n, e.Values, e.work, len(e.work)) {
		return false
	}
	for i := range n {
		for j := range n {
			e.vectors[j*n+i] = a[i*n+j]
		}
	}
	return true
}

// jacobi is the cyclic Jacobi method. Its threshold is relative to the diagonal,
// which keeps the small eigenvalues of a badly scaled definite matrix accurate
// (Demmel and Veselić 1992).
func (e *Eigen) jacobi(a []float64, n int) {
	clear(e.vectors)
	for i := range n {
		e.vectors[i*n+i] = 1
	}
	for sweep, rotated := 0, true; rotated && sweep < 60; sweep++ {
		rotated = false
		for p := range n {
			for q := p + 1; q < n; q++ {
				if math.Abs(a[p*n+q]) > 0x1p-54*math.Sqrt(math.Abs(a[p*n+p]))*math.Sqrt(math.Abs(a[q*n+q])) {
					e.rotate(a, n, p, q)
					rotated = true
				}
			}
		}
	}
	for i := range n {
		e.Values[i] = a[i*n+i]
		for j := i; j > 0 && e.Values[j] < e.Values[j-1]; j-- {
			e.Values[j], e.Values[j-1] = e.Values[j-1], e.Values[j]
			u, v := e.Vector(j), e.Vector(j-1)
			for k := range u {
				u[k], v[k] = v[k], u[k]
			}
		}
	}
}

// rotate zeroes a[p][q].
func (e *Eigen) rotate(a []float64, n, p, q int) {
	apq := a[p*n+q]
	theta := (a[q*n+q] - a[p*n+p]) / (2 * apq)
	t := 0.5 / theta
	if math.Abs(theta) < 1e100 {
		t = math.Copysign(1, theta) / (math.Abs(theta) + math.Sqrt(theta*theta+1))
	}
	c := 1 / math.Sqrt(t*t+1)
	s := t * c
	app, aqq := a[p*n+p]-t*apq, a[q*n+q]+t*apq
	u, v := e.Vector(p), e.Vector(q)
	for k := range n {
		akp, akq := c*a[p*n+k]-s*a[q*n+k], s*a[p*n+k]+c*a[q*n+k]
		a[p*n+k], a[q*n+k] = akp, akq
		u[k], v[k] = c*u[k]-s*v[k], s*u[k]+c*v[k]
	}
	for k := range n {
		a[k*n+p], a[k*n+q] = a[p*n+k], a[q*n+k]
	}
	a[p*n+p], a[q*n+q], a[p*n+q], a[q*n+p] = app, aqq, 0, 0
}
