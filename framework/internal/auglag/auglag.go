// Package auglag folds bounds and constraints into the objective, for a method
// that does not handle them.
//
// It is the augmented Lagrangian method of Hestenes, Powell and Rockafellar. For
// multipliers y and penalties ρ, the inner method minimises
//
//	f(x) + Σ (wᵢ² - yᵢ²) / 2ρᵢ,   wᵢ = ρᵢ · (how far cᵢ(x) + yᵢ/ρᵢ is outside its sides)
//
// from the last point. Then y becomes w, and ρᵢ grows tenfold for each row that
// is not converging fast. Every inner step is an iteration of the run. It may go
// outside a bound that is folded, but the points reported are inside.
package auglag

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/compute/ieee"
)

// A Function is an objective f and rows c, as a framework.Evaluator computes them.
type Function interface {
	Value(x []float64) float64
	Gradient(g, x []float64) float64
	Hessian(x []float64) (*autodiff.Hessian, error)
	Product(dst, x, v []float64)
	Diagonal(d, x []float64)
	Constraints(c, x []float64)
	Jacobian(x []float64) *autodiff.Sparse
	LagrangianHessian(x []float64, sigma float64, y []float64) (*autodiff.Hessian, error)
	LagrangianProduct(dst, x, v []float64, sigma float64, y []float64)
	Rounding(gerr, x []float64) float64
}

// A Problem is to minimise F within the bounds, on the variables and on the rows.
type Problem struct {
	F                  Function
	Start              []float64
	Lower, Upper       []float64 // nil without bounds
	RowLower, RowUpper []float64
	FoldBounds         bool // the inner method does not handle them
	Structure          autodiff.Structure
	Seed               uint64

	// Report takes the steps that are not the inner method's.
	Report Reporter
	// These give the verdict on the last point reported.
	Better     func() []float64 // a point to go on from, or nil
	Infeasible func() bool
}

// A Reporter passes an iterate and its multipliers on to the run. restart marks a new attempt.
type Reporter func(x, y []float64, restart bool) Signal

// A Signal is the run's answer. The zero value asks for another step.
type Signal struct {
	Escape bool // the point is stationary, but no optimum
	Stop   bool
}

const (
	firstPenalty   = 10   // relative to the units of f and of the row
	mostPenalty    = 1e18 // past this, f is lost in rounding
	firstTolerance = 1e-3
)

// Solve runs the inner method, once for each round. That must evaluate s, and pass
// its iterates to [Subproblem.Step].
//
// Penalties that were too weak at first can let f draw x into a local minimum of the
// violation, so a run that ends there gets a second chance with stronger ones.
func (s *Subproblem) Solve(ctx context.Context, inner func(start []float64) error) error {
	trapped, err := s.alternate(ctx, inner)
	if !trapped || s.outer.Structure.LinearRows {
		return err
	}
	for i := range s.terms {
		s.terms[i].y, s.terms[i].level = 0, 100*firstPenalty
	}
	s.start, s.tolerance = s.outer.Start, firstTolerance
	_, err = s.alternate(ctx, inner)
	return err
}

// alternate takes turns between the inner method and the multipliers. It reports
// whether it ended with a violation that it could not lower.
func (s *Subproblem) alternate(ctx context.Context, inner func(start []float64) error) (trapped bool, err error) {
	const maxRounds, maxIdle = 200, 8
	previous, least := math.Inf(1), math.Inf(1)
	for last, idle := s.round+maxRounds, 0; s.round < last && idle < maxIdle; s.round++ {
		s.begin()
		if err := inner(s.start); err != nil || s.signal.Stop || ctx.Err() != nil {
			return false, err
		}
		if s.strayed {
			if !s.stiffen(0) {
				return false, nil
			}
			continue
		}
		gap := s.updateMultipliers()
		s.start = slices.Clone(s.last)
		if s.finishes(gap) {
			return false, nil
		}
		if idle++; max(gap, s.slope) < 0.9*least {
			least, idle = max(gap, s.slope), 0
		}
		// A subproblem left unsolved says little about the penalty.
		if gap > max(previous/4, 1e-14) && (!s.outOfPatience() || s.slope < gap) {
			if gap > 0.9*previous && s.outer.Infeasible() {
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
func (s *Subproblem) updateMultipliers() (largest float64) {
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
func (s *Subproblem) stiffen(gap float64) (raised bool) {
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
func (s *Subproblem) finishes(gap float64) bool {
	if !s.signal.Escape && (gap > 1e-7 || s.converged && s.steps > 0) {
		return false
	}
	for range 5 {
		better := slices.Clone(s.outer.Better())
		if better == nil {
			break
		}
		if s.signal.Escape {
			s.start = better
			break
		}
		if s.signal = s.outer.Report(better, s.multipliers, false); s.signal.Stop {
			return true
		}
	}
	return false
}

// nudge moves the next start a little. An inner method that cannot leave an
// infeasible point may be standing on a saddle of the violation.
func (s *Subproblem) nudge() {
	random := rand.New(rand.NewPCG(s.outer.Seed, uint64(s.round)))
	x := slices.Clone(s.last)
	for j := range x {
		x[j] += 1e-3 * random.NormFloat64() * s.unit[j]
		if s.lower != nil {
			x[j] = min(max(x[j], s.lower[j]), s.upper[j])
		}
	}
	if ieee.Finite(s.Value(x)) {
		s.start = x
	}
}
