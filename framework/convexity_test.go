package framework_test

import (
	"context"
	"fmt"
	"sync"
	"testing"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/internal/convexity"
)

var (
	noClaim  = convexity.Form{}
	convex   = convexity.Form{Convex: true}
	attained = convexity.Form{Convex: true, Attained: true}
)

var formParams = framework.Values{
	"n": framework.Number(3), "w": vector(1, 0, 2), "m": vector(1, -1, 2), "q": vector(0.5, 0.5, 0), "k": vector(2, 4, 1.5),
	"C": framework.Matrix([][]float64{{2, -1.5, 1}, {-1.5, 2, -1.5}, {1, -1.5, 2}}),
	"D": framework.Matrix([][]float64{{1, -0.6, -0.6}, {-0.6, 1, -0.6}, {-0.6, -0.6, 1}}), // every minor of order 2 is positive
	"A": framework.Matrix([][]float64{{1, 0, 1}, {0, 1, 2}}),
}

// problemOf reads "[max] objective; constraint; …".
func problemOf(text string) framework.Problem {
	p := written(text)
	p.Params = formParams
	return p
}

var forms = map[convexity.Form][]string{
	attained: {
		"x + 2*y - 1", "max x + y; x + y <= 4; x >= 0; y >= 0", "(x+y-2)^2 + (2x+2y-3)^2", "max -(x-1)^2", "(x-y)*(x-y)", "x^4 + (x^2 + y^2)^2",
		"x^3; x >= 0", "max x^3; x <= 0", "x*x*x; x >= 0", "x^1.5 - x", "abs(x) + max(x, y^2, 1)", "max min(x, 1 - y^2)", "max(x^2 - 1, 0)^2", "abs(x-y)^3",
		"x*y + x^2; y == 2", "x^0 + x^1", "x; 1 - x^2 - y^2 >= 0", "x; (x+1)^2 - x^2 == y",
		// Quadratics written out.
		"x^2 + x*y + y^2", "x^2 + 2*x*y + y^2", "0.01*x^2 + 0.06*x*y + 0.09*y^2", "1e-30*x^2 + x*y + 1e30*y^2", "2*x^2 - x^2", "max x*y - x^2 - y^2",
		"x*(x+1)", "x^2 + x*y + y^2 + x^4", "(x^2 + x*y + y^2)^2", "x; x^2 - x*y + y^2 <= 1", "max(x^2 + x*y + y^2, x)",
		"sum(i=1..n, sum(j=1..n, C[i,j]*x[i]*x[j]))", "sum(i=1..n, x[i]*sum(j=1..n, C[i,j]*x[j]))", "y; sum(i=1..n, sum(j=1..n, C[i,j]*x[i]*x[j])) <= y",
		"sum(i=1..40, sum(j=1..40, cos(i-j)*x[i]*x[j]))", "sum(i=1..500, x[i]^2) - sum(i=2..500, x[i]*x[i-1])",
		// Loops.
		"sum(i=1..n, w[i]*(x[i]-m[i])^2)", "sum(i=1..n, m[i]*m[i]*x[i]^4)", "sum(i=1..n, if(m[i] > 0, m[i], -m[i])*x[i]^4)", "sum(i=1..n, abs(x[i])^k[i])",
		"sum(i=1..1e6, (1.1 + cos(i))*(x[i] - sin(i))^2)", "sum(i=1..1e6, if(mod(i, 2) == 0 && i > 4, x[i]^2, abs(x[i])))", "sum(i=1..1e6, x[i]*x[i]/i)",
		"x^2 + sum(i=1..0, sin(x))", "x^2*prod(i=1..0, x)", "x^2 + if(n > 5 || n < 0, sin(x), 0)", "y; m[i]*x[i]^2 <= y for i=1..1", "y; sin(y) == x for i=1..0; x >= 0",
		"x[1]^3 + x[2]^2; x[1] >= 0", "y; x[i]^2 + x[j]^2 <= y for i=1..n, j=i+1..n",
		// Confined variables.
		"exp(-x); 0 <= x <= 1", "sin(x); -3 <= x <= 0", "max cos(x); -1 <= x <= 1", "-log(x) - log(y); x >= 0; y >= 0; x + 2*y <= 1",
		"max sum(i=1..n, w[i]*log(p[i])); sum(i=1..n, p[i]) == 1; p[i] >= 0 for i=1..n",
		"sum(i=1..n, q[i]*log(q[i]/p[i])); sum(i=1..n, p[i]) == 1; p[i] >= 0 for i=1..n",
		"sum(i=1..n, x[i]*(m[i] + log(x[i]/sum(j=1..n, x[j])))); sum(i=1..n, A[r,i]*x[i]) == r for r=1..2; x[i] >= 0 for i=1..n",
		"a*log(a/(a+b)) + b*(-1.5 + log(b/(a+b))); 2*a + b == 2; a >= 1e-30; b >= 1e-30", "p*log(p) + (1-p)*log(1-p); 0 <= p <= 1",
	},
	convex: {
		"exp(-x)", "1/x; x >= 0", "hypot(x, 1) - x", "log(1 + exp(x)) - x", "log1p(exp(x))", "max sqrt(log(x))",
		"max(1/x, 1/(1-y)); x >= 0; y <= 1", "(1+x)*log1p(x)", "x^-2; x >= 1", "max 1/x; x <= 0", "x^-0.5", "2^x + e^y", "x^x; x >= 0.1",
		"max sqrt(x) + log(y) + x^0.3", "max sqrt(1 - x^2 - y^2)", "-log(1 - x^2 - x*y - y^2)", "exp(x^2 + x*y + y^2)", "cosh(x - y)", "cosh(x^2)", "log(cosh(x))",
		"sqrt(x^2 + y^2 + 1)", "sqrt(x^2 - 2*x + 2)", "(abs(x)^3 + abs(y)^3)^(1/3)", "hypot(x^2, y)", "sqrt(sum(i=1..n, sum(j=1..n, C[i,j]*x[i]*x[j])))",
		"log(sum(i=1..1e6, exp(x[i])))", "log(sum(i=1..n, w[i]*exp(m[i]*x[i])))", "max log(1/(1 + exp(-x)))", "max log(exp(x)/(exp(x) + exp(y)))", "exp(x)*exp(y)",
		"x*log(x)", "max -x*log2(2*x)", "x*log(x/y); y >= 0", "x*(log(x) - log(y))", "max x*log(y/x); x >= 0", "2*log(2/x); x >= 0", "max log(x*y); x >= 0; y >= 0",
		"max log(prod(i=1..n, x[i])); x[i] >= 0 for i=1..n", "x^2/y; y >= 0", "(x^2 + z^2)/y; y >= 0", "1/(x*y); x >= 0; y >= 0", "max x^0.3*y^0.7; x >= 1; y >= 1",
		"t; sqrt(x^2 + y^2) <= t", "t - x; x^2 + 1 <= t^2; t >= 0", "t; t^2 >= sum(i=1..n, x[i]^2); t <= 0", "u; x^2 <= u*v; u >= 0; v >= 0", "x; x*y >= 1; x >= 0; y >= 0",
		"x; exp(-y) <= x", "exp(-x); x >= 0; y >= 0; x - y == 1", "exp(-x); x >= 0; y <= 0; x + y == 1", "exp(-x); x >= 0; 0 <= y <= 1; x + y >= 1",
		"exp(-x[2]); sum(i=1..n, w[i]*x[i]) == 1; x[i] >= 0 for i=1..n", "x^2 + x*y + y^2 + exp(x)",
	},
	noClaim: {
		rosenbrock, "max x^2", "-x^2", "x*y", "x^3", "x^3; x >= -1", "sin(x)", "sin(x); -3 <= x <= 0.1", "abs(x^2 - 1)", "(x^2 - 1)^2", "min(x, y)", "exp(-x^2)", "floor(x)", "x*(x+1)*x",
		"x; x^2 >= 1", "x; x^2 == 1", "x; x^2 + y^2 == 1", "x; exp(x) == y", "x; -1 <= x^2 - y <= 1", "if(x > 0, x^2, 1)", "if(x > 0, x^2, 0)", "x^y; x >= 1",
		// Domains.
		"sqrt(x^2 - 1)", "max sqrt(x^2 - 1)", "log(x^2)", "max log(x^2)", "1/x", "x^-2", "1/x^2", "1/abs(x)", "(x^2 - 1)^1.5", "x^2 + 0*log(x^2 - 1)", "x^2 + 0/x", "log(x)^-0.5",
		"exp(-1/x); -1 <= x <= 0", "max(y, 1/(-x-z)); x <= 0; z <= 0", "x + 0*log(sqrt(x) - 1)", "x*log(x/sqrt(y))", "x/x", "x*x/x", "1/(1/x)",
		"x*log(x/y)", "x*log(x/y); x >= 0", "x*log(x^2)", "x*log1p(x)", "max log1p(x*y); x >= 0; y >= 0", "x*log(x*y); x >= 0; y >= 0", "x*log(x/y^2); x >= 0; y >= 0", "x*log(y); x >= 0", "x*(log(x) - 2*log(y))",
		"max log(x*y)", "log(x/y); x >= 1; y >= 1", "x^2/y", "x^2/y^2; y >= 1", "max acosh(x^2)", "log(exp(x) - 1)", "log(exp(x) + y); y >= 0", "(-2)^x",
		"x^2 + log(-1)", "x^2/0", "x^2*exp(1000)",
		// Convex, but with a slope at a corner that would mislead.
		"-abs(x); x >= 0", "-sqrt(x^2); x >= 0", "max sqrt(x*y); x >= 0; y >= 0", "max t; t <= sqrt(x)*sqrt(y)",
		// Quadratics.
		"x^2 + 2.0000000001*x*y + y^2", "x^2 + 1e-200*x*y", "x^2 - 1e-200*y^2", "1e20*x^2 - x^2 - 1e20*x^2", "1e200*x*1e200*y + x^2 + y^2", "x^2 + x*y + y^2 - exp(x)",
		"sqrt(x^2 - 2*x + 0.999)", "(x^2 + x*y + y^2 - 1)^2", "sum(i=1..n, sum(j=1..n, D[i,j]*x[i]*x[j]))", "sum(i=1..500, x[i]^2) - 1.001*sum(i=2..500, x[i]*x[i-1])",
		"t; x^2 <= t^2", "t; x^2 <= t^2 + 1; t >= 0", "t; x^2 <= t^2 + u^2; t >= 0; u >= 0", "t; abs(x) <= t^2; t >= 0", "t; x^2 == t^2; t >= 0", "x^2 - t^2; t >= 0", "x; x*y <= 1; x >= 0; y >= 0",
		// Loops. The first is convex, and too long to write out.
		"sum(i=1..1000, sum(j=1..1000, cos(i-j)*x[i]*x[j]))", "sum(i=1..n, m[i]*x[i]^2)", "sum(i=1..1e6, cos(i)*x[i]^2)", "sum(i=1..n, if(i == 2, -1, 1)*x[i]^2)", "sum(i=2..n, x[i]*x[i-1])", "sum(i=1..n, (x[i] + w[i])*(x[i] + m[i])*x[i])",
		"sum(i=1..n, x[i]^3); x[1] >= 0; x[2] >= 0", "y; m[i]*x[i]^2 <= y for i=1..n", "sum(i=1..n, if(sqrt(m[i]) >= 0, 1, -1)*x[i]^2)", "prod(i=1..n, x[i]^2)",
		"sum(i=1..n, (w[i]*x[i] + y)*(q[i]*x[i] + y))", "sum(i=1..n, sum(j=1..n, x[i]*log(x[j])))",
	},
}

