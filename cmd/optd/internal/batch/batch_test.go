package batch

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/optd-go/optd/framework"
	_ "github.com/optd-go/optd/methods"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func writeFile(t testing.TB, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func linesOf(t testing.TB, text string) *Lines {
	t.Helper()
	lines := must(OpenLines(writeFile(t, filepath.Join(t.TempDir(), "p.jsonl"), text), true))
	t.Cleanup(lines.Close)
	return lines
}

func sweepOf(formula, axis string) *Sweep {
	ctx := context.Background()
	return must(NewSweep(ctx, framework.Problem{Minimize: formula}, []Axis{must(ParseAxis(ctx, axis))}))
}

// complete resumes the file at path.
func complete(p Plan, path string, options ...framework.Option) error {
	results, err := Open(p, path, true)
	if err != nil {
		return err
	}
	return errors.Join(Solver{Options: options}.Run(context.Background(), results), results.Close())
}

type stored struct {
	Name, Status, Message string
	Index, Line           int
	X                     map[string]float64
}

func decode(text []byte) (records []stored) {
	for line := range bytes.Lines(text) {
		var r stored
		must(0, json.Unmarshal(line, &r))
		for name, v := range r.X {
			r.X[name] = math.Round(v*1e9) / 1e9
		}
		records = append(records, r)
	}
	return records
}

func solveLines(t *testing.T, text string) []stored {
	t.Helper()
	path := filepath.Join(t.TempDir(), "r.jsonl")
	must(0, complete(Plan{Source: linesOf(t, text), Share: All}, path))
	return decode(must(os.ReadFile(path)))
}

func TestLinesAsPeopleSaveThem(t *testing.T) {
	const plain = "{\"name\": \"é\", \"minimize\": \"(x-1)²\"}\n \n{\"minimize\": \"(x-2)^2\"}\n"
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		return must(unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(plain, "\n", "\r\n")))
	}
	for name, text := range map[string]string{
		"plain":         plain,
		"no last break": strings.TrimSpace(plain),
		"CRLF":          strings.ReplaceAll(plain, "\n", "\r\n") + "\x1a",
		"CR":            strings.ReplaceAll(plain, "\n", "\r"),
		"joined marks":  strings.ReplaceAll(plain, "{", "\ufeff{"),
		"UTF-16 LE":     utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16 BE":     utf16(unicode.BigEndian, unicode.IgnoreBOM),
		"Windows-1252":  strings.NewReplacer("é", "\xe9", "²", "\xb2").Replace(plain),
		"long line":     strings.Replace(plain, ",", ","+strings.Repeat(" ", 1<<20), 1),
	} {
		got := solveLines(t, text)
		if len(got) != 2 || got[0].Name != "é" || got[0].X["x"] != 1 || got[1].Name != "3" || got[1].Line != 3 || got[1].X["x"] != 2 {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestALinePastTheLimitCostsOnlyItself(t *testing.T) {
	t.Setenv("OPTD_MAX_FILE", "100000")
	got := solveLines(t, strings.Repeat("x", 300_000)+"\n\x00\xff\n"+`{"minimize": "x^2"}`)
	if len(got) != 3 || !strings.Contains(got[0].Message, "too many bytes") || got[1].Status != "error" || got[2].Status != "optimal" {
		t.Errorf("got %+v", got)
	}
}

func TestInputThatChangesDuringTheRunIsAnError(t *testing.T) {
	lines := linesOf(t, `{"minimize": "x^2"}`)
	writeFile(t, lines.name, `{"minimize": "y^2"}`)
	if err := complete(Plan{Source: lines, Share: All}, filepath.Join(t.TempDir(), "r")); err == nil || !strings.Contains(err.Error(), "changed") {
		t.Errorf("got %v", err)
	}
}

// indices reads a results file with the standard parsers.
func indices(text []byte, isCSV bool) (all []int) {
	if !isCSV {
		for _, r := range decode(text) {
			all = append(all, r.Index)
		}
		return all
	}
	rows := must(csv.NewReader(bytes.NewReader(text)).ReadAll())
	for _, row := range rows[1:] {
		all = append(all, int(must(json.Number(row[slices.Index(rows[0], "index")]).Int64())))
	}
	return all
}

func TestAFileCutAtAnyByteIsCompleted(t *testing.T) {
	// Quotes and line breaks make a cut hard to see in CSV.
	const problems = `{"name": "a\n\"b\",", "minimize": "x +* 1"}` + "\nnonsense\n"
	input, path := linesOf(t, problems).name, filepath.Join(t.TempDir(), "r")
	for _, isCSV := range []bool{false, true} {
		finish := func(text string) []byte {
			lines := must(OpenLines(input, true))
			defer lines.Close()
			if err := complete(Plan{Source: lines, Share: All, CSV: isCSV}, writeFile(t, path, text)); err != nil {
				t.Fatalf("resuming %q: %v", text, err)
			}
			return must(os.ReadFile(path))
		}
		whole := string(finish(""))
		if got := indices([]byte(whole), isCSV); !slices.Equal(got, []int{1, 2}) {
			t.Fatalf("got the problems %v", got)
		}
		for cut := range len(whole) + 1 {
			if got := string(finish(whole[:cut] + "\x00\x00"[:cut%3])); got != whole {
				t.Fatalf("cut at %d: got\n%s\nwant\n%s", cut, got, whole)
			}
		}
		if got := string(finish(whole[:len(whole)-20] + "\n")); got != whole {
			t.Errorf("a cut line with a line break: got\n%s", got)
		}
	}
}

func TestJoinedShardsAreMerged(t *testing.T) {
	for _, isCSV := range []bool{false, true} {
		dir := t.TempDir()
		var joined []byte
		for _, k := range []int{3, 1, 3} { // one is missing, and one is there twice
			path := filepath.Join(dir, fmt.Sprint(k))
			must(0, complete(Plan{Source: sweepOf("(x-k)^2", "k=1:7:7"), Share: Share{k, 3}, CSV: isCSV}, path))
			joined = append(joined, must(os.ReadFile(path))...)
		}
		var solved atomic.Int64
		path := writeFile(t, filepath.Join(dir, "all"), string(joined))
		must(0, complete(Plan{Source: sweepOf("(x-k)^2", "k=1:7:7"), Share: All, CSV: isCSV}, path, framework.Callback(func(p framework.Progress) {
			if p.Iteration == 0 {
				solved.Add(1)
			}
		})))
		if got := indices(must(os.ReadFile(path)), isCSV); !slices.Equal(got, []int{1, 2, 3, 4, 5, 6, 7}) || solved.Load() != 2 {
			t.Errorf("got the problems %v after solving %d, want all in order after 2", got, solved.Load())
		}
	}
}

func TestAForeignFileIsRefusedAndKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "r")
	made := func(axis string, isCSV bool) string {
		must(0, complete(Plan{Source: sweepOf("(x-k)^2 + c^2", axis), Share: All, CSV: isCSV}, writeFile(t, path, "")))
		return string(must(os.ReadFile(path)))
	}
	own := made("k=1:3:3", false)
	for _, c := range []struct {
		text, want string
		isCSV      bool
	}{
		{"my notes", "not a result", false},
		{"a,b\n1,2\n", "not a table", true},
		{`{"format":1,"status":"optimal"}` + "\n", "not a result", false},
		{own, "not a table", true},
		{made("k=1:3:3", true), "not a result", false},
		{made("k=1:4:4", false), "other input", false},
		{made("k=1:3:3:log", true), "other input", true},
		{made("c=1:3:3", true), "other input", true},
		{strings.Replace(own, `"format":1`, `"format":2`, 1), "later release", false},
		{strings.Replace(own, "\n", "\n{\"form\n", 1), "line 2 is not a result; remove", false},
	} {
		err := complete(Plan{Source: sweepOf("(x-k)^2 + c^2", "k=1:3:3"), Share: All, CSV: c.isCSV}, writeFile(t, path, c.text))
		if err == nil || !strings.Contains(err.Error(), c.want) || string(must(os.ReadFile(path))) != c.text {
			t.Errorf("%.60q: got %v, want %q and no change", c.text, err, c.want)
		}
	}
}

