package verdict

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// exchangesPerRow bounds the method, which can cycle through rounding. Lawson and Hanson allow 3.
const exchangesPerRow = 4

// nonNegativeResidual returns b - Σ wₖ·columns[k] for the weights w ≥ 0 that make
// it least, by the active-set method of Lawson and Hanson (1974).
func nonNegativeResidual(columns [][]float64, b []float64) []float64 {
	var chosen []int
	var weights []float64
	residual := slices.Clone(b)
	for range exchangesPerRow * len(b) {
		best, pull := -1, singular*floats.Norm(residual, 2)
		for k, column := range columns {
			if p := floats.Dot(column, residual); p > pull && !slices.Contains(chosen, k) {
				best, pull = k, p
			}
		}
		if best < 0 || len(chosen) == len(b) {
			break
		}
		var ok bool
		if chosen, weights, ok = refit(columns, b, append(chosen, best), append(weights, 0)); !ok {
			break
		}
		copy(residual, b)
		for at, k := range chosen {
			floats.AddScaled(residual, -weights[at], columns[k])
		}
	}
	return residual
}

// refit moves the weights towards the least-squares solution on the chosen
// columns, and drops each column whose weight reaches zero on the way.
func refit(columns [][]float64, b []float64, chosen []int, weights []float64) ([]int, []float64, bool) {
	for len(chosen) > 0 {
		a := mat.NewDense(len(b), len(chosen), nil)
		for at, k := range chosen {
			a.SetCol(at, columns[k])
		}
		var fit mat.VecDense
		if fit.SolveVec(a, mat.NewVecDense(len(b), b)) != nil {
			return nil, nil, false
		}
		share, leaving := 1.0, -1
		for at, w := range weights {
			if to := fit.AtVec(at); to <= 0 && w/(w-to) < share {
				share, leaving = w/(w-to), at
			}
		}
		for at := range weights {
			weights[at] += share * (fit.AtVec(at) - weights[at])
		}
		if leaving < 0 {
			return chosen, weights, true
		}
		chosen, weights = slices.Delete(chosen, leaving, leaving+1), slices.Delete(weights, leaving, leaving+1)
	}
	return nil, nil, false
}
