package verdict

import "github.com/optd-go/optd/internal/compute/ieee"

// A Tolerance is how near a point must be to a solution, relative to its size.
type Tolerance float64

const (
	// Tight ends a run that could go on. One more Newton step would reach rounding error.
	Tight Tolerance = 1e-10
	// Loose judges the point at which a run ended for another reason. A method that
	// compares values of f can locate a minimum to about √ε, which is a seventh of this.
	Loose Tolerance = 1e-7
)

const (
	eps = ieee.Epsilon
	// safety widens the bounds on rounding errors, which are of first order and count one
	// rounding for each operation. The vector kernels err by up to three.
	safety = 4
	// lastBits is the relative distance within which two numbers differ only by rounding.
	lastBits = safety * eps
	// tiny is the least magnitude that a few more operations cannot make underflow.
	tiny = 1e-290
	// leastUnit is the smallest that a variable's true scale is taken to be, beside a
	// guessed one: the square of the factor of 1e12 by which units may change.
	leastUnit = 1e-24

	// singular is the least eigenvalue of a Hessian with a unit diagonal that rounding
	// cannot account for: a few ε for each of denseLimit variables.
	singular = 1e-13
	// independent is the least relative pivot of rows that are not dependent. Beyond its
	// inverse, a step onto the rows would have no digits left at the Tight tolerance's root.
	independent = 1e-11

	// denseLimit is the most variables for which dense matrices are used. An
	// eigendecomposition then takes some tens of milliseconds.
	denseLimit = 200
)
