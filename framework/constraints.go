package framework

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// A relation is one comparison of a constraint: left - right against zero. It
// becomes a family of rows, or of bounds.
type relation struct {
	text   string
	op     expr.Op
	family autodiff.Family
	rows   int          // its place in System.Rows, unless it is a bound
	bound  *tree.Affine // set if it only bounds a variable
}

func (m *Model) addRelations(c *expr.Constraint, expand expander) (err error) {
	ranges := slices.Clone(c.For)
	for k := range ranges {
		for _, end := range []**expr.Node{&ranges[k].First, &ranges[k].Last} {
			if *end, err = expand(*end); err != nil {
				return err
			}
		}
	}
	for k := range len(c.Sides) - 1 {
		body := tree.Difference(c.Sides[k], c.Sides[k+1])
		body.Span = c.Span
		if body, err = expand(body); err != nil {
			return err
		}
		m.relations = append(m.relations, relation{text: linkText(c, k), op: c.Relation, family: autodiff.Family{Body: body, For: ranges}})
	}
	return nil
}

// linkText names the k-th comparison of a constraint: by the user's text if that
// has only the one, and in brief if there is no text.
func linkText(c *expr.Constraint, k int) string {
	typed := strings.TrimSpace(c.Span.String())
	if typed != "" && len(c.Sides) == 2 {
		return typed
	}
	link := expr.Constraint{Sides: c.Sides[k : k+2], Relation: c.Relation, For: c.For}
	if typed == "" {
		link.Sides = []*expr.Node{tree.Brief(c.Sides[k]), tree.Brief(c.Sides[k+1])}
	}
	return link.String()
}

// sortRelations makes each relation a bound, if it is affine in its one use of a
// variable, and else a family of rows.
func (m *Model) sortRelations(survey *tree.Survey) {
	m.system.Rows = make([]autodiff.Family, 0, len(m.relations))
	dependences := survey.Dependences(func(use *expr.Node) bool {
		return tree.IsVariable(use, m.system.Params, m.system.Free)
	})
	for k := range m.relations {
		r := &m.relations[k]
		isIndex := func(name string) bool {
			return slices.ContainsFunc(r.family.For, func(r expr.Range) bool { return r.Index == name })
		}
		if a, ok := dependences.Affine(r.family.Body, isIndex); ok {
			r.bound, m.system.Mentioned = new(a), append(m.system.Mentioned, r.family)
		} else {
			r.rows, m.system.Rows = len(m.system.Rows), append(m.system.Rows, r.family)
		}
	}
}

// trees returns the objective and the relations, as they are compiled.
func (m *Model) trees() []*expr.Node {
	trees := treesOf(m.system.Objective, nil)
	for _, r := range m.relations {
		trees = append(trees, tree.SumOver(r.family.For, r.family.Body))
	}
	return trees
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

// rowText names one of a relation's rows by the user's text, with the values of its indices.
func (m *Model) rowText(r *relation, row int) string {
	var at []string
	for k, index := range m.program.RowIndices(row) {
		at = append(at, fmt.Sprintf("%s=%d", r.family.For[k].Index, index))
	}
	if len(at) == 0 {
		return phrase.Excerpt(r.text)
	}
	return fmt.Sprintf("%s (at %s)", phrase.Excerpt(r.text), strings.Join(at, ", "))
}
