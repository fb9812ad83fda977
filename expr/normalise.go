package expr

import (
	"fmt"
	"strings"

	"github.com/optd-go/optd/internal/limit"
)

// A normaliser rewrites lexemes so that each is one token of govaluate's
// language, in an order that govaluate accepts:
//
//	2x                  2 * x
//	+x, --x             x
//	[a], {a}            (a)
//	|x|, √x             abs(x), sqrt(x)
//	x[i]                element(x, i)
//	sum(i=1..n, a)      sum(i, 1, n, a)
//
// govaluate's errors have no positions, so what it would refuse is refused here.
type normaliser struct {
	source
	in      *scanner
	at      int       // index of the next lexeme in in.lexemes
	out     []lexeme  // the present piece
	resumed bool      // whether a piece came before
	open    []bracket // the brackets not yet closed
	closed  bracket   // the one closed last
	nesting int       // limit.Nesting
	family  bool      // whether "for" may begin ranges
	ranges  bool      // whether it has
}

// A bracket is an opening bracket or bar, with the function it belongs to.
type bracket struct {
	lexeme
	function string
}

// element is the function that stands for indexing.
const element = "element"

var closers = map[string]string{"(": ")", "[": "]", "{": "}", "|": "|"}

// piece returns at least length more lexemes, or all that are left, and ends
// after an operand. They are valid until the next call.
func (n *normaliser) piece(length int) []lexeme {
	for n.out = n.out[:0]; len(n.out) < length && !n.ended(); n.resumed = true {
		if n.resumed {
			n.operator()
		}
		n.operand()
		n.closeBrackets()
	}
	if n.ended() && len(n.open) > 0 {
		n.unclosed()
	}
	return n.out
}

func (n *normaliser) ended() bool { return n.resumed && n.peek(0).kind == kindEnd }

// peek returns the lexeme that stands offset places from the next one, from -1 on.
func (n *normaliser) peek(offset int) lexeme {
	if n.at+offset >= len(n.in.lexemes) && !n.in.ended {
		used := max(n.at-2, 0) // keeping two, at is 0 or 1 only where the text begins
		n.in.scan(used)
		n.at -= used
	}
	if n.at+offset < 0 {
		return lexeme{}
	}
	return n.in.lexemes[min(n.at+offset, len(n.in.lexemes)-1)]
}

func (n *normaliser) emit(k kind, text string, at place) {
	n.out = append(n.out, lexeme{kind: k, text: text, place: at})
}

// pass copies the next lexeme as one of the given kind and text.
func (n *normaliser) pass(k kind, text string) {
	l := n.peek(0)
	l.kind, l.text = k, text
	n.out = append(n.out, l)
	n.at++
}

func (n *normaliser) innermost() bracket {
	if len(n.open) == 0 {
		return bracket{}
	}
	return n.open[len(n.open)-1]
}

// operand reads signs and opening brackets up to and including a number or name.
func (n *normaliser) operand() {
	for done := false; !done; {
		n.signs()
		switch l := n.peek(0); l.kind {
		case kindNumber:
			n.pass(l.kind, l.text)
			done = true
		case kindName:
			done = n.name()
		case kindRoot:
			done = n.root()
		case kindOpen:
			n.openBracket("")
		case kindBar:
			n.emit(kindFunction, "abs", l.place)
			n.openBracket("abs")
		default:
			n.missingOperand()
		}
	}
}

// signs reduces a run of signs to one minus or none.
func (n *normaliser) signs() {
	first, negative := n.peek(0), false
	for l := first; l.is(kindOperator, "+") || l.is(kindOperator, "-"); l = n.peek(0) {
		negative = negative != (l.text == "-")
		n.at++
	}
	if negative {
		n.emit(kindSign, "-", first.place)
	}
}

// name reads a variable, which is a whole operand, or the beginning of a call
// or an element, which is not.
func (n *normaliser) name() (done bool) {
	l, next := n.peek(0), n.peek(1)
	if name, ok := functionName(l.text); ok {
		if next.kind != kindOpen {
			n.bareFunction()
		}
		n.pass(kindFunction, name)
		n.openBracket(name)
		return false
	}
	switch {
	case next.kind != kindOpen, l.whole && l.text == "pi":
		n.pass(kindName, l.text)
		return true
	case next.text != "[":
		n.unknownFunction()
	case l.text == "pi":
		n.fail(l.to(next.place), "pi is a constant, not a vector", "write pi*[…] for a product")
	}
	n.pass(kindFunction, element)
	n.openBracket(element)
	n.emit(kindName, l.text, l.place)
	n.emit(kindSeparator, ",", next.place)
	return false
}

