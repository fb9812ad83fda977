// Package lsq reduces a linear least-squares problem, however many rows it has,
// to a small triangular one, by Householder reflections on a block at a time.
package lsq

import (
	"math"

	"github.com/optd-go/optd/internal/compute/vec"
)

// A Triangle is the factor R of J = QR, with q = Qᵀr and the length ρ of what
// is left of r, so that ‖Jp + r‖² = ‖Rp + q‖² + ρ².
type Triangle struct {
	n    int
	data []float64 // [R q; 0 ρ], row by row
}

// NewTriangle returns the triangle of no rows in n unknowns.
func NewTriangle(n int) *Triangle { return &Triangle{n, make([]float64, (n+1)*(n+1))} }

// Dim returns the number of unknowns.
func (t *Triangle) Dim() int { return t.n }

// Row returns row i of R, and then qᵢ. Changes to it change t.
func (t *Triangle) Row(i int) []float64 { return t.data[i*(t.n+1) : (i+1)*(t.n+1)] }

// Reset forgets all rows.
func (t *Triangle) Reset() { clear(t.data) }

// Copy makes t equal to src.
func (t *Triangle) Copy(src *Triangle) { copy(t.data, src.data) }

// Finite reports whether every row was.
func (t *Triangle) Finite() bool { return vec.Finite(t.data) }

// Absorb adds the rows of block, which holds the columns of J and then r, one
// after another. It overwrites block.
func (t *Triangle) Absorb(block []float64) {
	rows := len(block) / (t.n + 1)
	t.absorb(block, rows, rows)
}

// absorb adds rows of which column k fills only the first k+height, so that a
// triangle costs a third of a square.
func (t *Triangle) absorb(block []float64, rows, height int) {
	for k := 0; k <= t.n; k++ {
		filled := min(rows, k+height)
		v, row := block[k*rows:][:filled], t.Row(k)
		length := vec.Norm(v)
		if length == 0 {
			continue
		}
		// The reflection I - τ[1; v][1; v]ᵀ takes [row[k]; column] to [β; 0].
		beta := -math.Copysign(math.Hypot(row[k], length), row[k])
		pivot := row[k] - beta
		if row[k] = beta; k == t.n || math.Abs(pivot) < 0x1p-1022 {
			continue
		}
		tau := -pivot / beta
		vec.Scale(v, 1/pivot, v)
		for j := k + 1; j <= t.n; j++ {
			column := block[j*rows:][:filled]
			if w := tau * (row[j] + vec.Dot(v, column)); w != 0 {
				row[j] -= w
				vec.Axpy(column, -w, v, column)
			}
		}
	}
}

// Merge adds the rows of other. The scratch space is as long as [Triangle.Size].
func (t *Triangle) Merge(other *Triangle, scratch []float64) {
	size := t.n + 1
	for i := range size {
		for j, v := range other.Row(i) {
			scratch[j*size+i] = v
		}
	}
	t.absorb(scratch[:size*size], size, 1)
}

// Size returns how many numbers t holds.
func (t *Triangle) Size() int { return len(t.data) }

// Damp adds the rows μI, with zero residuals.
func (t *Triangle) Damp(mu float64, scratch []float64) {
	block := scratch[:t.n*(t.n+1)]
	clear(block)
	for k := range t.n {
		block[k*t.n+k] = mu
	}
	t.absorb(block, t.n, 1)
}

// Pin makes R regular: an unknown whose column is, to the given relative
// tolerance, a combination of those before it gets a row that holds it at zero.
// That leaves the least residual as it is.
func (t *Triangle) Pin(tolerance float64, scratch []float64) {
	for k := range t.n {
		length := t.ColumnNorm(k)
		if math.Abs(t.Row(k)[k]) > tolerance*length {
			continue
		}
		row := scratch[:t.n+1]
		clear(row)
		if row[k] = length; length == 0 {
			row[k] = 1
		}
		t.absorb(row, 1, 1)
	}
}

// ColumnNorm returns the length of column j of J, or of r for j = Dim().
func (t *Triangle) ColumnNorm(j int) (length float64) {
	for i := range j + 1 {
		length = math.Hypot(length, t.data[i*(t.n+1)+j])
	}
	return length
}

// SumOfSquares returns ‖r‖².
func (t *Triangle) SumOfSquares() float64 {
	length := t.ColumnNorm(t.n)
	return length * length
}

// ScaleColumn multiplies column j of J by factor.
func (t *Triangle) ScaleColumn(j int, factor float64) {
	for i := range j + 1 {
		t.data[i*(t.n+1)+j] *= factor
	}
}

// Gradient sets g = Jᵀ(Jp + r), which is half the gradient at p.
func (t *Triangle) Gradient(g, p []float64) {
	clear(g)
	for i := range t.n {
		row := t.Row(i)
		vec.Axpy(g[i:], vec.Dot(row[i:t.n], p[i:])+row[t.n], row[i:t.n], g[i:])
	}
}

// Decrease returns ‖r‖² - ‖Jp + r‖², without cancellation.
func (t *Triangle) Decrease(p []float64) (decrease float64) {
	for i := range t.n {
		row := t.Row(i)
		change := vec.Dot(row[i:t.n], p[i:])
		decrease -= change * (2*row[t.n] + change)
	}
	return decrease
}

// Minimizer sets p to the solution of Rp = -q.
func (t *Triangle) Minimizer(p []float64) {
	for i := range t.n {
		p[i] = -t.Row(i)[t.n]
	}
	t.Solve(p)
}

// Solve replaces v by R⁻¹v.
func (t *Triangle) Solve(v []float64) {
	for i := t.n - 1; i >= 0; i-- {
		row := t.Row(i)
		v[i] = (v[i] - vec.Dot(row[i+1:t.n], v[i+1:])) / row[i]
	}
}

// SolveTransposed replaces v by R⁻ᵀv.
func (t *Triangle) SolveTransposed(v []float64) {
	for i := range t.n {
		row := t.Row(i)
		v[i] /= row[i]
		vec.Axpy(v[i+1:], -v[i], row[i+1:t.n], v[i+1:])
	}
}
