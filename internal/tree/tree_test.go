package tree

import (
	"fmt"
	"strings"
	"testing"

	"github.com/optd-go/optd/expr"
)

func parse(t *testing.T, text string) *expr.Node {
	t.Helper()
	n, err := expr.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func TestSubstituteAvoidsCapture(t *testing.T) {
	for text, want := range map[string]string{
		"a + sum(i=1..a, a*i)":            "i + 1 + sum(i′=1..i + 1, (i + 1)*i′)",
		"sum(a=1..a, a) + sum(j=1..2, a)": "sum(a=1..i + 1, a) + sum(j=1..2, i + 1)",
		"i*sum(i=1..i, x[i]*a)":           "i*sum(i′=1..i, x[i′]*(i + 1))",
	} {
		if got := Substitute(parse(t, text), map[string]*expr.Node{"a": parse(t, "i+1")}).String(); got != want {
			t.Errorf("%s becomes %s, want %s", text, got, want)
		}
	}
}

func TestRewriteKeepsSharingAndMindsEachUsesLoops(t *testing.T) {
	part := parse(t, "a"+strings.Repeat(" + sin(i)", spacing))
	loop := SumOver([]expr.Range{{Index: "i", First: Number(1), Last: Number(2)}}, part)
	got := Rewrite(Apply(expr.Mul, part, loop, part), func(use *expr.Node) *expr.Node { return Name(strings.ToUpper(use.Name)) })
	outside, inside := got.Args[0].String(), got.Args[1].String()
	if got.Args[0] != got.Args[2] || !strings.HasPrefix(outside, "A + sin(I)") || !strings.HasPrefix(inside, "sum(i=1..2, A + sin(i)") {
		t.Errorf("got %s", got)
	}
}

func TestDependenceAndAffine(t *testing.T) {
	for text, want := range map[string]string{
		"p + 2": "{0 0}", "sum(x=1..3, x)": "{0 0}", "x + x": "{1 2}", "x*x": "{2 2}", "1/x": "{2 1}", "if(x > 0, 1, 2)": "{2 1}",
		"p*x": "{1 1}", "0*x": "{1 1}", "sum(i=1..2, x)": "{1 1}", "if(p > 0, x, 1)": "{1 1}",
		"x": "{1 1} 1 0", "3 - (2*x + 1)/4": "{1 1} -0.5 2.75", "x[p] - p": "{1 1} 1 0 - p",
	} {
		n := parse(t, text)
		d := NewSurvey(n).Dependences(func(use *expr.Node) bool { return use.Name == "x" })
		got := fmt.Sprint(d.Of(n, nil))
		if a, ok := d.Affine(n, nil); ok {
			got += fmt.Sprint(" ", a.Slope, " ", a.Offset)
		}
		if got != want {
			t.Errorf("%s gives %s, want %s", text, got, want)
		}
	}
}

func TestBriefCutsOnlyWhatIsLong(t *testing.T) {
	if n := parse(t, "if(x < 1, sum(i=1..n, x[i]), 2)"); Brief(n) != n {
		t.Errorf("got %s", Brief(n))
	}
	for _, text := range []string{"x" + strings.Repeat(" + y", 500), strings.Repeat("if(x < 1, sum(i=1..n, ", 100) + "x" + strings.Repeat("), 2)", 100)} {
		if got := Brief(parse(t, text)).String(); len(got) > 800 || !strings.Contains(got, "…") {
			t.Errorf("got %s", got)
		}
	}
}
