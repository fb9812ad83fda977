package expr

import (
	"fmt"
)

// A builder makes a tree of govaluate's tokens by recursive descent. Precedence
// and grouping are written down here alone:
//
//	condition  = all {"||" all}
//	all        = comparison {"&&" comparison}
//	comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
//	sum        = term {("+" | "-") term}
//	term       = factor {("*" | "/") factor}
//	factor     = ["-"] atom ["^" factor]
//	atom       = number | name | "(" condition ")" | function "(" arguments ")"
type builder struct {
	tokeniser
	token   token    // the next token
	waiting []token  // those after it
	last    place    // of the token before it
	raised  int32    // where the last factor's exponent begins, if it was typed with ^
	level   int      // of recursion
	indices []string // of the loops around the node being checked
}

func (b *builder) advance() {
	if len(b.waiting) == 0 {
		b.waiting = b.nextPiece()
	}
	b.last, b.token, b.waiting = b.token.place, b.waiting[0], b.waiting[1:]
}

func (b *builder) accept(k kind, text string) bool {
	if !b.token.is(k, text) {
		return false
	}
	b.advance()
	return true
}

// node returns a node that reaches from first to the last token read.
func (b *builder) node(op Op, first place, args ...*Node) *Node {
	return &Node{Op: op, Args: args, Span: b.span(first.to(b.last))}
}

func placeOf(n *Node) place { return place{int32(n.Span.Begin), int32(n.Span.End)} }

// extend returns left op right for an operation of many arguments. They are
// taken from the left, so (a+b)+c is a+b+c.
func (b *builder) extend(op Op, first place, left, right *Node) *Node {
	if left.Op != op {
		return b.node(op, first, left, right)
	}
	left.Args, left.Span = append(left.Args, right), b.span(first.to(b.last))
	return left
}

// side reads a whole formula, or one side of a constraint or a model.
func (b *builder) side() *Node {
	n := b.number(b.sum())
	b.checkTree(n, 1)
	return n
}

// finish checks that nothing is left to read.
func (b *builder) finish() {
	if b.token.kind != kindEnd {
		b.unexpected("an operator")
	}
}

func (b *builder) unexpected(want string) {
	t := b.token
	_, compares := b.comparison()
	switch {
	case compares, t.text == "&&", t.text == "||":
		b.fail(t.place, "a condition stands only in "+ifForm+" or in a constraint", "")
	case t.text == "~":
		b.fail(t.place, "~ stands only in a model to fit, between the response and the formula", "")
	case t.text == "..":
		b.fail(t.place, "a range stands only in sum, prod, or the for of a constraint", "")
	}
	b.fail(t.place, fmt.Sprintf("got %s, want %s", b.quote(t.place), want), "")
}

func isCondition(n *Node) bool { return n.Op >= Less }

// number returns n, which must not be a condition.
func (b *builder) number(n *Node) *Node {
	if isCondition(n) {
		b.fail(placeOf(n), "a condition is not a number", fmt.Sprintf("write if(%s, 1, 0)", b.quote(placeOf(n))))
	}
	return n
}

// truth returns n, which must be a condition.
func (b *builder) truth(n *Node) *Node {
	if !isCondition(n) {
		b.fail(placeOf(n), "want a condition", fmt.Sprintf("compare it, as in %s != 0", b.quote(placeOf(n))))
	}
	return n
}

func (b *builder) condition() *Node { return b.logical(Or, "||", (*builder).all) }

func (b *builder) all() *Node { return b.logical(And, "&&", (*builder).compare) }

func (b *builder) logical(op Op, symbol string, operand func(*builder) *Node) *Node {
	first := b.token.place
	n := operand(b)
	for depth := 1; b.accept(kindOperator, symbol); depth++ {
		b.checkDepth(b.last, depth)
		n = b.node(op, first, b.truth(n), b.truth(operand(b)))
	}
	return n
}

// comparison returns the comparison that the next token makes, if any.
func (b *builder) comparison() (Op, bool) {
	if b.token.kind == kindOperator {
		for op := Less; op <= NotEqual; op++ {
			if operators[op] == b.token.text {
				return op, true
			}
		}
	}
	return 0, false
}

