package ampl

import (
	"context"
	"math"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/text/phrase"
)

// A reader reads what follows the header.
type reader struct {
	scanner
	builder
	ctx     context.Context
	header  *header
	deepest int // the limit on nesting
	steps   int // nodes and segments, to space the looks at the context

	variables []expr.Node
	uses      []int32 // the variables, plain and defined, in the order of their use
	stack     []*expr.Node

	rows, objectives, defined    []formula
	definitions                  []int32 // in the order in which they were read
	maximize                     bool
	rowEntries, objectiveEntries int

	rowBounds, bounds []framework.Bound
	start             []float64
}

// A formula is a row, an objective or a defined variable, whose two parts add up.
type formula struct {
	nonlinear *expr.Node
	linear    []*expr.Node // the terms, after a place for the nonlinear part
	uses      [2]stretch   // of each part
}

// A stretch is part of reader.uses.
type stretch struct{ from, to int }

func (r *reader) readSegments(h *header, names []string) {
	r.header, r.start, r.variables = h, make([]float64, h.variables), vec.Make[expr.Node](h.variables)
	for j, name := range names {
		r.variables[j] = expr.Node{Op: expr.Name, Name: name}
	}
	r.uses = make([]int32, 0, h.rowEntries+h.objectiveEntries)
	r.rows, r.objectives, r.defined = vec.Make[formula](h.rows), make([]formula, h.objectives), make([]formula, h.defined)
	for r.left() > 0 && r.proceed() {
		r.segment(r.letter("a segment"))
	}
	r.checkWhole()
}

// proceed counts a step, and reports whether reading may go on.
func (r *reader) proceed() bool {
	if r.steps++; r.steps%4096 == 0 && r.err == nil {
		r.err = r.ctx.Err()
	}
	return r.err == nil
}

func (r *reader) segment(letter byte) {
	switch letter {
	case 'C':
		r.readNonlinear(r.formula(r.rows, "the number of a constraint"))
	case 'O':
		r.readObjective()
	case 'V':
		r.readDefinition()
	case 'J':
		r.rowEntries += r.readLinear(r.formula(r.rows, "the number of a constraint"), r.count("the count of terms"))
	case 'G':
		r.objectiveEntries += r.readLinear(r.formula(r.objectives, "the number of an objective"), r.count("the count of terms"))
	case 'r':
		r.readBounds(&r.rowBounds, r.header.rows)
	case 'b':
		r.readBounds(&r.bounds, r.header.variables)
	case 'x':
		r.readPairs(r.count("the count of starts"), "the number of a variable", r.header.variables, func(j int) { r.start[j] = r.number("a start") })
	case 'd':
		r.readPairs(r.count("the count of duals"), "the number of a constraint", r.header.rows, func(int) { r.number("a dual") })
	case 'k', 'K':
		count := r.count("the count of columns")
		for r.endLine(); count > 0 && r.err == nil; count-- {
			r.integer("the length of a column")
			r.endLine()
		}
	case 'S':
		r.readSuffix()
	case 'F':
		for range 3 {
			r.integer("the description of a function")
		}
		r.fail("the model calls the imported function %s, which optd does not take", phrase.Quote(r.name("the name of a function")))
	case 'L':
		r.fail("the model has a logical constraint, which optd does not take")
	default:
		r.fail("got %q, want the letter that begins a segment", letter)
	}
}

// formula reads the number of one of the formulas, and returns that one.
func (r *reader) formula(all []formula, what string) *formula {
	if k := r.index(what, len(all)); r.err == nil {
		return &all[k]
	}
	return new(formula)
}

func (r *reader) readNonlinear(f *formula) {
	if f.nonlinear != nil {
		r.fail("this segment repeats an earlier one")
	}
	r.endLine()
	from := len(r.uses)
	f.nonlinear = r.value(r.expression(1))
	f.uses[0] = stretch{from, len(r.uses)}
}

// readLinear reads count terms, and returns count.
func (r *reader) readLinear(f *formula, count int) int {
	if f.linear != nil {
		r.fail("this segment repeats an earlier one")
	}
	from, base := len(r.uses), len(r.stack)
	r.stack = append(r.stack, nil)
	r.readPairs(count, "the number of a variable", r.header.variables+r.header.defined, func(j int) {
		// A coefficient of 0 only says that the nonlinear part has the variable.
		if c := r.number("a coefficient"); c != 0 {
			term := r.apply(expr.Mul, "", r.numeral(c), r.variable(j))
			r.stack = append(r.stack, term)
		}
	})
	f.linear, f.uses[1], r.stack = r.list(r.stack[base:]), stretch{from, len(r.uses)}, r.stack[:base]
	return count
}

// readPairs reads count lines, each of an index below limit and what rest reads.
func (r *reader) readPairs(count int, what string, limit int, rest func(index int)) {
	for r.endLine(); count > 0 && r.proceed(); count-- {
		if index := r.index(what, limit); r.err == nil {
			rest(index)
		}
		r.endLine()
	}
}

