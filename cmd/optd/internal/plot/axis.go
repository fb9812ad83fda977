package plot

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	gplot "gonum.org/v1/plot"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// huge is the largest magnitude on an axis, so that differences cannot overflow.
const huge = 1e300

// A span is a range of numbers. It is empty while lo > hi.
type span struct{ lo, hi float64 }

// spanOf returns the range of the finite values.
func spanOf(values ...float64) span {
	return span{math.Inf(1), math.Inf(-1)}.with(values...)
}

func (s span) with(values ...float64) span {
	for _, v := range values {
		if ieee.Finite(v) {
			v = min(max(v, -huge), huge)
			s.lo, s.hi = min(s.lo, v), max(s.hi, v)
		}
	}
	return s
}

func (s span) width() float64 { return s.hi - s.lo }

func (s span) size() float64 { return max(math.Abs(s.lo), math.Abs(s.hi)) }

// at returns the number a fraction of the way along.
func (s span) at(fraction float64) float64 { return s.lo + fraction*s.width() }

// padded adds a fraction of the width at each end. It gives an empty span, or one
// too narrow to label, some width.
func (s span) padded(fraction float64) span {
	switch {
	case s.lo > s.hi:
		return span{0, 1}
	case s.size() < 1/huge:
		return span{-1, 1}
	case s.width() < 1e-12*s.size():
		return span{s.lo - s.size()/10, s.hi + s.size()/10}
	default:
		return span{s.at(-fraction), s.at(1 + fraction)}
	}
}

// roundStep returns 1, 2 or 5 times a power of ten, and at least rough.
func roundStep(rough float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*unit >= rough {
			return factor * unit
		}
	}
	return 10 * unit
}

// A scale is the way that an axis is marked.
type scale int

const (
	linear  scale = iota
	whole         // only whole numbers are marked
	decades       // the coordinates are logarithms, to base 10
)

// Ticks marks from four to ten round numbers.
func (s scale) Ticks(lo, hi float64) (ticks []gplot.Tick) {
	step := roundStep((hi - lo) / 9)
	if s != linear {
		step = max(step, 1)
	}
	first := math.Ceil(lo / step)
	for k := 0.0; k < 10 && (first+k)*step <= hi; k++ {
		v := (first + k) * step
		label := numberLabel(v, step)
		if s == decades {
			label = decadeLabel(int(v))
		}
		ticks = append(ticks, gplot.Tick{Value: v, Label: label})
	}
	return ticks
}

// numberLabel writes v down to the leading digit of step.
func numberLabel(v, step float64) string {
	if math.Abs(v) < step/2 {
		return "0"
	}
	digits := int(math.Floor(math.Log10(math.Abs(v))+1e-9) - math.Floor(math.Log10(step)+1e-9))
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'e', min(max(digits, 0), 16), 64), 64)
	if size := math.Abs(v); size >= 1e-4 && size < 1e7 {
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(strconv.FormatFloat(v, 'e', -1, 64))
}

func decadeLabel(exponent int) string {
	if exponent >= -1 && exponent <= 3 {
		return strconv.FormatFloat(math.Pow10(exponent), 'f', -1, 64)
	}
	return fmt.Sprintf("1e%d", exponent)
}

// logarithms returns the coordinates of the magnitudes of values, on a scale of
// decades. A zero leaves a gap.
func logarithms(values []float64) []float64 {
	logs := make([]float64, len(values))
	for i, v := range values {
		logs[i] = math.Log10(math.Abs(v))
	}
	return logs
}