func TestASlowProblemHoldsBackNoOther(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	path := filepath.Join(t.TempDir(), "r")
	// The first problem, whose f starts at 1, waits for the others to be in the file.
	wait := framework.Callback(func(p framework.Progress) {
		for deadline := time.Now().Add(time.Minute); p.F == 1 && bytes.Count(must(os.ReadFile(path)), []byte("\n")) < 3; {
			if time.Sleep(10 * time.Millisecond); time.Now().After(deadline) {
				panic("the later results were not written")
			}
		}
	})
	must(0, complete(Plan{Source: sweepOf("(x-k)^2", "k=1:4:4"), Share: All}, path, wait))
	if got := indices(must(os.ReadFile(path)), false); !slices.Equal(got, []int{1, 2, 3, 4}) {
		t.Errorf("got the problems %v, want them in order", got)
	}
}

func TestABrokenMethodLeavesItsPointAndTheOtherResults(t *testing.T) {
	path := filepath.Join(t.TempDir(), "r")
	err := complete(Plan{Source: sweepOf("(x-k)^2", "k=1:3:3"), Share: All}, path, framework.Callback(func(p framework.Progress) {
		if p.F == 4 {
			panic("out of cheese")
		}
	}))
	got := decode(must(os.ReadFile(path)))
	if _, ok := errors.AsType[*framework.MethodError](err); !ok || len(got) != 3 || !strings.Contains(got[1].Message, "cheese") || got[1].X == nil || got[2].X["x"] != 3 {
		t.Errorf("got %v and %+v", err, got)
	}
}

