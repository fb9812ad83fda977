package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// releasedCases are the rows of testdata/released/README.md.
var releasedCases = []struct {
	command string
	// A solve or a fit gives what this file or this JSON holds.
	resultFile, result string
	// A batch has so many problems, of which so many are stored already.
	problems, done int
}{
	{command: "solve --file can.json --json", resultFile: "can.result.json"},
	{command: "solve --file mix.toml --json", result: `{"status": "optimal", "method": "lbfgs", "f": 0.07142857142857142}`},
	{command: "fit y~a*exp(-k*t)+c --data decay.csv --json", resultFile: "decay.fit.json"},
	{command: "batch jobs.jsonl --out jobs.results.jsonl --resume", problems: 4, done: 4},
	{command: "batch jobs.jsonl --out jobs.results.csv --resume", problems: 4, done: 4},
	{command: "batch long.jsonl --out long.half.jsonl --resume", problems: 8, done: 4},
	{command: "batch --file can.json --sweep volume=250:1000:4 --out sweep.half.csv --resume", problems: 4, done: 2},
}

func TestReleasedFilesStillOpen(t *testing.T) {
	released := filepath.Join(repositoryRoot(t), "testdata", "released")
	covered := []string{"README.md"}
	for _, c := range releasedCases {
		args := strings.Fields(c.command)
		covered = append(append(covered, args...), c.resultFile)
		t.Run(c.command, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			if err := os.CopyFS(dir, os.DirFS(released)); err != nil {
				t.Fatal(err)
			}
			var stdout bytes.Buffer
			cmd := exec.Command("optd", args...)
			cmd.Stdout = &stdout
			said := startProcess(t, dir, cmd).exits(t, 0)
			switch {
			case c.problems > 0:
				if want := fmt.Sprintf("%d problems (%d done before)", c.problems, c.done); !strings.Contains(said, want) {
					t.Errorf("said %q, want %q", said, want)
				}
				out := args[slices.Index(args, "--out")+1]
				checkResumed(t, out, contents(t, released, out), contents(t, dir, out), c.problems)
			case c.resultFile != "":
				checkKept(t, "result", decoded(t, contents(t, released, c.resultFile)), decoded(t, stdout.String()))
			default:
				checkKept(t, "result", decoded(t, c.result), decoded(t, stdout.String()))
			}
		})
	}
	files, err := os.ReadDir(released)
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		if !slices.Contains(covered, file.Name()) {
			t.Errorf("no case opens %s", file.Name())
		}
	}
}

func contents(t *testing.T, dir, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func decoded(t *testing.T, text string) (object map[string]any) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &object); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return object
}

// mayChange matches the wording and the effort, which keep only their keys and types.
var mayChange = regexp.MustCompile(`^result\.(message|iterations|evaluations\..*|seconds|starts)$`)

// checkKept requires every stored key, with its value. New keys are allowed.
func checkKept(t *testing.T, path string, stored, got any) {
	same := reflect.TypeOf(stored) == reflect.TypeOf(got)
	if same && !mayChange.MatchString(path) {
		switch stored := stored.(type) {
		case map[string]any:
			for key, value := range stored {
				checkKept(t, path+"."+key, value, got.(map[string]any)[key])
			}
		case []any:
			list := got.([]any)
			same = len(list) == len(stored)
			for i := range min(len(list), len(stored)) {
				checkKept(t, fmt.Sprintf("%s[%d]", path, i), stored[i], list[i])
			}
		case float64:
			same = sameNumber(path, stored, got.(float64))
		default:
			same = stored == got
		}
	}
	if !same {
		t.Errorf("%s is %v, but the release gave %v", path, got, stored)
	}
}

// sameNumber asks for six digits, except in what is zero but for rounding.
func sameNumber(path string, stored, got float64) bool {
	if path == "result.gradient_norm" || path == "result.violation" {
		return 0 <= got && got <= 1e-5
	}
	return math.Abs(got-stored) <= 1e-6*math.Abs(stored)
}

// checkResumed requires the whole lines that were stored, byte for byte, and one
// solved record for each problem, in order, with the batch and the keys of the first.
func checkResumed(t *testing.T, name, stored, got string, problems int) {
	if whole := stored[:strings.LastIndex(stored, "\n")+1]; !strings.HasPrefix(got, whole) {
		t.Errorf("the stored records\n%s\nhave become\n%s", whole, got)
	}
	records := readRecords(t, name, got)
	if len(records) != problems {
		t.Fatalf("%d records, want %d:\n%s", len(records), problems, got)
	}
	for i, r := range records {
		if fmt.Sprint(r["index"]) != strconv.Itoa(i+1) || r["status"] != "optimal" || r["batch"] != records[0]["batch"] {
			t.Errorf("record %d is %v", i+1, r)
		}
		for key := range records[0] {
			if _, ok := r[key]; !ok {
				t.Errorf("record %d has no %s", i+1, key)
			}
		}
	}
}

func readRecords(t *testing.T, name, text string) (records []map[string]any) {
	if filepath.Ext(name) != ".csv" {
		for line := range strings.Lines(text) {
			records = append(records, decoded(t, line))
		}
		return records
	}
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || len(rows) == 0 {
		t.Fatalf("%v in %q", err, text)
	}
	for _, row := range rows[1:] {
		record := map[string]any{}
		for j, column := range rows[0] {
			record[column] = row[j]
		}
		records = append(records, record)
	}
	return records
}
