package autodiff

import (
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// An Array is the value of a parameter: a number (no Shape), a vector, or a
// row-major matrix. Its indices start at 1. Data is not copied, and must not
// change while a [Program] that uses it is in use.
type Array struct {
	Shape []int
	Data  []float64
}

// A Family is one row for each value of the indices in For, in loop order, or
// one row if For is empty.
type Family struct {
	Body *expr.Node
	For  []expr.Range
}

// A System is an objective f and rows c, as functions of the same variables.
// Every name that is not a loop index, a parameter or a constant is a variable.
// Its trees may share nodes, and a shared node is compiled once.
type System struct {
	Objective *expr.Node // nil means 0
	Rows      []Family
	Params    map[string]Array

	// Mentioned formulas are never evaluated, but their elements are variables.
	Mentioned []Family
	// Free lists names that are variables although they spell a constant (e).
	Free []string
}

// trees returns the objective, and each family as the sum of its rows.
func (s *System) trees() []*expr.Node {
	trees := make([]*expr.Node, 0, 1+len(s.Rows)+len(s.Mentioned))
	if s.Objective != nil {
		trees = append(trees, s.Objective)
	}
	for _, f := range slices.Concat(s.Rows, s.Mentioned) {
		trees = append(trees, tree.SumOver(f.For, f.Body))
	}
	return trees
}

func (s *System) isVariable(use *expr.Node) bool { return tree.IsVariable(use, s.Params, s.Free) }

// constant returns the value of pi or e, unless the name means something else.
func (s *System) constant(use *expr.Node) (float64, bool) {
	_, given := s.Params[use.Name]
	value, _ := tree.Constant(use)
	return value, !given && !s.isVariable(use)
}

// A Variable is a named number, vector or matrix among the unknowns. Variables
// stand in x in the natural order of their names, each in row-major order.
type Variable struct {
	Name   string
	First  []int // the least index of each dimension; empty for a number
	Shape  []int // the length of each dimension's range; empty for a number
	Offset int   // the variable is x[Offset : Offset+Count]
	Count  int
	Used   []int32 // the positions in the range that are variables, rising; nil if all are
}

// Position returns where the element with these indices stands in x, if it is a variable.
func (v Variable) Position(indices ...int) (int, bool) {
	at, ok := 0, len(indices) == len(v.Shape)
	for d := 0; ok && d < len(indices); d++ {
		i := indices[d] - v.First[d]
		at, ok = at*v.Shape[d]+i, 0 <= i && i < v.Shape[d]
	}
	if ok && v.Used != nil {
		at, ok = slices.BinarySearch(v.Used, int32(at))
	}
	return v.Offset + at, ok
}

// A Structure describes a [Program], for choosing a method.
type Structure struct {
	Quadratic  bool // the objective is a polynomial of degree 2 at most
	Linear     bool // the objective is a polynomial of degree 1 at most
	LinearRows bool // so is every row
	Nonsmooth  bool // abs, min, max, if, sign, floor or mod acts on variables

	Terms     float64 // loop terms in one evaluation
	Nonzeros  float64 // an upper estimate of the entries in [Hessian.Lower]
	Bandwidth int     // an upper estimate of the greatest i-j in [Hessian.Lower]
	LowRank   int     // an upper estimate of the columns in [Hessian.U]
}
