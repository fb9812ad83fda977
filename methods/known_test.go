package methods_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/optd-go/optd/framework"
	_ "github.com/optd-go/optd/methods"
)

var (
	only  = flag.String("shape", "", "try only the shapes whose name holds this")
	cases = flag.Int("cases", 570, "how many problems with a known answer to try")
	first = flag.Int("first", 0, "the seed of the first of them")
)

// A shape is a problem in the plain variables A, B and the rest, whose answer is
// known. REST is a positive definite function of the rest, least at zero.
type shape struct {
	name        string
	formula     string
	constraints []string
	minima      [][2]float64               // (A, B) at every local minimum
	tolerance   float64                    // on those
	valley      func(a, b float64) float64 // in place of minima: zero at each of them
	without     framework.Status
	// On a hard shape, auto often ends without a claim. It may still make no false one.
	hard bool
}

var shapes = []shape{
	{name: "strict minimum", formula: "A^2 + A^4 + cosh(B) + REST", minima: [][2]float64{{0, 0}}, tolerance: 1e-6},
	{name: "curved valley", formula: "10*(B - A^2)^2 + (A-1)^2 + REST", minima: [][2]float64{{1, 1}}, tolerance: 1e-6},
	{name: "saddle", formula: "A^4 - 2*A^2 + B^2 + REST", minima: [][2]float64{{1, 0}, {-1, 0}}, tolerance: 1e-6},
	{name: "maximum", formula: "(A^2-1)^2 + (B^2-1)^2 + REST", minima: [][2]float64{{1, 1}, {-1, 1}, {1, -1}, {-1, -1}}, tolerance: 1e-6},
	{name: "flat minimum", formula: "A^4 + B^2 + REST", minima: [][2]float64{{0, 0}}, tolerance: 1e-3},
	{name: "flat saddle", formula: "2*A^6 - 3*A^4 + B^2 + REST", minima: [][2]float64{{1, 0}, {-1, 0}}, tolerance: 1e-6},
	{name: "shoulder", formula: "3*A^4 - 4*A^3 + B^2 + REST", minima: [][2]float64{{1, 0}}, tolerance: 1e-6},
	{name: "kink", formula: "abs(A) + 0.5*A + B^2 + REST", minima: [][2]float64{{0, 0}}, tolerance: 1e-6},
	{name: "ridge", formula: "A^2 - 2*abs(A) + abs(B) + REST", minima: [][2]float64{{1, 0}, {-1, 0}}, tolerance: 1e-6},
	{name: "on a circle", formula: "B^2 - A^2 + REST", constraints: []string{"A^2 + B^2 == 1"}, minima: [][2]float64{{1, 0}, {-1, 0}}, tolerance: 1e-6},
	{name: "outside a disc", formula: "A^2 + 2*B^2 + REST", constraints: []string{"A^2 + B^2 >= 1"}, minima: [][2]float64{{1, 0}, {-1, 0}}, tolerance: 1e-6},
	{name: "inflection", formula: "A^3 + B^2 + REST", without: framework.Unbounded},
	{name: "monkey saddle", formula: "A^3 - 3*A*B^2 + REST", without: framework.Unbounded},
	{name: "Peano's surface", formula: "(B - A^2)*(B - 2*A^2) + REST", without: framework.Unbounded},
	{name: "indefinite", formula: "B^2 - A^2 + REST", without: framework.Unbounded},
	{name: "sloping valley", formula: "A + B^2 + REST", without: framework.Unbounded},
	{name: "exponential tail", formula: "exp(-A) + B^2 + REST", without: framework.Unbounded},
	{name: "algebraic tail", formula: "atan(A) + B^2 + REST", without: framework.Unbounded},
	{name: "cubic on a parabola", formula: "A*B + REST", constraints: []string{"B == A^2"}, without: framework.Unbounded},
	{name: "tail on a hyperbola", hard: true, formula: "B^2 + REST", constraints: []string{"A*B == 1"}, without: framework.Unbounded},
	{name: "tail on a parabola", hard: true, formula: "B - A^2 + exp(-A) + REST", constraints: []string{"B >= A^2"}, without: framework.Unbounded},
	{name: "tail in a half-plane", formula: "B + exp(-A) + REST", constraints: []string{"B >= 0"}, without: framework.Unbounded},
	{name: "cone", hard: true, formula: "hypot(A, B) + 0.5*A + REST", minima: [][2]float64{{0, 0}}, tolerance: 1e-6},
	{name: "tilted cone", formula: "hypot(A, B) - 2*A + A^2 + REST", minima: [][2]float64{{0.5, 0}}, tolerance: 1e-6},
	{name: "corner", formula: "A + B^2 + REST", constraints: []string{"A >= 0", "B >= 0"}, minima: [][2]float64{{0, 0}}, tolerance: 1e-6},
	{name: "false corner", formula: "A + B^4 - 2*B^2 + REST", constraints: []string{"A >= 0", "B >= 0"}, minima: [][2]float64{{0, 1}}, tolerance: 1e-6},
	{name: "tail under a curve", hard: true, formula: "B + REST", constraints: []string{"B >= exp(-A)"}, without: framework.Unbounded},
	{name: "tail in a difference", hard: true, formula: "log(1 + exp(A)) - A + B^2 + REST", without: framework.Unbounded},
	{name: "tail in a kink", hard: true, formula: "abs(B) + exp(-A) + REST", without: framework.Unbounded},
	{name: "saddle in a kink", formula: "abs(B) + A^4 - 2*A^2 + REST", minima: [][2]float64{{1, 0}, {-1, 0}}, tolerance: 1e-6},
	{name: "saddle in a crease", hard: true, formula: "sqrt(B^2) + A^4 - 2*A^2 + REST", minima: [][2]float64{{1, 0}, {-1, 0}}, tolerance: 1e-6},
	{name: "saddle in a curved crease", hard: true, formula: "3*if(B > A^2, B - A^2, A^2 - B) + A^4 - 2*B + REST", minima: [][2]float64{{1, 1}, {-1, 1}}, tolerance: 1e-6},
	{name: "level line", formula: "B + 0*A + REST", constraints: []string{"B >= 0"}, valley: func(_, b float64) float64 { return b }},
	{name: "level half-line", formula: "B + REST", constraints: []string{"B >= 0", "A >= 1"}, valley: func(_, b float64) float64 { return b }},
	{name: "level parabola", formula: "B - A^2 + REST", constraints: []string{"B >= A^2"}, valley: func(a, b float64) float64 { return (b - a*a) / (1 + a*a) }},
	{name: "level circle", formula: "A^2 + B^2 + REST", constraints: []string{"A^2 + B^2 >= 1"}, valley: func(a, b float64) float64 { return a*a + b*b - 1 }},
	{name: "level hinge", formula: "max(A, 0) + B^2 + REST", valley: func(a, b float64) float64 { return max(a, 0) + math.Abs(b) }},
	{name: "disc and half-plane", formula: "A + B^2 + REST", constraints: []string{"A^2 + B^2 <= 1", "A + B >= 3"}, without: framework.Infeasible},
}

