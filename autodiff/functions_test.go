package autodiff

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/tree"
)

// A call is a function of the table on the variables a and b, with a point in its domain.
type call struct {
	function.ID
	text string
	at   []float64
}

func calls() (all []call) {
	for id := range function.Count {
		if f := id.Row(); f.Name != "" && !id.Is(function.Hidden) {
			text := f.Name + []string{"(a)", "(a, b)"}[id.Arity()-1]
			for _, a := range []float64{-1.7, -0.4, 0.3, 0.8, 2.9} {
				if f.Domain == (function.Interval{}) || f.Domain.Lower < a && a < f.Domain.Upper {
					all = append(all, call{id, text, []float64{a, 1.3}[:id.Arity()]})
				}
			}
		}
	}
	return all
}

func (c call) value(x []float64) float64 { return c.Apply(x[0], x[len(x)-1]) }

func (c call) want(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*(1+math.Abs(want))) {
		t.Errorf("%s of %s at %v is %v, want %v", what, c.text, c.at, got, want)
	}
}

// difference is the central difference of f in its k-th argument.
func difference(f func([]float64) float64, x []float64, k int) float64 {
	const h = 1e-6
	ahead, behind := append([]float64{}, x...), append([]float64{}, x...)
	ahead[k], behind[k] = x[k]+h, x[k]-h
	return (f(ahead) - f(behind)) / (2 * h)
}

func TestEveryFunctionIsReadAndWritten(t *testing.T) {
	for _, c := range calls() {
		f, n := c.Row(), parse(t, c.text)
		if id, ok := tree.Function(n); !ok || id != c.ID {
			t.Errorf("%s is read as %s", c.text, n)
		}
		for _, name := range strings.Fields(strings.ToUpper(f.Name) + " " + f.Alias) {
			if same := parse(t, name+strings.TrimPrefix(c.text, f.Name)); parse(t, same.String()).String() != n.String() {
				t.Errorf("%s is written as %s, want %s", name, same, n)
			}
		}
		if _, err := expr.Parse(f.Name + "(a, b, c)"); (err == nil) != c.Is(function.Variadic) {
			t.Errorf("%s of three arguments gives %v", f.Name, err)
		}
		if latex := n.LaTeX(); strings.Contains(latex, "#") || strings.Count(latex, "{") != strings.Count(latex, "}") ||
			strings.Count(latex, `\left`) != strings.Count(latex, `\right`) {
			t.Errorf("%s is %s in LaTeX", c.text, latex)
		}
	}
	if _, err := expr.Parse("sech2(x)"); err == nil {
		t.Error("a hidden function can be called")
	}
}

func TestEveryFunctionHasItsDerivatives(t *testing.T) {
	for _, c := range calls() {
		n, e := len(c.at), compile(t, nil, c.text).NewEvaluator(t.Context(), 1)
		slope := func(k int) func([]float64) float64 {
			return func(x []float64) float64 {
				g := make([]float64, n)
				e.Gradient(g, x)
				return g[k]
			}
		}
		c.want(t, "the value", e.Value(c.at), c.value(c.at), 1e-15)
		h, _ := e.Hessian(c.at, 1, nil)
		dense := make([]float64, n*n)
		h.Dense(dense)
		for k := range n {
			c.want(t, "a slope", slope(k)(c.at), difference(c.value, c.at, k), 1e-8)
			for l := range n {
				c.want(t, "a second derivative", dense[k*n+l], difference(slope(k), c.at, l), 1e-8)
			}
		}
		// In a loop it runs on a kernel, if it has one.
		looped := strings.NewReplacer("(a", "(a[i]", "b)", "b[i])").Replace(c.text)
		x, g := make([]float64, 40*n), make([]float64, 40*n)
		for i := range x {
			x[i] = c.at[i/40]
		}
		c.want(t, "a loop", compile(t, nil, "sum(i=1..40, "+looped+")").NewEvaluator(t.Context(), 1).Gradient(g, x), 40*c.value(c.at), 1e-14)
		c.want(t, "a slope in a loop", g[len(g)-1], slope(n-1)(c.at), 1e-14)

		d, given := derive(t, system(t, nil, c.text)), params{"a": scalar(c.at[0]), "b": scalar(c.at[n-1])}
		for _, p := range append(d.Gradient, d.Hessian...) {
			k, l := int(p.By[0].Name[0]-'a'), int(p.By[len(p.By)-1].Name[0]-'a')
			got, err := Tabulate(t.Context(), Family{Body: p.Value}, given)
			if err != nil {
				t.Fatalf("%s: %v", p.Value, err)
			}
			c.want(t, p.Value.String(), got[0], []float64{slope(k)(c.at), dense[k*n+l]}[len(p.By)-1], 1e-13)
		}
	}
}

func TestEveryFunctionSaturatesWhereTheTableSays(t *testing.T) {
	for _, c := range calls() {
		e, g := compile(t, nil, c.text).NewEvaluator(t.Context(), 1), make([]float64, 1)
		lost := func(a float64) bool {
			f := e.Gradient(g, []float64{a})
			return math.Abs(g[0]) < 1e-300 || math.Abs(f) > 1e300
		}
		if s := c.Row().Saturation; s > 0 && (lost(0.99*s) || lost(-0.99*s) || !lost(1.01*s) || !lost(-1.01*s)) {
			t.Errorf("%s does not saturate at ±%g", c.text, s)
		}
	}
}

func TestEveryFunctionMeansTheSameInGo(t *testing.T) {
	type use struct {
		text string
		a, b float64
	}
	var uses []use
	for _, c := range calls() {
		uses = append(uses, use{c.text, c.at[0], c.at[len(c.at)-1]})
	}
	for _, text := range []string{"a*log(b)", "-log2(a/b)/3*a", "2*log1p(b - 1)*a/2", "log(b)*log10(b)*a", "log(b)*(1/2)*a"} {
		uses = append(uses, use{text, 0, 0}, use{text, 0, -1}, use{text, 2, 3})
	}
	program := "package main\nimport (\"fmt\"; \"math\")\nvar a, b float64\nfunc main() {\n"
	for _, u := range uses {
		program += fmt.Sprintf("a, b = %v, %v; fmt.Println(%s)\n", u.a, u.b, parse(t, u.text).Go(nil))
	}
	file := filepath.Join(t.TempDir(), "main.go")
	if err := os.WriteFile(file, []byte(program+"}\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	out, err := exec.CommandContext(t.Context(), "go", "run", file).CombinedOutput()
	lines := strings.Fields(string(out))
	if err != nil || len(lines) != len(uses) {
		t.Fatalf("%v\n%s", err, out)
	}
	for k, u := range uses {
		got, _ := strconv.ParseFloat(lines[k], 64)
		want, err := Tabulate(t.Context(), Family{Body: parse(t, u.text)}, params{"a": scalar(u.a), "b": scalar(u.b)})
		if err != nil || !same(got, want[0]) {
			t.Errorf("%v is %v in Go, and not %v: %v", u, got, want, err)
		}
	}
}
