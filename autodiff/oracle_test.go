package autodiff

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	hd "gonum.org/v1/gonum/num/hyperdual"

	"github.com/optd-go/optd/expr"
)

// An oracle evaluates a tree term by term in gonum's hyperdual numbers, at x + ε₁u + ε₂v.
type oracle struct {
	params    map[string]Array
	variables map[string]*Variable
	x, u, v   []float64
	indices   map[string]float64
	size      float64 // of the largest number met, which scales the tolerance
}

func newOracle(p *Program, x, u, v []float64) *oracle {
	o := &oracle{params: p.system.Params, variables: map[string]*Variable{}, x: x, u: u, v: v, indices: map[string]float64{}}
	for k := range p.Variables() {
		o.variables[p.Variables()[k].Name] = &p.Variables()[k]
	}
	return o
}

func real64(v float64) hd.Number { return hd.Number{Real: v} }

// lift applies a function with the value f, slope d and curvature dd.
func lift(a hd.Number, f, d, dd float64) hd.Number {
	return hd.Number{Real: f, E1mag: d * a.E1mag, E2mag: d * a.E2mag, E1E2mag: d*a.E1E2mag + dd*a.E1mag*a.E2mag}
}

func over(a, b hd.Number) hd.Number {
	q := hd.Mul(a, hd.Inv(b))
	q.Real = a.Real / b.Real
	return q
}

func signum(v float64) float64 {
	if v == 0 {
		return 0
	}
	return math.Copysign(1, v)
}

var oracleFunctions = map[string]func(hd.Number) hd.Number{
	"sin": hd.Sin, "cos": hd.Cos, "tan": hd.Tan, "asin": hd.Asin, "acos": hd.Acos, "atan": hd.Atan,
	"sinh": hd.Sinh, "cosh": hd.Cosh, "tanh": hd.Tanh, "asinh": hd.Asinh, "acosh": hd.Acosh, "atanh": hd.Atanh,
	"exp": hd.Exp, "log": hd.Log, "sqrt": hd.Sqrt,
	"expm1": func(a hd.Number) hd.Number { return hd.Sub(hd.Exp(a), real64(1)) },
	"log1p": func(a hd.Number) hd.Number { return hd.Log(hd.Add(a, real64(1))) },
	"log2":  func(a hd.Number) hd.Number { return hd.Scale(1/math.Ln2, hd.Log(a)) },
	"log10": func(a hd.Number) hd.Number { return hd.Scale(1/math.Ln10, hd.Log(a)) },
	"cbrt":  func(a hd.Number) hd.Number { return hd.Exp(hd.Scale(1.0/3, hd.Log(a))) },
	"abs":   func(a hd.Number) hd.Number { return hd.Scale(signum(a.Real), a) },
	"sign":  func(a hd.Number) hd.Number { return real64(signum(a.Real)) },
	"floor": func(a hd.Number) hd.Number { return real64(math.Floor(a.Real)) },
	"erf": func(a hd.Number) hd.Number {
		d := 2 / math.SqrtPi * math.Exp(-a.Real*a.Real)
		return lift(a, math.Erf(a.Real), d, -2*a.Real*d)
	},
}

func combine(n *expr.Node, a, b hd.Number) hd.Number {
	switch {
	case n.Op == expr.Add || n.Op == expr.Sum:
		return hd.Add(a, b)
	case n.Op == expr.Mul || n.Op == expr.Prod:
		return hd.Mul(a, b)
	case n.Op == expr.Div:
		return over(a, b)
	case n.Op == expr.Pow && b == real64(b.Real):
		x, p := a.Real, b.Real
		return lift(a, math.Pow(x, p), p*math.Pow(x, p-1), p*(p-1)*math.Pow(x, p-2))
	case n.Op == expr.Pow:
		return hd.Exp(hd.Mul(b, hd.Log(a)))
	case n.Name == "hypot":
		return hd.Sqrt(hd.Add(hd.Mul(a, a), hd.Mul(b, b)))
	case n.Name == "atan2":
		angle := hd.Atan(over(a, b))
		angle.Real = math.Atan2(a.Real, b.Real)
		return angle
	case n.Name == "mod":
		return hd.Sub(a, hd.Scale(math.Floor(a.Real/b.Real), b))
	case n.Name == "min" && b.Real < a.Real, n.Name == "max" && b.Real > a.Real:
		return b
	}
	return a
}

