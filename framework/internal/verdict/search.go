package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// Stage 5: at a degenerate KKT point the derivatives cannot decide, so f is probed along
// the directions of least curvature. A saddle is only ever claimed with a lower point in hand.

const (
	// clearlyNegative is the scaled curvature that no error in the multipliers explains: ten
	// times Loose. Its descent shows at the step firstOnSaddle, as clearlyNegative times 1e-8.
	clearlyNegative, firstOnSaddle = -1e-6, 1e-4
	// flat is the curvature, as a share of that at the distance nearby, below which a
	// direction is probed. There each variable is given at least leastNearby of the typical.
	flat, nearby, leastNearby = 1e-3, 1e-2, 1e-2
	// alikeScales is the factor within which the scales at the point and nearby agree.
	alikeScales = 10
	// slopeShare is the part of a fall that the slope accounts for at most, at a saddle.
	slopeShare = 0.1

	// The most that are tried: working sets; flat modes in each; modes again in the point's own
	// scales; and random mixtures of the modes, in a dense model and in a sparse one.
	mostWorkingSets, mostModes, mostUnscaled, mostMixtures, mostSparseMixtures = 12, 10, 4, 6, 2
	// Beside a possible kink, a strict minimum is probed along directionsAtMinimum random
	// directions. A degenerate one gets randomDirections, and then up to mostAxes axes.
	directionsAtMinimum, randomDirections, mostAxes = 3, 4, 8
	// firstBesideKink is the first relative step along those: ten times Tight.
	firstBesideKink = 1e-9
)

// searchForDescent ends in a better point, a plateau, or Stationary.
func (r reducedModel) searchForDescent(step []float64) outcome {
	if r.Budget == nil || r.isLeastInBox() {
		return outcome{class: Stationary}
	}
	before := r.Budget.open(r.evaluationCost(), r.hessian.costs(), r.dense != nil)
	out := r.search(step)
	if out.class == Saddle || out.class == Plateau {
		r.Budget.spent = before // it has moved the run on, and was no waste
	}
	return out
}

// isLeastInBox reports whether f is linear, and no lower anywhere within the bounds, whatever the rows are.
func (p *point) isLeastInBox() bool {
	for i, slope := range p.g {
		if slope != 0 && (p.side == nil || !presses(p.side[i], -slope)) {
			return false
		}
	}
	return p.Structure.Linear
}

func (r reducedModel) search(step []float64) outcome {
	if out, descended := r.probeLikeliest(step); descended {
		return out
	}
	if out := r.searchWorkingSets(step); out.class != Stationary {
		return out
	}
	if out, descended := r.probeRandomDirections(step, randomDirections+min(r.n, mostAxes)); descended {
		return out
	}
	if r.leavesDoubt(step) {
		if lower := r.tryNearby(); lower != nil {
			return outcome{class: Saddle, better: lower}
		}
	}
	return outcome{class: Stationary}
}

// leavesDoubt reports whether line probes may have missed a descent. On a small problem any active
// constraint can have been in their way. On a large one a trial costs more, and is kept for a
// negative curvature that was blocked, or a point whose derivatives show nothing at all.
func (r reducedModel) leavesDoubt(step []float64) bool {
	if r.dense != nil && (r.tally.CutShort || anyActive(r.side) || anyActive(r.rowSide)) {
		return true
	}
	if step != nil {
		return false
	}
	_, curvature := r.hessian.softest(1)
	return curvature < clearlyNegative || r.weight == 0 && vec.NormInf(r.g) == 0
}

// probeLikeliest follows the Newton step, or else clear negative curvature. That is one
// line, and is afforded even when the budget is spent.
func (r reducedModel) probeLikeliest(step []float64) (out outcome, descended bool) {
	l := r.newLineProbe(step)
	l.essential = true
	if step != nil {
		return l.bothWays(step, 0)
	}
	directions, curvature := r.hessian.softest(1)
	if !(curvature < clearlyNegative) {
		return outcome{}, false
	}
	out, descended = l.bothWays(directions[0], firstOnSaddle)
	if !descended {
		out, descended = r.probeCone()
	}
	return r.doubtSaddle(out), descended
}

