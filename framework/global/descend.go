package global

import (
	"context"
	"math"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
)

// descend runs a local search. One that is slow gets more iterations only if it
// is in the lead.
func (s *search) descend(start []float64, threads int) (*end, error) {
	e, err := s.explore(start, threads)
	if err != nil || e.Status != framework.Limit || s.cap == s.maxIter || s.ctx.Err() != nil || !s.advances(e, s.leader()) || !e.feasible && s.round > 0 {
		return e, err
	}
	again, err := s.solve(s.ctx, start, min(s.maxIter, 50*s.cap), framework.Threads(threads))
	if again == nil || s.ctx.Err() != nil {
		return e, err
	}
	again.Iterations += e.Iterations
	add(&again.Evaluations, e.Evaluations)
	return again, err
}

// explore drops a local search that comes to rest too high for the archive: its
// slope, kept up across the whole box, would take it hardly any nearer. That
// saves the verdict, and the point still serves to hop from. Only the default
// method is treated so, as cancelling a plugin may cost its process.
func (s *search) explore(start []float64, threads int) (*end, error) {
	cutoff := s.archive.cutoff()
	if method := s.model.Problem().Method; !ieee.Finite(cutoff) || method != "" && method != "auto" {
		return s.solve(s.ctx, start, s.cap, framework.Threads(threads))
	}
	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	var dropped *end
	watch := framework.Callback(func(p framework.Progress) {
		f := s.box.minimised(p.F)
		if gap := f - cutoff - 1e3*s.margin(cutoff); dropped == nil && p.Violation <= 1e-9 && p.GradientNorm*s.box.longest < 1e-3*gap {
			result := &framework.Result{F: p.F, Point: slices.Clone(p.Point), Iterations: p.Iteration, Evaluations: p.Evaluations}
			dropped = &end{Result: result, f: f, feasible: true, dropped: true}
			cancel()
		}
	})
	e, err := s.solve(ctx, start, s.cap, framework.Threads(threads), watch)
	if dropped != nil {
		return dropped, nil
	}
	return e, err
}

func (s *search) solve(ctx context.Context, start []float64, maxIter int, more ...framework.Option) (*end, error) {
	options := slices.Concat(s.local, more, []framework.Option{framework.StartPoint(start)})
	if maxIter < s.maxIter { // or else the user's own cap holds, if there is one
		options = append(options, framework.MaxIter(maxIter))
	}
	result, err := s.model.Solve(ctx, options...)
	if result == nil {
		return nil, err
	}
	e := &end{Result: result, start: start, maxIter: maxIter, f: s.box.minimised(result.F)}
	if math.IsNaN(e.f) {
		e.f = math.Inf(1)
	}
	e.feasible = result.Violation == 0 || result.Status.Solved() || result.Status == framework.Saddle
	return e, err
}

// replay runs the best local search again, for the user's callbacks. If there is no time
// for that, they see only its last point.
func (s *search) replay() error {
	best := s.leader()
	if s.ctx.Err() != nil {
		for _, callback := range s.callbacks {
			callback(s.progress(0, best.Method))
		}
		return nil
	}
	options := []framework.Option{framework.Threads(s.threads)}
	for _, callback := range s.callbacks {
		options = append(options, callback)
	}
	_, err := s.solve(s.ctx, best.start, best.maxIter, options...)
	return err
}
