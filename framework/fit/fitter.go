package fit

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/tree"
)

// mostParameters bounds the dense matrices of a fit.
const mostParameters = 2000

// A fitter is a Problem that has been compiled, with its options sorted.
type fitter struct {
	Problem
	*formula
	robust *robustLoss

	plain     *framework.Model // the sum of the squared weighted residuals
	objective *framework.Model // what is minimised: plain, unless the loss is robust
	scale     float64          // the k of a robust loss
	response  []float64        // the left side at the start
	warnings  []string
	tried     int // starts

	changes  []framework.Option // of the problem
	settings []framework.Option // of the last run
	point    framework.StartPoint
	method   framework.MethodName // of the runs that the user has no say in
	chosen   bool                 // the user chose the method of the last run
	capped   bool                 // and its cap on iterations
	threads  framework.Threads
	seed     framework.Seed
	timeout  time.Duration
}

func newFitter(ctx context.Context, p Problem, options []framework.Option) (f *fitter, err error) {
	f = &fitter{Problem: p, method: "lm"}
	if f.robust, err = p.Loss.robust(); err != nil {
		return nil, err
	}
	if err = f.checkSettings(); err != nil {
		return nil, err
	}
	if f.formula, err = newFormula(p); err != nil {
		return nil, err
	}
	for _, option := range options {
		if err = f.sort(option); err != nil {
			return nil, err
		}
	}
	if err = f.compile(ctx); err != nil {
		return nil, err
	}
	if names := f.names(f.right); len(names) > 1 && len(f.dataIn(f.right)) == 0 && !f.hasParameters(f.left) {
		return nil, &NoPredictorError{Names: names}
	}
	task := f.plain.Task()
	if len(task.RowLower) > 0 {
		f.method = "auto"
	}
	if n := len(task.Start); n > mostParameters {
		return nil, fmt.Errorf("the model has %d parameters, and a fit with its covariance takes up to %d; minimise the sum of squares with solve", n, mostParameters)
	} else if f.rows+len(task.RowLower) < n {
		return nil, fmt.Errorf("the model has %d parameters (%s), but the data have only %d rows", n, strings.Join(f.names(f.residual()), ", "), f.rows)
	}
	if f.point != nil && len(f.point) != len(task.Start) {
		return nil, fmt.Errorf("the start has %d numbers, but the model has %d parameters", len(f.point), len(task.Start))
	}
	if f.response, err = f.evaluate(ctx, f.left, f.columns, task.Start, nil); err != nil {
		return nil, err
	}
	if size := f.typical(); size > 1e140 || size < 1e-140 {
		return nil, fmt.Errorf("values of %v near %.0e cannot be squared in floating point; scale them in the model, as in (%[1]v)/%.0[2]e ~ …", f.left, size)
	}
	return f, nil
}

func (f *fitter) checkSettings() error {
	switch {
	case f.Starts < 0:
		return fmt.Errorf("the number of starts is %d; it must be positive", f.Starts)
	case !(f.LossScale >= 0 && ieee.Finite(f.LossScale)):
		return fmt.Errorf("the scale of the loss is %g; it must be a positive number", f.LossScale)
	case f.LossScale > 0 && f.robust == nil:
		return fmt.Errorf("a scale is given, but only the losses %s and %s have one", Huber, Cauchy)
	case f.AbsoluteSigma && f.Sigma == nil:
		return fmt.Errorf("sigma is said to be absolute, but none is given")
	}
	return nil
}

// sort files an option under what it affects.
func (f *fitter) sort(option framework.Option) error {
	var named []string
	switch o := option.(type) {
	case nil:
	case framework.Start:
		named = slices.Sorted(maps.Keys(o))
	case framework.StartValues:
		named = slices.Sorted(maps.Keys(o))
	case framework.Params:
		named = slices.Sorted(maps.Keys(o))
	case framework.ParamValues:
		named = slices.Sorted(maps.Keys(o))
	case framework.Bounds:
		named = slices.Sorted(maps.Keys(o))
	case framework.SubjectTo:
		f.changes = append(f.changes, o)
	default:
		f.sortSetting(option)
	}
	if i := slices.IndexFunc(named, func(name string) bool { return f.columns[name] != nil }); i >= 0 {
		return fmt.Errorf("%s is a column of the data, so it takes no start, bound or value; to fit it, give it another name in the model", named[i])
	}
	if len(named) > 0 {
		f.changes = append(f.changes, option)
	}
	return nil
}

func (f *fitter) sortSetting(option framework.Option) {
	switch o := option.(type) {
	case framework.StartPoint:
		f.point = o
		return
	case framework.Timeout:
		if f.timeout = time.Duration(o); o >= 0 {
			return
		}
	case framework.Threads:
		f.threads = o
	case framework.Seed:
		f.seed = o
	case framework.MaxIter:
		f.capped = true
	case framework.MethodName:
		if o == "" {
			return
		}
		f.chosen = true
	case framework.Method: // from framework.Using
		f.chosen = true
	}
	f.settings = append(f.settings, option)
}

func (f *fitter) compile(ctx context.Context) (err error) {
	if f.plain, err = framework.Compile(ctx, problem(f.residual(), f.columns), f.changes...); err != nil {
		return err
	}
	if f.objective = f.plain; f.robust == nil {
		return nil
	}
	f.scale = f.LossScale
	f.objective, err = f.compileRobust(ctx, f.robust, f.columns)
	return err
}

func (f *fitter) compileRobust(ctx context.Context, loss *robustLoss, columns Data) (*framework.Model, error) {
	scale := framework.Params{scaleName: cmp.Or(f.LossScale, 1)}
	return framework.Compile(ctx, problem(loss.apply(f.residual()), columns), append([]framework.Option{scale}, f.changes...)...)
}

// names returns the parameters that a part of the model uses.
func (f *fitter) names(part *expr.Node) (names []string) {
	used := map[string]bool{}
	for _, use := range tree.FreeNames(part) {
		used[use.Name] = true
	}
	for _, v := range f.plain.Variables() {
		if used[v.Name] {
			names = append(names, v.Name)
		}
	}
	return names
}

func (f *fitter) hasParameters(part *expr.Node) bool { return len(f.names(part)) > 0 }

// given returns the user's start, with NaN for each parameter that has none.
func (f *fitter) given() []float64 {
	if f.point != nil {
		return f.point
	}
	x, starts := slices.Clone(f.plain.Task().Start), f.plain.Problem().Start
	for _, v := range f.plain.Variables() {
		if _, ok := starts[v.Name]; !ok {
			vec.Fill(x[v.Offset:][:v.Count], math.NaN())
		}
	}
	return x
}
