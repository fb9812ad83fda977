// Package graph is a hash-consed expression graph, and forward-mode
// differentiation on it. A node stands for one number at each point of a loop nest.
package graph

import (
	"math"
	"math/bits"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/function"
)

// A Node is an operation on other nodes. Equal nodes of one [Graph] are the same node.
type Node struct {
	Op     Op
	Active bool // depends on the variables
	Wild   bool // may be infinite or NaN at moderate arguments
	Whole  bool // is always a whole number
	ID     int32
	Bank   int
	Args   [3]*Node
	Value  float64
	Region *Region
	Loops  uint64 // bit d is set if the node depends on the loop at depth d

	// Expansion, if not nil, is how the node is computed: faster, or with 0·log(0) as 0.
	Expansion *Node

	// hash depends on the structure alone. Ordering operands by it, and not by
	// age, makes rounding independent of which derivative was asked for first.
	hash uint64
	next *Node // in the same bucket
}

// Operands returns the arguments that n computes with; for a Load, its address.
func (n *Node) Operands() []*Node {
	if n.Op == Load {
		return n.Args[:1]
	}
	return n.Args[:n.Op.Arity()]
}

// Is reports whether n is the constant v.
func (n *Node) Is(v float64) bool { return n.Op == Const && n.Value == v }

// Bit returns the member of Loops that stands for the Index n itself.
func (n *Node) Bit() uint64 { return 1 << uint(n.Value) }

// Negated returns a if n is -a.
func (n *Node) Negated() (*Node, bool) {
	if n.Op == Mul && n.Args[0].Is(-1) {
		return n.Args[1], true
	}
	return n, false
}

// Visit calls f once for each node that n computes with, and for n last.
func (n *Node) Visit(seen map[*Node]bool, f func(*Node)) {
	if seen[n] {
		return
	}
	seen[n] = true
	for _, a := range n.Operands() {
		a.Visit(seen, f)
	}
	f(n)
}

// MaxDepth is the deepest nesting of loops that Node.Loops can record.
const MaxDepth = 60

// A Region is an array within a bank of memory. Reading outside it gives 0 and
// writing does nothing, so a reference in a branch not taken needs no guard.
type Region struct {
	Offset, Len int
	Via         []int32   // if not nil, element k is at Offset+Via[k], or absent if that is negative
	Data        []float64 // if not nil, the region never changes and is here, in no bank
	Active      bool
	Wild        bool
	Whole       bool
}

// Position returns where element k is in the bank, or -1 if there is none.
func (r *Region) Position(k float64) int {
	if !(k >= 0 && k < float64(r.Len)) {
		return -1
	}
	if r.Via == nil {
		return r.Offset + int(k)
	}
	if at := r.Via[int(k)]; at >= 0 {
		return r.Offset + int(at)
	}
	return -1
}

// A Graph builds nodes. It is not safe for concurrent use, but its nodes are.
type Graph struct {
	Zero, One *Node

	buckets []*Node // by the low bits of the hash; a map would add a third to the memory
	count   int32
	slab    []Node

	logarithms map[*Node]logarithmic
}

// New returns an empty graph.
func New() *Graph {
	g := &Graph{buckets: make([]*Node, 128), logarithms: map[*Node]logarithmic{}}
	g.Zero, g.One = g.Const(0), g.Const(1)
	return g
}

func mix(h, v uint64) uint64 {
	hi, lo := bits.Mul64(h^0xa0761d6478bd642f, v^0xe7037ed1a0b428db)
	return hi ^ lo
}

// intern returns the node equal to n, and whether it is new.
func (g *Graph) intern(n Node) (*Node, bool) {
	h := mix(uint64(n.Op)+uint64(n.Bank)<<8, math.Float64bits(n.Value))
	if n.Region != nil {
		h = mix(mix(h, uint64(n.Region.Offset)), uint64(n.Region.Len))
	}
	for _, a := range n.Args {
		if a != nil {
			h = mix(h, a.hash)
			n.Loops |= a.Loops
			n.Active = n.Active || a.Active
		}
	}
	n.hash, n.ID = h, g.count
	for m := *g.bucket(h); m != nil; m = m.next {
		if m.hash == h && m.Op == n.Op && m.Args == n.Args && m.Bank == n.Bank && m.Region == n.Region &&
			math.Float64bits(m.Value) == math.Float64bits(n.Value) {
			return m, false
		}
	}
	if len(g.slab) == 0 {
		g.slab = make([]Node, min(32+g.count/2, 4096))
	}
	m := &g.slab[0]
	*m, g.slab = n, g.slab[1:]
	if g.count++; int(g.count) > len(g.buckets) {
		g.grow()
	}
	g.file(m)
	return m, true
}

