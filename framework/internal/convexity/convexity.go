// Package convexity decides from the formulas alone whether a problem is convex.
//
// It reads each formula into terms, from the leaves up, and gives each term a range
// and a shape by the rules of docs/convexity.md. Most are those of Boyd and
// Vandenberghe, Convex Optimization, sections 3.1, 3.2 and 3.5. The rules are
// sufficient and not necessary: where none applies, nothing is claimed.
package convexity

import (
	"context"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// A Form is what the formulas prove. A field that is false claims nothing.
type Form struct {
	// Convex says that the minimised objective is convex, and so is the feasible
	// set: the bounds, the rows and the domains of the functions together.
	Convex bool
	// Attained says that the problem is Convex, and that a finite infimum is not
	// one that is only approached at infinity.
	Attained bool
}

// A Problem is to minimise System.Objective, with each family of rows compared with 0.
// The system must be one that compiles.
type Problem struct {
	System       autodiff.System
	Survey       *tree.Survey // of its trees; it is only read
	Relations    []expr.Op    // one for each of System.Rows
	LinearRows   bool         // the rows are known to be affine, and need not be read
	Variables    []autodiff.Variable
	Lower, Upper []float64 // nil without bounds
}

// Of returns the form of p. It fails only if ctx ends.
func Of(ctx context.Context, p Problem) (Form, error) {
	r := newReader(ctx, &p)
	form := r.form()
	if err := ctx.Err(); err != nil {
		return Form{}, err
	}
	return form, nil
}

func (r *reader) form() Form {
	// Convex polynomials attain a finite infimum under convex polynomial rows (Belousov
	// and Klatte 2002), and kinks and nested powers lift to such rows.
	polynomial := true
	isConvex := func(f autodiff.Family, relation expr.Op, isRow bool) bool {
		return r.holds(f, func(t *term) bool {
			r.factorise(t)
			if s := t.scaled(point(side(relation))); s.convex && (s.concave || relation != expr.Equal) {
				polynomial = polynomial && t.polynomial
				return true
			}
			if !isRow || relation == expr.Equal || !r.cone(t, side(relation)) {
				return false
			}
			polynomial = false // x has no least value on x·y ≥ 1, y ≥ 0
			return true
		})
	}
	if !isConvex(autodiff.Family{Body: r.System.Objective}, expr.LessEqual, false) {
		return Form{}
	}
	for k, relation := range r.Relations {
		if !r.LinearRows && !isConvex(r.System.Rows[k], relation, true) {
			return Form{}
		}
	}
	return Form{Convex: true, Attained: polynomial || r.bounded()}
}

// side returns the sign by which a row must be multiplied to be at most 0.
func side(relation expr.Op) float64 {
	if relation == expr.GreaterEqual {
		return -1
	}
	return 1
}

// holds reports whether every row of a family passes the test. It tries a summary of
// each loop first, since the cost of that does not depend on the loop's length.
func (r *reader) holds(f autodiff.Family, test func(*term) bool) bool {
	r.unrolls = false
	if r.everyRow(f, nil, test) {
		return true
	}
	r.unrolls = true
	return r.hasSummarised && r.everyRow(f, nil, test)
}

func (r *reader) everyRow(f autodiff.Family, s *scope, test func(*term) bool) bool {
	if len(f.For) > 0 {
		inner := autodiff.Family{Body: f.Body, For: f.For[1:]}
		_, ok := r.iterate(f.For[0], s, func(s *scope) bool { return r.everyRow(inner, s, test) })
		return ok
	}
	terms, lists, known := r.terms, r.lists, len(r.known)
	t := r.read(f.Body, s)
	ok := t != nil && !t.infinite() && test(t)
	if len(r.known) == known { // nothing refers to the row's terms any more
		r.terms.rewind(terms)
		r.lists.rewind(lists)
	}
	return ok
}
