package kinks

import (
	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/tree"
)

// A site is a kink in the k-th host.
type site struct {
	host int
	kink *expr.Node
}

// A pressure says how a host's cost changes as a kink's value rises: up for some
// of its indices, down for some, both or neither.
type pressure struct{ up, down bool }

// justInside is how far into its epigraph a kink's pressure is read. Any value but zero rounds
// it away, and its cube does not underflow. Case: -abs(x)^2 at 0, which has no pressure itself.
const justInside = 1e-90

// pressures adds a variable to each kink, and differentiates the hosts by those. It
// reports false if there is no kink.
func (l *lifter) pressures(hosts []host) (map[site]pressure, bool) {
	var rows []autodiff.Family
	sites := map[string]site{}
	var owners []int
	w := l.newWalker(hosts)
	for k, h := range hosts {
		family, before := l.formula(h), len(sites)
		family.Body = w.Walk(family.Body, derived.NewScope(family.For), func(kink *expr.Node, s derived.Scope, inside func() *expr.Node) *expr.Node {
			shift := l.NewVariable(s.Ranges)
			sites[shift.Name] = site{k, kink}
			return tree.Apply(expr.Add, inside(), shift)
		})
		if len(sites) > before {
			rows, owners = append(rows, family), append(owners, k)
		}
	}
	if len(sites) == 0 {
		return nil, false
	}
	program := l.Compile(nil, rows)
	if program == nil {
		return nil, false
	}
	point := make([]float64, program.Dim())
	copy(point, l.x)
	for _, v := range program.Variables() {
		if at, ok := sites[v.Name]; ok {
			vec.Fill(point[v.Offset:v.Offset+v.Count], sense(at.kink)*justInside)
		}
	}
	columns := make([]pressure, len(point))
	jacobian := program.NewEvaluator(l.ctx, 1).Jacobian(point)
	for family, k := range owners {
		first, count := program.FamilyRows(family)
		for at := jacobian.Start[first]; at < jacobian.Start[first+count]; at++ {
			p, slope := &columns[jacobian.Index[at]], hosts[k].want*jacobian.Values[at]
			p.up, p.down = p.up || slope > 0, p.down || slope < 0
		}
	}
	pressures := map[site]pressure{}
	for _, v := range program.Variables() {
		if at, ok := sites[v.Name]; ok {
			p := pressures[at]
			for _, column := range columns[v.Offset : v.Offset+v.Count] {
				p = pressure{p.up || column.up, p.down || column.down}
			}
			pressures[at] = p
		}
	}
	return pressures, true
}
