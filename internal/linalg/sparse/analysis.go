package sparse

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
)

// ErrFill reports that a factor would have more entries than the caller allows.
var ErrFill = errors.New("sparse: the factor would have too many entries")

// An Analysis is an order of elimination for one symmetric pattern, and what
// follows from it. Any number of factorisations may share it.
type Analysis struct {
	Entries float64 // in the Cholesky factor, with its diagonal
	Flops   float64 // of one Cholesky factorisation

	n       int
	order   []int32 // order[k] is the variable eliminated k-th; nil for the natural order
	lower   pattern // the matrix in that order
	forest          // the elimination tree
	rowWork float64 // the multiplications of a factorisation by rows

	rows   func() *pattern
	fronts func() *assemblyTree
}

// A pattern is a lower triangle by rows, each of which ends with its diagonal.
type pattern struct {
	start, index []int32
	source       []int32 // where each entry lies in the caller's matrix; nil for the same place
}

// offDiagonal returns the columns of row i before its diagonal.
func (p *pattern) offDiagonal(i int) []int32 { return p.index[p.start[i] : p.start[i+1]-1] }

func (p *pattern) sourceOf(e int32) int32 {
	if p.source == nil {
		return e
	}
	return p.source[e]
}

// Analyze chooses a fill-reducing order for the pattern of the symmetric matrix
// a, which must not change afterwards. It returns a [*limit.Error] if the factor
// would pass [limit.Entries].
func Analyze(ctx context.Context, a *Matrix) (*Analysis, error) {
	most := limit.Entries.Max()
	an, err := AnalyzeWithin(ctx, a, most)
	if errors.Is(err, ErrFill) {
		return nil, limit.Entries.Check(most + 1)
	}
	return an, err
}

// AnalyzeWithin is like [Analyze], but gives up with [ErrFill] as soon as the
// factor is seen to need more than maxEntries.
func AnalyzeWithin(ctx context.Context, a *Matrix, maxEntries float64) (*Analysis, error) {
	maxEntries = min(maxEntries, math.MaxInt32)
	// No order can do much better than one that adds little to the matrix. A
	// tiny matrix is cheaper to fill than to order.
	littleFill := min(1.5*float64(len(a.Index))+100, maxEntries)
	if an := analyzeOrder(a, nil, littleFill); an != nil {
		return an, nil
	}
	degree := degrees(a)
	sparse, dense := splitDense(degree)
	if len(dense) > 0 {
		if an := analyzeOrder(a, append(sparse, dense...), littleFill); an != nil {
			return an, nil
		}
	}
	order, err := minimumDegree(ctx, a, degree, dense, maxEntries)
	if err != nil {
		return nil, err
	}
	if an := analyzeOrder(a, append(order, dense...), maxEntries); an != nil {
		return an, nil
	}
	return nil, ErrFill
}

// degrees counts the neighbours of each variable.
func degrees(a *Matrix) []int32 {
	degree := vec.Make[int32](a.Rows)
	for i := range a.Rows {
		row := a.Index[a.Start[i] : a.Start[i+1]-1]
		degree[i] += int32(len(row))
		for _, j := range row {
			degree[j]++
		}
	}
	return degree
}

// splitDense sets apart the variables with so many neighbours that they would
// be eliminated last anyway, and would make the ordering quadratic.
func splitDense(degree []int32) (sparse, dense []int32) {
	most := int32(max(16, 10*math.Sqrt(float64(len(degree)))))
	sparse = vec.Make[int32](len(degree))[:0]
	for i, d := range degree {
		if d > most {
			dense = append(dense, int32(i))
		} else {
			sparse = append(sparse, int32(i))
		}
	}
	return sparse, dense
}

// analyzeOrder finds the elimination tree and the size of the factor. It
// returns nil once the factor passes maxEntries.
//
// Row i of the factor is the union of the paths in the tree from the entries of
// row i of the matrix up to i (Liu 1990).
func analyzeOrder(a *Matrix, order []int32, maxEntries float64) *Analysis {
	n := a.Rows
	an := &Analysis{n: n, order: order, lower: permute(a, order)}
	parent, below := vec.Make[int32](n), vec.Make[int32](n)
	an.forest = forest{parent, below}
	seen, length := vec.Make[int32](n), vec.Make[int32](n)
	entries, most := n, int(maxEntries)
	for i := range int32(n) {
		parent[i], seen[i] = -1, i
		count := int32(0)
		for _, j := range an.lower.offDiagonal(int(i)) {
			for ; seen[j] != i; j = parent[j] {
				seen[j] = i
				below[j]++
				count++
				if parent[j] < 0 {
					parent[j] = i
				}
			}
		}
		length[i] = count
		if entries += int(count); entries > most {
			return nil
		}
	}
	an.Entries = float64(entries)
	for j, b := range below {
		an.Flops += float64(b+1) * float64(b+1)
		an.rowWork += float64(b) * float64(length[j])
	}
	an.rows = sync.OnceValue(an.factorPattern)
	an.fronts = sync.OnceValue(an.assemblyTree)
	return an
}

// permute returns the pattern of a with its variables in the given order.
func permute(a *Matrix, order []int32) pattern {
	if order == nil {
		return pattern{start: a.Start, index: a.Index}
	}
	n := a.Rows
	place := vec.Make[int32](n)
	for k, v := range order {
		place[v] = int32(k)
	}
	p := pattern{start: vec.Make[int32](n + 1), index: vec.Make[int32](len(a.Index)), source: vec.Make[int32](len(a.Index))}
	for i := range n {
		for _, j := range a.Index[a.Start[i]:a.Start[i+1]] {
			p.start[max(place[i], place[j])+1]++
		}
	}
	for i := range n {
		p.start[i+1] += p.start[i]
	}
	next := slices.Clone(p.start[:n])
	for i := range n {
		diagonal := a.Start[i+1] - 1
		for e := a.Start[i]; e < diagonal; e++ {
			r, c := place[i], place[a.Index[e]]
			r, c = max(r, c), min(r, c)
			p.index[next[r]], p.source[next[r]] = c, e
			next[r]++
		}
		last := p.start[place[i]+1] - 1
		p.index[last], p.source[last] = place[i], diagonal
	}
	return p
}

// variable returns the variable that is eliminated k-th.
func (an *Analysis) variable(k int32) int32 {
	if an.order == nil {
		return k
	}
	return an.order[k]
}
