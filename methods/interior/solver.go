package interior

import (
	"context"
	"errors"
	"math"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

const maxFailures = 30

var errStuck = errors.New("no acceptable step")

// A solver holds the state of one solve.
type solver struct {
	ctx     context.Context
	problem problem
	run     framework.Run // nil within restoration

	// report receives each iterate, and ends the solve by returning an error. An
	// iterate that is not inside lies on its active bounds.
	report  func(p *point, inside bool) error
	figures []framework.Figure

	n, m         int
	lower, upper []float64 // of the variables and the slacks
	free         []bool    // false where they are equal
	sides        []side
	variables    []int32 // those that are free
	rows         []int32 // those that have a side and a free variable

	units, freshUnits units
	mu                float64
	offset            []float64 // what the barrier problem asks c - s to be; see makeRoom
	at, trial         *point
	hessian           *autodiff.Hessian // of the Lagrangian at the current point; nil if not finite
	diagonal          []float64         // see curvatures
	pattern           sparse.Matrix     // of the Hessian

	filter filter
	newton
	search
	progress
	restoration
}

// progress holds the counts that keep a solve from going on in vain.
type progress struct {
	leastError float64
	idle       int // steps since leastError fell
	failures   int // line searches and restorations that came to nothing
	escapes    int // steps along negative curvature
}

func newSolver(ctx context.Context, p problem, lower, upper, rowLower, rowUpper []float64, n int) *solver {
	s := &solver{ctx: ctx, problem: p, n: n, m: len(rowLower)}
	s.lower, s.upper = joinBounds(n, lower, rowLower, -1), joinBounds(n, upper, rowUpper, 1)
	s.free = make([]bool, n+s.m)
	s.variables, s.rows = make([]int32, 0, n), make([]int32, 0, s.m)
	for j := range n {
		if s.free[j] = s.upper[j]-s.lower[j] > 1e-140 && math.Nextafter(s.lower[j], s.upper[j]) < s.upper[j]; s.free[j] {
			s.variables = append(s.variables, int32(j))
		}
	}
	s.offset = make([]float64, s.m)
	floor := make([]float64, n)
	s.units = units{f: 1, v: make([]float64, n+s.m), floor: floor}
	s.freshUnits = units{v: make([]float64, n+s.m), floor: floor}
	return s
}

func joinBounds(n int, variables, rows []float64, sign int) []float64 {
	all := append(make([]float64, n, n+len(rows)), rows...)
	for j := copy(all, variables); j < n; j++ {
		all[j] = math.Inf(sign)
	}
	return all
}

// solveFrom runs the method from x, with a relative μ.
func (s *solver) solveFrom(x []float64, mu float64) error {
	if err := s.prepare(x); err != nil {
		return err
	}
	// Any one of many sides can cut a step short, so start further from them all.
	crowding := min(1+float64(len(s.sides))/50, 10)
	if !s.moveInside(min(0.01, math.Sqrt(mu)/10) * crowding) {
		return errStuck
	}
	if err := s.begin(mu * crowding * s.units.f); err != nil {
		return err
	}
	return s.solve()
}

// solve iterates until report ends it, or until no progress is left to make.
func (s *solver) solve() error {
	for {
		if err := s.linearise(); err != nil {
			return err
		}
		moved, err := s.leaveSaddle()
		if !moved && err == nil {
			if err = s.lowerMu(); err == nil {
				err = s.advance()
			}
		}
		if errors.Is(err, errStuck) {
			return errors.Join(err, s.finish(true))
		}
		if err == nil {
			err = s.report(s.at, true)
		}
		if err != nil {
			return err
		}
	}
}

// advance takes one step: along the Newton direction if the filter allows, and
// otherwise towards feasibility.
func (s *solver) advance() error {
	if share, needed := s.needsRestoring(); needed {
		return s.restore(share)
	}
	for {
		if err := s.findDirection(); err != nil {
			return err
		}
		if s.lineSearch() {
			s.makeRoom()
			return nil
		}
		if err := s.ctx.Err(); err != nil {
			return err
		}
		if _, violation := s.violation(s.at); violation > 1e-10 && s.canRestore() {
			return s.restore(0.9)
		}
		// Restoration has nothing to offer, so turn the step towards the gradient.
		if s.failures++; s.failures > maxFailures {
			return errStuck
		}
		s.minShift = max(1e-6, 100*s.shift)
		s.resetFilter()
		if err := s.linearise(); err != nil {
			return err
		}
	}
}
