package fit

import (
	"math"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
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
		least, greatest := extremes(column)
		r.extremes = append(r.extremes, least, greatest)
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
	arg := func(k int) float64 { return r.value(n.Args[k], row) }
	switch n.Op {
	case expr.Number:
		return n.Value
	case expr.Name:
		return r.named(n.Name, row)
	case expr.Neg:
		return -arg(0)
	case expr.Div:
		return arg(0) / arg(1)
	case expr.Pow:
		return math.Pow(arg(0), arg(1))
	case expr.Add, expr.Mul:
		v := arg(0)
		for k := 1; k < len(n.Args); k++ {
			if n.Op == expr.Add {
				v += arg(k)
			} else {
				v *= arg(k)
			}
		}
		return v
	case expr.Call:
		return roughCall(n.Name, arg(0))
	}
	return 1
}

func (r *rough) named(name string, row int) float64 {
	if column := r.columns[name]; column != nil {
		return column[row]
	}
	if j, ok := r.index[name]; ok {
		return r.x[j]
	}
	if v, ok := r.params[name]; ok {
		return v.Float()
	}
	switch name {
	case "pi":
		return math.Pi
	case "e":
		return math.E
	}
	return 1
}

func roughCall(name string, v float64) float64 {
	switch name {
	case "exp":
		return math.Exp(v)
	case "log":
		return math.Log(v)
	case "log10":
		return math.Log10(v)
	case "log2":
		return math.Log2(v)
	case "sqrt":
		return math.Sqrt(v)
	case "cbrt":
		return math.Cbrt(v)
	case "abs", "min", "max", "hypot", "floor":
		return math.Abs(v)
	}
	return 1
}
