package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/linalg/lsq"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// lagrangian takes out of f what a slight miss of the face's rows would add. With
// dependent rows the multipliers are arbitrary, and that correction is a doubt.
func (l *ladder) lagrangian(f float64, c []float64) (value, doubt float64) {
	for k, gap := range l.gaps(l.face, c) {
		correction := l.y[l.face.rows[k]] * gap
		f, doubt = f+correction, doubt+math.Abs(correction)
	}
	if !l.degenerate() {
		doubt = 0
	}
	return f, doubt
}

// probe returns the rung at step t along v, or nil if no feasible one is found.
func (l *ladder) probe(v []float64, t float64) *rung {
	if l.effort++; l.exhausted() {
		return nil
	}
	defer l.release(len(l.lent))
	r := &rung{x: make([]float64, l.n), t: t, gradient: make([]float64, l.n)}
	from := l.x
	if l.base != nil && l.base.x != nil {
		from = l.base.x
	}
	for i := range r.x {
		r.x[i] = from[i] + t*v[i]*l.scale[i]
	}
	y, c, correction := slices.Clone(l.y), make([]float64, l.m), l.vector()
	length := t * vec.NormInf(v)
	if t < 1e-6 {
		length = math.Inf(1) // the point's own small errors may need a longer correction
	}
	for k, previous, first := 0, length, 0.0; ; k++ {
		l.project(r.x)
		if !l.evaluateRung(r, c, y) {
			return nil
		}
		if !l.relax && len(l.face.rows) == 0 {
			break
		}
		if copy(correction, r.gradient); !l.relax {
			clear(correction)
		}
		dy := l.model.step(correction, l.gaps(l.face, c))
		size := vec.NormInf(correction)
		r.sag = math.Abs(vec.Dot(r.gradient, correction))
		if first = max(first, size); k == 12 || !(size <= 0.7*previous) || size <= 1e-14*first && vec.NormInf(dy) == 0 {
			break
		}
		// With rows, closing the gaps upsets the gradient and mending that reopens
		// them, so the first corrections need not shrink.
		if len(dy) == 0 || k >= 2 {
			previous = size
		}
		for i, s := range l.scale {
			r.x[i] += s * correction[i]
		}
		for at, j := range l.face.rows {
			y[j] += dy[at]
		}
	}
	if !l.meetsRows(r.x, c) && (!l.degenerate() || !l.restore(r, c, y)) {
		return nil
	}
	l.measureSlope(r, v, y)
	return r
}

// exhausted reports whether the probes of one point have had their share of work.
func (p *point) exhausted() bool { return p.effort > 8000 }

// degenerate reports whether the face's rows are curved, and dependent at the point.
func (l *ladder) degenerate() bool {
	m, isDense := l.model.(*eigenModel)
	return isDense && l.relax && !l.Structure.LinearRows && len(m.normals) < len(l.face.rows)
}

// restore returns a probe to the rows by Gauss-Newton steps with their slopes
// there, where those at the point do not span them.
func (l *ladder) restore(r *rung, c, y []float64) bool {
	for range 12 {
		l.effort += 1 + l.n/4
		step := l.gaussNewton(matrix(l.F.Jacobian(r.x)), l.gaps(l.face, c))
		floats.Add(r.x, scaled(step, l.scale, step))
		if l.project(r.x); !l.evaluateRung(r, c, y) {
			return false
		}
		if l.meetsRows(r.x, c) {
			r.unsettled = true
			return true
		}
	}
	return false
}

// gaussNewton returns the shortest scaled step that best closes the gaps of the face's
// rows, each taken at unit length.
func (l *ladder) gaussNewton(jacobian *sparse.Matrix, gaps []float64) []float64 {
	rows, step := slices.Collect(slices.Chunk(make([]float64, len(gaps)*l.n), l.n)), make([]float64, l.n)
	for k, j := range l.face.rows {
		norm := rowNorm(jacobian, int(j), l.scale)
		if norm == 0 || !ieee.Finite(norm) {
			continue
		}
		index, values := jacobian.Row(int(j))
		for at, i := range index {
			rows[k][i] = function.Product(values[at], l.scale[i]) / norm
		}
		gaps[k] /= norm
	}
	lsq.Shortest(step, rows, gaps, independent)
	return step
}

func (l *ladder) evaluateRung(r *rung, c, y []float64) bool {
	f := l.F.Gradient(r.gradient, r.x)
	if l.m > 0 {
		l.F.Rows(c, r.x)
		l.F.Jacobian(r.x).AddMulTrans(r.gradient, y)
	}
	scaled(r.gradient, l.scale, r.gradient)
	r.value, r.noise = l.lagrangian(f, c)
	return ieee.Finite(r.value) && vec.Finite(r.gradient)
}

// meetsRows allows a probe to miss a row by rounding, or by as much as x does.
func (l *ladder) meetsRows(x, c []float64) bool {
	if l.m == 0 {
		return true
	}
	dx := l.vector()
	for i, v := range x {
		dx[i] = eps * (math.Abs(v) + math.Abs(l.x[i]))
	}
	noise := l.rowNoise(x, dx)
	for j, v := range c {
		if !(l.excess(j, v) <= l.excess(j, l.c[j])+safety*safety*noise[j]) {
			return false
		}
	}
	// Off a row of the face, even on its feasible side, the Lagrangian is no longer f.
	for _, j := range l.face.rows {
		if !(l.gap(int(j), c[j]) <= l.gap(int(j), l.c[j])+safety*safety*noise[j]) {
			return false
		}
	}
	return true
}

func (l *ladder) measureSlope(r *rung, v, y []float64) {
	noise, along := l.vector(), l.vector()
	r.noise += l.roundingAt(noise, r.x, y)
	last := 0.0 // x's last bits, which change f to second order even where it is stationary
	for i, s := range l.scale {
		if s != 0 {
			last += 4 * eps * math.Abs(r.x[i]) / s
		}
		// The slope counts only where a bound has not stopped the probe.
		if along[i] = v[i]; s == 0 || l.room(i, r.x[i], -v[i]) == 0 {
			along[i] = 0
		}
		r.slope += along[i] * r.gradient[i]
		r.slopeNoise += safety * math.Abs(along[i]) * s * noise[i]
	}
	r.noise += last * last
	if l.relax {
		// What is left along the stiff directions would tilt a curved valley's slope.
		copy(noise, r.gradient)
		l.model.flatten(noise)
		r.slopeNoise += floats.Distance(noise, r.gradient, 2) * floats.Norm(along, 2)
	}
	if r.unsettled || !l.relax && len(l.face.rows) > 0 && !l.Structure.LinearRows {
		r.slopeNoise = math.Inf(1)
	}
}
