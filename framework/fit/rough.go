package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/tree"
)

// rough gives the size of the parts of a model while only some parameters have
// values. It serves guessing alone: what it does not know, it takes for 1.
type rough struct {
	columns  Data
	extremes []int // the rows in which some column is least or greatest
	params   framework.Values
	index    map[string]int // where each scalar parameter stands in x
	x        []float64      // NaN where it is open
	uses     map[*expr.Node]uses
}

// uses is what a part of the model depends on.
type uses struct {
	data       bool
	parameters []int
}

func newRough(columns Data, model *framework.Model, sides ...*expr.Node) *rough {
	r := &rough{columns: columns, params: model.Problem().Params, index: map[string]int{}, uses: map[*expr.Node]uses{}}
	for _, v := range model.Variables() {
		if len(v.Shape) == 0 {
			r.index[v.Name] = v.Offset
		}
	}
	for _, column := range columns {
		r.extremes = append(r.extremes, floats.MinIdx(column), floats.MaxIdx(column))
	}
	for _, side := range sides {
		r.survey(side)
	}
	return r
}

func (r *rough) survey(n *expr.Node) uses {
	var u uses
	if j, ok := r.index[n.Name]; n.Op == expr.Name {
		if u.data = r.columns[n.Name] != nil; ok {
			u.parameters = []int{j}
		}
	}
	for _, arg := range n.Args {
		part := r.survey(arg)
		u.data, u.parameters = u.data || part.data, append(u.parameters, part.parameters...)
	}
	slices.Sort(u.parameters)
	u.parameters = slices.Compact(u.parameters)
	r.uses[n] = u
	return u
}

func (r *rough) isOpen(n *expr.Node) bool {
	return slices.ContainsFunc(r.uses[n].parameters, func(j int) bool { return math.IsNaN(r.x[j]) })
}

// hasData also takes a sum that was put together from parts of the model.
func (r *rough) hasData(n *expr.Node) bool {
	if u, ok := r.uses[n]; ok {
		return u.data
	}
	return slices.ContainsFunc(n.Args, r.hasData)
}

// span returns the least and greatest value of a part where the data are extreme.
func (r *rough) span(n *expr.Node) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, row := range r.extremes {
		if v := r.value(n, row); ieee.Finite(v) {
			low, high = min(low, v), max(high, v)
		}
	}
	return low, high
}

func (r *rough) value(n *expr.Node, row int) float64 {
	f, isFunction := tree.Function(n)
	switch {
	case n.Op == expr.Number:
		return n.Value
	case n.Op == expr.Name:
		return r.named(n, row)
	case n.Op != expr.Neg && (!isFunction || f.Is(function.Bounded)):
		return 1
	case n.Op == expr.Call && len(n.Args) > 1: // the other arguments may be open
		return math.Abs(r.value(n.Args[0], row))
	}
	return tree.Compute(n, func(arg *expr.Node) float64 { return r.value(arg, row) })
}

func (r *rough) named(use *expr.Node, row int) float64 {
	if column := r.columns[use.Name]; column != nil {
		return column[row]
	}
	if j, ok := r.index[use.Name]; ok {
		return r.x[j]
	}
	if v, ok := r.params[use.Name]; ok {
		return v.Float()
	}
	if v, ok := tree.Constant(use); ok {
		return v
	}
	return 1
}
