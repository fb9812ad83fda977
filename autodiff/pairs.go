package autodiff

import (
	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
)

// A pair is the weighted second derivative of a pattern's terms by two loads.
// If either is of an intermediate, a is.
type pair struct {
	a, b  *graph.Node
	value *graph.Node

	// Of two different loads of variables:
	aliased  bool // they may read the same one, as x[i] and x[j] do at i = j
	distance int  // the furthest apart that they are in x
}

func (q *pair) direct() bool { return spaceOf(q.a) == inX }

// pairs returns the pattern's second derivatives: forward mode, applied twice.
func (b builder) pairs(p *pattern) ([]pair, error) {
	if p.paired {
		return p.pairs, nil
	}
	var pairs []pair
	parts := map[[2]*graph.Node][]*graph.Node{}
	for _, term := range p.terms {
		if err := b.machine.Err(); err != nil {
			return nil, err
		}
		for _, first := range b.gradient(term.Value) {
			for _, second := range b.gradient(first.Value) {
				if second.By.ID > first.By.ID {
					break
				}
				by := [2]*graph.Node{first.By, second.By}
				if spaceOf(by[0]) < spaceOf(by[1]) {
					by[0], by[1] = by[1], by[0]
				}
				if parts[by] == nil {
					pairs = append(pairs, pair{a: by[0], b: by[1]})
				}
				parts[by] = append(parts[by], b.graph.Times(b.weight(term.To), second.Value))
			}
		}
	}
	for k := range pairs {
		q := &pairs[k]
		q.value = b.graph.Total(parts[[2]*graph.Node{q.a, q.b}])
		if err := b.measure(q, p.domain); err != nil {
			return nil, err
		}
	}
	p.pairs, p.paired = pairs, true
	return pairs, nil
}

// measure sets aliased and distance.
func (b builder) measure(q *pair, d *tape.Domain) error {
	if !q.direct() || q.a == q.b {
		return nil
	}
	var rows, columns []int32
	visit := func(_ int, s []tape.Strip) error {
		i, affine := s[0].Within(q.a.Region)
		if j, ok := s[1].Within(q.b.Region); ok && affine {
			first, last := i-j, i-j+(s[0].Len-1)*(s[0].Stride-s[1].Stride)
			q.aliased = q.aliased || min(first, last) <= 0 && max(first, last) >= 0
			q.distance = max(q.distance, first, -first, last, -last)
			return nil
		}
		rows, columns = s[0].Positions(rows, q.a.Region), s[1].Positions(columns, q.b.Region)
		for k, i := range rows {
			if j := columns[k]; i >= 0 && j >= 0 {
				q.aliased, q.distance = q.aliased || i == j, max(q.distance, int(i-j), int(j-i))
			}
		}
		return nil
	}
	over, err := b.nests.Restrict(b.machine, d, q.a.Loops|q.b.Loops)
	if err != nil {
		return err
	}
	return tape.NewWalker(over, q.a.Args[0], q.b.Args[0]).Walk(b.machine, visit)
}

// where returns same at the points where the pair's loads read one variable, and else different.
func (b builder) where(q *pair, same, different *graph.Node) *graph.Node {
	if !q.aliased {
		return different
	}
	return b.graph.Select(b.graph.Apply(graph.Equal, q.a.Args[0], q.b.Args[0]), same, different)
}

// A vector that a second-order mode computes is in the place of the weights of
// x, and the scales of Gershgorin's test in that of its deltas.

// diagonal returns the stores of the Hessian's diagonal.
func (b builder) diagonal(pairs []pair) (stores []tape.Store) {
	g := b.graph
	for k := range pairs {
		if q := &pairs[k]; q.direct() {
			value := q.value
			if q.a != q.b {
				value = b.where(q, g.Times(g.Const(2), value), g.Zero)
			}
			stores = append(stores, tape.Store{To: inLayer(g, weights, q.a), Value: value})
		}
	}
	return stores
}

// radii returns the stores of the scaled magnitudes of the other entries.
func (b builder) radii(pairs []pair) (stores []tape.Store) {
	g := b.graph
	for k := range pairs {
		if q := &pairs[k]; q.direct() && q.a != q.b {
			size := b.where(q, g.Zero, g.Magnitude(q.value))
			stores = append(stores,
				tape.Store{To: inLayer(g, weights, q.a), Value: g.Times(size, inLayer(g, deltas, q.b))},
				tape.Store{To: inLayer(g, weights, q.b), Value: g.Times(size, inLayer(g, deltas, q.a))})
		}
	}
	return stores
}

// secondOrder returns the stores of a mode that works on second derivatives.
func (b builder) secondOrder(p *pattern, m mode) ([]tape.Store, error) {
	pairs, err := b.pairs(p)
	var stores []tape.Store
	wanted := []matrixKind{matrixLinks, matrixCoupling}
	switch m {
	case modeHessian:
		stores, wanted = b.diagonal(pairs), append(wanted, matrixHessian)
	case modeDiagonal:
		stores = b.diagonal(pairs)
	case modeRadii:
		stores = b.radii(pairs)
	default:
		stores, err = b.convexRadii(p)
	}
	if err != nil {
		return nil, err
	}
	entries, err := b.entries(p, wanted...)
	return append(merge(stores, b.graph.Total), entries...), err
}
