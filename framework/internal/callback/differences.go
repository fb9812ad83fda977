package callback

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/scale"
)

// hasMatrix reports whether the objective's whole Hessian is worth having: it
// costs a product for each variable unless the user gives it.
func (e *Evaluator) hasMatrix() bool { return e.f.Hessian != nil || e.f.Dim <= 200 }

func (e *Evaluator) objectiveHessian(x []float64) []float64 {
	n := e.f.Dim
	if e.matrix == nil {
		e.matrix = make([]float64, n*n)
	} else if slices.Equal(e.at, x) {
		return e.matrix
	}
	clear(e.matrix)
	e.at = append(e.at[:0], x...)
	if e.f.Hessian != nil {
		e.f.Hessian(e.matrix, x)
		floats.Scale(e.sign, e.matrix)
		return e.matrix
	}
	axis := make([]float64, n)
	for i := range n {
		axis[i] = 1
		e.addProduct(e.matrix[i*n:(i+1)*n], x, axis, 1)
		axis[i] = 0
	}
	return e.matrix
}

// addProduct adds weight times the objective's Hessian times v to dst.
func (e *Evaluator) addProduct(dst, x, v []float64, weight float64) {
	switch n := e.f.Dim; {
	case e.ctx.Err() != nil:
		vec.Fill(dst, math.NaN())
	case e.f.Product != nil:
		clear(e.scratch[0])
		e.f.Product(e.scratch[0], x, v)
		floats.AddScaled(dst, e.sign*weight, e.scratch[0])
	case e.f.Hessian != nil:
		matrix := e.objectiveHessian(x)
		for i := range dst {
			dst[i] += weight * floats.Dot(matrix[i*n:(i+1)*n], v)
		}
	default:
		e.addDifference(dst, x, v, weight)
	}
}

// differenceLength is the size of a variable at x. Near zero its start shows the unit.
func differenceLength(x, start float64) float64 {
	return scale.Of(x, 1e-2*math.Abs(cmp.Or(start, 1)))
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
func (e *Evaluator) addDifference(dst, x, v []float64, weight float64) {
	reach := 0.0
	for i, move := range v {
		reach = max(reach, math.Abs(move)/differenceLength(x[i], e.Start[i]))
	}
	if reach == 0 {
		return
	}
	h := 6e-6 / reach // the cube root of the precision balances the two errors
	ahead, behind, gAhead, gBehind := e.scratch[0], e.scratch[1], e.scratch[2], e.scratch[3]
	for i, move := range v {
		ahead[i], behind[i] = x[i]+h*move, x[i]-h*move
		if e.Lower != nil {
			shift := max(0, e.Lower[i]-min(ahead[i], behind[i])) - max(0, max(ahead[i], behind[i])-e.Upper[i])
			ahead[i], behind[i] = ahead[i]+shift, behind[i]+shift
		}
	}
	if e.Lower != nil {
		vec.Clamp(ahead, ahead, e.Lower, e.Upper)
		vec.Clamp(behind, behind, e.Lower, e.Upper)
	}
	e.gradient(gAhead, ahead)
	e.gradient(gBehind, behind)
	for i := range dst {
		dst[i] += weight * (gAhead[i] - gBehind[i]) / (2 * h)
	}
}

// addResponse adds |H|·size to dst, or on a large problem an estimate of it from
// products with random signs.
func (e *Evaluator) addResponse(dst, x, size []float64) {
	n := len(x)
	if e.hasMatrix() {
		for at, h := range e.objectiveHessian(x) {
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
		e.addProduct(image, x, v, 1)
		for i, a := range image {
			dst[i] += math.Abs(a) / 2
		}
	}
}
