package batch

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/optd-go/optd/cmd/optd/internal/timing"
	"github.com/optd-go/optd/framework"
)

const (
	// tick is how often results go to the file, and how long they wait for an
	// earlier problem that is slow.
	tick = 100 * time.Millisecond
	// ticksPerSync says how often they are also forced to the disk.
	ticksPerSync = 5
	// mostHeld is how many bytes of results may wait.
	mostHeld = 4 << 20
	// workerBufferBytes is how many a worker gathers before it takes the common lock.
	workerBufferBytes = 32 << 10
)

// A queue hands jobs to the workers, and their records to the results. A record
// waits a moment for those before it, so the file is mostly in order already.
type queue struct {
	results   *Results
	stop      context.CancelCauseFunc
	stopClock func()
	buffers   []*workerBuffer

	taking  sync.Mutex
	done    bitset // before this run
	taken   int
	readErr error

	putting   sync.Mutex
	turn      int // the first that is neither written nor passed over
	finished  int
	held      map[int]entry
	heldBytes int
	writeErr  error
	methodErr error
}

// A workerBuffer holds one worker's latest records. Handing each over by itself
// would cost a tenth of a small solve, in cache lines that move between the
// processors. The clock empties it too, so that no record waits for a slow problem.
type workerBuffer struct {
	sync.Mutex
	text  []byte
	items []outcome
	// The text before is free again once the record of its last turn is written.
	before   []byte
	lastTurn int
}

// An outcome is a finished record, with any error that came with it.
type outcome struct {
	entry
	turn int
	err  error
}

func newQueue(results *Results, workers int, stop context.CancelCauseFunc) *queue {
	q := &queue{results: results, stop: stop, done: slices.Clone(results.done), held: map[int]entry{}}
	for range workers {
		q.buffers = append(q.buffers, new(workerBuffer))
	}
	q.startClock()
	return q
}

// take returns the next job, and its turn among those of this run.
func (q *queue) take() (j job, turn int, ok bool) {
	q.taking.Lock()
	defer q.taking.Unlock()
	for q.readErr == nil {
		if j, q.readErr = q.results.source.next(); q.readErr == nil && q.results.share.has(j.index) && !q.done.has(j.index) {
			q.taken++
			return j, q.taken - 1, true
		}
	}
	return job{}, 0, false
}

// put takes a finished record.
func (q *queue) put(b *workerBuffer, turn int, r *record) {
	b.Lock()
	defer b.Unlock()
	if b.text == nil {
		b.text = make([]byte, 0, workerBufferBytes+workerBufferBytes/8)
	}
	from := len(b.text)
	b.text = q.results.format.appendRecord(b.text, r)
	b.items = append(b.items, outcome{entry{r.index, r.status(), b.text[from:]}, turn, r.err})
	if len(b.text) >= workerBufferBytes {
		q.empty(b)
	}
}

// empty passes on the records of a locked buffer. Those that have to wait keep its text.
func (q *queue) empty(b *workerBuffer) {
	if len(b.items) == 0 {
		return
	}
	q.putting.Lock()
	defer q.putting.Unlock()
	for _, o := range b.items {
		q.place(o.turn, o.entry, o.err)
	}
	if q.turn <= b.lastTurn {
		b.before = nil
	}
	b.text, b.before = b.before[:0], b.text
	b.items, b.lastTurn = b.items[:0], b.items[len(b.items)-1].turn
}

func (q *queue) emptyBuffers() {
	for _, b := range q.buffers {
		b.Lock()
		q.empty(b)
		b.Unlock()
	}
}

func (q *queue) place(turn int, e entry, err error) {
	q.finished++
	if _, broke := errors.AsType[*framework.MethodError](err); broke && q.methodErr == nil {
		q.methodErr = err
	}
	if turn > q.turn {
		q.held[turn] = e
		if q.heldBytes += len(e.text); q.heldBytes > mostHeld {
			q.releaseAll()
		}
		return
	}
	if q.check(q.results.add(e)); turn < q.turn {
		return
	}
	for q.turn++; q.release(q.turn); {
		q.turn++
	}
}

func (q *queue) release(turn int) bool {
	e, ok := q.held[turn]
	if ok {
		delete(q.held, turn)
		q.heldBytes -= len(e.text)
		q.check(q.results.add(e))
	}
	return ok
}

// releaseAll stops waiting for the problems that are still under way.
func (q *queue) releaseAll() {
	for _, turn := range slices.Sorted(maps.Keys(q.held)) {
		q.release(turn)
		q.turn = turn + 1
	}
}

// check stops the workers once their results cannot be kept.
func (q *queue) check(err error) {
	if err != nil && q.writeErr == nil {
		q.writeErr = err
		q.stop(err)
	}
}

func (q *queue) startClock() {
	ticks, before := 0, 0
	q.stopClock = timing.Every(tick, func() {
		q.emptyBuffers()
		q.putting.Lock()
		if q.turn == before {
			q.releaseAll()
		}
		before = q.turn
		q.check(q.results.flush())
		q.putting.Unlock()
		if ticks++; ticks%ticksPerSync == 0 {
			err := q.results.sync() // slow, so the workers go on meanwhile
			q.putting.Lock()
			q.check(err)
			q.putting.Unlock()
		}
	})
}

// close writes what is left, once the workers have ended.
func (q *queue) close() error {
	q.stopClock()
	q.emptyBuffers()
	q.releaseAll()
	q.check(q.results.flush())
	if errors.Is(q.readErr, io.EOF) {
		q.readErr, q.results.exhausted = nil, q.finished == q.taken
	}
	return cmp.Or(q.writeErr, q.readErr, q.methodErr)
}

// A bitset holds the numbers of problems.
type bitset []uint64

func (b bitset) has(i int) bool { return i/64 < len(b) && b[i/64]&(1<<(i%64)) != 0 }

func (b *bitset) add(i int) {
	if missing := i/64 + 1 - len(*b); missing > 0 {
		*b = append(*b, make(bitset, missing)...)
	}
	(*b)[i/64] |= 1 << (i % 64)
}
