package tape

import (
	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/internal/compute/kernel"
)

// finish gives the vectors their registers and cuts the code into stages.
func (c *compiler) finish() *Tape {
	t := c.tape
	if t.domain.Depth == 0 {
		return t
	}
	c.joinSinCos()
	c.allocate()
	t.loads, t.stores = pairUp(t.loads), pairUp(t.stores)
	markStreams(t.loads)
	var code []kernel.Instr
	flush := func(after *instruction) {
		s := stage{after: after}
		if len(code) > 0 {
			s.program = kernel.Compile(code)
		}
		t.stages, code = append(t.stages, s), nil
	}
	for k := range c.code {
		if in := &c.code[k]; in.inGo != graph.Const {
			flush(in)
		} else {
			code = append(code, in.Instr)
		}
	}
	if len(code) > 0 {
		flush(nil)
	}
	return t
}

// joinSinCos computes the sine and the cosine of one vector together, at the
// first of the two. Nearly every derivative of one needs the other.
func (c *compiler) joinSinCos() {
	first, code := map[kernel.Slot]int{}, c.code[:0]
	for _, in := range c.code {
		if in.inGo == graph.Const && (in.Op == kernel.Sin || in.Op == kernel.Cos) {
			if k, ok := first[in.A]; ok {
				sin, cos := code[k].Dst, in.Dst
				if in.Op == kernel.Sin {
					sin, cos = cos, sin
				}
				code[k].Instr = kernel.Instr{Op: kernel.SinCos, Dst: sin, A: in.A, B: cos}
				continue
			}
			first[in.A] = len(code)
		}
		code = append(code, in)
	}
	c.code = code
}

// pinned returns the vectors that are named outside the code, each of which
// keeps a register to itself. The indices of a packed tape come first, and so
// keep their numbers.
func (t *Tape) pinned() []*kernel.Slot {
	var slots []*kernel.Slot
	if t.packed {
		for _, index := range t.indices {
			slots = append(slots, new(kernel.Slot(index)))
		}
	}
	for k := range t.loads {
		slots = append(slots, &t.loads[k].value)
	}
	for k := range t.stores {
		slots = append(slots, &t.stores[k].value, &t.stores[k].address.vector)
	}
	for k := range t.outputs {
		slots = append(slots, &t.outputs[k].vector)
	}
	return slots
}

// allocate renames the vectors by a linear scan, reusing the register freed
// last because it is the likeliest to be in the cache.
func (c *compiler) allocate() {
	lastUse := make([]int, c.slots)
	for k := range c.code {
		for _, slot := range c.code[k].operands() {
			if *slot >= 0 {
				lastUse[*slot] = k
			}
		}
	}
	a := allocator{assigned: make([]kernel.Slot, c.slots)}
	for _, slot := range c.tape.pinned() {
		if *slot >= 0 {
			lastUse[*slot] = -1
		}
		a.rename(slot)
	}
	for k := range c.code {
		if c.code[k].Op == kernel.SinCos {
			a.rename(&c.code[k].B) // a result, which must not take the operand's register
		}
		for _, slot := range c.code[k].operands() {
			old := *slot
			a.rename(slot)
			if old >= 0 && lastUse[old] == k {
				lastUse[old] = -1
				a.free = append(a.free, *slot)
			}
		}
		a.rename(&c.code[k].Dst)
	}
	c.tape.vectors = a.count
}

type allocator struct {
	assigned []kernel.Slot // one more than each vector's register, or 0
	free     []kernel.Slot
	count    int
}

func (a *allocator) rename(slot *kernel.Slot) {
	if *slot < 0 {
		return
	}
	if a.assigned[*slot] == 0 {
		if last := len(a.free) - 1; last >= 0 {
			a.assigned[*slot], a.free = a.free[last]+1, a.free[:last]
		} else {
			a.count++
			a.assigned[*slot] = kernel.Slot(a.count)
		}
	}
	*slot = a.assigned[*slot] - 1
}
