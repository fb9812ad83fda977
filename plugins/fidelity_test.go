package plugins

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/optd-go/optd/framework"
)

func variedProblems() map[string]framework.Problem {
	hs71 := framework.Problem{
		Minimize:  "x[1]*x[4]*(x[1]+x[2]+x[3]) + x[3]",
		Start:     framework.Values{"x": framework.Vector([]float64{1, 5, 5, 1})},
		Bounds:    framework.Bounds{"x": {Lower: 1, Upper: 5}},
		SubjectTo: []string{"prod(i=1..4, x[i]) >= 25", "sum(i=1..4, x[i]^2) == 40"},
	}
	return map[string]framework.Problem{
		"Rosenbrock": rosenbrock().Problem,
		"bounded":    bounded().Problem,
		"domain":     narrowDomain().Problem,
		"hs71":       hs71,
		"quadratic":  {Minimize: "sum(i=1..12, i*(x[i] - 1)^2)"},
		"saddle":     {Maximize: "y^2 - x^2 - y^4"},
		"unbounded":  planar("x + y^2", 0, 1).Problem,
		"low rank":   {Minimize: "sum(i=1..300, (x[i] - sin(i))^2) + sum(i=1..300, x[i]/i)^4"},
	}
}

// history solves p, and returns the bits of every iterate and of the result.
func history(t *testing.T, p framework.Problem, m framework.Method) (lines []string) {
	record := framework.Callback(func(at framework.Progress) {
		lines = append(lines, fmt.Sprintf("%d %s x=%x f=%x g=%x %v", at.Iteration, at.Method, sha256.Sum256(pack(at.Point)), at.F, at.GradientNorm, at.Figures))
	})
	r, err := framework.Solve(t.Context(), p, framework.Using(m), framework.MaxIter(40), record)
	if err != nil {
		return append(lines, err.Error())
	}
	return append(lines, fmt.Sprintf("%s: %s x=%x f=%x %v %v", r.Status, r.Message, r.Point, r.F, r.Figures, r.Multipliers))
}

// renamed is a plugin under the name of the built-in method that it serves.
type renamed struct {
	*Plugin
	name string
}

func (r renamed) Info() framework.Info {
	info := r.Plugin.Info()
	info.Name = r.name
	return info
}

func TestBuiltInMethodsGiveTheSameBitsAsPlugins(t *testing.T) {
	t.Parallel()
	for _, name := range builtInNames {
		t.Run(name, func(t *testing.T) {
			builtIn, err := framework.Lookup(t.Context(), name)
			if err != nil {
				t.Fatal(err)
			}
			served := renamed{open(t, "served_"+name), name}
			if got, want := fmt.Sprint(served.Info()), fmt.Sprint(builtIn.Info()); got != want {
				t.Errorf("its Info is\n%s, want\n%s", got, want)
			}
			iterates := 0
			for title, p := range variedProblems() {
				got, want := history(t, p, served), history(t, p, builtIn)
				iterates += len(want) - 1
				for i := range want {
					if i >= len(got) || got[i] != want[i] {
						t.Errorf("%s: the plugin gives\n%.400s\nbut the built-in gives\n%.400s", title, got[min(i, len(got)-1)], want[i])
						break
					}
				}
			}
			if iterates < 4 {
				t.Errorf("only %d iterates were compared", iterates)
			}
		})
	}
}

// A tour calls all of Run twice, and records what it is given.
type tour struct{}

func (tour) Info() framework.Info {
	return framework.Info{Name: "tour", Handles: framework.HandlesBounds | framework.HandlesConstraints, Options: []framework.OptionSpec{
		{Name: "given", Kind: framework.FloatsOption}, {Name: "left", Kind: framework.BoolOption, Default: "true"},
	}}
}

