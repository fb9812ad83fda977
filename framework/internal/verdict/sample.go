package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/lsq"
)

const (
	// A sample is corrected at most mostCorrections times, for as long as each correction is
	// under contraction times the last, and above corrected times the first.
	mostCorrections, contraction, corrected = 12, 0.7, 1e-14
	// ownErrors is the step below which the point's own errors, up to Loose, may need a
	// correction longer than the step.
	ownErrors = 10 * float64(Loose)
	// evaluationsPerBound is what the bounds on a sample's rounding errors cost.
	evaluationsPerBound = 3
)

// A sample is f at one step along a line.
type sample struct {
	x          []float64
	t          float64
	value      float64   // of the Lagrangian
	noise      float64   // in value
	gradient   []float64 // of the Lagrangian, scaled
	slope      float64   // along the direction
	slopeNoise float64
	sag        float64 // about how much lower the valley floor still is
	unsettled  bool    // it left the valley floor, so only its value counts
}

// trend returns the sign of the change from another sample. Where a large constant
// hides it in the values, the slope tells.
func (s *sample) trend(from *sample) int {
	change, noise := s.value-from.value, safety*(s.noise+from.noise)
	if math.Abs(change) <= noise {
		change, noise = s.slope, s.slopeNoise
	}
	switch {
	case change < -noise:
		return -1
	case change > noise:
		return 1
	default:
		return 0
	}
}

func (l *lineProbe) mayProbe() bool {
	if l.essential {
		return !l.at.cancelled()
	}
	return l.at.maySearch()
}

// probe returns the sample at step t along v, or nil if no feasible one is found.
func (l *lineProbe) probe(v []float64, t float64) *sample {
	at := l.at
	if !l.mayProbe() {
		return nil
	}
	at.tally.Probes++
	at.Budget.spend(evaluationsPerBound * at.evaluationCost())
	defer at.release(len(at.lent))
	s := &sample{x: slices.Clone(at.x), t: t, gradient: make([]float64, at.n)}
	if l.base != nil && l.base.x != nil {
		copy(s.x, l.base.x)
	}
	for i := range s.x {
		s.x[i] += t * v[i] * at.scale[i]
	}
	y, c, length := slices.Clone(at.y), make([]float64, at.m), t*vec.NormInf(v)
	if t < ownErrors {
		length = math.Inf(1)
	}
	if !l.correct(s, c, y, length) {
		return nil
	}
	if !l.meetsRows(s.x, c) && (!l.dependentRows() || !l.restore(s, c, y)) {
		return nil
	}
	l.measureSlope(s, v, y)
	return s
}

// correct returns a sample to the working rows and the valley's floor by chord steps, which
// reuse the point's factorisation (the second-order correction of N&W, section 15.6).
// The first may be as long as length. It reports false if f is undefined on the way.
func (l *lineProbe) correct(s *sample, c, y []float64, length float64) bool {
	at := l.at
	correction := at.vector()
	for k, previous, first := 0, length, 0.0; ; k++ {
		at.project(s.x)
		if !l.evaluate(s, c, y) {
			return false
		}
		switch {
		case l.relax:
			copy(correction, s.gradient)
		case len(at.set.rows) > 0:
			clear(correction)
		default:
			return true
		}
		dy := at.hessian.step(correction, at.gaps(at.set, c))
		at.Budget.spend(at.hessian.costs().solve)
		size := vec.NormInf(correction)
		s.sag, first = math.Abs(vec.Dot(s.gradient, correction)), max(first, size)
		converged := size <= corrected*first && vec.NormInf(dy) == 0
		if converged || k == mostCorrections || !(size <= contraction*previous) {
			return true
		}
		// With rows, closing the gaps upsets the gradient and mending that reopens
		// them, so the first corrections need not shrink.
		if len(dy) == 0 || k >= 2 {
			previous = size
		}
		for i, scale := range at.scale {
			s.x[i] += scale * correction[i]
		}
		for k, j := range at.set.rows {
			y[j] += dy[k]
		}
	}
}

