package framework

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/optd-go/optd/framework/internal/convexity"
	"github.com/optd-go/optd/framework/internal/pieces"
	"github.com/optd-go/optd/framework/internal/verdict"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/parallel"
	"github.com/optd-go/optd/internal/compute/vec"
)

// A run is the one implementation of [Run].
type run struct {
	*evaluator
	method    Method
	info      Info
	task      Task
	callbacks []Callback
	capped    bool // the user set the cap on iterations
	began     time.Time
	warnings  []string
	team      vec.Team

	examiner   *verdict.Examiner
	divergence verdict.Divergence
	budget     *verdict.Budget // nil in a trial, whose verdict makes no search of its own
	schedule   schedule
	lifted     *lifted         // the smooth form of a problem with kinks, once there is one
	pieces     *pieces.Problem // its other sites, once they are needed
	parent     *run            // the run that this one's problem is derived from, if any

	last       station
	best       *station // the end of an earlier attempt, if that was better
	reported   bool
	iterations int
	gradient   []float64
	ending     ending
	fault      error
	distrust   string // why the Function's own word cannot be taken, if it cannot

	tried   []string
	figures []Figure
	notes   []string
}

// A station is an iterate that the run keeps.
type station struct {
	x, y     []float64
	f        float64
	startF   float64 // at the start of the run
	anyStart bool    // the user chose no start, so the descent from it means nothing
	method   string
	screened verdict.Screening
	status   Status           // set once its attempt is over
	finding  *verdict.Finding // nil until the point is classified for good
}

// An ending is why the run took no more iterates.
type ending int

const (
	running ending = iota
	outOfIterations
	outOfTime
	interrupted
	ranAway
	stagnated
	leftDomain
	panicked
)

// cutShort reports whether the run was ended from outside.
func (e ending) cutShort() bool { return e == outOfIterations || e == outOfTime || e == interrupted }

// cancellation returns the ending for a context that is done.
func cancellation(ctx context.Context) ending {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return outOfTime
	}
	return interrupted
}

func newRun(ctx context.Context, m *Model, req *request, info Info) (*run, error) {
	r := &run{info: info, task: m.Task(), callbacks: req.callbacks, capped: req.hasMaxIter, began: time.Now(), warnings: m.Warnings()}
	var err error
	if r.task.Settings, err = info.Settings(m.problem.Options); err != nil {
		return nil, err
	}
	r.task.GTol, r.task.MaxIter, r.task.Seed = req.gtol, req.maxIter, req.seed
	r.task.Threads = parallel.Threads(req.threads)
	r.team.Threads = r.task.Threads
	r.evaluator = m.newEvaluator(ctx, r.task.Threads)
	if req.point != nil {
		if len(req.point) != len(m.start) {
			return nil, fmt.Errorf("the start has %d numbers, but the problem has %d variables", len(req.point), len(m.start))
		}
		if err := Vector(req.point).checkNumbers("the start"); err != nil {
			return nil, err
		}
		r.task.Start = slices.Clone(req.point)
		m.box.project(r.task.Start)
	}
	return r, nil
}

func (r *run) execute(method Method) (result *Result, err error) {
	defer func() {
		// The user's own code runs under here: a method, a Function or a callback.
		if cause := recover(); cause != nil {
			err = &MethodError{Method: r.info.Name, Err: fmt.Errorf("panic: %v", cause)}
			r.ending, r.distrust = panicked, "the method, the Function or a callback panicked; this is the last point reported"
			result = r.describe(r.last.unexamined(), r.status(&r.last), r.distrust)
		}
	}()
	r.method = method
	if err := r.begin(); err != nil {
		return nil, err
	}
	if r.ctx.Err() == nil {
		err = errors.Join(r.minimize(), r.fault)
	}
	if unsuitable, ok := errors.AsType[*UnsuitableError](err); ok && r.iterations == 0 {
		return nil, unsuitable
	}
	if err == nil || r.ctx.Err() != nil && errors.Is(err, r.ctx.Err()) {
		return r.conclude(), nil
	}
	r.fault = err
	failure, ok := errors.AsType[*MethodError](err)
	if !ok {
		failure = &MethodError{Method: r.info.Name, Err: err}
	}
	r.Note("the method failed, and this is the last point that it reported")
	return r.conclude(), failure
}

