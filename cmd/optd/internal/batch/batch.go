// Package batch solves many problems on all processors, and keeps their results
// in a file that survives a kill or a full disk.
//
// A [Source] numbers the problems from 1. [Solver.Run] takes those that a
// [Results] lacks, and adds a record for each. Every record names its problem's
// number and carries a fingerprint of the input, so the results file alone says
// what is left to do.
package batch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/optd-go/optd/cmd/optd/internal/timing"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/global"
	"github.com/optd-go/optd/internal/compute/parallel"
)

// A Source is a numbered list of problems: [Lines] or a [Sweep].
type Source interface {
	// Len returns the number of problems, or -1 for a stream.
	Len() int

	// next returns the jobs in order, and then io.EOF.
	next() (job, error)
	// compile names the job's record, and returns its problem.
	compile(ctx context.Context, j job, r *record) (*framework.Model, error)
	// gave reports whether a record of this problem may carry the digest.
	gave(index int, input digest) bool
	columns() columns
}

// A job is one problem, not yet parsed.
type job struct {
	index int
	input digest

	line int // in a file of problems
	text []byte
	err  error // why the text is missing
}

// A Share is the K-th of N parts of a source: problems K, K+N, K+2N and so on.
// Neighbours tend to be equally hard, so each part gets some of every kind.
type Share struct{ K, N int }

// All is the share that has every problem.
var All = Share{1, 1}

func (s Share) has(index int) bool { return (index-1)%s.N == s.K-1 }

// Of returns how many of total problems are in the share.
func (s Share) Of(total int) int { return (total + s.N - s.K) / s.N }

func (s Share) String() string { return fmt.Sprintf("%d/%d", s.K, s.N) }

// Type makes a Share the value of a flag, with String and Set.
func (Share) Type() string { return "share" }

// Set reads K/N.
func (s *Share) Set(text string) error {
	first, second, _ := strings.Cut(text, "/")
	k, errK := strconv.ParseInt(strings.TrimSpace(first), 10, 32)
	n, errN := strconv.ParseInt(strings.TrimSpace(second), 10, 32)
	if errK != nil || errN != nil || k < 1 || k > n {
		return errors.New("want K/N, such as 2/8, where K runs from 1 to N")
	}
	s.K, s.N = int(k), int(n)
	return nil
}

// A Solver says how each problem is solved.
type Solver struct {
	Options []framework.Option // for each run
	Timeout time.Duration      // for each problem; zero means none
	Threads int                // for the whole batch; zero means all
	Global  *global.Settings   // nil for a local solve
}

// Run solves the problems that results lacks. It ends early if ctx is cancelled,
// and drops the problems under way, so that resuming solves them afresh. If a
// method broke on some problems, the error is the first [*framework.MethodError].
func (s Solver) Run(ctx context.Context, results *Results) error {
	threads := parallel.Threads(s.Threads)
	workers := threads
	if left := results.Left(); left >= 0 {
		workers = max(1, min(threads, left))
	}
	s.Options = append(slices.Clip(s.Options), framework.Threads(threads/workers))

	running, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	if lines, ok := results.source.(*Lines); ok {
		defer context.AfterFunc(running, lines.interrupt)()
	}
	q := newQueue(results, workers, stop)
	var team sync.WaitGroup
	for _, b := range q.buffers {
		team.Go(func() { s.work(running, q, b) })
	}
	team.Wait()
	err := q.close()
	if err == nil || errors.Is(err, io.ErrClosedPipe) {
		return ctx.Err()
	}
	return err
}

func (s Solver) work(ctx context.Context, q *queue, b *workerBuffer) {
	// A context of its own keeps the workers off each other's locks.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for ctx.Err() == nil {
		j, turn, ok := q.take()
		if !ok {
			return
		}
		r := record{index: j.index, line: j.line, fingerprint: fingerprint{j.input, q.results.flags}}
		if s.solve(ctx, q.results.source, j, &r); ctx.Err() != nil {
			return
		}
		q.put(b, turn, &r)
	}
}

func (s Solver) solve(ctx context.Context, source Source, j job, r *record) {
	defer func() {
		if cause := recover(); cause != nil {
			r.result, r.err = nil, fmt.Errorf("a fault in optd itself: %v", cause)
		}
	}()
	compiling, timeLeft := timing.Compiling(ctx, s.Timeout)
	model, err := source.compile(compiling, j, r)
	left, options := timeLeft(), s.Options
	if r.err = err; errors.Is(err, context.DeadlineExceeded) {
		r.err = errors.New("the time ran out before the problem was compiled")
	}
	if r.err != nil {
		return
	}
	if left > 0 {
		options = append(slices.Clip(options), left)
	}
	if s.Global == nil {
		r.result, r.err = model.Solve(ctx, options...)
	} else if r.search, r.err = global.Search(ctx, model, *s.Global, options...); r.search != nil {
		r.result = &r.search.Result
	}
	if r.result != nil && r.err != nil {
		r.result.Message = r.err.Error() + "; " + r.result.Message
	}
}