func TestMemoryDoesNotGrowWithTheProblemsDone(t *testing.T) {
	const size, count = 50_000, 40
	var heap []uint64
	results := must(Open(Plan{Source: sweepOf(fmt.Sprintf("sum(i=1..%d, (x[i]-k)^2)", size), fmt.Sprint("k=1:2:", count)), Share: All}, filepath.Join(t.TempDir(), "r"), false))
	measure := framework.Callback(func(p framework.Progress) {
		if done := results.Done(); p.Iteration == 0 && (done == 3 || done == count-1) {
			var m runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&m)
			heap = append(heap, m.HeapAlloc)
		}
	})
	solver := Solver{Threads: 1, Options: []framework.Option{measure, framework.MethodName("cg"), framework.MaxIter(0)}}
	must(0, errors.Join(solver.Run(t.Context(), results), results.Close()))
	if heap[len(heap)-1] > heap[0]+5*8*size {
		t.Errorf("the heap grew from %d to %d bytes", heap[0], heap[len(heap)-1])
	}
}

func TestAxisValues(t *testing.T) {
	for text, want := range map[string]string{
		"k=0.1:0.5:5":       "[0.1 0.2 0.3 0.4 0.5]",
		"k = 0.6:−0.3:4":    "[0.6 0.3 0 -0.3]",
		"k=1e-3:1e2:6:log":  "[0.001 0.01 0.1 1 10 100]",
		"k=-8:-1:4:log":     "[-8 -4 -2 -1]",
		"k=0:2*pi:3":        "[0 3.141592653589793 6.283185307179586]",
		"k=-1e308:1e308:3":  "[-1e+308 0 1e+308]",
		"k=2:2:1":           "[2]",
		"k₁=[1, max(2,3)]":  "[1 3]",
		"k=1,2.5,2^3":       "[1 2.5 8]",
		"k":                 "write NAME=",
		"k=1:2":             "write NAME=",
		"k=1..5":            "write NAME=",
		"k=[]":              "a number is missing",
		"k=0:1:0.1":         "not a step",
		"k=0:1:5:log":       "cannot reach or cross 0",
		"k=a:b:3":           "a is not a number",
		"k=1/0":             "not finite",
		"k=1:2:3,c=1:2:3":   "a --sweep of its own",
		"k=0:1:10000000000": "too many problems",
	} {
		a, err := ParseAxis(t.Context(), text)
		var values []float64
		for i := range a.count {
			values = append(values, a.value(i))
		}
		if err != nil && !strings.Contains(err.Error(), want) || err == nil && fmt.Sprint(values) != want {
			t.Errorf("%s: got %v, %v; want %s", text, values, err, want)
		}
	}
}

// FuzzResume checks that any text, as input or as a results file, is either
// refused or leads to each problem exactly once.
func FuzzResume(f *testing.F) {
	f.Add("{\"minimize\": \"x^2\"}\r\nbad", `{"format":1,"na`, false)
	f.Add("\xff\xfe{\x00", "name,line,\"", true)
	f.Fuzz(func(t *testing.T, input, before string, isCSV bool) {
		dir := t.TempDir()
		lines, err := OpenLines(writeFile(t, filepath.Join(dir, "p"), input), true)
		if err != nil {
			return
		}
		defer lines.Close()
		path := writeFile(t, filepath.Join(dir, "r"), before)
		err = complete(Plan{Source: lines, Share: All, CSV: isCSV}, path, framework.MaxIter(3))
		if after := must(os.ReadFile(path)); err != nil && string(after) != before || err == nil && len(indices(after, isCSV)) != lines.Len() {
			t.Errorf("got %v, and the file\n%s", err, after)
		}
	})
}
