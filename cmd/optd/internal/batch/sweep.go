package batch

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// A Sweep is one problem at every point of a grid of parameters. The last axis
// runs fastest.
type Sweep struct {
	name   string
	model  *framework.Model
	axes   []Axis
	total  int
	input  digest
	layout columns
	handed int
}

// NewSweep compiles p, once, with the changes applied.
func NewSweep(ctx context.Context, p framework.Problem, axes []Axis, changes ...framework.Option) (*Sweep, error) {
	s := &Sweep{name: p.Name, axes: axes, total: 1}
	d := newDigester()
	d.problem(p)
	for _, a := range axes {
		if slices.Contains(s.layout.params, a.name) {
			return nil, fmt.Errorf("%s is swept twice", a.name)
		}
		if err := limit.Problems.Check(float64(s.total) * float64(a.count)); err != nil {
			return nil, err
		}
		s.total *= a.count
		s.layout.params = append(s.layout.params, a.name)
		a.digest(d)
	}
	s.input = d.sum()
	if err := s.compileSamples(ctx, p, changes); err != nil {
		return nil, err
	}
	return s, s.checkNames()
}

// compileSamples tries both ends of the grid, since a point that is at fault
// costs only its own result, and the ends show whether the vectors keep their
// lengths.
func (s *Sweep) compileSamples(ctx context.Context, p framework.Problem, changes []framework.Option) (err error) {
	middle := (s.total + 1) / 2
	for _, sample := range []struct{ index, other int }{{1, s.total}, {s.total, middle}, {middle, middle}, {min(2, s.total), middle}} {
		model, fault := framework.Compile(ctx, p, append(slices.Clip(changes), s.params(s.point(sample.index)))...)
		if fault == nil {
			other, _ := model.With(ctx, s.params(s.point(sample.other))) // its own record will give any error
			s.model, s.layout.variables = model, variableColumns(model, other)
			return nil
		}
		err = cmp.Or(err, fault)
	}
	return err
}

// checkNames refuses an axis that the problem does not mention.
func (s *Sweep) checkNames() error {
	names := mentioned(s.model.Problem())
	for _, a := range s.axes {
		if !slices.Contains(names, a.name) {
			return fmt.Errorf("%s is swept, but is not in the problem%s, so every result would be the same", a.name, phrase.DidYouMean(a.name, names))
		}
	}
	return nil
}

// mentioned returns the names in all the formulas of a problem that compiles.
func mentioned(p framework.Problem) []string {
	var formulas []*expr.Node
	for _, v := range slices.Concat(slices.Collect(maps.Values(p.Params)), slices.Collect(maps.Values(p.Start)),
		[]framework.Value{framework.Text(cmp.Or(p.Minimize, p.Maximize))}) {
		if text, ok := v.Text(); ok {
			if formula, err := expr.Parse(text); err == nil {
				formulas = append(formulas, formula)
			}
		}
	}
	for _, text := range p.SubjectTo {
		if c, err := expr.ParseConstraint(text); err == nil {
			formulas = append(formulas, c.Sides...)
			for _, r := range c.For {
				formulas = append(formulas, r.First, r.Last)
			}
		}
	}
	names := map[string]bool{}
	for _, use := range tree.FreeNames(formulas...) {
		names[use.Name] = true
	}
	return slices.Sorted(maps.Keys(names))
}

// point returns the value on each axis.
func (s *Sweep) point(index int) []float64 {
	values, rest := make([]float64, len(s.axes)), index-1
	for k := len(s.axes) - 1; k >= 0; k-- {
		a := &s.axes[k]
		values[k], rest = a.value(rest%a.count), rest/a.count
	}
	return values
}

func (s *Sweep) params(point []float64) framework.Params {
	params := make(framework.Params, len(point))
	for k, v := range point {
		params[s.axes[k].name] = v
	}
	return params
}

// Len returns the number of points in the grid.
func (s *Sweep) Len() int { return s.total }

func (s *Sweep) next() (job, error) {
	if s.handed == s.total {
		return job{}, io.EOF
	}
	s.handed++
	return job{index: s.handed, input: s.input}, nil
}

func (s *Sweep) gave(_ int, input digest) bool { return input == s.input }

func (s *Sweep) columns() columns { return s.layout }

func (s *Sweep) compile(ctx context.Context, j job, r *record) (*framework.Model, error) {
	r.params = s.point(j.index)
	name := append(make([]byte, 0, 64), s.name...)
	for k, v := range r.params {
		if k > 0 {
			name = append(name, ',')
		} else if s.name != "" {
			name = append(name, ' ')
		}
		name = ieee.Append(append(append(name, s.axes[k].name...), '='), v, "")
	}
	r.name = string(name)
	return s.model.With(ctx, s.params(r.params))
}

// Model returns the problem at some point of the grid.
func (s *Sweep) Model() *framework.Model { return s.model }
