package convexity

import (
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
)

// bounded reports whether the bounds and the linear rows confine every variable.
func (r *reader) bounded() bool {
	if r.Lower == nil {
		return false
	}
	open := 0
	for i, lower := range r.Lower {
		switch below, above := ieee.Finite(lower), ieee.Finite(r.Upper[i]); {
		case !below && !above:
			return false // a row closes one end only if the other is closed
		case !below || !above:
			open++
		}
	}
	if open == 0 || len(r.Relations) == 0 {
		return open == 0
	}
	c := confinement{reader: r, open: open, closed: map[end]bool{}}
	r.unrolls = true
	for k := 0; k < len(r.Relations) && c.open > 0; k++ {
		// A family that is cut short has still confined the variables of its earlier rows.
		r.everyRow(r.System.Rows[k], nil, func(t *term) bool { return t.degree <= 1 && c.add(t, r.Relations[k]) })
	}
	return c.open == 0
}

// An end is one of the two sides of a variable's range.
type end struct {
	position int32
	upper    bool
}

// A confinement follows which ends without a bound the rows close.
type confinement struct {
	*reader
	open   int
	closed map[end]bool
	row    []coefficient
}

func (c *confinement) isClosed(e end) bool {
	if e.upper {
		return ieee.Finite(c.Upper[e.position]) || c.closed[e]
	}
	return ieee.Finite(c.Lower[e.position]) || c.closed[e]
}

func (c *confinement) add(t *term, relation expr.Op) (ok bool) {
	if c.row, ok = c.linear(c.row[:0], t, point(1), 1); !ok {
		return false
	}
	if c.atMost(side(relation)); relation == expr.Equal {
		c.atMost(-1)
	}
	return c.open > 0
}

// atMost uses that sign·row has an upper bound: if each of its terms has a lower
// bound, then each has an upper one.
func (c *confinement) atMost(sign float64) {
	for _, a := range c.row {
		if a.value != 0 && !c.isClosed(end{a.index - 1, sign*a.value < 0}) {
			return
		}
	}
	for _, a := range c.row {
		if e := (end{a.index - 1, sign*a.value > 0}); a.value != 0 && !c.isClosed(e) {
			c.closed[e], c.open = true, c.open-1
		}
	}
}
