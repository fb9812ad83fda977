package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/ampl"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/text/textfile"
	"github.com/optd-go/optd/internal/tree"
)

func hasNLExtension(path string) bool {
	return strings.HasSuffix(strings.TrimSuffix(strings.ToLower(path), ".gz"), ".nl")
}

// nlBeginning tells a .nl file that has no such name, as on standard input.
var nlBeginning = regexp.MustCompile(`^[gb][0-9] +[0-9]`)

// readFile reads a problem file, or else a model in AMPL's format.
func readFile(ctx context.Context, path string) (framework.Problem, *ampl.Model, error) {
	if hasNLExtension(path) {
		m, err := ampl.ReadFile(ctx, path)
		return m.Problem, m, err
	}
	data, err := textfile.Read(path)
	if err != nil {
		return framework.Problem{}, nil, err
	}
	var p framework.Problem
	var m *ampl.Model
	if nlBeginning.Match(data) {
		m, err = ampl.Parse(ctx, data)
		p = m.Problem
	} else {
		p, err = framework.ParseProblem(data)
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", textfile.Name(path), err)
	}
	return p, m, err
}

// readFile returns the problem in --file.
func (f *problemFlags) readFile(cmd *cobra.Command) (framework.Problem, error) {
	type content struct {
		problem framework.Problem
		nl      *ampl.Model
	}
	file, err := interruptible(cmd.Context(), func() (c content, err error) {
		c.problem, c.nl, err = readFile(cmd.Context(), f.file)
		return c, err
	})
	switch f.nl = file.nl; {
	case f.nl == nil || err != nil:
		return file.problem, err
	case !f.takesNL:
		return file.problem, fmt.Errorf("%s needs a formula, and a .nl file has none; solve, inspect and compare read those", cmd.CommandPath())
	case f.data.path != "":
		return file.problem, errors.New("a .nl file holds its own data, and takes no --data")
	}
	return f.constrained(file.problem)
}

// constrained moves --subject-to into a .nl model. There x[3] is the name of a
// variable, where a formula would take it for part of a new vector.
func (f *problemFlags) constrained(p framework.Problem) (framework.Problem, error) {
	params, err := parseValues("param", f.param)
	if err != nil {
		return p, err
	}
	for _, text := range f.subjectTo {
		c, err := expr.ParseConstraint(text)
		if err != nil {
			return p, fmt.Errorf("in a constraint: %w", err)
		}
		for k, side := range c.Sides {
			c.Sides[k] = tree.Rewrite(side, func(use *expr.Node) *expr.Node {
				name := strings.ReplaceAll(use.String(), " ", "")
				if slices.Contains(f.nl.Variables, name) {
					return &expr.Node{Op: expr.Name, Name: name, Span: use.Span}
				}
				isIndex := slices.ContainsFunc(c.For, func(r expr.Range) bool { return r.Index == name })
				if err == nil && !isIndex && tree.IsVariable(use, params, nil) {
					err = expr.Errorf(use.Span, "%s is not a variable of the model; those are %s", name, phrase.And(f.nl.Variables))
				}
				return use
			})
		}
		if err != nil {
			return p, fmt.Errorf("in a constraint: %w", err)
		}
		c.Span = expr.Span{Text: text, End: len(text)}
		p.Constraints = append(p.Constraints, c)
	}
	f.subjectTo = nil
	return p, nil
}

// warnings returns what the reading of a .nl file passed over.
func (f *problemFlags) warnings() []string {
	if f.nl == nil {
		return nil
	}
	return f.nl.Warnings
}

// complete adds to a result the variables and the warnings that only the .nl file has.
func (f *problemFlags) complete(result *framework.Result) {
	if result.Warnings = slices.Concat(f.warnings(), result.Warnings); f.nl == nil || len(result.X) == len(f.nl.Variables) {
		return
	}
	for j, v := range f.nl.Point(result) {
		result.X[f.nl.Variables[j]] = framework.Number(v)
	}
}
