package verdict

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

var inf = math.Inf(1)

// A fixed is a problem with a point, which no method has touched. Its variables are in the
// order of their names, and one value stands for all.
type fixed struct {
	f            string
	rows         []string // constraints of two sides
	lower, upper []float64
	x            []float64
	convex       bool // what the form would show
}

func (c fixed) examiner(ctx context.Context, t *testing.T) (*Examiner, []float64) {
	t.Helper()
	objective, err := expr.Parse(c.f)
	if err != nil {
		t.Fatal(err)
	}
	system := autodiff.System{Objective: objective}
	var relations []expr.Op
	for _, text := range c.rows {
		row, err := expr.ParseConstraint(text)
		if err != nil {
			t.Fatal(err)
		}
		system.Rows = append(system.Rows, autodiff.Family{Body: tree.Difference(row.Sides[0], row.Sides[1]), For: row.For})
		relations = append(relations, row.Relation)
	}
	program, err := autodiff.Compile(t.Context(), system)
	if err != nil {
		t.Fatal(err)
	}
	whole := func(v []float64, otherwise float64) []float64 {
		if v == nil {
			v = []float64{otherwise}
		}
		return slices.Repeat(v, program.Dim()/len(v))
	}
	p := Problem{F: program.NewEvaluator(ctx, 1), Variables: program.Variables(), Threads: 1, Budget: new(Budget)}
	if p.Structure, err = program.Structure(t.Context()); err != nil {
		t.Fatal(err)
	}
	if c.lower != nil || c.upper != nil {
		p.Lower, p.Upper = whole(c.lower, -inf), whole(c.upper, inf)
	}
	for k, op := range relations {
		_, count := program.FamilyRows(k)
		p.RowLower = append(p.RowLower, slices.Repeat([]float64{map[expr.Op]float64{expr.LessEqual: -inf}[op]}, count)...)
		p.RowUpper = append(p.RowUpper, slices.Repeat([]float64{map[expr.Op]float64{expr.GreaterEqual: inf}[op]}, count)...)
	}
	p.ConvexAttained = func() bool { return c.convex }
	x := whole(c.x, 0)
	return New(ctx, p, x, p.F.Value(x)), x
}

func (c fixed) examine(t *testing.T) Finding {
	t.Helper()
	e, x := c.examiner(t.Context(), t)
	return e.Examine(x, nil, Loose)
}

func (c Class) String() string {
	return strings.Fields("unfinished optimal stationary saddle infeasible plateau jump undefined")[c]
}

type (
	v    = []float64
	rows = []string
)

const entropy = "x*log(x) + y*log(y) + z*(40 + log(z))"