// begin finds a start at which the problem is defined, and sets up the verdict.
func (r *run) begin() error {
	r.last = station{x: vec.Make[float64](len(r.task.Start)), f: math.NaN(), method: r.info.Name}
	r.last.screened = verdict.Screening{GradientNorm: math.NaN()}
	f, err := r.findStart(r.last.x)
	r.team.Copy(r.last.x, r.task.Start)
	if err != nil {
		return err
	}
	r.setUpVerdict(r.task.Start, f)
	r.last.f = f
	return nil
}

// setUpVerdict takes the variables' sizes from origin, where the objective is f.
func (r *run) setUpVerdict(origin []float64, f float64) {
	t := &r.task
	if r.parent == nil {
		r.budget = new(verdict.Budget)
	}
	problem := verdict.Problem{
		F: &r.counter, Lower: t.Lower, Upper: t.Upper, RowLower: t.RowLower, RowUpper: t.RowUpper,
		Variables: t.Variables, Structure: t.Structure, GTol: t.GTol, Threads: t.Threads,
		Opaque: t.Opaque, Differences: t.Opaque && r.model.problem.code().UsesDifferences(),
		Budget: r.budget, ConvexAttained: func() bool { return r.form().Attained }, Try: r.try,
	}
	r.examiner = verdict.New(r.ctx, problem, origin, f)
	r.last.startF, r.last.anyStart = f, t.OtherStarts != nil
	r.divergence, r.schedule = r.examiner.NewDivergence(), newSchedule(t, r.capped)
	r.counter.sawPole = false
}

// form returns what the formulas alone prove. It is not sought for a derived problem or a trial.
func (r *run) form() convexity.Form {
	if r.parent != nil {
		return convexity.Form{}
	}
	return r.model.convexForm(r.ctx)
}

func (r *run) Context() context.Context { return r.ctx }

func (r *run) Task() *Task { return &r.task }

func (r *run) Record(figure Figure) {
	if i := slices.IndexFunc(r.figures, func(f Figure) bool { return f.Key == figure.Key }); i >= 0 {
		r.figures[i] = figure
	} else {
		r.figures = append(r.figures, figure)
	}
}

func (r *run) Note(text string) {
	if !slices.Contains(r.notes, text) {
		r.notes = append(r.notes, text)
	}
}

func (r *run) Report(it Iterate) Signal {
	if it.Restart && r.reported && !r.ending.cutShort() && r.fault == nil {
		r.restart(it.X)
	}
	if r.ending != running || !r.accepts(it) {
		return Stop
	}
	isStep := r.reported && !it.Restart
	if isStep {
		r.iterations++
		r.examiner.Earn()
	}
	announce := isStep || !r.reported
	r.keep(it)
	r.examiner.Observe(it.X)
	gradient := it.Gradient
	if gradient == nil {
		if r.gradient == nil {
			r.gradient = vec.Make[float64](len(it.X))
		}
		gradient = r.gradient
		r.Gradient(gradient, it.X)
	}
	r.examiner.Borrow(it.Spare)
	defer r.examiner.GiveBack(it.Spare)
	r.last.screened = r.examiner.Screen(it.X, gradient, it.Multipliers, r.schedule.trigger(r.iterations, it.F))
	if announce {
		r.announce(it)
	}
	return r.signal()
}

// accepts refuses an iterate that is malformed or outside the domain.
func (r *run) accepts(it Iterate) bool {
	n, rows := len(r.task.Start), len(r.task.RowLower)
	switch {
	case len(it.X) != n || it.Gradient != nil && len(it.Gradient) != n:
		r.fault = fmt.Errorf("it reported %d variables and %d gradient components, but the problem has %d", len(it.X), len(it.Gradient), n)
	case it.Multipliers != nil && len(it.Multipliers) != rows:
		r.fault = fmt.Errorf("it reported %d multipliers, but the problem has %d constraint rows", len(it.Multipliers), rows)
	case ieee.Finite(it.F) && ieee.Finite(r.team.NormInf(it.X)):
		return true
	}
	r.ending = leftDomain
	if r.ctx.Err() != nil {
		r.ending = cancellation(r.ctx)
	}
	return false
}

