package framework

import (
	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/framework/internal/auglag"
	"github.com/optd-go/optd/internal/compute/vec"
)

// runMethod runs method. The bounds and constraints that it does not handle are
// folded into the objective, by an augmented Lagrangian.
func runMethod(run Run, method Method) error {
	t, handles := run.Task(), method.Info().Handles
	foldBounds := t.Lower != nil && handles&HandlesBounds == 0
	if !foldBounds && (len(t.RowLower) == 0 || handles&HandlesConstraints != 0) {
		return method.Minimize(run)
	}
	s := &subproblem{outer: outer{run}, task: *t}
	s.Subproblem = auglag.New(auglag.Problem{
		F: run, Start: t.Start, Lower: t.Lower, Upper: t.Upper, RowLower: t.RowLower, RowUpper: t.RowUpper,
		FoldBounds: foldBounds, Structure: t.Structure, Seed: t.Seed, Report: s.reporter(Iterate{}),
		Better:     func() []float64 { return run.Examine().Better },
		Infeasible: func() bool { return run.Examine().Status == Infeasible },
	})
	s.task.RowLower, s.task.RowUpper, s.task.Structure, s.task.GTol, s.task.Inner = nil, nil, s.Structure, 0, true
	if foldBounds {
		s.task.Lower, s.task.Upper = nil, nil
	}
	return s.Solve(run.Context(), func(start []float64) error {
		s.task.Start = start
		return method.Minimize(s)
	})
}

// A subproblem is the run that the inner method of an augmented Lagrangian sees.
type subproblem struct {
	*auglag.Subproblem
	outer
	task Task
}

// outer embeds a run one level down, so that the Subproblem's methods come first.
type outer struct{ Run }

func (s *subproblem) Task() *Task { return &s.task }

func (s *subproblem) Report(it Iterate) Signal {
	if s.Step(it.X, it.Gradient, s.reporter(it)) {
		return Continue
	}
	return Stop
}

// reporter passes points on to the outer run, with what the inner method said of its iterate.
func (s *subproblem) reporter(it Iterate) auglag.Reporter {
	return func(x, y []float64, restart bool) auglag.Signal {
		signal := s.Run.Report(Iterate{X: x, F: s.Run.Value(x), Multipliers: y, Figures: it.Figures, Method: it.Method, Restart: it.Restart || restart})
		return auglag.Signal{Escape: signal == Escape, Stop: signal == Stop}
	}
}

// Examine knows of the subproblem only whether it has been solved.
func (s *subproblem) Examine() Verdict {
	if s.Converged() {
		return Verdict{Status: Stationary}
	}
	return Verdict{Status: Stalled}
}

func (s *subproblem) Squares() Squares {
	if own := s.Run.Squares(); own != nil {
		return s.WithResiduals(own)
	}
	return nil
}

// The subproblem has no rows, so its Lagrangian is sigma times its objective.

func (s *subproblem) Constraints(_, _ []float64) {}

func (s *subproblem) Jacobian(x []float64) *autodiff.Sparse {
	return &autodiff.Sparse{Cols: len(x), Start: []int32{0}}
}

func (s *subproblem) LagrangianHessian(x []float64, sigma float64, _ []float64) (*autodiff.Hessian, error) {
	h, err := s.Hessian(x)
	if err == nil {
		vec.Scale(h.Lower.Values, sigma, h.Lower.Values)
		vec.Scale(h.C, sigma, h.C)
	}
	return h, err
}

func (s *subproblem) LagrangianProduct(dst, x, v []float64, sigma float64, _ []float64) {
	s.Product(dst, x, v)
	vec.Scale(dst, sigma, dst)
}