func (b *builder) compare() *Node {
	first := b.token.place
	left := b.sum()
	op, ok := b.comparison()
	if !ok {
		return left
	}
	b.advance()
	right := b.sum()
	n := b.node(op, first, b.number(left), b.number(right))
	if _, chained := b.comparison(); chained {
		b.fail(b.token.place, "a condition compares two things",
			fmt.Sprintf("write %s && %s %s …", b.quote(placeOf(n)), b.quote(placeOf(right)), b.token.text))
	}
	return n
}

func (b *builder) sum() *Node {
	first := b.token.place
	n := b.term()
	for t := b.token; b.accept(kindOperator, "+") || b.accept(kindOperator, "-"); t = b.token {
		right := b.number(b.term())
		if t.text == "-" {
			right = b.node(Neg, t.place, right)
		}
		n = b.extend(Add, first, b.number(n), right)
	}
	return n
}

// term gives the sign of the first factor to the whole product, which is exact,
// so that -a*b is the same tree wherever it stands in a sum.
func (b *builder) term() *Node {
	first := b.token.place
	n := b.factor()
	if !b.token.is(kindOperator, "*") && !b.token.is(kindOperator, "/") {
		return n
	}
	signs := 0
	for ; n.Op == Neg; n = n.Args[0] {
		signs++
	}
	previous, divisor, divisions := first, int32(0), 0
	for t := b.token; b.accept(kindOperator, "*") || b.accept(kindOperator, "/"); t = b.token {
		begin, cut := b.token.place, max(divisor, b.raised)
		left := previous.to(place{end: t.begin})
		right := b.number(b.factor())
		if t.implied && cut > 0 {
			b.twoReadings(left, begin.to(b.last), cut)
		}
		if t.text == "/" {
			n, divisor = b.node(Div, first, b.number(n), right), t.end
			divisions++
			b.checkDepth(t.place, divisions)
		} else {
			n, previous, divisor = b.extend(Mul, first, b.number(n), right), begin, 0
		}
	}
	for range signs {
		n = b.node(Neg, first, n)
	}
	return n
}

// twoReadings refuses 1/2x and 2^3x, where right may belong to the divisor or
// the exponent that left ends in, which begins at cut.
func (b *builder) twoReadings(left, right place, cut int32) {
	before, inner, after := b.quote(place{left.begin, cut}), b.quote(place{cut, left.end}), b.quote(right)
	b.fail(left.to(right), b.quote(left.to(right))+" has two readings",
		fmt.Sprintf("write %s%s*%s or %[1]s(%[2]s*%[3]s)", before, inner, after))
}

func (b *builder) factor() *Node {
	first := b.token.place
	b.checkDepth(first, b.level)
	b.level++
	negative := b.accept(kindSign, "-")
	base := b.token.place
	n := b.atom()
	b.raised = 0
	if caret := b.token; b.accept(kindOperator, "^") {
		var exponent *Node
		if caret.implied {
			exponent, b.raised = b.atom(), 0
			if b.token.is(kindOperator, "^") {
				b.fail(base.to(b.token.place), "a power of a power has two readings", "write (a^b)^c or a^(b^c)")
			}
		} else {
			exponent, b.raised = b.factor(), caret.end
		}
		n = b.node(Pow, base, b.number(n), b.number(exponent))
	}
	if negative {
		n = b.node(Neg, first, b.number(n))
	}
	b.level--
	return n
}

func (b *builder) atom() *Node {
	t := b.token
	b.advance()
	switch t.kind {
	case kindNumber:
		return &Node{Op: Number, Value: t.value, Span: b.span(t.place)}
	case kindName:
		return &Node{Op: Name, Name: t.text, Span: b.span(t.place)}
	case kindOpen:
		n := b.condition()
		b.closeBracket()
		return n
	}
	b.advance() // the bracket that govaluate has found after the function
	switch t.text {
	case "sum":
		return b.loop(Sum, t)
	case "prod":
		return b.loop(Prod, t)
	}
	args := []*Node{b.condition()}
	for b.accept(kindSeparator, ",") {
		args = append(args, b.condition())
	}
	b.closeBracket()
	return b.call(t, args)
}

func (b *builder) closeBracket() {
	if !b.accept(kindClose, ")") {
		b.unexpected("a closing bracket")
	}
}