var points = map[string]struct {
	fixed
	want Class
}{
	// Stage 1.
	"undefined":                {fixed{f: "log(x)", x: v{-1}}, Undefined},
	"underflow":                {fixed{f: "-exp(-(x-170)^2/2)"}, Plateau},
	"underflow at a bound":     {fixed{f: "-exp(-(x-170)^2/2)", lower: v{0}, upper: v{300}}, Plateau},
	"underflow beside a zero":  {fixed{f: "-x^700*(1-x)^700", lower: v{0}, upper: v{1}}, Plateau},
	"underflow in one term":    {fixed{f: "(y-1)^2 + y - exp(-(x-170)^2/2)", lower: v{0}, upper: v{300}, x: v{0, 0.5}}, Plateau},
	"harmless underflow":       {fixed{f: "(x-1)^2 + exp(-1000*x)", x: v{1}}, Optimal},
	"trace amount":             {fixed{f: entropy, rows: rows{"x + y + z == 1"}, lower: v{0}, x: v{0.5, 0.5, 0.5 * math.Exp(-40)}}, Optimal},
	"amount stuck on a floor":  {fixed{f: entropy, rows: rows{"x + y + z == 1"}, lower: v{1e-30}, x: v{1, 1e-30, 1e-30}, convex: true}, Unfinished},
	"one of a vector stuck":    {fixed{f: "sum(i=1..3, n[i]*log(n[i]))", rows: rows{"sum(i=1..3, n[i]) == 1"}, lower: v{1e-30}, x: v{1, 1e-30, 1e-30}, convex: true}, Unfinished},
	"infinite slope on bound":  {fixed{f: "sqrt(x)", lower: v{0}}, Optimal},
	"infinite slope downwards": {fixed{f: "-sqrt(x)", lower: v{0}, convex: true}, Undefined},

	// Stage 2.
	"slope":                     {fixed{f: "x^2", x: v{1}}, Unfinished},
	"small slope, far to go":    {fixed{f: "1e-20*(x-5)^2 + (y-1)^2", x: v{1, 1}}, Unfinished},
	"multiplier of wrong sign":  {fixed{f: "(x-1)^2 + y^2", rows: rows{"x + y >= 0"}}, Unfinished},
	"bound of wrong sign":       {fixed{f: "-x", lower: v{0}}, Unfinished},
	"not feasible":              {fixed{f: "x^2 + y^2", rows: rows{"x + y == 1"}}, Unfinished},
	"within the tolerance of 0": {fixed{f: "x^2 + (y-1)^2", x: v{1e-30, 1}}, Optimal},

	// Stage 3.
	"tied linear programme":  {fixed{f: "-x - y", rows: rows{"x + y <= 4"}, lower: v{0}, x: v{1, 3}, convex: true}, Optimal},
	"nearly tied":            {fixed{f: "-x - 1.00000001*y", rows: rows{"x + y <= 4"}, lower: v{0}, x: v{1, 3}, convex: true}, Unfinished},
	"singular least squares": {fixed{f: "(x+y-2)^2 + (2x+2y-3)^2", x: v{0.6, 1}, convex: true}, Optimal},
	"flat and convex":        {fixed{f: "x^4", convex: true}, Optimal},
	"sloping valley":         {fixed{f: "(x+y)^2 + 1e-9*x", x: v{1, -1}, convex: true}, Unfinished},

	// Stage 4.
	"strict":               {fixed{f: "100*(y-x^2)^2 + (1-x)^2", x: v{1}}, Optimal},
	"strict in any units":  {fixed{f: "1e12*((x/1e-9-1)^2 + (y/1e9-1)^2) + 1e15", x: v{1e-9, 1e9}}, Optimal},
	"on a circle":          {fixed{f: "y^2 - x^2", rows: rows{"x^2 + y^2 == 1"}, x: v{1, 0}}, Optimal},
	"weakly active":        {fixed{f: "x^2 + y^2", lower: v{0}}, Optimal},
	"dependent rows":       {fixed{f: "x^2 + y^2", rows: rows{"x + y == 2", "2x + 2y == 4"}, x: v{1}}, Optimal},
	"large and dominant":   {fixed{f: "sum(i=1..5000, cosh(x[i]-1))", x: v{1}}, Optimal},
	"large, by inertia":    {fixed{f: "sum(i=1..400, x[i]^2)", rows: rows{"x[i] + x[i+1] == 2 for i=1..399"}, x: v{1}}, Optimal},
	"definite but a cubic": {fixed{f: "(x-1)^3", x: v{1 + 1e-9}}, Unfinished},

	// Stage 5.
	"flat minimum":                 {fixed{f: "x^4 + y^2"}, Stationary},
	"ring of minima":               {fixed{f: "(x^2+y^2-1)^2", x: v{0.6, 0.8}}, Stationary},
	"constant":                     {fixed{f: "0*x", rows: rows{"x^2 + y^2 == 1"}, x: v{1, 0}}, Stationary},
	"saddle":                       {fixed{f: "x^2 - y^2"}, Saddle},
	"inflection":                   {fixed{f: "x^3"}, Saddle},
	"monkey saddle":                {fixed{f: "x^3 - 3x*y^2"}, Saddle},
	"Peano's surface":              {fixed{f: "(y-x^2)*(y-2x^2)"}, Saddle},
	"narrow cone":                  {fixed{f: "x^4 + y^4 - 2.001x^2*y^2"}, Saddle},
	"maximum on a circle":          {fixed{f: "y^2 - x^2", rows: rows{"x^2 + y^2 == 1"}, x: v{0, 1}}, Saddle},
	"copositive":                   {fixed{f: "x^2 + y^2 + 4x*y", lower: v{0}}, Stationary},
	"descent into a corner":        {fixed{f: "x^2 + y^2 + z^2 + 8x*y - 3y*z", lower: v{0}}, Saddle},
	"descent among many bounds":    {fixed{f: "sum(i=1..299, x[i]^2 + 9*x[i]*x[i+1]) + x[300]^2 - 2.5*x[7]*x[100]", lower: v{0}}, Saddle},
	"large saddle":                 {fixed{f: "sum(i=1..1000, x[i]^2) - y^2"}, Saddle},
	"tail lost in a difference":    {fixed{f: "log(1+exp(x)) - x", x: v{50}}, Plateau},
	"tail under a linear row":      {fixed{f: "y + x + exp(y-x)", rows: rows{"y + x >= 0"}, x: v{30, -30}}, Plateau},
	"kink that no row describes":   {fixed{f: "hypot(x-1, y-2) + 0.5*x", x: v{1, 2}}, Optimal},
	"cone that tilts too far":      {fixed{f: "hypot(x-1, y-2) + 2*x", x: v{1, 2}}, Unfinished},
	"linear conflict":              {fixed{f: "x + y", rows: rows{"x + y >= 2", "x + y <= 1"}, x: v{0.75}}, Infeasible},
	"disc and half-plane":          {fixed{f: "x", rows: rows{"x^2 + y^2 <= 1", "x + y >= 3"}, x: v{1}}, Infeasible},
	"saddle of the violation":      {fixed{f: "x + y", rows: rows{"x*y == 100"}}, Unfinished},
	"flat saddle of the violation": {fixed{f: "x + y + z", rows: rows{"x*y*z == 1"}, lower: v{0}}, Unfinished},
}

