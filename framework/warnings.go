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

// nameWarnings returns the warnings about names that may have been misread.
func (m *Model) nameWarnings(survey *tree.Survey) (warnings []string) {
	if !survey.Constants && len(m.problem.Params) == 0 {
		return nil
	}
	used := map[string]bool{}
	// The walk tells whether e stands anywhere but as the base of a power.
	bareE := tree.NewWalk(survey, func(n *expr.Node, args []bool, free bool) bool {
		if free && m.params.has(n.Name) {
			used[n.Name] = true
		}
		if n.Op == expr.Pow && n.Args[0].Op == expr.Name {
			args = args[1:]
		}
		// A program that gave e a start, and took it from no text, knows what it means.
		isDoubtful := free && n.Op == expr.Name && n.Name == "e" && (n.Span.Text != "" || !slices.Contains(m.system.Free, "e"))
		return isDoubtful || slices.Contains(args, true)
	})
	if bareE.Of(tree.Apply(expr.Add, m.trees()...), nil) {
		warnings = append(warnings, m.readingOfE())
	}
	// A parameter spelt like a variable was probably meant to fix it.
	for _, v := range m.layout[:min(len(m.layout), 101)] {
		for _, twin := range []string{strings.ToLower(v.Name), strings.ToUpper(v.Name)} {
			if m.params.has(twin) && !m.params.derived && !used[twin] {
				warnings = append(warnings, fmt.Sprintf("parameter %s is not used, and %s is optimised as a variable; letter case matters", twin, v.Name))
				break
			}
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
	uses := p.uses()
	for _, v := range slices.AppendSeq(slices.Collect(maps.Values(p.Params)), maps.Values(p.Start)) {
		if formula, err := expr.Parse(v.text); err == nil {
			uses = append(uses, tree.FreeNames(formula)...)
		}
	}
	used := map[string]bool{}
	for _, use := range uses {
		used[use.Name] = true
	}
	return used
}

func (m *Model) readingOfE() string {
	switch {
	case m.params.has("e"):
		return "e is read as the parameter that you gave, not as 2.71828…; write exp(1) for that"
	case slices.Contains(m.system.Free, "e"):
		return "e is read as a variable, since it has a start, not as 2.71828…; write exp(1) for that"
	default:
		return "e is read as the constant 2.71828…; give it a start to make it a variable"
	}
}
