package autodiff

import (
	"math/bits"

	"github.com/optd-go/optd/autodiff/internal/graph"
)

// A gauge estimates the size of the code for a graph and its first and second
// derivatives while the graph is still being lowered, so that a formula past
// the limit is refused before its memory is spent. A loop's body counts once,
// but terms that are written out and unlike each other all count, and each can
// have hundreds of second derivatives.
type gauge struct {
	operations float64
	sizes      []size // by node
	references int
}

// A size is what the derivatives of one node come to.
type size struct {
	reads   uint64 // a bit for each reference; they take the 64 in turn, so a few may share one
	seconds uint16 // the second derivatives that are not 0
	counted bool
}

func (s size) width() int { return bits.OnesCount64(s.reads) }

// count adds the nodes of n that are new.
func (g *gauge) count(n *graph.Node) size {
	if missing := int(n.ID) + 1 - len(g.sizes); missing > 0 {
		g.sizes = append(g.sizes, make([]size, missing)...)
	}
	if g.sizes[n.ID].counted {
		return g.sizes[n.ID]
	}
	var of [3]size
	for k, a := range n.Operands() {
		of[k] = g.count(a)
	}
	s := size{reads: of[0].reads | of[1].reads | of[2].reads, counted: true}
	if n.Op == graph.Symbol || s.width() > widest { // which will be an intermediate
		s.reads, g.references = 1<<(g.references%64), g.references+1
	} else {
		s.seconds = uint16(secondDerivatives(n, s.width(), of[0], of[1]))
	}
	g.sizes[n.ID], g.operations = s, g.operations+float64(1+s.width()+int(s.seconds))
	return s
}

// secondDerivatives returns at least the number of n's that are not 0, given its first two operands'.
func secondDerivatives(n *graph.Node, width int, a, b size) int {
	all, inherited := width*(width+1)/2, int(a.seconds+b.seconds)
	if _, scales := scaling(n); scales || n.Op == graph.Add {
		return min(all, inherited)
	}
	if n.Op == graph.Mul {
		return min(all, inherited+a.width()*b.width())
	}
	return all
}