// searchWorkingSets probes the flat directions of the point's working set, and then of
// those that add weakly active constraints.
func (r reducedModel) searchWorkingSets(step []float64) outcome {
	near, sets := r.newLineProbe(step).near, []workingSet{r.set}
	for k := 0; k < min(len(sets), mostWorkingSets) && (k == 0 || r.maySearch()); k++ {
		wide, concave := r.rescaledNearby(sets[k])
		if k == 0 && step == nil && r.dense == nil && r.hasScalesOf(wide) {
			wide = r // which spares a factorisation
		} else if !wide.factorize(flat) {
			return outcome{}
		}
		if k == 0 && step == nil {
			// The point must be stationary along the stiff directions.
			if stiff := wide.newtonStep(); !wide.stepIsNegligible(stiff) {
				return outcome{better: wide.moved(stiff)}
			}
		}
		l := &lineProbe{at: wide, relax: true, near: near}
		seen := l.searchFlat(concave)
		r.Budget.spend(wide.hessian.costs().setUp)
		switch {
		case seen.descended && step == nil:
			return wide.doubtSaddle(seen.outcome)
		case seen.descended:
			return seen.outcome
		}
		if k == 0 {
			if out, decided := r.searchUnscaled(wide, near); decided {
				return out
			}
		}
		if l.isPlateau(seen) {
			return outcome{class: Plateau}
		}
		sets = append(sets, wide.largerWorkingSets()...)
	}
	return outcome{class: Stationary}
}

// rescaledNearby scales the variables by the curvature a little way off. Directions whose
// curvature vanishes at the point then stand out, whatever their units. It also lists the
// axes whose curvature is negative.
func (r reducedModel) rescaledNearby(set workingSet) (wide reducedModel, concave []int) {
	diagonal := r.largestNearby(set, nearby, r.diagonal(), func(d, x []float64) { r.F.Diagonal(d, x, 1, r.y) })
	for i, d := range diagonal {
		if d < 0 {
			concave = append(concave, i)
		}
	}
	wide = reducedModel{point: r.point, set: set, weight: r.weight}
	wide.scale = wide.scales(diagonal, leastNearby)
	return wide, concave
}

// largestNearby raises largest to the magnitude that a measure has on either side
// of the point, at a share of the variables' sizes.
func (p *point) largestNearby(set workingSet, share float64, largest []float64, measure func(dst, x []float64)) []float64 {
	unit := p.units()
	defer p.release(len(p.lent))
	there, x, rng := p.vector(), p.vector(), random()
	for _, sign := range []float64{1, -1} {
		copy(x, p.x)
		for i := range x {
			if !set.isFixed(i) {
				x[i] += sign * math.Copysign(share*unit[i]*(0.5+rng.Float64()), jitter(i)-0.5)
			}
		}
		p.project(x)
		measure(there, x)
		for i, d := range there {
			if ieee.Finite(d) && (math.Abs(d) > math.Abs(largest[i]) || !ieee.Finite(largest[i])) {
				largest[i] = d
			}
		}
	}
	return largest
}

// searchUnscaled repeats the search with the point's own curvature, where that is unlike
// the curvature nearby. A direction that is stiff here may then have passed for flat, and
// a valley that curves into it would be missed.
func (r reducedModel) searchUnscaled(wide reducedModel, near float64) (out outcome, decided bool) {
	if r.dense == nil || len(r.dense.values) == 0 {
		return outcome{}, false
	}
	own := *r.dense
	own.flat = max(own.flat, 1)
	if wide.dense.flat == own.flat && r.hasScalesOf(wide) {
		return outcome{}, false
	}
	r.hessian, r.dense = &own, &own
	l := &lineProbe{at: r, relax: true, near: near}
	for _, v := range own.modes[:min(own.flat, mostUnscaled)] {
		if out, descended := l.bothWays(v, 0); descended {
			return out, true
		}
	}
	return outcome{class: Plateau}, l.walksOntoTail()
}

// hasScalesOf reports whether no variable's curvature vanishes at the point, beside that in another model.
func (r reducedModel) hasScalesOf(other reducedModel) bool {
	for i, s := range r.scale {
		if s > alikeScales*other.scale[i] {
			return false
		}
	}
	return true
}

// doubtSaddle withdraws the name of saddle where f simply slopes along a flat
// direction, as on the floor of a valley.
func (r reducedModel) doubtSaddle(out outcome) outcome {
	if r.GTol > 0 || out.class != Saddle {
		return out
	}
	slope, slopeNoise, distance := 0.0, 0.0, 0.0
	for i, noise := range r.rounding() {
		if move := out.better[i] - r.x[i]; r.scale[i] != 0 {
			slope += r.r[i] * move
			slopeNoise += safety * noise * math.Abs(move)
			distance = max(distance, math.Abs(move)/r.units()[i])
		}
	}
	fall := r.F.Value(out.better) - r.f
	if -slope > slopeNoise && (slope < slopeShare*fall || distance <= float64(r.tol)) {
		out.class = Unfinished
	}
	return out
}

// A flatSearch is what the flat directions of one working set showed.
type flatSearch struct {
	outcome
	descended bool
	level     bool      // along some direction, without end
	levelAt   []float64 // a point some way along a level direction, which a bound may end
	oneSided  bool      // f rose in the opposite direction to a level one
}