// A disguise is the change of variables z = Q(x/unit - shift), with f scaled and raised.
type disguise struct {
	q           *mat.Dense
	unit, shift []float64
	scale, lift float64
}

func newDisguise(rng *rand.Rand) disguise {
	n := 2 + rng.IntN(4)
	d := disguise{q: mat.NewDense(n, n, nil), unit: make([]float64, n), shift: make([]float64, n), scale: 1}
	rotated, shifted, rescaled := rng.IntN(4) > 0, rng.IntN(4) > 0, rng.IntN(2) > 0
	for i := range n {
		d.unit[i] = 1
		d.q.Set(i, i, 1)
		if shifted {
			d.shift[i] = 3 * rng.NormFloat64()
		}
		if rescaled {
			d.unit[i] = math.Pow10(rng.IntN(22) - 12)
		}
	}
	if rotated {
		d.q.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, d.q)
		var qr mat.QR
		qr.Factorize(d.q)
		qr.QTo(d.q)
	}
	if rng.IntN(2) > 0 {
		d.scale = math.Pow10(rng.IntN(25) - 12)
	}
	if rng.IntN(3) == 0 {
		d.lift = d.scale * math.Pow10(rng.IntN(10))
	}
	return d
}

func (d disguise) text(formula string) string {
	z := make([]string, len(d.unit))
	for k := range z {
		var terms []string
		for i, unit := range d.unit {
			if q := d.q.At(k, i); q != 0 {
				terms = append(terms, fmt.Sprintf("%v*(x%d/%v - %v)", q, i, unit, d.shift[i]))
			}
		}
		z[k] = "(" + strings.Join(terms, " + ") + ")"
	}
	rest := "0"
	for k, v := range z[2:] {
		rest += fmt.Sprintf(" + %d*%s^2", 1+3*k, v)
	}
	return strings.NewReplacer("A", z[0], "B", z[1], "REST", rest).Replace(formula)
}

// start is the degenerate point itself, a point on its axis of symmetry, or any.
func (d disguise) start(rng *rand.Rand) framework.StartPoint {
	z := mat.NewVecDense(len(d.unit), nil)
	for k, kind := len(d.unit)-1, rng.IntN(4); k >= 0 && kind > 0 && (k > 0 || kind > 1); k-- {
		z.SetVec(k, 2*rng.NormFloat64())
	}
	z.MulVec(d.q.T(), z)
	x := make([]float64, len(d.unit))
	for i, unit := range d.unit {
		x[i] = (z.AtVec(i) + d.shift[i]) * unit
	}
	return x
}

