// Package expr turns the text of a formula into a tree, and a tree into text,
// LaTeX or Go.
//
// Text is read in four steps. It is cut into lexemes, with typeset forms such as
// − and ² made plain. The lexemes are normalised into govaluate's language, each
// keeping its place. govaluate tokenises and checks that. The tree is built from
// its tokens, with the precedence of mathematics: ^ is a power, groups from the
// right and binds tighter than a sign. So govaluate decides no meaning, and only
// tokens.go would change without it.
//
// A form with two readings, such as 1/2x, is refused. Every error is an [*Error],
// which points into the user's own text. No tree that is returned is deeper than
// the limit on nesting (2000, or OPTD_MAX_NESTING), so callers may recurse.
package expr

import (
	"github.com/optd-go/optd/internal/limit"
)

// Parse reads a formula. The constants pi and e are returned as names.
func Parse(text string) (*Node, error) {
	return parse(text, false, checkDefinition, func(b *builder) *Node {
		n := b.side()
		b.finish()
		return n
	})
}

// ParseConstraint reads a <= b, a >= b, a == b (or a = b) or a chain such as
// a <= b <= c, with any ranges after it: "for i=1..n, j=1..i".
func ParseConstraint(text string) (*Constraint, error) {
	return parse(text, true, nil, (*builder).constraint)
}

// ParseModel reads the two sides of "y ~ model", which may also be written with
// an equals sign.
func ParseModel(text string) (left, right *Node, err error) {
	sides, err := parse(text, false, nil, (*builder).model)
	return sides[0], sides[1], err
}

// parse takes text through the four steps. If there is a check, it sees the
// first batch of lexemes.
func parse[T any](text string, family bool, check func(source, []lexeme), build func(*builder) T) (result T, err error) {
	if err := checkSize(source(text)); err != nil {
		return result, Errorf(Span{}, "%w", err)
	}
	var b builder
	b.normaliser = normaliser{source: source(text), in: newScanner(source(text)), nesting: int(limit.Nesting.Max()), family: family}
	err = attempt(func() {
		if b.in.scan(0); check != nil {
			check(b.source, b.in.lexemes)
		}
		b.advance()
		result = build(&b)
	})
	return result, err
}

// constraint = sum relation sum [relation sum] {"for" range}
func (b *builder) constraint() *Constraint {
	first := b.token.place
	c := &Constraint{Sides: []*Node{b.side()}}
	for relation, ok := b.comparison(); ok; relation, ok = b.comparison() {
		switch at := b.token.place; {
		case relation == Less, relation == Greater:
			b.fail(at, "a strict inequality may have no optimum", "write "+b.token.text+"=")
		case relation == NotEqual:
			b.fail(at, "a constraint cannot use !=", "write <=, >= or ==")
		case len(c.Sides) == 3:
			b.fail(at, "a chain has at most three sides", "give the rest as another constraint")
		case len(c.Sides) == 2 && (relation != c.Relation || relation == Equal):
			b.fail(at, "a chain is a <= b <= c or a >= b >= c", "give this as two constraints")
		}
		b.advance()
		c.Relation, c.Sides = relation, append(c.Sides, b.side())
	}
	if b.token.is(kindOperator, "&&") || b.token.is(kindOperator, "||") {
		b.fail(b.token.place, "a constraint is one comparison", "give each constraint by itself; all of them must hold")
	}
	if len(c.Sides) == 1 {
		b.fail(b.token.place, "want <=, >= or == in a constraint", "write, for example, "+b.quote(placeOf(c.Sides[0]))+" >= 0")
	}
	for b.accept(kindSeparator, "for") {
		r := b.indexRange()
		b.checkTree(r.First, 1)
		b.checkTree(r.Last, 1)
		for _, outer := range c.For {
			if outer.Index == r.Index {
				b.fail(b.last, "two ranges have the index "+head(r.Index, 24), "")
			}
		}
		c.For = append(c.For, r)
		b.checkDepth(b.last, len(c.For))
	}
	c.Span = b.span(first.to(b.last))
	b.finish()
	for _, r := range c.For {
		b.indices = append(b.indices, r.Index)
	}
	for _, side := range c.Sides {
		b.checkTree(side, 1)
	}
	return c
}

// model = sum "~" sum
func (b *builder) model() [2]*Node {
	left := b.side()
	if !b.accept(kindSeparator, "~") && !b.accept(kindOperator, "==") {
		b.fail(b.token.place, "want ~ between the response and the model", "write, for example, y ~ a*exp(-k*t)")
	}
	right := b.side()
	b.finish()
	return [2]*Node{left, right}
}