func TestClassAtFixedPoints(t *testing.T) {
	for name, c := range points {
		t.Run(name, func(t *testing.T) {
			e, x := c.examiner(t.Context(), t)
			found := e.Examine(x, nil, Loose)
			if found.Class != c.want {
				t.Fatalf("%s, want %s", found.Class, c.want)
			}
			if found.Class == Saddle && !(e.F.Value(found.Better) < found.F && within(found.Better, e.Lower, e.Upper)) {
				t.Errorf("the better point %g is not", found.Better)
			}
			if c.convex && c.want == Optimal && found.Search.Probes > 0 {
				t.Errorf("a convex problem took %d probes", found.Search.Probes)
			}
		})
	}
}

func TestNothingIsClaimedOnceCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for name, c := range points {
		if e, x := c.examiner(ctx, t); e.Examine(x, nil, Loose).Class != Unfinished {
			t.Errorf("%s was given a class", name)
		}
	}
}

func TestMultipliers(t *testing.T) {
	for _, c := range []struct {
		fixed
		y, z v
	}{
		{fixed{f: "x + y", rows: rows{"x^2 + y^2 <= 2"}, x: v{-1}}, v{0.5}, nil},
		{fixed{f: "x + y", rows: rows{"x^2 + y^2 <= 2", "x - y <= 0", "x <= 5"}, x: v{-1}}, v{0.5, 0, 0}, nil},
		{fixed{f: "2x + y", rows: rows{"x + y >= 1"}, lower: v{0}, x: v{0, 1}}, v{-1}, v{1, 0}},
		// Least squares alone would give the second row the wrong sign.
		{fixed{f: "x", rows: rows{"x + y >= 0", "y - x >= 0", "x - y >= 0"}}, v{-0.5, 0, -0.5}, nil},
	} {
		near := func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }
		if found := c.examine(t); !slices.EqualFunc(found.Y, c.y, near) || !slices.EqualFunc(found.Z, c.z, near) {
			t.Errorf("%s on %s: y = %g and z = %g, want %g and %g", c.f, c.rows, found.Y, found.Z, c.y, c.z)
		}
	}
}

// At x = 1 the row and the bound on r can cancel any slope, with a multiplier of 1e13.
func TestHugeMultipliersMakeNoKKTPoint(t *testing.T) {
	for f, want := range map[string]bool{"x + 0*sum(i=1..300, a[i])": false, "r + 0*sum(i=1..300, a[i])": true} {
		e, start := fixed{f: f, rows: rows{"r == (x-1)^2"}, lower: v{0}, x: v{1}}.examiner(t.Context(), t)
		x := slices.Concat(start[:300], v{0, 1 + 5e-14})
		e.Budget = nil // so that no search can make up for it
		for _, tol := range []Tolerance{Tight, Loose} {
			if found := e.Examine(x, v{1e13}, tol); found.Class.Solved() != want {
				t.Errorf("%s, to %g: %v", f, tol, found.Class)
			}
		}
	}
}

