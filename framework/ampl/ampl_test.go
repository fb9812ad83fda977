package ampl_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/ampl"
	_ "github.com/optd-go/optd/methods"
)

func solve(t *testing.T, read *ampl.Model) *framework.Result {
	t.Helper()
	result, err := framework.Solve(t.Context(), read.Problem)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func solution(t *testing.T, file []byte) string {
	t.Helper()
	read, err := ampl.Parse(t.Context(), file)
	var result *framework.Result
	if err == nil {
		result, err = framework.Solve(t.Context(), read.Problem)
	}
	var out strings.Builder
	if err := read.WriteSolution(&out, "done", result, err); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func packed(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.Bytes()
}

func replaced(data []byte, old, with string) []byte {
	return bytes.ReplaceAll(data, []byte(old), []byte(with))
}

func TestEveryFormOfAFileGivesTheSameSolution(t *testing.T) {
	wide := []byte("\xff\xfe")
	for _, unit := range utf16.Encode([]rune(string(sample))) {
		wide = binary.LittleEndian.AppendUint16(wide, unit)
	}
	want := solution(t, sample)
	for name, file := range map[string][]byte{
		"little-endian": toBinary(sample, binary.LittleEndian), "big-endian": toBinary(sample, binary.BigEndian),
		"gzip": packed(sample), "binary gzip": packed(toBinary(sample, binary.LittleEndian)),
		"CRLF": replaced(sample, "\n", "\r\n"), "CR": replaced(sample, "\n", "\r"), "UTF-16": wide, "mark": append([]byte("\ufeff"), sample...),
		"comments": replaced(sample, "\n", "\t# é x[1]\n"), "blank lines": replaced(sample, "\n", " \n\n# and\n  "),
	} {
		if got := solution(t, file); got != want || !strings.HasSuffix(got, "objno 0 0\n") {
			t.Errorf("%s gives\n%s\nwant\n%s", name, got, want)
		}
	}
}

func TestTheSampleIsReadWhole(t *testing.T) {
	read, model := compile(t, sample)
	if got := fmt.Sprint(model.Task().Start, read.Problem.Bounds, read.Warnings); !regexp.MustCompile(
		`^\[0.5 0 0.5\] map\[v1:{-5 \+Inf} v2:{-Inf 100}\] \[left at the start.*: v3\]$`).MatchString(got) {
		t.Error(got)
	}
	result := solve(t, read)
	var names []string
	for _, m := range result.Multipliers {
		names = append(names, m.Constraint)
	}
	if got := strings.Join(names, "; "); got != "c0 (lower); c0 (upper); c1; c2; v1 >= -5; v2 <= 100" {
		t.Error(got)
	}
	x := read.Point(result)
	u := x[0]*x[1] + 2*x[2]
	if want := -(x[0]-3)*(x[0]-3) - (x[1]-1)*(x[1]-1) - u*u/100 - x[2]; !near(result.F, want, 1e-14) || x[2] != 0.5 || x[3] != 4 {
		t.Errorf("f = %v at %v, want %v", result.F, x, want)
	}
}

// A dual is the slope of the optimum in the row's bound, so differences check its sign.
func TestDualsAreTheSlopesOfTheOptimum(t *testing.T) {
	bodies := map[string]string{
		"a row": "C0; o2; v0; v1", "a bound": "C0; n1; J0 1; 0 2", "a bound with a negative slope": "C0; n4; J0 1; 1 -2",
	}
	for name, body := range bodies {
		for _, sense := range []string{"O0 0", "O0 1; o16"} {
			for _, bound := range []string{"1 %v", "2 %v", "4 %v", "0 -9 %v", "0 %v 99"} {
				active := 0
				for _, limit := range []float64{-3, 9} {
					at := func(limit float64) (*ampl.Model, *framework.Result) {
						read, _ := compile(t, nl(2, 1, 1, body+";"+sense+"; o0; o77; o1; v0; n2; o77; o1; v1; n1; x2; 0 2; 1 1; b; 3; 3; r;"+fmt.Sprintf(bound, limit)))
						return read, solve(t, read)
					}
					read, result := at(limit)
					_, above := at(limit + 1e-4)
					_, below := at(limit - 1e-4)
					if got, want := read.Duals(result)[0], (above.F-below.F)/2e-4; !near(got, want, 1e-6) {
						t.Errorf("%s, %s, %s at %v: the dual is %v, want %v", name, sense, bound, limit, got, want)
					} else if got != 0 {
						active++
					}
				}
				if active == 0 {
					t.Errorf("%s, %s is never active", name, bound)
				}
			}
		}
	}
}

func TestSolutionFiles(t *testing.T) {
	const square = "O0 0; o77; o1; v0; n3;"
	one := nl(1, 1, 1, square+"C0; n0; r; 1 2; b; 3; J0 1; 0 1")
	for name, c := range map[string]struct {
		file []byte
		want string // after the message
	}{
		"optimal":      {one, "3 1 1 0 1 1 1 1 -2 2 objno 0 0"},
		"nine options": {replaced(one, "g3 1 1 0", "g9 0 1 0 309 20130207 0 4 0 4"), "9 0 1 0 309 20130207 0 4 0 4 1 1 1 1 -2 2 objno 0 0"},
		"a tolerance":  {replaced(one, "g3 1 1 0", "g3 1 3 0 1e-05"), "5 1 3 0 1 1 1 1 1e-05 -2 2 objno 0 0"},
		"no objective": {nl(1, 0, 0, "b; 2 5"), "3 1 1 0 0 0 1 1 .* objno 0 0"},
		"two of them":  {nl(2, 0, 2, square+"O1 1; v1; b; 3; 4 7"), "3 1 1 0 0 0 2 2 3 7 objno 0 0"},
		"unbounded":    {nl(1, 0, 1, "O0 1; n0; b; 2 0; G0 1; 0 1"), "3 1 1 0 0 0 1 1 .* objno 0 300"},
		"infeasible":   {nl(1, 1, 1, square+"C0; o77; v0; r; 1 -1; b; 3"), "3 1 1 0 1 0 1 1 .* objno 0 200"},
		"a false row":  {nl(1, 1, 1, square+"C0; n2; r; 1 1; b; 3"), "3 1 1 0 1 0 1 1 .* objno 0 200"},
		"a true row":   {nl(1, 1, 1, square+"C0; n0; r; 4 0; b; 3"), "3 1 1 0 1 1 1 1 0 3 objno 0 0"},

		"crossed bounds":           {nl(1, 0, 1, square+"b; 0 2 1"), "3 1 1 0 0 0 1 0 objno 0 200"},
		"crossed on an idle one":   {nl(2, 0, 1, square+"b; 3; 0 2 1"), "3 1 1 0 0 0 2 0 objno 0 200"},
		"a crossed range":          {replaced(one, "r\n1 2", "r\n0 3 2"), "3 1 1 0 1 0 1 0 objno 0 200"},
		"a row against a bound":    {replaced(one, "b\n3", "b\n2 2.5"), "3 1 1 0 1 0 1 0 objno 0 200"},
		"crossed only by rounding": {nl(1, 1, 1, square+"C0; n0; r; 4 0.3; b; 4 3; J0 1; 0 0.1"), "3 1 1 0 1 1 1 1 0 3 objno 0 0"},

		"refused":    {replaced(one, " 0 0 0 0 0\n 1", " 0 1 0 0 0\n 1"), "3 1 1 0 1 0 1 0 objno 0 510"},
		"not a file": {[]byte("hello"), "0 0 0 0 0 objno 0 510"},
	} {
		message, rest, _ := strings.Cut(solution(t, c.file), "\n\nOptions\n")
		fields := strings.Fields(rest)
		for k, field := range fields {
			if v, err := strconv.ParseFloat(field, 64); err == nil {
				fields[k] = fmt.Sprintf("%.12g", v)
			}
		}
		if got := strings.Join(fields, " "); message != "done" || !regexp.MustCompile("^"+c.want+"$").MatchString(got) {
			t.Errorf("%s: got %q and %q, want %q", name, message, got, c.want)
		}
	}
}

func TestResultCodes(t *testing.T) {
	read, _ := compile(t, sample)
	for code, c := range map[string]struct {
		result *framework.Result
		err    error
	}{
		"1": {&framework.Result{Status: framework.Stationary}, nil}, "400": {nil, context.DeadlineExceeded}, "401": {nil, context.Canceled},
		"500": {&framework.Result{Status: framework.Stalled}, nil}, "501": {&framework.Result{Status: framework.Saddle}, nil},
		"502": {&framework.Result{Status: framework.Optimal}, &framework.MethodError{}},
	} {
		var out strings.Builder
		if err := read.WriteSolution(&out, "a\n\n \nOptions\r\nb\x1b\rc\u2028d", c.result, c.err); err != nil ||
			!strings.HasPrefix(out.String(), "a\nOptions:\nb  c d\n\nOptions\n") || !strings.HasSuffix(out.String(), "\nobjno 0 "+code+"\n") {
			t.Errorf("%s: %v, %q", code, err, &out)
		}
	}
}

func TestFaultsAndRefusalsNameTheirCause(t *testing.T) {
	for want, file := range map[string][]byte{
		"line 1: this is not a .nl file":                               []byte("garbage = 1\n"),
		"line 1: the header has 12 options":                            replaced(sample, "g3", "g12"),
		`line 2: got "x", want a whole number`:                         replaced(sample, " 4 4 1 0 0", " 4 x 1 0 0"),
		"line 2: got -4":                                               replaced(sample, " 4 4 1 0 0", " 4 -4 1 0 0"),
		"the model has no variable":                                    nl(0, 0, 1, "O0 0; n1"),
		"2 integer variables":                                          replaced(sample, " 0 0 0 0 0\n", " 1 0 0 0 1\n"),
		"1 logical constraint":                                         replaced(sample, " 4 4 1 0 0", " 4 4 1 0 0 1"),
		"1 complementarity constraint":                                 replaced(sample, " 4 4 1 0 0\n 0 0", " 4 4 1 0 0\n 0 0 1 0 0 0"),
		"the model has a complementarity constraint":                   replaced(sample, "2 -50", "5 1 2"),
		"the model has a logical constraint":                           replaced(sample, "C3", "L0"),
		"special ordered set":                                          replaced(sample, "priority", "sosno"),
		`line 11: the model calls the imported function "f"`:           nl(1, 0, 0, "F0 0 -1 f; b; 3"),
		"line 12: the model calls an imported function":                objective("f0 1 v0"),
		"line 12: the model uses alldiff":                              objective("o74 2 v0 v1"),
		"line 12: o7 is not an operator":                               objective("o7 v0"),
		"line 12: o-1 is not an operator":                              objective("o-1 v0"),
		"line 13: the operator has no operand":                         objective("o54 0"),
		"line 13: got 3 as the number of a variable":                   objective("o41 v3"),
		`line 12: got "1,5", want a number`:                            objective("n1,5"),
		"line 12: a number, a variable or an operator is not a number": objective("nnan"),
		"breakpoints of a piecewise-linear term must rise":             objective("o64 3 n1 n2 n1 n1 n1 v0"),
		"line 13: got 'v', want the letter":                            objective("v0 v1"),
		`got "7", want the end of the line`:                            replaced(sample, "C1\n", "C1 7\n"),
		"this segment repeats an earlier one":                          replaced(sample, "C2", "C1"),
		"variable 4 is used before its definition":                     replaced(sample, "o2\nv0\nv1", "o2\nv0\nv4"),
		"variable 3 is not among the defined ones":                     replaced(sample, "V4", "V3"),
		"got 2 as the objective's sense":                               replaced(sample, "O0 1", "O0 2"),
		"got '7', want the kind of a bound":                            replaced(sample, "2 -50", "7 -50"),
		"the line ends before an upper bound":                          replaced(sample, "0 1 2", "0 1"),
		"unknown binary format 5":                                      replaced(toBinary(sample, binary.BigEndian), " 0 0 2 1", " 0 0 5 1"),
		"cannot unpack it":                                             packed(sample)[:100],
	} {
		if _, err := ampl.Parse(t.Context(), file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAFileCutAnywhereIsRefusedWithItsPlace(t *testing.T) {
	place := regexp.MustCompile(`^(line|offset) \d+: .*(cut short|not a .nl file)`)
	for _, file := range [][]byte{sample, toBinary(sample, binary.LittleEndian)} {
		for length := range len(file) {
			if _, err := ampl.Parse(t.Context(), file[:length]); err == nil || !place.MatchString(err.Error()) {
				t.Fatalf("%d bytes of %d: %v", length, len(file), err)
			}
		}
	}
}

func TestCountsAreCheckedBeforeAnythingIsAllocated(t *testing.T) {
	for want, file := range map[string][]byte{
		"OPTD_MAX_VARIABLES":       nl(2e9, 0, 0, "b"),
		"OPTD_MAX_ENTRIES":         nl(1, 2e9, 0, "b"),
		"do not fit":               nl(1e7, 1e7, 0, "b"),
		"its header is wrong":      nl(1, 0, 2e9, "b"),
		"got 9000000000":           replaced(sample, " 4 4 1", " 9000000000 4 1"),
		"count of operands is wro": objective("o54 2000000000 v0"),
		"count of starts is wrong": replaced(sample, "x2", "x2000000000"),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := ampl.Parse(t.Context(), file)
		if runtime.ReadMemStats(&after); err == nil || !strings.Contains(err.Error(), want) || after.TotalAlloc-before.TotalAlloc > 1e6 {
			t.Errorf("got %v after %d bytes, want %q", err, after.TotalAlloc-before.TotalAlloc, want)
		}
	}
	t.Setenv("OPTD_MAX_FILE", "10000")
	if _, err := ampl.Parse(t.Context(), packed(make([]byte, 1e6))); err == nil || !strings.Contains(err.Error(), "OPTD_MAX_FILE") {
		t.Errorf("got %v", err)
	}
}

func TestReadingHeedsItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := ampl.Parse(ctx, plant(4000)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestNames(t *testing.T) {
	for _, c := range []struct{ col, row, want, warning string }{
		{"x[10]\nx[2]\nb[1].y['a b']\nz\n", "mass\nheat\nlow\nfree\nobj\n", "[x[10] x[2] b[1].y['a b'] z] [mass heat low free]", ""},
		{"\ufeffpi\r\ne\r\nsin\r\nq\x1b[2J", "", "[pi e sin q [2J] [c0 c1 c2 c3]", "m.row has 0 names, and the model needs 4"},
		{"a\nb\na\nc\n", "p\nq\nr\ns", "[v0 v1 v2 v3] [p q r s]", `m.col has the name "a" twice`},
	} {
		path := write(t, "m.nl.gz", packed(sample))
		for name, text := range map[string]string{"m.col": c.col, "m.row": c.row} {
			if err := os.WriteFile(filepath.Join(filepath.Dir(path), name), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		read, err := ampl.ReadFile(t.Context(), path)
		if err != nil {
			t.Fatal(err)
		}
		plain, _ := compile(t, sample)
		result, want := solve(t, read), plain.Point(solve(t, plain))
		if got := fmt.Sprint(read.Variables, read.Rows); got != c.want || !strings.Contains(read.Warnings[0], c.warning) || result.Warnings != nil ||
			!slices.EqualFunc(read.Point(result), want, func(a, b float64) bool { return near(a, b, 1e-9) }) {
			t.Errorf("got %s, %q, %q and %v, want %s and %v", got, read.Warnings, result.Warnings, read.Point(result), c.want, want)
		}
	}
}

// FuzzParse wants an error or a problem that can be evaluated, and always a .sol file.
func FuzzParse(f *testing.F) {
	for _, file := range [][]byte{sample, plant(100)} {
		f.Add(file)
		f.Add(toBinary(file, binary.LittleEndian))
	}
	for prefix := range operators {
		f.Add(objective(strings.NewReplacer(" a", " v0", " b", " v1", " c", " n2").Replace(prefix)))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		read, err := ampl.Parse(t.Context(), file)
		var out strings.Builder
		if err := read.WriteSolution(&out, fmt.Sprint(err), nil, err); err != nil || strings.Count(out.String(), "\nOptions\n") != 1 {
			t.Fatalf("%v, %q", err, &out)
		}
		if err != nil {
			return
		}
		model, err := framework.Compile(t.Context(), read.Problem)
		if err == nil {
			evaluate(t, model.Evaluator(t.Context(), 1), model.Task())
		} else if !errors.Is(err, framework.ErrCrossedBounds) && !regexp.MustCompile("finite number|no number meets").MatchString(err.Error()) {
			t.Fatal(err)
		}
	})
}
