package global

import (
	"context"
	"math"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// A box is the region searched. Lengths are shares of its sides, so the units of
// the variables do not matter.
type box struct {
	lower, upper []float64
	width        []float64
	perWidth     []float64 // 0 for a variable that is fixed
	free         []int
	longest      float64
	maximize     bool
}

func newBox(task *framework.Task) box {
	n := len(task.Start)
	b := box{lower: task.Lower, upper: task.Upper, width: make([]float64, n), perWidth: make([]float64, n), maximize: task.Maximize}
	for i := range n {
		if b.width[i] = min(b.upper[i]-b.lower[i], math.MaxFloat64); ieee.Finite(1 / b.width[i]) {
			b.perWidth[i], b.free = 1/b.width[i], append(b.free, i)
		}
	}
	b.longest = slices.Max(b.width)
	return b
}

// minimised takes f from the user's sign.
func (b *box) minimised(f float64) float64 {
	if b.maximize {
		return -f
	}
	return f
}

// at returns the value a share t of the way along side i.
func (b *box) at(i int, t float64) float64 { return b.clamp(i, b.lower[i]*(1-t)+b.upper[i]*t) }

// logAt is at with each decade of size equally likely, down to a millionth of the
// greatest where the side reaches zero.
func (b *box) logAt(i int, t float64) float64 {
	lower, upper := b.lower[i], b.upper[i]
	unit := 1e-6 * max(-lower, upper)
	if lower > 0 || upper < 0 {
		unit = max(lower, -upper, 1e-30*max(-lower, upper))
	}
	if unit == 0 {
		return lower
	}
	return b.clamp(i, unit*math.Sinh(math.Asinh(lower/unit)*(1-t)+math.Asinh(upper/unit)*t))
}

func (b *box) clamp(i int, v float64) float64 { return min(max(v, b.lower[i]), b.upper[i]) }

// fold reflects v in the side that it has passed. Clamping would start many
// searches on the same faces.
func (b *box) fold(i int, v float64) float64 {
	if v < b.lower[i] {
		v = b.lower[i] + (b.lower[i] - v)
	} else if v > b.upper[i] {
		v = b.upper[i] - (v - b.upper[i])
	}
	if math.IsNaN(v) {
		return b.lower[i]
	}
	return b.clamp(i, v)
}

// distance returns the squared distance, or any value past limit if it is greater.
func (b *box) distance(x, y []float64, limit float64) (sum float64) {
	for i, v := range x {
		d := (v - y[i]) * b.perWidth[i]
		if sum += d * d; sum > limit {
			break
		}
	}
	return sum
}

// near reports whether each component agrees to a share of its own size, or to a
// thousandth of that share of its side.
func (b *box) near(x, y []float64, share float64) bool {
	for i, v := range x {
		if math.Abs(v-y[i]) > share*(min(math.Abs(v), b.width[i])+1e-3*b.width[i]) {
			return false
		}
	}
	return true
}

// A probe evaluates the problem outside the local searches, for one goroutine.
type probe struct {
	evaluator          framework.Evaluator
	rowLower, rowUpper []float64
	rows, x            []float64
	count              framework.Evaluations
}

func newProbe(ctx context.Context, model *framework.Model) *probe {
	task := model.Task()
	return &probe{
		evaluator: model.Evaluator(ctx, 1), rowLower: task.RowLower, rowUpper: task.RowUpper,
		rows: make([]float64, len(task.RowLower)), x: make([]float64, len(task.Start)),
	}
}

// A height is the minimised function at a point, and by how much the point
// misses the constraints. Both are +Inf where the problem is undefined.
type height struct{ f, violation float64 }

var undefined = height{math.Inf(1), math.Inf(1)}

func (p *probe) height(x []float64) (h height) {
	// A Function's panic is reported by the local search that meets it.
	defer func() {
		if recover() != nil {
			h = undefined
		}
	}()
	p.count.F++
	if h.f = p.evaluator.Value(x); len(p.rows) > 0 {
		p.count.Constraints++
		p.evaluator.Constraints(p.rows, x)
	}
	for j, c := range p.rows {
		h.violation += max(p.rowLower[j]-c, c-p.rowUpper[j], 0)
	}
	if !ieee.Finite(h.f) || !ieee.Finite(h.violation) {
		return undefined
	}
	return h
}

// rowSize is the scale of the violation at the last point.
func (p *probe) rowSize() float64 { return max(vec.NormInf(p.rows), 1) }
