package derivation

import (
	"io"
	"strings"

	"github.com/optd-go/optd/expr"
)

// WriteLaTeX writes one align* environment.
func (d *Derivation) WriteLaTeX(w io.Writer) error {
	var rows []string
	add := func(left string, right *expr.Node) {
		rows = append(rows, left+" &= "+strings.Join(Lines(right, (*expr.Node).LaTeX), " \\\\\n    &\\quad "))
	}
	add("f", d.F)
	for _, def := range d.Definitions {
		add(def.Name.LaTeX(), def.Value)
	}
	for _, p := range d.Gradient {
		add(`\frac{\partial f}{\partial `+p.By[0].LaTeX()+"}", p.Value)
	}
	for _, p := range d.Hessian {
		first, second := p.By[0].LaTeX(), p.By[1].LaTeX()
		if second = ` \, \partial ` + second; p.By[0].String() == p.By[1].String() {
			second = "^{2}"
		}
		add(`\frac{\partial^{2} f}{\partial `+first+second+"}", p.Value)
	}
	_, err := io.WriteString(w, "\\begin{align*}\n  "+strings.Join(rows, " \\\\\n  ")+"\n\\end{align*}\n")
	return err
}
