// Package compare runs several methods on one problem.
package compare

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/text/jsonout"
)

// DefaultTimeout is how long each method may take, unless a [framework.Timeout]
// says otherwise.
const DefaultTimeout = 10 * time.Second

// An Entry is a registered method, with its options.
type Entry struct {
	Method  string
	Options framework.MethodOptions
	// Callback, if not nil, sees the iterates of this entry's run.
	Callback framework.Callback
}

// Name returns the method with its options, as in "ncgm:variant=literal".
func (e Entry) Name() string {
	name := e.Method
	for _, key := range slices.Sorted(maps.Keys(e.Options)) {
		name += ":" + key + "=" + e.Options[key]
	}
	return name
}

// All returns an entry for each registered method, plugins included.
func All() []Entry {
	var entries []Entry
	for _, name := range framework.MethodNames() {
		entries = append(entries, Entry{Method: name})
	}
	return entries
}

// A Row is what came of one entry.
type Row struct {
	Entry
	// Result is nil for a method that does not take the problem. For one that
	// broke, it is the point reached, if there is one.
	Result *framework.Result
	// Err is nil, a [*framework.UnsuitableError] or a [*framework.MethodError].
	Err error
}

// Unsuitable reports whether the method declined the problem.
func (r Row) Unsuitable() bool {
	_, broke := errors.AsType[*framework.MethodError](r.Err)
	return r.Err != nil && !broke
}

// Status returns the result's status, or else "unsuitable" or "error".
func (r Row) Status() string {
	switch {
	case r.Unsuitable():
		return "unsuitable"
	case r.Err != nil:
		return "error"
	default:
		return string(r.Result.Status)
	}
}

// A Table is a row for each entry, in order.
type Table []Row

// Run solves the model with each entry in turn, so that their times compare. The
// options apply to every run.
//
// A method that is unsuitable, broken or slow fills its row and stops no other.
// An error means bad input, such as an unknown method or option. Once ctx is done,
// the table ends with the run that was cut short.
func Run(ctx context.Context, model *framework.Model, entries []Entry, options ...framework.Option) (Table, error) {
	for _, e := range entries {
		if err := e.check(ctx); err != nil {
			return nil, err
		}
	}
	var table Table
	for _, e := range entries {
		result, err := model.Solve(ctx, slices.Concat([]framework.Option{framework.Timeout(DefaultTimeout)}, options,
			[]framework.Option{framework.MethodName(e.Method), e.Options, e.Callback})...)
		_, unsuitable := errors.AsType[*framework.UnsuitableError](err)
		if _, broke := errors.AsType[*framework.MethodError](err); err != nil && !unsuitable && !broke {
			return nil, err
		}
		if table = append(table, Row{e, result, err}); ctx.Err() != nil {
			break
		}
	}
	return table, nil
}

// check finds a mistake in an entry before any run takes its time. It loads a
// method only where it must, and leaves one that is broken to its row.
func (e Entry) check(ctx context.Context) error {
	if len(e.Options) == 0 && slices.Contains(framework.MethodNames(), e.Method) {
		return nil
	}
	method, err := framework.Lookup(ctx, e.Method)
	if _, broke := errors.AsType[*framework.MethodError](err); broke {
		return nil
	}
	if err == nil {
		_, err = method.Info().Settings(e.Options)
	}
	return err
}

// MarshalJSON writes the row's result with its "name" added, and "error" if the
// method broke. A row without a result has only a name, a status and a message.
func (r Row) MarshalJSON() ([]byte, error) {
	head := struct {
		Name    string `json:"name"`
		Method  string `json:"method,omitempty"`
		Status  string `json:"status,omitempty"`
		Message string `json:"message,omitempty"`
		Error   string `json:"error,omitempty"`
	}{Name: r.Name()}
	if r.Err != nil && !r.Unsuitable() {
		head.Error = r.Err.Error()
	}
	if r.Result == nil {
		head.Method, head.Status, head.Message = r.Method, r.Status(), fmt.Sprint(r.Err)
		return json.Marshal(head)
	}
	return jsonout.Marshal(func(w *jsonout.Writer) {
		w.Members(json.Marshal(head))
		w.Members(r.Result.MarshalJSON())
	})
}

// MarshalJSON writes an object whose "results" are the rows.
func (t Table) MarshalJSON() ([]byte, error) {
	return jsonout.Marshal(func(w *jsonout.Writer) {
		w.Key("format").Int(1)
		w.Key("results").List(len(t), func(i int) { w.Raw(t[i].MarshalJSON()) })
	})
}
