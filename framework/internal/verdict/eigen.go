package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/linalg/dense"
	"github.com/optd-go/optd/internal/linalg/lsq"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

const (
	// pivotShare of the threshold on curvature is that on the rows' pivots. Rows that are nearly
	// dependent then leave a direction to be probed, as a nearly flat one is.
	pivotShare = 1e-3
	// flopsPerEigenvector·k³ is the cost of the symmetric QR algorithm (Golub and Van Loan, section 8.3).
	flopsPerEigenvector = 9
)

// An eigenModel holds the eigenvectors of a small problem's Hessian on the
// tangent space, which comes from an orthogonal decomposition of the rows.
type eigenModel struct {
	n       int
	hessian []float64 // scaled, n×n
	values  []float64
	modes   [][]float64
	flat    int  // how many of the modes are flat
	rough   bool // some second derivative is not finite, and was taken as zero

	// The pseudoinverse of the scaled working rows is Σ normals[k]·duals[k]ᵀ.
	normals, duals [][]float64
	rows           int
}

// denseHessian returns the Lagrangian's Hessian, with all n×n entries.
func (p *point) denseHessian() []float64 {
	if p.hessian == nil {
		p.hessian = make([]float64, p.n*p.n)
		if h, err := p.F.Hessian(p.x, 1, p.y); err == nil {
			h.Dense(p.hessian)
		} else {
			vec.Fill(p.hessian, math.NaN())
		}
	}
	return p.hessian
}

func (p *point) newEigenModel(set workingSet, scale []float64, threshold float64) *eigenModel {
	n := p.n
	m := &eigenModel{n: n, hessian: make([]float64, n*n), rows: len(set.rows)}
	for at, h := range p.denseHessian() {
		if si, sj := scale[at/n], scale[at%n]; si != 0 && sj != 0 {
			if ieee.Finite(h * si * sj) {
				m.hessian[at] = h * si * sj
			} else {
				m.rough = true
			}
		}
	}
	m.diagonalise(m.tangents(p.jacobian, set, scale, max(independent, pivotShare*threshold)))
	if len(m.values) > 0 {
		threshold = max(threshold, singular*vec.NormInf(m.values))
	}
	for m.flat < len(m.values) && m.values[m.flat] <= threshold {
		m.flat++
	}
	return m
}

// tangents returns an orthonormal basis of the tangent space, or nil if that is the whole
// space. Pivots below least, relative, count as zero.
func (m *eigenModel) tangents(jacobian *sparse.Matrix, set workingSet, scale []float64, least float64) [][]float64 {
	if len(set.rows) == 0 && !slices.Contains(scale, 0) {
		return nil
	}
	rows, norms := unitRows(jacobian, set, scale)
	m.normals, m.duals = lsq.Pseudoinverse(rows, m.n, least)
	for _, dual := range m.duals {
		floats.Div(dual, norms)
	}
	axes := make([][]float64, 0, m.n)
	for i, s := range scale {
		if s != 0 {
			axes = append(axes, make([]float64, m.n))
			axes[len(axes)-1][i] = 1
		}
	}
	return lsq.Complement(m.normals, axes)
}

// unitRows returns the working rows in scaled variables, each divided by its largest entry, and
// those entries. A row that has none, or an infinite one, becomes zero.
func unitRows(jacobian *sparse.Matrix, set workingSet, scale []float64) (rows [][]float64, norms []float64) {
	n := len(scale)
	rows, norms = slices.Collect(slices.Chunk(make([]float64, len(set.rows)*n), n)), make([]float64, len(set.rows))
	for k, j := range set.rows {
		norms[k] = rowNorm(jacobian, int(j), scale)
		if norms[k] == 0 || !ieee.Finite(norms[k]) {
			norms[k] = math.Inf(1)
			continue
		}
		index, values := jacobian.Row(int(j))
		for at, i := range index {
			rows[k][i] = function.Product(values[at], scale[i]) / norms[k]
		}
	}
	return rows, norms
}

