package framework

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// A relation is one comparison of a constraint: left - right against zero. It
// becomes a family of rows, or of bounds.
type relation struct {
	text   string
	op     expr.Op
	family autodiff.Family
	rows   int     // its place in System.Rows, unless it is a bound
	bound  *affine // set if it only bounds a variable
}

// affine is slope·variable + offset, where only variable holds a variable. A nil
// part is absent.
type affine struct{ variable, slope, offset *expr.Node }

func (m *Model) setConstraints() error {
	size := len(m.problem.Minimize) + len(m.problem.Maximize)
	for _, text := range m.problem.SubjectTo {
		size += len(text)
	}
	if err := limit.Formula.Check(float64(size)); err != nil {
		return err
	}
	for _, text := range m.problem.SubjectTo {
		c, err := expr.ParseConstraint(text)
		if err == nil {
			err = m.addConstraint(text, c)
		}
		if err != nil {
			return fmt.Errorf("in a constraint: %w", err)
		}
	}
	return nil
}

func (m *Model) addConstraint(text string, c *expr.Constraint) (err error) {
	ranges := slices.Clone(c.For)
	for k := range ranges {
		for _, end := range []**expr.Node{&ranges[k].First, &ranges[k].Last} {
			if *end, err = m.params.expand(*end); err != nil {
				return err
			}
		}
	}
	for k := range len(c.Sides) - 1 {
		body := tree.Difference(c.Sides[k], c.Sides[k+1])
		body.Span = expr.Span{Text: text, End: len(text)}
		if body, err = m.params.expand(body); err != nil {
			return err
		}
		r := relation{text: strings.TrimSpace(text), op: c.Relation, family: autodiff.Family{Body: body, For: ranges}}
		if len(c.Sides) > 2 {
			r.text = linkText(c, k)
		}
		if a, ok := m.affineForm(body, ranges); ok && a.variable != nil {
			r.bound = &a
			m.system.Mentioned = append(m.system.Mentioned, r.family)
		} else {
			r.rows = len(m.system.Rows)
			m.system.Rows = append(m.system.Rows, r.family)
		}
		m.relations = append(m.relations, r)
	}
	return nil
}

// linkText writes the k-th comparison of a chain as a constraint of its own.
func linkText(c *expr.Constraint, k int) string {
	sign := map[expr.Op]string{expr.LessEqual: "<=", expr.GreaterEqual: ">=", expr.Equal: "=="}[c.Relation]
	text := fmt.Sprintf("%s %s %s", c.Sides[k], sign, c.Sides[k+1])
	for i, r := range c.For {
		joint := ", "
		if i == 0 {
			joint = " for "
		}
		text += fmt.Sprintf("%s%s=%s..%s", joint, r.Index, r.First, r.Last)
	}
	return text
}

// affineForm splits a formula that is affine in its one use of a variable.
func (m *Model) affineForm(n *expr.Node, ranges []expr.Range) (affine, bool) {
	var variable *expr.Node
	for _, use := range tree.FreeNames(n) {
		isIndex := slices.ContainsFunc(ranges, func(r expr.Range) bool { return r.Index == use.Name })
		if !isIndex && tree.IsVariable(use, m.system.Params, m.system.Free) {
			if variable != nil {
				return affine{}, false
			}
			variable = use
		}
	}
	if variable == nil {
		return affine{offset: n}, true
	}
	a, ok := splitAffine(n, variable)
	if ok {
		// A slope that could be zero would leave a row without its variable.
		slope, isNumber := tree.Constant(a.slope)
		ok = isNumber && slope != 0
	}
	return a, ok
}

// splitAffine follows signs, sums and numeric factors from n down to variable.
func splitAffine(n, variable *expr.Node) (affine, bool) {
	if n == variable {
		return affine{variable, tree.Number(1), tree.Number(0)}, true
	}
	if n.Op != expr.Neg && n.Op != expr.Add && n.Op != expr.Mul && n.Op != expr.Div {
		return affine{}, false
	}
	for k, arg := range n.Args {
		a, ok := splitAffine(arg, variable)
		if !ok || n.Op == expr.Div && k == 1 {
			continue
		}
		around := func(part *expr.Node) *expr.Node {
			args := slices.Clone(n.Args)
			args[k] = part
			return folded(tree.Apply(n.Op, args...))
		}
		if n.Op != expr.Add {
			a.slope = around(a.slope)
		}
		a.offset = around(a.offset)
		return a, true
	}
	return affine{}, false
}

// folded returns a sum, product or quotient of numbers as one number.
func folded(n *expr.Node) *expr.Node {
	if n.Op == expr.Neg {
		return n
	}
	total, ok := tree.Constant(n.Args[0])
	for _, arg := range n.Args[1:] {
		v, isNumber := tree.Constant(arg)
		ok = ok && isNumber
		switch n.Op {
		case expr.Add:
			total += v
		case expr.Mul:
			total *= v
		default:
			total /= v
		}
	}
	if !ok || !ieee.Finite(total) {
		return n
	}
	return tree.Number(total)
}

// bindLimits works out the bounds on the variables and on the rows.
func (m *Model) bindLimits(ctx context.Context) error {
	m.rowLower, m.rowUpper = nil, nil
	if rows := m.program.NumRows(); rows > 0 {
		m.rowLower, m.rowUpper = make([]float64, rows), make([]float64, rows)
	}
	for _, r := range m.relations {
		if r.bound != nil {
			continue
		}
		first, count := m.program.FamilyRows(r.rows)
		switch r.op {
		case expr.LessEqual:
			vec.Fill(m.rowLower[first:first+count], math.Inf(-1))
		case expr.GreaterEqual:
			vec.Fill(m.rowUpper[first:first+count], math.Inf(1))
		}
	}
	return m.bindBox(ctx)
}

// rowText names a row by the user's text, with the values of its indices.
func (m *Model) rowText(row int) string {
	for _, r := range m.relations {
		if r.bound != nil {
			continue
		}
		if first, count := m.program.FamilyRows(r.rows); row < first || row >= first+count {
			continue
		}
		var at []string
		for k, index := range m.program.RowIndices(row) {
			at = append(at, fmt.Sprintf("%s=%d", r.family.For[k].Index, index))
		}
		if len(at) == 0 {
			return phrase.Excerpt(r.text)
		}
		return fmt.Sprintf("%s (at %s)", phrase.Excerpt(r.text), strings.Join(at, ", "))
	}
	return ""
}
