package plot

import (
	"math"
	"slices"

	"github.com/optd-go/optd/framework"
)

// A History keeps enough of a run's iterates to draw it, however long it is. The
// zero value is ready.
type History struct {
	samples []sample
	seen    int
	stride  int  // beyond the early ones, only every so many iterates are kept
	passing bool // the last sample is kept only until the next comes
}

type sample struct {
	order                             int
	iteration, f, gradient, violation float64
	distanceBound, excessBound        float64
	point                             [2]float64 // the first two variables
}

const (
	earlySamples = 500
	mostSamples  = 3000
)

// Add takes an iterate. It is a [framework.Callback].
func (h *History) Add(p framework.Progress) {
	s := sample{
		order: h.seen, iteration: float64(p.Iteration), f: p.F, gradient: p.GradientNorm, violation: p.Violation,
		distanceBound: math.NaN(), excessBound: math.NaN(),
	}
	copy(s.point[:], p.Point)
	for _, figure := range p.Figures {
		switch figure.Key {
		case "distance_bound":
			s.distanceBound = figure.Value.Float()
		case "excess_bound":
			s.excessBound = figure.Value.Float()
		}
	}
	if h.passing {
		h.samples = h.samples[:len(h.samples)-1]
	}
	if len(h.samples) == mostSamples {
		h.stride = 3 * max(h.stride, 1) // odd, so that a zigzag stays one
		h.samples = slices.DeleteFunc(h.samples, h.skips)
	}
	h.samples, h.passing = append(h.samples, s), h.skips(s)
	h.seen++
}

func (h *History) skips(s sample) bool {
	return s.order >= earlySamples && s.order%max(h.stride, 1) != 0
}

func (h *History) column(of func(sample) float64) []float64 {
	values := make([]float64, len(h.samples))
	for i, s := range h.samples {
		values[i] = of(s)
	}
	return values
}

func (h *History) iterations() []float64 {
	return h.column(func(s sample) float64 { return s.iteration })
}

func (h *History) values() []float64 { return h.column(func(s sample) float64 { return s.f }) }

// gaps returns f less a reference value.
func (h *History) gaps(reference float64) []float64 {
	return h.column(func(s sample) float64 { return s.f - reference })
}

func (h *History) gradients() []float64 {
	return h.column(func(s sample) float64 { return s.gradient })
}

func (h *History) coordinate(d int) []float64 {
	return h.column(func(s sample) float64 { return s.point[d] })
}
