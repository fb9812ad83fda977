package main

import (
	"errors"
	"flag"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var updateDocs = flag.Bool("update", false, "rewrite the outputs in the docs that no longer match")

var consoleBlock = regexp.MustCompile("(?ms)^```console\n(.*?)^```$")

// TestDocs runs the commands in every console block of the manual, and compares
// their output with what is shown. The blocks of a page share a scratch folder,
// which has a copy of examples/.
func TestDocs(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("the manual's commands need a POSIX shell:", err)
	}
	root := repositoryRoot(t)
	pages, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	top, _ := filepath.Glob(filepath.Join(root, "*.md"))
	for _, page := range slices.Concat(top, pages) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			checkPage(t, root, page)
		})
	}
}

func checkPage(t *testing.T, root, page string) {
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	scratch := t.TempDir()
	for _, folder := range []string{"examples", "testdata"} {
		if strings.Contains(string(text), folder+"/") {
			if err := os.CopyFS(filepath.Join(scratch, folder), os.DirFS(filepath.Join(root, folder))); err != nil {
				t.Fatal(err)
			}
		}
	}
	updated := consoleBlock.ReplaceAllStringFunc(string(text), func(block string) string {
		fresh := "```console\n"
		for _, e := range splitExamples(t, consoleBlock.FindStringSubmatch(block)[1]) {
			if got := runShell(t, scratch, e.command); !matches(lines(e.output), lines(got)) || *updateDocs && isStale(e.output, got) {
				if !*updateDocs {
					t.Errorf("$ %sprints\n%sbut the page shows\n%s", e.command, got, e.output)
				}
				e.output = got
			}
			fresh += "$ " + e.command + e.output
		}
		return fresh + "```"
	})
	if *updateDocs && updated != string(text) {
		if err := os.WriteFile(page, []byte(updated), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

var times = regexp.MustCompile(` *[\d.]+ ?(ns|µs|ms|s)\b|"seconds": ?[\d.e+-]+`)

// isStale reports whether a whole output differs in more than its times.
func isStale(shown, got string) bool {
	abridged := slices.ContainsFunc(lines(shown), isDots)
	return !abridged && times.ReplaceAllString(shown, "") != times.ReplaceAllString(got, "")
}

func isDots(line string) bool {
	line = strings.TrimSpace(line)
	return line == "..." || line == "…"
}

type example struct{ command, output string }

func splitExamples(t *testing.T, block string) (examples []example) {
	for line := range strings.Lines(block) {
		command, begins := strings.CutPrefix(line, "$ ")
		last := len(examples) - 1
		switch {
		case begins:
			examples = append(examples, example{command: command})
		case last < 0:
			t.Fatalf("a console block must begin with $, not %q", line)
		case strings.HasSuffix(examples[last].command, "\\\n"):
			examples[last].command += line
		default:
			examples[last].output += line
		}
	}
	return examples
}

// runShell returns what a command prints on both streams. TestMain has put optd
// on the path.
func runShell(t *testing.T, folder, command string) string {
	cmd := exec.CommandContext(t.Context(), "sh", "-c", command)
	cmd.Dir, cmd.Env = folder, append(os.Environ(), "GORACE="+raceOptions)
	out, err := cmd.CombinedOutput()
	if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited {
		t.Fatalf("%s: %v", command, err)
	}
	return string(out)
}

func lines(text string) []string {
	return slices.DeleteFunc(strings.Split(text, "\n"), func(line string) bool { return strings.TrimSpace(line) == "" })
}

// matches compares lines, where a shown line of dots stands for any number.
func matches(shown, got []string) bool {
	if len(shown) == 0 {
		return len(got) == 0
	}
	if isDots(shown[0]) {
		return matches(shown[1:], got) || len(got) > 0 && matches(shown, got[1:])
	}
	return len(got) > 0 && sameLine(shown[0], got[0]) && matches(shown[1:], got[1:])
}

var (
	// varying is what depends on the machine: times, and counts of work, which a
	// last bit can change.
	varying = regexp.MustCompile(`(( +\d+){5} +)?[\d.]+ ?(ns|µs|ms|s)\b|"seconds": ?[\d.e+-]+|\d+ (iteration|value|gradient|Hessian product|Hessian|evaluation|time|local searche)s?\b|` +
		`"iterations": ?\d+|"evaluations": ?\{[^}]*\}`)
	numeral = regexp.MustCompile(`-?\d+(\.\d+)?(e[+-]?\d+)?`)
)

// sameLine allows for spacing, for what varies, and for rounding: numbers agree
// to five digits, or are both small.
func sameLine(a, b string) bool {
	a, b = varying.ReplaceAllString(a, "~"), varying.ReplaceAllString(b, "~")
	words := func(line string) []string { return strings.Fields(numeral.ReplaceAllString(line, "#")) }
	return slices.Equal(words(a), words(b)) &&
		slices.EqualFunc(numeral.FindAllString(a, -1), numeral.FindAllString(b, -1), func(a, b string) bool {
			x, _ := strconv.ParseFloat(a, 64)
			y, _ := strconv.ParseFloat(b, 64)
			size := max(math.Abs(x), math.Abs(y))
			return size < 1e-6 || math.Abs(x-y) <= 1e-5*size
		})
}

func TestComparisonWithTheManualNoticesDrift(t *testing.T) {
	const shown = "status  optimal\n…\nf  1.2345678, 3e-14, 21 iterations, 0.2 ms"
	for got, want := range map[string]bool{
		"status optimal\nx\ny\nf 1.2345679, 0, 22 iterations, 1.50 s": true,
		"status optimal\nf 1.2355678, 0, 21 iterations, 0.2 ms":       false,
		"status saddle\nf 1.2345678, 0, 21 iterations, 0.2 ms":        false,
		"status optimal\nf 1.2345678, 0, 21 iterations, 0.2 ms\nmore": false,
	} {
		if matches(lines(shown), lines(got)) != want {
			t.Errorf("%q: matches is %v", got, !want)
		}
	}
}
