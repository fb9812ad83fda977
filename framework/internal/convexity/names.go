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
	indices := make([]int, 0, 4)
	for _, t := range subscripts {
		if t.kind == number {
			indices = append(indices, int(math.Round(t.values.lo)))
		}
	}
	isKnown := len(indices) == len(subscripts)
	if a, ok := r.System.Params[n.Name]; ok {
		if isKnown {
			return r.parameter(a, indices)
		}
		return r.leaf(term{kind: element, source: n, args: subscripts, values: r.hull(n.Name, a.Data, a.Data)})
	}
	if value, ok := tree.Constant(n); ok && !tree.IsVariable(n, r.System.Params, r.System.Free) {
		return r.number(value)
	}
	v := r.variable(n.Name)
	if v == nil {
		return nil
	}
	t := term{shape: shape{convex: true, concave: true}, values: line, inherited: inherited{degree: 1, polynomial: true}}
	if !isKnown {
		if t.kind, t.source, t.args = element, n, subscripts; r.Lower != nil {
			t.values = r.hull(n.Name, r.Lower[v.Offset:][:v.Count], r.Upper[v.Offset:][:v.Count])
		}
		return r.leaf(t)
	}
	at, ok := v.Position(indices...)
	if !ok {
		return nil
	}
	if t.kind, t.position = variable, int32(at); r.Lower != nil {
		t.values = interval{r.Lower[at], r.Upper[at]}
	}
	return r.leaf(t)
}

// leaf returns t, or a number if it has only one value, as a fixed variable does.
func (r *reader) leaf(t term) *term {
	if t.values.lo == t.values.hi {
		return r.number(t.values.lo)
	}
	return r.new(t).complete()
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

func (r *reader) variable(name string) *autodiff.Variable {
	if r.places == nil {
		r.places = make(map[string]int, len(r.Variables))
		for k := range r.Variables {
			r.places[r.Variables[k].Name] = k
		}
	}
	if k, ok := r.places[name]; ok {
		return &r.Variables[k]
	}
	return nil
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
