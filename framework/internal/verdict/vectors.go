package verdict

import (
	"math"
	"math/rand/v2"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/compute/vec"
)

// scaled sets dst to s times v, and to zero where s is, whatever v holds there.
func scaled(dst, s, v []float64) []float64 {
	kernel.Apply(kernel.MulZero, dst[:len(s)], s, v)
	return dst
}

// normalise gives v unit length, and reports whether it had a direction.
func normalise(v []float64) bool {
	length := vec.Norm(v)
	if !(length > 0) || !ieee.Finite(length) {
		return false
	}
	for i := range v {
		v[i] /= length
	}
	return true
}

// jitter returns the i-th number of a fixed sequence that fills [0, 1) evenly and has no
// period: the fractional part of a multiple of the golden ratio.
func jitter(i int) float64 {
	_, fraction := math.Modf(float64(i+1) * math.Phi)
	return fraction
}

// random returns the same numbers in every run, so that verdicts are repeatable.
func random() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

// randomise fills the free components of v with normal deviates.
func randomise(v, scale []float64, rng *rand.Rand) []float64 {
	for i := range v {
		v[i] = 0
		if scale[i] != 0 {
			v[i] = rng.NormFloat64()
		}
	}
	return v
}
