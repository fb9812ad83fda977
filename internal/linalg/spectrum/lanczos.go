package spectrum

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// mostRitz is the most steps from which Ritz values are taken. Their cost grows
// with its square.
const mostRitz = 1000

// A Lanczos gathers the tridiagonal matrix T that a run of conjugate gradient
// steps builds in passing:
//
//	T[j][j] = 1/α_j + β_(j-1)/α_(j-1),   T[j][j+1] = √β_j / α_j
//
// It keeps the latest run that has a step. Steps is the most that a run keeps,
// and should be the number of variables.
type Lanczos struct {
	Steps int

	diagonal, beside []float64 // beside has one entry beyond T, for the radii
	carry            float64   // β/α of the last step
	restarted, cut   bool
}

// Add takes the coefficients of a step. A run is cut before a β that is negative
// or not finite.
func (l *Lanczos) Add(alpha, beta float64) {
	diagonal, beside := 1/alpha, math.Sqrt(beta)/alpha
	if l.cut = l.cut || !ieee.Finite(diagonal) || !ieee.Finite(beside); l.cut {
		return
	}
	if l.restarted {
		l.diagonal, l.beside, l.carry, l.restarted = l.diagonal[:0], l.beside[:0], 0, false
	}
	if len(l.diagonal) < min(l.Steps, mostRitz) {
		l.diagonal, l.beside, l.carry = append(l.diagonal, diagonal+l.carry), append(l.beside, beside), beta/alpha
	}
}

// Restart begins another run.
func (l *Lanczos) Restart() { l.restarted, l.cut = true, false }

// Ritz returns the eigenvalues of T, rising, and for each the radius within which
// the quadratic's matrix has an eigenvalue. Both are nil if there was no step.
func (l *Lanczos) Ritz() (values, radii []float64) {
	k := len(l.diagonal)
	if k == 0 {
		return nil, nil
	}
	theta, beside, last := slices.Clone(l.diagonal), slices.Clone(l.beside), make([]float64, k)
	beside[k-1], last[k-1] = 0, 1
	if !diagonalise(theta, beside, last) {
		return nil, nil
	}
	order := make([]int, k)
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(theta[i], theta[j]) })
	for _, i := range order {
		values, radii = append(values, theta[i]), append(radii, math.Abs(l.beside[k-1]*last[i]))
	}
	return values, radii
}

// diagonalise turns d, the diagonal of a tridiagonal matrix with e beside it, into
// its eigenvalues by the implicit QL method. It rotates the one row z of the
// eigenvectors; LAPACK's Dsteqr rotates them all, at a cubic cost.
func diagonalise(d, e, z []float64) bool {
	for first, sweeps := 0, 0; first < len(d); {
		last := first
		for last+1 < len(d) && math.Abs(e[last]) > ieee.Roundoff*(math.Abs(d[last])+math.Abs(d[last+1])) {
			last++
		}
		if last == first {
			first, sweeps = first+1, 0
			continue
		}
		if sweeps++; sweeps > 100 {
			return false
		}
		chaseBulge(d[first:last+1], e[first:last+1], z[first:last+1])
	}
	return true
}

// chaseBulge is one QL sweep with Wilkinson's shift, from the bottom of a block up.
func chaseBulge(d, e, z []float64) {
	last := len(d) - 1
	half := (d[1] - d[0]) / (2 * e[0])
	shift := d[0] - e[0]/(half+math.Copysign(math.Hypot(half, 1), half))
	keep, bulge := d[last]-shift, e[last-1]
	e[last] = 0
	for i := last - 1; i >= 0; i-- {
		r, c, s := math.Hypot(keep, bulge), 1.0, 0.0
		if r > 0 {
			c, s = keep/r, bulge/r
		}
		if i+1 < last {
			e[i+1] = r
		}
		t := (d[i]-d[i+1])*s + 2*c*e[i]
		d[i], d[i+1], e[i] = d[i]-s*t, d[i+1]+s*t, c*t-e[i]
		z[i], z[i+1] = c*z[i]-s*z[i+1], s*z[i]+c*z[i+1]
		if i > 0 {
			keep, bulge = e[i], s*e[i-1]
			e[i-1] *= c
		}
	}
}

// Estimate returns the Ritz values of an n×n matrix after some Lanczos steps from
// a fixed random vector. The first and last approach the ends of the spectrum from
// inside. It returns nil if a product is not finite.
func Estimate(team *vec.Team, product func(dst, v []float64), n, steps int) []float64 {
	previous, v, w := vec.Make[float64](n), vec.Make[float64](n), vec.Make[float64](n)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range v {
		v[i] = random.NormFloat64()
	}
	var t Lanczos
	for length, size := team.Norm(v), 0.0; len(t.diagonal) < min(steps, n) && length > Negligible*size; {
		team.Scale(v, 1/length, v)
		product(w, v)
		team.Axpy(w, -length, previous, w)
		along := team.Dot(w, v)
		team.Axpy(w, -along, v, w)
		if length = team.Norm(w); !ieee.Finite(length) {
			return nil
		}
		size = max(size, math.Abs(along))
		t.diagonal, t.beside = append(t.diagonal, along), append(t.beside, length)
		previous, v, w = v, w, previous
	}
	values, _ := t.Ritz()
	return values
}
