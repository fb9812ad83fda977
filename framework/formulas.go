package framework

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/tree"
)

// This file is the one way in: text becomes trees, and all trees are checked together.

// objective returns the user's formula, or nil for a Function.
func (p Problem) objective() (*expr.Node, error) {
	given := 0
	for _, isGiven := range []bool{p.Minimize != "", p.Maximize != "", p.Tree != nil, p.MaximizeTree != nil, p.Function != nil} {
		if isGiven {
			given++
		}
	}
	switch {
	case given == 0:
		return nil, errors.New("the problem has no formula to minimize or maximize")
	case given > 1:
		return nil, errors.New("the problem has more than one objective; give one to minimize or one to maximize")
	case p.Function != nil:
		return nil, p.code().Check()
	case p.Tree != nil, p.MaximizeTree != nil:
		return cmp.Or(p.Tree, p.MaximizeTree), nil
	default:
		return expr.Parse(p.Minimize + p.Maximize)
	}
}

// freed returns the names of constants that are variables, since they have a start.
// A pi that someone typed is never one.
func (p Problem) freed(start Values) (names []string) {
	if _, ok := start["e"]; ok {
		names = append(names, "e")
	}
	if _, ok := start["pi"]; ok && slices.ContainsFunc(p.uses(), func(use *expr.Node) bool { return use.Name == "pi" && use.Span.Text == "" }) {
		names = append(names, "pi")
	}
	return names
}

// uses returns the free uses of names in the objective and the constraints, if those are sound.
func (p Problem) uses() []*expr.Node {
	objective, _ := p.objective()
	constraints, _ := p.constraints()
	trees := treesOf(objective, constraints)
	if _, err := tree.Check(trees...); err != nil {
		return nil
	}
	return tree.FreeNames(trees...)
}

// constraints returns those given as trees, and then those given as text.
func (p Problem) constraints() ([]*expr.Constraint, error) {
	for k, c := range p.Constraints {
		switch {
		case c == nil || len(c.Sides) < 2:
			return nil, fmt.Errorf("the problem's Constraints[%d] needs two sides or more", k)
		case c.Relation != expr.LessEqual && c.Relation != expr.GreaterEqual && c.Relation != expr.Equal:
			return nil, fmt.Errorf("the problem's Constraints[%d] needs LessEqual, GreaterEqual or Equal as its Relation", k)
		}
	}
	size := len(p.Minimize) + len(p.Maximize)
	for _, text := range p.SubjectTo {
		size += len(text)
	}
	if err := limit.Formula.Check(float64(size)); err != nil {
		return nil, err
	}
	all := slices.Clip(p.Constraints)
	for _, text := range p.SubjectTo {
		c, err := expr.ParseConstraint(text)
		if err != nil {
			return nil, fmt.Errorf("in a constraint: %w", err)
		}
		c.Span = expr.Span{Text: text, End: len(text)}
		all = append(all, c)
	}
	return all, nil
}

// treesOf lists the objective, if there is one, and the sides of each constraint within its ranges.
func treesOf(objective *expr.Node, constraints []*expr.Constraint) []*expr.Node {
	trees := make([]*expr.Node, 0, 1+2*len(constraints))
	if objective != nil {
		trees = append(trees, objective)
	}
	for _, c := range constraints {
		for _, side := range c.Sides {
			trees = append(trees, tree.SumOver(c.For, side))
		}
	}
	return trees
}

// setFormulas makes the system that is compiled, and returns a survey of its trees.
func (m *Model) setFormulas(objective *expr.Node) (*tree.Survey, error) {
	constraints, err := m.problem.constraints()
	if err != nil {
		return nil, err
	}
	survey, err := tree.Check(treesOf(objective, constraints)...)
	if err != nil {
		return nil, err
	}
	expand := m.params.expander(survey)
	if f := m.problem.code(); f != nil {
		m.system.Mentioned = []autodiff.Family{f.Variables()}
	} else if m.system.Objective, err = expand(objective); err != nil {
		return nil, err
	} else if m.maximizes() {
		m.system.Objective = &expr.Node{Op: expr.Neg, Args: []*expr.Node{m.system.Objective}, Span: objective.Span}
	}
	m.relations = vec.Make[relation](len(constraints))[:0]
	for _, c := range constraints {
		if err := m.addRelations(c, expand); err != nil {
			return nil, fmt.Errorf("in a constraint: %w", err)
		}
	}
	if len(m.problem.Params) > 0 { // some may have been written out
		survey = tree.NewSurvey(m.trees()...)
	}
	m.sortRelations(survey)
	return survey, nil
}
