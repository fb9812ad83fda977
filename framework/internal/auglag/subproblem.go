package auglag

import (
	"cmp"
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/linalg/scale"
)

// A Subproblem is the augmented Lagrangian, as a function for the inner method.
type Subproblem struct {
	Structure autodiff.Structure

	outer        Problem
	start        []float64     // of the next round
	lower, upper []float64     // the bounds that are not folded
	terms        []penaltyTerm // the rows, then the folded bounds
	rows         int
	unit         []float64 // of each variable
	fUnit        float64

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

// New returns the subproblem of p, ready for [Subproblem.Solve].
func New(p Problem) *Subproblem {
	n, m := len(p.Start), len(p.RowLower)
	s := &Subproblem{
		Structure: p.Structure, outer: p, start: p.Start, rows: m, tolerance: firstTolerance, unit: make([]float64, n),
		c: make([]float64, m), multipliers: make([]float64, m),
		inside: make([]float64, n), gradient: make([]float64, n),
	}
	for i, lower := range p.RowLower {
		s.terms = append(s.terms, penaltyTerm{lower: lower, upper: p.RowUpper[i]})
	}
	if !p.FoldBounds {
		s.lower, s.upper = p.Lower, p.Upper
	}
	for j, lower := range p.Lower {
		if p.FoldBounds && (ieee.Finite(lower) || ieee.Finite(p.Upper[j])) {
			s.terms = append(s.terms, penaltyTerm{variable: j, lower: lower, upper: p.Upper[j]})
		}
	}
	s.Structure.Quadratic, s.Structure.Linear = false, false
	s.describeStructure()
	return s
}

// chooseUnits makes the penalties independent of how f and the rows are scaled.
// It replaces a unit only once the iterates have outgrown it.
func (s *Subproblem) chooseUnits() {
	x, g, diagonal := s.start, s.gradient, s.inside
	s.outer.F.Gradient(g, x)
	s.outer.F.Diagonal(diagonal, x)
	fUnit := 0.0
	for j, xj := range x {
		renew(&s.unit[j], xj, 1)
		for _, size := range []float64{g[j], diagonal[j] * s.unit[j] / 100} {
			if size = math.Abs(size) * s.unit[j]; ieee.Finite(size) {
				fUnit = max(fUnit, size)
			}
		}
	}
	// A slope that vanishes at the solution says nothing about the scale.
	changed := renew(&s.fUnit, fUnit, min(s.fUnit, 1))
	if s.rows > 0 {
		s.outer.F.Constraints(s.c, x)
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

// renew sets a unit to the scale of size, unless it is near enough already. It
// reports whether the unit changed.
func renew(unit *float64, size, floor float64) bool {
	if size = scale.Of(size, floor); size == 0 || !ieee.Finite(size) {
		size = cmp.Or(*unit, 1)
	}
	if !scale.Differ(size, *unit) {
		return false
	}
	*unit = size
	return true
}

func (s *Subproblem) jacobian(x []float64) *autodiff.Sparse {
	if s.rows == 0 {
		return &autodiff.Sparse{Cols: len(x)}
	}
	return s.outer.F.Jacobian(x)
}

// begin prepares a run of the inner method.
func (s *Subproblem) begin() {
	s.chooseUnits()
	s.last = append(s.last[:0], s.start...)
	s.steps, s.converged, s.strayed, s.signal = -1, false, false, Signal{}
	s.mostGap = max(3, 2*s.gap(s.last))
}

// gap returns how far the rows are at x from where the multipliers would have them.
func (s *Subproblem) gap(x []float64) (largest float64) {
	s.weigh(x)
	for _, t := range s.terms {
		largest = max(largest, math.Abs(t.w-t.y)/t.rho/t.unit)
	}
	return largest
}

// weigh evaluates the terms at x, and returns their sum.
func (s *Subproblem) weigh(x []float64) (sum float64) {
	if !slices.Equal(x, s.weighed) {
		s.weighed = append(s.weighed[:0], x...)
		if s.rows > 0 {
			s.outer.F.Constraints(s.c, x)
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

// Value returns f plus the terms.
func (s *Subproblem) Value(x []float64) float64 { return s.outer.F.Value(x) + s.weigh(x) }

// Gradient sets g, and returns the value.
func (s *Subproblem) Gradient(g, x []float64) float64 {
	f := s.outer.F.Gradient(g, x) + s.weigh(x)
	s.jacobian(x).AddMulTrans(g, s.multipliers)
	for _, t := range s.terms[s.rows:] {
		g[t.variable] += t.w
	}
	return f
}

// Rounding adds the error that rounding x brings to each term.
func (s *Subproblem) Rounding(gerr, x []float64) float64 {
	ferr := s.outer.F.Rounding(gerr, x)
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
func (s *Subproblem) eachGradient(x []float64, visit func(t *penaltyTerm, index []int32, values []float64)) {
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
