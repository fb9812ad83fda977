package convexity

import "context"

// A step is the reading of one node, or one entry of a quadratic, and takes about
// 0.1 µs. Beyond a few for each node, a problem has these for writing loops out.
const (
	leastSteps    = 1 << 17 // a dense quadratic in 100 variables
	stepsPerDatum = 16      // more for data, which took about as long to read in
	mostSteps     = 1 << 19 // such a quadratic in 200; this bounds the memory, at about 40 MB
	pollSteps     = 1 << 12 // between looks at the context
)

// A budget counts steps down. It is empty once its context has ended.
type budget struct {
	ctx        context.Context
	left, poll int // poll is what is left at the next look at ctx
}

func newBudget(ctx context.Context, p *Problem) budget {
	steps := leastSteps
	for _, a := range p.System.Params {
		steps = min(steps+stepsPerDatum*len(a.Data), mostSteps)
	}
	steps += p.Survey.Steps()
	return budget{ctx, steps, steps}
}

// spend takes some steps, and reports whether they were there to take.
func (b *budget) spend(steps int) bool {
	if b.left < b.poll {
		if b.poll = b.left - pollSteps; b.ctx.Err() != nil {
			b.left = 0
		}
	}
	if steps > b.left {
		return false
	}
	b.left -= steps
	return true
}
