package fit

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/tree"
)

// The names that a fit adds to the user's. No formula can spell them.
const (
	rowIndex  = "row#"
	rowCount  = "rows#"
	sigmaName = "sigma#"
	scaleName = "scale#"
)

// A formula is a model whose names have been sorted into data and the rest.
type formula struct {
	left, right *expr.Node
	columns     Data // those in use, and the weights under sigmaName
	rows        int
}

func newFormula(p Problem) (*formula, error) {
	left, right, err := expr.ParseModel(p.Model)
	if err != nil {
		return nil, err
	}
	f := &formula{left: left, right: right, columns: Data{}}
	for _, use := range tree.FreeNames(left, right) {
		column, isData := p.Data[use.Name]
		if isData && use.Op == expr.Index {
			return nil, expr.Errorf(use.Span, "%s is a column, and a model speaks of one row at a time; write %[1]s without an index", use.Name)
		}
		if isData {
			f.columns[use.Name], f.rows = column, len(column)
		}
	}
	known := strings.Join(slices.Sorted(maps.Keys(p.Data)), ", ")
	if left.Op == expr.Name && f.columns[left.Name] == nil {
		return nil, expr.Errorf(left.Span, "%s is not a column of the data, which has: %s", left.Name, known)
	}
	if len(f.columns) == 0 {
		return nil, fmt.Errorf("the model uses no column of the data, which has: %s", known)
	}
	if p.Sigma != nil {
		f.columns[sigmaName] = p.Sigma
	}
	if err := checkColumns(f.columns, f.rows); err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(p.Sigma, func(s float64) bool { return s <= 0 }); i >= 0 {
		return nil, &RowError{Row: i, Reason: fmt.Sprintf("sigma is %g, but a standard deviation must be positive", p.Sigma[i])}
	}
	return f, nil
}

// checkColumns refuses columns of another length, and numbers that are not finite.
func checkColumns(columns Data, rows int) error {
	for _, key := range slices.Sorted(maps.Keys(columns)) {
		name, column := strings.TrimSuffix(key, "#"), columns[key]
		if len(column) != rows {
			return fmt.Errorf("the columns differ in length: %s has %d values, and another has %d", name, len(column), rows)
		}
		if !vec.Finite(column) {
			i := slices.IndexFunc(column, func(v float64) bool { return !ieee.Finite(v) })
			return &RowError{Row: i, Reason: fmt.Sprintf("%s is %g; leave out the rows that have no value", name, column[i])}
		}
	}
	if rows == 0 {
		return errors.New("the data have no rows")
	}
	return nil
}

// dataIn returns the columns that a part of the model uses, in order of appearance.
func (f *formula) dataIn(part *expr.Node) (names []string) {
	for _, use := range tree.FreeNames(part) {
		if f.columns[use.Name] != nil && !slices.Contains(names, use.Name) {
			names = append(names, use.Name)
		}
	}
	return names
}

// residual returns the weighted residual of a row.
func (f *formula) residual() *expr.Node {
	r := tree.Difference(f.left, f.right)
	if f.columns[sigmaName] != nil {
		r = tree.Apply(expr.Div, r, tree.Name(sigmaName))
	}
	return r
}

// problem returns the problem of minimising the sum over the rows of term².
func problem(term *expr.Node, columns Data) framework.Problem {
	term = tree.Rewrite(term, func(use *expr.Node) *expr.Node {
		if columns[use.Name] == nil {
			return use
		}
		return &expr.Node{Op: expr.Index, Name: use.Name, Args: []*expr.Node{tree.Name(rowIndex)}, Span: use.Span}
	})
	square := tree.Apply(expr.Pow, term, tree.Number(2))
	return framework.Problem{
		Tree:   &expr.Node{Op: expr.Sum, Name: rowIndex, Args: []*expr.Node{tree.Number(1), tree.Name(rowCount), square}},
		Params: framework.Values(asParams(columns)),
	}
}

// asParams returns columns as the parameters of a problem.
func asParams(columns Data) framework.ParamValues {
	params := framework.ParamValues{}
	for name, column := range columns {
		params[name], params[rowCount] = framework.Vector(column), framework.Number(float64(len(column)))
	}
	return params
}
