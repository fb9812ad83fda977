package graph

import (
	"cmp"
	"slices"
)

// A form is constant + Σ coefficient·atom, all in whole numbers.
type form struct {
	constant float64
	terms    []multiple
	steps    int
}

// mostSteps is far past any subscript that is typed. What a form has not taken
// apart by then is an atom, so shared sums cannot make it grow exponentially.
const mostSteps = 256

type multiple struct {
	coefficient float64
	atom        *Node
}

func (f *form) add(coefficient float64, n *Node) {
	f.steps++
	switch divisible := n.Whole && f.steps <= mostSteps; {
	case n.Op == Const:
		f.constant += coefficient * n.Value
	case n.Op == Add && divisible:
		f.add(coefficient, n.Args[0])
		f.add(coefficient, n.Args[1])
	case n.Op == Mul && divisible && n.Args[0].Op == Const:
		f.add(coefficient*n.Args[0].Value, n.Args[1])
	default:
		k := slices.IndexFunc(f.terms, func(t multiple) bool { return t.atom == n })
		if k < 0 {
			k, f.terms = len(f.terms), append(f.terms, multiple{atom: n})
		}
		f.terms[k].coefficient += coefficient
	}
}

// Affine returns the whole-numbered n with like terms collected, so that equal
// addresses are the same node however they were written.
func (g *Graph) Affine(n *Node) *Node {
	if n.Op != Add && n.Op != Mul {
		return n
	}
	var f form
	f.add(1, n)
	slices.SortFunc(f.terms, func(a, b multiple) int {
		return cmp.Or(cmp.Compare(a.atom.Loops, b.atom.Loops), cmp.Compare(a.atom.hash, b.atom.hash))
	})
	sum := g.Zero
	for _, t := range f.terms {
		if t.coefficient != 0 {
			sum = g.Add(sum, g.Mul(g.Const(t.coefficient), t.atom))
		}
	}
	return g.Add(sum, g.Const(f.constant))
}

// Gap returns b - a, if that is a constant.
func Gap(a, b *Node) (float64, bool) {
	var f form
	f.add(1, b)
	f.add(-1, a)
	return f.constant, !slices.ContainsFunc(f.terms, func(t multiple) bool { return t.coefficient != 0 })
}

// Stride returns by how much n grows when the index of the given loop grows by
// one, if that is always the same whole number.
func Stride(n, loop *Node) (int, bool) {
	if n.Loops&loop.Bit() == 0 {
		return 0, true
	}
	var f form
	f.add(1, n)
	stride := 0.0
	for _, t := range f.terms {
		if t.atom == loop {
			stride = t.coefficient
		} else if t.atom.Loops&loop.Bit() != 0 {
			return 0, false
		}
	}
	return int(stride), stride > -1<<40 && stride < 1<<40
}
