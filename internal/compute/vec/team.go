package vec

import (
	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/compute/parallel"
)

const (
	// blockSize is the most elements in a Block: a few vectors' worth fit the first-level cache.
	blockSize = 1024
	// chunkSize elements go to a thread at a time, and have totals of their own.
	chunkSize = 16 * blockSize
)

// A Team runs passes over long vectors on several threads. It serves one goroutine, and
// allocates only when it first meets a longer pass. The zero value uses every processor.
type Team struct {
	Threads int

	n       int
	visit   func(*Block)
	chunks  []Block
	sums    []float64
	scratch [][]float64 // one for each worker

	// The operands of a standard pass, kept here so that no closure is needed.
	dst, x, y []float64
	alpha     float64
}

// Totals are what a pass gathers. They start at zero.
type Totals struct {
	Sum []float64
	Max [2]float64
}

// A Block is the part of a pass from element Lo up to Hi, and the totals to add its share to.
type Block struct {
	Totals
	Lo, Hi int
	team   *Team
	worker int
	_      [64]byte // keeps threads off one another's cache lines
}

// Of returns the block's part of v.
func (b *Block) Of(v []float64) []float64 { return v[b.Lo:b.Hi] }

// Scratch returns space of the block's length, the same each time. Its contents are arbitrary.
func (b *Block) Scratch() []float64 { return b.team.scratch[b.worker][:b.Hi-b.Lo] }

// Sweep calls visit for each block of [0, n), and returns the totals, with the given number of
// sums, which hold until the team's next pass. Several of this package's functions in one visit
// make a fused pass: each vector comes from memory once. Blocks run at the same time on different
// threads. A closure costs an allocation, so make it before a loop that must have none.
func (t *Team) Sweep(n, sums int, visit func(*Block)) Totals {
	count := max(1, (n+chunkSize-1)/chunkSize)
	pitch := sums + 8
	if len(t.chunks) < count {
		t.chunks = make([]Block, count)
	}
	if len(t.sums) < count*pitch {
		t.sums = make([]float64, count*pitch)
	}
	if t.scratch == nil || len(t.scratch[0]) < min(n, blockSize) {
		t.scratch = kernel.Registers(parallel.Threads(t.Threads), min(n, blockSize))
	}
	t.n, t.visit = n, visit
	clear(t.sums[:count*pitch])
	for k := range count {
		t.chunks[k].Totals, t.chunks[k].team = Totals{Sum: t.sums[k*pitch:][:sums]}, t
	}
	parallel.For(len(t.scratch), count, (*sweep)(t))
	all := t.chunks[0].Totals
	for k := 1; k < count; k++ {
		part := &t.chunks[k].Totals
		for i, s := range part.Sum {
			all.Sum[i] += s
		}
		for i, m := range part.Max {
			all.Max[i] = max(all.Max[i], m)
		}
	}
	return all
}

type sweep Team

func (t *sweep) Chunk(worker, chunk int) {
	b, end := &t.chunks[chunk], min(t.n, (chunk+1)*chunkSize)
	b.worker = worker
	for b.Lo = chunk * chunkSize; b.Lo < end; b.Lo = b.Hi {
		b.Hi = min(end, b.Lo+blockSize)
		t.visit(b)
	}
}

// Dot returns xᵀy.
func (t *Team) Dot(x, y []float64) float64 {
	if len(x) <= chunkSize {
		return Dot(x, y)
	}
	t.x, t.y = x, y
	return t.Sweep(len(x), 1, func(b *Block) { b.Sum[0] += Dot(b.Of(b.team.x), b.Of(b.team.y)) }).Sum[0]
}

// Norm returns the Euclidean length of x.
func (t *Team) Norm(x []float64) float64 { return norm(x, t.Dot(x, x)) }

// NormInf returns the greatest magnitude in x, or NaN if x holds one.
func (t *Team) NormInf(x []float64) float64 {
	if len(x) <= chunkSize {
		return NormInf(x)
	}
	t.x = x
	return t.Sweep(len(x), 0, func(b *Block) { b.Max[0] = max(b.Max[0], NormInf(b.Of(b.team.x))) }).Max[0]
}

// Axpy sets dst = α·x + y.
func (t *Team) Axpy(dst []float64, alpha float64, x, y []float64) {
	if len(dst) <= chunkSize {
		Axpy(dst, alpha, x, y)
		return
	}
	t.dst, t.alpha, t.x, t.y = dst, alpha, x, y
	t.Sweep(len(dst), 0, func(b *Block) { Axpy(b.Of(b.team.dst), b.team.alpha, b.Of(b.team.x), b.Of(b.team.y)) })
}

// Scale sets dst = α·x.
func (t *Team) Scale(dst []float64, alpha float64, x []float64) {
	if len(dst) <= chunkSize {
		Scale(dst, alpha, x)
		return
	}
	t.dst, t.alpha, t.x = dst, alpha, x
	t.Sweep(len(dst), 0, func(b *Block) { Scale(b.Of(b.team.dst), b.team.alpha, b.Of(b.team.x)) })
}

// Fill sets every element of dst to value.
func (t *Team) Fill(dst []float64, value float64) {
	if len(dst) <= chunkSize {
		Fill(dst, value)
		return
	}
	t.dst, t.alpha = dst, value
	t.Sweep(len(dst), 0, func(b *Block) { Fill(b.Of(b.team.dst), b.team.alpha) })
}

// Copy sets dst = x.
func (t *Team) Copy(dst, x []float64) {
	if len(dst) <= chunkSize {
		copy(dst, x[:len(dst)])
		return
	}
	t.Scale(dst, 1, x)
}
