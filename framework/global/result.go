package global

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/text/jsonout"
	"github.com/optd-go/optd/internal/text/natural"
)

// A Result is the best point of a search, and the other optima that it met.
type Result struct {
	// Result has the best point and its verdict, which is that of a local optimum
	// at most. Its iterations, evaluations and time are those of the whole search.
	framework.Result

	Optima    []Optimum // the best distinct ones, in order
	Distinct  int       // how many distinct optima were met, or a lower bound if the message says "more than"
	Searches  int       // the local searches
	Converged int       // those that reached an optimum, or came to rest too high to be listed
	Finished  bool      // false if time ran out, or the search was cancelled
}

// An Optimum is a verified local optimum.
type Optimum struct {
	Status framework.Status // Optimal or Stationary
	F      float64          // in the user's sign
	X      framework.Values
	Point  []float64
	Hits   int // the local searches that ended there
}

const defaultOptima = 10

func (s *search) result() *Result {
	best, optima := s.leader(), s.archive.optima
	r := &Result{Result: *best.Result, Distinct: len(optima), Searches: s.searches, Converged: s.converged, Finished: s.ctx.Err() == nil}
	r.Iterations, r.Evaluations = s.iterations, s.work()
	if !slices.Equal(best.start, s.start) {
		r.Warnings = s.model.Warnings() // not those about a start that the user never gave
	}
	for _, o := range optima[:min(len(optima), cmp.Or(s.settings.Optima, defaultOptima))] {
		r.Optima = append(r.Optima, Optimum{Status: o.Status, F: o.F, X: o.X, Point: o.Point, Hits: o.hits})
	}
	if r.Status = s.status(best); r.Status != best.Status {
		r.Message = fmt.Sprintf("this point misses the constraints by %.3g", best.Violation)
	}
	r.Message += "; " + s.standing(best)
	switch err := s.ctx.Err(); {
	case errors.Is(err, context.DeadlineExceeded):
		r.Message += ", and the time ran out before the search was over"
	case err != nil:
		r.Status = framework.Interrupted
		r.Message += ", and the search was interrupted"
	}
	return r
}

// status returns that of the best end, unless it would say more than the search has shown.
func (s *search) status(best *end) framework.Status {
	switch {
	case best.feasible, best.Status == framework.Infeasible && s.model.Task().Structure.LinearRows:
		return best.Status
	case s.ctx.Err() != nil: // one local minimum of the violation says nothing of the others
		return framework.Limit
	case best.Status == framework.Unbounded: // f fell only where the constraints do not hold
		return framework.Stalled
	}
	return best.Status
}

// standing says how the best end compares with the others.
func (s *search) standing(best *end) string {
	searches, distinct := fmt.Sprintf("%d local searches", s.searches), len(s.archive.optima)
	if s.searches == 1 {
		searches = "1 local search"
	}
	const unproved = "it is not proved to be global"
	switch solved := best.Status.Solved(); {
	case solved && distinct == 1:
		return fmt.Sprintf("the only optimum found in %s, but %s", searches, unproved)
	case solved && s.archive.overflowed:
		return fmt.Sprintf("the best of more than %d optima found in %s, but %s", distinct, searches, unproved)
	case solved:
		return fmt.Sprintf("the best of %d optima found in %s, but %s", distinct, searches, unproved)
	case distinct > 0:
		return fmt.Sprintf("this point is better than every optimum found in %s, but %s", searches, unproved)
	case best.feasible:
		return fmt.Sprintf("this is the best point of %s, and none reached an optimum", searches)
	}
	return fmt.Sprintf("no feasible point was found in %s, which does not prove that there is none", searches)
}

// MarshalJSON writes the result of a solve, with the rest under the key "global".
func (r Result) MarshalJSON() ([]byte, error) {
	return jsonout.Marshal(func(w *jsonout.Writer) {
		w.Members(r.Result.MarshalJSON())
		w.Key("global").Object(func() {
			w.Key("proved").Bool(false)
			w.Key("finished").Bool(r.Finished)
			w.Key("searches").Int(r.Searches)
			w.Key("converged").Int(r.Converged)
			w.Key("distinct").Int(r.Distinct)
			w.Key("optima").List(len(r.Optima), func(i int) { w.Object(func() { r.Optima[i].writeMembers(w) }) })
		})
	})
}

func (o Optimum) writeMembers(w *jsonout.Writer) {
	w.Key("status").String(string(o.Status))
	w.Key("f").Number(o.F)
	w.Key("hits").Int(o.Hits)
	w.Key("x").Object(func() {
		for _, name := range natural.Keys(o.X) {
			w.Key(name).Raw(o.X[name].MarshalJSON())
		}
	})
}