// restart closes an attempt, and keeps its end if that is the best so far.
func (r *run) restart(x []float64) {
	r.last.status = r.status(&r.last)
	if r.best == nil || r.last.beats(r.best) {
		kept := r.last
		kept.x, kept.y = slices.Clone(kept.x), slices.Clone(kept.y)
		r.best = &kept
	}
	// An attempt that goes on from where the last one ended shares its history.
	if !slices.Equal(x, r.last.x) && !slices.Equal(x, r.finding(&r.last).Better) {
		r.divergence, r.counter.sawPole = r.examiner.NewDivergence(), false
	}
	r.schedule, r.ending = newSchedule(&r.task, r.capped), running
}

func (r *run) keep(it Iterate) {
	if it.Method != "" && it.Method != r.info.Name && !slices.Contains(r.tried, it.Method) {
		r.tried = append(r.tried, it.Method)
	}
	if it.Method != "" {
		r.last.method = it.Method
	}
	r.team.Copy(r.last.x, it.X)
	r.last.y, r.last.f, r.last.finding, r.reported = append(r.last.y[:0], it.Multipliers...), it.F, nil, true
	r.last.status = ""
	if it.Multipliers == nil {
		r.last.y = nil
	}
}

func (r *run) announce(it Iterate) {
	if len(r.callbacks) == 0 {
		return
	}
	progress := Progress{
		Iteration: r.iterations, Method: r.last.method, Point: r.last.x, F: r.userSign(it.F),
		GradientNorm: r.last.screened.GradientNorm, Violation: r.last.screened.Violation,
		Evaluations: r.counter.total(), Elapsed: time.Since(r.began), Figures: it.Figures,
	}
	for _, callback := range r.callbacks {
		callback(progress)
	}
}

func (r *run) userSign(f float64) float64 {
	if r.task.Maximize {
		return 0 - f // not -0
	}
	return f
}

// signal applies the stopping rules to the last iterate: convergence first.
func (r *run) signal() Signal {
	signal, last := Continue, &r.last
	atCap := r.iterations >= r.task.MaxIter
	if r.schedule.due(r.iterations, last.screened, !atCap && r.info.Needs&(NeedsHessian|NeedsSquares) != 0) {
		switch found := r.examine(last, verdict.Tight); found.Class {
		case verdict.Optimal, verdict.Stationary, verdict.Plateau:
			last.finding, signal = &found, Stop
		case verdict.Saddle:
			last.finding, signal = &found, Escape
		default:
			r.schedule.missed(r.iterations)
		}
	}
	switch {
	case r.ending != running: // a callback ended it
	case r.ctx.Err() != nil:
		r.ending = cancellation(r.ctx)
	case r.divergence.Add(last.x, last.f) && signal != Stop:
		r.ending = ranAway
	case atCap:
		r.ending = outOfIterations
	case r.schedule.stagnant(r.iterations, last.f, last.screened):
		r.ending = stagnated
	default:
		return signal
	}
	return Stop
}

func (r *run) Examine() Verdict {
	found := r.finding(&r.last)
	v := Verdict{Status: r.status(&r.last), Point: r.last.x, Better: found.Better, Multipliers: found.Y}
	if found.Class.Solved() && !found.Snapped {
		v.Better = nil
	}
	return v
}

// finding returns the final classification of a station.
func (r *run) finding(s *station) *verdict.Finding {
	if s.finding == nil {
		found := r.examine(s, verdict.Loose)
		if r.ctx.Err() != nil {
			return &found // cut short, and not worth keeping
		}
		s.finding = &found
	}
	return s.finding
}
