package framework

import (
	"cmp"
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// A subproblem is the run that the inner method of an augmented Lagrangian sees.
type subproblem struct {
	Run
	task  Task
	terms []penaltyTerm // the rows, then the folded bounds
	rows  int
	unit  []float64 // of each variable
	fUnit float64

	round     int
	tolerance float64 // on the gradient, in the units

	// What the inner method's run has come to.
	last       []float64
	steps      int // -1 until its start is reported
	slope      float64
	leastSlope float64
	leastAt    int     // the step at which the slope was least
	mostGap    float64 // a gap past this shows that the penalty is too weak to hold x
	signal     Signal  // of the outer run
	converged  bool
	strayed    bool

	weighed     []float64 // the point at which c and w hold
	c           []float64
	multipliers []float64 // the rows' w
	inside      []float64
	gradient    []float64
	curvature   penaltyHessian
}

// A penaltyTerm is the part of the augmented Lagrangian for one row, or for the
// bounds of one variable.
type penaltyTerm struct {
	variable     int // for a bound
	lower, upper float64
	unit         float64
	level        float64 // ρ in the units
	y, rho       float64
	w            float64 // the next multiplier
	value        float64 // (w² - y²)/2ρ
	gap          float64
	long         bool // its outer product is a column of the low-rank part
}

// weigh sets w and the value, for a row that stands at c.
func (t *penaltyTerm) weigh(c float64) {
	shift := t.y / t.rho
	side := t.upper
	if c+shift < t.lower {
		side = t.lower
	} else if c+shift <= t.upper && t.lower < t.upper {
		t.w, t.value = 0, -t.y*shift/2
		return
	}
	t.w, t.value = t.y+t.rho*(c-side), (t.y+t.rho*(c-side)/2)*(c-side)
}

// stiffness is the term's second derivative with respect to c.
func (t *penaltyTerm) stiffness() float64 {
	if t.w == 0 && t.lower < t.upper {
		return 0
	}
	return t.rho
}

func newSubproblem(run Run, foldBounds bool) *subproblem {
	task := run.Task()
	n, m := len(task.Start), len(task.RowLower)
	s := &subproblem{
		Run: run, task: *task, rows: m, tolerance: firstTolerance, unit: make([]float64, n),
		c: make([]float64, m), multipliers: make([]float64, m),
		inside: make([]float64, n), gradient: make([]float64, n),
	}
	for i, lower := range task.RowLower {
		s.terms = append(s.terms, penaltyTerm{lower: lower, upper: task.RowUpper[i]})
	}
	if foldBounds {
		for j, lower := range task.Lower {
			if ieee.Finite(lower) || ieee.Finite(task.Upper[j]) {
				s.terms = append(s.terms, penaltyTerm{variable: j, lower: lower, upper: task.Upper[j]})
			}
		}
		s.task.Lower, s.task.Upper = nil, nil
	}
	s.task.RowLower, s.task.RowUpper, s.task.GTol, s.task.Inner = nil, nil, 0, true
	s.task.Inner, s.task.Structure.Quadratic, s.task.Structure.Linear = true, false, false
	s.describeStructure()
	return s
}

// chooseUnits makes the penalties independent of how f and the rows are scaled.
// It replaces a unit only once the iterates have outgrown it.
func (s *subproblem) chooseUnits() {
	x, g, diagonal := s.task.Start, s.gradient, s.inside
	s.Run.Gradient(g, x)
	s.Run.Diagonal(diagonal, x)
	fUnit := 0.0
	for j, xj := range x {
		renew(&s.unit[j], math.Abs(xj), 1)
		for _, size := range []float64{g[j], diagonal[j] * s.unit[j] / 100} {
			if size = math.Abs(size) * s.unit[j]; ieee.Finite(size) {
				fUnit = max(fUnit, size)
			}
		}
	}
	// A slope that vanishes at the solution says nothing about the scale.
	changed := renew(&s.fUnit, fUnit, min(s.fUnit, 1))
	if s.rows > 0 {
		s.Run.Constraints(s.c, x)
	}
	i := 0
	s.eachGradient(x, func(t *penaltyTerm, index []int32, values []float64) {
		size := 0.0
		if i++; i <= s.rows {
			size = min(1, max(0, t.lower-s.c[i-1], s.c[i-1]-t.upper))
		}
		for k, j := range index {
			size = max(size, math.Abs(values[k])*s.unit[j])
		}
		if renew(&t.unit, size, min(t.unit, 1)) || changed {
			t.level = min(max(t.level, firstPenalty), 100*firstPenalty)
		}
		t.rho = t.level * s.fUnit / t.unit / t.unit
	})
	s.weighed = s.weighed[:0]
}

// renew sets a unit to size, or to least if that is more, unless it is already
// within a factor of a hundred. It reports whether the unit changed.
func renew(unit *float64, size, least float64) bool {
	if size = max(size, least); size == 0 || !ieee.Finite(size) {
		size = cmp.Or(*unit, 1)
	}
	if size < 100**unit && *unit < 100*size {
		return false
	}
	*unit = size
	return true
}

func (s *subproblem) jacobian(x []float64) *sparse.Matrix {
	if s.rows == 0 {
		return &sparse.Matrix{Cols: len(x)}
	}
	return (*sparse.Matrix)(s.Run.Jacobian(x))
}

// begin prepares a run of the inner method.
func (s *subproblem) begin() {
	s.chooseUnits()
	s.last = append(s.last[:0], s.task.Start...)
	s.steps, s.converged, s.strayed, s.signal = -1, false, false, Continue
	s.mostGap = max(3, 2*s.gap(s.last))
}

// gap returns how far the rows are at x from where the multipliers would have them.
func (s *subproblem) gap(x []float64) (largest float64) {
	s.weigh(x)
	for _, t := range s.terms {
		largest = max(largest, math.Abs(t.w-t.y)/t.rho/t.unit)
	}
	return largest
}

// weigh evaluates the terms at x, and returns their sum.
func (s *subproblem) weigh(x []float64) (sum float64) {
	if !slices.Equal(x, s.weighed) {
		s.weighed = append(s.weighed[:0], x...)
		if s.rows > 0 {
			s.Run.Constraints(s.c, x)
		}
		for i := range s.terms {
			if t := &s.terms[i]; i < s.rows {
				t.weigh(s.c[i])
				s.multipliers[i] = t.w
			} else {
				t.weigh(x[t.variable])
			}
		}
	}
	for i := range s.terms {
		sum += s.terms[i].value
	}
	return sum
}

func (s *subproblem) Task() *Task { return &s.task }

func (s *subproblem) Value(x []float64) float64 { return s.Run.Value(x) + s.weigh(x) }

func (s *subproblem) Gradient(g, x []float64) float64 {
	f := s.Run.Gradient(g, x) + s.weigh(x)
	s.jacobian(x).AddMulTrans(g, s.multipliers)
	for _, t := range s.terms[s.rows:] {
		g[t.variable] += t.w
	}
	return f
}

// Rounding adds the error that rounding x brings to each term.
func (s *subproblem) Rounding(gerr, x []float64) float64 {
	ferr := s.Run.Rounding(gerr, x)
	s.weigh(x)
	s.eachGradient(x, func(t *penaltyTerm, index []int32, values []float64) {
		cerr := 0.0
		for k, j := range index {
			cerr += ieee.Epsilon * math.Abs(values[k]*x[j])
		}
		ferr += math.Abs(t.w)*cerr + ieee.Epsilon*math.Abs(t.value)
		for k := 0; k < len(index) && gerr != nil; k++ {
			gerr[index[k]] += math.Abs(values[k]) * (t.stiffness()*cerr + ieee.Epsilon*math.Abs(t.w))
		}
	})
	return ferr
}

// eachGradient visits every term with the gradient of its row or variable.
func (s *subproblem) eachGradient(x []float64, visit func(t *penaltyTerm, index []int32, values []float64)) {
	jacobian := s.jacobian(x)
	for i := range s.rows {
		index, values := jacobian.Row(i)
		visit(&s.terms[i], index, values)
	}
	index, one := []int32{0}, []float64{1}
	for i := s.rows; i < len(s.terms); i++ {
		index[0] = int32(s.terms[i].variable)
		visit(&s.terms[i], index, one)
	}
}

// Report passes each step on to the outer run, and stops the inner method once
// it has solved the subproblem closely enough.
func (s *subproblem) Report(it Iterate) Signal {
	if s.converged || s.outOfPatience() || s.strayed || s.signal != Continue {
		return Stop
	}
	if s.strayed = !(s.gap(it.X) <= s.mostGap); s.strayed {
		return Stop
	}
	copy(s.last, it.X)
	// A fresh attempt keeps the run from taking a rising f for stagnation. Near
	// feasibility it would let the run prefer a round that merely missed by more.
	s.steps++
	fresh := s.steps == 0 && s.round > 0
	if !fresh || s.gap(it.X) > 1e-5 {
		x := s.withinBounds(it.X)
		s.signal = s.Run.Report(Iterate{
			X: x, F: s.Run.Value(x), Multipliers: s.multipliers,
			Figures: it.Figures, Method: it.Method, Restart: it.Restart || fresh,
		})
	}
	if s.signal == Escape && s.Run.Examine().Better == nil {
		s.signal = Continue
	}
	s.slope = s.scaledSlope(it)
	if s.steps == 0 || s.slope < s.leastSlope {
		s.leastSlope, s.leastAt = s.slope, s.steps
	}
	s.converged = s.slope <= s.tolerance
	if s.converged || s.outOfPatience() || s.signal != Continue {
		return Stop
	}
	return Continue
}

// outOfPatience stops a slow method now and then, so that the multipliers can
// help it, and sooner if it only wanders near the limit of precision.
func (s *subproblem) outOfPatience() bool {
	n := len(s.last)
	return s.steps >= 200+20*n || s.leastSlope < 1e-10 && s.steps-s.leastAt >= 10+n
}

// withinBounds returns x, moved on to each folded bound that it has crossed, or
// all but reached against the push of a multiplier.
func (s *subproblem) withinBounds(x []float64) []float64 {
	copy(s.inside, x)
	for _, t := range s.terms[s.rows:] {
		switch j, near := t.variable, 1e-8*t.unit; {
		case x[j] < t.lower, t.w < 0 && x[j] < t.lower+near:
			s.inside[j] = t.lower
		case x[j] > t.upper, t.w > 0 && x[j] > t.upper-near:
			s.inside[j] = t.upper
		}
	}
	return s.inside
}

// scaledSlope returns the largest component of the projected gradient beyond its
// rounding error, in the units.
func (s *subproblem) scaledSlope(it Iterate) (slope float64) {
	g, x := it.Gradient, it.X
	if g == nil {
		g = s.gradient
		s.Gradient(g, x)
	}
	noise := s.inside
	vec.Fill(noise, 0)
	if s.tolerance < 1e-8 {
		s.Rounding(noise, x)
	}
	for j, gj := range g {
		held := s.task.Lower != nil && (gj > 0 && x[j] <= s.task.Lower[j] || gj < 0 && x[j] >= s.task.Upper[j])
		if excess := math.Abs(gj) - 4*noise[j]; !held && excess > 0 {
			slope = max(slope, excess*max(s.unit[j], math.Abs(x[j]))/s.fUnit)
		}
	}
	return slope
}

// Examine knows of the subproblem only whether it has been solved.
func (s *subproblem) Examine() Verdict {
	if s.converged {
		return Verdict{Status: Stationary}
	}
	return Verdict{Status: Stalled}
}
