package papers

import (
	"cmp"
	"math"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/linalg/quadratic"
	"github.com/optd-go/optd/internal/linalg/spectrum"
)

func conversionOptions() []framework.OptionSpec {
	return []framework.OptionSpec{{
		Name: "convert", Kind: framework.TextOption, Default: "none", Choices: []string{"none", "complete", "shift", "normal"},
		Help: "how the matrix A is made positive definite: by changing entries off the diagonal, as A + beta*I, or as A*A'; the first two move the solution",
	}, {
		Name: "beta", Kind: framework.FloatOption, Default: "auto", Choices: []string{"auto"}, Max: math.Inf(1),
		Help: "for convert=shift: what is added to the diagonal",
	}, {
		Name: "tau", Kind: framework.FloatOption, Default: "0.5", Max: 1, Open: true,
		Help: "for convert=complete: a smaller value stays nearer to A, and nearer to singular",
	}}
}

// A conversion is the system B x = -b that cgm1 and cgm2 solve.
type conversion struct {
	name        string
	multiply    func(dst, v []float64) // by B
	b           []float64
	norm, bNorm float64 // of B and b; for a large B, norm is a growing estimate
	moves       bool    // B has been changed so that the solution moves

	constant            float64
	original, converted quadratic.Form // empty for a large problem
	beta                float64
}

func convert(w *walk) (*conversion, error) {
	c, n := &conversion{name: w.task.Settings.Text("convert")}, len(w.at.x)
	if c.name == "complete" || c.name == "shift" {
		if err := refuseLarge(w.task, "convert="+c.name, "convert=none or convert=normal"); err != nil {
			return nil, err
		}
	}
	if limit.Dense.Check(float64(n)) == nil {
		if err := c.fromMatrix(w); err != nil {
			return nil, cmp.Or(w.Context().Err(), framework.Unsuitable(err.Error()))
		}
	}
	if c.multiply == nil {
		c.fromProducts(w)
	}
	c.bNorm = w.team.Norm(c.b)
	return c, nil
}

func (c *conversion) fromMatrix(w *walk) (err error) {
	if c.original, err = quadratic.Expand(w, len(w.at.x)); err != nil {
		return err
	}
	switch settings := w.task.Settings; c.name {
	case "complete":
		c.converted, err = c.original.Complete(settings.Float("tau"))
	case "shift":
		if c.beta = settings.Float("beta"); settings.Text("beta") == "auto" {
			c.beta = c.original.LeastShift()
		}
		c.converted, err = c.original.Shift(c.beta)
	case "normal":
		c.converted = c.original.Normal()
	default:
		c.converted = c.original
	}
	c.norm = vec.Norm(c.converted.Matrix)
	if c.moves = c.name != "normal" && !slices.Equal(c.converted.Matrix, c.original.Matrix); c.moves {
		c.multiply, c.b = c.converted.Multiply, c.converted.Linear
	}
	return err
}

// fromProducts serves none and normal, which need no matrix.
func (c *conversion) fromProducts(w *walk) {
	n := len(w.at.x)
	origin := vec.Make[float64](n)
	c.b = vec.Make[float64](n)
	c.constant = w.Gradient(c.b, origin)
	c.multiply = func(dst, v []float64) { w.Product(dst, origin, v) }
	if c.name == "normal" {
		between := c.b
		c.b = vec.Make[float64](n)
		w.Product(c.b, origin, between)
		c.multiply = func(dst, v []float64) {
			w.Product(between, origin, v)
			w.Product(dst, origin, between)
		}
	}
}

// phi is the value by which the paper measures progress: aᵀx + xᵀBx/2 where the
// solution has moved, and otherwise f less its constant.
func (c *conversion) phi(p *point) float64 {
	if c.moves {
		return c.converted.Phi(p.x)
	}
	return p.f - c.constant
}

// describe reports what the conversion did.
func (c *conversion) describe(w *walk) {
	if c.name == "none" {
		return
	}
	if c.converted.Matrix != nil {
		c.describeMatrix(w)
	}
	w.record("phi", "", framework.Number(c.phi(&w.at)))
	if stationary, ok := c.stationary(); ok {
		solution := stationary
		if c.moves {
			solution, _ = c.converted.Stationary()
		}
		if solution != nil {
			w.record("reconciled_constant", "reconciled constant", framework.Number(c.original.Reconcile(stationary, solution)))
		}
	}
	switch {
	case c.moves && w.failed():
		w.Note("convert=" + c.name + " moves the solution, and the reconciled constant aligns only the values; " +
			"use convert=none for the stationary point of f itself")
	case c.moves:
		w.Note("convert=" + c.name + " changes the problem, and in general moves its solution")
	case c.name == "normal" && w.failed():
		w.Note(c.explainNormal(w.Examine().Status))
	}
}

func (c *conversion) stationary() ([]float64, bool) {
	if c.original.Matrix == nil {
		return nil, false
	}
	return c.original.Stationary()
}

func (c *conversion) describeMatrix(w *walk) {
	switch c.name {
	case "shift":
		w.record("beta", "", framework.Number(c.beta))
	case "complete":
		var rows [][]float64
		for _, change := range c.original.Changes(c.converted) {
			rows = append(rows, []float64{float64(change.Row + 1), float64(change.Column + 1), change.From, change.To})
		}
		if rows == nil {
			w.record("changes", "changes", framework.Vector(nil))
		} else {
			w.record("changes", "changes [i, j, from, to]", framework.Matrix(rows))
		}
	}
	w.record("converted_class", "class of B", framework.Text(string(c.converted.Class())))
}

func (c *conversion) explainNormal(status framework.Status) string {
	switch {
	case status == framework.Saddle:
		return "convert=normal keeps the stationary point, and a saddle stays a saddle of f"
	case c.converted.Matrix != nil && c.converted.Class() != spectrum.PositiveDefinite:
		return "convert=normal leaves B singular here, and heads for a least-squares solution of A x = -a, which need not be stationary; use convert=none"
	default:
		return "convert=normal squares the condition number; use convert=none"
	}
}