func TestTheBudgetIsForTheWholeRun(t *testing.T) {
	valley := fixed{f: "(sum(i=1..150, x[i]^2) - 150)^2", x: v{1}}
	e, x := valley.examiner(t.Context(), t)
	first, second := e.Examine(x, nil, Loose), e.Examine(x, nil, Loose)
	if first.Class != Stationary || second.Class != Stationary || !second.Search.CutShort {
		t.Fatalf("%s and then %s, with %+v", first.Class, second.Class, second.Search)
	}
	if second.Search.Probes > first.Search.Probes/4 {
		t.Errorf("%d probes, and then %d", first.Search.Probes, second.Search.Probes)
	}
	// Negative curvature is followed all the same.
	saddle, x := fixed{f: "sum(i=1..150, x[i]^2) - y^2"}.examiner(t.Context(), t)
	if saddle.Budget = e.Budget; saddle.Examine(x, nil, Loose).Class != Saddle {
		t.Error("a spent budget hid a saddle")
	}
}

func TestATrialCountsOnlyLowerFeasiblePointsNearby(t *testing.T) {
	// The probes stop at the first rise. The dip is in the trial's box, but past that.
	corner := fixed{f: "x^4 + y^4 - 500*x^5", rows: rows{"y <= x"}, lower: v{0}}
	for _, c := range []struct {
		shown v
		want  Class
	}{
		{v{0.009, 0.001}, Saddle},
		{v{0.001, 0}, Stationary},    // higher
		{v{0.009, 0.01}, Stationary}, // not feasible
		{v{1, 0}, Stationary},        // outside the box
	} {
		e, x := corner.examiner(t.Context(), t)
		e.Try = func(trial Trial) { trial.Visit(c.shown, e.F.Value(c.shown)) }
		if found := e.Examine(x, nil, Loose); found.Class != c.want || found.Search.TrialIterations != 1 {
			t.Errorf("shown %g: %s, with %+v", c.shown, found.Class, found.Search)
		}
	}
}

func TestNonNegativeResidual(t *testing.T) {
	columns := [][]float64{{1, 0, 0}, {1, 1, 0}, {2, 2, 0}}
	for _, c := range []struct{ b, want v }{
		{v{3, 1, 0}, v{0, 0, 0}},
		{v{0, 2, 1}, v{-1, 1, 1}},
		{v{-1, -1, 0}, v{-1, -1, 0}},
	} {
		got := nonNegativeResidual(columns, c.b)
		if !slices.EqualFunc(got, c.want, func(a, b float64) bool { return math.Abs(a-b) < 1e-14 }) {
			t.Errorf("the residual of %g is %g, want %g", c.b, got, c.want)
		}
	}
}

func TestDivergenceNeedsIteratesThatRanAway(t *testing.T) {
	for _, c := range []struct {
		fixed
		factor float64 // from one iterate to the next
		steps  int
		want   bool
	}{
		{fixed{f: "-x", x: v{1}}, 10, 16, true},
		{fixed{f: "1/x", x: v{1}}, 2, 30, true},
		{fixed{f: "exp(-x)", x: v{1}}, 2, 6, true},
		{fixed{f: "log(x)", x: v{1}}, 0.1, 20, true},
		{fixed{f: "1/x", x: v{-1}}, 0.1, 20, true},
		{fixed{f: "(x-1e9)^2", x: v{1}}, 10, 6, false},
		{fixed{f: "x^2", x: v{1}}, 0.1, 170, false},
		{fixed{f: "-x", upper: v{1e30}, lower: v{0}, x: v{1}}, 10, 20, false},
		{fixed{f: "x*log(x)", lower: v{1e-30}, x: v{1e-30}}, 10, 28, false},
		{fixed{f: "-x", rows: rows{"x + y >= 2", "x + y <= 1"}, x: v{1, -1}}, 10, 27, false},
	} {
		e, start := c.examiner(t.Context(), t)
		d, x := e.NewDivergence(), slices.Clone(start)
		for range c.steps {
			for i := range x {
				x[i] *= c.factor
			}
			e.Observe(x)
			d.Add(x, e.F.Value(x))
		}
		if got := d.RanAway(x, false) || !c.want && d.OntoPlateau() && e.underflowed(x); got != c.want {
			t.Errorf("%s to %g: ran away is %t", c.f, x, got)
		}
	}
}
