package framework

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// parameters are a problem's parameters, ready for use.
type parameters struct {
	arrays map[string]autodiff.Array
	// rules are vectors and matrices given as a formula in i and j. They have no
	// length, so each use is replaced by the formula.
	rules map[string]*expr.Node
	// derived is set if some parameter was a formula, and may depend on others.
	derived bool
}

func (p *parameters) has(name string) bool {
	_, isArray := p.arrays[name]
	return isArray || p.rules[name] != nil
}

// accepts reports whether the changes leave the compiled formulas as they are.
func (p *parameters) accepts(changes Values) bool {
	for name, v := range changes {
		if old, ok := p.arrays[name]; !ok || p.derived || v.isText || len(old.Shape) != len(v.shape) {
			return false
		}
	}
	return true
}

func resolveParameters(ctx context.Context, values Values) (*parameters, error) {
	p := &parameters{arrays: make(map[string]autodiff.Array, len(values))}
	var pending map[string]*expr.Node
	for _, name := range slices.Sorted(maps.Keys(values)) {
		v := values[name]
		if !v.isText {
			if err := v.checkNumbers("parameter " + name); err != nil {
				return nil, err
			}
			p.arrays[name] = autodiff.Array{Shape: v.shape, Data: v.Floats()}
			continue
		}
		formula, err := expr.Parse(v.text)
		if err != nil {
			return nil, fmt.Errorf("parameter %s: %w", name, err)
		}
		if pending == nil {
			pending, p.rules, p.derived = map[string]*expr.Node{}, map[string]*expr.Node{}, true
		}
		pending[name] = formula
	}
	for _, name := range slices.Sorted(maps.Keys(pending)) {
		if err := p.resolve(ctx, name, pending, nil); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// resolve settles one parameter that is a formula, after those that it uses.
func (p *parameters) resolve(ctx context.Context, name string, pending map[string]*expr.Node, waiting []string) error {
	if p.has(name) {
		return nil
	}
	if slices.Contains(waiting, name) {
		return fmt.Errorf("parameter %s is defined in terms of itself, through %s", name, phrase.And(waiting))
	}
	if err := limit.Nesting.Check(float64(len(waiting))); err != nil {
		return fmt.Errorf("parameter %s: %w", name, err)
	}
	isRule := false
	for _, use := range tree.FreeNames(pending[name]) {
		if pending[use.Name] != nil {
			if err := p.resolve(ctx, use.Name, pending, append(waiting, name)); err != nil {
				return err
			}
		}
		isRule = isRule || (use.Name == "i" || use.Name == "j") && !p.has(use.Name)
	}
	formula, err := p.closed(pending[name], "i", "j")
	if err == nil && isRule {
		p.rules[name] = tree.Substitute(formula, p.numbers())
		if _, err = tree.Check(p.rules[name]); err == nil { // rules within rules grow deep
			return nil
		}
	}
	var value []float64
	if err == nil {
		value, err = p.tabulate(ctx, formula, nil)
	}
	if err != nil {
		return fmt.Errorf("parameter %s: %w", name, err)
	}
	p.arrays[name] = autodiff.Array{Data: value}
	return Number(value[0]).checkNumbers("parameter " + name)
}

// numbers returns the parameters that are single numbers, as formulas.
func (p *parameters) numbers() map[string]*expr.Node {
	nodes := map[string]*expr.Node{}
	for name, a := range p.arrays {
		if len(a.Shape) == 0 {
			nodes[name] = tree.Number(a.Data[0])
		}
	}
	return nodes
}

// closed expands a formula that may use only parameters and the given indices.
func (p *parameters) closed(formula *expr.Node, indices ...string) (*expr.Node, error) {
	for _, use := range tree.FreeNames(formula) {
		if _, constant := tree.Constant(use); constant || p.has(use.Name) || slices.Contains(indices, use.Name) {
			continue
		}
		known := slices.Concat(indices, slices.Sorted(maps.Keys(p.arrays)))
		allowed := append([]string{"numbers", "parameters"}, indices...)
		return nil, expr.Errorf(use.Span, "%s has no value%s; this formula may use only %s", use.Name, phrase.DidYouMean(use.Name, known), phrase.And(allowed))
	}
	return p.expander(tree.NewSurvey(formula))(formula)
}

// An expander writes out, in one formula, the indexed uses of parameters that are not lists.
type expander func(formula *expr.Node) (*expr.Node, error)

// expander serves the formulas of a survey, and keeps what they share.
func (p *parameters) expander(survey *tree.Survey) expander {
	var err error
	written := 0
	rewriter := survey.Rewriter(func(use *expr.Node) *expr.Node {
		if a, ok := p.arrays[use.Name]; ok && use.Op == expr.Index && len(a.Shape) == 0 {
			return &expr.Node{Op: expr.Name, Name: use.Name, Span: use.Span}
		}
		rule := p.rules[use.Name]
		if rule == nil || err != nil {
			return use
		}
		written += tree.NewSurvey(rule).Size
		if err = limit.Formula.Check(float64(written)); err != nil {
			err = fmt.Errorf("with its parameters written out: %w", err)
			return use
		}
		indices := map[string]*expr.Node{}
		for d, index := range use.Args {
			indices[indexNames[d]] = index
		}
		for _, free := range tree.FreeNames(rule) {
			if slices.Contains(indexNames, free.Name) && indices[free.Name] == nil && err == nil {
				err = expr.Errorf(use.Span, "parameter %s is a formula in %s, and needs that index here", use.Name, free.Name)
			}
		}
		return tree.Substitute(rule, indices)
	})
	return func(formula *expr.Node) (*expr.Node, error) {
		if written = 0; len(p.arrays)+len(p.rules) > 0 {
			formula = rewriter.Of(formula, nil)
		}
		return formula, err
	}
}

// indexNames are the indices of a start or a parameter that is a formula.
var indexNames = []string{"i", "j"}

// tabulate returns the values of a formula without variables over ranges.
func (p *parameters) tabulate(ctx context.Context, formula *expr.Node, ranges []expr.Range) ([]float64, error) {
	if v, ok := tree.Literal(formula); ok && len(ranges) == 0 {
		return []float64{v}, nil
	}
	return autodiff.Tabulate(ctx, autodiff.Family{Body: formula, For: ranges}, p.arrays)
}

// checkNumbers refuses a ragged matrix, and numbers that are not finite.
func (v Value) checkNumbers(what string) error {
	if v.ragged {
		return fmt.Errorf("the rows of %s differ in length", what)
	}
	for k, number := range v.Floats() {
		switch {
		case ieee.Finite(number):
		case len(v.shape) == 0:
			return fmt.Errorf("%s is %g; it must be a finite number", what, number)
		default:
			return fmt.Errorf("element %d of %s is %g; it must be a finite number", k+1, what, number)
		}
	}
	return nil
}
