// Package derived builds one problem from another, by replacing parts of its
// formulas and by adding variables and rows.
package derived

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/text/natural"
	"github.com/optd-go/optd/internal/tree"
)

// A Problem is a compiled system with its bounds. In one that is derived, the
// variables and the rows of the original come first.
type Problem struct {
	System             autodiff.System
	Program            *autodiff.Program
	Lower, Upper       []float64 // nil without bounds
	RowLower, RowUpper []float64
}

// Sense returns 1 if the rows of a family are bounded only above, -1 if only
// below, and otherwise 0.
func (p *Problem) Sense(family int) float64 {
	first, count := p.Program.FamilyRows(family)
	bounded := func(limits []float64) bool {
		return slices.ContainsFunc(limits[first:first+count], func(v float64) bool { return !math.IsInf(v, 0) })
	}
	switch above, below := bounded(p.RowUpper), bounded(p.RowLower); {
	case above == below:
		return 0
	case above:
		return 1
	default:
		return -1
	}
}

// Bound sets the bounds of a new variable.
func (p *Problem) Bound(i int, lower, upper float64) {
	if p.Lower == nil {
		p.Lower, p.Upper = Extended(nil, p.Program.Dim(), math.Inf(-1)), Extended(nil, p.Program.Dim(), math.Inf(1))
	}
	p.Lower[i], p.Upper[i] = lower, upper
}

// Position returns where a variable from [Builder.NewVariable] has its element for
// a pass of its loops, counted from 0, if any formula reaches that.
func Position(program *autodiff.Program, variable *expr.Node, pass int) (int, bool) {
	all := program.Variables()
	k, found := slices.BinarySearchFunc(all, variable.Name, func(v autodiff.Variable, name string) int { return natural.Compare(v.Name, name) })
	switch {
	case !found:
		return 0, false
	case variable.Op == expr.Name:
		return all[k].Offset, true
	default:
		return all[k].Position(pass + 1)
	}
}

// Extended returns a copy of v, filled up to a length with a value.
func Extended(v []float64, length int, value float64) []float64 {
	longer := make([]float64, length)
	vec.Fill(longer[copy(longer, v):], value)
	return longer
}

// A Builder holds a system while it is being derived.
type Builder struct {
	System autodiff.System

	ctx      context.Context
	original *Problem
	names    int
}

// NewBuilder begins with a copy of p's system.
func NewBuilder(ctx context.Context, p *Problem) *Builder {
	b := &Builder{System: p.System, ctx: ctx, original: p}
	b.System.Rows, b.System.Params = slices.Clone(p.System.Rows), map[string]autodiff.Array{}
	maps.Copy(b.System.Params, p.System.Params)
	// A variable stays one even if it is only in a part that is replaced.
	b.System.Mentioned = slices.Concat(p.System.Mentioned, Formulas(&p.System))
	return b
}

// newPrefix begins the new names, which so sort after any user's.
const newPrefix = "\U0010FFFF"

// NewName returns a name that sorts after those of all the variables so far. The
// original's sizes in it set it apart from the names of earlier derivations.
func (b *Builder) NewName() string {
	b.names++
	return fmt.Sprintf("%s%d.%d.%d", newPrefix, b.original.Program.Dim(), len(b.original.System.Params), b.names)
}

// NewVariable returns a variable with an element for each pass of the loops, in their order.
func (b *Builder) NewVariable(ranges []expr.Range) *expr.Node {
	v := tree.Name(b.NewName())
	if len(ranges) > 0 {
		v.Op, v.Args = expr.Index, []*expr.Node{b.Ordinal(ranges)}
	}
	return v
}

// AddRows appends a family of rows, and returns its place.
func (b *Builder) AddRows(family autodiff.Family) int {
	b.System.Rows = append(b.System.Rows, family)
	return len(b.System.Rows) - 1
}

// Lookup returns the formula values[at], counted from 1.
func (b *Builder) Lookup(values []float64, at *expr.Node) *expr.Node {
	if !slices.ContainsFunc(values, func(v float64) bool { return v != values[0] }) && len(values) > 0 {
		return tree.Number(values[0])
	}
	name := b.NewName()
	b.System.Params[name] = autodiff.Array{Shape: []int{len(values)}, Data: values}
	return &expr.Node{Op: expr.Index, Name: name, Args: []*expr.Node{at}}
}

// Tabulate returns the values of a formula without variables over some loops, or
// nil if it has a fault.
func (b *Builder) Tabulate(body *expr.Node, ranges []expr.Range) []float64 {
	values, _ := autodiff.Tabulate(b.ctx, autodiff.Family{Body: body, For: ranges}, b.System.Params)
	return values
}

// Ordinal returns the formula that counts the passes of nested loops, from 1.
func (b *Builder) Ordinal(ranges []expr.Range) *expr.Node {
	ordinal := tree.Number(1)
	for k, r := range ranges {
		if k > 0 {
			starts, next := b.Tabulate(tree.Difference(r.Last, r.First), ranges[:k]), 1.0
			for at, gap := range starts {
				starts[at], next = next, next+max(math.Round(gap)+1, 0)
			}
			ordinal = b.Lookup(starts, ordinal)
		}
		ordinal = tree.Apply(expr.Add, ordinal, tree.Difference(tree.Name(r.Index), r.First))
	}
	return ordinal
}

// Only returns loops that make just the given passes of ranges, each a list of
// their indices' values.
func (b *Builder) Only(ranges []expr.Range, passes [][]int) []expr.Range {
	if len(ranges) == 0 {
		return nil
	}
	counter := b.NewName()
	only := []expr.Range{{Index: counter, First: tree.Number(1), Last: tree.Number(float64(len(passes)))}}
	for k, r := range ranges {
		values := make([]float64, len(passes))
		for at, indices := range passes {
			values[at] = float64(indices[k])
		}
		value := b.Lookup(values, tree.Name(counter))
		only = append(only, expr.Range{Index: r.Index, First: value, Last: value})
	}
	return only
}

// Compile returns a program of some formulas in the system's names, or nil if that
// is past a limit or the context is done.
func (b *Builder) Compile(objective *expr.Node, rows []autodiff.Family) *autodiff.Program {
	system := b.System
	system.Objective, system.Rows = objective, rows
	program, err := autodiff.Compile(b.ctx, system)
	if err != nil || !b.keepsPlaces(program) {
		return nil
	}
	return program
}

// Problem compiles the system, or returns nil. The new variables are free, and the
// new rows are to be zero.
func (b *Builder) Problem() *Problem {
	program := b.Compile(b.System.Objective, b.System.Rows)
	if program == nil {
		return nil
	}
	from, n, m := b.original, program.Dim(), program.NumRows()
	p := &Problem{System: b.System, Program: program, RowLower: Extended(from.RowLower, m, 0), RowUpper: Extended(from.RowUpper, m, 0)}
	if from.Lower != nil {
		p.Lower, p.Upper = Extended(from.Lower, n, math.Inf(-1)), Extended(from.Upper, n, math.Inf(1))
	}
	return p
}

// keepsPlaces reports whether the original variables come first, as they were.
func (b *Builder) keepsPlaces(program *autodiff.Program) bool {
	old, all := b.original.Program.Variables(), program.Variables()
	same := func(u, v autodiff.Variable) bool { return u.Name == v.Name && u.Count == v.Count }
	isUsers := func(v autodiff.Variable) bool { return !strings.HasPrefix(v.Name, newPrefix) }
	return len(all) >= len(old) && slices.EqualFunc(old, all[:len(old)], same) && !slices.ContainsFunc(all[len(old):], isUsers)
}
