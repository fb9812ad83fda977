// Package tape evaluates graph nodes at every point of a loop nest: in blocks,
// on several threads, and with the same result on any number of them.
package tape

import (
	"slices"
	"sort"

	"github.com/optd-go/optd/autodiff/internal/graph"
)

// A Domain is the points of a loop nest, numbered from 0 in loop order. The
// nest of no loops has one point.
type Domain struct {
	Parent *Domain     // without the innermost loop
	Loop   *graph.Node // the innermost loop's index
	Loops  uint64      // the depths of all the loops
	Count  int         // of points
	Depth  int         // the number of loops

	Shortest, Longest int // runs of the innermost loop

	first int
	// Where the range depends on outer indices: for each point of Parent, the
	// first index, and the number of the first point.
	firsts []float64
	starts *graph.Region
}

// outermost returns the nest of no loops.
func outermost() *Domain { return &Domain{Count: 1, Shortest: 1, Longest: 1} }

func (d *Domain) nest(loop *graph.Node) *Domain {
	return &Domain{Parent: d, Loop: loop, Loops: d.Loops | loop.Bit(), Depth: d.Depth + 1}
}

// box returns d with an inner loop of constant range.
func (d *Domain) box(loop *graph.Node) *Domain {
	in := d.nest(loop)
	in.first = int(loop.Args[0].Value)
	in.Longest = max(int(loop.Args[1].Value)-in.first+1, 0)
	in.Shortest, in.Count = in.Longest, d.Count*in.Longest
	return in
}

// ragged returns d with an inner loop that starts at firsts[p] and has
// starts[p+1]-starts[p] points at the point p of d.
func (d *Domain) ragged(loop *graph.Node, firsts, starts []float64) *Domain {
	in := d.nest(loop)
	in.firsts, in.starts = firsts, &graph.Region{Len: len(starts), Data: starts, Whole: true}
	in.Count = int(starts[d.Count])
	in.Shortest = in.Count
	for p := range d.Count {
		length := int(starts[p+1] - starts[p])
		in.Shortest, in.Longest = min(in.Shortest, length), max(in.Longest, length)
	}
	return in
}

// Indices returns the loops of d, outermost first.
func (d *Domain) Indices() []*graph.Node {
	loops := make([]*graph.Node, d.Depth)
	for ; d.Parent != nil; d = d.Parent {
		loops[d.Depth-1] = d.Loop
	}
	return loops
}

// Ordinal returns the number of the current point.
func (d *Domain) Ordinal(g *graph.Graph) *graph.Node {
	if d.Parent == nil {
		return g.Zero
	}
	return g.Affine(g.Add(d.Start(g), g.Sub(d.Loop, d.Loop.Args[0])))
}

// Start returns the number of the first point of the innermost loop's current run.
func (d *Domain) Start(g *graph.Graph) *graph.Node {
	if d.Shortest == d.Longest {
		return g.Mul(g.Int(d.Longest), d.Parent.Ordinal(g))
	}
	return g.Load(d.starts, 0, d.Parent.Ordinal(g))
}

// At returns the values of the indices at a point, outermost first.
func (d *Domain) At(point int) []int {
	var c cursor
	c.seek(d, point)
	values := make([]int, d.Depth)
	for k := range values {
		values[k] = int(c.index[k])
	}
	return values
}

// A cursor finds the indices of points.
type cursor struct {
	index  []float64 // of each loop
	parent []int     // for each ragged loop, where the last search ended
}

// seek sets the indices, and returns the number of points left in the run.
func (c *cursor) seek(d *Domain, point int) (left int) {
	if len(c.index) < d.Depth {
		c.index, c.parent = spare[float64](d.Depth), spare[int](d.Depth)
	}
	for in := d; in.Parent != nil; in = in.Parent {
		k := in.Depth - 1
		first, parent, offset, length := float64(in.first), 0, point, in.Longest
		if in.starts != nil {
			starts := in.starts.Data
			parent = search(starts, float64(point), c.parent[k])
			c.parent[k] = parent
			first, offset, length = in.firsts[parent], point-int(starts[parent]), int(starts[parent+1]-starts[parent])
		} else if k > 0 {
			parent, offset = point/length, point%length
		}
		c.index[k] = first + float64(offset)
		if in == d {
			left = length - offset
		}
		point = parent
	}
	return left
}

// search returns the p with starts[p] <= point < starts[p+1], which is often at or just after the hint.
func search(starts []float64, point float64, hint int) int {
	for p := hint; p < min(hint+3, len(starts)-1); p++ {
		if starts[p] <= point && point < starts[p+1] {
			return p
		}
	}
	return sort.Search(len(starts), func(p int) bool { return starts[p] > point }) - 1
}

// shortRun is the mean length of run below which a block takes points from several runs.
const shortRun = 12

func (d *Domain) short() bool {
	return d.Depth > 1 && d.Count < shortRun*d.Parent.Count
}

// longestInside returns the same points in an order that suits blocks: where
// all ranges are constant and the innermost is short, the longest takes its place.
func (d *Domain) longestInside() *Domain {
	if d.Depth < 2 || d.Longest >= 2*shortRun {
		return d
	}
	longest := d
	for in := d; in.Parent != nil; in = in.Parent {
		if in.starts != nil {
			return d
		}
		if in.Longest > longest.Longest {
			longest = in
		}
	}
	moved := outermost()
	for _, loop := range slices.Delete(d.Indices(), longest.Depth-1, longest.Depth) {
		moved = moved.box(loop)
	}
	return moved.box(longest.Loop)
}
