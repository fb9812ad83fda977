// Package newton is Newton's method in a trust region. Importing package methods
// registers it.
package newton

import (
	"math"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
)

// Method is Newton's method in a trust region (Moré and Sorensen 1983). Each step
// d minimises the model gᵀd + ½dᵀHd subject to |Dd| ≤ Δ, so it follows negative
// curvature and leaves saddles. The diagonal D makes the steps independent of the
// units of f and of each variable.
//
// The step is then bent by Chebyshev's third-order term, -½(H+λD²)⁻¹∇³f[d,d],
// which costs one Hessian-vector product and lets it follow a curved valley. Where
// that term shows that f is like a high power or an exponential along d, the step
// is lengthened as in Schröder's method for multiple roots. A long step that lands
// on a valley's wall gets two more to come down before it is rejected.
//
// Bounds are kept by an active set and projection. An iteration costs a
// factorisation of H, dense or sparse. Where that is too dear, use newton-cg.
type Method struct{}

var _ framework.Method = Method{}

// Info describes the method.
func (Method) Info() framework.Info {
	return framework.Info{
		Name:    "newton",
		Summary: "Newton's method in a trust region; leaves saddles and needs few evaluations",
		Needs:   framework.NeedsGradient | framework.NeedsHessian | framework.NeedsProducts,
		Handles: framework.HandlesBounds,
		Options: []framework.OptionSpec{
			{Name: "bend", Kind: framework.BoolOption, Default: "true", Help: "add the third-order term to each step"},
		},
	}
}

// A solver is the state of one run.
type solver struct {
	run  framework.Run
	task *framework.Task

	x, g    []float64
	f       float64
	noise   float64 // in f; negative until it is needed
	hessian *autodiff.Hessian

	err error

	region
	watchdog
	subproblem subproblem
	held       []bool  // nil without bounds
	shape      shape   // of the last step
	flattest   float64 // the least scaled gradient so far
	blocked    bool    // a bound cut the last step short
	bends      bool
	stretch    float64 // the most by which a step may be lengthened

	d, step, trial, gTrial, work []float64
}

// Minimize runs the method.
func (Method) Minimize(run framework.Run) error {
	s := newSolver(run)
	s.jump(s.task.Start)
	for idle := 0; idle < 30; {
		previous := s.f
		switch run.Report(framework.Iterate{X: s.x, F: s.f, Gradient: s.g}) {
		case framework.Stop:
			return nil
		case framework.Escape:
			s.jump(run.Examine().Better)
		case framework.Continue:
			if !s.iterate() {
				return s.err
			}
		}
		// Steps that f cannot see are worth taking only while they flatten it.
		if idle++; s.f < previous || s.flattened() {
			idle = 0
		}
	}
	return nil
}

func newSolver(run framework.Run) *solver {
	task := run.Task()
	n := len(task.Start)
	s := &solver{run: run, task: task, bends: task.Settings.Bool("bend") && !task.Structure.Quadratic, stretch: firstStretch}
	vectors := []*[]float64{&s.x, &s.g, &s.d, &s.step, &s.trial, &s.gTrial, &s.work, &s.scale, &s.kept.x, &s.kept.g, &s.kept.scale}
	memory := vec.Make[float64](len(vectors) * n)
	for k, v := range vectors {
		*v = memory[k*n : (k+1)*n : (k+1)*n]
	}
	s.flattest = math.Inf(1)
	if task.Lower != nil {
		s.held = make([]bool, n)
	}
	if n <= eigenLimit {
		s.subproblem = newEigenSubproblem(n)
	} else {
		s.subproblem = &choleskySubproblem{ctx: run.Context()}
	}
	return s
}

// jump goes on from x, with a new region.
func (s *solver) jump(x []float64) {
	copy(s.x, x)
	s.f, s.radius = s.run.Gradient(s.g, s.x), 0
}

// flattened reports whether the scaled gradient has reached a new low.
func (s *solver) flattened() bool {
	steepness := 0.0
	for i, g := range s.g {
		if !s.holds(i) {
			steepness = max(steepness, math.Abs(g)/s.scale[i])
		}
	}
	if steepness < 0.9*s.flattest {
		s.flattest = steepness
		return true
	}
	return false
}