// root reads √( as sqrt(, and √x as sqrt(x) if nothing else could be under it.
func (n *normaliser) root() (done bool) {
	root, under, after := n.peek(0), n.peek(1), n.peek(2)
	n.pass(kindFunction, root.text)
	if under.kind == kindOpen {
		n.openBracket(root.text)
		return false
	}
	_, call := functionName(under.text)
	simple := under.kind == kindNumber || under.kind == kindName && !call
	if !simple || after.is(kindOperator, "^") || after.implied || beginsOperand(after) && !n.isFor(after) {
		n.fail(root.to(under.place), "it is not clear how far this root reaches", "write "+root.text+"(…)")
	}
	n.emit(kindOpen, "(", root.place)
	n.pass(under.kind, under.text)
	n.emit(kindClose, ")", under.place)
	return true
}

func beginsOperand(l lexeme) bool {
	return l.kind == kindNumber || l.kind == kindName || l.kind == kindOpen || l.kind == kindRoot
}

func (n *normaliser) openBracket(function string) {
	l := n.peek(0)
	n.open = append(n.open, bracket{l, function})
	n.checkDepth(l.place, len(n.open))
	n.pass(kindOpen, "(")
	if function == "sum" || function == "prod" {
		n.beginRange("write " + function + "(i=1..n, …)")
	}
}

func (n *normaliser) checkDepth(at place, depth int) {
	if depth > n.nesting {
		panic(Errorf(n.span(at), "%w", &limit.Error{Limit: limit.Nesting, Count: float64(depth)}))
	}
}

// beginRange reads the "i=" of a range, which may also be written "i in".
func (n *normaliser) beginRange(hint string) {
	index, equals := n.peek(0), n.peek(1)
	if index.kind != kindName || !equals.is(kindOperator, "=") && !equals.is(kindName, "in") {
		n.fail(index.place, "want an index and its range", hint)
	}
	if _, ok := functionName(index.text); ok || index.text == "pi" {
		n.fail(index.place, n.quote(index.place)+" cannot be an index", "choose another name")
	}
	n.pass(kindName, index.text)
	n.pass(kindSeparator, "=")
}

// closeBrackets reads the closing brackets and bars after an operand.
func (n *normaliser) closeBrackets() {
	for {
		l, inner := n.peek(0), n.innermost()
		switch {
		case l.kind != kindClose && (l.kind != kindBar || inner.kind != kindBar):
			return
		case len(n.open) == 0:
			n.fail(l.place, fmt.Sprintf("this %s closes nothing", l.text), "")
		case inner.kind == kindBar && l.kind != kindBar:
			n.unclosed()
		case l.text != closers[inner.text]:
			_, column := n.span(inner.place).Position()
			n.fail(l.place, fmt.Sprintf("got %s, want %s to close the %s in column %d",
				l.text, closers[inner.text], inner.text, column), "")
		}
		n.open, n.closed = n.open[:len(n.open)-1], inner
		n.pass(kindClose, ")")
	}
}

// operator reads what joins two operands, or supplies the * that is implied.
func (n *normaliser) operator() {
	switch l, next := n.peek(0), n.peek(1); {
	case l.is(kindOperator, "="):
		if loop := n.innermost().function; loop == "sum" || loop == "prod" {
			n.fail(n.peek(-1).to(l.place), loop+" takes one range", fmt.Sprintf("write %s(i=1..n, %[1]s(j=1..m, …))", loop))
		}
		n.pass(kindOperator, "==")
	case l.kind == kindOperator:
		n.pass(l.kind, l.text)
	case l.kind == kindBar && next.kind == kindBar && next.begin == l.end:
		n.emit(kindOperator, "||", l.to(next.place))
		n.at += 2
	case l.is(kindSeparator, ",") && n.isFor(next):
		n.at++
		n.operator()
	case n.isFor(l), l.is(kindSeparator, ",") && n.ranges && len(n.open) == 0:
		n.ranges = true
		n.pass(kindSeparator, "for")
		n.beginRange("write for i=1..n")
	case l.kind == kindSeparator:
		n.checkComma()
		n.pass(l.kind, l.text)
	default:
		n.checkProduct()
		n.out = append(n.out, lexeme{kind: kindOperator, text: "*", place: place{l.begin, l.begin}, implied: true})
	}
}

func (n *normaliser) isFor(l lexeme) bool {
	return n.family && len(n.open) == 0 && l.kind == kindName && strings.EqualFold(l.text, "for")
}
