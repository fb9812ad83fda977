package sparse

import (
	"context"
	"errors"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

var (
	// ErrNotFinite reports a matrix that holds, or overflows to, NaN or Inf.
	ErrNotFinite = errors.New("sparse: the matrix is not finite")

	errIndefinite = errors.New("sparse: the matrix is not positive definite")
)

// A multifrontal is the factorisation P A P' = L D L' by the method of Duff and
// Reid (1983), ACM Trans. Math. Software 9, 302-325. Each front eliminates what
// it safely can, and hands the rest to its parent.
type multifrontal struct {
	tree *assemblyTree

	blocks []block   // the fronts in the order of their elimination
	rows   []int32   // the variables of each
	l      []float64 // the columns of each, below the diagonal
	d      []pivot

	front   front
	waiting []remainder // fronts whose parent is still to come
	stack   []float64   // their lower triangles
	place   []int32     // each variable's row in the current front
	work    []float64

	places, runs []int32 // of a child's variables in the front, and how many follow on from each
}

// A block is the part of the factor that one front produced.
type block struct {
	size, pivots int32
}

// A remainder is the Schur complement that a front leaves to its parent.
type remainder struct {
	rows    int   // where its variables begin in the factor's rows
	size    int32 // how many they are
	delayed int32 // how many of them, the first, were refused as pivots
}

func newMultifrontal(an *Analysis) *multifrontal {
	t := an.fronts()
	return &multifrontal{
		tree: t, place: vec.Make[int32](an.n), blocks: make([]block, 0, len(t.nodes)),
		rows: vec.Make[int32](len(t.rows))[:0], l: vec.Make[float64](t.stored)[:0], d: make([]pivot, 0, an.n),
	}
}

// factorize factorises the matrix with the given values. With a threshold of
// zero it does not pivot, and stops with errIndefinite at the first pivot that
// is not positive. Otherwise it stops with ErrFill if delays call for more than
// maxEntries.
func (mf *multifrontal) factorize(ctx context.Context, values []float64, threshold, maxEntries float64) error {
	mf.blocks, mf.rows, mf.l, mf.d = mf.blocks[:0], mf.rows[:0], mf.l[:0], mf.d[:0]
	mf.waiting, mf.stack = mf.waiting[:0], mf.stack[:0]
	rows, entries := mf.tree.rows, mf.tree.entries
	for s, node := range mf.tree.nodes {
		if s%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		own := rows[:node.pivots+node.border]
		children := mf.waiting[len(mf.waiting)-int(node.children):]
		list, delayed := mf.listRows(children, own)
		if size := float64(len(list)); delayed > 0 && float64(len(mf.l))+size*size/2 > maxEntries {
			return ErrFill
		}
		mf.front.reset(list, delayed+int(node.pivots))
		mf.assemble(children, delayed, entries[:node.entries], values)
		rows, entries = rows[len(own):], entries[node.entries:]

		err := mf.eliminate(ctx, threshold)
		mf.store()
		if err != nil {
			return err
		}
		if node.border > 0 {
			mf.push()
		} else if mf.front.done < mf.front.size {
			return ErrNotFinite // a finite matrix always offers a pivot
		}
	}
	return nil
}

// listRows lists the variables of a front: those its children delayed, then its
// own.
func (mf *multifrontal) listRows(children []remainder, own []int32) (list []int32, delayed int) {
	from := len(mf.rows)
	for _, child := range children {
		mf.rows = append(mf.rows, mf.rows[child.rows:][:child.delayed]...)
	}
	delayed = len(mf.rows) - from
	mf.rows = append(mf.rows, own...)
	return mf.rows[from:], delayed
}

// assemble adds the matrix's entries and the children's remainders to the front.
func (mf *multifrontal) assemble(children []remainder, delayed int, entries []entry, values []float64) {
	f := &mf.front
	m := f.size
	own := f.a[delayed*m+delayed:]
	for _, e := range entries {
		own[int(e.col)*m+int(e.row)] = values[e.source]
	}
	if len(children) == 0 {
		return
	}
	for i, v := range f.rows {
		mf.place[v] = int32(i)
	}
	for _, child := range slices.Backward(children) {
		rows := mf.rows[child.rows:][:child.size]
		top := len(mf.stack) - len(rows)*(len(rows)+1)/2
		mf.extendAdd(rows, mf.stack[top:])
		mf.stack = mf.stack[:top]
	}
	mf.waiting = mf.waiting[:len(mf.waiting)-len(children)]
}

// extendAdd adds a child's lower triangle, on the given variables, to the front. In a
// large front most of them follow each other there too, and such runs are added as vectors.
func (mf *multifrontal) extendAdd(rows []int32, triangle []float64) {
	places, runs := resize(mf.places, len(rows)), resize(mf.runs, len(rows))
	for i, v := range slices.Backward(rows) {
		if places[i], runs[i] = mf.place[v], 1; i+1 < len(rows) && places[i+1] == places[i]+1 {
			runs[i] += runs[i+1]
		}
	}
	m := mf.front.size
	for j, place := range places {
		column := mf.front.a[int(place)*m:][:m]
		for i := j; i < len(places); {
			if run := int(runs[i]); run >= short {
				axpy(column[places[i]:], 1, triangle[i-j:][:run])
				i += run
			} else {
				column[places[i]] += triangle[i-j]
				i++
			}
		}
		triangle = triangle[len(rows)-j:]
	}
	mf.places, mf.runs = places, runs
}

// eliminate takes pivots from the front until none is acceptable.
func (mf *multifrontal) eliminate(ctx context.Context, threshold float64) error {
	f := &mf.front
	if threshold > 0 && f.ready == f.size {
		threshold = max(threshold, 0.4) // nothing can be delayed, so stability is free
	}
	candidate, refused := 0, 0
	for refused < f.ready-f.done {
		var ok bool
		if threshold == 0 {
			if mf.d, ok = f.eliminateDefinite(mf.d); !ok {
				return errIndefinite
			}
		} else {
			if candidate < f.done || candidate >= f.ready {
				candidate = f.done
			}
			mf.d, ok = f.eliminateStable(mf.d, candidate, threshold)
			candidate++
		}
		if refused++; ok {
			refused = 0
		}
		if f.done-f.applied >= panelWidth {
			f.apply()
			if ctx.Err() != nil {
				return ctx.Err()
			}
		}
	}
	f.apply()
	return nil
}

// store moves the eliminated columns of the front to the factor.
func (mf *multifrontal) store() {
	f := &mf.front
	mf.blocks = append(mf.blocks, block{size: int32(f.size), pivots: int32(f.done)})
	for j := range f.done {
		mf.l = append(mf.l, f.column(j)[1:]...)
	}
}

// push leaves the rest of the front for its parent.
func (mf *multifrontal) push() {
	f := &mf.front
	left := f.size - f.done
	mf.waiting = append(mf.waiting, remainder{rows: len(mf.rows) - left, size: int32(left), delayed: int32(f.ready - f.done)})
	for j := f.done; j < f.size; j++ {
		mf.stack = append(mf.stack, f.column(j)...)
	}
}

// solve overwrites x with the solution of A z = x. A zero pivot contributes
// nothing, which solves a singular system if it is consistent.
func (mf *multifrontal) solve(x []float64) {
	rows, l, d := mf.rows, mf.l, mf.d
	for _, b := range mf.blocks {
		w := mf.gather(x, rows[:b.size])
		for j := range int(b.pivots) {
			below := w[j+1:]
			axpy(below, -w[j], l[:len(below)])
			l = l[len(below):]
		}
		for j := 0; j < int(b.pivots); j++ {
			switch {
			case d[j].coupling != 0:
				w[j], w[j+1] = solvePair(d[j], d[j+1], w[j], w[j+1])
				j++
			case d[j].diagonal != 0:
				w[j] /= d[j].diagonal
			default:
				w[j] = 0
			}
		}
		for i, v := range rows[:b.size] {
			x[v] = w[i]
		}
		rows, d = rows[b.size:], d[b.pivots:]
	}
	mf.backSubstitute(x)
}

// backSubstitute overwrites x with the solution of L'z = x.
func (mf *multifrontal) backSubstitute(x []float64) {
	rowsEnd, end := len(mf.rows), len(mf.l)
	for _, b := range slices.Backward(mf.blocks) {
		rowsEnd -= int(b.size)
		rows := mf.rows[rowsEnd:][:b.size]
		w := mf.gather(x, rows)
		for j := b.pivots - 1; j >= 0; j-- {
			below := w[j+1:]
			end -= len(below)
			w[j] -= dot(below, mf.l[end:])
			x[rows[j]] = w[j]
		}
	}
}

func (mf *multifrontal) gather(x []float64, rows []int32) []float64 {
	mf.work = resize(mf.work, len(rows))
	for i, v := range rows {
		mf.work[i] = x[v]
	}
	return mf.work
}

// failedDirection sets dst to a vector z whose z'Az is the pivot at which
// factorize returned errIndefinite.
func (mf *multifrontal) failedDirection(dst []float64) {
	clear(dst)
	dst[mf.front.rows[mf.front.done]] = 1
	mf.backSubstitute(dst)
}
