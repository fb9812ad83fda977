package framework

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// doubts returns warnings about names that may have been misread.
func (m *Model) doubts() []string {
	var formulas []*expr.Node
	if m.system.Objective != nil {
		formulas = append(formulas, m.system.Objective)
	}
	for _, r := range m.relations {
		formulas = append(formulas, r.family.Body)
	}
	var warnings []string
	if slices.ContainsFunc(formulas, usesBareE) {
		warnings = append(warnings, m.readingOfE())
	}
	// A parameter spelt like a variable was probably meant to fix it.
	for k, v := range m.layout {
		if twin, ok := m.params.caseTwin(v.Name, formulas); ok {
			warnings = append(warnings, fmt.Sprintf("parameter %s is not used, and %s is optimised as a variable; letter case matters", twin, v.Name))
		}
		if k == 100 {
			break
		}
	}
	return warnings
}

// strayParameters warns of parameters that were added to the known ones and that
// nothing uses. A misspelt change would otherwise leave the old value in force.
func (m *Model) strayParameters(known Values) (warnings []string) {
	var used map[string]bool
	for _, name := range slices.Sorted(maps.Keys(m.problem.Params)) {
		if _, ok := known[name]; ok || len(known) == 0 {
			continue
		}
		if used == nil {
			used = m.problem.usedNames()
		}
		if !used[name] {
			warnings = append(warnings, fmt.Sprintf("parameter %s is not used%s", name, phrase.DidYouMean(name, slices.Sorted(maps.Keys(known)))))
		}
	}
	return warnings
}

// usedNames returns the names in all the formulas of a problem that has compiled.
func (p Problem) usedNames() map[string]bool {
	used := map[string]bool{}
	add := func(formulas ...*expr.Node) {
		for _, formula := range formulas {
			for _, use := range tree.FreeNames(formula) {
				used[use.Name] = true
			}
		}
	}
	if objective, _ := p.objective(); objective != nil {
		add(objective)
	}
	for _, text := range p.SubjectTo {
		if c, err := expr.ParseConstraint(text); err == nil {
			add(c.Sides...)
			for _, r := range c.For {
				add(r.First, r.Last)
			}
		}
	}
	for _, v := range slices.AppendSeq(slices.Collect(maps.Values(p.Params)), maps.Values(p.Start)) {
		if formula, err := expr.Parse(v.text); err == nil {
			add(formula)
		}
	}
	return used
}

// usesBareE reports whether e stands anywhere but as the base of a power.
func usesBareE(n *expr.Node) bool {
	args := n.Args
	switch {
	case n.Op == expr.Name:
		return n.Name == "e"
	case n.Op == expr.Pow && args[0].Op == expr.Name:
		args = args[1:]
	case tree.IsLoop(n) && n.Name == "e":
		args = args[:2]
	}
	return slices.ContainsFunc(args, usesBareE)
}

func (m *Model) readingOfE() string {
	switch {
	case m.params.has("e"):
		return "e is read as the parameter that you gave, not as 2.71828…; write exp(1) for that"
	case len(m.system.Free) > 0:
		return "e is read as a variable, since it has a start, not as 2.71828…; write exp(1) for that"
	default:
		return "e is read as the constant 2.71828…; give it a start to make it a variable"
	}
}

// caseTwin returns an unused parameter that differs from name only in case.
func (p *parameters) caseTwin(name string, formulas []*expr.Node) (string, bool) {
	for _, twin := range []string{strings.ToLower(name), strings.ToUpper(name)} {
		isTwin := func(use *expr.Node) bool { return use.Name == twin }
		uses := func(formula *expr.Node) bool { return slices.ContainsFunc(tree.FreeNames(formula), isTwin) }
		if _, ok := p.arrays[twin]; ok && !p.derived && !slices.ContainsFunc(formulas, uses) {
			return twin, true
		}
	}
	return "", false
}