// searchFlat looks for a descent among the flat directions.
func (l *lineProbe) searchFlat(concave []int) (seen flatSearch) {
	at := l.at
	modes, curvature := at.hessian.softest(mostModes)
	if len(modes) == 0 || curvature > flat {
		return seen
	}
	if at.isQP() && curvature > -singular {
		// The model is exact, so only a slope can lead down.
		if gradient := at.flatGradient(); gradient != nil {
			seen.outcome, seen.descended = l.bothWays(gradient, 0)
		}
		return seen
	}
	var rises []rise
	for v := range at.candidates(modes, concave) {
		var level bool
		var rising *line
		for _, v := range [][]float64{v, floats.ScaleTo(make([]float64, at.n), -1, v)} {
			line := l.scan(v, 0)
			if line.descended {
				return flatSearch{outcome: line.outcome, descended: true}
			}
			if line.higher != nil && line.higher.slope > 0 && at.dense != nil {
				rises = append(rises, rise{v, line.higher})
			}
			if seen.levelAt == nil {
				seen.levelAt = line.levelAt
			}
			seen.level, level = seen.level || line.endless, level || line.endless || line.overflowed
			if line.higher != nil {
				rising = &line
			}
		}
		seen.oneSided = seen.oneSided || level && rising != nil && l.meetsWall(rising)
	}
	if len(modes) > 1 {
		seen.outcome, seen.descended = l.searchSphere(rises)
	}
	return seen
}

// candidates yields the flat directions to probe, for as long as the budget lasts.
func (r reducedModel) candidates(modes [][]float64, concave []int) func(yield func([]float64) bool) {
	return func(yield func([]float64) bool) {
		offer := func(v []float64) bool {
			if !r.maySearch() {
				return false
			}
			r.hessian.flatten(v)
			return yield(v)
		}
		for _, v := range modes {
			if !r.maySearch() || !yield(v) {
				return
			}
		}
		mixtures, rng := mostSparseMixtures, random()
		if r.dense != nil {
			mixtures = min(2*(len(modes)-1), mostMixtures)
		}
		more := offer(scaled(make([]float64, r.n), r.scale, r.r)) && (mixtures == 0 || offer(r.heading()))
		for k := 0; k < mixtures && more; k++ {
			more = offer(randomise(make([]float64, r.n), r.scale, rng))
		}
		if more && len(concave) > 0 {
			v := make([]float64, r.n)
			for _, i := range concave {
				v[i] = 1 + rng.Float64()
			}
			offer(v)
		}
	}
}

// heading returns the way that the run came, scaled. Where many variables are on
// tails, only a direction that takes them all outwards is level.
func (r reducedModel) heading() []float64 {
	v := make([]float64, r.n)
	for i, s := range r.scale {
		if s != 0 {
			v[i] = (r.x[i] - r.start[i]) / s
		}
	}
	return v
}

// largerWorkingSets returns those that add the weakly active constraints in the
// way of the softest direction, one for each of its signs.
func (r reducedModel) largerWorkingSets() []workingSet {
	modes, curvature := r.hessian.softest(1)
	if len(modes) == 0 || curvature > flat || r.side == nil && r.m == 0 {
		return nil
	}
	var sets []workingSet
	direction := scaled(make([]float64, r.n), r.scale, modes[0])
	for range 2 {
		if b := r.blockingConstraints(r.set, direction); len(b.variables)+len(b.rows) > 0 {
			sets = append(sets, r.set.with(b))
		}
		floats.Scale(-1, direction)
	}
	return sets
}

// probeRandomDirections looks around where the derivatives may not tell the whole
// truth, as beside a kink or in a user's own code. After randomDirections come the axes.
func (r reducedModel) probeRandomDirections(step []float64, directions int) (out outcome, descended bool) {
	if !r.mayHaveKinks() {
		return outcome{}, false
	}
	l, rng, v := r.newLineProbe(step), random(), make([]float64, r.n)
	first := max(leastUnit, firstBesideKink*r.extent(r.x)) // at zero any step shows
	for k := 0; k < directions && !descended; k++ {
		l.essential = k < directionsAtMinimum
		randomise(v, r.scale, rng)
		if len(r.set.rows) > 0 || r.Differences && step != nil {
			// The step turns a random push into the tangent space, towards the soft directions.
			r.hessian.step(v, make([]float64, len(r.set.rows)))
		}
		if axis := k - randomDirections; axis >= 0 && axis < r.n && len(r.set.rows) == 0 {
			v = slices.Repeat([]float64{0}, r.n)
			v[axis] = 1
		}
		out, descended = l.bothWays(v, first)
	}
	return out, descended
}
