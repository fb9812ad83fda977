package framework_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
)

var (
	formSeeds = flag.Int("forms", 3000, "random problems whose form is tested")
	firstForm = flag.Int("first-form", 0, "the seed of the first of them")
)

// In a production, F is any formula, U an affine one, K a number, P an exponent and V a
// variable. A second use of a letter with a digit repeats the first.
var productions = map[byte][]string{
	'F': {
		"U", "U^2", "F + F", "F + F", "F - F", "-F", "K*F", "K*F", "F/K", "F + K", "F*F", "F/F", "K/F", "F^P", "F^P", "U^P", "K^F", "F^F", "F1*F1", "F1/F1*F",
		"exp(F)", "exp(F)", "log(F)", "log(F)", "sqrt(F)", "sqrt(F)", "abs(F)", "max(F, F)", "min(F, F)", "max(F, K, U)", "hypot(F, F)", "cosh(F)", "log1p(F)", "log10(F)",
		"expm1(F)", "cbrt(F)", "sin(F)", "cos(F)", "tan(F)", "asin(F)", "acos(F)", "atan(F)", "sinh(F)", "tanh(F)", "asinh(F)", "acosh(F)", "atanh(F)", "erf(F)",
		"U1*log(U1)", "U1*log1p(U1)", "U1*log(U1/F)", "U1*(K + log(K*U1/U))", "U1*(K*log2(U1) + K*log(F))", "U1*log(F/U1)", "U1*log(U1^P*U^P)", "K*log(K/F)", "log(F*F)", "log1p(F*F)", "K*log(F)", "log(exp(F) + exp(F) + K)",
		"U^2/F", "F^P*F^P", "U^P*U^P", "U^P/(U^P*U)", "(U^2 + U^2 + K)^P", "(abs(U)^P + F^P)^P", "U*U + U^2 + U^2", "K*V1^2 + K*V1*V2 + K*V2^2 + U", "V1^2 + V2^2 + V3^2 + K*(V1*V2 + V2*V3 - V1*V3)",
		"sum(i=1..3, F)", "sum(i=1..3, K*F)", "sum(i=i..2, F)", "prod(i=1..2, F)", "if(K < K, F, F)", "if(K >= K && K != K || K == K, F, F)", "if(V > K, F, F)",
	},
	'U': {"V", "V", "V", "V + K", "K*V", "K - V", "V + V", "V - V", "K*V + K*V + K", "sum(i=1..2, V)"},
	'V': {"x[1]", "x[2]", "x[3]", "x[i]", "x[i]", "x[4-i]"},
	'K': {"1", "2", "0.5", "3", "-1", "-2", "-0.5", "0", "w[i]", "m[i]", "i", "i - 2", "cos(i)", "m[i]^P", "1/m[i]"},
	'P': {"2", "2", "3", "4", "0.5", "0.5", "1.5", "0.25", "1/3", "-1", "-2", "-0.5", "1", "0", "k[i]"},
}

var nonterminal = regexp.MustCompile(`[FUVKP]\d?`)

func produce(random *rand.Rand, production string, depth int) string {
	named := map[string]string{}
	return nonterminal.ReplaceAllStringFunc(production, func(symbol string) string {
		if len(symbol) == 1 || named[symbol] == "" {
			choices := productions[symbol[0]]
			if symbol[0] == 'F' && random.IntN(3) >= depth {
				choices = choices[:2]
			}
			named[symbol] = "(" + produce(random, choices[random.IntN(len(choices))], depth-1) + ")"
		}
		return named[symbol]
	})
}

// randomProblem has one random formula, as its objective or as a family of rows.
func randomProblem(random *rand.Rand) string {
	places := []string{
		"sum(i=2..2, F)", "sum(i=1..3, F)", "max sum(i=3..3, F)", "max sum(i=1..2, F)",
		"0; F <= K for i=1..1", "0; F >= U for i=1..2", "0; F == U for i=2..2", "0; U^2 + K*F^P <= K*U^P*U^P for i=1..1", "0; U^2 + K <= U*U for i=1..2",
	}
	text := produce(random, places[random.IntN(len(places))], 3+random.IntN(2))
	ranges := [][2]float64{{-inf, inf}, {0, inf}, {0, inf}, {0.5, inf}, {-inf, 0}, {-1, 1}, {0, 1}, {0.5, 2}, {-2, -0.5}, {1, 1}}
	r := ranges[random.IntN(len(ranges))]
	for i := 1; i <= 3; i++ {
		if random.IntN(3) == 0 {
			r = ranges[random.IntN(len(ranges))]
		}
		text += fmt.Sprintf("; %v <= x[%d] <= %v", r[0], i, r[1])
	}
	return strings.ReplaceAll(text, "Inf", "1/0")
}

