package autodiff

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/tree"
)

// A parameter is a member of System.Params that a formula uses.
type parameter struct {
	table table         // for its uses as a value
	fixed *graph.Region // for its uses in indices, ranges and conditions; nil if there are none
}

func (a Array) valid() bool {
	size := 1
	for _, length := range a.Shape {
		size *= max(length, 0)
	}
	return len(a.Shape) <= 2 && size == len(a.Data)
}

// parameter lowers a reference to a parameter.
func (c *compiler) parameter(n *expr.Node, s scope) *graph.Node {
	value := c.system.Params[n.Name]
	if !value.valid() {
		return c.fail(n, "the parameter %s has %d numbers, which do not fit its shape %v", n.Name, len(value.Data), value.Shape)
	}
	if len(n.Args) != len(value.Shape) {
		spelling := [...]string{"", "[i]", "[i,j]"}[len(value.Shape)]
		return c.fail(n, "the parameter %s is %s; write it as %[1]s%[3]s", n.Name, kinds[len(value.Shape)], spelling)
	}
	subscripts := c.subscripts(n, s)
	if len(subscripts) > 0 {
		c.walk(n, s, subscripts, func(strips []tape.Strip) { c.checkRange(n, strips, value.Shape) })
	}
	p := c.params[n.Name]
	if p == nil {
		p = &parameter{table: c.newTable(&graph.Region{Len: len(value.Data)}, value.Data)}
		c.params[n.Name] = p
	}
	at := address(c.graph, subscripts, []int{1, 1}, value.Shape)
	if s.fixed == "" {
		return c.graph.Load(p.table.region, p.table.bank, at)
	}
	if p.fixed == nil {
		p.fixed = &graph.Region{Len: len(value.Data), Data: value.Data, Whole: allWhole(value.Data)}
	}
	return c.graph.Load(p.fixed, 0, at)
}

func (c *compiler) checkRange(n *expr.Node, subscripts []tape.Strip, shape []int) {
	for k := range subscripts {
		at, hi := subscripts[k].Range()
		if at >= 1 {
			at = hi
		}
		if !(at >= 1 && at <= float64(shape[k])) {
			c.fail(n.Args[k], "the index of %s reaches %.0f, outside its range 1..%d", tree.Brief(n), at, shape[k])
		}
	}
}

// WithParams returns the program with some parameters changed. It shares the
// derivatives of p, unless an index, a range or a condition without variables
// depends on one of them, or a shape changes; then it compiles again, and the
// variables may differ.
func (p *Program) WithParams(ctx context.Context, changed map[string]Array) (*Program, error) {
	s, banks := p.system, slices.Clone(p.banks)
	s.Params = maps.Clone(s.Params)
	var stale []int
	structural := false
	for name, value := range changed {
		old, ok := s.Params[name]
		if !ok {
			return nil, fmt.Errorf("%s is not a parameter of the problem", name)
		}
		s.Params[name] = value
		switch used := p.params[name]; {
		case used == nil:
		case !slices.Equal(old.Shape, value.Shape) || !value.valid():
			structural = true
		case used.fixed != nil:
			structural = structural || !slices.Equal(used.fixed.Data, value.Data)
		default:
			banks[used.table.bank], stale = value.Data, append(stale, used.table.bank)
		}
	}
	if structural {
		return Compile(ctx, s)
	}
	if err := p.refresh(ctx, banks, stale); err != nil {
		return nil, err
	}
	return &Program{p.code, s, banks}, nil
}

// refresh computes again the tables that depend on the stale banks.
func (c *code) refresh(ctx context.Context, banks [][]float64, stale []int) error {
	var m *tape.Machine
	for _, r := range c.recipes {
		if !slices.ContainsFunc(r.reads, func(bank int) bool { return slices.Contains(stale, bank) }) {
			continue
		}
		if m == nil {
			m = new(tape.Machine)
			m.Init(ctx, 1, banks)
		}
		banks[r.bank], stale = vec.Make[float64](len(banks[r.bank])), append(stale, r.bank)
		if !m.Run(r.tape) {
			return m.Err()
		}
	}
	return nil
}
