package fit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
)

// A guesser draws starts that suit the model and the data, whatever their units.
// It works down the formula with a size in mind for each part, as one does by
// hand: the argument of exp is of order one, terms that are added are alike in
// size, what is taken from a column lies within that column, and so on.
type guesser struct {
	*rough
	random       *rand.Rand
	lower, upper []float64 // nil without bounds
	response     []float64 // the left side in each row
	mostCycles   float64   // that the data can resolve
}

// An aim is the value wanted for a part of the formula.
type aim struct {
	value  float64
	signed bool // the sign matters; otherwise a parameter is more often positive
	spread bool // value is the part's change over the data, not its size
}

// complete gives a value to each element of x that is NaN.
func (g *guesser) complete(x []float64, left, right *expr.Node) {
	g.x = x
	g.settle(right, aim{value: g.response[g.anyRow()], signed: true})
	g.settle(left, aim{value: g.size(right, aim{}), signed: true})
	for j := range x {
		if math.IsNaN(x[j]) {
			g.set(j, g.decades(-1, 1))
		}
	}
}

func (g *guesser) anyRow() int { return g.random.IntN(len(g.response)) }

// notableRow returns a row that is often at a peak or a dip of the response.
func (g *guesser) notableRow() int {
	best, sign := g.anyRow(), float64(2*g.random.IntN(2)-1)
	for range []int{0, 0, 10, 100}[g.random.IntN(4)] {
		if row := g.anyRow(); sign*g.response[row] > sign*g.response[best] {
			best = row
		}
	}
	return best
}

func (g *guesser) chance(p float64) bool { return g.random.Float64() < p }

// decades returns an aim between two powers of ten.
func (g *guesser) decades(low, high float64) aim {
	return aim{value: math.Pow(10, low+(high-low)*g.random.Float64())}
}

// size returns the value of a settled part in some row, or its spread, and 1 if
// that is of no use.
func (g *guesser) size(n *expr.Node, a aim) float64 {
	v := 0.0
	if a.spread {
		low, high := g.span(n)
		v = high - low
	}
	for try := 0; try < 3 && (v == 0 || !ieee.Finite(v)); try++ {
		v = g.value(n, g.anyRow())
	}
	if v == 0 || !ieee.Finite(v) {
		return 1
	}
	return v
}

// set gives parameter j a value within its bounds.
func (g *guesser) set(j int, a aim) {
	v := a.value
	if !ieee.Finite(v) {
		v = 1
	}
	if !a.signed {
		if v = math.Abs(v); g.chance(0.3) {
			v = -v
		}
	}
	if g.lower != nil {
		switch low, high := g.lower[j], g.upper[j]; {
		case low <= v && v <= high:
		case low <= -v && -v <= high:
			v = -v
		case ieee.Finite(high - low):
			v = low + (high-low)*g.random.Float64()
		case ieee.Finite(low):
			v = low + math.Abs(low)*g.decades(-2, 1).value
		default:
			v = high - math.Abs(high)*g.decades(-2, 1).value
		}
	}
	g.x[j] = v
}

// settle gives values to the open parameters in n, so that it comes near its aim.
func (g *guesser) settle(n *expr.Node, a aim) {
	if !g.isOpen(n) {
		return
	}
	switch n.Op {
	case expr.Name:
		g.set(g.index[n.Name], a)
	case expr.Neg:
		a.value = -a.value
		g.settle(n.Args[0], a)
	case expr.Add:
		g.settleSum(n.Args, a)
	case expr.Mul, expr.Div:
		g.settleProduct(factorsOf(n, 1, nil), a)
	case expr.Pow:
		g.settlePower(n.Args[0], n.Args[1], a)
	case expr.Call:
		g.settleCall(n, a)
	case expr.Less, expr.LessEqual, expr.Greater, expr.GreaterEqual:
		g.settleAlike(n.Args, a)
	default:
		for _, arg := range n.Args {
			g.settle(arg, a)
		}
	}
}

// settleAlike makes parts equal in some row, as a threshold and its column are.
func (g *guesser) settleAlike(parts []*expr.Node, a aim) {
	for _, part := range parts {
		if g.hasData(part) {
			g.settle(part, a)
			a = aim{value: g.value(part, g.anyRow()), signed: true}
		}
	}
	for _, part := range parts {
		g.settle(part, a)
	}
}

// settleSum sizes the terms after those that are known, and the terms with data
// before the others.
func (g *guesser) settleSum(terms []*expr.Node, a aim) {
	known := &expr.Node{Op: expr.Add, Args: slices.DeleteFunc(slices.Clone(terms), g.isOpen)}
	if len(known.Args) > 0 && (g.hasData(known) || g.chance(0.8)) {
		a = g.decades(-1.5, 1.5)
		a.value *= g.size(known, aim{})
	}
	for _, term := range terms {
		if g.hasData(term) && g.isOpen(term) {
			g.settle(term, a)
			known.Args = append(known.Args, term)
		}
	}
	for _, term := range terms {
		switch {
		case !g.isOpen(term):
		case g.hasData(known):
			g.settle(term, g.offset(known, term.Op == expr.Neg))
		default:
			g.settle(term, a)
		}
	}
}

