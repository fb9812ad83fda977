package convexity

import (
	"math"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// name resolves a name with its subscripts. In a summary a subscript may be one that
// is never reached, so an element that does not exist is no fault.
func (r *reader) name(n *expr.Node, subscripts []*term, s *scope) *term {
	if index := s.Find(n.Name); index != nil {
		return index.Meaning
	}
	v, isVariable := r.unknown(n.Name)
	if v.scalar != nil {
		return v.scalar
	}
	indices := make([]int, 0, 4)
	for _, t := range subscripts {
		if t.kind == number {
			indices = append(indices, int(math.Round(t.values.lo)))
		}
	}
	isKnown := len(indices) == len(subscripts)
	switch a, isParameter := r.System.Params[n.Name]; {
	case isVariable && isKnown:
		if at, ok := v.Position(indices...); ok {
			return r.new(r.variable(at))
		}
	case isVariable:
		values := line
		if r.Lower != nil {
			values = r.hull(n.Name, r.Lower[v.Offset:][:v.Count], r.Upper[v.Offset:][:v.Count])
		}
		return r.new(leaf(term{kind: element, source: n, args: subscripts, values: values}, 1))
	case isParameter && isKnown:
		return r.parameter(a, indices)
	case isParameter:
		return r.new(leaf(term{kind: element, source: n, args: subscripts, values: r.hull(n.Name, a.Data, a.Data)}, 0))
	case !tree.IsVariable(n, r.System.Params, r.System.Free):
		value, _ := tree.Constant(n)
		return r.number(value)
	}
	return nil
}

// leaf completes a constant or a variable. One with a single value becomes that number.
func leaf(t term, degree uint8) term {
	if t.values.lo == t.values.hi {
		t, degree = term{kind: number, values: t.values}, 0
	}
	t.shape, t.inherited = shape{convex: true, concave: true}, inherited{degree: degree, polynomial: true}
	t.complete()
	return t
}

func (r *reader) variable(position int) term {
	values := line
	if r.Lower != nil {
		values = interval{r.Lower[position], r.Upper[position]}
	}
	return leaf(term{kind: variable, position: int32(position), values: values}, 1)
}

func (r *reader) parameter(a autodiff.Array, indices []int) *term {
	if len(indices) != len(a.Shape) {
		return nil
	}
	at := 0
	for d, i := range indices {
		if i < 1 || i > a.Shape[d] {
			return nil
		}
		at = at*a.Shape[d] + i - 1
	}
	return r.number(a.Data[at])
}

// An unknown is a name that stands for variables.
type unknown struct {
	*autodiff.Variable
	scalar *term // the one term of a plain variable, which a large model uses often
}

func (r *reader) unknown(name string) (unknown, bool) {
	if r.unknowns == nil {
		r.unknowns = make(map[string]unknown, len(r.Variables))
		scalars := make([]term, len(r.Variables))
		for k := range r.Variables {
			u := unknown{Variable: &r.Variables[k]}
			if len(u.Shape) == 0 {
				scalars[k] = r.variable(u.Offset)
				u.scalar = &scalars[k]
			}
			r.unknowns[u.Name] = u
		}
	}
	u, ok := r.unknowns[name]
	return u, ok
}

// hull returns the range of a whole array, from those of its elements.
func (r *reader) hull(name string, lower, upper []float64) interval {
	values, ok := r.hulls[name]
	if ok {
		return values
	}
	values = empty
	for k, lo := range lower {
		if lo < values.lo { // min and max are slower, for the sake of NaNs that cannot be here
			values.lo = lo
		}
		if upper[k] > values.hi {
			values.hi = upper[k]
		}
	}
	if r.hulls == nil {
		r.hulls = map[string]interval{}
	}
	r.hulls[name] = values.valid()
	return r.hulls[name]
}
