package tape

import (
	"unsafe"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/internal/compute/kernel"
)

// A worker holds one thread's registers.
type worker struct {
	scalars   []float64
	registers [][]float64
	vectors   [][]float64 // each its register, or a window on a bank
	sinks     []sink      // one for each store
	windowed  []bool      // for each store, whether this block is added in place
	cursor    cursor
}

// A sink is the part of a bank from position lo, or a private stand-in for it.
type sink struct {
	data []float64
	lo   int
}

// margin is the bytes kept clear on each side of what a worker writes in every
// block. Any neighbour that another thread merely reads would slow them both.
const margin = 128

// spare returns room for n elements, and for a few more, that shares no cache line.
func spare[T any](n int) []T {
	var element T
	pad := margin/int(unsafe.Sizeof(element)) + 1
	return make([]T, n+3*pad)[pad : pad+n : 2*pad+n]
}

// begin readies the registers for t, and points its stores at the banks.
func (w *worker) begin(t *Tape, banks [][]float64) {
	if n := len(t.scalars); cap(w.scalars) < n {
		w.scalars = spare[float64](n)
	} else if len(w.scalars) < n {
		w.scalars = w.scalars[:n]
	}
	copy(w.scalars, t.scalars)
	t.runSteps(t.once, w.scalars, banks)
	if t.domain.Depth == 0 {
		return
	}
	size := min(blockSize, t.domain.Count)
	if t.vectors > len(w.registers) || t.vectors > 0 && size > len(w.registers[0]) {
		if len(w.registers) > 0 {
			size = max(size, len(w.registers[0]))
		}
		w.registers = kernel.Registers(max(t.vectors, len(w.registers)), size)
		w.vectors = spare[[]float64](len(w.registers))
	}
	copy(w.vectors, w.registers[:t.vectors])
	if len(w.sinks) < len(t.stores) {
		w.sinks, w.windowed = spare[sink](len(t.stores)), spare[bool](len(t.stores))
	}
	for k := range t.stores {
		w.sinks[k] = sink{data: banks[t.stores[k].bank]}
	}
}

// block runs t on a block that starts at point and ends by end, and returns its length.
func (w *worker) block(t *Tape, banks [][]float64, point, end int) int {
	if t.domain.Depth == 0 {
		return 1
	}
	n := w.position(t, point, min(end-point, blockSize))
	t.runSteps(t.each, w.scalars, banks)
	for _, r := range t.totals {
		w.scalars[r] = 0
	}
	for k := range t.loads {
		w.load(&t.loads[k], banks, n)
	}
	for k := range t.stores {
		if a := &t.stores[k]; a.inPlace {
			w.windowed[k] = w.window(a, w.sinks[k], n)
		}
	}
	for k := range t.loads {
		if a := &t.loads[k]; a.ahead {
			w.fetchNext(a, banks, n)
		}
	}
	for _, s := range t.stages {
		if s.program != nil {
			s.program.Run(w.vectors, w.scalars, n)
		}
		if s.after != nil {
			w.loop(s.after, banks, n)
		}
	}
	t.runSteps(t.closing, w.scalars, banks)
	for k := range t.stores {
		if a := &t.stores[k]; !a.inPlace || !w.windowed[k] {
			w.store(a, w.sinks[k], n)
		}
	}
	return n
}

// position sets the loop indices for a block of at most n points, and returns its length.
func (w *worker) position(t *Tape, point, n int) int {
	if !t.packed {
		n = min(n, w.cursor.seek(t.domain, point))
		for k, r := range t.indices {
			w.scalars[r] = w.cursor.index[k]
		}
		return n
	}
	inner := len(t.indices) - 1
	for done := 0; done < n; {
		run := min(n-done, w.cursor.seek(t.domain, point+done))
		for k, slot := range t.indices {
			index, lanes := w.cursor.index[k], w.vectors[slot][done:done+run]
			for i := range lanes {
				lanes[i] = index
				if k == inner {
					index++
				}
			}
		}
		done += run
	}
	return n
}

func (w *worker) strip(o operand, n int) Strip {
	if o.vector >= 0 {
		return Strip{Len: n, Values: w.vectors[o.vector][:n]}
	}
	return Strip{Len: n, First: w.scalars[o.scalar], Stride: o.stride}
}

func (w *worker) load(a *access, banks [][]float64, n int) {
	bank := a.data(banks)
	first, ok := a.locate(w.scalars, n)
	if ok && a.address.stride == 1 {
		w.vectors[a.value] = bank[first : first+n]
		return
	}
	dst := w.registers[a.value][:n]
	w.vectors[a.value] = dst
	switch {
	case ok && a.odd >= 0:
		kernel.LoadPairs(dst, w.vectors[a.odd][:n], bank[first:first+2*n])
	case ok:
		kernel.LoadStrided(dst, bank, first, a.address.stride)
	default:
		address := w.strip(a.address, n)
		address.gather(dst, a.region, bank)
		if address.First++; a.odd >= 0 {
			address.gather(w.vectors[a.odd][:n], a.region, bank)
		}
	}
}

func (w *worker) fetchNext(a *access, banks [][]float64, n int) {
	first, ok := a.locate(w.scalars, n)
	if bank, length := a.data(banks), n*a.address.stride; ok && first+2*length <= len(bank) {
		prefetch(bank[first+length:][:length])
	}
}

// window points a store's vector at its destination, or else at zeros to be scattered.
func (w *worker) window(a *access, to sink, n int) bool {
	first, ok := a.locate(w.scalars, n)
	if ok {
		w.vectors[a.value] = to.data[first-to.lo:][:n]
	} else {
		w.vectors[a.value] = w.registers[a.value][:n]
		clear(w.vectors[a.value])
	}
	return ok
}

func (w *worker) store(a *access, to sink, n int) {
	first, ok := 0, false
	if a.address.vector < 0 {
		first, ok = a.locate(w.scalars, n)
	}
	switch {
	case a.value < 0:
		if ok {
			to.data[first-to.lo] += w.scalars[^a.value]
		}
	case ok && a.odd >= 0:
		kernel.AddPairs(to.data[first-to.lo:][:2*n], w.vectors[a.value][:n], w.vectors[a.odd][:n])
	case ok:
		kernel.AddStrided(to.data, w.vectors[a.value][:n], first-to.lo, a.address.stride)
	default:
		address := w.strip(a.address, n)
		address.scatter(to, a.region, w.vectors[a.value][:n])
		if address.First++; a.odd >= 0 {
			address.scatter(to, a.region, w.vectors[a.odd][:n])
		}
	}
}

// loop carries out an instruction that has no kernel.
func (w *worker) loop(in *instruction, banks [][]float64, n int) {
	argument := func(slot kernel.Slot) Strip {
		if slot < 0 {
			return Strip{First: w.scalars[^slot]}
		}
		return Strip{Values: w.vectors[slot]}
	}
	dst, a, b := w.vectors[in.Dst][:n], argument(in.A), Strip{}
	if in.inGo == graph.Load {
		a.gather(dst, in.from.region, in.from.data(banks))
		return
	}
	if in.inGo.Arity() == 2 {
		b = argument(in.B)
	}
	for k := range dst {
		dst[k] = in.inGo.Apply(a.At(k), b.At(k))
	}
}