// offset returns the aim of a constant that is added to a part with data: a
// place among the data, a place just outside them, or a like size.
func (g *guesser) offset(known *expr.Node, subtracted bool) aim {
	inside := 0.25
	if subtracted {
		inside = 0.75
	}
	low, high := g.span(known)
	switch beyond := (high - low) * g.decades(-2, 1).value; {
	case g.chance(inside):
		return aim{value: -g.value(known, g.notableRow()) + (high-low)*g.random.NormFloat64()/float64(len(g.response)), signed: true}
	case g.chance(0.2):
		return aim{value: beyond - low, signed: true}
	case g.chance(0.15):
		return aim{value: -beyond - high, signed: true}
	}
	return aim{value: g.size(known, aim{}) * g.decades(-2.5, 1).value}
}

// A factor is a part of a product, to the power 1 or -1.
type factor struct {
	*expr.Node
	power float64
}

func factorsOf(n *expr.Node, power float64, factors []factor) []factor {
	switch n.Op {
	case expr.Mul:
		for _, arg := range n.Args {
			factors = factorsOf(arg, power, factors)
		}
		return factors
	case expr.Div:
		return factorsOf(n.Args[1], -power, factorsOf(n.Args[0], power, factors))
	}
	return append(factors, factor{n, power})
}

// settleProduct settles first the factors that have a size of their own. The
// last open factor makes up the aim.
func (g *guesser) settleProduct(factors []factor, a aim) {
	rank := func(f factor) int {
		switch {
		case !g.isOpen(f.Node):
			return 0
		case !g.hasData(f.Node):
			return 3
		case f.Op == expr.Call:
			return 1
		}
		return 2
	}
	slices.SortStableFunc(factors, func(f, h factor) int { return rank(f) - rank(h) })
	for k, f := range factors {
		own := g.decades(-0.5, 0.5)
		if !slices.ContainsFunc(factors[k+1:], func(f factor) bool { return g.isOpen(f.Node) }) && g.isOpen(f.Node) {
			own = a
			for _, later := range factors[k+1:] {
				own.value /= math.Pow(g.size(later.Node, aim{}), later.power)
			}
			own.value = math.Pow(own.value, f.power)
		}
		g.settle(f.Node, own)
		a.value /= math.Pow(g.size(f.Node, aim{spread: a.spread && f.power > 0}), f.power)
	}
}

func (g *guesser) settlePower(base, exponent *expr.Node, a aim) {
	switch {
	case g.hasData(exponent) && !g.isOpen(exponent): // a growth factor
		rate := g.exponent()
		g.settle(base, aim{value: math.Exp(math.Copysign(rate.value, g.random.NormFloat64()) / g.size(exponent, rate)), signed: true})
	case g.hasData(exponent):
		g.settle(base, aim{value: 2, signed: true})
		g.settle(exponent, g.exponent())
	default:
		if g.isOpen(exponent) && !g.hasData(base) && !g.isOpen(base) { // as in 10^pK
			g.settle(exponent, aim{value: math.Log(math.Abs(a.value)) / math.Log(g.size(base, aim{})), signed: true})
		}
		g.settle(exponent, g.decades(-0.6, 0.7))
		g.settle(base, aim{value: math.Pow(math.Abs(a.value), 1/g.size(exponent, aim{})), signed: g.chance(0.7), spread: a.spread})
	}
}

// exponent returns an aim for the argument of exp, or of a function that levels off.
func (g *guesser) exponent() aim {
	a := g.decades(-0.7, 1.7)
	if g.chance(0.15) { // for a narrow peak or a sharp step
		a = g.decades(1.7, 4)
	}
	a.spread = g.chance(0.4)
	return a
}

func (g *guesser) settleCall(n *expr.Node, a aim) {
	arg := n.Args[0]
	switch n.Name {
	case "sin", "cos":
		g.settleAngle(arg)
	case "log", "log2", "log10":
		if size := math.Exp(a.value); !g.hasData(arg) && size > 0 && ieee.Finite(size) {
			g.settle(arg, aim{value: size, signed: true})
		}
		g.settle(arg, aim{value: g.decades(-1, 2).value, signed: true})
	case "sqrt":
		g.settle(arg, aim{value: a.value * a.value, signed: true})
	case "abs":
		g.settle(arg, a)
	case "min", "max", "hypot", "mod", "atan2":
		g.settleAlike(n.Args, a)
	case "asin", "acos", "atanh", "tan":
		g.settle(arg, g.decades(-1.5, 0))
	default:
		if size := math.Log(math.Abs(a.value)); n.Name == "exp" && !g.hasData(arg) {
			g.settle(arg, aim{value: size, signed: true})
		}
		g.settle(arg, g.exponent())
	}
}

// settleAngle draws a number of cycles over the data, and a phase.
func (g *guesser) settleAngle(angle *expr.Node) {
	cycles := g.decades(-0.7, math.Log10(g.mostCycles)).value
	if g.chance(0.6) {
		cycles = g.mostCycles * g.random.Float64()
	}
	if angle.Op == expr.Add || !g.hasData(angle) {
		terms := angle.Args
		if angle.Op != expr.Add {
			terms = []*expr.Node{angle}
		}
		for _, term := range terms {
			if !g.hasData(term) {
				g.settle(term, aim{value: math.Pi * (2*g.random.Float64() - 1), signed: true})
			} else {
				g.settle(term, aim{value: 2 * math.Pi * cycles, signed: true, spread: true})
			}
		}
	}
	g.settle(angle, aim{value: 2 * math.Pi * cycles, signed: true, spread: true})
}
