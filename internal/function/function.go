// Package function describes each operation on numbers once. The parser, the
// printers, both differentiators and the search for a start all read its table.
package function

import "math"

// A Function is one row of the table.
type Function struct {
	Name  string // in formulas; empty for an operator
	Alias string // another name that is read as this one

	// The value. One of the two is set, and gives the number of arguments.
	Unary  func(a float64) float64
	Binary func(a, b float64) float64

	// Partials are the derivatives by a and by b, as formulas. They call a Hidden
	// function with square brackets, since the parser does not know it.
	Partials []string
	// Stable, if set, are the same derivatives in the form that is evaluated,
	// because the printed one would lose digits or overflow.
	Stable []string

	// Domain holds the a at which it is defined for every b. The zero value is the whole line.
	Domain Interval
	// Saturation, if not 0, is the |a| past which the value or the slope may be
	// beyond 1e±300, so that floating point no longer shows how the function moves.
	Saturation float64
	Traits     Traits
	Shape      Shape

	Go    string // a Go expression for it, which needs only the package math
	LaTeX string // its command, or a form with # for the arguments; empty for \operatorname
}

// An Interval is the numbers between two ends, which may be infinite.
type Interval struct{ Lower, Upper float64 }

// Contains reports whether all of other lies in i. The zero Interval contains nothing.
func (i Interval) Contains(other Interval) bool {
	return i != Interval{} && i.Lower <= other.Lower && other.Upper <= i.Upper
}

// A Shape says where a function is monotone, and where it has one curvature. Leaving
// a part out is always safe.
type Shape struct {
	// Rises and Falls are the values of an argument over which the function does not
	// fall, or does not rise, whatever the other argument is.
	Rises, Falls Interval
	// Convex and Concave hold for all the arguments together, while each is in the
	// interval. Neither may end at a kink, where the slope could be that of the far side.
	Convex, Concave Interval
	// Values holds every value, for a function whose Rises and Falls do not show them.
	Values Interval
}

// Traits are what is known of a function. Leaving one out is always safe, except
// for Nonsmooth.
type Traits uint16

// The traits.
const (
	Nonsmooth   Traits = 1 << iota // has a kink or a jump inside its domain
	Finite                         // at every argument of ordinary size
	Bounded                        // by a few units
	Nonnegative                    // never below 0
	Whole                          // always a whole number
	KeepsWhole                     // a whole number where its arguments are
	Convex                         // in all its arguments together
	LogConvex                      // positive, with a convex logarithm
	LogConcave                     // positive, with a concave logarithm
	Polyhedral                     // made of finitely many linear pieces, with no jump
	Variadic                       // takes two arguments or more, and folds them
	Hidden                         // serves derivatives, and users cannot call it
	Logarithm                      // a positive multiple of log(a - Domain.Lower); a factor 0 makes it 0 unless a is below that
)

// An ID is a row's place in the table.
type ID uint8

// Count is the number of rows.
const Count = ID(len(table))

var byName = func() map[string]ID {
	ids := map[string]ID{}
	for id := range Count {
		if name := table[id].Name; name != "" {
			ids[name] = id
		}
	}
	return ids
}()

// Named returns the function of that name, which may be Hidden.
func Named(name string) (ID, bool) {
	id, ok := byName[name]
	return id, ok
}

// Row returns the description, which must not be changed.
func (id ID) Row() *Function { return &table[id] }

// Is reports whether the function has the trait.
func (id ID) Is(trait Traits) bool { return table[id].Traits&trait != 0 }

// Arity returns the least number of arguments.
func (id ID) Arity() int {
	switch {
	case id == Select:
		return 3
	case table[id].Binary != nil:
		return 2
	}
	return 1
}

// MostArguments returns the greatest number of arguments.
func (id ID) MostArguments() int {
	if id.Is(Variadic) {
		return math.MaxInt
	}
	return id.Arity()
}

// Apply returns the value at a, or at a and b. It does not serve Select.
func (id ID) Apply(a, b float64) float64 {
	if f := table[id].Binary; f != nil {
		return f(a, b)
	}
	return table[id].Unary(a)
}
