package expr

import (
	"math"
	"strconv"
	"strings"

	"github.com/optd-go/optd/internal/limit"
)

// operators holds the symbol of each operation that stands between operands.
var operators = [...]string{
	Add: "+", Mul: "*", Div: "/", Pow: "^",
	Less: "<", LessEqual: "<=", Greater: ">", GreaterEqual: ">=", Equal: "==", NotEqual: "!=", And: "&&", Or: "||",
}

// A precedence says how tightly a printed node holds together.
type precedence int

const (
	precOr precedence = iota
	precAnd
	precCompare
	precSum
	precSigned // a product or less, with a minus before it
	precProduct
	precPower
	precAtom
)

func (n *Node) precedence() precedence {
	switch n.Op {
	case Or:
		return precOr
	case And:
		return precAnd
	case Less, LessEqual, Greater, GreaterEqual, Equal, NotEqual:
		return precCompare
	case Add:
		return precSum
	case Pow:
		return precPower
	}
	switch {
	case n.negative():
		return precSigned
	case n.Op == Mul, n.Op == Div:
		return precProduct
	}
	return precAtom
}

// negative reports whether n is printed with a minus that covers all of it.
func (n *Node) negative() bool {
	for (n.Op == Mul || n.Op == Div) && len(n.Args) > 0 {
		n = n.Args[0]
	}
	return n.Op == Neg || n.Op == Number && math.Signbit(n.Value) && !math.IsNaN(n.Value)
}

// magnitude returns a negative node without its minus.
func (n *Node) magnitude() *Node {
	switch n.Op {
	case Neg:
		return n.Args[0]
	case Number:
		return &Node{Op: Number, Value: -n.Value}
	}
	return &Node{Op: n.Op, Args: append([]*Node{n.Args[0].magnitude()}, n.Args[1:]...)}
}

// A notation is a way to write nodes. Signs, sums and brackets are the same in
// all of them, and a printer writes those.
type notation interface {
	brackets() (left, right string)
	// write writes a node that is not negative and not a sum.
	write(p *printer, n *Node)
}

type printer struct {
	strings.Builder
	notation
	ration limit.Ration[*Node]
}

// mostWrittenOut is how many operations are printed before shared ones are left out.
const mostWrittenOut = 1 << 20

func newPrinter(how notation) *printer {
	return &printer{notation: how, ration: limit.Ration[*Node]{Steps: mostWrittenOut}}
}

func render(n *Node, how notation) string {
	p := newPrinter(how)
	p.print(n, precOr)
	return p.String()
}

func (p *printer) text(parts ...string) {
	for _, part := range parts {
		p.WriteString(part)
	}
}

// print writes n, in brackets if it holds together less tightly than least.
func (p *printer) print(n *Node, least precedence) {
	switch own := n.precedence(); {
	case own < least:
		left, right := p.brackets()
		p.text(left)
		p.print(n, precOr)
		p.text(right)
	case len(n.Args) > 0 && !p.ration.Allows(n):
		p.text("…")
	case own == precSigned:
		p.text("-")
		p.print(n.magnitude(), precProduct)
	case own == precSum:
		p.sum(n.Args)
	default:
		p.write(p, n)
	}
}

func (p *printer) sum(terms []*Node) {
	for i, term := range terms {
		switch {
		case i == 0:
			p.print(term, precSum)
		case term.negative():
			p.text(" - ")
			p.print(term.magnitude(), precProduct)
		default:
			p.text(" + ")
			p.print(term, precProduct)
		}
	}
}

// chain writes the operands of n, which group from the left, around a symbol.
func (p *printer) chain(n *Node, symbol string) {
	least := n.precedence()
	for i, arg := range n.Args {
		if i == 1 {
			least++
		}
		if i > 0 {
			p.text(symbol)
		}
		p.print(arg, least)
	}
}

// list writes nodes with a separator between them.
func (p *printer) list(nodes []*Node, separator string) {
	for i, n := range nodes {
		if i > 0 {
			p.text(separator)
		}
		p.print(n, precOr)
	}
}

// String returns the formula in the language that [Parse] reads. Parsing it
// gives a formula with the same value, and the same tree if n came from Parse.
//
// A shared node is written out at each use. Past a million operations it is
// written as "…" instead, here and in every other notation.
func (n *Node) String() string { return render(n, plainText{}) }

// String returns the constraint in the language that [ParseConstraint] reads.
func (c *Constraint) String() string {
	p := newPrinter(plainText{})
	p.list(c.Sides, " "+operators[c.Relation]+" ")
	separator := " for "
	for _, r := range c.For {
		p.text(separator, r.Index, "=")
		p.list([]*Node{r.First, r.Last}, "..")
		separator = ", "
	}
	return p.String()
}

// plainText is the notation of the formula language.
type plainText struct{}

func (plainText) brackets() (left, right string) { return "(", ")" }

func (plainText) write(p *printer, n *Node) {
	switch n.Op {
	case Number:
		p.text(formatNumber(n.Value))
	case Name:
		p.text(n.Name)
	case Index:
		p.text(n.Name, "[")
		p.list(n.Args, ",")
		p.text("]")
	case Mul, Div:
		p.chain(n, operators[n.Op])
	case Pow:
		p.print(n.Args[0], precAtom)
		p.text("^")
		p.print(n.Args[1], precAtom)
	case Call:
		p.text(n.Name, "(")
		p.list(n.Args, ", ")
		p.text(")")
	case If:
		p.text("if(")
		p.list(n.Args, ", ")
		p.text(")")
	case Sum, Prod:
		p.text(loopName(n.Op), "(", n.Name, "=")
		p.list(n.Args[:2], "..")
		p.text(", ")
		p.print(n.Args[2], precOr)
		p.text(")")
	default:
		p.chain(n, " "+operators[n.Op]+" ")
	}
}

func loopName(op Op) string {
	if op == Sum {
		return "sum"
	}
	return "prod"
}

// formatNumber returns the shortest text that reads back as v, which is not
// negative.
func formatNumber(v float64) string {
	switch {
	case math.IsNaN(v):
		return "(0/0)"
	case math.IsInf(v, 0):
		return "(1/0)"
	case v == 0, 1e-4 <= v && v < 1e9:
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(v, 'e', -1, 64), "e")
	power, _ := strconv.Atoi(exponent)
	return mantissa + "e" + strconv.Itoa(power)
}
