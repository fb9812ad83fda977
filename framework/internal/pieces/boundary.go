package pieces

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// A boundary is a surface through the point, on which some instances of branches
// change together, as the two of if(q ≥ 500, a, b) + if(q < 500, c, d) do.
type boundary []member

// A side of a boundary is -1, 0 or 1, as the u of its first member is below, at or above its limit.
type side int8

// force adds the choices on a side of the boundary.
func (b boundary) force(forced forcing, s side) {
	for _, m := range b {
		forced[m.row] = m.choiceOn(s)
	}
}

func (m member) choiceOn(s side) float64 { return m.choice(m.limit + float64(s)*m.orientation/2) }

// isOpen reports whether the choices on a side differ from those on the boundary itself.
func (b boundary) isOpen(s side) bool {
	return slices.ContainsFunc(b, func(m member) bool { return m.choiceOn(s) != m.choiceOn(0) })
}

// wall returns the closure of the part with the choices of a side.
func (b boundary) wall(s side) target {
	t := target{b[0].row, b[0].limit, b[0].limit}
	if s < 0 || s == 0 && !b.isOpen(-1) {
		t.lower = math.Inf(-1)
	}
	if s > 0 || s == 0 && !b.isOpen(1) {
		t.upper = math.Inf(1)
	}
	return t
}

// A signature is how a switching function changes over a few random steps. Two
// that are in proportion have the same zeros, even where their boundaries are curved.
type signature [4]float64

const (
	// signatureStep is short enough to stay in most domains, and long enough that two
	// boundaries which only touch have signatures that differ by far more than sameSignature.
	signatureStep = 1e-3
	// sameSignature allows for rounding in a change over that step.
	sameSignature = 1e-9
)

// A member is an instance at the limit nearest to a point.
type member struct {
	branch
	row         int     // in the gauge
	limit       float64 // its u on the boundary
	signature   signature
	orientation float64 // 1 if its u rises with that of its boundary's first member, and else -1
}

// near marks the rows of the instances that are within tol of a limit.
func (b *branches) near(f *Form, tol float64) []bool {
	return b.probe(f, nil).near(tol, func(j int, u float64) float64 {
		if b.forcing[j] < 0 {
			return math.NaN()
		}
		return math.Abs(u - b.sites[b.site[j]].limit(u))
	})
}

// members returns the marked instances, with their signatures at unit length. One
// that no step moves, as in floor(x) ≥ 3 between two steps, is left out.
func (b *branches) members(f *Form, marks []bool) (members []member) {
	if !slices.Contains(marks, true) {
		return nil
	}
	p := b.probe(f, b.choices(f, nil))
	u, unit, rng := p.values(f.X), f.units(), rand.New(rand.NewPCG(1, 1))
	var moved [len(signature{})][]float64
	for k := range moved {
		x := slices.Clone(f.X)
		for i := range x {
			x[i] += signatureStep * unit[i] * rng.NormFloat64()
		}
		moved[k] = p.values(x)
	}
	for j := range u {
		var s signature
		for k := range s {
			s[k] = moved[k][j] - u[j]
		}
		if marks[j] && b.forcing[j] >= 0 && ieee.Finite(u[j]) && s != (signature{}) {
			site := b.sites[b.site[j]]
			vec.Scale(s[:], 1/vec.Norm(s[:]), s[:])
			members = append(members, member{site, j, site.limit(u[j]), s, 1})
		}
	}
	return members
}

// meet reports whether projecting the point on the members' boundaries, over and over,
// brings it far nearer to all of them than it is to the furthest.
func (b *branches) meet(f *Form, members []member) bool {
	const sweeps = 20
	p, targets := b.probe(f, b.choices(f, nil)), make([]target, len(members))
	for k, m := range members {
		targets[k] = target{m.row, m.limit, m.limit}
	}
	noise, span := p.reach(f.X, share(f.X, ieee.Epsilon)), p.reach(f.X, f.units())
	distance := func(x []float64) (furthest float64) {
		u := p.values(x)
		for _, m := range members {
			if gap := math.Abs(u[m.row] - m.limit); gap > safety*noise[m.row] {
				furthest = max(furthest, gap/span[m.row])
			}
		}
		return furthest
	}
	x, enough := f.X, distance(f.X)/finer
	for k := 0; k < sweeps && distance(x) > enough; k++ {
		x = p.sweep(x, targets, 0)
	}
	return !(distance(x) > enough)
}

func (f *Form) onBoundary(tol float64) bool {
	b := f.branches()
	return b != nil && b.members(f, b.near(f, tol)) != nil
}

// boundaries groups some members, all near their limits, by their signatures.
func boundaries(members []member) (all []boundary) {
	slices.SortStableFunc(members, func(a, b member) int { return cmp.Compare(math.Abs(a.signature[0]), math.Abs(b.signature[0])) })
	var leader, apart signature
	for _, m := range members {
		orientation := ieee.Sign(vec.Dot(m.signature[:], leader[:]))
		vec.Axpy(apart[:], -orientation, leader[:], m.signature[:])
		if vec.NormInf(apart[:]) <= sameSignature {
			m.orientation = orientation
			all[len(all)-1] = append(all[len(all)-1], m)
		} else {
			all, leader = append(all, boundary{m}), m.signature
		}
	}
	return all
}