func (g *Graph) bucket(hash uint64) **Node { return &g.buckets[hash&uint64(len(g.buckets)-1)] }

func (g *Graph) file(n *Node) {
	first := g.bucket(n.hash)
	n.next, *first = *first, n
}

func (g *Graph) grow() {
	old := g.buckets
	g.buckets = make([]*Node, 4*len(old))
	for _, n := range old {
		for n != nil {
			next := n.next
			g.file(n)
			n = next
		}
	}
}

// Const returns the constant v.
func (g *Graph) Const(v float64) *Node {
	n, _ := g.intern(Node{Op: Const, Value: v, Wild: !ieee.Finite(v), Whole: v == math.Floor(v) && math.Abs(v) < 1<<53})
	return n
}

// Int returns the constant k.
func (g *Graph) Int(k int) *Node { return g.Const(float64(k)) }

// Index returns the index of a loop, which also stands for the loop.
func (g *Graph) Index(depth int, first, last *Node) *Node {
	n, _ := g.intern(Node{Op: Index, Value: float64(depth), Args: [3]*Node{first, last}, Loops: 1 << depth, Whole: true})
	return n
}

// Load returns the element of r at a whole-numbered address, counted from 0.
func (g *Graph) Load(r *Region, bank int, address *Node) *Node {
	if address.Op == Const {
		at := r.Position(address.Value)
		if at < 0 {
			return g.Zero
		}
		if r.Data != nil {
			return g.Const(r.Data[at])
		}
	}
	n, _ := g.intern(Node{Op: Load, Region: r, Bank: bank, Args: [3]*Node{address}, Active: r.Active, Wild: r.Wild, Whole: r.Whole})
	return n
}

// Symbol returns the active leaf with the given number and subscripts, which may be nil.
func (g *Graph) Symbol(number int, row, column *Node) *Node {
	n, _ := g.intern(Node{Op: Symbol, Value: float64(number), Args: [3]*Node{row, column}, Active: true})
	return n
}

// node returns op(a, b, c) as it stands.
func (g *Graph) node(op Op, a, b, c *Node) *Node {
	switch op {
	case Add, Mul, MulZero:
		if before(b, a) {
			a, b = b, a
		}
	}
	n, fresh := g.intern(Node{Op: op, Args: [3]*Node{a, b, c}})
	if fresh {
		n.classify()
		g.noteLogarithms(n)
		n.Expansion = g.expand(n)
	}
	return n
}

// before orders operands: constants, then what no loop changes, then the rest.
func before(a, b *Node) bool {
	if (a.Op == Const) != (b.Op == Const) {
		return a.Op == Const
	}
	if (a.Loops == 0) != (b.Loops == 0) {
		return a.Loops == 0
	}
	return a.hash < b.hash
}

// classify sets Wild and Whole.
func (n *Node) classify() {
	whole := true
	for _, a := range n.Operands() {
		n.Wild = n.Wild || a.Wild
		whole = whole && a.Whole
	}
	n.Whole = n.Op.Has(function.Whole) || whole && n.Op.Has(function.KeepsWhole)
	switch a, b := n.Args[0], n.Args[1]; n.Op {
	case Less, LessEqual, Equal, NotEqual:
		n.Wild = false
	case Div, Mod:
		n.Wild = n.Wild || b.Is(0) || b.Op != Const && !b.positive()
	case Pow:
		n.Wild = n.Wild || b.Op != Const || !b.Whole || b.Value < 0
	case Sqrt, Log1p:
		n.Wild = n.Wild || !a.Nonnegative()
	case Log:
		n.Wild = n.Wild || !a.positive()
	default:
		n.Wild = n.Wild || !n.Op.Has(function.Finite)
	}
}
