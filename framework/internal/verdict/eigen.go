package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/dense"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// An eigenModel holds the eigenvectors of a small problem's Hessian on the
// tangent space, which comes from the singular vectors of the rows.
type eigenModel struct {
	n       int
	hessian []float64 // scaled, n×n
	values  []float64
	modes   [][]float64
	flat    int  // how many of the modes are flat
	rough   bool // some second derivative is not finite, and was taken as zero

	// The scaled rows are Σ normals[k].sigma · left · rightᵀ.
	normals []normal
	rows    int
}

type normal struct {
	sigma       float64
	left, right []float64 // left includes the rows' scales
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

func (p *point) newEigenModel(f face, scale []float64, threshold float64) *eigenModel {
	n := p.n
	m := &eigenModel{n: n, hessian: make([]float64, n*n), rows: len(f.rows)}
	for at, h := range p.denseHessian() {
		if si, sj := scale[at/n], scale[at%n]; si != 0 && sj != 0 {
			if h = h * si * sj; ieee.Finite(h) {
				m.hessian[at] = h
			} else {
				m.rough = true
			}
		}
	}
	m.diagonalise(m.tangents(p.jacobian, f, scale, max(independent, 1e-3*threshold)))
	if len(m.values) > 0 {
		threshold = max(threshold, singular*vec.NormInf(m.values))
	}
	for m.flat < len(m.values) && m.values[m.flat] <= threshold {
		m.flat++
	}
	return m
}

// independent is the least relative singular value of rows that are not dependent.
const independent = 1e-11

// tangents returns an orthonormal basis of the tangent space, or nil if that is
// the whole space. Singular values below least, relative, count as zero.
func (m *eigenModel) tangents(jacobian *sparse.Matrix, f face, scale []float64, least float64) [][]float64 {
	if len(f.rows) == 0 && !slices.Contains(scale, 0) {
		return nil
	}
	var free []int
	for i, s := range scale {
		if s != 0 {
			free = append(free, i)
		}
	}
	tangents := make([][]float64, 0, len(free))
	spread := func(column func(at int) float64) []float64 {
		v := make([]float64, m.n)
		for at, i := range free {
			v[i] = column(at)
		}
		return v
	}
	left, right, sigma := singularVectors(jacobian, f, scale, free)
	for k := range free {
		v := spread(func(at int) float64 { return right.At(at, k) })
		if k < len(sigma) && sigma[k] > least*sigma[0] {
			m.normals = append(m.normals, normal{sigma[k], mat.Col(nil, k, left), v})
		} else {
			tangents = append(tangents, v)
		}
	}
	return tangents
}

// singularVectors decomposes the face's rows on the free variables.
func singularVectors(jacobian *sparse.Matrix, f face, scale []float64, free []int) (left, right *mat.Dense, sigma []float64) {
	if len(free) == 0 {
		return nil, nil, nil
	}
	// Rows of zeros make the matrix tall, so that the thin factors suffice.
	rows := mat.NewDense(max(len(f.rows), len(free)), len(free), nil)
	norms := make([]float64, len(f.rows))
	for k, j := range f.rows {
		if norms[k] = rowNorm(jacobian, int(j), scale); norms[k] == 0 || !ieee.Finite(norms[k]) {
			norms[k] = math.Inf(1)
			continue
		}
		index, values := jacobian.Row(int(j))
		for at, i := range index {
			if column, ok := slices.BinarySearch(free, int(i)); ok {
				rows.Set(k, column, values[at]*scale[i]/norms[k])
			}
		}
	}
	var svd mat.SVD
	if len(f.rows) == 0 || !svd.Factorize(rows, mat.SVDThin) {
		right = mat.NewDense(len(free), len(free), nil)
		for at := range free {
			right.Set(at, at, 1)
		}
		return nil, right, nil
	}
	left, right = new(mat.Dense), new(mat.Dense)
	svd.UTo(left)
	svd.VTo(right)
	for k, norm := range norms {
		floats.Scale(1/norm, left.RawRowView(k))
	}
	return left, right, svd.Values(nil)
}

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
		if m.modes[j] = eigen.Vector(j); tangents != nil {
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
		for _, n := range m.normals {
			floats.AddScaled(r, -floats.Dot(n.left[:m.rows], gaps)/n.sigma, n.right)
		}
		m.addProduct(gradient, r)
	}
	var tangential []float64
	if tangential = r; len(m.normals) > 0 {
		tangential = make([]float64, m.n)
	}
	for j := m.flat; j < len(m.modes); j++ {
		floats.AddScaled(tangential, -floats.Dot(m.modes[j], gradient)/m.values[j], m.modes[j])
	}
	dy := make([]float64, m.rows)
	if len(m.normals) > 0 {
		floats.Add(r, tangential)
		m.addProduct(gradient, tangential)
		for _, n := range m.normals {
			floats.AddScaled(dy, -floats.Dot(n.right, gradient)/n.sigma, n.left[:m.rows])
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
	f, scale := p.face(), p.vector()
	for i := range scale {
		if scale[i] = 1; f.holds(i) {
			scale[i] = 0
		}
	}
	m := p.newEigenModel(f, scale, 0)
	if m.rough || len(m.values) == 0 {
		return nil
	}
	return &Curvature{Min: m.values[0], Max: m.values[len(m.values)-1], By: "eigenvalues", Eigenvalues: m.values}
}
