package methods

import (
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/methods/interior"
	"github.com/optd-go/optd/methods/newton"
)

// smallProblem is the most variables for which a dense factorisation costs less
// than the evaluations that it saves.
const smallProblem = 300

// mediumProblem is the most variables for which factorising a narrow band at every
// step costs too little to notice. Beyond it, products are several times faster.
const mediumProblem = 2000

// choose returns the methods that suit a task, the likeliest first.
func choose(task *framework.Task) []framework.Method {
	small, narrow := len(task.Start) <= smallProblem, task.Structure.Bandwidth <= narrowBand
	switch {
	case len(task.RowLower) > 0 && small:
		return []framework.Method{interior.Method{}, newton.Method{}}
	case len(task.RowLower) > 0:
		return []framework.Method{interior.Method{}, NewtonCG{}}
	case small:
		return []framework.Method{newton.Method{}, LBFGS{}}
	case task.Opaque:
		return []framework.Method{LBFGS{}, NewtonCG{}}
	case narrow && len(task.Start) <= mediumProblem:
		return []framework.Method{newton.Method{}, NewtonCG{}, LBFGS{}}
	case narrow:
		return []framework.Method{NewtonCG{}, newton.Method{}, LBFGS{}}
	default:
		return []framework.Method{NewtonCG{}, LBFGS{}}
	}
}
