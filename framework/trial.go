package framework

import "github.com/optd-go/optd/framework/internal/verdict"

// try runs the method on the verdict's trial. Its evaluations count, but its iterates are not the run's.
func (r *run) try(t verdict.Trial) {
	model := *r.model
	if r.info.Handles&HandlesBounds != 0 {
		model.box = box{lower: t.Lower, upper: t.Upper}
	}
	model.start = t.Start
	sub, err := newRun(r.ctx, &model, &request{maxIter: DefaultMaxIter, threads: r.task.Threads, seed: r.task.Seed}, r.info)
	if err != nil {
		return
	}
	sub.parent = r
	sub.callbacks = []Callback{func(Progress) {
		if !t.Visit(sub.last.x, sub.last.f) {
			sub.ending = outOfIterations
		}
	}}
	if sub.begin() == nil {
		_ = r.runOn(sub) // a trial that fails has found nothing
	}
	r.counter.add(sub.counter.total())
}
