package interior

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// A step is a change in the variables, the slacks and the rows' multipliers.
type step struct {
	v, y []float64
}

func (s *solver) newStep() *step {
	return &step{v: make([]float64, s.n+s.m), y: make([]float64, s.m)}
}

// A system solves the Newton equations
//
//	(W + Σ + δw) dx + J'dy = -dual
//	    (Σ + δw) ds -   dy = -dual
//	     J dx - ds - δc dy = -primal
//
// for some of the variables and rows, in the solver's units. The slacks are
// eliminated first.
type system struct {
	*solver
	variables, rows []int32
	free            []bool // a row whose slack is not free is an equality

	kkt *sparse.KKT
	ldl *sparse.LDL

	jacobian *sparse.Matrix
	diagonal []float64 // Σ + δw
	slip     float64   // δc
	d, e     []float64
	scale    []float64
	x        []float64
}

func (s *solver) newSystem(variables, rows []int32, free []bool) (*system, error) {
	size := len(variables) + len(rows)
	k := &system{
		solver: s, variables: variables, rows: rows, free: free,
		kkt:      sparse.NewKKT(&s.pattern, &s.at.jacobian, variables, rows),
		diagonal: make([]float64, s.n+s.m), d: make([]float64, len(variables)), e: make([]float64, len(rows)),
		scale: make([]float64, size), x: make([]float64, size),
	}
	analysis, err := sparse.Analyze(s.ctx, &k.kkt.Matrix)
	if err != nil {
		return nil, err
	}
	k.ldl = sparse.NewLDL(analysis)
	return k, nil
}

// factorize factorises the system at p. A nil h or sigma is zero, and the
// regularisations shift (δw) and slip (δc) are relative to the units. A system
// too singular to factorise cheaply without δc has only zero eigenvalues.
func (k *system) factorize(p *point, h *autodiff.Hessian, sigma []float64, shift, slip float64) (sparse.Inertia, error) {
	u := &k.units
	k.jacobian, k.slip = &p.jacobian, slip
	for j, unit := range u.v {
		k.diagonal[j] = shift * u.f / unit / unit
	}
	floats.Add(k.diagonal[:len(sigma)], sigma)
	root := math.Sqrt(u.f)
	for a, j := range k.variables {
		k.d[a], k.scale[a] = k.diagonal[j], u.v[j]/root
	}
	for a, i := range k.rows {
		slack := k.n + int(i)
		k.e[a], k.scale[len(k.d)+a] = k.give(slack), root/u.v[slack]
		if k.free[slack] {
			k.e[a] += 1 / k.diagonal[slack]
		}
	}
	var lower *sparse.Matrix
	var low sparse.LowRank
	if h != nil {
		lower, low = (*sparse.Matrix)(&h.Lower), k.kkt.LowRank(sparse.LowRank{U: h.U, C: h.C})
	}
	k.kkt.Fill(lower, &p.jacobian, k.d, k.e)
	k.applyScale(low)
	if k.ldl.MinThreshold = 0; slip == 0 {
		k.ldl.MinThreshold = 1e-9
	}
	err := k.ldl.Factorize(k.ctx, &k.kkt.Matrix, low)
	if errors.Is(err, sparse.ErrFill) {
		return sparse.Inertia{Zero: len(k.x)}, nil
	}
	return k.ldl.Inertia(), err
}

// give returns δc for the row of a slack, in the user's units.
func (k *system) give(slack int) float64 {
	return k.slip * k.units.v[slack] / k.units.f * k.units.v[slack]
}

func (k *system) applyScale(low sparse.LowRank) {
	for i, si := range k.scale {
		index, values := k.kkt.Matrix.Row(i)
		for e, j := range index {
			values[e] = values[e] * si * k.scale[j]
		}
	}
	for _, u := range low.U {
		floats.Mul(u, k.scale[:len(u)])
	}
}

// solve sets d to the solution for the solver's dual and primal, and returns its
// backward error.
func (k *system) solve(d *step) float64 {
	nv := len(k.variables)
	for a, j := range k.variables {
		k.x[a] = -k.dual[j] * k.scale[a]
	}
	for a, i := range k.rows {
		rhs := -k.primal[i]
		if slack := k.n + int(i); k.free[slack] {
			rhs -= k.dual[slack] / k.diagonal[slack]
		}
		k.x[nv+a] = rhs * k.scale[nv+a]
	}
	backwardError := k.ldl.Solve(k.x, k.x)
	clear(d.v)
	clear(d.y)
	for a, j := range k.variables {
		d.v[j] = k.x[a] * k.scale[a]
	}
	for a, row := range k.rows {
		i, slack, scale := int(row), k.n+int(row), k.scale[nv+a]
		d.y[i] = k.x[nv+a] * scale
		// Of the two equations that give ds, take the one that divides by no
		// small number.
		switch {
		case !k.free[slack]:
		case k.diagonal[slack] > scale*scale:
			d.v[slack] = (d.y[i] - k.dual[slack]) / k.diagonal[slack]
		default:
			index, values := k.jacobian.Row(i)
			ds := k.primal[i] - k.give(slack)*d.y[i]
			for e, j := range index {
				ds += values[e] * d.v[j]
			}
			d.v[slack] = ds
		}
	}
	return backwardError
}