// A sample is a point at which a problem is defined and feasible.
type sample struct {
	x []float64
	f float64
}

// A formCheck looks for evidence that a problem is not convex.
type formCheck struct {
	framework.Evaluator
	task framework.Task
	rows []float64
}

// formSlack is far above rounding, and far below what a wrong rule gives.
const formSlack = 1e-7

// at evaluates the problem.
func (c *formCheck) at(x []float64, slack float64) (s sample, feasible bool) {
	s = sample{x, c.Value(x)}
	c.Constraints(c.rows, x)
	feasible = ieee.Finite(s.f)
	for k, v := range c.rows {
		feasible = feasible && ieee.Finite(v) && v >= c.task.RowLower[k]-slack && v <= c.task.RowUpper[k]+slack
	}
	return s, feasible
}

// draw returns a point, often on a grid, since holes and corners lie there.
func (c *formCheck) draw(random *rand.Rand) []float64 {
	x, onGrid := make([]float64, len(c.task.Start)), random.IntN(2) == 0
	for i := range x {
		lo, hi := max(c.task.Lower[i], -3), min(c.task.Upper[i], 3)
		if x[i] = lo + (hi-lo)*random.Float64(); onGrid {
			x[i] = math.Floor(2*x[i]+0.5) / 2
		}
	}
	return x
}

// chord returns what is wrong between two samples.
func (c *formCheck) chord(a, b sample) string {
	n := len(a.x)
	middle, step, g := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range middle {
		middle[i], step[i] = (a.x[i]+b.x[i])/2, b.x[i]-a.x[i]
	}
	slack := formSlack * (1 + math.Abs(a.f) + math.Abs(b.f))
	m, feasible := c.at(middle, formSlack)
	if !feasible {
		return "the midpoint is undefined or infeasible"
	} else if m.f > (a.f+b.f)/2+slack {
		return "the midpoint is above the chord"
	}
	along := func(v []float64) (sum, size float64) {
		for i := range v {
			sum, size = sum+v[i]*step[i], size+math.Abs(v[i]*step[i])
		}
		return sum, size
	}
	c.Gradient(g, a.x)
	if slope, size := along(g); a.f+slope > b.f+slack+formSlack*size {
		return "the tangent is above the function"
	}
	c.Product(g, middle, step)
	if curvature, size := along(g); curvature < -slack-formSlack*size {
		return "the Hessian is negative along the chord"
	}
	return ""
}

// chords tests some, and returns how many.
func (c *formCheck) chords(t *testing.T, random *rand.Rand, text string) (count int) {
	var samples []sample
	for range 40 {
		s, feasible := c.at(c.draw(random), 0)
		if !feasible || slices.ContainsFunc(append(c.rows, s.f), func(v float64) bool { return math.Abs(v) > 1e8 }) {
			continue
		}
		for _, earlier := range samples[max(len(samples)-3, 0):] {
			if count++; c.chord(s, earlier) != "" {
				t.Errorf("%s: from %v to %v, %s", text, s, earlier, c.chord(s, earlier))
				return count
			}
		}
		samples = append(samples, s)
	}
	return count
}

func TestClaimsOfConvexityHoldOnChords(t *testing.T) {
	claims := 0
	for seed := *firstForm; seed < *firstForm+*formSeeds; seed++ {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		text := randomProblem(random)
		model, err := framework.Compile(t.Context(), problemOf(text))
		if err != nil || !framework.ConvexForm(model, t.Context()).Convex {
			continue // some draw bounds that cross
		}
		task := model.Task()
		c := formCheck{model.Evaluator(t.Context(), 1), task, make([]float64, len(task.RowLower))}
		if c.chords(t, random, text) > 0 && (!task.Structure.Linear || !task.Structure.LinearRows) {
			claims++
		}
	}
	if t.Logf("%d claims about nonlinear problems were tested", claims); claims < *formSeeds/12 {
		t.Error("that is too few")
	}
}
