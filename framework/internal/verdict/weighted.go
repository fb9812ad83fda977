package verdict

import (
	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/compute/vec"
)

// A weightedRows is a Function whose objective is a weighted sum of its rows.
type weightedRows struct {
	Function
	weight, c []float64
}

func (e *Examiner) weighRows(weight []float64) *weightedRows {
	return &weightedRows{Function: e.F, weight: weight, c: make([]float64, e.m)}
}

func (p *weightedRows) weights(sigma float64, y []float64) []float64 {
	w := make([]float64, len(p.c))
	copy(w, y)
	vec.Axpy(w, sigma, p.weight, w)
	return w
}

func (p *weightedRows) Value(x []float64) float64 {
	p.Rows(p.c, x)
	sum := 0.0
	for j, w := range p.weight {
		if w != 0 {
			sum += w * p.c[j]
		}
	}
	return sum
}

func (p *weightedRows) Gradient(g, x []float64) float64 {
	clear(g)
	p.Jacobian(x).AddMulTrans(g, p.weights(1, nil))
	return p.Value(x)
}

func (p *weightedRows) Hessian(x []float64, sigma float64, y []float64) (*autodiff.Hessian, error) {
	return p.Function.Hessian(x, 0, p.weights(sigma, y))
}

func (p *weightedRows) Product(dst, x, v []float64, sigma float64, y []float64) {
	p.Function.Product(dst, x, v, 0, p.weights(sigma, y))
}

func (p *weightedRows) Diagonal(d, x []float64, sigma float64, y []float64) {
	p.Function.Diagonal(d, x, 0, p.weights(sigma, y))
}

func (p *weightedRows) OffDiagonal(r, x, s []float64, sigma float64, y []float64) bool {
	return p.Function.OffDiagonal(r, x, s, 0, p.weights(sigma, y))
}

func (p *weightedRows) ConvexOffDiagonal(r, x, s []float64, sigma float64, y []float64) bool {
	return p.Function.ConvexOffDiagonal(r, x, s, 0, p.weights(sigma, y))
}

func (p *weightedRows) Rounding(gerr, x, dx []float64, sigma float64, y []float64) float64 {
	return p.Function.Rounding(gerr, x, dx, 0, p.weights(sigma, y))
}
