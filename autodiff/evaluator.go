package autodiff

import (
	"context"
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/internal/compute/vec"
)

// An Evaluator computes a [Program]'s functions and derivatives. It is one
// goroutine's workspace, and allocates nothing once each method has been called.
//
// The methods that take sigma and y work on the Lagrangian sigma·f + yᵀc, and a
// nil y is zero. A vector of variables must have length Dim, and one of rows
// length NumRows; a result must not overlap an argument.
type Evaluator struct {
	program *Program
	machine tape.Machine
	stopped bool       // the current evaluation was cancelled
	f       [2]float64 // the objective, and its rounding error

	zeros, rowErrors []float64
	matrices         *workspace
}

// NewEvaluator returns an evaluator that uses up to the given number of
// threads; 0 means all. Once ctx is done, a long evaluation stops and gives NaN.
func (p *Program) NewEvaluator(ctx context.Context, threads int) *Evaluator {
	e := &Evaluator{program: p}
	e.machine.Init(ctx, threads, slices.Clone(p.banks))
	e.bind(values, inObjective, e.f[:1])
	e.bind(deltas, inObjective, e.f[1:])
	return e
}

func (e *Evaluator) bind(l layer, s space, v []float64) { e.machine.Banks[bank(l, s)] = v }

// output clears v, and has tapes add to it.
func (e *Evaluator) output(l layer, s space, v []float64) {
	e.bind(l, s, v)
	e.machine.Reset(bank(l, s))
}

func (e *Evaluator) builder() builder { return builder{e.program.code, &e.machine} }

// start begins an evaluation at x.
func (e *Evaluator) start(x []float64) {
	e.stopped, e.f = false, [2]float64{}
	e.bind(values, inX, x[:e.program.dim])
}

// finish spoils the result v of an evaluation that was cancelled.
func (e *Evaluator) finish(v []float64) {
	if e.stopped {
		vec.Fill(v, math.NaN())
	}
}

// layersOf holds the layers of the intermediates that each mode uses.
var layersOf = [modes][]layer{
	modeValue:         {values},
	modeGradient:      {values, weights},
	modeProduct:       {values, weights, deltas, weightDelta},
	modeValueError:    {values, deltas},
	modeGradientError: {values, weights, deltas, weightDelta},
	modeJacobian:      {values},
	modeHessian:       {values, weights},
	modeDiagonal:      {values, weights},
	modeRadii:         {values, weights},
	modeConvexRadii:   {values, weights},
}

func (e *Evaluator) run(s *side, m mode) {
	tapes, err := s.passes[m].get(e.program.code, func() ([]*tape.Tape, error) { return e.builder().pass(s, m) })
	if s.to > s.from {
		for _, l := range layersOf[m] {
			inner := sized(&e.machine.Banks[bank(l, inIntermediates)], e.program.inner)
			e.machine.Clear(inner[s.from:s.to])
		}
	}
	e.stopped = e.stopped || err != nil
	for _, t := range tapes {
		e.stopped = e.stopped || !e.machine.Run(t)
	}
	e.machine.Settle()
}

// sized returns *v, made on first use.
func sized(v *[]float64, n int) []float64 {
	if len(*v) != n {
		*v = vec.Make[float64](n)
	}
	return *v
}

// lagrangian runs a mode on the objective, multiplies the results so far by
// sigma, and runs it on the rows.
func (e *Evaluator) lagrangian(m mode, sigma float64, y []float64, results ...[]float64) {
	if sigma != 0 {
		e.run(&e.program.objective, m)
	}
	if sigma != 0 && sigma != 1 {
		for _, v := range results {
			vec.Scale(v, sigma, v)
		}
	}
	if len(y) > 0 {
		e.bind(weights, inRows, y[:e.program.rows])
		e.run(&e.program.constraints, m)
	}
	e.machine.Settle()
}

// Value returns the objective.
func (e *Evaluator) Value(x []float64) float64 {
	e.start(x)
	e.run(&e.program.objective, modeValue)
	e.finish(e.f[:])
	return e.f[0]
}

// Gradient sets g to the objective's gradient, and returns exactly what [Evaluator.Value] does.
func (e *Evaluator) Gradient(g, x []float64) (f float64) {
	e.lagrangianGradient(g, x, 1, nil)
	e.finish(e.f[:])
	return e.f[0]
}

// Rows sets c to the rows.
func (e *Evaluator) Rows(c, x []float64) {
	e.start(x)
	e.output(values, inRows, c[:e.program.rows])
	e.run(&e.program.constraints, modeValue)
	e.finish(c)
}

// lagrangianGradient sets g to the Lagrangian's gradient.
func (e *Evaluator) lagrangianGradient(g, x []float64, sigma float64, y []float64) {
	e.start(x)
	e.output(weights, inX, g[:len(x)])
	e.lagrangian(modeGradient, sigma, y, g)
	e.finish(g)
}

// Product sets dst to the Lagrangian's Hessian times v, without forming the matrix.
func (e *Evaluator) Product(dst, x, v []float64, sigma float64, y []float64) {
	e.start(x)
	e.bind(deltas, inX, v[:len(x)])
	e.output(weightDelta, inX, dst[:len(x)])
	e.lagrangian(modeProduct, sigma, y, dst)
	e.finish(dst)
}

// uncertain begins an error analysis at x ± dx.
func (e *Evaluator) uncertain(x, dx []float64) {
	e.start(x)
	if dx == nil {
		dx = sized(&e.zeros, len(x))
	}
	e.bind(deltas, inX, dx[:len(x)])
}

// Rounding returns a first-order bound on the error of the Lagrangian, and sets
// gerr, unless it is nil, to one for each component of its gradient. The bounds
// count one rounding of each operation's result, and an uncertainty dx[i] ≥ 0
// in each x[i], which is zero if dx is nil. A bound is infinite where an
// uncertain number meets an infinite slope.
func (e *Evaluator) Rounding(gerr, x, dx []float64, sigma float64, y []float64) (ferr float64) {
	e.uncertain(x, dx)
	m := modeValueError
	if gerr != nil {
		m = modeGradientError
		e.output(weightDelta, inX, gerr[:len(x)])
	}
	if len(y) > 0 {
		e.output(deltas, inRows, sized(&e.rowErrors, e.program.rows))
	}
	e.lagrangian(m, math.Abs(sigma), y, gerr, e.f[:])
	for i, yi := range y {
		if yi != 0 {
			e.f[1] += math.Abs(yi) * e.rowErrors[i]
		}
	}
	e.finish(gerr)
	e.finish(e.f[:])
	return e.f[1]
}

// RowRounding sets cerr to bounds on the rows' errors, as in [Evaluator.Rounding].
func (e *Evaluator) RowRounding(cerr, x, dx []float64) {
	e.uncertain(x, dx)
	e.output(deltas, inRows, cerr[:e.program.rows])
	e.run(&e.program.constraints, modeValueError)
	e.finish(cerr)
}
