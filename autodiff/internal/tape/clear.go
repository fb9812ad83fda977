package tape

import (
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/parallel"
)

// Tapes add to their results, which must start at 0. Clearing a long result
// beforehand would take it through the cache once more, so the chunks of the
// first tape to write it each clear their own part.

// Reset makes a bank 0, at once or else by the time that Settle returns.
func (m *Machine) Reset(bank int) {
	if v := m.Banks[bank]; len(v) < leastChunk {
		clear(v)
	} else {
		m.dirty |= 1 << bank
	}
}

// Settle clears the banks that were reset, and that no tape has written since.
func (m *Machine) Settle() {
	if m.dirty != 0 {
		m.settle(m.dirty)
	}
}

func (m *Machine) settle(banks uint64) {
	for bank := 0; m.dirty&banks != 0; bank++ {
		if bit := uint64(1) << bank; m.dirty&banks&bit != 0 {
			m.dirty &^= bit
			m.Clear(m.Banks[bank])
		}
	}
}

// prepare clears what t will add to, and reports whether it left a bank to the chunks.
func (m *Machine) prepare(t *Tape) (left bool) {
	if p := t.plan; p != nil && p.clears >= 0 && m.dirty&(1<<p.clears) != 0 {
		m.dirty, left = m.dirty&^(1<<p.clears), true
		for _, gap := range p.gaps {
			v := m.Banks[p.clears]
			m.Clear(v[gap.lo:min(gap.hi, len(v))])
		}
	}
	m.settle(t.written)
	return left
}

// planClearing picks the bank that the tape writes most of, and shares it out among the chunks.
func (t *Tape) planClearing() {
	p, most := t.plan, 0
	p.clears, p.gaps = -1, []span{{0, math.MaxInt}}
	for k, s := range t.stores {
		if reach := p.chunks[0].reach[k].len(); !p.private[k] && reach > most {
			p.clears, most = s.bank, reach
		}
	}
	for _, i := range slices.Concat(p.phases...) {
		c := &p.chunks[i]
		for k, reach := range c.reach {
			if !p.private[k] && t.stores[k].bank == p.clears {
				p.gaps, c.first = carve(p.gaps, c.first, reach)
			}
		}
	}
}

// carve moves what lies within s from the gaps to taken.
func carve(gaps, taken []span, s span) (left, more []span) {
	for _, gap := range gaps {
		if !gap.overlaps(s) {
			left = append(left, gap)
			continue
		}
		taken = append(taken, span{max(gap.lo, s.lo), min(gap.hi, s.hi)})
		for _, rest := range [...]span{{gap.lo, s.lo}, {s.hi, gap.hi}} {
			if rest.len() > 0 {
				left = append(left, rest)
			}
		}
	}
	return left, taken
}

// Clear sets v to 0, on all threads if it is long.
func (m *Machine) Clear(v []float64) {
	if len(v) < 4*fillChunk {
		clear(v)
		return
	}
	m.hire()
	m.filling.v = v
	parallel.For(m.threads, (len(v)+fillChunk-1)/fillChunk, &m.filling)
}

const fillChunk = 1 << 15

type filling struct{ v []float64 }

// Chunk clears one chunk.
func (f *filling) Chunk(_, k int) { clear(f.v[k*fillChunk : min((k+1)*fillChunk, len(f.v))]) }
