// Package scale gives variables and rows the lengths against which steps, errors
// and penalties are measured, so that the user's choice of units does not matter.
package scale

import "math"

// Of returns the scale of a variable at x: its size, or floor near zero, where x
// shows no size. Each caller's floor is the least move that its purpose can use.
func Of(x, floor float64) float64 { return max(math.Abs(x), floor) }

// Reach lowers reach[j], for each variable of a sparse row of slopes, to the move
// that would rival the row's largest term at x, or size if that is more. It is
// the floor that a constraint suggests.
func Reach(reach []float64, index []int32, slopes, x []float64, size float64) {
	for k, j := range index {
		size = max(size, math.Abs(slopes[k]*x[j]))
	}
	for k, j := range index {
		if move := size / math.Abs(slopes[k]); move > 0 && move < reach[j] {
			reach[j] = move
		}
	}
}

// Drift is the factor by which a scale may be out before it is chosen again. A
// new one disturbs a method, and an error of this size costs it little.
const Drift = 100

// Differ reports whether two scales are further apart than [Drift].
func Differ(a, b float64) bool { return a > Drift*b || b > Drift*a }
