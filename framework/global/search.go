package global

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/parallel"
	"github.com/optd-go/optd/internal/rank"
)

// A search is the state of one call of [Search].
//
// Within a round the local searches only read it, and each has random numbers of
// its own. Their ends are then taken in a fixed order, so threads change nothing.
type search struct {
	ctx      context.Context
	model    *framework.Model
	settings Settings
	began    time.Time
	request
	box   box
	plan  plan
	probe []*probe // one for each worker

	sampler sampler
	archive archive
	walkers []walker
	other   *end // the best end that is no optimum
	cap     int  // on the iterations of a local search that is not in the lead

	round, improved     int // the present round, and the last with a better optimum
	searches, converged int
	iterations          int
	evaluations         framework.Evaluations
}

// A plan is the size of a round, which is less for a costly function.
type plan struct {
	samples int // points of the box at which f is evaluated
	starts  int // local searches from those
	walkers int // chains of hops
	leaps   int // hops from the best optima
	scans   int // evaluations of f in one hop

	patience int // rounds without a better optimum, at the least
}

func newPlan(task *framework.Task) plan {
	n := len(task.Start)
	cost := max(task.Structure.Terms, float64(n))
	share := func(most, least int, budget float64) int {
		return int(max(min(budget/cost, float64(most)), float64(least)))
	}
	return plan{
		samples: share(2048, 32, 1e6), starts: share(16, 4, 2e4), walkers: share(32, 4, 2e4), leaps: share(16, 4, 2e4),
		scans: share(4096, 64, 2e6), patience: min(16+4*n, share(80, 10, 2e4)),
	}
}

// mostRounds ends a search that keeps finding slightly better optima.
const mostRounds = 2000

func newSearch(ctx context.Context, model *framework.Model, settings Settings, req request) *search {
	task := model.Task()
	s := &search{ctx: ctx, model: model, settings: settings, began: time.Now(), request: req, box: newBox(&task), plan: newPlan(&task)}
	s.probe = make([]*probe, parallel.Threads(req.threads))
	s.sampler.halton = newHalton(len(task.Start), s.random(0))
	if s.start == nil && len(model.Problem().Start) > 0 {
		s.start = task.Start
	}
	// With more variables the verdict costs more than the descent, so fewer get one.
	if s.archive.room = 1000; len(task.Start) > 4 {
		s.archive.room = 50
	}
	s.archive.room = max(s.archive.room, settings.Optima)
	s.walkers = make([]walker, s.plan.walkers)
	s.cap = min(req.maxIter, 200+min(10*len(task.Start), 2000))
	return s
}

// random returns the numbers of one trial of the present round.
func (s *search) random(trial int) *rand.Rand {
	mix := rand.NewPCG(s.seed, uint64(s.round)<<32|uint64(trial))
	mix.Uint64()
	return rand.New(rand.NewPCG(mix.Uint64(), mix.Uint64()))
}

// A trial is one local search of a round.
type trial struct {
	start  []float64 // nil for a hop, which chooses its own
	from   *end      // where a hop begins
	walker *walker   // whose hop it is, if anyone's

	end *end
	err error
}

func (s *search) run() error {
	// One search goes first, to show any fault in the options. The default start
	// is no good for it, as all zeros is often a degenerate point.
	first := []trial{{start: s.start}}
	if s.start == nil {
		first[0].start, s.sampler.used = s.newPoint(0), 1
	}
	first[0].end, first[0].err = s.descend(first[0].start, s.threads)
	fault := first[0].err
	if _, unsuitable := errors.AsType[*framework.UnsuitableError](fault); unsuitable {
		return fault
	}
	if err := s.absorb(first); err != nil {
		return err
	}
	for s.ctx.Err() == nil && !s.finished() {
		s.round++
		trials := s.propose()
		s.each(len(trials), func(p *probe, k int) { s.try(p, &trials[k], s.random(k)) })
		if err := s.absorb(trials); err != nil {
			return err
		}
		if s.leader() == nil {
			break
		}
		s.report()
	}
	if s.leader() == nil {
		return fault
	}
	s.crossCheck()
	return nil
}

// crossCheck keeps the result from being worse than a point that was sampled, as
// it would be if the method had climbed away from there.
func (s *search) crossCheck() {
	lowest, best := s.sampler.lowest, s.leader()
	if lowest == nil || s.ctx.Err() != nil || best.feasible && lowest.f >= best.f-1e3*s.margin(best.f) {
		return
	}
	if e, _ := s.solve(s.ctx, s.newPoint(lowest.number), 0, framework.Threads(s.threads)); e != nil { // any fault has shown already
		s.record(e)
	}
}

// finished asks that the best optimum has stood for twice as long as it took to
// find. It asks less where every optimum has been reached again, since then few
// searches can be expected to end anywhere new (Good and Turing's estimate).
func (s *search) finished() bool {
	if s.settings.Searches > 0 {
		return s.searches >= s.settings.Searches
	}
	patience := s.plan.patience
	if !s.archive.overflowed && !slices.ContainsFunc(s.archive.optima, func(o *optimum) bool { return o.hits == 1 }) {
		patience = min(patience, 12)
	}
	return s.round >= mostRounds || s.round-s.improved >= max(patience, 2*s.improved)
}

