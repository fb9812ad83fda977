package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

const (
	// flat is the curvature, as a share of that a little way off, below which a
	// direction is probed.
	flat = 1e-3
	// mostFaces bounds the search among the faces of weakly active constraints.
	mostFaces = 12
)

// explore classifies a point at which the first-order conditions nearly hold,
// but the curvature is negative, zero or unsteady. The step is Newton's, or nil.
func (c chart) explore(found *Finding, step []float64) {
	// Rounding stops a method short of a flat minimum at zero, so it may be further off.
	if witness := c.snap(c.x, 10*Loose); c.GTol == 0 && witness != nil {
		if c.adopt(found, witness, c.y, Tolerance(c.tol)) {
			return
		}
		if c.n > denseLimit {
			_, _ = c.F.Hessian(c.x, 1, c.y) // the model shares the matrix that the witness overwrote
		}
	}
	if c.rough() {
		if c.judgeCusp(found); found.Class != Unfinished || vec.NormInf(c.r) > 0 {
			return
		}
		// The probes below go straight, and would miss a descent along a crease.
		if s := c.newSphere(); s != nil {
			if found.Class, found.Better = s.release(); !found.Class.Solved() {
				return
			}
		}
	}
	if vec.NormInf(c.g) == 0 && c.underflowed(c.x) {
		found.Class, found.Better = Plateau, nil
		return
	}
	found.Class = Stationary
	hemmed := false
	if step == nil {
		// Clear negative curvature needs no finer look.
		directions, curvature := c.model.softest(1)
		if curvature < -1e-6 && c.newLadder(nil).bothWays(found, directions[0], 1e-4) {
			c.doubtSaddle(found)
			return
		}
		// Where curved rows hem that direction in, a failed search proves too little.
		hemmed = curvature < -1e-6 && c.m > 0 && !c.Structure.LinearRows
	} else if c.newLadder(step).bothWays(found, step, 0) {
		return
	}
	c.searchFaces(found, step)
	if found.Class == Stationary && (hemmed || c.exhausted()) {
		found.Class = Unfinished
	}
}

// searchFaces probes the flat directions of the point's face, and then of those
// that add weakly active constraints.
func (c chart) searchFaces(found *Finding, step []float64) {
	near := c.newLadder(step).near
	faces := []face{c.face}
	for tried := 0; tried < mostFaces && tried < len(faces); tried++ {
		l := c.flatLadder(faces[tried], near)
		if l == nil {
			found.Class = Unfinished
			return
		}
		if tried == 0 && step == nil && !l.settled(found) {
			return
		}
		if l.search(found) {
			if step == nil {
				l.doubtSaddle(found)
			}
			return
		}
		if tried == 0 && c.searchUnscaled(found, l, near) {
			return
		}
		if l.plateau() {
			found.Class, found.Better = Plateau, nil
			return
		}
		faces = append(faces, l.narrowerFaces()...)
	}
}

// searchUnscaled repeats the search with the point's own curvature, where that is
// unlike the curvature a little way off, or leaves fewer directions flat. A direction that is stiff here may then
// have passed for flat, and a valley that curves into it would be missed.
func (c chart) searchUnscaled(found *Finding, l *ladder, near float64) bool {
	m, isDense := c.model.(*eigenModel)
	wider, _ := l.model.(*eigenModel)
	alike := isDense && wider.flat == max(m.flat, 1)
	for i, s := range c.scale {
		alike = alike && s <= 10*l.scale[i]
	}
	if !isDense || alike || len(m.values) == 0 {
		return false
	}
	own := *m
	own.flat = max(own.flat, 1)
	again := &ladder{chart: c, relax: true, near: near}
	again.model = &own
	for _, v := range own.modes[:min(own.flat, 4)] {
		if again.bothWays(found, v, 0) {
			return true
		}
	}
	return false
}

// flatLadder scales the variables by the curvature a little way off. Directions
// whose curvature vanishes at the point then stand out, whatever their units.
func (c chart) flatLadder(f face, near float64) *ladder {
	diagonal := c.largestNearby(f, 1e-2, c.diagonal(), func(d, x []float64) { c.F.Diagonal(d, x, 1, c.y) })
	l := &ladder{chart: chart{point: c.point, face: f}, relax: true, near: near}
	for i, d := range diagonal {
		if d < 0 {
			l.concave = append(l.concave, i)
		}
	}
	l.scale = c.scales(f, diagonal, 1e-2)
	if l.model = c.newModel(f, l.scale, flat); l.model == nil {
		return nil
	}
	return l
}

