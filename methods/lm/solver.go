package lm

import (
	"math"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/lsq"
)

// crawl is the number of damped steps in a row after which the scales are suspect.
const crawl = 150

// A solver is the state of one run. Models and steps are in the variables Dx.
type solver struct {
	run                    framework.Run
	task                   *framework.Task
	stream                 *lsq.Stream
	sub                    *subproblem
	useGeodesic, useNewton bool
	// long is set for many rows and few variables. Passes over the rows are then the
	// whole cost, so each factorisation also supplies the sum and the gradient.
	long bool

	x, gradient []float64
	sum         float64       // ‖r(x)‖²
	factor      *lsq.Triangle // of J and r at x
	longest     []float64     // the greatest length of each column so far
	scale       []float64     // D
	radius      float64

	gauss, newton, model *lsq.Triangle // the model is one of the other two
	slope                []float64     // D⁻¹Jᵀr
	hessian              []float64

	last   []float64 // the last step, unscaled
	fell   float64   // what it took off the sum
	damped int       // steps in a row that the region cut short
	blind  int       // steps in a row whose gain was lost in rounding
	stale  float64   // the gain predicted for the last of those

	step, trial, other, work []float64
	trialFactor              *lsq.Triangle
	factored                 bool // trialFactor is that of trial
}

func newSolver(run framework.Run, squares framework.Squares) *solver {
	task := run.Task()
	n := len(task.Start)
	s := &solver{
		run: run, task: task,
		stream: lsq.NewStream(squares, n, task.Threads), sub: newSubproblem(n, task.Lower != nil),
		useGeodesic: task.Settings.Bool("geodesic"), useNewton: task.Settings.Bool("newton"),
		long:   squares.Len() >= 20000 && n <= 10,
		factor: lsq.NewTriangle(n), trialFactor: lsq.NewTriangle(n), gauss: lsq.NewTriangle(n),
	}
	for _, v := range []*[]float64{&s.x, &s.gradient, &s.longest, &s.scale, &s.slope, &s.last, &s.step, &s.trial, &s.other, &s.work} {
		*v = make([]float64, n)
	}
	s.restart(task.Start)
	return s
}

// restart begins afresh at x, where nothing is known of the scales or the region.
func (s *solver) restart(x []float64) {
	copy(s.x, x)
	s.stream.Factor(s.factor, s.x)
	if s.sum = s.factor.SumOfSquares(); !s.long {
		s.sum = s.stream.SumOfSquares(s.x)
	}
	s.forget()
	// Scaled by its column alone, a variable with little effect would leap by orders
	// of magnitude, as far as to where it has none.
	for j, v := range x {
		if floor := math.Sqrt(s.sum) / math.Abs(v); floor <= math.MaxFloat64 {
			s.longest[j] = floor
		}
	}
}

// forget drops the scales and the region. They remember columns that were once far
// longer, and may be all that holds those variables still.
func (s *solver) forget() {
	clear(s.longest)
	s.fell, s.blind, s.damped, s.radius = math.Inf(1), 0, 0, 0
}

func (s *solver) report() framework.Signal {
	var f float64
	if s.long {
		clear(s.step)
		s.factor.Gradient(s.gradient, s.step)
		vec.Scale(s.gradient, 2, s.gradient)
		f = s.run.Value(s.x)
	} else {
		f = s.run.Gradient(s.gradient, s.x)
	}
	return s.run.Report(framework.Iterate{X: s.x, F: f, Gradient: s.gradient, Figures: []framework.Figure{
		{Key: "damping", Value: framework.Number(s.sub.lambda)},
	}})
}

// advance takes one step, and reports whether it found any.
func (s *solver) advance() bool {
	if !s.factor.Finite() {
		return false
	}
	if !s.attempt() {
		if s.blind > 0 {
			return false
		}
		if s.forget(); !s.attempt() {
			return false
		}
	}
	if s.damped++; s.sub.lambda == 0 {
		s.damped = 0
	}
	for range 3 {
		if !s.refine() {
			break
		}
	}
	if s.damped == crawl {
		s.forget()
	}
	return true
}

func (s *solver) attempt() bool {
	if s.rescale(); s.radius == 0 {
		for j, v := range s.x {
			s.work[j] = s.factor.ColumnNorm(j) * v
		}
		s.radius = max(vec.Norm(s.work), math.Sqrt(s.sum)/10)
	}
	s.chooseModel()
	return s.search()
}

// refine follows a step that has all but reached the minimum with one more. The
// gradient cannot show what that one gains along a narrow valley, so the run
// would stop without it, a few digits short.
func (s *solver) refine() bool {
	if s.sub.lambda > 0 {
		return false
	}
	s.rescale()
	s.sub.solve(s.step, s.gauss, s.slope, s.radius)
	vec.Mul(s.work, s.scale, s.x)
	if s.gauss.Decrease(s.step) > 1e-12*s.sum || vec.Norm(s.step) <= 1e-12*vec.Norm(s.work) {
		return false
	}
	s.chooseModel()
	return s.search()
}

// rescale updates D, and with it the Gauss-Newton model and the bounds of a step.
func (s *solver) rescale() {
	s.gauss.Copy(s.factor)
	for j := range s.x {
		s.longest[j] = max(s.longest[j], s.factor.ColumnNorm(j))
		if s.scale[j] = s.longest[j]; s.scale[j] < 0x1p-1000 {
			s.scale[j] = 1
		}
		s.gauss.ScaleColumn(j, 1/s.scale[j])
		if s.sub.lower != nil {
			s.sub.lower[j], s.sub.upper[j] = (s.task.Lower[j]-s.x[j])*s.scale[j], (s.task.Upper[j]-s.x[j])*s.scale[j]
		}
	}
	clear(s.step)
	s.gauss.Gradient(s.slope, s.step)
}