func (r *reader) readObjective() {
	f := r.formula(r.objectives, "the number of an objective")
	sense := r.integer("the objective's sense")
	if sense != 0 && sense != 1 {
		r.fail("got %d as the objective's sense, want 0 to minimise or 1 to maximise", sense)
	}
	if r.err == nil && f == &r.objectives[0] {
		r.maximize = sense == 1
	}
	r.readNonlinear(f)
}

func (r *reader) readDefinition() {
	k := r.index("the number of a defined variable", r.header.variables+r.header.defined) - r.header.variables
	count := r.count("the count of terms")
	r.integer("the place of its use")
	switch {
	case k < 0:
		r.fail("variable %d is not among the defined ones, which begin at %d", k+r.header.variables, r.header.variables)
	case r.defined[k].nonlinear != nil:
		r.fail("this segment repeats an earlier one")
	}
	var f formula
	r.readLinear(&f, count)
	from := len(r.uses)
	if f.nonlinear = r.value(r.expression(1)); r.err == nil {
		f.uses[0] = stretch{from, len(r.uses)}
		r.defined[k], r.definitions = formula{nonlinear: r.whole(&f), uses: f.uses}, append(r.definitions, int32(k))
	}
}

// whole returns the sum of f's parts.
func (r *reader) whole(f *formula) *expr.Node {
	if len(f.linear) <= 1 {
		return f.nonlinear
	}
	terms := f.linear
	if terms[0] = f.nonlinear; f.nonlinear.Op == expr.Number && f.nonlinear.Value == 0 {
		terms = terms[1:]
	}
	return r.adopt(expr.Add, "", terms)
}

// variable returns a plain or a defined variable, and notes its use.
func (r *reader) variable(j int) *expr.Node {
	k := j - len(r.variables)
	if k >= 0 && r.err == nil && r.defined[k].nonlinear == nil {
		r.fail("variable %d is used before its definition", j)
	}
	if r.err != nil {
		return r.numeral(0)
	}
	if r.uses = append(r.uses, int32(j)); k >= 0 {
		return r.defined[k].nonlinear
	}
	return &r.variables[j]
}

func (r *reader) readBounds(to *[]framework.Bound, count int) {
	if *to != nil {
		r.fail("this segment repeats an earlier one")
	}
	*to = make([]framework.Bound, 0, count)
	for r.endLine(); len(*to) < count && r.proceed(); r.endLine() {
		b := framework.Bound{Lower: math.Inf(-1), Upper: math.Inf(1)}
		switch kind := r.letter("a bound"); kind {
		case '0':
			b.Lower, b.Upper = r.number("a lower bound"), r.number("an upper bound")
		case '1':
			b.Upper = r.number("an upper bound")
		case '2':
			b.Lower = r.number("a lower bound")
		case '3':
		case '4':
			b.Lower = r.number("a fixed value")
			b.Upper = b.Lower
		case '5':
			r.fail("the model has a complementarity constraint, which optd does not take")
		default:
			r.fail("got %q, want the kind of a bound, from 0 to 4", kind)
		}
		*to = append(*to, b)
	}
}

// readSuffix passes over a suffix, unless that would drop a constraint.
func (r *reader) readSuffix() {
	const ofVariables, isReal = 0, 4
	kind, count, name := r.integer("the kind of a suffix"), r.count("the count of values"), r.name("the name of a suffix")
	r.readPairs(count, "the number of an item", math.MaxInt32, func(int) {
		var v float64
		if kind&isReal != 0 {
			v = r.number("a suffix's value")
		} else {
			v = float64(r.integer("a suffix's value"))
		}
		if v != 0 && kind&3 == ofVariables && (name == "sosno" || name == "sos") {
			r.fail("the model has a special ordered set (the suffix %s), which optd does not take", name)
		}
	})
}

// checkWhole finds a file that ends between two segments.
func (r *reader) checkWhole() {
	const cut = "the file is cut short: it ends without "
	r.field = max(len(r.data)-1, 0)
	for _, kind := range []struct {
		letter   byte
		first    int
		formulas []formula
	}{{'V', len(r.variables), r.defined}, {'C', 0, r.rows}, {'O', 0, r.objectives}} {
		for k := 0; k < len(kind.formulas) && r.err == nil; k++ {
			if kind.formulas[k].nonlinear == nil {
				r.fail(cut+"the segment %c%d", kind.letter, kind.first+k)
			}
		}
	}
	switch h := r.header; {
	case len(r.rowBounds) < h.rows:
		r.fail(cut + "the bounds of the constraints (the segment r)")
	case len(r.bounds) < h.variables:
		r.fail(cut + "the bounds of the variables (the segment b)")
	case r.rowEntries < h.rowEntries:
		r.fail(cut+"%d of the %d entries of the constraints (the segments J)", h.rowEntries-r.rowEntries, h.rowEntries)
	case r.objectiveEntries < h.objectiveEntries:
		r.fail(cut+"%d of the %d entries of the objectives (the segments G)", h.objectiveEntries-r.objectiveEntries, h.objectiveEntries)
	}
}
