package inspect

import (
	"math"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/linalg/quadratic"
	"github.com/optd-go/optd/internal/tree"
)

// formulaOf writes aᵀx + xᵀAx/2, with each variable's name from label. The
// coefficients are rounded to 15 digits.
func formulaOf(q quadratic.Form, label func(i int) string) string {
	var terms []*expr.Node
	name := func(i int) *expr.Node { return tree.Name(label(i)) }
	for i, a := range q.Linear {
		terms = appendTerm(terms, a, name(i))
	}
	for i := range q.Linear {
		square := tree.Apply(expr.Pow, name(i), tree.Number(2))
		terms = appendTerm(terms, q.Row(i)[i]/2, square)
	}
	for i := range q.Linear {
		for j := i + 1; j < len(q.Linear); j++ {
			terms = appendTerm(terms, q.Row(i)[j], name(i), name(j))
		}
	}
	switch len(terms) {
	case 0:
		return "0"
	case 1:
		return terms[0].String()
	}
	return tree.Apply(expr.Add, terms...).String()
}

func appendTerm(terms []*expr.Node, coefficient float64, factors ...*expr.Node) []*expr.Node {
	size := quadratic.Round(math.Abs(coefficient), 15)
	if size == 0 {
		return terms
	}
	if size != 1 {
		factors = slices.Insert(factors, 0, tree.Number(size))
	}
	term := factors[0]
	if len(factors) > 1 {
		term = tree.Apply(expr.Mul, factors...)
	}
	if coefficient < 0 {
		term = tree.Apply(expr.Neg, term)
	}
	return append(terms, term)
}
