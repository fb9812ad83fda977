package tape

import (
	"context"
	"sync/atomic"

	"github.com/optd-go/optd/internal/compute/parallel"
	"github.com/optd-go/optd/internal/compute/vec"
)

// A Machine runs tapes on its banks of memory, for one goroutine at a time.
type Machine struct {
	Banks [][]float64

	ctx     context.Context
	threads int
	first   worker
	others  []worker
	buffer  []float64
	phase   phase
	filling filling
	dirty   uint64 // the banks that were reset, and are still to be cleared
}

// pollEvery is the number of blocks between two looks at the context.
const pollEvery = 16

// Init readies the machine. A long run stops early once ctx is done.
func (m *Machine) Init(ctx context.Context, threads int, banks [][]float64) {
	m.Banks, m.ctx, m.threads = banks, ctx, threads
}

func (m *Machine) cancelled() bool {
	select {
	case <-m.ctx.Done():
		return true
	default:
		return false
	}
}

// Context returns the context that can cancel a run.
func (m *Machine) Context() context.Context { return m.ctx }

// Err returns why a run did not finish.
func (m *Machine) Err() error { return m.ctx.Err() }

// hire makes a worker for each thread. A small problem never needs them.
func (m *Machine) hire() {
	if m.others == nil {
		m.threads = parallel.Threads(m.threads)
		m.others = make([]worker, m.threads-1)
	}
}

// Run carries out the tape's stores, and reports whether it finished.
func (m *Machine) Run(t *Tape) bool {
	m.phase.clearing = m.dirty != 0 && m.prepare(t)
	switch {
	case t.domain.Depth == 0:
		m.first.begin(t, m.Banks)
		return true
	case t.plan == nil:
		return m.RunRange(t, 0, t.domain.Count)
	}
	m.hire()
	if len(m.buffer) < t.plan.buffer {
		m.buffer = make([]float64, t.plan.buffer)
	}
	m.phase.machine, m.phase.tape = m, t
	m.phase.stopped.Store(false)
	for _, chunks := range t.plan.phases {
		m.phase.chunks = chunks
		parallel.For(m.threads, len(chunks), &m.phase)
	}
	if m.phase.stopped.Load() {
		return false
	}
	m.addBuffers(t)
	return true
}

// RunRange carries out the stores at the points from up to but not including to, on one thread.
func (m *Machine) RunRange(t *Tape, from, to int) bool {
	m.first.begin(t, m.Banks)
	return m.blocks(&m.first, t, span{from, to})
}

func (m *Machine) blocks(w *worker, t *Tape, points span) bool {
	for point, blocks := points.lo, 1; point < points.hi; blocks++ {
		point += w.block(t, m.Banks, point, points.hi)
		if blocks%pollEvery == 0 && m.cancelled() {
			return false
		}
	}
	return true
}

func (m *Machine) addBuffers(t *Tape) {
	for k, to := range t.plan.totals {
		sum := 0.0
		for piece := 0; piece*t.plan.piece < t.domain.Count; piece++ {
			sum += m.buffer[t.plan.subtotals(piece)+k]
		}
		m.Banks[t.stores[to.store].bank][to.position] += sum
	}
	for _, c := range t.plan.chunks {
		buffer := m.buffer[c.buffer:]
		for k, reach := range c.reach {
			if t.plan.private[k] && reach.len() > 0 {
				dst := m.Banks[t.stores[k].bank][reach.lo:reach.hi]
				vec.Axpy(dst, 1, buffer[:len(dst)], dst)
				buffer = buffer[len(dst):]
			}
		}
	}
}

// A phase is chunks that may run at the same time.
type phase struct {
	machine  *Machine
	tape     *Tape
	chunks   []int
	clearing bool
	stopped  atomic.Bool
}

// Chunk runs one chunk.
func (p *phase) Chunk(thread, k int) {
	if p.stopped.Load() {
		return
	}
	m, t := p.machine, p.tape
	w, c := &m.first, &t.plan.chunks[p.chunks[k]]
	if thread > 0 {
		w = &m.others[thread-1]
	}
	w.begin(t, m.Banks)
	for i := 0; p.clearing && i < len(c.first); i++ {
		clear(m.Banks[t.plan.clears][c.first[i].lo:c.first[i].hi])
	}
	buffer := m.buffer[c.buffer:]
	for k, reach := range c.reach {
		if t.plan.private[k] {
			w.sinks[k], buffer = sink{buffer[:reach.len()], reach.lo}, buffer[reach.len():]
			clear(w.sinks[k].data)
		}
	}
	for from := c.points.lo; from < c.points.hi; from += t.plan.piece {
		subtotals := m.buffer[t.plan.subtotals(from/t.plan.piece):]
		for k, to := range t.plan.totals {
			subtotals[k], w.sinks[to.store] = 0, sink{subtotals[k:], to.position}
		}
		if m.cancelled() || !m.blocks(w, t, span{from, min(from+t.plan.piece, c.points.hi)}) {
			p.stopped.Store(true)
			return
		}
	}
}
