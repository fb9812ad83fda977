package framework

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/vec"
)

// hasMatrix reports whether the objective's whole Hessian is worth having: it
// costs a product for each variable unless the user gives it.
func (u *userFunction) hasMatrix() bool { return u.f.Hessian != nil || u.f.Dim <= 200 }

func (u *userFunction) objectiveHessian(x []float64) []float64 {
	n := u.f.Dim
	if u.matrix == nil {
		u.matrix = make([]float64, n*n)
	} else if slices.Equal(u.at, x) {
		return u.matrix
	}
	clear(u.matrix)
	u.at = append(u.at[:0], x...)
	if u.f.Hessian != nil {
		u.f.Hessian(u.matrix, x)
		floats.Scale(u.sign, u.matrix)
		return u.matrix
	}
	axis := make([]float64, n)
	for i := range n {
		axis[i] = 1
		u.addProduct(u.matrix[i*n:(i+1)*n], x, axis, 1)
		axis[i] = 0
	}
	return u.matrix
}

// addProduct adds weight times the objective's Hessian times v to dst.
func (u *userFunction) addProduct(dst, x, v []float64, weight float64) {
	switch n := u.f.Dim; {
	case u.ctx.Err() != nil:
		vec.Fill(dst, math.NaN())
	case u.f.Product != nil:
		clear(u.scratch[0])
		u.f.Product(u.scratch[0], x, v)
		floats.AddScaled(dst, u.sign*weight, u.scratch[0])
	case u.f.Hessian != nil:
		matrix := u.objectiveHessian(x)
		for i := range dst {
			dst[i] += weight * floats.Dot(matrix[i*n:(i+1)*n], v)
		}
	default:
		u.addDifference(dst, x, v, weight)
	}
}

// differenceLength is the size of a variable at x. Near zero its start shows the unit.
func differenceLength(x, start float64) float64 {
	return max(math.Abs(x), 1e-2*math.Abs(cmp.Or(start, 1)))
}

// randomDirection moves each variable by about its size, the same way at each call.
func randomDirection(x, start []float64) []float64 {
	rng, v := rand.New(rand.NewPCG(1, 2)), make([]float64, len(x))
	for i := range v {
		v[i] = differenceLength(x[i], start[i]) * (0.5 + rng.Float64()) * float64(1-2*rng.IntN(2))
	}
	return v
}

// addDifference takes a central difference of the gradient. A variable next to a
// bound moves only away from it, since f may be undefined beyond.
func (u *userFunction) addDifference(dst, x, v []float64, weight float64) {
	reach := 0.0
	for i, move := range v {
		reach = max(reach, math.Abs(move)/differenceLength(x[i], u.typical[i]))
	}
	if reach == 0 {
		return
	}
	h := 6e-6 / reach // the cube root of the precision balances the two errors
	ahead, behind, gAhead, gBehind := u.scratch[0], u.scratch[1], u.scratch[2], u.scratch[3]
	for i, move := range v {
		ahead[i], behind[i] = x[i]+h*move, x[i]-h*move
		if u.box.lower != nil {
			shift := max(0, u.box.lower[i]-min(ahead[i], behind[i])) - max(0, max(ahead[i], behind[i])-u.box.upper[i])
			ahead[i], behind[i] = ahead[i]+shift, behind[i]+shift
		}
	}
	u.box.project(ahead)
	u.box.project(behind)
	u.gradient(gAhead, ahead)
	u.gradient(gBehind, behind)
	for i := range dst {
		dst[i] += weight * (gAhead[i] - gBehind[i]) / (2 * h)
	}
}

// addResponse adds |H|·size to dst, or on a large problem an estimate of it from
// products with random signs.
func (u *userFunction) addResponse(dst, x, size []float64) {
	n := len(x)
	if u.hasMatrix() {
		for at, h := range u.objectiveHessian(x) {
			dst[at/n] += math.Abs(h) * size[at%n]
		}
		return
	}
	rng, v, image := rand.New(rand.NewPCG(1, 2)), make([]float64, n), make([]float64, n)
	for range 3 {
		for i := range v {
			v[i] = size[i] * (0.5 + rng.Float64()) * float64(1-2*rng.IntN(2))
		}
		clear(image)
		u.addProduct(image, x, v, 1)
		for i, a := range image {
			dst[i] += math.Abs(a) / 2
		}
	}
}