func (d disguise) plain(x []float64) []float64 {
	z := mat.NewVecDense(len(x), nil)
	for i, unit := range d.unit {
		z.SetVec(i, x[i]/unit-d.shift[i])
	}
	z.MulVec(d.q, z)
	return z.RawVector().Data
}

func (s shape) isMinimum(z []float64) bool {
	if s.valley != nil {
		return math.Abs(s.valley(z[0], z[1])) <= 1e-6*(1+math.Abs(z[0]))
	}
	far := func(v float64) bool { return !(math.Abs(v) <= s.tolerance) }
	return !slices.ContainsFunc(z[2:], far) &&
		slices.ContainsFunc(s.minima, func(m [2]float64) bool { return !far(z[0]-m[0]) && !far(z[1]-m[1]) })
}

// A trial is one disguised shape, solved by one method.
type trial struct {
	method  framework.MethodName
	status  framework.Status
	isFalse bool
	summary string
	problem string
}

func try(t *testing.T, s shape, seed int) trial {
	others := []framework.MethodName{"newton", "lbfgs", "cg", "gm-eigen", "ncgm"}
	rng := rand.New(rand.NewPCG(uint64(seed), 6))
	d, method := newDisguise(rng), framework.MethodName("auto")
	problem := framework.Problem{Minimize: fmt.Sprintf("%v + %v*(%s)", d.lift, d.scale, d.text(s.formula))}
	for _, c := range s.constraints {
		problem.SubjectTo = append(problem.SubjectTo, d.text(c))
	}
	if rng.IntN(4) == 0 {
		method = others[rng.IntN(len(others))]
	}
	start := d.start(rng)
	result, err := framework.Solve(t.Context(), problem, start, method, framework.MaxIter(3000))
	if err != nil {
		t.Fatalf("seed %d, %s: %v", seed, s.name, err)
	}
	z := d.plain(result.Point)
	return trial{
		method: method, status: result.Status,
		isFalse: result.Status.Solved() && !s.isMinimum(z) ||
			(result.Status == framework.Unbounded || result.Status == framework.Infeasible) && result.Status != s.without,
		summary: fmt.Sprintf("seed %d, %s by %s: %s at z = %.3g", seed, s.name, method, result.Status, z),
		problem: fmt.Sprintf("%q\n%q from %v", problem.Minimize, problem.SubjectTo, start),
	}
}

// No status may be false. Outside the hard shapes, auto must find the true one in 49 cases
// of 50. The verdict was developed on the default seeds; -first gives fresh ones.
func TestKnownAnswers(t *testing.T) {
	var tried, missed int
	for seed := *first; seed < *first+*cases; seed++ {
		s := shapes[seed%len(shapes)]
		if !strings.Contains(s.name, *only) {
			continue
		}
		r := try(t, s, seed)
		if r.isFalse {
			t.Errorf("%s\n%s", r.summary, r.problem)
		}
		if s.hard || r.method != "auto" {
			continue
		}
		tried++
		if !r.status.Solved() && r.status != s.without {
			missed++
			t.Log(r.summary)
		}
	}
	t.Logf("auto missed the true status in %d of %d cases", missed, tried)
	if missed > tried/50 {
		t.Error("that is more than one in fifty")
	}
}

// Each of these is of a kind that the seeds above are too few to hold.
func TestRareDisguises(t *testing.T) {
	for seed, name := range map[int]string{
		10350:   "outside a disc",       // flung far from an infeasible start
		37736:   "exponential tail",     // the gradient underflows before the curvature
		3692:    "tail under a curve",   // the slope and its rounding error cancel
		59459:   "tail in a difference", // the curvature is rounding error
		3853:    "saddle in a crease",   // the minima are far nearer than a guessed unit
		400053:  "tail in a difference", // one of many attempts misses the tail
		400834:  "outside a disc",       // far out and back, with f higher than on the way
		404150:  "tail on a parabola",   // a wild iterate has inflated the sizes
		405904:  "tail under a curve",   // earlier searches have spent the budget
		406554:  "saddle in a crease",   // the bound on rounding means nothing on a kink
		408381:  "level half-line",      // the barrier drifts, in a unit of 1e9
		417488:  "tail on a parabola",   // stiff directions pass for flat
		2000450: "exponential tail",     // the first sample to rise is too far up to settle
		2018283: "tail in a difference", // likewise
		2002961: "tail on a hyperbola",  // a constant hides the gains, and the row is lost in x's last bits
		2009133: "level circle",         // a start of 1 has inflated a size of 1e-9
		5006098: "exponential tail",     // in a guessed unit, its wall passes for a kink
		5009075: "saddle in a kink",     // the sizes are those of a wander around zero
	} {
		if r := try(t, shapes[slices.IndexFunc(shapes, func(s shape) bool { return s.name == name })], seed); r.isFalse {
			t.Error(r.summary)
		}
	}
}