func (o *oracle) holds(n *expr.Node) bool {
	switch n.Op {
	case expr.And:
		return o.holds(n.Args[0]) && o.holds(n.Args[1])
	case expr.Or:
		return o.holds(n.Args[0]) || o.holds(n.Args[1])
	}
	a, b := o.eval(n.Args[0]).Real, o.eval(n.Args[1]).Real
	return [...]bool{a < b, a <= b, a > b, a >= b, a == b, a != b}[n.Op-expr.Less]
}

func (o *oracle) each(ranges []expr.Range, visit func()) {
	if len(ranges) == 0 {
		visit()
		return
	}
	r := ranges[0]
	old, shadows := o.indices[r.Index]
	for i, last := math.Round(o.eval(r.First).Real), math.Round(o.eval(r.Last).Real); i <= last; i++ {
		o.indices[r.Index] = i
		o.each(ranges[1:], visit)
	}
	if delete(o.indices, r.Index); shadows {
		o.indices[r.Index] = old
	}
}

func (o *oracle) name(n *expr.Node) hd.Number {
	if i, ok := o.indices[n.Name]; ok {
		return real64(i)
	}
	var subscripts []int
	for _, a := range n.Args {
		subscripts = append(subscripts, int(math.Round(o.eval(a).Real)))
	}
	if p, ok := o.params[n.Name]; ok {
		at, _ := (&Variable{First: []int{1, 1}, Shape: p.Shape}).Position(subscripts...)
		return real64(p.Data[at])
	}
	if n.Name == "pi" {
		return real64(math.Pi)
	}
	at, ok := o.variables[n.Name].Position(subscripts...)
	if !ok {
		panic(n.String() + " is not a variable")
	}
	return hd.Number{Real: o.x[at], E1mag: o.u[at], E2mag: o.v[at]}
}

func (o *oracle) eval(n *expr.Node) (r hd.Number) {
	switch n.Op {
	case expr.Number:
		return real64(n.Value)
	case expr.Name, expr.Index:
		return o.name(n)
	case expr.Neg:
		return hd.Scale(-1, o.eval(n.Args[0]))
	case expr.If:
		if o.holds(n.Args[0]) {
			return o.eval(n.Args[1])
		}
		return o.eval(n.Args[2])
	case expr.Sum, expr.Prod:
		r = real64(float64(n.Op - expr.Sum))
		o.each([]expr.Range{{Index: n.Name, First: n.Args[0], Last: n.Args[1]}}, func() { r = combine(n, r, o.eval(n.Args[2])) })
	default:
		r = o.eval(n.Args[0])
		if f := oracleFunctions[n.Name]; f != nil {
			r = f(r)
		}
		for _, a := range n.Args[1:] {
			r = combine(n, r, o.eval(a))
		}
	}
	o.size = max(o.size, math.Abs(r.Real), math.Abs(r.E1mag), math.Abs(r.E2mag), math.Abs(r.E1E2mag))
	return r
}

