package framework

import (
	"slices"

	"github.com/optd-go/optd/framework/internal/pieces"
	"github.com/optd-go/optd/framework/internal/verdict"
)

// formAt returns the run's problem with a point in it; see package pieces.
func (r *run) formAt(x, y []float64) *pieces.Form {
	if r.pieces == nil || r.pieces.Context() != r.ctx {
		r.pieces = pieces.New(r.ctx, r.model.formulas(), r.task.Structure)
	}
	return &pieces.Form{Problem: r.pieces, X: x, Y: y, Size: r.examiner.Sizes(x)}
}

// examine classifies a station. Where the formulas are not smooth, their derivatives
// do not tell all, and problems that are derived from them decide.
func (r *run) examine(s *station, tol verdict.Tolerance) verdict.Finding {
	if r.ctx.Err() != nil {
		return *s.unexamined()
	}
	found := r.examiner.Examine(s.x, s.y, tol)
	goesOn := tol == verdict.Tight && (found.Class == verdict.Unfinished || found.Class == verdict.Undefined)
	if r.parent != nil || goesOn || !r.task.Structure.Nonsmooth && !pieces.InDoubt(found) {
		return found
	}
	there, decided := r.formAt(s.x, s.y).Judge(found, func(f *pieces.Form) verdict.Finding {
		return r.examineOn(f.Problem.Problem, f.X, f.Y, f.Size)
	})
	switch {
	case r.ctx.Err() != nil:
		return *s.unexamined()
	case decided:
		return there
	case found.Class.Solved() || tol == verdict.Loose:
		return r.examineLifted(s.x, found)
	default:
		return found
	}
}

// heldUp reports whether a station is short of a solution, and beside a site that may be why.
func (r *run) heldUp(s *station) bool {
	return r.reported && r.unfinished(s) && r.formAt(s.x, nil).Near()
}

const (
	// mostPieces bounds those that are solved in a row, each lower than the last.
	mostPieces = 100
	// mostIdlePieces allows for pieces that only bring the point to where the next begins.
	mostIdlePieces = 2
	// guessShare divides the iterations for a guess at the tips. A right one takes about five.
	guessShare = 5
)

// minimizePieces solves the piece on which an attempt was held up, and then any lower
// one that the verdict points to.
func (r *run) minimizePieces(s *station) (err error) {
	solver := pieces.Solver{HandlesRows: r.info.Handles&HandlesConstraints != 0}
	solver.Minimize = func(f *pieces.Form) (end []float64, solved bool) {
		if err == nil {
			end, solved, err = r.minimizePiece(f)
		}
		return end, solved
	}
	for round, idle := 0, 0; round < mostPieces && idle <= mostIdlePieces; round++ {
		before, f := *s, r.formAt(slices.Clone(s.x), nil)
		if next := r.finding(s).Better; next != nil && f.OnBoundary() {
			f.X = next
		} else if idle > 0 {
			break
		}
		for x := range f.Solutions(solver) {
			if !slices.Equal(x, r.last.x) {
				r.relay(&station{x: x, y: r.last.y, method: r.last.method}, true)
			}
			if r.finished() {
				return nil
			}
		}
		if err != nil || r.finished() {
			return err
		}
		s, idle = &r.last, idle+1
		if s.gains(&before, r.Rounding(nil, s.x)) {
			idle = 0
		}
	}
	return nil
}

// gains reports whether a station is feasible, and better than another by more than noise.
func (s *station) gains(other *station, noise float64) bool {
	return s.rank().Feasible && (!other.rank().Feasible || s.f < other.f-noise)
}

// minimizePiece returns where a method ends on a form, or nil if the run or the method is spent.
func (r *run) minimizePiece(f *pieces.Form) (end []float64, solved bool, err error) {
	sub := r.subrun(f.Problem.Problem, f.X)
	if sub == nil || r.ending.cutShort() || sub.begin() != nil {
		return nil, false, nil
	}
	if f.IsGuess() {
		sub.task.MaxIter /= guessShare
	}
	sub.adoptSizes(f.Size)
	err = r.follow(sub, r.runOn)
	if err != nil || !sub.reported || sub.iterations >= sub.task.MaxIter {
		return nil, false, err
	}
	return sub.last.x, sub.status(&sub.last).Solved(), nil
}
