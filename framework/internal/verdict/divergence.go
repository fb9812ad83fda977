package verdict

import (
	"cmp"
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// Growth is the largest variable as a multiple of its size at the start, or of 1 if it had none.
const (
	// leastGrowth is what any claim of divergence needs, short of a pole. An exponential runs
	// its course within it. clearGrowth serves for a run that was only cut short.
	leastGrowth, clearGrowth = 2, 1e3
	// A quadratic's minimum can be 1/√ε times as far as its start, and still be found.
	quadraticGrowth = 1e8
	// Past adriftGrowth, the rows' rounding errors exceed the Tight tolerance of their first size.
	// Past lostGrowth, the start is lost in the last bits of x.
	adriftGrowth, lostGrowth = 1e10, 1e15
	// A run is stopped at certainGrowth if f never rises again, and at overflowGrowth in any case,
	// since a cube is then about to overflow. So it is when f falls from above ordinaryF to overflowF.
	certainGrowth, overflowGrowth = 1e20, 1e100
	ordinaryF, overflowF          = -1e150, -1e200

	// The gains have vanished if fadingDoublings in a row each won under fadingShare of the one before,
	// as at 1/√x. So they have if the last two decades won under decadeShare of the two before.
	fadingDoublings, fadingShare, decadeShare = 5, 0.7, 1.0 / 30
	// The decades that make a trend, and those within which a barrier may drift round an enclosed solution.
	trendDecades, driftDecades = 4, 6
	// hiddenShare of the last gains is the most that rounding in the gradient may hide.
	hiddenShare = 1e-3
	// spentShare of the whole fall is what may be left beyond a point on an exponential's tail.
	spentShare = 1e-6
	// overshootShare of its rise is what f must regain halfway back, for a run that was only flung far.
	overshootShare = 0.1
	// The ray is followed in steps that grow by stepFactor, up to longestRay. It may end in NaN
	// after shortestRay, or once f is below -overflowGrowth.
	longestRay, shortestRay = 1e30, 1e6
	// A running iterate is feasible to rayTolerance, since no method polishes it.
	rayTolerance = 100 * Loose
	// copyLimit is the most variables for which earlier iterates are kept. Beyond it the start serves.
	copyLimit = 1e5
)

// A Divergence remembers enough of a run's iterates to tell whether they ran away.
type Divergence struct {
	e    *Examiner
	unit []float64 // of growth, for each named variable; infinite if its bounds confine it

	growth  float64   // of the last iterate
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

// NewDivergence starts the record of a run.
func (e *Examiner) NewDivergence() Divergence {
	d := Divergence{e: e, unit: slices.Clone(e.first), lastF: e.startF, older: e.start, newer: e.start, keptAt: leastGrowth, keptF: e.startF}
	d.wasFeasible = d.feasible(e.start)
	for k, v := range e.Variables {
		d.unit[k] = cmp.Or(d.unit[k], 1)
		if end := v.Offset + v.Count; e.Lower != nil && vec.Finite(e.Lower[v.Offset:end]) && vec.Finite(e.Upper[v.Offset:end]) {
			d.unit[k] = math.Inf(1)
		}
	}
	return d
}

// Add takes the iterate last observed, and reports whether the run has certainly run away.
func (d *Divergence) Add(x []float64, f float64) bool {
	d.growth = 0
	for k, size := range d.e.latest {
		d.growth = max(d.growth, size/d.unit[k])
	}
	before := len(d.decades)
	for min(d.growth, overflowGrowth) >= math.Pow10(len(d.decades)+1) {
		d.decades = append(d.decades, d.lastF)
	}
	d.lastF = f
	if d.growth >= 2*d.keptAt {
		d.doubled(x, f)
	}
	switch {
	case d.overflowing():
		return d.feasible(x)
	case len(d.decades) > before && d.growth >= certainGrowth:
		return f < d.e.startF && d.feasible(x) && d.rayFloor(x) <= f
	default:
		return false
	}
}

func (d *Divergence) doubled(x []float64, f float64) {
	d.wasFeasible = d.wasFeasible || !d.adrift() && d.feasible(x)
	gain := d.keptF - f
	d.fading++
	if !(gain >= 0 && gain <= fadingShare*d.gain) {
		d.fading = 0
	}
	d.keptAt, d.keptF, d.gain = d.growth, f, gain
	if d.e.n <= copyLimit {
		d.older, d.newer = d.newer, slices.Clone(x)
	}
}

// decreased reports whether f has gone down. A start that was not feasible may be lower.
func (d *Divergence) decreased() bool {
	return d.lastF < d.e.startF || d.e.m > 0 && slices.ContainsFunc(d.decades, func(f float64) bool { return d.lastF < f })
}

func (d *Divergence) overflowing() bool {
	plunged := d.lastF <= overflowF && d.e.startF > ordinaryF
	return plunged || d.lastF < d.e.startF && d.growth >= overflowGrowth
}

// adrift reports whether the iterates went so far that rounding may hide a violation.
func (d *Divergence) adrift() bool { return d.growth >= adriftGrowth }

// TooFarForFeasibility reports whether x may pass for feasible only because it has grown, and
// its tolerance with it. Case: far along x·y = 1, where y is lost in x's last bits.
func (d *Divergence) TooFarForFeasibility(x []float64, found *Finding) bool {
	crept := d.growth >= quadraticGrowth && d.fading >= fadingDoublings // and did not just find its scale
	if d.adrift() || crept {
		return found.Violation > 0 || d.e.curvedRows()
	}
	return found.Violation > 0 && d.growth >= clearGrowth && !d.feasibleTo(x, Tight)
}

// AlongValley reports whether x, though it passed for a stationary point, is only far along a valley.
func (d *Divergence) AlongValley(x []float64, found *Finding) bool {
	return (found.Degenerate() || found.Class == Saddle) && d.gainsVanish(x, found.Search.enclosed()) && !d.overshot(x)
}

// OntoPlateau reports whether the run went outwards and down to a plateau, and did not start on it.
func (d *Divergence) OntoPlateau() bool {
	return d.growth >= leastGrowth && d.decreased() && !d.e.underflowed(d.e.start)
}

// RanAway reports whether a run that ended at x, short of a solution, was on its
// way to infinity. One that was only cut short needs stronger evidence.
func (d *Divergence) RanAway(x []float64, cutShort bool) bool {
	switch {
	case !d.decreased() || !d.feasible(x) || d.overshot(x):
		return false
	case d.overflowing(), len(d.decades) > trendDecades && d.gainsVanish(x, true):
		return true
	case cutShort:
		return d.growth >= clearGrowth && d.neverRises(x)
	case d.growth >= lostGrowth, d.atPole(x):
		return true
	case d.e.Structure.Quadratic && d.e.m == 0:
		return d.growth >= quadraticGrowth && d.neverRises(x) // nothing else hinders a method on a quadratic
	}
	return d.growth >= leastGrowth && d.neverRises(x)
}

// neverRises reports whether f goes on falling beyond x. After a short run that counts only
// if next to nothing is left of the fall, as with an exponential.
func (d *Divergence) neverRises(x []float64) bool {
	floor := d.rayFloor(x)
	return d.growth >= clearGrowth && floor <= d.lastF || d.lastF-floor <= spentShare*(d.e.startF-d.lastF)
}

// gainsVanish reports whether the gain from each doubling, or from each factor of a
// hundred, has died away, or rounding in the gradient could hide it.
func (d *Divergence) gainsVanish(x []float64, enclosed bool) bool {
	trueFloor := d.mayHaveFloor(enclosed)
	if d.fading >= fadingDoublings && d.gain > 0 && d.growth >= d.keptAt/2 && !trueFloor {
		return true
	}
	k := len(d.decades)
	if k < trendDecades || d.growth < clearGrowth { // or it went far, and came back
		return false
	}
	middle := d.decades[k-3] // two whole decades back
	before, since := d.decades[max(0, k-5)]-middle, middle-d.lastF
	if before > 0 && since < decadeShare*before && !trueFloor {
		return true
	}
	return d.lostInRounding(x, since)
}

// lostInRounding reports whether the run stopped only because the gradient's rounding error has
// grown to hide the slope that gave the last gain.
func (d *Divergence) lostInRounding(x []float64, gain float64) bool {
	// Beside a kink the bound on that error means nothing, and falls away at once.
	beside := slices.Clone(x)
	for i := range beside {
		beside[i] *= 1 + float64(Loose)*jitter(i)
	}
	hidden := min(d.hiddenGain(x), d.hiddenGain(beside))
	if d.e.m > 0 {
		// A barrier drifts along a level valley, where f changes by rounding alone.
		return gain > safety*d.e.roundingAt(nil, x, nil) && hidden > hiddenShare*gain
	}
	return d.lastF != d.e.startF && hidden > max(hiddenShare*gain, -gain) // rounding can also raise f
}

// mayHaveFloor reports whether f can be truly level beyond a fall. A kink can make it so,
// and so can constraints, along which a barrier drifts.
func (d *Divergence) mayHaveFloor(enclosed bool) bool {
	decades := len(d.decades)
	drifting := decades < trendDecades || decades < driftDecades && enclosed || d.e.isQP()
	return d.e.Structure.Nonsmooth || d.e.m > 0 && drifting
}

// hiddenGain is the change in f from the start to x that the gradient's rounding error amounts to.
func (d *Divergence) hiddenGain(x []float64) (hidden float64) {
	defer d.e.release(len(d.e.lent))
	noise := d.e.vector()
	d.e.roundingAt(noise, x, nil)
	for i, v := range x {
		hidden += noise[i] * math.Abs(v-d.e.start[i])
	}
	return hidden
}

// overshot reports whether a run from outside the constraints was only flung far:
// f is above its start, and clearly lower at a feasible point halfway back.
func (d *Divergence) overshot(x []float64) bool {
	if d.e.m == 0 || d.lastF < d.e.startF {
		return false
	}
	halfway := make([]float64, len(x))
	for i, v := range x {
		halfway[i] = v/2 + d.e.start[i]/2
	}
	return d.e.F.Value(halfway) < d.lastF-overshootShare*(d.lastF-d.e.startF) && d.feasible(halfway)
}

func (d *Divergence) feasible(x []float64) bool { return d.feasibleTo(x, rayTolerance) }

func (d *Divergence) feasibleTo(x []float64, tol Tolerance) bool {
	if d.e.m == 0 {
		return true
	}
	defer d.e.release(len(d.e.lent))
	p := &point{Examiner: d.e, tol: tol, x: x, c: make([]float64, d.e.m)}
	d.e.F.Rows(p.c, x)
	for j, met := range p.met() {
		if !(d.e.excess(j, p.c[j]) <= met) {
			return false
		}
	}
	if !d.adrift() || d.wasFeasible {
		return true
	}
	// Nothing shows that the rows can be met at all, unless they are here by more than rounding.
	for j, noise := range d.e.rowNoise(x, nil) {
		if d.e.excess(j, p.c[j]) > 0 || d.e.gap(j, p.c[j]) < noise {
			return false
		}
	}
	return true
}

// atPole reports whether f is -∞ at the zero or the bound that x has all but reached.
func (d *Divergence) atPole(x []float64) bool {
	defer d.e.release(len(d.e.lent))
	snapped := d.e.snap(x, Loose)
	for i, v := range snapped {
		if v == 0 {
			snapped[i] = math.Copysign(0, x[i]) // 1/x has a side
		}
	}
	return snapped != nil && math.IsInf(d.e.F.Value(snapped), -1) && d.feasible(snapped)
}

// rayFloor returns the least f beyond x, going the way that the iterates came:
// with all variables, or only with those that led. It is NaN if f rises again.
func (d *Divergence) rayFloor(x []float64) float64 {
	direction, lead := make([]float64, len(x)), 0.0
	for k, v := range d.e.Variables {
		for i := v.Offset; i < v.Offset+v.Count; i++ {
			direction[i] = x[i] - d.older[i]
			lead = max(lead, math.Abs(direction[i])/d.unit[k])
		}
	}
	if floor := d.floor(x, direction); !math.IsNaN(floor) {
		return floor
	}
	for k, v := range d.e.Variables {
		for i := v.Offset; i < v.Offset+v.Count; i++ {
			if math.Abs(direction[i])/d.unit[k] < leadShare*lead || direction[i]*x[i] < 0 {
				direction[i] = 0
			}
		}
	}
	return d.floor(x, direction)
}

func (d *Divergence) floor(x, direction []float64) float64 {
	if vec.NormInf(direction) == 0 {
		return math.NaN()
	}
	e, z := d.e, make([]float64, len(x))
	least, noise := d.lastF, e.F.Rounding(nil, x, nil, 1, nil)
	for step := 1.0; step <= longestRay; step *= stepFactor {
		vec.Axpy(z, step, direction, x)
		if !within(z, e.Lower, e.Upper) || e.cancelled() {
			return math.NaN()
		}
		f := e.F.Value(z)
		if math.IsInf(f, -1) || math.IsNaN(f) && (least < -overflowGrowth || step > shortestRay) {
			break // the numbers ran out before the descent did
		}
		if !(f <= least+safety*noise) || !d.feasible(z) {
			return math.NaN()
		}
		least = min(least, f)
	}
	return least
}
