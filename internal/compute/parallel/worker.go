package parallel

import (
	"sync/atomic"
	"time"
)

const (
	// spinTime bridges the gap between two passes of a solve; waking a sleeper costs about as much.
	spinTime = 100 * time.Microsecond
	// idleTime is how long a helper's goroutine outlives its last work.
	idleTime = 50 * time.Millisecond
)

// The states of a helper.
const (
	gone     int32 = iota // it has no goroutine
	spinning              // it is watching for work
	asleep                // it is waiting on wake
	posted                // it has work that it has not begun
	running
)

// A worker owns a range of chunks. All but the first of a team are helpers, with a goroutine.
type worker struct {
	next  atomic.Int64
	end   int64
	state atomic.Int32
	id    int
	team  *team
	wake  chan struct{}
	_     [80]byte // keeps two workers' counters off one cache line
}

// post hands the team's task to the helper.
func (w *worker) post() {
	switch w.state.Swap(posted) {
	case gone:
		go w.serve()
	case asleep:
		w.wake <- struct{}{}
	}
}

// recall withdraws work that the helper has not begun, so that a busy machine never makes the
// caller wait for a thread with nothing to do. Otherwise it gives the helper a moment to finish.
func (w *worker) recall() {
	if w.state.CompareAndSwap(posted, spinning) {
		w.team.pending.Done()
		return
	}
	w.spinWhile(running)
}

func (w *worker) serve() {
	timer := time.NewTimer(idleTime)
	defer timer.Stop()
	for {
		w.spinWhile(spinning)
		if w.state.CompareAndSwap(posted, running) {
			w.help()
		} else if w.state.CompareAndSwap(spinning, asleep) && !w.sleep(timer) {
			return
		}
	}
}

func (w *worker) help() {
	defer func() {
		if r := recover(); r != nil {
			failure := r
			w.team.failure.Store(&failure)
		}
		w.state.Store(spinning)
		w.team.pending.Done()
	}()
	w.team.work(w.id)
}

// sleep reports whether work came before idleTime was up.
func (w *worker) sleep(timer *time.Timer) bool {
	timer.Reset(idleTime)
	select {
	case <-w.wake:
	case <-timer.C:
		if w.state.CompareAndSwap(asleep, gone) {
			return false
		}
		<-w.wake
	}
	return true
}

// spinWhile returns when the state changes, or after spinTime.
func (w *worker) spinWhile(state int32) {
	var start time.Time
	for {
		for range 512 {
			if w.state.Load() != state {
				return
			}
		}
		if start.IsZero() {
			start = time.Now()
		} else if time.Since(start) > spinTime {
			return
		}
	}
}
