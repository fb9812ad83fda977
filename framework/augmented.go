package framework

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// withConstraints returns a method that runs m, and folds the bounds and
// constraints that m does not handle into the objective.
//
// It is the augmented Lagrangian method of Hestenes, Powell and Rockafellar. For
// multipliers y and penalties ρ, m minimises
//
//	f(x) + Σ (wᵢ² - yᵢ²) / 2ρᵢ,   wᵢ = ρᵢ · (how far cᵢ(x) + yᵢ/ρᵢ is outside its sides)
//
// from the last point. Then y becomes w, and ρᵢ grows tenfold for each row that
// is not converging fast. Every step of m is an iteration of the run. m may step
// outside a bound that it does not handle, but the points reported are inside.
func withConstraints(m Method) Method { return augmented{m} }

type augmented struct{ inner Method }

func (a augmented) Info() Info {
	info := a.inner.Info()
	info.Handles = HandlesBounds | HandlesConstraints
	return info
}

func (a augmented) Minimize(run Run) error {
	task, handles := run.Task(), a.inner.Info().Handles
	foldBounds := task.Lower != nil && handles&HandlesBounds == 0
	if !foldBounds && (len(task.RowLower) == 0 || handles&HandlesConstraints != 0) {
		return a.inner.Minimize(run)
	}
	return newSubproblem(run, foldBounds).solve(a.inner)
}

const (
	firstPenalty   = 10   // relative to the units of f and of the row
	mostPenalty    = 1e18 // past this, f is lost in rounding
	firstTolerance = 1e-3
)

// solve runs the method from the start. Penalties that were too weak at first can
// let f draw x into a local minimum of the violation, so a run that ends there
// gets a second chance with stronger ones.
func (s *subproblem) solve(inner Method) error {
	trapped, err := s.alternate(inner)
	if !trapped || s.Run.Task().Structure.LinearRows {
		return err
	}
	for i := range s.terms {
		s.terms[i].y, s.terms[i].level = 0, 100*firstPenalty
	}
	s.task.Start, s.tolerance = s.Run.Task().Start, firstTolerance
	_, err = s.alternate(inner)
	return err
}

// alternate takes turns between the inner method and the multipliers. It reports
// whether it ended with a violation that it could not lower.
func (s *subproblem) alternate(inner Method) (trapped bool, err error) {
	const maxRounds, maxIdle = 200, 8
	previous, least := math.Inf(1), math.Inf(1)
	for last, idle := s.round+maxRounds, 0; s.round < last && idle < maxIdle; s.round++ {
		s.begin()
		if err := inner.Minimize(s); err != nil || s.signal == Stop || s.Context().Err() != nil {
			return false, err
		}
		if s.strayed {
			if !s.stiffen(0) {
				return false, nil
			}
			continue
		}
		gap := s.updateMultipliers()
		s.task.Start = slices.Clone(s.last)
		if s.finishes(gap) {
			return false, nil
		}
		if idle++; max(gap, s.slope) < 0.9*least {
			least, idle = max(gap, s.slope), 0
		}
		// A subproblem left unsolved says little about the penalty.
		if gap > max(previous/4, 1e-14) && (!s.outOfPatience() || s.slope < gap) {
			if gap > 0.9*previous && s.Run.Examine().Status == Infeasible {
				s.round++
				return true, nil
			}
			if s.steps == 0 {
				s.nudge()
			}
			if s.stiffen(previous/4) && gap > 1e-8 {
				idle = 0
			}
		}
		previous, s.tolerance = gap, min(s.tolerance/10, gap/100)
	}
	return previous > 1e-6, nil
}

// updateMultipliers sets y to w at the last iterate. It returns the largest gap,
// which measures both violation and complementarity.
func (s *subproblem) updateMultipliers() (largest float64) {
	s.weigh(s.last)
	for i := range s.terms {
		t := &s.terms[i]
		t.gap = math.Abs(t.w-t.y) / t.rho / t.unit
		t.y = t.w
		largest = max(largest, t.gap)
	}
	return largest
}

// stiffen raises the penalty of each term whose gap is at least the given one,
// and reports whether any could still rise.
func (s *subproblem) stiffen(gap float64) (raised bool) {
	for i := range s.terms {
		if t := &s.terms[i]; t.gap >= gap && t.level < mostPenalty {
			t.level *= 10
			raised = true
		}
	}
	return raised
}

// finishes asks the run for better points: past a saddle, which starts the next
// round, or Newton steps at the end, where the inner method has reached the limit
// of its precision. It reports whether the run is over.
func (s *subproblem) finishes(gap float64) bool {
	if s.signal != Escape && (gap > 1e-7 || s.converged && s.steps > 0) {
		return false
	}
	for range 5 {
		better := slices.Clone(s.Run.Examine().Better)
		if better == nil {
			break
		}
		if s.signal == Escape {
			s.task.Start = better
			break
		}
		if s.signal = s.Run.Report(Iterate{X: better, F: s.Run.Value(better), Multipliers: s.multipliers}); s.signal == Stop {
			return true
		}
	}
	return false
}

// nudge moves the next start a little. An inner method that cannot leave an
// infeasible point may be standing on a saddle of the violation.
func (s *subproblem) nudge() {
	random := rand.New(rand.NewPCG(s.task.Seed, uint64(s.round)))
	x := slices.Clone(s.last)
	for j := range x {
		x[j] += 1e-3 * random.NormFloat64() * s.unit[j]
		if s.task.Lower != nil {
			x[j] = min(max(x[j], s.task.Lower[j]), s.task.Upper[j])
		}
	}
	if ieee.Finite(s.Value(x)) {
		s.task.Start = x
	}
}