func parse(t testing.TB, text string) *expr.Node {
	t.Helper()
	n, err := expr.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

// parseFamily reads "body" or "body for i=1..n".
func parseFamily(t testing.TB, text string) Family {
	t.Helper()
	body, ranges, _ := strings.Cut(text, " for ")
	if ranges != "" {
		ranges = " for " + ranges
	}
	c, err := expr.ParseConstraint(body + " == 0" + ranges)
	if err != nil {
		t.Fatal(err)
	}
	return Family{c.Sides[0], c.For}
}

type params = map[string]Array

func scalar(v float64) Array    { return Array{Data: []float64{v}} }
func vector(v ...float64) Array { return Array{Shape: []int{len(v)}, Data: v} }
func sized64(n int) params      { return params{"n": scalar(float64(n))} }

func system(t testing.TB, given params, objective string, rows ...string) System {
	t.Helper()
	s := System{Objective: parse(t, objective), Params: given}
	for _, row := range rows {
		s.Rows = append(s.Rows, parseFamily(t, row))
	}
	return s
}

func compile(t testing.TB, given params, objective string, rows ...string) *Program {
	t.Helper()
	p, err := Compile(context.Background(), system(t, given, objective, rows...))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func random(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = 2*rng.Float64() - 1
	}
	return v
}

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

func checkPattern(t *testing.T, a *Sparse, lower bool) {
	t.Helper()
	for i := range a.Rows {
		row, _ := a.Row(i)
		rising := slices.IsSorted(row) && len(slices.Compact(slices.Clone(row))) == len(row)
		if !rising || len(row) > 0 && int(row[len(row)-1]) >= a.Cols || lower && int(row[len(row)-1]) != i {
			t.Fatalf("row %d has the columns %v", i, row)
		}
	}
}

// verify compares everything that an evaluator computes at x with the oracle.
func verify(t *testing.T, p *Program, rng *rand.Rand, x []float64) {
	t.Helper()
	n, m, sigma := p.Dim(), p.NumRows(), []float64{1, 1, -0.7, 0}[rng.IntN(4)]
	u, v, y := random(rng, n), random(rng, n), random(rng, m)
	o := newOracle(p, x, u, v)
	f := o.eval(p.system.Objective)
	var rows hd.Number
	row := 0
	for _, family := range p.system.Rows {
		o.each(family.For, func() { rows, row = hd.Add(rows, hd.Scale(y[row], o.eval(family.Body))), row+1 })
	}
	lagrangian := hd.Add(hd.Scale(sigma, f), rows)
	near := func(what string, got, want float64) {
		t.Helper()
		if !(math.Abs(got-want) <= 1e-10*(1+o.size)) {
			t.Errorf("%s is %v, want %v", what, got, want)
		}
	}
	e, g, c := p.NewEvaluator(t.Context(), 2), make([]float64, n), make([]float64, m)
	near("f", e.Value(x), f.Real)
	if value, same := e.Value(x), e.Gradient(g, x); value != same {
		t.Errorf("Value gives %v and Gradient %v", value, same)
	}
	near("the gradient", dot(g, u), f.E1mag)
	e.Rows(c, x)
	near("the rows", dot(c, y), rows.Real)
	checkPattern(t, e.Jacobian(x), false)
	e.Jacobian(x).MulVec(c, u)
	near("the Jacobian", dot(c, y), rows.E1mag)
	e.Jacobian(x).AddMulTrans(g, y)
	near("the gradient with the Jacobian's transpose", dot(g, u), f.E1mag+rows.E1mag)
	e.lagrangianGradient(g, x, sigma, y)
	near("the Lagrangian's gradient", dot(g, u), lagrangian.E1mag)
	e.Product(g, x, v, sigma, y)
	near("the product", dot(g, u), lagrangian.E1E2mag)
	h, err := e.Hessian(x, sigma, y)
	if err != nil {
		t.Fatal(err)
	}
	checkPattern(t, &h.Lower, true)
	e.Jacobian(u) // must leave h alone
	e.Product(g, u, u, 1, y)
	h.MulVec(g, v)
	near("the Hessian", dot(g, u), lagrangian.E1E2mag)
	h.Diagonal(g)
	want := dot(g, u)
	p.NewEvaluator(t.Context(), 1).Diagonal(g, x, sigma, y)
	near("the diagonal", dot(g, u), want)
	if s, err := p.Structure(t.Context()); err != nil || s.Nonzeros < float64(len(h.Lower.Index)) || s.LowRank < len(h.U) {
		t.Errorf("%+v underestimates %d entries or rank %d", s, len(h.Lower.Index), len(h.U))
	}
	if bound := e.Rounding(g, x, nil, sigma, y); !(bound >= 0 && bound < 1e-10*(1+o.size)) || slices.ContainsFunc(g, func(v float64) bool { return !(v >= 0) }) {
		t.Errorf("the rounding errors are %v and %v", bound, g)
	}
}
