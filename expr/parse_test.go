package expr

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/optd-go/optd/internal/limit"
)

var update = flag.Bool("update", false, "rewrite testdata/errors.txt")

func TestReadsFormulasAsPeopleWriteThem(t *testing.T) {
	for text, want := range map[string]string{
		".5 + 1e-3 + 2.5E+4 + 1.":               "0.5 + 0.001 + 25000 + 1",
		"-x^2":                                  "-x^2",
		"(-x)^2":                                "(-x)^2",
		"2^3^2":                                 "2^(3^2)",
		"x**2**-y":                              "x^(2^(-y))",
		"x*-y + x^-1 + x--y + +x":               "x*(-y) + x^(-1) + x - (-y) + x",
		"--x + -+-+-y":                          "x - y",
		"2^-x*3":                                "2^(-x)*3",
		"a/b/c*d":                               "a/b/c*d",
		"a-(b-c)":                               "a - (b - c)",
		"(x+1)(x-1)+5":                          "(x + 1)*(x - 1) + 5",
		"2x + 3(x+1) + 2 y":                     "2*x + 3*(x + 1) + 2*y",
		"4x^2 + 2y^2":                           "4*x^2 + 2*y^2",
		"a/b*2x":                                "a/b*2*x",
		"2x/3":                                  "2*x/3",
		"sin(x)cos(x) + (x+1)y":                 "sin(x)*cos(x) + (x + 1)*y",
		"2e + 2e3 + 2e3x + 2e^x":                "2*e + 2000 + 2000*x + 2*e^x",
		"2exp(x) - 2e - x":                      "2*exp(x) - 2*e - x",
		"2e−3":                                  "0.002",
		"a+2d+3":                                "a + 2*d + 3",
		"Cos(x)+EXP(y)+ln(z)":                   "cos(x) + exp(y) + log(z)",
		"pow(x, 2) + Sin[x]":                    "x^2 + sin(x)",
		"x²+y³ − x⁻¹ + 10⁻¹²":                   "x^2 + y^3 - x^(-1) + 10^(-12)",
		"x²y + eˣ + xⁿ⁺¹ + e^-x²":               "x^2*y + e^x + x^(n + 1) + e^(-x^2)",
		"x₁x₂ + log₁₀(x₁₂)":                     "x1*x2 + log10(x12)",
		"2πr + π(x+1) + π²":                     "2*pi*r + pi*(x + 1) + pi^2",
		"π_1 + m_π + πλάτος":                    "π_1 + m_π + πλάτος",
		"a×b·c⋅d∗e ÷ f – g — h":                 "a*b*c*d*e/f - g - h",
		"√x + √(x+1) + 2√3 + ∛y":                "sqrt(x) + sqrt(x + 1) + 2*sqrt(3) + cbrt(y)",
		"½x² + ¾":                               "1/2*x^2 + 3/4",
		"|x| + 2|y-1| + ||a|-|b||":              "abs(x) + 2*abs(y - 1) + abs(abs(a) - abs(b))",
		"|x||y|":                                "abs(x)*abs(y)",
		"[1+x][1+{y}] + x^{2}":                  "(1 + x)*(1 + y) + x^2",
		"\ufeffx\u00a0+\r\n\ty\u200b":           "x + y",
		"𝑥² + ２ｙ + 𝜋 + xˆ2":                     "x^2 + 2*y + pi + x^2",
		"θ + k_on + 速度 + e\u0301":               "θ + k_on + 速度 + é",
		"in + true + element + for":             "in + true + element + for",
		"u[i, j+1] + 2x[1]y[2]":                 "u[i,j + 1] + 2*x[1]*y[2]",
		"sum(i=1..n, prod(j in 1…i, x[j]))":     "sum(i=1..n, prod(j=1..i, x[j]))",
		"sum(i=-n..n/2, i) + max(1,2,3)":        "sum(i=-n..n/2, i) + max(1, 2, 3)",
		"if(x≤0 || y≠1 && z=2, a, b)":           "if(x <= 0 || y != 1 && z == 2, a, b)",
		"if((a<b || c>d) && |x|<1||y>=2, 1, 0)": "if((a < b || c > d) && abs(x) < 1 || y >= 2, 1, 0)",
	} {
		n, err := Parse(text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		if got := n.String(); got != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
		checkRoundTrip(t, n)
	}
}

func TestReadsConstraints(t *testing.T) {
	for text, want := range map[string]string{
		"x+y ≤ 1":                               "x + y <= 1",
		"x = 2y":                                "x == 2*y",
		"1 >= x >= -1":                          "1 >= x >= -1",
		"x[i] <= 2 for i=1..n":                  "x[i] <= 2 for i=1..n",
		"u[i,j] >= √i for i=1..n, j=1..i":       "u[i,j] >= sqrt(i) for i=1..n, j=1..i",
		"u[i,j] == 0, for i in 1..n FOR j=0..i": "u[i,j] == 0 for i=1..n, j=0..i",
	} {
		c, err := ParseConstraint(text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if c.String() != want || c.Span.String() != text {
			t.Errorf("%s: got %s at %q, want %s", text, c, c.Span, want)
		}
	}
}

func TestReadsModelsAndNames(t *testing.T) {
	for _, text := range []string{"log(y) ~ a + b*t", "log(y) = a + b*t"} {
		left, right, err := ParseModel(text)
		if err != nil || left.String() != "log(y)" || right.Span.String() != "a + b*t" {
			t.Errorf("%s: got %v, %v, %v", text, left, right, err)
		}
	}
	if name, err := ParseName(" 𝑥₁ "); name != "x1" {
		t.Errorf("got %q, %v", name, err)
	}
}

func TestNodesKnowTheirText(t *testing.T) {
	n := mustParse(t, "2·θ² − sin(x[i+1])/3")
	for node, want := range map[*Node]string{
		n.Args[0]:                         "2·θ²",
		n.Args[0].Args[1]:                 "θ²",
		n.Args[1].Args[0]:                 "sin(x[i+1])/3",
		n.Args[1].Args[0].Args[0].Args[0]: "x[i+1]",
	} {
		if got := node.Span.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// In testdata/errors.txt, a line that names a parser and an input is followed by
// the message. In the input, ⏎ is a line break and ⇥ a tab.
func TestErrors(t *testing.T) {
	const path = "testdata/errors.txt"
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for entry := range strings.SplitSeq(strings.TrimSpace(string(data)), "\n\n") {
		input, _, _ := strings.Cut(entry, "\n")
		parser, text, _ := strings.Cut(input, ":")
		text = strings.NewReplacer("⏎", "\n", "⇥", "\t").Replace(strings.TrimPrefix(text, " "))
		switch parser {
		case "formula":
			_, err = Parse(text)
		case "constraint":
			_, err = ParseConstraint(text)
		case "model":
			_, _, err = ParseModel(text)
		default:
			_, err = ParseName(text)
		}
		if _, ok := errors.AsType[*Error](err); !ok {
			t.Errorf("%s: got %v, want an *Error", input, err)
		}
		got = append(got, fmt.Sprintf("%s\n%v", input, err))
		if last := got[len(got)-1]; last != entry && !*update {
			t.Errorf("got\n%s\nwant\n%s", last, entry)
		}
	}
	if *update {
		if err := os.WriteFile(path, []byte(strings.Join(got, "\n\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func TestLongFormulasAreFlat(t *testing.T) {
	const terms = 20_000
	n := mustParse(t, "max(0, ("+strings.Repeat("2*x - ", terms)+"1))")
	if got := len(n.Args[1].Args); got != terms+1 {
		t.Errorf("got %d terms, want %d", got, terms+1)
	}
}

func TestRefusesInputPastTheLimits(t *testing.T) {
	const many = 20_000
	t.Setenv("OPTD_MAX_FORMULA", "200000")
	for name, text := range map[string]string{
		"brackets":   strings.Repeat("(", many) + "x" + strings.Repeat(")", many),
		"calls":      strings.Repeat("sin(", many) + "x" + strings.Repeat(")", many),
		"bars":       strings.Repeat("|", many) + "x" + strings.Repeat("|", many),
		"powers":     strings.Repeat("x^", many) + "x",
		"quotients":  strings.Repeat("x/", many) + "x",
		"conditions": "if(" + strings.Repeat("x<1&&", many) + "x<1, 1, 0)",
		"length":     strings.Repeat("x+", 10*many) + "x",
	} {
		_, err := Parse(text)
		if _, ok := errors.AsType[*limit.Error](err); !ok || len(err.Error()) > 400 {
			t.Errorf("%s: got %v, want a short message about a limit", name, err)
		}
	}
	checkRoundTrip(t, mustParse(t, strings.Repeat("sin(", 1999)+"x"+strings.Repeat(")", 1999)))
}

func TestTheLimitOnTokensCountsNoSpaceAndNoLetters(t *testing.T) {
	t.Setenv(limit.Tokens.Variable, "9")
	mustParse(t, "alpha  **  1e-3 + beta * gamma - delta")
	_, err := Parse("a+b+c+d+e+f")
	if got, ok := errors.AsType[*limit.Error](err); !ok || got.Limit != limit.Tokens {
		t.Errorf("got %v, want the limit on tokens", err)
	}
	if _, err := Parse("alpha + beta $ gamma"); err == nil || !strings.Contains(err.Error(), "column") {
		t.Errorf("got %v, want a fault with its place", err)
	}
}

// The time for each byte shows that parsing is linear.
func BenchmarkParse(b *testing.B) {
	for _, terms := range []int{1, 1000, 100_000} {
		text := strings.Repeat("2.5*(x1-y)^2 + ", terms) + "1"
		b.Run(fmt.Sprint(terms), func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				mustParse(b, text)
			}
		})
	}
}

func TestSuiteFormulasSurvivePrinting(t *testing.T) {
	files, _ := filepath.Glob("../testdata/suites/*.jsonl")
	count := 0
	for _, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(data)) {
			var c struct {
				Problem struct {
					Minimize, Maximize string
					SubjectTo          []string `json:"subject_to"`
				}
			}
			if err := json.Unmarshal([]byte(line), &c); err != nil {
				t.Fatal(err)
			}
			checkRoundTrip(t, mustParse(t, c.Problem.Minimize+c.Problem.Maximize))
			for _, text := range c.Problem.SubjectTo {
				if _, err := ParseConstraint(text); err != nil {
					t.Error(err)
				}
			}
			count++
		}
	}
	if count < 200 {
		t.Errorf("read only %d problems", count)
	}
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func mustParse(t failer, text string) *Node {
	t.Helper()
	n, err := Parse(text)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return n
}

func checkRoundTrip(t failer, n *Node) {
	t.Helper()
	if again := mustParse(t, n.String()); !sameTree(n, again) {
		t.Fatalf("%s is read back as another tree, %s", n, again)
	}
}

func sameTree(a, b *Node) bool {
	if a.Op != b.Op || a.Name != b.Name || a.Value != b.Value || len(a.Args) != len(b.Args) {
		return false
	}
	for i := range a.Args {
		if !sameTree(a.Args[i], b.Args[i]) {
			return false
		}
	}
	return true
}
