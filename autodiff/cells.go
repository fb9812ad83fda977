package autodiff

import (
	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// A node with a few uses is written out in each rolled term that has it. One with many
// is a cell: the terms read it as they read a variable. The cells of one shape are a
// roll too, whose values are an array of intermediates, so layers of shared nodes
// become layers of loops.

// mostCopies is how often a node may be written out. Up to there, computing it again
// costs less than the chain rule through an intermediate does.
const mostCopies = 4

// A cell is what is known of a landmark.
type cell struct {
	class  *roll // the cells of its shape; nil if it is written out
	index  int32 // among those
	copies int32 // the most that writing it out makes of any node; 0 until it is seen
}

// findCells sorts the shared nodes outside all loops into cells and others.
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

// classify finds the cells in n, each after those in it, and returns n's copies.
func (c *compiler) classify(n *expr.Node, classes *sorter) (copies int32) {
	number := c.survey.Number(n)
	if copies = c.cells[number].copies; copies > 0 {
		return copies
	}
	copies = 1
	// A branch that indices or parameters rule out has no variables, so it must join no class.
	if !tree.IsLoop(n) && (n.Op != expr.If || n.Args[0].Op <= expr.NotEqual && c.varies(n.Args[0], nil)) {
		for _, arg := range n.Args {
			copies = max(copies, c.classify(arg, classes))
		}
	}
	if number == 0 {
		return copies
	}
	found := cell{copies: copies * int32(min(c.survey.Uses(n), mostCopies+1))}
	if found.copies > mostCopies && n.Op >= expr.Less {
		found.copies = mostCopies
	} else if found.copies > mostCopies {
		class := classes.join(n, classes.shape(n, true), 0)
		if class == nil {
			class = classes.begin(n)
			class.places = []int32{0}
		}
		class.isClass = true
		found = cell{class: class, index: int32(len(class.places) - 1), copies: 1}
	}
	c.cells[number] = found
	return found.copies
}

// cell returns what is known of n, which has no class unless n is a cell.
func (c *compiler) cell(n *expr.Node) cell {
	if c.cells == nil {
		return cell{}
	}
	return c.cells[c.survey.Number(n)]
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
