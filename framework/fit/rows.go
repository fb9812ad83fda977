package fit

import (
	"context"
	"errors"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/tree"
)

const blockRows = 512

// residuals returns the weighted residual of each row of a plain model, up to a
// common sign.
func (f *fitter) residuals(ctx context.Context, plain *framework.Model, x []float64) []float64 {
	squares := plain.Evaluator(ctx, 1).Squares()
	r := vec.Make[float64](squares.Len())
	for first := 0; first < len(r); first += blockRows {
		squares.Block(0, r[first:min(first+blockRows, len(r))], nil, x, first)
	}
	return r
}

// evaluate returns one side of the model in each row of columns, at the point x.
// Unless it is nil, visit gets the side's gradient in each row.
func (f *fitter) evaluate(ctx context.Context, side *expr.Node, columns Data, x []float64, visit func(row int, gradient []float64)) ([]float64, error) {
	if side.Op == expr.Name && columns[side.Name] != nil {
		return columns[side.Name], nil
	}
	// The side is compiled as the residual side + shift. That has a variable even
	// if the side has none, and its slope shows if the sign was changed.
	const shift = "shift#"
	p := problem(tree.Apply(expr.Add, side, tree.Name(shift)), columns)
	for name, value := range f.plain.Problem().Params {
		if _, isColumn := p.Params[name]; !isColumn && f.columns[name] == nil {
			p.Params[name] = value
		}
	}
	if slices.Contains(f.names(side), "e") {
		p.Start = framework.Values{"e": framework.Number(0)}
	}
	model, err := framework.Compile(ctx, p)
	if err != nil {
		return nil, err
	}
	squares := model.Evaluator(ctx, 1).Squares()
	if squares == nil {
		return nil, errors.Join(errors.New("the model could not be evaluated row by row"), ctx.Err())
	}
	point, places := f.carry(x, model)
	values := vec.Make[float64](squares.Len())
	jacobian, gradient := make([]float64, blockRows*len(point)), make([]float64, len(x))
	for first := 0; first < len(values); first += blockRows {
		block := values[first:min(first+blockRows, len(values))]
		squares.Block(0, block, jacobian[:len(block)*len(point)], point, first)
		vec.Scale(block, jacobian[slices.Index(places, -1)*len(block)], block)
		for i := 0; visit != nil && i < len(block); i++ {
			for k, j := range places {
				if j >= 0 {
					gradient[j] = jacobian[k*len(block)+i]
				}
			}
			visit(first+i, gradient)
		}
	}
	return values, ctx.Err()
}

// carry returns x as a point of another model, and where each of its components
// stands in x. One that x lacks is 0, and has the place -1.
func (f *fitter) carry(x []float64, to *framework.Model) (point []float64, places []int) {
	known := make(map[string]int, len(x))
	for j := range x {
		known[f.plain.Label(j)] = j
	}
	for k := range to.Task().Start {
		if j, ok := known[to.Label(k)]; ok {
			point, places = append(point, x[j]), append(places, j)
		} else {
			point, places = append(point, 0), append(places, -1)
		}
	}
	return point, places
}
