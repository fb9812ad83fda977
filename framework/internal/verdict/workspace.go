package verdict

import (
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// smallBatch is how many short vectors are allocated together: what a strict minimum takes.
const smallBatch = 16

// vector lends a vector of length n, whose contents are arbitrary, until release.
// Fresh memory costs more than the tests themselves on a large problem.
func (e *Examiner) vector() []float64 {
	if len(e.spare) == 0 {
		count := 1
		if e.n <= denseLimit {
			count = smallBatch
		}
		e.spare, e.lent = slices.Grow(e.spare, count), slices.Grow(e.lent, count)
		for memory := vec.Make[float64](count * e.n); len(memory) > 0; memory = memory[e.n:] {
			e.spare = append(e.spare, memory[:e.n:e.n])
		}
	}
	v := e.spare[len(e.spare)-1]
	e.spare, e.lent = e.spare[:len(e.spare)-1], append(e.lent, v)
	return v
}

// release takes back the vectors lent since there were keep of them.
func (e *Examiner) release(keep int) {
	e.spare, e.lent = append(e.spare, e.lent[keep:]...), e.lent[:keep]
}

// Borrow lets the examinations overwrite the given vectors, until GiveBack.
func (e *Examiner) Borrow(vectors [][]float64) {
	for _, v := range vectors {
		if len(v) == e.n && e.n > denseLimit {
			e.spare = append(e.spare, v)
		}
	}
}

// GiveBack ends a Borrow.
func (e *Examiner) GiveBack(vectors [][]float64) {
	for _, v := range vectors {
		e.spare = slices.DeleteFunc(e.spare, func(own []float64) bool { return len(v) > 0 && &own[0] == &v[0] })
	}
}