// orthogonalisationCost is the operations that Gram-Schmidt takes at most.
func orthogonalisationCost(rows, n int) float64 { return flopsPerCall + float64(2*rows*n*min(rows, n)) }

func (m *eigenModel) costs() costs {
	n, k := float64(m.n), float64(len(m.modes))
	setUp := 2*orthogonalisationCost(m.rows, m.n) + 2*n*n*k + flopsPerEigenvector*k*k*k
	return costs{setUp: setUp, solve: 4 * n * (2*n + float64(m.rows))}
}

func (m *eigenModel) extremes() *Curvature { return nil }

func (m *eigenModel) diagonalise(tangents [][]float64) {
	reduced, k := slices.Clone(m.hessian), m.n
	if tangents != nil {
		k = len(tangents)
		image := make([]float64, m.n)
		for a, u := range tangents {
			clear(image)
			m.addProduct(image, u)
			for b, v := range tangents[:a+1] {
				reduced[a*k+b] = floats.Dot(image, v)
				reduced[b*k+a] = reduced[a*k+b]
			}
		}
	}
	var eigen dense.Eigen
	if !eigen.Factorize(reduced, k) {
		m.rough = true
		return
	}
	m.values, m.modes = eigen.Values, make([][]float64, k)
	for j := range k {
		m.modes[j] = eigen.Vector(j)
		if tangents != nil {
			m.modes[j] = make([]float64, m.n)
			for a, weight := range eigen.Vector(j) {
				floats.AddScaled(m.modes[j], weight, tangents[a])
			}
		}
	}
}

func (m *eigenModel) addProduct(dst, v []float64) {
	for i := range dst {
		dst[i] += floats.Dot(m.hessian[i*m.n:(i+1)*m.n], v)
	}
}

func (m *eigenModel) definite() bool { return m.flat == 0 && !m.rough }

func (m *eigenModel) step(r, gaps []float64) []float64 {
	gradient := slices.Clone(r)
	clear(r)
	if len(m.normals) > 0 {
		for k, normal := range m.normals {
			floats.AddScaled(r, -floats.Dot(m.duals[k], gaps), normal)
		}
		m.addProduct(gradient, r)
	}
	tangential := r
	if len(m.normals) > 0 {
		tangential = make([]float64, m.n)
	}
	for j := m.flat; j < len(m.modes); j++ {
		floats.AddScaled(tangential, -floats.Dot(m.modes[j], gradient)/m.values[j], m.modes[j])
	}
	dy := make([]float64, m.rows)
	if len(m.normals) > 0 {
		floats.Add(r, tangential)
		m.addProduct(gradient, tangential)
		for k, normal := range m.normals {
			floats.AddScaled(dy, -floats.Dot(normal, gradient), m.duals[k])
		}
	}
	return dy
}

func (m *eigenModel) flatten(v []float64) {
	whole := slices.Clone(v)
	clear(v)
	for _, mode := range m.modes[:m.flat] {
		floats.AddScaled(v, floats.Dot(mode, whole), mode)
	}
}

func (m *eigenModel) softest(k int) ([][]float64, float64) {
	if len(m.values) == 0 {
		return nil, math.Inf(1)
	}
	return m.modes[:min(k, m.flat)], m.values[0]
}

// spectrum returns the eigenvalues in the user's own units, or nil if the
// constraints leave no direction free.
func (p *point) spectrum() *Curvature {
	set, scale := p.workingSet(), p.vector()
	for i := range scale {
		scale[i] = 1
		if set.isFixed(i) {
			scale[i] = 0
		}
	}
	m := p.newEigenModel(set, scale, 0)
	if m.rough || len(m.values) == 0 {
		return nil
	}
	return &Curvature{Min: m.values[0], Max: m.values[len(m.values)-1], By: "eigenvalues", Eigenvalues: m.values}
}
