package autodiff

import (
	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// A shared node is a cell: a leaf of the terms that have it, as a variable is. The cells
// of one shape are a class, and a roll too. Where they have a few uses each, they are
// written out in the loop that reads them. Otherwise they are an array of intermediates,
// so that layers of shared nodes become layers of loops.

// mostCopies is how often a node may be written out. Up to there, computing it again
// costs less than the chain rule through an intermediate does.
const mostCopies = 4

// A cell is what is known of a landmark.
type cell struct {
	class *roll // nil unless it is shared
	index int32 // in its class
	seen  bool
}

// findCells sorts the shared nodes outside all loops into classes.
func (c *compiler) findCells() {
	if !c.survey.Sharing {
		return
	}
	c.cells = make([]cell, c.survey.Landmarks()+1)
	classes := &sorter{shaper: shaper{compiler: c}}
	if c.system.Objective != nil {
		c.classify(c.system.Objective, classes)
	}
	for _, families := range [][]Family{c.system.Rows, c.system.Mentioned} {
		for _, f := range families {
			if len(f.For) == 0 {
				c.classify(f.Body, classes)
			}
		}
	}
}

// classify finds the cells in n, each after those in it.
func (c *compiler) classify(n *expr.Node, classes *sorter) {
	number := c.survey.Number(n)
	if c.cells[number].seen {
		return
	}
	// A branch that indices or parameters rule out has no variables, so it must join no class.
	if !tree.IsLoop(n) && (n.Op != expr.If || n.Args[0].Op <= expr.NotEqual && c.varies(n.Args[0], nil)) {
		for _, arg := range n.Args {
			c.classify(arg, classes)
		}
	}
	if number == 0 {
		return
	}
	c.cells[number].seen = true
	if uses := c.survey.Uses(n); uses > 1 && n.Op < expr.Less {
		class := classes.join(n, classes.shape(n, true), 0)
		if class == nil { // it cannot be rolled, but the terms that have it can
			class = classes.begin(n)
			class.places = []int32{0}
		}
		class.uses += uses
		c.cells[number].class, c.cells[number].index = class, int32(len(class.places)-1)
	}
}

// copies returns how often each cell of a class is used, on average.
func (r *roll) copies() float64 { return float64(r.uses) / float64(len(r.places)) }

// cell returns what is known of n, which has no class unless n is a cell.
func (c *compiler) cell(n *expr.Node) cell {
	if c.cells == nil {
		return cell{}
	}
	return c.cells[c.survey.Number(n)]
}

// widestCell is the most references that a cell outside loops passes on to its users. Their
// second derivatives grow as the square of that, so a wider one is an intermediate.
const widestCell = 4

// lowerCell lowers a cell for a term that is not rolled.
func (c *compiler) lowerCell(n *expr.Node, of cell) *graph.Node {
	if of.class.pays() {
		return c.member(of.class, c.graph.Int(int(of.index)))
	}
	top := c.top()
	body := c.compute(n, top)
	if c.gauge.count(body).width() <= widestCell {
		return body
	}
	return c.elements(n, top, total{top.domain, top.domain, body})(c.graph.Zero)
}

// member returns the cell of a class at an index.
func (c *compiler) member(class *roll, index *graph.Node) *graph.Node {
	if class.element == nil {
		body, inner := c.roll(class, c.top())
		if c.err != nil {
			return c.graph.One
		}
		class.element = c.elements(class.first, c.top(), total{inner.domain, inner.domain, body})
	}
	return class.element(index)
}
