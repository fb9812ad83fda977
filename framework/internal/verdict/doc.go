// Package verdict decides what a point is: an optimum, a saddle, a local minimum
// of the violation, or none of them. It follows Nocedal and Wright, Numerical
// Optimization (2nd edition), cited as N&W. docs/verdict.md has the mathematics.
//
// A feasible point goes through five stages, in stages.go. Each returns what it
// found, and cheap proofs come before costly probes.
//
//  1. Is the formula faithful here? (faithful.go) Branches and edges of the domain
//     are the caller's, which states them as constraints.
//  2. The KKT conditions (feasibility.go, multipliers.go, newton.go).
//  3. Convexity by form (convex.go).
//  4. Second-order sufficiency (stability.go, dominance.go).
//  5. A search for descent within one budget (search.go, lineprobe.go, tail.go), or
//     gradient sampling where the point is not smooth (sampling.go, descent.go).
//
// The evidence for the other two claims is in infeasibility.go and divergence.go.
//
// Tolerances are relative to each variable's scale, which is taken as 1 where nothing
// shows it, or to a bound on rounding error. Absolute thresholds guard against
// overflow and underflow. Those that several stages share are in tolerances.go, and
// the others head their files. One that gives neither a derivation nor a case was set
// on the disguised shapes of methods/known_test.go.
package verdict
