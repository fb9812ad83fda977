package verdict

import (
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// A Trail remembers enough of a run's iterates to tell whether they ran away.
type Trail struct {
	e    *Examiner
	unit []float64 // for each named variable: its size at the start, or else 1

	growth  float64   // of the last iterate: its largest component, in those units
	lastF   float64   // at the last iterate
	decades []float64 // f just before the growth first reached 10, 100, …
	// older and newer are earlier iterates. Each is kept when the growth has
	// doubled, so that older is always well behind.
	older, newer []float64
	keptAt       float64
	// keptF is f at newer, and gain is what that doubling won. fading counts the
	// doublings in a row that each won clearly less than the one before.
	keptF, gain float64
	fading      int
	// wasFeasible is set if an iterate was so before rounding could hide a violation.
	wasFeasible bool
}

// NewTrail starts the trail of a run.
func (e *Examiner) NewTrail(start []float64) Trail {
	t := Trail{e: e, unit: slices.Clone(e.first), lastF: e.startF, older: start, newer: start, keptAt: 2, keptF: e.startF}
	t.wasFeasible = t.feasible(start)
	for k, size := range t.unit {
		if size == 0 {
			t.unit[k] = 1
		}
	}
	return t
}

// Add takes the iterate last observed, and reports whether the run has certainly run away.
func (t *Trail) Add(x []float64, f float64) bool {
	t.growth = 0
	for k, size := range t.e.latest {
		t.growth = max(t.growth, size/t.unit[k])
	}
	crossed := false
	for t.growth >= math.Pow10(len(t.decades)+1) && len(t.decades) < 300 {
		t.decades, crossed = append(t.decades, t.lastF), true
	}
	t.lastF = f
	if t.growth >= 2*t.keptAt {
		t.doubled(x, f)
	}
	switch {
	case t.overflowing():
		return t.feasible(x)
	case crossed && t.growth >= 1e20:
		return f < t.e.startF && t.feasible(x) && t.rayFloor(x) <= f
	default:
		return false
	}
}

func (t *Trail) doubled(x []float64, f float64) {
	t.wasFeasible = t.wasFeasible || !t.Adrift() && t.feasible(x)
	gain := t.keptF - f
	if t.fading++; !(gain >= 0 && gain <= 0.7*t.gain) {
		t.fading = 0
	}
	t.keptAt, t.keptF, t.gain = t.growth, f, gain
	if t.e.n <= 1e5 { // beyond that the copies cost too much, and the start serves
		t.older, t.newer = t.newer, slices.Clone(x)
	}
}

// fell reports whether f has gone down. A start that was not feasible may be lower.
func (t *Trail) fell() bool {
	return t.lastF < t.e.startF || t.e.m > 0 && slices.ContainsFunc(t.decades, func(f float64) bool { return t.lastF < f })
}

func (t *Trail) overflowing() bool {
	return t.lastF < t.e.startF && (t.growth >= 1e100 || t.lastF <= -1e200 && t.e.startF > -1e150)
}

// Lost reports whether x, though it passed for a stationary point, is only far along a valley.
func (t *Trail) Lost(x []float64, found *Finding) bool {
	return (found.Class == Stationary || found.Class == Saddle) && t.faded(x, found.Enclosed) && !t.overshot(x)
}

// faded reports whether the gain from each doubling, or from each factor of a
// hundred, has died away, or rounding in the gradient could hide it.
func (t *Trail) faded(x []float64, enclosed bool) bool {
	k := len(t.decades)
	// A kink can make a true floor, and so can constraints, along which a barrier drifts.
	hasFloor := t.e.Structure.Nonsmooth || t.e.m > 0 && (k < 4 || k < 6 && enclosed || t.e.Structure.Quadratic && t.e.Structure.LinearRows)
	if t.fading >= 5 && t.gain > 0 && t.growth >= t.keptAt/2 && !hasFloor {
		return true
	}
	if k < 4 || t.growth < 1e3 { // or it went far, and came back
		return false
	}
	before, since := t.decades[max(0, k-5)]-t.decades[k-3], t.decades[k-3]-t.lastF
	if before > 0 && since < before/30 && !hasFloor {
		return true
	}
	defer t.e.release(len(t.e.lent))
	noise, hidden := t.e.vector(), 0.0
	t.e.roundingAt(noise, x, nil)
	for i, v := range x {
		hidden += noise[i] * math.Abs(v-t.e.start[i])
	}
	return hidden > 1e-3*since && (t.fell() || t.lastF > t.e.startF && t.e.m == 0)
}

// Descended reports whether the run came down to a plateau, and did not start on it.
func (t *Trail) Descended() bool {
	return !t.e.underflowed(t.e.start) && t.fell()
}

// Adrift reports whether the iterates went so far that rounding may hide a violation.
func (t *Trail) Adrift() bool { return t.growth >= 1e10 }

// RanAway reports whether a run that ended at x, short of a solution, was on its
// way to infinity. One that was only cut short needs stronger evidence.
func (t *Trail) RanAway(x []float64, cutShort bool) bool {
	if !t.fell() || !t.feasible(x) || t.overshot(x) {
		return false
	}
	if t.overflowing() || len(t.decades) > 4 && t.faded(x, true) || !cutShort && (t.growth >= 1e15 || t.pole(x)) {
		return true
	}
	if t.growth < 2 || cutShort && t.growth < 1e3 {
		return false
	}
	if t.e.Structure.Quadratic && t.e.m == 0 && !cutShort && t.growth < 1e8 {
		return false // nothing hinders a method on a quadratic, so it chose to stop
	}
	// An exponential runs its course within a short way, and then next to nothing
	// is left of the fall.
	floor := t.rayFloor(x)
	return t.growth >= 1e3 && floor <= t.lastF || t.lastF-floor <= 1e-6*(t.e.startF-t.lastF)
}

// overshot reports whether a run from outside the constraints was only flung far:
// f is above its start, and clearly lower at a feasible point halfway back.
func (t *Trail) overshot(x []float64) bool {
	if t.e.m == 0 || t.lastF < t.e.startF {
		return false
	}
	halfway := make([]float64, len(x))
	for i, v := range x {
		halfway[i] = v/2 + t.e.start[i]/2
	}
	return t.e.F.Value(halfway) < t.lastF-0.1*(t.lastF-t.e.startF) && t.feasible(halfway)
}

func (t *Trail) feasible(x []float64) bool {
	if t.e.m == 0 {
		return true
	}
	defer t.e.release(len(t.e.lent))
	p := &point{Examiner: t.e, tol: 100 * float64(Loose), x: x, c: make([]float64, t.e.m)}
	t.e.F.Rows(p.c, x)
	for j, met := range p.met() {
		if excess := t.e.excess(j, p.c[j]); !(excess <= met) || excess > 0 && t.Adrift() && !t.wasFeasible {
			return false
		}
	}
	return true
}

// pole reports whether f is -∞ at the zero or the bound that x has all but reached.
func (t *Trail) pole(x []float64) bool {
	defer t.e.release(len(t.e.lent))
	witness := t.e.snap(x, Loose)
	return witness != nil && math.IsInf(t.e.F.Value(witness), -1) && t.feasible(witness)
}

// rayFloor returns the least f beyond x, going the way that the iterates came:
// with all variables, or only with those that led. It is NaN if f rises again.
func (t *Trail) rayFloor(x []float64) float64 {
	direction, lead := make([]float64, len(x)), 0.0
	for k, v := range t.e.Variables {
		for i := v.Offset; i < v.Offset+v.Count; i++ {
			direction[i] = x[i] - t.older[i]
			lead = max(lead, math.Abs(direction[i])/t.unit[k])
		}
	}
	if floor := t.floor(x, direction); !math.IsNaN(floor) {
		return floor
	}
	for k, v := range t.e.Variables {
		for i := v.Offset; i < v.Offset+v.Count; i++ {
			if math.Abs(direction[i])/t.unit[k] < 0.1*lead || direction[i]*x[i] < 0 {
				direction[i] = 0
			}
		}
	}
	return t.floor(x, direction)
}

func (t *Trail) floor(x, direction []float64) float64 {
	if vec.NormInf(direction) == 0 {
		return math.NaN()
	}
	e, z := t.e, make([]float64, len(x))
	least, noise := t.lastF, e.F.Rounding(nil, x, nil, 1, nil)
	for step := 1.0; step <= 1e30; step *= 4 {
		for i := range z {
			if z[i] = x[i] + step*direction[i]; e.Lower != nil && (z[i] < e.Lower[i] || z[i] > e.Upper[i]) {
				return math.NaN()
			}
		}
		f := e.F.Value(z)
		if math.IsInf(f, -1) || math.IsNaN(f) && (least < -1e100 || step > 1e6) {
			break // the numbers ran out before the descent did
		}
		if !(f <= least+safety*noise) || !t.feasible(z) {
			return math.NaN()
		}
		least = min(least, f)
	}
	return least
}
