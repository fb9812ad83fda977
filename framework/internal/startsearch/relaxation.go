package startsearch

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/tree"
)

// followDomain finds a small or distant domain by reading the formula. It takes
// the argument that is out of range, moves x so that it comes in, and repeats with
// the next. This is Agmon's relaxation method for inequalities (1954).
func (s *search) followDomain() bool {
	copy(s.x, s.Start)
	arguments := map[*expr.Node]*autodiff.Evaluator{}
	value := make([]float64, 1)
	for k := 0; k < 300 && s.ctx.Err() == nil; k++ {
		node, at := s.Undefined(s.x)
		if node == nil || at != "" {
			return s.DefinedAt(s.x)
		}
		argument, lower, upper := domainOf(node)
		if argument == nil {
			return false
		}
		if arguments[node] == nil {
			if len(arguments) == 20 {
				return false
			}
			if arguments[node] = s.compile(autodiff.System{Rows: []autodiff.Family{{Body: argument}}}); arguments[node] == nil {
				return false
			}
		}
		arguments[node].Rows(value, s.x)
		target := (lower + upper) / 2
		if math.IsInf(upper, 1) {
			// The overshoot shrinks, in case the domain is narrow.
			target = lower + max(1e-3, 0.1*(lower-value[0]))/float64(1+k*k/4)
		}
		if !s.relax(arguments[node].Jacobian(s.x), target-value[0]) {
			return false
		}
	}
	return false
}

// domainOf returns the argument that makes an operation undefined, and a range for it.
func domainOf(n *expr.Node) (argument *expr.Node, lower, upper float64) {
	id, ok := tree.Function(n)
	switch f := id.Row(); {
	case ok && id == function.Div:
		return n.Args[1], 0, math.Inf(1)
	case ok && f.Domain != function.Interval{}:
		return n.Args[0], f.Domain.Lower, f.Domain.Upper
	case ok && f.Saturation > 0: // it overflowed
		return n.Args[0], -1, 1
	}
	return nil, 0, 0
}

// compile gives a system of parts of the formulas the variables of the whole. It returns nil if it cannot.
func (s *search) compile(system autodiff.System) *autodiff.Evaluator {
	whole := s.System
	system.Params, system.Free = whole.Params, whole.Free
	system.Mentioned = slices.Concat(whole.Mentioned, derived.Formulas(&whole))
	program, err := autodiff.Compile(s.ctx, system)
	if err != nil || program.Dim() != len(s.Start) {
		return nil
	}
	return program.NewEvaluator(s.ctx, 1)
}

// relax takes the shortest step that changes a linearised row by change.
func (s *search) relax(row *autodiff.Sparse, change float64) bool {
	length := 0.0
	for k, i := range row.Index {
		if s.movable == nil || s.movable[i] {
			length += row.Values[k] * row.Values[k]
		}
	}
	if !(length > 0) || !ieee.Finite(change/length) {
		return false
	}
	for k, i := range row.Index {
		if s.movable == nil || s.movable[i] {
			s.x[i] += change * row.Values[k] / length
		}
	}
	if s.Lower != nil {
		vec.Clamp(s.x, s.x, s.Lower, s.Upper)
	}
	return true
}
