package framework

import "github.com/optd-go/optd/framework/internal/verdict"

// status is the one place that sets a Status. The point's class comes first, and then how
// the run came to it.
func (r *run) status(s *station) Status {
	switch r.ending {
	case panicked:
		return Stalled
	case interrupted:
		return Interrupted
	}
	found, cutShort := r.finding(s), r.ending.cutShort()
	// A stall or a local conflict ends one attempt, and the next might have done better.
	provisional := s.status == Stalled && cutShort || s.status == Infeasible && r.ending == outOfTime && !r.form().Convex
	switch {
	case r.distrust != "" && (found.Class.Solved() || found.Class == verdict.Saddle):
		return Stalled
	case provisional:
		return Limit
	case s.status != "":
		return s.status
	case found.Class == verdict.Optimal && !found.Degenerate():
		return Optimal
	case found.Class == verdict.Infeasible:
		return Infeasible
	case found.Class == verdict.Jump:
		return Stalled
	case r.ctx.Err() != nil:
		return Limit // what follows would rest on evaluations that were cut short
	case r.ending == ranAway, r.divergence.AlongValley(s.x, found):
		return Unbounded
	case found.Degenerate() && !r.divergence.TooFarForFeasibility(s.x, found):
		if r.form().Convex {
			return Optimal
		}
		return Stationary
	case found.Class == verdict.Saddle:
		return Saddle
	case found.Class == verdict.Plateau && r.divergence.OntoPlateau(), r.divergence.RanAway(s.x, cutShort):
		return Unbounded
	case cutShort:
		return Limit
	case r.counter.sawPole && r.poleIsFeasible() && r.iterations > 0:
		return Unbounded
	default:
		return Stalled
	}
}

// poleIsFeasible reports whether the method evaluates f only at feasible points.
func (r *run) poleIsFeasible() bool {
	return len(r.task.RowLower) == 0 && (r.task.Lower == nil || r.info.Handles&HandlesBounds != 0)
}
