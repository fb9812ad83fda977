package autodiff

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

func printed(d *Derivatives) string {
	var b strings.Builder
	for _, def := range d.Definitions {
		fmt.Fprintf(&b, "%s = %s\n", def.Name, def.Value)
	}
	for _, p := range append(d.Gradient, d.Hessian...) {
		fmt.Fprintf(&b, "%s: %s\n", p.By, p.Value)
	}
	return b.String()
}

func derive(t *testing.T, s System) *Derivatives {
	t.Helper()
	d, err := Derive(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestDeriveReadsWell(t *testing.T) {
	for formula, want := range map[string]string{
		"100*(y-x^2)^2 + (1-x)^2": `
[x]: -400*x*(y - x^2) + 2*x - 2
[y]: 200*(y - x^2)
[x x]: 1200*x^2 - 400*y + 2
[x y]: -400*x
[y y]: 200
`,
		"exp(x)*(4x^2 + 2y^2 + 4x*y + 2y + 1)": `
[x]: exp(x)*(4*x^2 + 2*y^2 + 4*x*y + 8*x + 6*y + 1)
[y]: 2*exp(x)*(2*x + 2*y + 1)
[x x]: exp(x)*(4*x^2 + 2*y^2 + 4*x*y + 16*x + 10*y + 9)
[x y]: 2*exp(x)*(2*x + 2*y + 3)
[y y]: 4*exp(x)
`,
		"0.1*x^3 + x/3 + 2^x + e^(2x) + x*log(x)": `
[x]: 0.3*x^2 + 2^x*log(2) + 2*exp(2*x) + log(x) + 4/3
[x x]: 2^x*log(2)^2 + 0.6*x + 4*exp(2*x) + 1/x
`,
		"sqrt(1+(x-y)^2)": `
[x]: (x - y)/sqrt((x - y)^2 + 1)
[y]: -(x - y)/sqrt((x - y)^2 + 1)
[x x]: 1/((x - y)^2 + 1)^(3/2)
[x y]: -1/((x - y)^2 + 1)^(3/2)
[y y]: 1/((x - y)^2 + 1)^(3/2)
`,
		"x/(1+x^2)": `
[x]: (1 - x^2)/(x^2 + 1)^2
[x x]: 2*x*(x^2 - 3)/(x^2 + 1)^3
`,
		"max(x,y)*abs(x)": `
[x]: abs(x)*if(x >= y, 1, 0) + max(x, y)*sign(x)
[y]: abs(x)*if(x >= y, 0, 1)
[x x]: 2*if(x >= y, 1, 0)*sign(x)
[x y]: if(x >= y, 0, 1)*sign(x)
`,
		"x[2]^2*x[10]": `
[x[2]]: 2*x[2]*x[10]
[x[10]]: x[2]^2
[x[2] x[2]]: 2*x[10]
[x[2] x[10]]: 2*x[2]
`,
		"sum(i=1..n-1, 100*(x[i+1]-x[i]^2)^2 + (1-x[i])^2)": `
[x[k]]: if(k >= 2 && k <= n, 200*(x[k] - x[k - 1]^2), 0) + if(k >= 1 && k <= n - 1, -400*x[k]*(x[k + 1] - x[k]^2) + 2*x[k] - 2, 0)
[x[k] x[l]]: if(l == k && k >= 2 && k <= n, 200, 0) + if(l == k - 1 && k >= 2 && k <= n, -400*x[k - 1], 0) + if(l == k && k >= 1 && k <= n - 1, 1200*x[k]^2 - 400*x[k + 1] + 2, 0) + if(l == k + 1 && k >= 1 && k <= n - 1, -400*x[k], 0)
`,
		"sum(i=1..n/2, (x[2*i]-x[2*i-1]^2)^2)": `
[x[k]]: if(mod(k, 2) == 0 && k >= 2 && k <= n, 2*(x[k] - x[k - 1]^2), 0) + if(mod(k + 1, 2) == 0 && k >= 1 && k <= n - 1, -4*x[k]*(x[k + 1] - x[k]^2), 0)
[x[k] x[l]]: if(l == k && mod(k, 2) == 0 && k >= 2 && k <= n, 2, 0) + if(l == k - 1 && mod(k, 2) == 0 && k >= 2 && k <= n, -4*x[k - 1], 0) + if(l == k && mod(k + 1, 2) == 0 && k >= 1 && k <= n - 1, -4*(x[k + 1] - 3*x[k]^2), 0) + if(l == k + 1 && mod(k + 1, 2) == 0 && k >= 1 && k <= n - 1, -4*x[k], 0)
`,
		"log(sum(i=1..n, exp(x[i])))": `
t1 = sum(i=1..n, exp(x[i]))
[x[k]]: if(k >= 1 && k <= n, exp(x[k])/t1, 0)
[x[k] x[l]]: if(k >= 1 && k <= n && l >= 1 && l <= n, -exp(x[k])*exp(x[l])/t1^2, 0) + if(l == k && k >= 1 && k <= n, exp(x[k])/t1, 0)
`,
		"sum(i=1..n, (a*exp(-k*i) - 1)^2)": `
[a]: 2*sum(i=1..n, exp(-i*k)*(a*exp(-i*k) - 1))
[k]: -2*a*sum(i=1..n, i*exp(-i*k)*(a*exp(-i*k) - 1))
[a a]: 2*sum(i=1..n, exp(-i*k)^2)
[a k]: 2*sum(i=1..n, i*exp(-i*k)*(1 - 2*a*exp(-i*k)))
[k k]: -2*a*sum(i=1..n, i^2*exp(-i*k)*(1 - 2*a*exp(-i*k)))
`,
		"prod(i=1..n, x[i])": `
[x[k]]: if(k >= 1 && k <= n, prod(i=1..n, if(i == k, 1, x[i])), 0)
[x[k] x[l]]: if(k >= 1 && k <= n && l >= 1 && l <= n && l != k, prod(i=1..n, if(i == l, 1, if(i == k, 1, x[i]))), 0)
`,
		"sum(i=1..n-1, sum(j=i+1..n, (x[i]-x[j])^2))": `
[x[k]]: if(k >= 1 && k <= n - 1, 2*sum(j=k + 1..n, x[k] - x[j]), 0) + if(k <= n, 2*sum(i=1..min(n - 1, k - 1), x[k] - x[i]), 0)
[x[k] x[l]]: if(k >= 1 && k <= n - 1 && l >= k + 1 && l <= n, -2, 0) + if(l == k && k >= 1 && k <= n - 1, 2*max(n - k, 0), 0) + if(k <= n && l >= 1 && l <= min(n - 1, k - 1), -2, 0) + if(l == k && k <= n, 2*max(min(n - 1, k - 1), 0), 0)
`,
	} {
		if got := printed(derive(t, system(t, nil, formula))); "\n"+got != want {
			t.Errorf("%s gives\n%s", formula, got)
		}
	}
}

// inlined returns n, printed and parsed, with its definitions written out.
func inlined(t *testing.T, n *expr.Node, definitions map[string]Definition) *expr.Node {
	return tree.Rewrite(parse(t, n.String()), func(use *expr.Node) *expr.Node {
		def, ok := definitions[use.Name]
		if !ok {
			return use
		}
		indices := map[string]*expr.Node{}
		for k, i := range def.Name.Args {
			indices[i.Name] = use.Args[k]
		}
		return tree.Substitute(inlined(t, def.Value, definitions), indices)
	})
}

// anyElement picks a variable that by stands for, sets the free indices, and returns its position.
func anyElement(o *oracle, rng *rand.Rand, by *expr.Node, near int) (int, bool) {
	v := o.variables[by.Name]
	if v == nil {
		return 0, false
	}
	subscripts := make([]int, len(by.Args))
	for k, i := range by.Args {
		if i.Op == expr.Name {
			o.indices[i.Name] = float64(v.First[k] + (near+rng.IntN(2))%v.Shape[k])
		}
		subscripts[k] = int(math.Round(o.eval(i).Real))
	}
	return v.Position(subscripts...)
}

// verifyFormulas compares the symbolic derivatives with the compiled ones at some entries.
func verifyFormulas(t *testing.T, p *Program, rng *rand.Rand) {
	t.Helper()
	n, d := p.Dim(), derive(t, p.system)
	x, g, dense := random(rng, n), make([]float64, n), make([]float64, n*n)
	e := p.NewEvaluator(t.Context(), 1)
	e.Gradient(g, x)
	h, _ := e.Hessian(x, 1, nil)
	h.Dense(dense)
	definitions := map[string]Definition{}
	for _, def := range d.Definitions {
		definitions[def.Name.Name] = def
	}
	o := newOracle(p, x, make([]float64, n), make([]float64, n))
	for _, partial := range append(d.Gradient, d.Hessian...) {
		value := inlined(t, partial.Value, definitions)
		for range 4 {
			near := rng.IntN(100)
			i, ok := anyElement(o, rng, partial.By[0], near)
			j, also := anyElement(o, rng, partial.By[len(partial.By)-1], near)
			if !ok || !also {
				continue
			}
			want := dense[i*n+j]
			if len(partial.By) == 1 {
				want = g[j]
			}
			if got := o.eval(value).Real; !(math.Abs(got-want) <= 1e-9*(1+o.size)) {
				t.Fatalf("of %s by %s at %v:\n%s\nis %v, want %v", p.system.Objective, partial.By, o.indices, partial.Value, got, want)
			}
		}
	}
}

func TestFormulasAgreeWithCompiledDerivatives(t *testing.T) {
	for name, s := range shapes {
		if s.largest > 1 && name != "wide term in loop" {
			verifyFormulas(t, compile(t, testParams(5), s.formulas[0]), rand.New(rand.NewPCG(5, 6)))
		}
	}
	for seed := range uint64(150) {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 7))}
		verifyFormulas(t, compile(t, testParams(4), g.formula(4)), g.Rand)
	}
}

func TestFormulasGrowLinearly(t *testing.T) {
	formulas := func(n int) []string {
		open, shut := strings.Repeat("sin(y*", n), strings.Repeat(")", n)
		return []string{open + "x" + shut, "sum(i=1..n, " + open + "x[i]" + shut + ")", written(n, "(x-#*y)", "*")}
	}
	size := func(formula string) int { return len(printed(derive(t, system(t, nil, formula)))) }
	for k, short := range formulas(50) {
		if small, large := size(short), size(formulas(200)[k]); large > 6*small {
			t.Errorf("four times %.30s… takes the derivatives from %d bytes to %d", short, small, large)
		}
	}
}