func (tour) Minimize(run framework.Run) error {
	task := run.Task()
	n, m := len(task.Start), len(task.RowLower)
	count := 0
	see := func(things ...any) {
		count++
		run.Record(framework.Figure{Key: fmt.Sprint(count), Value: framework.Text(fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, things...))))})
	}
	_, timed := run.Context().Deadline()
	carried := *task
	carried.OtherStarts = nil
	see(carried, timed)
	x, out, rows, y := slices.Clone(task.Start), make([]float64, n), make([]float64, m), slices.Repeat([]float64{0.5}, m)
	for range 2 {
		see(run.Value(x), run.Gradient(out, x), out)
		see(run.Rounding(nil, x), run.Rounding(out, x), out)
		run.Product(out, x, task.Start)
		see(out)
		run.LagrangianProduct(out, x, task.Start, 2, y)
		see(out)
		run.Diagonal(out, x)
		run.Constraints(rows, x)
		see(out, rows, *run.Jacobian(x))
		see(run.Hessian(x))
		see(run.LagrangianHessian(x, 2, y))
		if squares := run.Squares(); squares != nil {
			r, jacobian := make([]float64, squares.Len()-1), make([]float64, (squares.Len()-1)*n)
			squares.Block(task.Threads-1, r, jacobian, x, 1)
			see(squares.Len(), r, jacobian)
		}
		see(run.Report(framework.Iterate{X: x, F: run.Value(x), Multipliers: y}), run.Examine())
		x[0] += 0.25
	}
	run.Record(framework.Figure{Key: "matrix", Label: "a matrix", Value: framework.Matrix([][]float64{{1, 2, 3}, {4, 5, math.Inf(1)}})})
	run.Record(framework.Figure{Key: "vector", Value: framework.Vector([]float64{1, 2})})
	run.Note("the tour is over")
	return nil
}

func TestPluginSeesAllThatABuiltInDoes(t *testing.T) {
	t.Parallel()
	p := open(t, "tour")
	problems := variedProblems()
	problems["gaps"] = framework.Problem{Maximize: "-sum(i=0..3, (u[2*i,i] - i)^2) - abs(z)"}
	for title, problem := range problems {
		var results [2]*framework.Result
		for k, method := range []framework.Method{p, tour{}} {
			var err error
			results[k], err = framework.Solve(t.Context(), problem, framework.Using(method), framework.MethodOptions{"given": "1,2"},
				framework.Seed(7), framework.GTol(1e-9), framework.Threads(2), framework.MaxIter(9), framework.Timeout(1e12))
			if err != nil {
				t.Fatal(err)
			}
		}
		got, want := results[0], results[1]
		if len(got.Figures) != len(want.Figures) || got.Message != want.Message {
			t.Fatalf("%s: got %+v, want %+v", title, got, want)
		}
		for i, figure := range got.Figures {
			if !reflect.DeepEqual(figure, want.Figures[i]) {
				t.Errorf("%s: figure %s differs", title, figure.Key)
			}
		}
	}
}

// A field that the framework gains must be added to the protocol, and then here.
// Iterate.Spare lends memory, and so stays on the plugin's side. Task.OtherStarts stays on the host's.
func TestProtocolKeepsUpWithTheFramework(t *testing.T) {
	for v, want := range map[reflect.Type]int{
		reflect.TypeFor[framework.Task](): 16, reflect.TypeOf(framework.Task{}.Structure): 8, reflect.TypeFor[framework.Iterate](): 8,
		reflect.TypeFor[framework.Info](): 5, reflect.TypeFor[framework.OptionSpec](): 8, reflect.TypeFor[framework.Verdict](): 4,
		reflect.TypeFor[framework.Figure](): 3,
	} {
		if v.NumField() != want {
			t.Errorf("%v has %d fields, but the protocol carries %d", v, v.NumField(), want)
		}
	}
}

func TestHessianPastTheLimitIsUnsuitableInAPluginToo(t *testing.T) {
	p := renamed{open(t, "served_interior"), "interior"}
	t.Setenv("OPTD_MAX_ENTRIES", "3000") // in the host alone
	dense := framework.Problem{Minimize: "sum(i=1..100, sum(j=1..100, (x[i]*x[j] - 1)^2))", Start: framework.Values{"x": framework.Number(2)}}
	_, err := framework.Solve(t.Context(), dense, framework.Using(p))
	if _, ok := err.(*framework.UnsuitableError); !ok { //nolint:errorlint // it must not be wrapped as a failure
		t.Errorf("got %v", err)
	}
}

func TestArraysAreLittleEndianAtAnyAlignment(t *testing.T) {
	want := []byte{0, 0, 0, 0, 0, 0, 0xf0, 0x3f, 0, 0, 0, 0, 0, 0, 0, 0xc0}
	if got := pack([]float64{1, -2}); !bytes.Equal(got, want) {
		t.Errorf("got % x", got)
	}
	for shift := range 8 {
		if got := unpack[float64](append(make([]byte, shift), want...)[shift:]); !slices.Equal(got, []float64{1, -2}) {
			t.Errorf("shifted by %d: got %v", shift, got)
		}
	}
}
