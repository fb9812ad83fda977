package framework

import (
	"cmp"
	"context"
	"errors"
)

// defaultMethod runs where the user names none.
const defaultMethod = "auto"

// Minimize finds a local minimum of a formula. See [Model.Solve].
func Minimize(ctx context.Context, formula string, options ...Option) (*Result, error) {
	return Solve(ctx, Problem{Minimize: formula}, options...)
}

// Maximize finds a local maximum of a formula. See [Model.Solve].
func Maximize(ctx context.Context, formula string, options ...Option) (*Result, error) {
	return Solve(ctx, Problem{Maximize: formula}, options...)
}

// Solve compiles p and solves it once. See [Model.Solve].
func Solve(ctx context.Context, p Problem, options ...Option) (*Result, error) {
	r, err := gather(options)
	if err != nil {
		return nil, err
	}
	m, err := compile(ctx, p.with(r), r.method)
	if err != nil {
		return nil, err
	}
	return m.solve(ctx, r)
}

// Solve runs a method on the model and examines the point reached.
//
// Bad input gives an error and no result. A method that breaks gives a
// [*MethodError], with the result so far. Cancelling ctx gives the status
// Interrupted, and passing its deadline gives Limit; neither is an error. Only
// if ctx ends while something is being compiled is its error returned.
func (m *Model) Solve(ctx context.Context, options ...Option) (*Result, error) {
	r, err := gather(options)
	if err != nil {
		return nil, err
	}
	if m, err = m.with(ctx, r); err != nil {
		return nil, err
	}
	// A new method may step in Task.Start by mistake, which would spoil later solves.
	// Where that is cheap, the run gets a copy.
	if r.point == nil && len(m.start) <= memoLimit {
		r.point = m.start
	}
	return m.solve(ctx, r)
}

func (m *Model) solve(ctx context.Context, req *request) (*Result, error) {
	if req.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, req.timeout)
		defer cancel()
	}
	method := m.method
	if method == nil {
		var err error
		method, err = Lookup(ctx, cmp.Or(m.problem.Method, defaultMethod))
		if failure, ok := errors.AsType[*MethodError](err); ok {
			bare := *m
			bare.problem.Options = nil // there is nothing to check them against
			m, method = &bare, unloaded{failure}
		} else if err != nil {
			return nil, err
		}
	}
	if m.problem.Function != nil && len(req.point) == len(m.start) {
		moved := *m
		moved.start, m = req.point, &moved // differences take their units from the start
	}
	r, err := newRun(ctx, m, req, method.Info())
	if err != nil {
		return nil, err
	}
	return r.execute(method)
}

// unloaded stands in for a method that failed to load, so that its failure comes
// with a result, like any other.
type unloaded struct{ failure *MethodError }

func (u unloaded) Info() Info {
	return Info{Name: u.failure.Method, Handles: HandlesBounds | HandlesConstraints}
}

func (u unloaded) Minimize(Run) error { return u.failure }
