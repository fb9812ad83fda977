// Package parallel is a fork-join for passes that last from tens of microseconds upwards.
//
// The caller cuts its work into chunks by size alone, keeps one partial result per chunk and
// adds those in order. The outcome is then the same on any number of threads.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// A Task is work cut into chunks. Pass a pointer that already lives on the heap, and For
// allocates nothing.
type Task interface {
	// Chunk does one chunk. No two calls with the same worker overlap, so worker may index
	// scratch space; it must not affect the result.
	Chunk(worker, chunk int)
}

// Func makes a Task of a function.
type Func func(worker, chunk int)

// Chunk calls f.
func (f Func) Chunk(worker, chunk int) { f(worker, chunk) }

// Threads resolves a user's setting: zero or less, or more than there are, means every
// processor. Resolve it once and size scratch space by the answer.
func Threads(wanted int) int {
	if all := runtime.GOMAXPROCS(0); wanted <= 0 || wanted > all {
		return all
	}
	return wanted
}

// working counts the goroutines inside For, so that many solves at once share the processors
// instead of each taking all of them.
var working atomic.Int64

// For calls task.Chunk once for each chunk in [0, chunks), with worker in [0, Threads(threads)),
// and returns when all are done. The caller is worker 0. A panic in any chunk is raised in the
// caller. For may be called from many goroutines, and from within a chunk.
func For(threads, chunks int, task Task) {
	if threads != 1 && chunks > 1 {
		free := runtime.GOMAXPROCS(0) - int(working.Load())
		if workers := min(Threads(threads), chunks, free); workers > 1 {
			acquire().run(workers, chunks, task)
			return
		}
	}
	for chunk := range chunks {
		task.Chunk(0, chunk)
	}
}

// A team serves one For at a time.
type team struct {
	task    Task
	workers []*worker // those of the current call; more may lie beyond the length
	pending sync.WaitGroup
	failure atomic.Pointer[any] // a helper's panic
}

// spare is a stack, so that a loop of passes keeps meeting helpers that are still awake.
var spare struct {
	sync.Mutex
	teams []*team
}

func acquire() *team {
	spare.Lock()
	defer spare.Unlock()
	last := len(spare.teams) - 1
	if last < 0 {
		return new(team)
	}
	t := spare.teams[last]
	spare.teams = spare.teams[:last]
	return t
}

func (t *team) run(workers, chunks int, task Task) {
	working.Add(int64(workers))
	t.task = task
	t.workers = t.workers[:min(workers, cap(t.workers))]
	for len(t.workers) < workers {
		t.workers = append(t.workers, nil)
	}
	for id, w := range t.workers {
		if w == nil {
			w = &worker{team: t, id: id, wake: make(chan struct{}, 1)}
			t.workers[id] = w
		}
		w.next.Store(int64(id * chunks / workers))
		w.end = int64((id + 1) * chunks / workers)
	}
	t.pending.Add(workers - 1)
	for _, w := range t.workers[1:] {
		w.post()
	}
	defer t.join()
	t.work(0)
}

// work does the worker's own range of chunks, which its cache may hold from the last pass, and
// then helps with the others.
func (t *team) work(id int) {
	for k := range t.workers {
		owner := t.workers[(id+k)%len(t.workers)]
		for chunk := owner.next.Add(1) - 1; chunk < owner.end; chunk = owner.next.Add(1) - 1 {
			t.task.Chunk(id, int(chunk))
		}
	}
}

// join waits for the helpers and gives the team back.
func (t *team) join() {
	for _, w := range t.workers[1:] {
		w.recall()
	}
	t.pending.Wait()
	failure := t.failure.Swap(nil)
	t.task = nil
	working.Add(-int64(len(t.workers)))
	spare.Lock()
	spare.teams = append(spare.teams, t)
	spare.Unlock()
	if failure != nil {
		panic(*failure)
	}
}
