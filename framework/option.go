package framework

import (
	"fmt"
	"math"
	"time"
)

// An Option changes a problem or the way it is solved. Later options win.
type Option interface{ apply(*request) }

// Options that change the problem, and that a [Model] keeps. A map changes only the names in it.
type (
	// Start gives variables their first values.
	Start map[string]float64
	// StartValues is Start for vectors, matrices and formulas. A result's X
	// converts to it, for a warm start.
	StartValues Values
	// Params gives parameters their values.
	Params map[string]float64
	// ParamValues is Params for vectors, matrices and formulas.
	ParamValues Values
	// Bounds confines variables.
	Bounds map[string]Bound
	// SubjectTo adds constraints.
	SubjectTo []string
	// MethodName chooses a registered method.
	MethodName string
	// MethodOptions sets the method's own options, as a user would type them.
	MethodOptions map[string]string
)

// Options that change one run. Give them to the call that solves.
type (
	// StartPoint is the whole start, in the order of [Model.Variables].
	StartPoint []float64
	// GTol stops when no gradient component exceeds it, in place of the
	// scale-free test.
	GTol float64
	// MaxIter caps the iterations. Without it the cap is [DefaultMaxIter], and a run
	// that has long ceased to gain ends sooner. With 0, the start is only examined.
	MaxIter int
	// Timeout caps the time, from the end of compiling. Zero means no cap.
	Timeout time.Duration
	// Threads caps the processors used. Zero means all. Results do not depend on it.
	Threads int
	// Seed starts the random numbers of methods that use them.
	Seed uint64
	// Callback is called at the start and after each step, on the goroutine that
	// solves. Several are called in order. To stop the run, cancel its context.
	Callback func(Progress)
)

// DefaultMaxIter is the cap on iterations where [MaxIter] is not given.
const DefaultMaxIter = 100_000

// Using returns an option that runs m, which need not be registered. Like
// [MethodName], it stays with a [Model] that it is compiled into.
func Using(m Method) Option { return using{m} }

// using is a Method too, by which a package that sorts options can tell it.
type using struct{ Method }

// A request is a list of options, gathered.
type request struct {
	start, params Values
	bounds        Bounds
	subjectTo     []string
	methodName    string
	options       MethodOptions

	method     Method
	point      []float64
	gtol       float64
	hasGTol    bool
	maxIter    int
	hasMaxIter bool
	timeout    time.Duration
	threads    int
	seed       uint64
	callbacks  []Callback
}

func gather(options []Option) (*request, error) {
	r := &request{maxIter: DefaultMaxIter}
	for _, option := range options {
		if option != nil {
			option.apply(r)
		}
	}
	switch {
	case r.hasGTol && (!(r.gtol > 0) || math.IsInf(r.gtol, 1)):
		return nil, fmt.Errorf("the gradient tolerance is %g; it must be a positive number", r.gtol)
	case r.maxIter < 0:
		return nil, fmt.Errorf("the cap on iterations is %d; it must be 0 or more", r.maxIter)
	case r.timeout < 0:
		return nil, fmt.Errorf("the timeout is %s; it must be positive", r.timeout)
	case r.threads < 0:
		return nil, fmt.Errorf("the number of threads is %d; it must be positive, or 0 for all", r.threads)
	}
	return r, nil
}

// withNumbers sets the named numbers in values, which the request owns.
func withNumbers(values Values, named map[string]float64) Values {
	if values == nil {
		values = make(Values, len(named))
	}
	for name, v := range named {
		values[name] = Number(v)
	}
	return values
}

func (o Start) apply(r *request)         { r.start = withNumbers(r.start, o) }
func (o StartValues) apply(r *request)   { r.start = merged(r.start, Values(o)) }
func (o Params) apply(r *request)        { r.params = withNumbers(r.params, o) }
func (o ParamValues) apply(r *request)   { r.params = merged(r.params, Values(o)) }
func (o Bounds) apply(r *request)        { r.bounds = merged(r.bounds, o) }
func (o SubjectTo) apply(r *request)     { r.subjectTo = append(r.subjectTo, o...) }
func (o MethodName) apply(r *request)    { r.methodName, r.method = string(o), nil }
func (o MethodOptions) apply(r *request) { r.options = merged(r.options, o) }
func (o StartPoint) apply(r *request)    { r.point = o }
func (o GTol) apply(r *request)          { r.gtol, r.hasGTol = float64(o), true }
func (o MaxIter) apply(r *request)       { r.maxIter, r.hasMaxIter = int(o), true }
func (o Timeout) apply(r *request)       { r.timeout = time.Duration(o) }
func (o Threads) apply(r *request)       { r.threads = int(o) }
func (o Seed) apply(r *request)          { r.seed = uint64(o) }

func (o Callback) apply(r *request) {
	if o != nil {
		r.callbacks = append(r.callbacks, o)
	}
}

func (o using) apply(r *request) {
	if o.Method != nil {
		r.methodName, r.method = o.Info().Name, o.Method
	}
}
