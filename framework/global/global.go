// Package global searches the whole of a bounded region for the best optimum.
//
// It runs many local searches, with any [framework.Method] and with constraints,
// in rounds. Each round starts some from a low-discrepancy sample of the box,
// thinned by clustering, and others by hopping from the optima found so far. It
// ends when the best optimum has stood for long enough.
//
// Each optimum has the framework's verdict, as a local one. Nothing proves that
// the best is global. The same seed gives the same result on any number of
// threads.
package global

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
)

// Settings adjust a search. The zero value works.
type Settings struct {
	// Searches is how many local searches to run. Zero means until the best
	// optimum has stopped improving.
	Searches int
	// Optima is how many distinct optima to list. Zero means 10.
	Optima int
	// Progress, if not nil, is told the best point after each round. Its Iteration
	// counts the local searches.
	Progress framework.Callback
}

// Search finds the best optimum that it can within the model's bounds. Every
// variable must have both.
//
// The options are those of [framework.Model.Solve]. Timeout and Threads hold for
// the whole search, and MaxIter and GTol for each local one. A start that the user
// gave is tried first. A Callback sees the local search that reached the result,
// which is run again for it.
//
// As in a solve, a method that breaks gives a [*framework.MethodError] with the
// result so far, and cancelling ctx is no error.
func Search(ctx context.Context, model *framework.Model, settings Settings, options ...framework.Option) (*Result, error) {
	if settings.Searches < 0 || settings.Optima < 0 {
		return nil, errors.New("the numbers of searches and of optima must be 0 or more")
	}
	// A cancelled search still has a point to give, so this much must finish.
	model, err := model.With(context.WithoutCancel(ctx), options...)
	if err != nil {
		return nil, err
	}
	if err := requireBounds(model); err != nil {
		return nil, err
	}
	req := sortOptions(options)
	if req.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, req.timeout)
		defer cancel()
	}
	s := newSearch(ctx, model, settings, req)
	err = s.run()
	if s.leader() == nil {
		return nil, err
	}
	result := s.result()
	if len(req.callbacks) > 0 && err == nil {
		err = s.replay()
	}
	result.Elapsed = time.Since(s.began)
	return result, err
}

// A request is the options, sorted by what they apply to.
type request struct {
	local     []framework.Option // for each local search
	callbacks []framework.Callback
	start     []float64
	maxIter   int
	timeout   time.Duration
	threads   int
	seed      uint64
	loose     bool // the user's tolerance may leave two ends of one basin far apart
}

func sortOptions(options []framework.Option) request {
	r := request{maxIter: framework.DefaultMaxIter}
	for _, option := range options {
		switch o := option.(type) {
		case framework.Start, framework.StartValues, framework.Params, framework.ParamValues,
			framework.Bounds, framework.SubjectTo, framework.MethodOptions: // the model has them now
		case framework.StartPoint:
			r.start = o
		case framework.MaxIter:
			r.maxIter, r.local = int(o), append(r.local, o)
		case framework.Timeout:
			r.timeout = time.Duration(o)
		case framework.Threads:
			r.threads = int(o)
		case framework.Callback:
			if o != nil {
				r.callbacks = append(r.callbacks, o)
			}
		case framework.Seed:
			r.seed, r.local = uint64(o), append(r.local, o)
		case framework.GTol:
			r.loose, r.local = true, append(r.local, o)
		default:
			r.local = append(r.local, o)
		}
	}
	return r
}

// requireBounds names the variables with an open side, and shows how to close one.
func requireBounds(model *framework.Model) error {
	task := model.Task()
	var open []string
	var example string
	for _, v := range task.Variables {
		for i := v.Offset; i < v.Offset+v.Count; i++ {
			lower, upper := math.Inf(-1), math.Inf(1)
			if task.Lower != nil {
				lower, upper = task.Lower[i], task.Upper[i]
			}
			if ieee.Finite(lower) && ieee.Finite(upper) {
				continue
			}
			lack, low, high := missing(lower, upper)
			open = append(open, model.Label(i)+" has "+lack)
			if example == "" {
				element, ranges := indexed(v.Name, v.First, v.Shape)
				example = fmt.Sprintf(`--subject-to '%g <= %s <= %g%s', or in a problem file "bounds": {"%s": [%[1]g, %[3]g]}`, low, element, high, ranges, v.Name)
			}
			break
		}
	}
	if len(open) > 5 {
		open = append(open[:4], fmt.Sprintf("and %d more variables lack one", len(open)-4))
	}
	if open == nil {
		return nil
	}
	return fmt.Errorf("a global search needs both bounds of every variable, but %s; give them as %s", strings.Join(open, ", "), example)
}

// missing says which of two bounds is not finite, and suggests a finite pair.
func missing(lower, upper float64) (lack string, low, high float64) {
	switch {
	case ieee.Finite(lower):
		return "no upper bound", lower, lower + max(10, math.Abs(lower))
	case ieee.Finite(upper):
		return "no lower bound", upper - max(10, math.Abs(upper)), upper
	}
	return "no bounds", -10, 10
}

// indexed returns u[i,j] and " for i=1..2, j=1..3", or a number's name alone.
func indexed(name string, first, shape []int) (element, ranges string) {
	if len(shape) == 0 {
		return name, ""
	}
	indices, parts := []string{"i", "j"}[:len(shape)], make([]string, len(shape))
	for d, index := range indices {
		parts[d] = fmt.Sprintf("%s=%d..%d", index, first[d], first[d]+shape[d]-1)
	}
	return name + "[" + strings.Join(indices, ",") + "]", " for " + strings.Join(parts, ", ")
}
