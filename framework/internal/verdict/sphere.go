package verdict

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A descent can lie in a narrow cone between flat directions that all rise, as in
// x⁴ + y⁴ - 2.001x²y². It is sought by gradient descent on a sphere around the point.

const (
	// sphereStarts is how many of the rising directions are turned.
	sphereStarts = 4
	// A rise whose slope is under clearSlope times its rounding error is turned on a sphere
	// furtherOut times as large.
	clearSlope, furtherOut = 1e4, 10
	// The angle of one turn, in radians, lies between these. It grows after a success, and
	// shrinks after a failure.
	widestTurn, narrowestTurn, turnGrowth, turnShrinkage = 0.4, 1e-3, 1.3, 2.5
	mostTurns                                            = 40
)

// A rise is a direction with the first sample that went up.
type rise struct {
	v      []float64
	sample *sample
}

func (l *lineProbe) searchSphere(rises []rise) (out outcome, descended bool) {
	for _, start := range slices.Backward(rises[max(0, len(rises)-sphereStarts):]) {
		t := start.sample.t
		if start.sample.slope < clearSlope*start.sample.slopeNoise {
			t *= furtherOut
		}
		v := l.turn(floats.ScaleTo(make([]float64, len(start.v)), 1/l.at.reach(start.v), start.v), t)
		if v == nil {
			continue
		}
		if line := l.scan(v, start.sample.t); line.descended {
			return line.outcome, true
		}
	}
	return outcome{}, false
}

// turn returns a direction with a negative slope at step t, or nil. The slope of
// a homogeneous function is proportional to its value, and free of any constant.
func (l *lineProbe) turn(v []float64, t float64) []float64 {
	radius, angle := floats.Norm(v, 2), widestTurn
	here := l.probe(v, t)
	for k := 0; k < mostTurns && here != nil && angle > narrowestTurn; k++ {
		if here.slope < -here.slopeNoise {
			return v
		}
		trial := slices.Clone(here.gradient)
		l.at.hessian.flatten(trial)
		floats.AddScaled(trial, -floats.Dot(trial, v)/(radius*radius), v)
		if here.slope <= here.slopeNoise || !normalise(trial) {
			break
		}
		floats.AddScaledTo(trial, v, -angle*radius, trial)
		floats.Scale(radius/floats.Norm(trial, 2), trial)
		if there := l.probe(trial, t); there != nil && there.slope < here.slope {
			v, here, angle = trial, there, min(widestTurn, turnGrowth*angle)
		} else {
			angle /= turnShrinkage
		}
	}
	return nil
}
