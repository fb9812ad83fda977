package auglag

import (
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// A penaltyHessian holds the Hessian of the augmented Lagrangian.
type penaltyHessian struct {
	autodiff.Hessian
	long []int // the rows whose outer products are kept as columns of U
}

// describeStructure sets apart the few rows whose outer products would swamp a
// sparse matrix, and tells the inner method what the terms add to the Hessian.
func (s *Subproblem) describeStructure() {
	const mostColumns = 32
	jacobian, structure, h := s.jacobian(s.start), &s.Structure, &s.curvature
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

func (s *Subproblem) lagrangianHessian(x []float64) (*autodiff.Hessian, error) {
	if s.weigh(x); s.rows == 0 {
		return s.outer.F.Hessian(x)
	}
	return s.outer.F.LagrangianHessian(x, 1, s.multipliers)
}

// Hessian returns the Lagrangian's at w, plus ρ ∇c ∇cᵀ for each term in force.
func (s *Subproblem) Hessian(x []float64) (*autodiff.Hessian, error) {
	base, err := s.lagrangianHessian(x)
	if err != nil {
		return nil, err
	}
	h, jacobian := &s.curvature, s.jacobian(x)
	if h.Lower.Start == nil {
		if err := h.layOut(&base.Lower, jacobian); err != nil {
			return nil, err
		}
	}
	sum := (*sparse.Matrix)(&h.Lower)
	clear(sum.Values)
	for i := range x {
		index, values := base.Lower.Row(i)
		sum.AddToRow(i, 1, index, values)
	}
	s.eachGradient(x, func(t *penaltyTerm, index []int32, values []float64) {
		for k := 0; k < len(index) && t.stiffness() > 0 && !t.long; k++ {
			sum.AddToRow(int(index[k]), t.rho*values[k], index[:k+1], values)
		}
	})
	h.setLowRank(base, jacobian, s.terms)
	return &h.Hessian, nil
}

// layOut finds the union of the pattern of base with those of the short rows'
// outer products.
func (h *penaltyHessian) layOut(base, jacobian *autodiff.Sparse) error {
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

// setLowRank puts the long rows after the low-rank columns of base.
func (h *penaltyHessian) setLowRank(base *autodiff.Hessian, jacobian *autodiff.Sparse, terms []penaltyTerm) {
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

// Product sets dst to the Hessian times v.
func (s *Subproblem) Product(dst, x, v []float64) {
	if s.weigh(x); s.rows == 0 {
		s.outer.F.Product(dst, x, v)
	} else {
		s.outer.F.LagrangianProduct(dst, x, v, 1, s.multipliers)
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
func (s *Subproblem) Diagonal(d, x []float64) {
	if s.weigh(x); s.rows == 0 || s.Structure.LinearRows {
		s.outer.F.Diagonal(d, x)
	} else if h, err := s.lagrangianHessian(x); err != nil {
		s.outer.F.Diagonal(d, x)
	} else {
		h.Diagonal(d)
	}
	s.eachGradient(x, func(t *penaltyTerm, index []int32, values []float64) {
		for k := 0; k < len(index) && t.stiffness() > 0; k++ {
			d[index[k]] += t.rho * values[k] * values[k]
		}
	})
}
