package autodiff

import (
	"errors"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/optd-go/optd/autodiff/internal/chain"
	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/internal/limit"
)

// A Program is a compiled [System]. Many goroutines may use it at once, each
// with its own [Evaluator].
type Program struct {
	*code
	system System
	banks  [][]float64 // the parameters and tables
}

// code is the part of a program that does not depend on the parameters' values.
type code struct {
	variables     []Variable
	dim           int
	families      []family
	rows          int
	inner         int // elements of intermediates
	terms         float64
	steps         int // for a walk that takes sums apart
	intermediates map[*graph.Region]*intermediate
	order         []*intermediate // each after those that it reads
	params        map[string]*parameter
	recipes       []recipe

	objective, constraints side

	// What follows is built on first need, while holding building.
	building  sync.Mutex
	graph     *graph.Graph
	nests     *tape.Nests
	forward   *graph.Forward
	structure lazy[Structure]
	matrices  [matrixKinds]lazy[*assembly]
	curvature lazy[*chain.Curvature]
	expansion lazy[*chain.Expansion]
	slopes    lazy[*chain.Jacobian]
	ranges    lazy[[]rowTapes]
}

type family struct {
	first  int
	domain *tape.Domain
}

// A lazy is built on first need. A build that was cancelled is tried again.
type lazy[T any] struct {
	value T
	err   error // a limit
	built atomic.Bool
}

// get returns the value, and takes the lock if it has to build it.
func (l *lazy[T]) get(c *code, build func() (T, error)) (T, error) {
	if l.built.Load() {
		return l.value, l.err
	}
	c.building.Lock()
	defer c.building.Unlock()
	return l.locked(build)
}

// locked is get for a caller that has the lock.
func (l *lazy[T]) locked(build func() (T, error)) (T, error) {
	if !l.built.Load() {
		value, err := build()
		if _, final := errors.AsType[*limit.Error](err); err != nil && !final {
			return value, err
		}
		l.value, l.err = value, err
		l.built.Store(true)
	}
	return l.value, l.err
}

// Variables returns the variables in the order of x. The caller must not change them.
func (p *Program) Variables() []Variable { return p.variables }

// Dim returns the length of x.
func (p *Program) Dim() int { return p.dim }

// NumRows returns the number of rows in all the families.
func (p *Program) NumRows() int { return p.rows }

// FamilyRows returns which rows come from System.Rows[k].
func (p *Program) FamilyRows(k int) (first, count int) {
	return p.families[k].first, p.families[k].domain.Count
}

// RowIndices returns the values of its family's indices at a row, outermost first.
func (p *Program) RowIndices(row int) []int {
	f := p.families[sort.Search(len(p.families), func(k int) bool { return p.families[k].first > row })-1]
	return f.domain.At(row - f.first)
}
