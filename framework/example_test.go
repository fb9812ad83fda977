package framework_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"sync"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	_ "github.com/optd-go/optd/methods" // registers the built-in methods
)

func ExampleMinimize() {
	ctx := context.Background()
	result, err := framework.Minimize(ctx, "100*(y-x^2)^2 + (1-x)^2", framework.Start{"x": -1.2, "y": 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at x=%.6g, y=%.6g\n", result.Status, result.X["x"].Float(), result.X["y"].Float())
	// Output: optimal at x=1, y=1
}

func ExampleMaximize() {
	ctx := context.Background()
	result, err := framework.Maximize(ctx, "x*y", framework.SubjectTo{"x + y == 10"})
	if err != nil {
		log.Fatal(err)
	}
	cost := result.Multipliers[0]
	fmt.Printf("f = %.6g, and %.6g more for each unit of %s\n", result.F, cost.Value.Float(), cost.Constraint)
	// Output: f = 25, and 5 more for each unit of x + y == 10
}

func ExampleSolve() {
	ctx := context.Background()
	result, err := framework.Solve(ctx, framework.Problem{
		Minimize:  "sum(i=1..n, (x[i] - target[i])^2)",
		Params:    framework.Values{"n": framework.Number(3), "target": framework.Vector([]float64{0.9, 0.5, -0.3})},
		Start:     framework.Values{"x": framework.Text("1/n")},
		Bounds:    framework.Bounds{"x": {Lower: 0, Upper: math.Inf(1)}},
		SubjectTo: []string{"sum(i=1..n, x[i]) == 1"},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.3f\n", result.Status, result.X["x"].Floats())
	// Output: optimal at [0.700 0.300 0.000]
}

func ExampleCompile() {
	ctx := context.Background()
	model, err := framework.Compile(ctx, framework.Problem{Minimize: "exp(x) - a*x"}, framework.Params{"a": 1})
	if err != nil {
		log.Fatal(err)
	}
	logarithms := make([]float64, 3)
	var group sync.WaitGroup
	for k := range logarithms {
		group.Go(func() {
			result, err := model.Solve(ctx, framework.Params{"a": float64(k + 2)}, framework.Start{"x": 1})
			if err != nil || !result.Status.Solved() {
				log.Fatal(result, err)
			}
			logarithms[k] = result.X["x"].Float()
		})
	}
	group.Wait()
	fmt.Printf("%.4f\n", logarithms)
	// Output: [0.6931 1.0986 1.3863]
}

// The objective and the constraint share the node r.
func ExampleProblem_trees() {
	ctx := context.Background()
	r := &expr.Node{Op: expr.Call, Name: "hypot", Args: []*expr.Node{{Op: expr.Name, Name: "x"}, {Op: expr.Name, Name: "y"}}}
	height := &expr.Node{Op: expr.Name, Name: "y"}
	result, err := framework.Solve(ctx, framework.Problem{
		MaximizeTree: &expr.Node{Op: expr.Add, Args: []*expr.Node{r, height}},
		Constraints:  []*expr.Constraint{{Sides: []*expr.Node{r, {Op: expr.Number, Value: 2}}, Relation: expr.LessEqual}},
	}, framework.Start{"x": 1, "y": 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("f = %.4f on %s\n", result.F, result.Multipliers[0].Constraint)
	// Output: f = 4.0000 on hypot(x, y) <= 2
}

// A result's X is a start, so a run that was cut short can go on.
func ExampleStartValues() {
	ctx := context.Background()
	const formula = "sum(i=1..4, exp(x[i]) - 10*i*x[i])"
	first, err := framework.Minimize(ctx, formula, framework.MaxIter(1))
	if err != nil {
		log.Fatal(err)
	}
	second, err := framework.Minimize(ctx, formula, framework.StartValues(first.X))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(first.Status, second.Status)
	// Output: limit optimal
}

func ExampleMinimize_badInput() {
	ctx := context.Background()
	_, err := framework.Minimize(ctx, "x^2 + sine(x)")
	if bad, ok := errors.AsType[*expr.Error](err); ok {
		fmt.Println(bad)
	}
	// Output:
	// column 7: unknown function sine; did you mean sin?
	//   x^2 + sine(x)
	//         ^^^^
}

func ExampleCallback() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	goodEnough := framework.Callback(func(p framework.Progress) {
		if p.F < 1 {
			cancel()
		}
	})
	result, err := framework.Minimize(ctx, "100*(y-x^2)^2 + (1-x)^2",
		framework.Start{"x": -1.2, "y": 1}, framework.MethodName("lbfgs"), goodEnough)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, result.F < 1)
	// Output: interrupted true
}

func ExampleFunction() {
	ctx := context.Background()
	f := &framework.Function{
		Dim:      2,
		Value:    func(x []float64) float64 { return math.Cosh(x[0]-1) + x[1]*x[1] },
		Gradient: func(g, x []float64) { g[0], g[1] = math.Sinh(x[0]-1), 2*x[1] },
	}
	result, err := framework.Solve(ctx, framework.Problem{Function: f},
		framework.StartPoint{3, 3}, framework.SubjectTo{"x[2] >= 0.5"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f: %s\n", result.Point, result.Message)
	// Output: [1.0000 0.5000]: a strict local minimum; the curvature comes from differences of the gradient
}

func ExampleParseProblem() {
	problem, err := framework.ParseProblem([]byte(`{"maximize": "x*exp(-x)", "bounds": {"x": [0, null]}}`))
	if err != nil {
		log.Fatal(err)
	}
	result, err := framework.Solve(context.Background(), problem)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.6f\n", result.Status, result.F)
	// Output: optimal: 0.367879
}

func ExampleModel_Evaluator() {
	ctx := context.Background()
	model, err := framework.Compile(ctx, framework.Problem{Minimize: "x^2*y"})
	if err != nil {
		log.Fatal(err)
	}
	g := make([]float64, 2)
	f := model.Evaluator(ctx, 1).Gradient(g, []float64{3, 2})
	fmt.Println(f, g)
	// Output: 18 [12 9]
}
