package framework

import (
	"math"
	"slices"
	"sync"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// A penaltyHessian holds the Hessian of the augmented Lagrangian: that of the
// Lagrangian at w, plus ρ ∇c ∇c' for each term in force.
type penaltyHessian struct {
	autodiff.Hessian
	long []int // the rows whose outer products are kept as columns of U
}

// describeStructure sets apart the few rows whose outer products would swamp a
// sparse matrix, and tells the inner method what the terms add to the Hessian.
func (s *subproblem) describeStructure() {
	const mostColumns = 32
	jacobian, structure, h := s.jacobian(s.task.Start), &s.task.Structure, &s.curvature
	for i := range s.rows {
		index, _ := jacobian.Row(i)
		switch k := float64(len(index)); {
		case k > 64 && k*k > 20*float64(len(s.unit)) && len(h.long) < mostColumns:
			s.terms[i].long, h.long = true, append(h.long, i)
			structure.LowRank++
		case k > 0:
			structure.Nonzeros += k * (k - 1) / 2
			structure.Bandwidth = max(structure.Bandwidth, int(index[len(index)-1]-index[0]))
		}
	}
}

func (s *subproblem) lagrangianHessian(x []float64) (*autodiff.Hessian, error) {
	if s.weigh(x); s.rows == 0 {
		return s.Run.Hessian(x)
	}
	return s.Run.LagrangianHessian(x, 1, s.multipliers)
}

func (s *subproblem) Hessian(x []float64) (*autodiff.Hessian, error) {
	base, err := s.lagrangianHessian(x)
	if err != nil {
		return nil, err
	}
	h, jacobian := &s.curvature, s.jacobian(x)
	if h.Lower.Start == nil {
		if err := h.layOut((*sparse.Matrix)(&base.Lower), jacobian); err != nil {
			return nil, err
		}
	}
	clear(h.Lower.Values)
	for i := range x {
		index, values := (*sparse.Matrix)(&base.Lower).Row(i)
		addToRow(&h.Lower, int32(i), 1, index, values)
	}
	s.eachGradient(x, func(t *penaltyTerm, index []int32, values []float64) {
		for k := 0; k < len(index) && t.stiffness() > 0 && !t.long; k++ {
			addToRow(&h.Lower, index[k], t.rho*values[k], index[:k+1], values)
		}
	})
	h.setLowRank(base, jacobian, s.terms)
	return &h.Hessian, nil
}

// layOut finds the union of the pattern of base with those of the short rows'
// outer products.
func (h *penaltyHessian) layOut(base, jacobian *sparse.Matrix) error {
	n := base.Rows
	touching := make([][]int32, n) // the short rows that each variable enters
	for i := range jacobian.Rows {
		index, _ := jacobian.Row(i)
		if slices.Contains(h.long, i) {
			continue
		}
		for _, j := range index {
			touching[j] = append(touching[j], int32(i))
		}
	}
	lower := autodiff.Sparse{Rows: n, Cols: n, Start: make([]int32, 1, n+1)}
	seen := make([]int, n)
	for i := range n {
		join := func(index []int32, _ []float64) {
			for _, j := range index {
				if int(j) <= i && seen[j] <= i {
					seen[j] = i + 1
					lower.Index = append(lower.Index, j)
				}
			}
		}
		join(base.Row(i))
		for _, row := range touching[i] {
			join(jacobian.Row(int(row)))
		}
		if err := limit.Entries.Check(float64(len(lower.Index) + n*len(h.long))); err != nil {
			return err
		}
		slices.Sort(lower.Index[lower.Start[i]:])
		lower.Start = append(lower.Start, int32(len(lower.Index)))
	}
	lower.Values = make([]float64, len(lower.Index))
	h.Lower = lower
	return nil
}

// addToRow adds scale times a sparse vector to row i, whose pattern includes it.
func addToRow(m *autodiff.Sparse, i int32, scale float64, index []int32, values []float64) {
	columns, entries := (*sparse.Matrix)(m).Row(int(i))
	at := 0
	for k, j := range index {
		if columns[at] != j {
			skip, _ := slices.BinarySearch(columns[at:], j)
			at += skip
		}
		entries[at] += scale * values[k]
		at++
	}
}

// setLowRank puts the long rows after the low-rank columns of base.
func (h *penaltyHessian) setLowRank(base *autodiff.Hessian, jacobian *sparse.Matrix, terms []penaltyTerm) {
	own, k := len(base.U), len(base.U)+len(h.long)
	for len(h.U) < k {
		h.U = append(h.U, make([]float64, jacobian.Cols))
	}
	h.U, h.C = h.U[:k], append(h.C[:0], make([]float64, k*k)...)
	for a, u := range base.U {
		copy(h.U[a], u)
		copy(h.C[a*k:], base.C[a*own:(a+1)*own])
	}
	for a, i := range h.long {
		u := h.U[own+a]
		clear(u)
		index, values := jacobian.Row(i)
		for e, j := range index {
			u[j] = values[e]
		}
		h.C[(own+a)*(k+1)] = terms[i].stiffness()
	}
}

func (s *subproblem) Product(dst, x, v []float64) {
	if s.weigh(x); s.rows == 0 {
		s.Run.Product(dst, x, v)
	} else {
		s.Run.LagrangianProduct(dst, x, v, 1, s.multipliers)
	}
	s.eachGradient(x, func(t *penaltyTerm, index []int32, values []float64) {
		if t.stiffness() == 0 {
			return
		}
		along := 0.0
		for k, j := range index {
			along += values[k] * v[j]
		}
		for k, j := range index {
			dst[j] += t.rho * along * values[k]
		}
	})
}

// Diagonal leaves out the rows' own curvature only where their Hessian is too
// large to store.
func (s *subproblem) Diagonal(d, x []float64) {
	if s.weigh(x); s.rows == 0 || s.task.Structure.LinearRows {
		s.Run.Diagonal(d, x)
	} else if h, err := s.lagrangianHessian(x); err != nil {
		s.Run.Diagonal(d, x)
	} else {
		(*sparse.Matrix)(&h.Lower).Diagonal(d)
		sparse.LowRank{U: h.U, C: h.C}.AddDiagonal(d)
	}
	s.eachGradient(x, func(t *penaltyTerm, index []int32, values []float64) {
		for k := 0; k < len(index) && t.stiffness() > 0; k++ {
			d[index[k]] += t.rho * values[k] * values[k]
		}
	})
}

// The subproblem has no rows, so its Lagrangian is sigma times its objective.

func (s *subproblem) Constraints(_, _ []float64) {}

func (s *subproblem) Jacobian(x []float64) *autodiff.Sparse {
	return &autodiff.Sparse{Cols: len(x), Start: []int32{0}}
}

func (s *subproblem) LagrangianHessian(x []float64, sigma float64, _ []float64) (*autodiff.Hessian, error) {
	h, err := s.Hessian(x)
	if err == nil {
		vec.Scale(h.Lower.Values, sigma, h.Lower.Values)
		vec.Scale(h.C, sigma, h.C)
	}
	return h, err
}

func (s *subproblem) LagrangianProduct(dst, x, v []float64, sigma float64, _ []float64) {
	s.Product(dst, x, v)
	vec.Scale(dst, sigma, dst)
}

// Squares adds the residual w/√(2ρ) for each term, if f is a sum of squares.
func (s *subproblem) Squares() Squares {
	if own := s.Run.Squares(); own != nil {
		return &penaltySquares{own: own, s: s}
	}
	return nil
}

type penaltySquares struct {
	own  Squares
	s    *subproblem
	lock sync.Mutex // the subproblem serves one goroutine
}

func (p *penaltySquares) Len() int { return p.own.Len() + len(p.s.terms) }

func (p *penaltySquares) Block(worker int, r, jacobian, x []float64, first int) {
	count := min(len(r), max(0, p.own.Len()-first))
	if count > 0 {
		p.own.Block(worker, r[:count], jacobian[:min(len(jacobian), count*len(x))], x, first)
	}
	if count == len(r) {
		return
	}
	for j := len(jacobian)/len(r) - 1; j >= 0; j-- { // spread the columns to their full length
		copy(jacobian[j*len(r):], jacobian[j*count:(j+1)*count])
		clear(jacobian[j*len(r)+count : (j+1)*len(r)])
	}
	p.lock.Lock()
	defer p.lock.Unlock()
	p.s.weigh(x)
	i := p.own.Len() - first - 1
	p.s.eachGradient(x, func(t *penaltyTerm, index []int32, values []float64) {
		if i++; i < 0 || i >= len(r) {
			return
		}
		root := math.Sqrt(2 * t.rho)
		r[i] = t.w / root
		for k := 0; k < len(index) && jacobian != nil; k++ {
			jacobian[int(index[k])*len(r)+i] = t.stiffness() / root * values[k]
		}
	})
}
