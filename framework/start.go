package framework

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/tree"
)

// bindStart works out the first point from the user's starts.
func (m *Model) bindStart(ctx context.Context) error {
	m.start, m.whole = nil, nil
	given := 0
	for k, v := range m.layout {
		value, ok := m.problem.Start[v.Name]
		if ok {
			given++
		}
		if err := m.setStart(ctx, k, value); err != nil {
			return err
		}
	}
	if given < len(m.problem.Start) {
		for _, name := range slices.Sorted(maps.Keys(m.problem.Start)) {
			if err := m.requireVariable("a start", name); err != nil {
				return err
			}
		}
	}
	m.box.project(m.start)
	return nil
}

func (m *Model) setStart(ctx context.Context, k int, value Value) error {
	v := m.layout[k]
	elements, err := m.startElements(ctx, v, value)
	if err != nil {
		return err
	}
	if value.isText && len(elements) == m.program.Dim() && v.Count == len(elements) {
		m.start = elements // fresh, and too large to copy for nothing
		return nil
	}
	if m.start == nil {
		m.start = vec.Make[float64](m.program.Dim())
	}
	part := m.start[v.Offset : v.Offset+v.Count]
	if v.Used == nil {
		spread(part, elements)
		return nil
	}
	if m.whole == nil {
		m.whole = make([][]float64, len(m.layout))
	}
	m.whole[k] = make([]float64, extent(v))
	spread(m.whole[k], elements)
	for i, at := range v.Used {
		part[i] = m.whole[k][at]
	}
	return nil
}

// spread copies src to dst, which is zero; one number stands for all.
func spread(dst, src []float64) {
	if len(src) != 1 {
		copy(dst, src)
	} else if src[0] != 0 {
		vec.Fill(dst, src[0])
	}
}

// startElements returns the start over v's whole range, or one number for all.
func (m *Model) startElements(ctx context.Context, v autodiff.Variable, value Value) ([]float64, error) {
	if value.isText {
		elements, err := m.startFormula(ctx, v, value.text)
		if err != nil {
			return nil, fmt.Errorf("the start of %s: %w", v.Name, err)
		}
		value = Value{data: elements, shape: v.Shape}
		if len(v.Shape) == 0 {
			value = Number(elements[0])
		}
	}
	if len(value.shape) > 0 && !slices.Equal(value.shape, v.Shape) && !value.ragged {
		return nil, fmt.Errorf("the start of %s is %s, but %s", v.Name, describeShape(value.shape), describeRange(v))
	}
	if len(value.shape) == 0 && ieee.Finite(value.number) {
		return value.Floats(), nil
	}
	return value.data, value.checkNumbers("the start of " + v.Name)
}

func (m *Model) startFormula(ctx context.Context, v autodiff.Variable, text string) ([]float64, error) {
	formula, err := expr.Parse(text)
	if err != nil {
		return nil, err
	}
	if formula, err = m.params.closed(formula, indexNames[:len(v.Shape)]...); err != nil {
		return nil, err
	}
	ranges := make([]expr.Range, len(v.Shape))
	for d, length := range v.Shape {
		ranges[d] = expr.Range{Index: indexNames[d], First: tree.Number(float64(v.First[d])), Last: tree.Number(float64(v.First[d] + length - 1))}
	}
	return m.params.tabulate(ctx, formula, ranges)
}

func describeShape(shape []int) string {
	if len(shape) == 1 {
		return fmt.Sprintf("a list of %d", shape[0])
	}
	return fmt.Sprintf("a %d by %d matrix", shape[0], shape[1])
}

func describeRange(v autodiff.Variable) string {
	switch len(v.Shape) {
	case 0:
		return v.Name + " is one number"
	case 1:
		return fmt.Sprintf("%s[%d..%d] needs %s", v.Name, v.First[0], v.First[0]+v.Shape[0]-1, describeShape(v.Shape))
	default:
		return fmt.Sprintf("%s[%d..%d, %d..%d] needs %s", v.Name,
			v.First[0], v.First[0]+v.Shape[0]-1, v.First[1], v.First[1]+v.Shape[1]-1, describeShape(v.Shape))
	}
}
