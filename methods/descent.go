package methods

import (
	"cmp"
	"math"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/methods/internal/linesearch"
)

// A descent is what lbfgs, cg and newton-cg share: a point, a direction d, and the search along
// it. With bounds the search follows the projection of x + α·d, so f is never asked for outside.
type descent struct {
	run  framework.Run
	task *framework.Task
	team vec.Team
	n    int

	x, g, d []float64
	f       float64
	// The trial point during a search, and the previous point after it. A method may then use
	// both vectors as scratch space.
	otherX, otherG []float64
	free           []float64 // 1 where the method chooses d and 0 where a bound does; nil without bounds

	idle         [5][]float64 // room for the answer of spare
	accepted     linesearch.Point
	trialStep    float64
	move, slope  func(*vec.Block) // made once, since closures allocate
	gradientSize float64          // ‖g‖∞ over the variables that the last search moved
}

// A stepper is a method that chooses directions.
type stepper interface {
	// step searches along a new direction, and reports whether the point moved.
	step() bool
	// forget drops what earlier steps taught, and reports whether there was anything.
	forget() bool
	// spare returns the vectors whose contents the next step does not need.
	spare() [][]float64
}

func newDescent(run framework.Run) *descent {
	task := run.Task()
	w := &descent{run: run, task: task, team: vec.Team{Threads: task.Threads}, n: len(task.Start)}
	w.x, w.g, w.d, w.otherX, w.otherG = w.vector(), w.vector(), w.vector(), w.vector(), w.vector()
	w.move, w.slope = w.moveTrial, w.slopeAtTrial
	if task.Lower != nil {
		w.free = w.vector()
	}
	w.jumpTo(task.Start)
	return w
}

func (w *descent) vector() []float64 { return vec.Make[float64](w.n) }

func (w *descent) jumpTo(x []float64) {
	w.team.Copy(w.x, x)
	w.f = w.run.Gradient(w.g, w.x)
}

// descend steps until the run is over. Where the method cannot move, as on a saddle, it goes on
// from any better point that the framework knows.
func (w *descent) descend(method stepper) {
	const maxJumps = 50
	watch := progress{f: math.Inf(1), gradient: math.Inf(1)}
	for jumps := 0; ; {
		signal := w.run.Report(framework.Iterate{X: w.x, F: w.f, Gradient: w.g, Spare: method.spare()})
		if signal == framework.Stop {
			return
		}
		if signal == framework.Continue && !watch.stuck() && (method.step() || method.forget() && method.step()) {
			watch.record(w.f, w.gradientSize)
			continue
		}
		better := w.run.Examine().Better
		if jumps++; better == nil || jumps > maxJumps {
			return
		}
		w.jumpTo(better)
		method.forget()
		watch.idle = 0
	}
}

// progress tells steps that still help from steps through rounding noise. Once f has stopped
// changing only the gradient shows progress, and it does not fall at every step.
type progress struct {
	f, gradient float64 // the least so far
	steps, idle int
}

func (p *progress) record(f, gradient float64) {
	p.steps++
	p.idle++
	if f < p.f {
		p.f, p.gradient, p.idle = f, gradient, 0
	} else if gradient < 0.9*p.gradient {
		p.gradient, p.idle = gradient, 0
	}
}

func (p *progress) stuck() bool { return p.idle > 20+p.steps/4 }

// search moves along d, whose slope is given, and reports whether it could.
func (w *descent) search(slope, guess float64, conditions linesearch.Conditions) bool {
	if !(slope < 0) || math.IsInf(slope, -1) {
		return false
	}
	p, ok := linesearch.Search(w, linesearch.Point{Value: w.f, Slope: slope}, guess, conditions)
	if ok {
		w.x, w.otherX, w.g, w.otherG = w.otherX, w.x, w.otherG, w.g
		w.f, w.accepted = p.Value, p
	}
	return ok
}

// At evaluates a trial step.
func (w *descent) At(step float64) linesearch.Point {
	w.trialStep = step
	w.team.Sweep(w.n, 0, w.move)
	f := w.run.Gradient(w.otherG, w.otherX)
	totals := w.team.Sweep(w.n, 1, w.slope)
	w.gradientSize = totals.Max[0]
	return linesearch.Point{Step: step, Value: f, Slope: totals.Sum[0]}
}

// Noise bounds the rounding error of f.
func (w *descent) Noise() float64 { return w.run.Rounding(nil, w.x) }

func (w *descent) moveTrial(b *vec.Block) {
	x := b.Of(w.otherX)
	vec.Axpy(x, w.trialStep, b.Of(w.d), b.Of(w.x))
	if w.free != nil {
		vec.Clamp(x, x, b.Of(w.task.Lower), b.Of(w.task.Upper))
	}
}

// slopeAtTrial leaves out the variables that have stopped on a bound.
func (w *descent) slopeAtTrial(b *vec.Block) {
	g := b.Of(w.otherG)
	if w.free != nil {
		moving := b.Scratch()
		vec.Inside(moving, b.Of(w.otherX), b.Of(w.task.Lower), b.Of(w.task.Upper))
		vec.Mul(moving, moving, g) // a gradient that is not finite still spoils the slope, as it must
		g = moving
	}
	b.Sum[0] += vec.Dot(g, b.Of(w.d))
	b.Max[0] = max(b.Max[0], vec.NormInf(g))
}

// reach is a first guess at how far variables may move, before any curvature is known.
func (w *descent) reach() float64 { return cmp.Or(w.team.NormInf(w.x), 1) }

// firstScale is a step along -g that moves x by a tenth of its reach.
func (w *descent) firstScale() float64 { return 0.1 * w.reach() / w.team.NormInf(w.g) }
