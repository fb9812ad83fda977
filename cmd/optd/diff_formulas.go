package main

import (
	"github.com/spf13/cobra"

	"github.com/optd-go/optd/cmd/optd/internal/derivation"
	"github.com/optd-go/optd/expr"
)

func derivationReport(d *derivation.Derivation) *report {
	var gradient, hessian, where report
	for _, p := range d.Gradient {
		gradient.add("∂f/∂"+p.By[0].String(), derivation.Lines(p.Value, (*expr.Node).String)...)
	}
	for _, p := range d.Hessian {
		first, second := p.By[0].String(), p.By[1].String()
		if second = "∂" + second; second == "∂"+first {
			second = "²"
		}
		hessian.add("∂²f/∂"+first+second, derivation.Lines(p.Value, (*expr.Node).String)...)
	}
	for _, def := range d.Definitions {
		where.add(def.Name.String(), derivation.Lines(def.Value, (*expr.Node).String)...)
	}
	lines := hessian.join(" = ")
	if n := len(d.Gradient); len(lines) == 0 {
		lines = []string{"0"}
	} else if len(d.Hessian) < n*(n+1)/2 {
		lines = append(lines, "the other entries are 0, or follow by symmetry")
	}
	r := new(report)
	r.add("f", d.F.String())
	r.add("gradient", gradient.join(" = ")...)
	r.add("Hessian", lines...)
	r.add("where", where.join(" = ")...)
	return r
}

// printDerivation lists the Hessian's entries, since a vector's has no fixed size.
func printDerivation(cmd *cobra.Command, d *derivation.Derivation, write func(*expr.Node) string) error {
	type entry struct {
		Name    string   `json:"name,omitempty"`
		By      []string `json:"by,omitempty"`
		Formula string   `json:"formula"`
	}
	out := struct {
		Variables   []string `json:"variables"`
		F           string   `json:"f"`
		Gradient    []string `json:"gradient"`
		Hessian     []entry  `json:"hessian"`
		Definitions []entry  `json:"definitions,omitempty"`
	}{F: write(d.F), Hessian: []entry{}}
	for _, p := range d.Gradient {
		out.Variables, out.Gradient = append(out.Variables, p.By[0].String()), append(out.Gradient, write(p.Value))
	}
	for _, p := range d.Hessian {
		out.Hessian = append(out.Hessian, entry{By: []string{p.By[0].String(), p.By[1].String()}, Formula: write(p.Value)})
	}
	for _, def := range d.Definitions {
		out.Definitions = append(out.Definitions, entry{Name: write(def.Name), Formula: write(def.Value)})
	}
	return encodeJSON(cmd, out)
}