// dependentRows reports whether the working rows are curved, and dependent at the point.
func (l *lineProbe) dependentRows() bool {
	return l.relax && l.at.dense != nil && l.at.onCurvedRows() && len(l.at.dense.normals) < len(l.at.set.rows)
}

// restore returns a sample to the rows by Gauss-Newton steps with their slopes
// there, where those at the point do not span them.
func (l *lineProbe) restore(s *sample, c, y []float64) bool {
	at := l.at
	step := make([]float64, at.n)
	for k := 0; k < mostCorrections && l.mayProbe(); k++ {
		rows, norms := unitRows(matrix(at.F.Jacobian(s.x)), at.set, at.scale)
		gaps := at.gaps(at.set, c)
		floats.Div(gaps, norms)
		lsq.Shortest(step, rows, gaps, independent)
		at.Budget.spend(orthogonalisationCost(len(rows), at.n))
		floats.Add(s.x, scaled(step, at.scale, step))
		at.project(s.x)
		if !l.evaluate(s, c, y) {
			return false
		}
		if l.meetsRows(s.x, c) {
			s.unsettled = true
			return true
		}
	}
	return false
}

// evaluate sets a sample's value and gradient, and c to its rows. It reports whether they are finite.
func (l *lineProbe) evaluate(s *sample, c, y []float64) bool {
	at := l.at
	at.Budget.spend(at.evaluationCost())
	f := at.F.Gradient(s.gradient, s.x)
	if at.m > 0 {
		at.F.Rows(c, s.x)
		at.F.Jacobian(s.x).AddMulTrans(s.gradient, y)
	}
	scaled(s.gradient, at.scale, s.gradient)
	s.value, s.noise = l.lagrangian(f, c)
	return ieee.Finite(s.value) && vec.Finite(s.gradient)
}

// lagrangian takes out of f what a slight miss of the working rows would add. With
// dependent rows the multipliers are arbitrary, and that correction is a doubt.
func (l *lineProbe) lagrangian(f float64, c []float64) (value, doubt float64) {
	for k, gap := range l.at.gaps(l.at.set, c) {
		correction := l.at.y[l.at.set.rows[k]] * gap
		f, doubt = f+correction, doubt+math.Abs(correction)
	}
	if !l.dependentRows() {
		doubt = 0
	}
	return f, doubt
}

// meetsRows also keeps a sample to the working rows. Off one, even on its feasible side, the
// Lagrangian is no longer f.
func (l *lineProbe) meetsRows(x, c []float64) bool { return l.at.noLessFeasible(x, c, l.at.set.rows) }

func (l *lineProbe) measureSlope(s *sample, v, y []float64) {
	at := l.at
	noise, along := at.vector(), at.vector()
	s.noise += at.roundingAt(noise, s.x, y)
	last := 0.0 // x's last bits, which change f to second order even where it is stationary
	for i, scale := range at.scale {
		along[i] = 0
		if scale == 0 {
			continue
		}
		last += lastBits * math.Abs(s.x[i]) / scale
		if at.room(i, s.x[i], -v[i]) != 0 { // the slope counts only where no bound has stopped the probe
			along[i] = v[i]
		}
		s.slope += along[i] * s.gradient[i]
		s.slopeNoise += safety * math.Abs(along[i]) * scale * noise[i]
	}
	s.noise += last * last
	if l.relax {
		// What is left along the stiff directions would tilt a curved valley's slope.
		copy(noise, s.gradient)
		at.hessian.flatten(noise)
		at.Budget.spend(at.hessian.costs().solve)
		s.slopeNoise += floats.Distance(noise, s.gradient, 2) * floats.Norm(along, 2)
	}
	if s.unsettled || !l.relax && at.onCurvedRows() {
		s.slopeNoise = math.Inf(1)
	}
}
