package methods

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
)

// fewVariables is the most for which many more attempts cost too little to notice.
const fewVariables = 50

// leaveStart tries other starts, where the task's own has led to no solution.
func (c *campaign) leaveStart(methods []framework.Method) {
	if c.over() || !c.startMatters() {
		return
	}
	task, origin := c.Task(), "0"
	if vec.NormInf(task.Start) != 0 {
		origin = "the default start"
	}
	there := fmt.Sprintf("the run from %s ended as %s", origin, c.status)
	name := c.tryOtherStarts(methods)
	switch c.scatter(methods); {
	case !c.solved:
	case task.OtherStarts == nil:
		c.Note("the given start led to no solution, so this is the best from starts around it")
	default:
		c.Note(there + ", so auto tried " + cmp.Or(name, "starts around it"))
	}
}

// startMatters reports whether another start could change the status. It cannot where
// linear constraints conflict, or where f has no limit and can have no local minimum.
func (c *campaign) startMatters() bool {
	task := c.Task()
	switch form := task.Structure; c.status {
	case framework.Infeasible:
		return !form.LinearRows
	case framework.Unbounded:
		linear := form.Linear && form.LinearRows
		freeQuadratic := form.Quadratic && task.Lower == nil && len(task.RowLower) == 0
		return !linear && !freeQuadratic
	}
	return true
}

// tryOtherStarts runs from the starts that the task offers in place of the default
// one, until one leads to a solution. It returns the words for that start.
func (c *campaign) tryOtherStarts(methods []framework.Method) string {
	// A large problem can afford one way off a plateau, and all ones.
	const affordable = 2
	task, before, count := c.Task(), c.lowest, 0
	if task.OtherStarts == nil {
		return ""
	}
	for name, x := range task.OtherStarts {
		// The likeliest start is worth a second method.
		if c.attempt(methods[0], x) == framework.Stalled && count == 0 && len(x) <= smallProblem {
			c.attempt(methods[1], x)
		}
		if c.solved {
			return name
		}
		if count++; c.over() || len(x) > fewVariables && count == affordable {
			break
		}
	}
	if len(task.RowLower) > 0 {
		c.lowest = before // nothing shows that the last attempt was the better
	}
	return ""
}

// scatter tries starts around the given one, ever further from it. It is for runs
// that were led astray, so not for an f that simply has no lower limit.
func (c *campaign) scatter(methods []framework.Method) {
	const starts = 24
	task := c.Task()
	if c.over() || len(task.Start) > fewVariables || c.status == framework.Unbounded && !c.squares {
		return
	}
	c.scattering = true
	rng, x := rand.New(rand.NewPCG(task.Seed, 1)), make([]float64, len(task.Start))
	for k := 0; k < starts && !c.over(); k++ {
		for i, v := range task.Start {
			// Plateaus mostly lie far out, so the starts lean towards zero: at first
			// all variables together, and then each by its own factor.
			exponent := (1.2*rng.Float64() - 1) * (1 + float64(k)/12)
			if k < 3 {
				exponent = -0.5 * float64(k+1)
			}
			if x[i] = v * math.Pow(10, exponent); v == 0 || k%4 == 3 {
				x[i] = rng.NormFloat64() * max(math.Abs(x[i]), 1)
			}
		}
		if task.Lower != nil {
			vec.Clamp(x, x, task.Lower, task.Upper)
		}
		if _, ok := c.defined(x); !ok {
			continue
		}
		c.attempt(methods[k%2*(len(methods)-2)], x)
	}
	c.scattering = false
}
