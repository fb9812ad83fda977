package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/bench/internal/handwritten"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/suite"
)

// A largeCase is a line of the large suite.
type largeCase struct{ suite.Case[problem] }

// A problem is a problem file, with the parts of it that the baselines need.
type problem struct {
	text     []byte
	Minimize string
	Params   struct{ N int }
}

// largeSuite returns the cases whose names are in a list, or all if that is empty.
func largeSuite(names string) (cases []largeCase) {
	parse := func(text []byte) (p problem, err error) {
		p.text, err = text, json.Unmarshal(text, &p)
		return p, err
	}
	for _, c := range suite.Load(log.Default(), "large", parse) {
		if names == "" || slices.Contains(strings.Split(names, ","), c.Name) {
			cases = append(cases, largeCase{c})
		}
	}
	if len(cases) == 0 {
		log.Fatalf("no large problem is called %q", names)
	}
	return cases
}

// rivals are the formula and the hand-written code of one problem, at a point without pattern.
type rivals struct {
	program *autodiff.Program
	byHand  handwritten.Problem
	x       []float64
}

// rivals fails unless the two agree on f and the gradient.
func (c largeCase) rivals() (r rivals, err error) {
	params := map[string]autodiff.Array{"n": {Data: []float64{float64(c.Problem.Params.N)}}}
	r.program = must(autodiff.Compile(context.Background(), autodiff.System{Objective: must(expr.Parse(c.Problem.Minimize)), Params: params}))
	r.byHand = handwritten.Problems[c.Name](c.Problem.Params.N)
	for i, start := range r.byHand.Start {
		r.x = append(r.x, start+0.3*math.Sin(1.7*float64(i)))
	}
	got, want := make([]float64, len(r.x)+1), make([]float64, len(r.x)+1)
	got[0], want[0] = r.evaluator(1).Gradient(got[1:], r.x), r.byHand.Gradient(want[1:], r.x)
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*(1+math.Abs(b)) }) {
		return r, fmt.Errorf("%s: the formula and the hand-written code disagree", c.Name)
	}
	return r, nil
}

func (r rivals) evaluator(threads int) *autodiff.Evaluator {
	return r.program.NewEvaluator(context.Background(), threads)
}
