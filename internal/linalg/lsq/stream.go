package lsq

import (
	"github.com/optd-go/optd/internal/compute/parallel"
	"github.com/optd-go/optd/internal/compute/vec"
)

// Residuals is the part of a sum of squares that a Stream reads.
type Residuals interface {
	Len() int
	// Block sets r to the residuals from first onwards and, unless it is nil,
	// jacobian to their derivatives, one column after another.
	Block(worker int, r, jacobian, x []float64, first int)
}

// A Stream makes passes over residuals a block at a time, so that the Jacobian
// stays in the cache and is never stored. The rows are cut into chunks by their
// number alone, so the results do not depend on the threads. A Stream serves one
// goroutine.
type Stream struct {
	residuals            Residuals
	n, threads           int
	blockRows, chunkRows int
	blocks               [][]float64 // one for each worker
	triangles            []*Triangle // one for each chunk, as is each row of sums
	sums                 [][]float64
	scratch              []float64
}

// NewStream returns a stream of residuals in n unknowns.
func NewStream(residuals Residuals, n, threads int) *Stream {
	const blockRows = 512
	m := residuals.Len()
	// The chunks' triangles must cost little to merge and to keep.
	chunks := max(1, min(64, m/max(8*blockRows, 8*n), 1<<22/(n*n+1)))
	s := &Stream{residuals: residuals, n: n, threads: min(parallel.Threads(threads), chunks), blockRows: max(1, min(m, blockRows))}
	s.chunkRows = ((m+chunks-1)/chunks + blockRows - 1) / blockRows * blockRows
	for range s.threads {
		s.blocks = append(s.blocks, make([]float64, s.blockRows*(n+1)))
	}
	for range chunks {
		// The spare capacity keeps the sums of two threads out of one cache line.
		s.triangles, s.sums = append(s.triangles, NewTriangle(n)), append(s.sums, make([]float64, n, n+8))
	}
	if chunks > 1 {
		s.scratch = make([]float64, s.triangles[0].Size())
	}
	return s
}

// each calls visit for every block of rows, with room for its Jacobian and residuals.
func (s *Stream) each(visit func(worker, chunk, first int, jacobian, r []float64)) {
	parallel.For(s.threads, len(s.sums), parallel.Func(func(worker, chunk int) {
		end := min((chunk+1)*s.chunkRows, s.residuals.Len())
		for first := chunk * s.chunkRows; first < end; first += s.blockRows {
			rows := min(s.blockRows, end-first)
			block := s.blocks[worker]
			visit(worker, chunk, first, block[:rows*s.n], block[rows*s.n:][:rows])
		}
	}))
}

// total sets dst to the sum of the chunks' sums, and clears those.
func (s *Stream) total(dst []float64) {
	clear(dst)
	for _, sum := range s.sums {
		vec.Axpy(dst, 1, sum[:len(dst)], dst)
		clear(sum)
	}
}

// SumOfSquares returns ‖r(x)‖².
func (s *Stream) SumOfSquares(x []float64) float64 {
	s.each(func(worker, chunk, first int, _, r []float64) {
		s.residuals.Block(worker, r, nil, x, first)
		s.sums[chunk][0] += vec.Dot(r, r)
	})
	var sum [1]float64
	s.total(sum[:])
	return sum[0]
}

// Factor sets dst to the triangle of J(x) and r(x).
func (s *Stream) Factor(dst *Triangle, x []float64) {
	for _, t := range s.triangles {
		t.Reset()
	}
	s.each(func(worker, chunk, first int, jacobian, r []float64) {
		s.residuals.Block(worker, r, jacobian, x, first)
		s.triangles[chunk].Absorb(jacobian[:len(jacobian)+len(r)])
	})
	dst.Copy(s.triangles[0])
	for _, t := range s.triangles[1:] {
		dst.Merge(t, s.scratch)
	}
}

// Project sets dst = J(x)ᵀ r(y).
func (s *Stream) Project(dst, x, y []float64) {
	s.each(func(worker, chunk, first int, jacobian, r []float64) {
		s.residuals.Block(worker, r, jacobian, x, first)
		s.residuals.Block(worker, r, nil, y, first)
		for j := range dst {
			s.sums[chunk][j] += vec.Dot(jacobian[j*len(r):][:len(r)], r)
		}
	})
	s.total(dst)
}
