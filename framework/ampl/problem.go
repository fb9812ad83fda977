package ampl

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// state makes the Problem of what was read.
func (m *Model) state(r *reader) error {
	if len(m.Variables) == 0 {
		return errors.New("the model has no variable")
	}
	used := make([]bool, len(r.variables)+len(r.defined))
	use := func(f *formula) *expr.Node {
		for _, part := range f.uses {
			for _, j := range r.uses[part.from:part.to] {
				used[j] = true
			}
		}
		return r.whole(f)
	}
	objective := r.numeral(0)
	if len(r.objectives) > 0 {
		objective = use(&r.objectives[0])
	}
	if len(r.objectives) > 1 {
		m.Warnings = append(m.Warnings, fmt.Sprintf("the model has %d objectives, and only the first is optimised", len(r.objectives)))
	}
	m.Problem.Constraints, m.rowOf = make([]*expr.Constraint, 0, len(r.rows)), make([]int32, 0, len(r.rows))
	for i, b := range r.rowBounds {
		if err := checkBound(m.Rows[i], b); err != nil {
			return err
		}
		if !isFree(b) {
			m.addRow(&r.builder, i, use(&r.rows[i]), b)
		}
	}
	for _, k := range slices.Backward(r.definitions) { // each uses only earlier ones
		if used[len(r.variables)+int(k)] {
			use(&r.defined[k])
		}
	}
	if used = used[:len(r.variables)]; !slices.Contains(used, true) {
		// A Problem needs a variable, though any point is as good as another.
		objective, used[0] = r.apply(expr.Add, "", objective, r.apply(expr.Mul, "", r.numeral(0), &r.variables[0])), true
	}
	if r.maximize {
		m.Problem.MaximizeTree = objective
	} else {
		m.Problem.Tree = objective
	}
	return m.addVariables(r, used)
}

func isFree(b framework.Bound) bool { return !ieee.Finite(b.Lower) && !ieee.Finite(b.Upper) }

func checkBound(name string, b framework.Bound) error {
	if b.Lower > b.Upper || math.IsInf(b.Lower, 1) || math.IsInf(b.Upper, -1) {
		return fmt.Errorf("%w: %s must be at least %v and at most %v", framework.ErrCrossedBounds, phrase.Excerpt(name), b.Lower, b.Upper)
	}
	return nil
}

func (m *Model) addRow(b *builder, row int, body *expr.Node, bound framework.Bound) {
	add := func(relation expr.Op, limit float64, side string) {
		name := m.Rows[row] + side
		c := &b.constraints.take(1)[0]
		*c = expr.Constraint{Sides: b.list([]*expr.Node{body, b.numeral(limit)}), Relation: relation, Span: expr.Span{Text: name, End: len(name)}}
		m.Problem.Constraints, m.rowOf = append(m.Problem.Constraints, c), append(m.rowOf, int32(row))
	}
	switch {
	case bound.Lower == bound.Upper:
		add(expr.Equal, bound.Lower, "")
	case !ieee.Finite(bound.Upper):
		add(expr.GreaterEqual, bound.Lower, "")
	case !ieee.Finite(bound.Lower):
		add(expr.LessEqual, bound.Upper, "")
	default:
		add(expr.GreaterEqual, bound.Lower, " (lower)")
		add(expr.LessEqual, bound.Upper, " (upper)")
	}
}

// addVariables gives the variables that are used their starts and bounds.
func (m *Model) addVariables(r *reader, used []bool) error {
	p, started, bounded := &m.Problem, 0, 0
	for j, b := range r.bounds { // a large map that has to grow takes three times as long
		if r.start[j] != 0 {
			started++
		}
		if !isFree(b) {
			bounded++
		}
	}
	p.Start, p.Bounds, m.start = make(framework.Values, started), make(framework.Bounds, bounded), r.start
	var idle []string
	for j, name := range m.Variables {
		b := r.bounds[j]
		// The framework settles the bounds of its variables, which may cross only by rounding.
		if err := checkBound(name, b); err != nil && (!used[j] || !ieee.Finite(b.Lower-b.Upper)) {
			return err
		}
		// Without a start, pi and e would be the constants.
		if _, spellsConstant := tree.Constant(&r.variables[j]); used[j] && (m.start[j] != 0 || spellsConstant) {
			p.Start[name] = framework.Number(m.start[j])
		}
		if m.start[j] = min(max(m.start[j], b.Lower), b.Upper); !used[j] {
			idle = append(idle, phrase.Excerpt(name))
		} else if !isFree(b) {
			p.Bounds[name] = b
		}
	}
	if idle != nil {
		m.Warnings = append(m.Warnings, "left at the start, since neither the objective nor a constraint depends on it: "+phrase.And(idle))
	}
	return nil
}
