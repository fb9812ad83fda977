package inspect

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/quadratic"
	"github.com/optd-go/optd/internal/linalg/spectrum"
)

// A Conversion replaces the matrix A of f₀ + aᵀx + xᵀAx/2 by a matrix B that is
// positive definite, and a by b.
type Conversion struct {
	Name string // "complete", "shift" or "normal"
	// Err says why the conversion is impossible. What follows it is then empty.
	Err error

	Tau     float64  // for complete
	Changes []Change // for complete
	Beta    float64  // for shift

	Formula  string // bᵀx + xᵀBx/2, to be minimised
	Class    string // of B
	Solution Solution
	// Phi is aᵀx + xᵀBx/2 at the solution, or for normal aᵀx + xᵀAx/2.
	Phi float64
	// Constant is what must be added to Phi to give the original's stationary
	// value. It is NaN if the original has no stationary point.
	Constant float64
	// Moved is the distance from the original's stationary point to the solution,
	// or NaN.
	Moved float64
	// Effect says in words what becomes of the solution.
	Effect string
}

// A Change is a pair of entries of A, named by their variables, that a completion
// changed. Each is the coefficient of the variables' product in the formula.
type Change struct {
	Row    string  `json:"row"`
	Column string  `json:"column"`
	From   float64 `json:"from"`
	To     float64 `json:"to"`
}

var errOverflow = errors.New("the converted matrix is beyond the range of floating point")

// A converter converts one quadratic.
type converter struct {
	*subject
	original   quadratic.Form
	stationary []float64 // nil if there is no such point
	singular   bool
}

func (s *subject) describeQuadratic(r *Report, settings Settings) {
	form, err := quadratic.Expand(s, len(s.point))
	if err != nil {
		r.Warnings = append(r.Warnings, err.Error())
		return
	}
	summary := spectrum.Summarise(r.Curvature.Eigenvalues)
	c := converter{subject: s, original: form, singular: summary.Singular()}
	if x, solves := form.Stationary(); solves {
		c.stationary, r.Stationary = x, new(s.solution(x))
	}
	if summary.Class != spectrum.PositiveDefinite {
		r.Conversions = []Conversion{c.complete(cmp.Or(settings.Tau, quadratic.DefaultTau)), c.shift(settings.Beta), c.normal()}
	}
}

func (s *subject) solution(x []float64) Solution {
	return Solution{X: s.model.Values(x), F: s.sign*s.Value(x) + 0}
}

func (c converter) complete(tau float64) Conversion {
	form, err := c.original.Complete(tau)
	if err != nil {
		return Conversion{Name: "complete", Err: err}
	}
	conversion := c.moving("complete", form)
	conversion.Tau = tau
	for _, change := range c.original.Changes(form) {
		conversion.Changes = append(conversion.Changes, Change{c.model.Label(change.Row), c.model.Label(change.Column), change.From, change.To})
	}
	return conversion
}

func (c converter) shift(beta float64) Conversion {
	if beta == 0 {
		beta = c.original.LeastShift()
	}
	form, err := c.original.Shift(beta)
	if err != nil {
		return Conversion{Name: "shift", Err: err}
	}
	conversion := c.moving("shift", form)
	conversion.Beta = beta
	return conversion
}

// moving describes a conversion that keeps a, and so in general moves the solution.
func (c converter) moving(name string, form quadratic.Form) Conversion {
	x, _ := form.Stationary()
	if x == nil {
		return Conversion{Name: name, Err: errOverflow}
	}
	conversion := c.describe(name, form, x, form.Phi(x))
	switch {
	case c.stationary == nil:
		conversion.Effect = "makes a minimum where f has no stationary point"
	case conversion.Moved <= spectrum.Negligible*vec.Norm(x):
		conversion.Effect = "happens to keep the stationary point, but says nothing of f near it"
	default:
		conversion.Effect = fmt.Sprintf("moves the solution by %.4g; the constant aligns only the values", conversion.Moved)
	}
	return conversion
}

func (c converter) normal() Conversion {
	form := c.original.Normal()
	if form.Class() == "" {
		return Conversion{Name: "normal", Err: errOverflow}
	}
	x, _ := c.original.Stationary() // more accurate than by the squared matrix
	conversion := c.describe("normal", form, x, c.original.Phi(x))
	switch {
	case c.stationary == nil:
		conversion.Effect = "gives a least-squares solution of A x = -a, which is not stationary"
	case c.singular:
		conversion.Effect = "keeps the stationary points, and stays singular"
	default:
		conversion.Effect = "keeps the stationary point, which is still no optimum of f, and squares the condition number"
	}
	return conversion
}

func (c converter) describe(name string, form quadratic.Form, x []float64, phi float64) Conversion {
	conversion := Conversion{
		Name: name, Formula: formulaOf(form, c.model.Label), Class: string(form.Class()),
		Solution: c.solution(x), Phi: phi, Constant: math.NaN(), Moved: math.NaN(),
	}
	if c.stationary != nil {
		apart := make([]float64, len(x))
		vec.Sub(apart, x, c.stationary)
		conversion.Constant, conversion.Moved = c.original.Reconcile(c.stationary, x), vec.Norm(apart)
	}
	return conversion
}
