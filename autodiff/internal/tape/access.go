package tape

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/internal/compute/kernel"
)

// An access moves a block between a region and a vector register.
type access struct {
	source
	address operand
	value   kernel.Slot // a scalar for a store to one address

	// A store to consecutive addresses is done by the kernel, on a window.
	inPlace bool
	// A load that streams through memory asks for its next block, which then
	// arrives during the arithmetic on this one.
	ahead bool

	// Two accesses with stride 2 that are one apart move together. The lower
	// has the vector of the upper in odd, and the upper is not in the list.
	odd kernel.Slot // none if negative
	at  *graph.Node // the address
}

// locate returns the position of the first of n affine addresses, if they are all in
// the region and keep their stride there. It is [Strip.Within] for the inner loop.
func (a *access) locate(scalars []float64, n int) (int, bool) {
	r, first, reach := a.region, scalars[a.address.scalar], (n-1)*a.address.stride
	if a.odd >= 0 {
		reach++
	}
	if r.Via != nil {
		return (&Strip{Len: 2, First: first, Stride: reach}).Within(r)
	}
	last, end := first+float64(reach), float64(r.Len)
	return r.Offset + int(first), first >= 0 && first < end && last >= 0 && last < end
}

// leastStreamed is the length of an array that will not stay in the second-level cache.
const leastStreamed = 1 << 17

// markStreams sets ahead on one of each set of neighbouring loads from a long array.
func markStreams(loads []access) {
	for k := range loads {
		a := &loads[k]
		neighbour := func(b access) bool {
			gap, ok := graph.Gap(a.at, b.at)
			return b.source == a.source && ok && math.Abs(gap) < blockSize/4
		}
		dense := a.address.stride == 1 || a.address.stride == 2
		a.ahead = dense && a.region.Len >= leastStreamed && !slices.ContainsFunc(loads[:k], neighbour)
	}
}

// pairUp joins the accesses that can move together.
func pairUp(accesses []access) []access {
	for k := 0; k < len(accesses); k++ {
		lower := &accesses[k]
		if lower.address.stride != 2 || lower.odd >= 0 {
			continue
		}
		l := slices.IndexFunc(accesses, func(upper access) bool {
			gap, ok := graph.Gap(lower.at, upper.at)
			return upper.source == lower.source && upper.odd < 0 && ok && gap == 1
		})
		if l >= 0 {
			lower.odd = accesses[l].value
			return pairUp(slices.Delete(accesses, l, l+1))
		}
	}
	return accesses
}
