package main

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/ampl"
)

func TestKeysAreReadAsEachCallerWritesThem(t *testing.T) {
	type keys = map[string]string
	for _, c := range []struct {
		environment string
		args        []string
		want        keys
	}{
		{`method=cg list="1 2" seed=1`, []string{"method=cg", "list=1 2", "seed=2"}, keys{"method": "cg", "list": "1 2", "seed": "2"}},
		{"method cg\n max_iter = 5\tglobal rule= 'a b' MAX-ITER 7", nil, keys{"method": "cg", "max_iter": "7", "global": "", "rule": "a b"}},
		{"", []string{"global", "gtol", "1e-3", "seed=1 threads=2", "Step=-1"}, keys{"global": "", "gtol": "1e-3", "seed": "1", "threads": "2", "Step": "-1"}},
		{"seed= rule=x =", nil, keys{"seed": "", "rule": "", "x": ""}},
	} {
		if got := readKeys(c.environment, c.args); !maps.Equal(got, c.want) {
			t.Errorf("%q and %q give %q, want %q", c.environment, c.args, got, c.want)
		}
	}
}

// stubborn steps once, and then heeds nothing until it is released.
type stubborn struct{ stepped, released chan struct{} }

func (stubborn) Info() framework.Info { return framework.Info{Name: "stubborn"} }

func (s stubborn) Minimize(run framework.Run) error {
	run.Report(framework.Iterate{X: []float64{2}, F: 1})
	close(s.stepped)
	<-s.released
	return nil
}

func TestARunThatWillNotStopGivesItsLastIterate(t *testing.T) {
	for want, timeout := range map[framework.Status]time.Duration{framework.Interrupted: 0, framework.Limit: time.Second} {
		t.Run(string(want), func(t *testing.T) {
			t.Parallel()
			method := stubborn{make(chan struct{}), make(chan struct{})}
			defer close(method.released)
			model, err := framework.Compile(t.Context(), framework.Problem{Minimize: "(x-1)^2"}, framework.Using(method))
			if err != nil {
				t.Fatal(err)
			}
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			go func() {
				if <-method.stepped; timeout == 0 {
					cancel()
				}
			}()
			result, err := new(amplRun).supervise(ctx, model, &iterationLog{out: io.Discard}, framework.Timeout(timeout), nil)
			if err != nil || result.Status != want || result.X["x"].Float() != 2 {
				t.Errorf("got %+v and %v", result, err)
			}
		})
	}
}

// The log's reader goes away, as head does, and then the run is told to end.
func TestTheSolutionIsWrittenAfterSIGTERM(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no SIGTERM")
	}
	folder := t.TempDir()
	const square = "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\nO0 0\no77\no0\nv0\nn1\nb\n3\n"
	if err := os.WriteFile(filepath.Join(folder, "m.nl"), []byte(square), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), "optd", "m", "-AMPL", "method=gm-eigen", "rule=const", "step=1e-9", "max_iter=1e15")
	cmd.Dir, cmd.Env = folder, append(os.Environ(), "GORACE="+raceOptions)
	log, err := cmd.StdoutPipe()
	if err = cmp.Or(err, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(log); lines.Scan() && !strings.HasPrefix(strings.TrimSpace(lines.Text()), "10 "); {
		t.Log(lines.Text())
	}
	if err := cmp.Or(log.Close(), cmd.Process.Signal(syscall.SIGTERM)); err != nil {
		t.Fatal(err)
	}
	waited := cmd.Wait()
	solution, err := os.ReadFile(filepath.Join(folder, "m.sol"))
	if err != nil || waited != nil || !strings.Contains(string(solution), "\n0\n0\n1\n1\n-") || !strings.HasSuffix(string(solution), "\nobjno 0 401\n") {
		t.Errorf("%v, %v:\n%s", waited, err, solution)
	}
}

func TestPyomo(t *testing.T) {
	python := cmp.Or(os.Getenv("OPTD_TEST_PYTHON"), "python3")
	if err := exec.CommandContext(t.Context(), python, "-c", "import pyomo").Run(); err != nil {
		t.Skipf("it needs Pyomo in %s, or OPTD_TEST_PYTHON set to a Python that has it: %v", python, err)
	}
	t.Parallel()
	root, plugins := repositoryRoot(t), t.TempDir()
	output := func(program string, args ...string) string {
		cmd := exec.CommandContext(t.Context(), program, args...)
		cmd.Dir, cmd.Env = root, append(os.Environ(), "OPTD_PLUGIN_PATH="+plugins, "GORACE="+raceOptions, "PYTHONUTF8=1")
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s %s: %v\n%s", program, args, err, out)
		}
		return string(out)
	}
	output("go", "build", "-o", plugins, "./examples/plugins/optd-method-bb")
	t.Log(output(python, "cmd/optd/testdata/pyomo/test_pyomo.py"))

	page, pageErr := os.ReadFile(filepath.Join(root, "docs", "ampl.md"))
	example, err := os.ReadFile(filepath.Join(root, "examples", "ampl", "can.py"))
	_, code, _ := strings.Cut(string(example), "\n\n")
	if shown := code + "```\n\n```text\n" + output(python, "examples/ampl/can.py"); cmp.Or(pageErr, err) != nil || !strings.Contains(string(page), shown) {
		t.Errorf("%v, %v; docs/ampl.md does not show\n%s", pageErr, err, shown)
	}
}

// These files were written by AMPL and by its solver library.
func TestSamplesFromAMPL(t *testing.T) {
	folder := os.Getenv("OPTD_TEST_SUITES")
	if folder == "" {
		t.Skip("needs outside data: set OPTD_TEST_SUITES to the absolute path of the folder with ampl/ and library/")
	}
	check := func(name string, options framework.MethodOptions, optima ...float64) {
		read, err := ampl.ReadFile(t.Context(), filepath.Join(folder, name))
		if err != nil {
			t.Fatal(err)
		}
		if read.Problem.Options = options; options != nil {
			read.Problem.Method = "interior"
		}
		// The references are IPOPT's, which widens each bound by 1e-8.
		result, err := framework.Solve(t.Context(), read.Problem)
		if err != nil || !result.Status.Solved() || !slices.ContainsFunc(optima, func(f float64) bool { return math.Abs(result.F-f) <= 1e-6 }) {
			t.Errorf("%s: got %+v and %v, want f in %v", name, result, err, optima)
		}
	}
	for name, want := range map[string]float64{
		"ampl/FinalPosture.nl": 2.1857664, "ampl/FinalPosture-binary.nl": 2.1857664, "ampl/alkyl-binary.nl": -1.7649996,
		"library/alkyl.nl.gz": -1.7649996, "ampl/simple.nl": 2, "ampl/suffix.nl": 0, "ampl/noobj.nl": 0,
	} {
		check(name, nil, want)
	}
	// IPOPT reaches either local minimum, as its first barrier parameter varies. A weak barrier keeps to the start's.
	check("ampl/BouncePosture.nl", nil, 0.1165994, 0.1240419)
	check("ampl/BouncePosture.nl", framework.MethodOptions{"mu": "1e-4"}, 0.1165994)
	for name, want := range map[string]string{"integer": "integer", "numberof": "numberof", "element": "imported function", "ssd": "logical"} {
		if _, err := ampl.ReadFile(t.Context(), filepath.Join(folder, "ampl", name+".nl")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
}
