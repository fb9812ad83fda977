package fit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/lsq"
)

// A candidate is a point and how well it fits.
type candidate struct {
	x      []float64
	misfit float64

	// Once a method has run, these are where from and how it ended.
	origin []float64
	status framework.Status
}

// A screen scores guesses cheaply. The parameters in which the model is linear
// need no guess: for any values of the others, one linear solve gives their best
// (variable projection; Golub and Pereyra, 1973).
type screen struct {
	squares      framework.Squares
	linear       []int
	lower, upper []float64
	absolute     bool // score by Σ|r|, which outliers sway less

	factor                   *lsq.Triangle
	r, jacobian, block, step []float64
}

func newScreen(squares framework.Squares, task framework.Task, linear []int, absolute bool) *screen {
	m, k := squares.Len(), len(linear)
	s := &screen{squares: squares, linear: linear, lower: task.Lower, upper: task.Upper, absolute: absolute, factor: lsq.NewTriangle(k)}
	s.r, s.step = make([]float64, m), make([]float64, k)
	s.jacobian, s.block = make([]float64, m*len(task.Start)), make([]float64, (m+1)*(k+1))
	return s
}

// score sets the linear parameters of x, and returns its misfit.
func (s *screen) score(x []float64) float64 {
	if len(s.linear) > 0 {
		s.project(x)
	}
	s.squares.Block(0, s.r, nil, x, 0)
	if s.absolute {
		return floats.Norm(s.r, 1)
	}
	return vec.Dot(s.r, s.r)
}

func (s *screen) project(x []float64) {
	m, k := len(s.r), len(s.linear)
	for _, j := range s.linear {
		x[j] = 0
	}
	s.squares.Block(0, s.block[k*m:][:m], s.jacobian, x, 0)
	for c, j := range s.linear {
		copy(s.block[c*m:][:m], s.jacobian[j*m:])
	}
	s.factor.Reset()
	s.factor.Absorb(s.block[:(k+1)*m])
	s.factor.Pin(1e-11, s.block)
	s.factor.Minimizer(s.step)
	for c, j := range s.linear {
		if x[j] = s.step[c]; s.lower != nil {
			x[j] = min(max(x[j], s.lower[j]), s.upper[j])
		}
	}
}

// best returns some of count guesses: the best few, and ever fewer of those
// further down, since the best tend to lie in one basin.
func (s *screen) best(count, wanted int, guess func() []float64) (chosen []candidate) {
	var all []candidate
	for range count {
		x := guess()
		if x == nil {
			break
		}
		if misfit := s.score(x); ieee.Finite(misfit) && vec.Finite(x) {
			all = append(all, candidate{x: x, misfit: misfit})
		}
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(a.misfit, b.misfit) })
	all = slices.CompactFunc(all, func(a, b candidate) bool { return a.misfit == b.misfit })
	growth := math.Pow(max(1, float64(len(all))/4), 1/float64(wanted))
	for k := range wanted {
		if rank := k + int(math.Pow(growth, float64(k))) - 1; rank < len(all) {
			chosen = append(chosen, all[rank])
		}
	}
	return chosen
}