// propose lists the round's trials: fresh starts, then the walkers' hops, and
// then hops from the best optima.
func (s *search) propose() (trials []trial) {
	starts := s.plan.starts
	if s.round == 1 {
		starts += s.plan.walkers
	}
	for _, start := range s.sample(starts) {
		trials = append(trials, trial{start: start})
	}
	for k := range s.walkers {
		if w := &s.walkers[k]; w.at != nil {
			trials = append(trials, trial{from: w.at, walker: w})
		}
	}
	for k := range s.plan.leaps {
		from := s.leader()
		if k%2 == 1 && len(s.archive.optima) > 0 {
			from = s.archive.optima[(k/2+1)%len(s.archive.optima)].end
		}
		if from != nil && s.round > 1 {
			trials = append(trials, trial{from: from})
		}
	}
	if s.settings.Searches > 0 {
		trials = trials[:min(len(trials), s.settings.Searches-s.searches)]
	}
	return trials
}

// each shares count pieces of work among the workers.
func (s *search) each(count int, work func(p *probe, k int)) {
	parallel.For(len(s.probe), count, parallel.Func(func(w, k int) {
		if s.ctx.Err() == nil {
			work(s.worker(w), k)
		}
	}))
}

func (s *search) worker(w int) *probe {
	if s.probe[w] == nil {
		s.probe[w] = newProbe(s.ctx, s.model)
	}
	return s.probe[w]
}

func (s *search) try(p *probe, t *trial, rng *rand.Rand) {
	if t.start == nil {
		t.start = s.hop(p, t.from, rng)
	}
	t.end, t.err = s.descend(t.start, 1)
}

// absorb takes the ends of a round. A start at which the problem is undefined
// counts for nothing, but a method that breaks ends the search.
func (s *search) absorb(trials []trial) (err error) {
	before := s.leader()
	var fresh []*end
	capped := 0
	for _, t := range trials {
		if _, broke := errors.AsType[*framework.MethodError](t.err); broke && err == nil {
			err = t.err
		}
		if t.end == nil && t.err == nil {
			continue // cancelled before it began
		}
		if s.searches++; t.end == nil {
			continue
		}
		s.record(t.end)
		if t.end.Status == framework.Limit {
			capped++
		}
		if t.walker != nil {
			t.walker.step(t.end, s.advances(t.end, t.walker.at))
		} else if t.from == nil {
			fresh = append(fresh, t.end)
		}
	}
	if s.leader() != nil && s.advances(s.leader(), before) {
		s.improved = s.round
	}
	if 2*capped > len(trials) && s.round > 0 && s.round < 4 { // the method is a slow one
		s.cap = min(s.maxIter, 3*s.cap)
	}
	s.recruit(fresh)
	return err
}

func (s *search) record(e *end) {
	s.iterations += e.Iterations
	add(&s.evaluations, e.Evaluations)
	switch {
	case e.dropped:
		s.converged++
		s.archive.overflowed = true
	case e.Status.Solved():
		s.converged++
		s.archive.add(e, s.twin(e))
	case s.other == nil || compareEnds(e, s.other) < 0:
		s.other = e
	}
}

// leader returns the best optimum, unless some other end is clearly better, as
// beside a pole. It is nil before there is any end.
func (s *search) leader() *end {
	if len(s.archive.optima) == 0 {
		return s.other
	}
	best := s.archive.optima[0].end
	if s.other != nil && s.other.feasible && s.other.f < best.f-1e3*s.margin(best.f) && !s.box.near(s.other.Point, best.Point, 1e-4) {
		return s.other
	}
	return best
}

func (e *end) rank() rank.Point {
	return rank.Point{F: e.f, Violation: e.Violation, Feasible: e.feasible}
}

// advances reports whether a is better than b, which may be nil, by more than
// noise, and is not the same point found more precisely.
func (s *search) advances(a, b *end) bool {
	return b == nil || a.rank().Beats(b.rank(), rank.Margin{F: s.margin(b.f), Violation: 0.01}) &&
		(!a.feasible || !b.feasible || a.f < b.f-1e3*s.margin(b.f) && !s.box.near(a.Point, b.Point, 1e-5))
}

// margin is the least difference from f that counts. Beside rounding, it allows
// for how far f lies below the good samples, so it is not zero where f is.
func (s *search) margin(f float64) float64 {
	if !ieee.Finite(f) {
		return 0
	}
	depth := s.sampler.good - f
	if !(depth > 0) || !ieee.Finite(depth) {
		depth = 0
	}
	return 1e-13*math.Abs(f) + 1e-14*depth
}

func (s *search) report() {
	if s.settings.Progress != nil {
		s.settings.Progress(s.progress(s.searches, "global"))
	}
}

// progress describes the best end as an iterate.
func (s *search) progress(iteration int, method string) framework.Progress {
	best := s.leader()
	return framework.Progress{
		Iteration: iteration, Method: method, Point: best.Point, F: best.F,
		GradientNorm: best.GradientNorm, Violation: best.Violation, Evaluations: s.work(), Elapsed: time.Since(s.began),
	}
}

// work counts the evaluations of the local searches and of the sampling.
func (s *search) work() framework.Evaluations {
	total := s.evaluations
	for _, p := range s.probe {
		if p != nil {
			add(&total, p.count)
		}
	}
	return total
}

func add(total *framework.Evaluations, e framework.Evaluations) {
	total.F += e.F
	total.Gradient += e.Gradient
	total.Hessian += e.Hessian
	total.HessianVector += e.HessianVector
	total.Constraints += e.Constraints
	total.Jacobian += e.Jacobian
}