func TestFormsOfProblems(t *testing.T) {
	for want, texts := range forms {
		for _, text := range texts {
			model, err := framework.Compile(t.Context(), problemOf(text))
			if err != nil {
				t.Errorf("%s: %v", text, err)
			} else if got := framework.ConvexForm(model, t.Context()); got != want {
				t.Errorf("%s is %+v, want %+v", text, got, want)
			}
		}
	}
}

func TestTheFormFollowsParametersAndBounds(t *testing.T) {
	model := compiled(t, minimize("a*x^3"), framework.Params{"a": 1})
	for _, step := range []struct {
		change framework.Option
		want   convexity.Form
	}{
		{framework.Start{"x": 1}, noClaim},
		{framework.Bounds{"x": {Lower: 0, Upper: inf}}, attained},
		{framework.Params{"a": -1}, noClaim},
		{framework.Bounds{"x": {Lower: -inf, Upper: 0}}, attained},
		{framework.SubjectTo{"sin(x) >= 0"}, noClaim},
	} {
		before := framework.ConvexForm(model, t.Context())
		changed, err := model.With(t.Context(), step.change)
		if err != nil {
			t.Fatal(err)
		}
		if got := framework.ConvexForm(changed, t.Context()); got != step.want || framework.ConvexForm(model, t.Context()) != before {
			t.Errorf("after %v the form is %+v, want %+v", step.change, got, step.want)
		}
		model = changed
	}
}

