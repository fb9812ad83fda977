package framework

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/optd-go/optd/internal/limit"
)

const (
	problemJSON = `{"name": "demo",
 "minimize": "µ·x²",
 "params": {"n": 3, "w": [1, 2.5], "m": [[1, 0], [0, 1]]},
 "start": {"x": -1.5, "v": "sin(i)"},
 "bounds": {"x": [-2, null], "v": [null, 1000]},
 "subject_to": ["x >= v[1]"],
 "method": "lbfgs", "options": {"memory": 5, "exact": true, "steps": [1, 0.5]}}
`
	problemTOML = `# a comment
name = "demo"
minimize = 'µ·x²'
subject_to = [
  "x >= v[1]",
]
method = "lbfgs"
start = {x = -1.5, v = "sin(i)"}
bounds.x = [-2, inf]
bounds.v = {upper = 1_000}

[params]
n = 3
w = [1, 2.5]
m = [[1, 0], [0, 1]]

[options]
memory = 5
exact = true
steps = [1, 0.5]
`
)

func TestProblemFilesAsPeopleSaveThem(t *testing.T) {
	want := Problem{
		Name: "demo", Minimize: "µ·x²", SubjectTo: []string{"x >= v[1]"}, Method: "lbfgs",
		Params:  Values{"n": Number(3), "w": Vector([]float64{1, 2.5}), "m": Matrix([][]float64{{1, 0}, {0, 1}})},
		Start:   Values{"x": Number(-1.5), "v": Text("sin(i)")},
		Bounds:  Bounds{"x": {Lower: -2, Upper: math.Inf(1)}, "v": {Lower: math.Inf(-1), Upper: 1000}},
		Options: MethodOptions{"memory": "5", "exact": "true", "steps": "1,0.5"},
	}
	replace := func(pairs ...string) func(string) (string, error) {
		return func(text string) (string, error) { return strings.NewReplacer(pairs...).Replace(text), nil }
	}
	for name, save := range map[string]func(string) (string, error){
		"plain":             replace(),
		"no-break spaces":   replace(": ", ":\u00a0", " = ", "\u00a0=\u00a0"),
		"fenced":            func(text string) (string, error) { return "```json\n" + text + "```\n", nil },
		"CRLF":              replace("\n", "\r\n"),
		"CR":                replace("\n", "\r"),
		"letter case":       replace("minimize", "Minimize", "params", "PARAMS", "subject_to", "Subject_To", "upper", "Upper"),
		"numbers in quotes": replace("-1.5", `" −1.5"`, "2.5", `"2.5"`, "-2", `"-2"`, " 3", ` "3"`),
		"formulas":          replace("2.5", `"5/2"`, "-2", `"2*cos(pi)"`),
		"Python's infinity": replace("null]", "Infinity]", "[null", "[-Infinity"),
		"open in words":     replace("null]", `"inf"]`, "[null", `[""`, "inf]", `"none"]`),
		"one constraint":    replace(`["x >= v[1]"]`, `"x >= v[1]"`),
		"byte-order mark":   unicode.UTF8BOM.NewEncoder().String,
		"UTF-16":            unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String,
		"Windows-1252":      charmap.Windows1252.NewEncoder().String,
	} {
		for _, text := range []string{problemJSON, problemTOML} {
			saved, err := save(text)
			if err != nil {
				t.Fatal(err)
			}
			if got, err := ParseProblem([]byte(saved)); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s, %.8q: got %+v, %v", name, text, got, err)
			}
		}
	}
}

