package papers_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/suite"
	_ "github.com/optd-go/optd/methods"
)

func solveCase(t *testing.T, c suite.Case[framework.Problem]) *framework.Result {
	var options []framework.Option
	for flag := range slices.Chunk(c.Args, 2) {
		number, _ := strconv.ParseFloat(flag[1], 64)
		key, value, _ := strings.Cut(flag[1], "=")
		options = append(options, map[string]framework.Option{
			"--method": framework.MethodName(flag[1]), "--opt": framework.MethodOptions{key: value},
			"--max-iter": framework.MaxIter(number), "--gtol": framework.GTol(number),
		}[flag[0]])
	}
	result, err := framework.Solve(t.Context(), c.Problem, options...)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestTheRunsOfThePapers(t *testing.T) {
	steps := map[string]int{
		"Q1-cgm1": 1, "Q2-cgm1": 1, "Q3-cgm1": 1, "Q4-cgm1": 1, "Q5-cgm1": 19, "N3-literal": 1,
		"Q1-cgm2": 3, "Q2-cgm2": 3, "Q3-cgm2": 3, "Q4-cgm2": 3, "Q5-cgm2": 3, "Q4-literal": 3,
	}
	for _, c := range suite.Load(t, "papers", framework.ParseProblem) {
		t.Run(c.Name, func(t *testing.T) {
			got := solveCase(t, c)
			if !c.Passes(got) {
				t.Errorf("got %s (%s) with f = %v at %v", got.Status, got.Message, got.F, got.Point)
			}
			if n, ok := steps[c.Name]; ok && got.Iterations != n {
				t.Errorf("took %d steps, want %d", got.Iterations, n)
			}
		})
	}
}
