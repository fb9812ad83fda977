// Package derivation writes a formula with its gradient and Hessian for people and
// programs to read: as lines of text, as LaTeX or as a Go file.
package derivation

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/tree"
)

// A Derivation is a formula with its derivatives.
type Derivation struct {
	*autodiff.Derivatives
	F         *expr.Node
	variables []*expr.Node     // one use of each, in the order of the gradient
	params    []*expr.Node     // one use of each
	first     map[string][]int // the least indices of vectors and matrices, where known
	Warnings  []string
}

// New differentiates p.Minimize. Only the names of its parameters count.
func New(ctx context.Context, p framework.Problem) (d *Derivation, err error) {
	d = &Derivation{first: map[string][]int{}}
	if d.F, err = expr.Parse(p.Minimize); err != nil {
		return nil, err
	}
	system := autodiff.System{Objective: d.F, Params: map[string]autodiff.Array{}}
	for name := range p.Params {
		system.Params[name] = autodiff.Array{}
	}
	if d.Derivatives, err = autodiff.Derive(ctx, system); err != nil {
		return nil, err
	}
	seen := map[string]bool{}
	for _, partial := range d.Gradient {
		if v := partial.By[0]; !seen[v.Name] {
			seen[v.Name], d.variables = true, append(d.variables, v)
		}
	}
	if len(d.variables) == 0 {
		return nil, errors.New("the formula has no variable: every name in it is a parameter or a constant")
	}
	for _, use := range tree.FreeNames(d.F) {
		_, given := p.Params[use.Name]
		// Go's math.Pi stands for pi, whatever value that is given.
		if _, constant := tree.Constant(use); !seen[use.Name] && (!constant || given && use.Name == "e") {
			seen[use.Name], d.params = true, append(d.params, use)
		}
	}
	d.examine(ctx, p)
	return d, nil
}

// examine compiles the formula, with a small size for any that has no value, to
// learn where its vectors begin and what is doubtful in it. Neither is essential.
func (d *Derivation) examine(ctx context.Context, p framework.Problem) {
	p.Minimize, p.Tree = "", d.F
	for _, size := range []float64{12, 2} {
		sizes := framework.Params{}
		for _, use := range d.params {
			if _, given := p.Params[use.Name]; !given {
				sizes[use.Name] = size
			}
		}
		model, err := framework.Compile(ctx, p, sizes)
		if err != nil {
			continue
		}
		d.Warnings = model.Warnings()
		for _, v := range model.Variables() {
			d.first[v.Name] = v.First
		}
		return
	}
}

// Lines gives each term of a sum of cases a line of its own.
func Lines(n *expr.Node, write func(*expr.Node) string) []string {
	if n.Op != expr.Add || !slices.ContainsFunc(n.Args, func(term *expr.Node) bool { return term.Op == expr.If }) {
		return []string{write(n)}
	}
	lines := []string{write(n.Args[0])}
	for _, term := range n.Args[1:] {
		// The printer knows which sign and brackets a term needs within a sum.
		lines = append(lines, strings.TrimPrefix(write(tree.Apply(expr.Add, tree.Number(0), term)), "0 "))
	}
	return lines
}
