package autodiff

import (
	"context"
	"slices"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/internal/function"
)

// Structure describes the program from its patterns, without building a matrix.
// The first call derives the second derivatives, and fails if ctx ends meanwhile.
func (p *Program) Structure(ctx context.Context) (Structure, error) {
	return p.structure.get(p.code, func() (Structure, error) {
		var m tape.Machine
		m.Init(ctx, 1, p.banks)
		return builder{p.code, &m}.describe(), ctx.Err()
	})
}

// nonlinear stands for any degree above 2, and for what is not a polynomial.
const nonlinear = 3

func (b builder) describe() Structure {
	s := Structure{Terms: b.terms, Nonzeros: float64(b.dim)}
	var highest [spaces]int
	degrees, seen := map[*graph.Node]int{}, map[*graph.Node]bool{}
	patterns := slices.Concat(b.objective.patterns, b.constraints.patterns)
	for _, p := range patterns {
		for _, term := range p.terms {
			term.Value.Visit(seen, func(n *graph.Node) {
				degrees[n] = min(b.degree(n, degrees), nonlinear)
				s.Nonsmooth = s.Nonsmooth || n.Active && n.Op.Has(function.Nonsmooth)
			})
			highest[spaceOf(term.To)] = max(highest[spaceOf(term.To)], degrees[term.Value])
			if m := b.intermediates[term.To.Region]; m != nil {
				m.degree = max(m.degree, degrees[term.Value])
			}
		}
	}
	s.Quadratic, s.Linear, s.LinearRows = highest[inObjective] <= 2, highest[inObjective] <= 1, highest[inRows] <= 1
	b.estimateHessian(&s, patterns)
	return s
}

// degree returns that of n as a polynomial in the variables, given its operands'.
func (b builder) degree(n *graph.Node, of map[*graph.Node]int) int {
	p, q := n.Args[0], n.Args[1]
	switch {
	case !n.Active:
		return 0
	case n.Op == graph.Load && spaceOf(n) == inX:
		return 1
	case n.Op == graph.Load:
		return b.intermediates[n.Region].degree
	case n.Op == graph.Add:
		return max(of[p], of[q])
	case n.Op == graph.Mul:
		return of[p] + of[q]
	case n.Op == graph.Div && !q.Active:
		return of[p]
	case n.Op == graph.Select && !p.Active:
		return max(of[q], of[n.Args[2]])
	}
	return nonlinear
}

func (b builder) estimateHessian(s *Structure, patterns []*pattern) {
	// How many columns of the sparse part an element of each intermediate spreads over.
	spread := map[*graph.Region]float64{}
	for k, dense := range b.dense() {
		m := b.order[k]
		if spread[&m.region] = m.support; dense {
			spread[&m.region], s.LowRank = 0, s.LowRank+2*m.region.Len
		}
	}
	width := func(load *graph.Node) float64 {
		if spaceOf(load) == inX {
			return 1
		}
		return spread[load.Region]
	}
	n := float64(b.dim)
	for _, p := range patterns {
		pairs, err := b.pairs(p)
		if err != nil {
			s.Nonzeros, s.Bandwidth = n*n, b.dim-1
		}
		for _, q := range pairs {
			entries := points(p.domain, q.a.Loops|q.b.Loops) * width(q.a) * width(q.b)
			switch {
			case q.direct() && q.a == q.b || entries == 0:
				continue
			case q.direct():
				s.Bandwidth = max(s.Bandwidth, q.distance)
			case q.a == q.b:
				s.Bandwidth, entries = b.dim-1, entries/2
			default:
				s.Bandwidth = b.dim - 1
			}
			s.Nonzeros += entries
		}
	}
	s.Nonzeros = min(s.Nonzeros, n*(n+1)/2, n*float64(s.Bandwidth+1))
}

// points returns at least the number of values that the given loops take in d.
func points(d *tape.Domain, loops uint64) float64 {
	count := 1.0
	for in := d; in.Parent != nil; in = in.Parent {
		if in.Loop.Bit()&loops != 0 {
			count *= float64(in.Longest)
		}
	}
	return min(count, float64(d.Count))
}
