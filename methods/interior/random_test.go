package interior_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/optd-go/optd/framework"
)

var cases = flag.Int("cases", 100, "how many random problems of each kind to solve")

// A plan builds a convex problem backwards from its solution and multipliers. It
// is often degenerate: it has dependent rows, zero multipliers or many solutions.
type plan struct {
	*rand.Rand
	solution, unit []float64
	slope          []float64 // of f, which balances the multipliers
	problem        framework.Problem
}

func newPlan(seed uint64) *plan {
	p := &plan{Rand: rand.New(rand.NewPCG(seed, 0))}
	p.problem.Start, p.problem.Bounds = framework.Values{}, framework.Bounds{}
	spread := float64(p.IntN(2) * 6)
	for j := range 1 + p.IntN(8) {
		// Powers of two and small integers keep the data exact.
		unit := math.Exp2(math.Round(spread * p.NormFloat64()))
		p.solution, p.unit, p.slope = append(p.solution, float64(p.IntN(7)-3)), append(p.unit, unit), append(p.slope, 0)
		p.problem.Start[name(j)] = framework.Number(3 * p.NormFloat64() * unit)
		p.addBound(j)
	}
	return p
}

func name(j int) string { return fmt.Sprint("x", j) }

// offset is the text for variable j less its solution, in its unit.
func (p *plan) offset(j int) string { return fmt.Sprintf("(x%d/%v-(%v))", j, p.unit[j], p.solution[j]) }

func (p *plan) addBound(j int) {
	at, unit := p.solution[j]*p.unit[j], p.unit[j]
	bound := framework.Bound{Lower: math.Inf(-1), Upper: math.Inf(1)}
	switch p.IntN(6) {
	case 0:
		bound.Lower, p.slope[j] = at, float64(p.IntN(4))
	case 1:
		bound.Lower, bound.Upper, p.slope[j] = at-4*unit, at, -float64(p.IntN(4))
	case 2:
		bound.Lower = at - unit
	default:
		return
	}
	p.problem.Bounds[name(j)] = bound
}

// linear returns a random linear form that vanishes at the solution.
func (p *plan) linear() (text string, a []float64) {
	terms := []string{"0"}
	a = make([]float64, len(p.solution))
	for j := range a {
		if a[j] = float64(p.IntN(2) * (p.IntN(7) - 3)); a[j] != 0 {
			terms = append(terms, fmt.Sprintf("%v*%s", a[j], p.offset(j)))
		}
	}
	return strings.Join(terms, "+"), a
}

func (p *plan) squares(count int) string {
	text := ""
	for range count {
		form, _ := p.linear()
		text += "+(" + form + ")^2"
	}
	return text
}

func (p *plan) constrain(body, relation string, side float64) {
	scale := math.Exp2(float64(p.IntN(3) / 2 * (p.IntN(41) - 20)))
	p.problem.SubjectTo = append(p.problem.SubjectTo, fmt.Sprintf("%v*(%s) %s %v", scale, body, relation, scale*side))
}

// addRows adds constraints that the solution meets.
func (p *plan) addRows(curved bool) {
	for range p.IntN(2 * len(p.solution)) {
		form, a := p.linear()
		y := float64(p.IntN(4))
		switch kind := p.IntN(4); {
		case kind == 0:
			y -= 2
			p.constrain(form, "==", 0)
		case kind == 1:
			y = 0
			p.constrain(form+p.squares(p.IntN(2)), "<=", 1+float64(p.IntN(3)))
		case curved:
			p.constrain(form+p.squares(p.IntN(2)), "<=", 0)
		default:
			p.constrain(form, "<=", 0)
		}
		for j, aj := range a {
			p.slope[j] -= y * aj
		}
	}
}

// finish writes an objective whose least feasible value is 0.
func (p *plan) finish() framework.Problem {
	p.problem.Minimize = "0" + p.squares(p.IntN(2)*p.IntN(len(p.slope)+2))
	for j, slope := range p.slope {
		p.problem.Minimize += fmt.Sprintf("+%v*%s", slope, p.offset(j))
	}
	return p.problem
}

func TestRandomConvexProblems(t *testing.T) {
	for seed := range uint64(*cases) {
		p := newPlan(seed)
		p.addRows(seed%2 == 1)
		problem := p.finish()
		if r := solve(t, problem, framework.MaxIter(500)); !r.Status.Solved() || math.Abs(r.F) > 1e-7 {
			t.Errorf("seed %d: %s with f = %g after %d iterations, want 0", seed, r.Status, r.F, r.Iterations)
		}
	}
}

func TestRandomInfeasibleProblems(t *testing.T) {
	ran := 0
	for seed := range uint64(*cases) {
		p := newPlan(seed)
		p.addRows(false)
		first, _ := p.linear()
		second, _ := p.linear()
		p.constrain(first+p.squares(p.IntN(2)), "<=", 0)
		p.constrain(second, "<=", 0)
		p.constrain(first+"+"+second, ">=", 0.25)
		problem := p.finish()
		if _, err := framework.Compile(t.Context(), problem); err != nil {
			// Rows of one variable become bounds, and Compile refuses those that cross.
			if !strings.Contains(err.Error(), " cross: ") {
				t.Errorf("seed %d: %v", seed, err)
			}
			continue
		}
		ran++
		if r := solve(t, problem, framework.MaxIter(500)); r.Status != framework.Infeasible {
			t.Errorf("seed %d: %s after %d iterations, want infeasible", seed, r.Status, r.Iterations)
		}
	}
	if ran < *cases*4/5 {
		t.Errorf("only %d of %d problems reached the method", ran, *cases)
	}
}