var badProblems = map[string]string{
	" \n":                                         "it is empty",
	`{}`:                                          "no formula",
	`[{"minimize": "x"}]`:                         "want one problem",
	`{"minimize": "x"} {"minimize": "y"}`:         "optd batch",
	`{"minimize": "x", "maximize": "y"}`:          "give one of them",
	"{\n\"minimise\": \"x\"}":                     `line 2: unknown key "minimise" (did you mean minimize?)`,
	`{"minimize": "x", "constraints": []}`:        "did you mean subject_to?",
	"{\"minimize\": \"x\",\n}":                    "line 1, column 17: JSON allows no comma before }",
	"{\"minimize\": \"x\"\r\n \"start\": {}}":     "line 2, column 2: got '\"', want a comma or }",
	"{\"minimize\": \"x\n}":                       "line 1, column 14: this quote is not closed",
	"{\n“minimize”: “x”}":                         "straight double quotes",
	"// note\n{}":                                 "no comments",
	`{"minimize": x^2}`:                           "stands in double quotes",
	`{"minimize": "\sin(x)"}`:                     "backslash",
	`{"minimize": "x", "start": {"x": 1`:          "the text ends",
	"{\"minimize\": \"x\",\n\"minimize\": \"y\"}": `line 2, column 1: the key "minimize" is repeated from line 1`,
	"{\"minimize\": \"x\",\n\"MINIMIZE\": \"y\"}": `line 2: the key "MINIMIZE" is repeated from line 1`,
	"{\"start\": {\"x\": 1,\n\n\"x\": 2}}":        `line 3, column 1: the key "x" is repeated`,
	`{"start": {"x₁": 1, "x1": 2}}`:               "x1 is given twice",
	`{"minimize": ["x"]}`:                         "must be a text",
	`{"start": [1, 2]}`:                           "table of names and values",
	`{"start": {"x": null}}`:                      `start: "x": got null`,
	`{"start": {"x": 1e999}}`:                     "in range",
	`{"start": {"x": [1, "1,5"]}}`:                "element 2: column 1: a number has no commas",
	`{"params": {"m": [[1, 2], [3]]}}`:            "row 2 has 1 numbers, but row 1 has 2",
	`{"params": {"m": [[1], 2]}}`:                 "row 2 is 2",
	`{"params": {"m": [[[1]]]}}`:                  "row 1, element 1: got a list",
	`{"bounds": {"x": [1]}}`:                      "write [lower, upper]",
	`{"bounds": {"x": [0, NaN]}}`:                 "not a number",
	`{"bounds": {"x": [0, "n"]}}`:                 "numbers alone",
	`{"bounds": {"x": [[0, 1], [0, 2]]}}`:         "one pair of bounds",
	`{"bounds": {"x": {"low": 0}}}`:               "give lower and upper",
	`{"subject_to": [1]}`:                         "list of constraints",
	`{"options": {"a": null}}`:                    "want a number, a word",
	"minimize = 'x'\nminimize = 'y'":              `line 2: the key "minimize" is repeated from line 1`,
	"minimize = 'x'\n[start]\nx = 1\n[start]":     "line 4",
	"minimize = 'x'\n\nstrt.x = 1":                `line 3: unknown key "strt" (did you mean start?)`,
	"name = 'a'\nminimize = x^2":                  "line 2, column 12: not valid TOML",
	"bounds.x = [0, null]":                        "TOML has no null",
	"[start]\nθ = 1":                              "stands in quotes",
	"[params]\nn = 1\nsubject_to = ['x >= 0']":    "line 3: params: \"subject_to\": this key does not belong in params",
	"start.x = 010":                               "line 1",
	"start.x = 1\n\n[start.x]":                    `line 3: the key "x" is repeated from line 1`,
	"minimize = '2*\xf0*r'":                       "save it as UTF-8",
	"name = 2020-01-01":                           "is a date",
	`{"start": ` + strings.Repeat("[", 1e5):       "nested",
	"start = " + strings.Repeat("[", 1e5):         "nested",
	"a" + strings.Repeat(".a", 1e4) + " = 1":      "parts",
}

func TestBadProblemFilesNameTheCauseAndTheLine(t *testing.T) {
	for text, want := range badProblems {
		if _, err := ParseProblem([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %s", text, err, want)
		}
	}
	if p, err := ParseProblem([]byte(`{"strt": {}, "name": "seventh"}`)); err == nil || p.Name != "seventh" {
		t.Errorf("got the name %q with %v", p.Name, err)
	}
}

func TestProblemFileLimits(t *testing.T) {
	path := filepath.Join(t.TempDir(), "problem")
	for _, text := range []string{problemJSON, problemTOML} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		for _, l := range []limit.Limit{limit.File, limit.Items} {
			t.Setenv(l.Variable, "10")
			_, err := ReadProblem(path)
			if past, ok := errors.AsType[*limit.Error](err); !ok || past.Limit != l {
				t.Errorf("%s: got %v", l.Variable, err)
			}
			t.Setenv(l.Variable, "")
		}
	}
}

func TestParseValues(t *testing.T) {
	got, err := ParseValues("x=[1, -1/2], y = if(mod(i,2)==1,-1,1),m=[[1,2],[3,4]], x₁=−2e-3,")
	want := Values{
		"x": Vector([]float64{1, -0.5}), "y": Text("if(mod(i,2)==1,-1,1)"),
		"m": Matrix([][]float64{{1, 2}, {3, 4}}), "x1": Number(-0.002),
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	for text, want := range map[string]string{
		"": "want name=value", "1,2": "want name=value", "x": "want name=value", "x=": "no value",
		"x=1,5": "a decimal as 1.5", "x=1 y=2": "put commas", "x=1;y=2": "put commas", "x=1,x=2": "twice",
		"x=[1,2": "must end with ]", "x=[]": "empty", "x=[1,,2]": "empty", "x=[1 -2]": "put commas", "x=[1,a]": "element 2",
		"x=[[[1]]]": "no deeper",
	} {
		if _, err := ParseValues(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzParseProblem(f *testing.F) {
	f.Add([]byte(problemJSON))
	f.Add([]byte(problemTOML))
	for text := range badProblems {
		f.Add([]byte(text[:min(len(text), 200)]))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if p, err := ParseProblem(data); err == nil && (p.Minimize == "") == (p.Maximize == "") {
			t.Fatalf("accepted %+v", p)
		}
	})
}

func FuzzParseValues(f *testing.F) {
	f.Add("x=[1,pi/2],y=if(mod(i,2)==1,-1,1),m=[[1,2],[3,4]],θ₁=−2")
	f.Fuzz(func(t *testing.T, text string) {
		t.Setenv(limit.Terms.Variable, "1e4")
		values, err := ParseValues(text)
		for name, v := range values {
			if err != nil || name == "" || v.ragged {
				t.Fatalf("got %q = %+v with %v", name, v, err)
			}
		}
	})
}

func TestASyntaxErrorInShiftJISPointsToTheEncoding(t *testing.T) {
	_, err := ParseProblem([]byte("{\"name\": \"\x95\x5c1\", \"minimize\": \"x^2\"}"))
	if err == nil || !strings.Contains(err.Error(), "not in UTF-8") {
		t.Errorf("got %v", err)
	}
}