// largestNearby raises largest to the magnitude that a measure has on either side
// of the point, at a share of the variables' sizes.
func (p *point) largestNearby(f face, share float64, largest []float64, measure func(dst, x []float64)) []float64 {
	there, x := p.vector(), p.vector()
	rng := random()
	for _, sign := range []float64{1, -1} {
		for i, unit := range p.units() {
			if x[i] = p.x[i]; !f.holds(i) {
				x[i] += sign * share * unit * (0.5 + rng.Float64()) * float64(1-2*(i*i/3%2))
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

// settled reports whether the point is stationary along the stiff directions.
func (l *ladder) settled(found *Finding) bool {
	if step := l.newtonStep(l.r); !l.arrived(step) {
		found.Class, found.Better = Unfinished, l.moved(step)
		return false
	}
	return true
}

// doubtSaddle withdraws the name of saddle where f simply slopes along a flat
// direction, as on the floor of a valley.
func (c chart) doubtSaddle(found *Finding) {
	if c.GTol > 0 {
		return
	}
	slope, slopeNoise, distance := 0.0, 0.0, 0.0
	move := c.vector()
	for i, noise := range c.rounding() {
		if move[i] = 0; c.scale[i] != 0 {
			move[i] = found.Better[i] - c.x[i]
			slope += c.r[i] * move[i]
			slopeNoise += safety * noise * math.Abs(move[i])
			distance = max(distance, math.Abs(move[i])/c.units()[i])
		}
	}
	// At a true saddle the slope accounts for next to none of the fall.
	fall := c.F.Value(found.Better) - c.f
	if -slope > slopeNoise && (slope < 0.1*fall || distance <= c.tol) {
		found.Class = Unfinished
	}
}

// search looks for a descent among the flat directions.
func (l *ladder) search(found *Finding) bool {
	modes, curvature := l.model.softest(10)
	if len(modes) == 0 || curvature > flat {
		return false
	}
	gradient := scaled(make([]float64, l.n), l.scale, l.r)
	l.model.flatten(gradient)
	if l.Structure.Quadratic && (l.m == 0 || l.Structure.LinearRows) && curvature > -singular {
		// The model is exact, so only a slope can lead down.
		noise := floats.Norm(scaled(l.vector(), l.scale, l.rounding()), 2)
		return floats.Norm(gradient, 2) > noise && l.bothWays(found, gradient, 0)
	}
	var rises []rise
	for _, v := range l.candidates(modes, gradient) {
		level, rose, overflowed := l.level, false, false
		for _, sign := range []float64{1, -1} {
			v = floats.ScaleTo(make([]float64, l.n), sign, v)
			higher, descended := l.climb(found, v, 0)
			if descended {
				return true
			}
			if higher != nil && higher.slope > 0 && l.n <= denseLimit {
				rises = append(rises, rise{v, higher})
			}
			rose, overflowed = rose || higher != nil && l.onFloor(higher) && !l.touchesBound(higher.x), overflowed || l.overflowed
		}
		l.oneSided = l.oneSided || rose && (l.level > level || overflowed)
	}
	return len(modes) > 1 && l.searchSphere(found, rises)
}

func (l *ladder) candidates(modes [][]float64, gradient []float64) [][]float64 {
	candidates := append(slices.Clone(modes), gradient)
	if len(modes) > 1 || l.n > denseLimit {
		candidates = append(candidates, l.heading())
	}
	mixtures := min(2*(len(modes)-1), 6)
	if l.n > denseLimit {
		mixtures = 2
	}
	rng := random()
	for range mixtures {
		v := randomise(make([]float64, l.n), l.scale, rng)
		l.model.flatten(v)
		candidates = append(candidates, v)
	}
	if len(l.concave) > 0 {
		v := make([]float64, l.n)
		for _, i := range l.concave {
			v[i] = 1 + rng.Float64()
		}
		l.model.flatten(v)
		candidates = append(candidates, v)
	}
	return candidates
}

// A rise is a direction with the first rung that went up.
type rise struct {
	v    []float64
	rung *rung
}

// searchSphere looks for a narrow descent between the directions that rose, by
// turning some of them down the gradient at a fixed distance.
func (l *ladder) searchSphere(found *Finding, rises []rise) bool {
	const starts = 4
	for k := 0; k < starts && k < len(rises); k++ {
		start := rises[len(rises)-1-k]
		v := floats.ScaleTo(make([]float64, l.n), 1/l.reach(start.v), start.v)
		// Further out the rise stands clear of the rounding error.
		t := start.rung.t
		if start.rung.slope < 1e4*start.rung.slopeNoise {
			t *= 10
		}
		if v = l.turn(v, t); v != nil {
			if _, descended := l.climb(found, v, start.rung.t); descended {
				return true
			}
		}
	}
	return false
}

// turn returns a direction with a negative slope at step t, or nil. The slope of
// a homogeneous function is proportional to its value, and free of any constant.
func (l *ladder) turn(v []float64, t float64) []float64 {
	radius, angle := floats.Norm(v, 2), 0.4
	here := l.probe(v, t)
	for k := 0; k < 40 && here != nil && angle > 1e-3; k++ {
		if here.slope < -here.slopeNoise {
			return v
		}
		trial := slices.Clone(here.gradient)
		l.model.flatten(trial)
		floats.AddScaled(trial, -floats.Dot(trial, v)/(radius*radius), v)
		if here.slope <= here.slopeNoise || !normalise(trial) {
			break
		}
		floats.AddScaledTo(trial, v, -angle*radius, trial)
		floats.Scale(radius/floats.Norm(trial, 2), trial)
		if there := l.probe(trial, t); there != nil && there.slope < here.slope {
			v, here, angle = trial, there, min(0.4, 1.3*angle)
		} else {
			angle /= 2.5
		}
	}
	return nil
}

// narrowerFaces returns the faces that add the weakly active constraints in the
// way of the softest direction, one for each of its signs.
func (l *ladder) narrowerFaces() []face {
	modes, curvature := l.model.softest(1)
	if len(modes) == 0 || curvature > flat || l.side == nil && l.m == 0 {
		return nil
	}
	var faces []face
	direction := scaled(make([]float64, l.n), l.scale, modes[0])
	for range 2 {
		if o := l.obstacles(l.face, direction); len(o.variables)+len(o.rows) > 0 {
			faces = append(faces, l.face.with(o))
		}
		floats.Scale(-1, direction)
	}
	return faces
}
