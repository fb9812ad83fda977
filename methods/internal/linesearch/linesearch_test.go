package linesearch

import (
	"math"
	"testing"
)

// A curve is shift + scale·φ(step/unit), and remembers how it was used.
type curve struct {
	phi                func(t float64) (value, slope float64)
	shift, scale, unit float64
	trials             int
	last               Point
}

func (c *curve) At(step float64) Point {
	value, slope := c.phi(step / c.unit)
	c.trials++
	c.last = Point{step, c.shift + c.scale*value, c.scale * slope / c.unit}
	return c.last
}

func (c *curve) Noise() float64 { return epsilon * (math.Abs(c.shift) + c.scale) }

func parabola(t float64) (value, slope float64) { return (t - 1) * (t - 1), 2 * (t - 1) }

// Each of these has its minimum at 1.
var smooth = map[string]func(float64) (float64, float64){
	"parabola":    parabola,
	"exponential": func(t float64) (float64, float64) { return math.Exp(t-1) - t, math.Exp(t-1) - 1 },
	"quartic":     func(t float64) (float64, float64) { return t*t*t*t/4 - t, t*t*t - 1 },
	"barrier":     func(t float64) (float64, float64) { return -t - math.Log(2-t), 1/(2-t) - 1 },
	"hyperbola":   func(t float64) (float64, float64) { return math.Hypot(1, t-1), (t - 1) / math.Hypot(1, t-1) },
}

func TestFindsAWolfeStepAtAnyScaleFromAnyGuess(t *testing.T) {
	for name, phi := range smooth {
		for _, c := range []curve{{scale: 1, unit: 1}, {scale: 1e12, unit: 1e-12}, {scale: 1e-12, unit: 1e9}, {shift: 1e20, scale: 1, unit: 1}} {
			for _, guess := range []float64{1e-15, 1e-3, 0.9, 3, 1e3, 1e15} {
				c.phi, c.trials = phi, 0
				origin := c.At(0)
				p, ok := Search(&c, origin, guess*c.unit, Conditions{Flatness: 0.1, Strong: true})
				if !ok || p != c.last || math.Abs(p.Slope) > -0.1*origin.Slope || p.Value > origin.Value {
					t.Errorf("%s, scale %g, shift %g, guess %g: got %+v, %v after %d trials", name, c.scale, c.shift, guess, p, ok, c.trials)
				}
			}
		}
	}
}

func TestOneInterpolationSolvesAParabola(t *testing.T) {
	for _, guess := range []float64{0.05, 0.95, 1.5} {
		c := curve{phi: parabola, scale: 1, unit: 1}
		p, _ := Search(&c, Point{0, 1, -2}, guess, Conditions{Flatness: 0.1, First: 1e-3})
		if c.trials != 2 || math.Abs(p.Step-1) > 1e-14 {
			t.Errorf("guess %g: step %v after %d trials", guess, p.Step, c.trials)
		}
	}
}

func TestSettlesWhereNoWolfeStepExists(t *testing.T) {
	for name, c := range map[string]struct {
		phi      func(float64) (float64, float64)
		from, to float64 // where the step must lie; both zero for a failure
	}{
		"kink":          {func(t float64) (float64, float64) { return math.Abs(t - 1), math.Copysign(1, t-1) }, 0.999, 1.001},
		"domain's edge": {func(t float64) (float64, float64) { return math.Sqrt(1 - t), -0.5 / math.Sqrt(1-t) }, 0.999, 1},
		"endless slope": {func(t float64) (float64, float64) { return -t, -1 }, 1e20, 1e40},
		"wrong slope":   {func(t float64) (float64, float64) { return t, -1 }, 0, 0},
	} {
		line := curve{phi: c.phi, scale: 1, unit: 1}
		p, ok := Search(&line, line.At(0), 0.3, Conditions{Flatness: 0.5, Strong: true})
		if ok != (c.to > 0) || ok && (p != line.last || p.Step < c.from || p.Step > c.to) {
			t.Errorf("%s: got %+v, %v", name, p, ok)
		}
	}
}
