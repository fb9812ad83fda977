package autodiff

import (
	"context"

	"github.com/optd-go/optd/autodiff/internal/symbolic"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// Derivatives are an objective's gradient and Hessian as formulas.
//
// An array whose subscripts are all numbers has derivatives by each element.
// Any other has them by its element at free indices, such as x[k], as sums of
// terms like if(k >= 2 && k <= n, …, 0).
type Derivatives struct {
	Definitions []Definition // each before those that use it
	Gradient    []Partial    // in the order of x
	Hessian     []Partial    // the upper triangle, row by row, without the entries that are 0
}

// A Definition names a part that several formulas share. Name is a plain name,
// or has as its subscripts the indices of which Value is a function.
type Definition struct {
	Name, Value *expr.Node
}

// A Partial is the derivative by one variable, or by two.
type Partial struct {
	By    []*expr.Node
	Value *expr.Node
}

// Derive differentiates the system's objective symbolically. Parameters stay
// names, and a name that stands in a range or an index needs no value.
func Derive(ctx context.Context, s System) (*Derivatives, error) {
	d := &Derivatives{}
	if s.Objective == nil {
		return d, nil
	}
	p, err := s.symbolic()
	if err != nil {
		return nil, err
	}
	definitions, gradient, hessian, err := symbolic.Derive(ctx, p)
	if err != nil {
		return nil, err
	}
	for _, e := range definitions {
		d.Definitions = append(d.Definitions, Definition{e.Left[0], e.Right})
	}
	for _, e := range gradient {
		d.Gradient = append(d.Gradient, Partial{e.Left, e.Right})
	}
	for _, e := range hessian {
		d.Hessian = append(d.Hessian, Partial{e.Left, e.Right})
	}
	return d, nil
}

// symbolic sorts the objective's names into variables and others.
func (s *System) symbolic() (symbolic.Problem, error) {
	p := symbolic.Problem{Formula: s.Objective, Variables: map[string]int{}, Names: map[string]bool{}}
	_, p.Euler = s.constant(tree.Name("e"))
	var err error
	if p.Survey, err = tree.Check(s.Objective); err != nil {
		return p, err
	}
	var subscripts []*expr.Node // and the ends of ranges
	var uses []*expr.Node
	tree.NewWalk(p.Survey, func(n *expr.Node, _ []struct{}, free bool) (_ struct{}) {
		if free {
			uses = append(uses, n)
		}
		if n.Op == expr.Index || tree.IsLoop(n) {
			subscripts = append(subscripts, n.Args[:min(len(n.Args), 2)]...)
		}
		return
	}).Of(s.Objective, nil)
	fixed := map[*expr.Node]bool{}
	for _, use := range tree.FreeNames(subscripts...) {
		fixed[use] = true
	}
	for _, use := range uses {
		if p.Names[use.Name] = true; !s.isVariable(use) {
			continue
		}
		if rank, seen := p.Variables[use.Name]; seen && rank != len(use.Args) {
			return p, mixedRanks(use, rank)
		}
		p.Variables[use.Name] = len(use.Args)
	}
	for _, use := range uses {
		if fixed[use] {
			delete(p.Variables, use.Name)
		}
	}
	return p, nil
}