func TestACancelledFormIsNotKept(t *testing.T) {
	model := compiled(t, framework.Problem{Tree: chains["of loops"].tree(t, 100)})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if got := framework.ConvexForm(model, ctx); got != noClaim {
		t.Errorf("got %+v", got)
	}
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			if got := framework.ConvexForm(model, t.Context()); got != attained {
				t.Errorf("got %+v", got)
			}
		})
	}
	group.Wait()
}

func TestAFunctionHasNoForm(t *testing.T) {
	f := &framework.Function{Dim: 1, Value: func(x []float64) float64 { return x[0] }, Gradient: func(g, _ []float64) { g[0] = 1 }}
	if got := framework.ConvexForm(compiled(t, framework.Problem{Function: f}), t.Context()); got != noClaim {
		t.Errorf("got %+v", got)
	}
}

func TestFormsOfSharedChains(t *testing.T) {
	check := func(c chain, want convexity.Form) {
		if got := framework.ConvexForm(compiled(t, framework.Problem{Tree: c.tree(t, 100), Params: chainParams}), t.Context()); got != want {
			t.Errorf("%v is %+v, want %+v", c, got, want)
		}
	}
	for name, c := range chains {
		switch name {
		case "smooth", "product", "choices", "kinks", "in a loop", "many terms":
			check(c, noClaim)
		case "undefined":
			check(c, convex)
		case "linear", "squares", "nested max", "of loops", "constant", "in an index", "whole sums", "wide":
			check(c, attained)
		}
	}
	check(chain{"x", "t*t", "t"}, attained)
	check(chain{"exp(x)", "t/2 + t/2", "x^2 + x*y + y^2 + t"}, convex)
	check(chain{"x*y", "t/2 + t/2", "t"}, noClaim)
	check(chain{"log(x)", "t/2 + t/2", "y*t"}, noClaim)
	check(chain{"i", "if(p > 0, t, t/2) + t", "sum(i=1..3, t*x[i]^2)"}, attained)
}

func BenchmarkConvexForm(b *testing.B) {
	for k, text := range []string{
		rosenbrock, "(x+y-2)^2 + (2x+2y-3)^2", "x^2 + x*y + y^2", "sum(i=1..1e6, exp(x[i]) - (2 + sin(i))*x[i])", "sum(i=1..50, sum(j=1..50, cos(i-j)*x[i]*x[j]))",
	} {
		p := problemOf(text)
		b.Run(fmt.Sprint(k), func(b *testing.B) {
			model, err := framework.Compile(b.Context(), p)
			if err != nil {
				b.Fatal(err)
			}
			for b.Loop() {
				if _, err := framework.FindForm(model, b.Context()); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
