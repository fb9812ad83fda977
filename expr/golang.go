package expr

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/optd-go/optd/internal/function"
)

// Go returns the formula as a Go expression of type float64, which needs only
// the package math.
//
// Every name but pi must be declared under its [GoName]: a number as a float64,
// a vector as a []float64 and a matrix as a [][]float64. For each vector or
// matrix, first gives the indices of the element that is stored first; they are 1
// for a name that it lacks.
func (n *Node) Go(first map[string][]int) string {
	p := newPrinter(golang{first})
	goFloat(p, folder{}.fold(n))
	return p.String()
}

// goReserved holds Go's keywords, and the names that generated code uses.
var goReserved = []string{
	"break", "case", "chan", "const", "continue", "default", "defer", "else", "fallthrough", "for", "func", "go", "goto",
	"if", "import", "interface", "map", "package", "range", "return", "select", "struct", "switch", "type", "var",
	"math", "float64", "int", "len", "make", "total", "last",
}

// GoName returns the identifier by which [Node.Go] calls a name. That is the name
// itself unless Go forbids it or needs it. No two names get the same identifier.
func GoName(name string) string {
	foreign := func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	if strings.ContainsFunc(name, foreign) {
		var b strings.Builder
		for _, r := range name {
			if foreign(r) || r == '_' {
				fmt.Fprintf(&b, "_%06x", r)
			} else {
				b.WriteRune(r)
			}
		}
		return b.String() + "_0_"
	}
	if strings.HasSuffix(name, "_") || slices.Contains(goReserved, name) {
		return name + "_"
	}
	return name
}

// A folder does the arithmetic that Go would do while compiling, where 1/2 is 0,
// 1/0 is an error and nothing is rounded. It holds the nodes that it has done.
type folder map[*Node]*Node

func (f folder) fold(n *Node) *Node {
	if len(n.Args) > 0 && f[n] == nil {
		f[n] = f.foldOperation(n)
	}
	return cmp.Or(f[n], n)
}

func (f folder) foldOperation(n *Node) *Node {
	args := make([]*Node, len(n.Args))
	for i, arg := range n.Args {
		args[i] = f.fold(arg)
	}
	if n.Op == Neg && args[0].Op == Number {
		return &Node{Op: Number, Value: -args[0].Value}
	}
	if n.Op != Add && n.Op != Mul && n.Op != Div {
		return &Node{Op: n.Op, Name: n.Name, Args: args}
	}
	for len(args) > 1 {
		a, isConstant := goConstant(args[0])
		b, isToo := goConstant(args[1])
		if !isConstant || !isToo {
			return &Node{Op: n.Op, Args: args}
		}
		args = args[1:]
		args[0] = &Node{Op: Number, Value: map[Op]float64{Add: a + b, Mul: a * b, Div: a / b}[n.Op]}
	}
	return args[0]
}

// goConstant returns the value of n, if that is a constant to Go.
func goConstant(n *Node) (float64, bool) {
	switch n.Op {
	case Neg:
		v, ok := goConstant(n.Args[0])
		return -v, ok
	case Name:
		return math.Pi, n.Name == "pi"
	}
	return n.Value, n.Op == Number
}

type golang struct{ first map[string][]int }

func (golang) brackets() (left, right string) { return "(", ")" }

func (g golang) write(p *printer, n *Node) {
	switch n.Op {
	case Number:
		p.text(goNumber(n.Value))
	case Name:
		if n.Name == "pi" {
			p.text("math.Pi")
		} else {
			p.text(GoName(n.Name))
		}
	case Index:
		g.element(p, n)
	case Mul, Div:
		g.product(p, n)
	case Pow:
		g.call(p, "pow", n.Args)
	case Call:
		g.call(p, n.Name, n.Args)
	case If:
		p.text("func() float64 { if ")
		p.list(n.Args[:2], " { return ")
		p.text(" }; return ")
		p.print(n.Args[2], precOr)
		p.text(" }()")
	case Sum, Prod:
		g.loop(p, n)
	default:
		p.chain(n, " "+operators[n.Op]+" ")
	}
}

// product keeps the rule that a·log(b) is 0 where a is 0, unless b is negative.
func (golang) product(p *printer, n *Node) {
	weight, log := withoutLogarithm(n, searchDepth)
	if log == nil || isNonzero(weight) {
		p.chain(n, operators[n.Op])
		return
	}
	f, _ := function.Named(log.Name)
	fmt.Fprintf(p, "func(a, b float64) float64 { if a == 0 && !(b < %g) { return 0 }; return a * %s(b) }(", f.Row().Domain.Lower, f.Row().Go)
	p.list([]*Node{folder{}.fold(weight), log.Args[0]}, ", ")
	p.text(")")
}

// searchDepth is how many nested products are searched for a logarithm. Shared
// factors could double the work at each.
const searchDepth = 6

// withoutLogarithm splits n into a weight and a logarithm, which is nil if no factor is one.
func withoutLogarithm(n *Node, depth int) (weight, log *Node) {
	if f, ok := function.Named(n.Name); ok && n.Op == Call && f.Is(function.Logarithm) {
		return &Node{Op: Number, Value: 1}, n
	}
	for k, factor := range n.Args {
		if depth == 0 || n.Op != Mul && n.Op != Neg && (n.Op != Div || k > 0) {
			break
		}
		if weight, log = withoutLogarithm(factor, depth-1); log == nil {
			continue
		}
		args := slices.Clone(n.Args)
		if args[k] = weight; n.Op == Mul && log == factor {
			args = slices.Delete(args, k, k+1)
		}
		if n.Op == Mul && len(args) == 1 {
			return args[0], log
		}
		return &Node{Op: n.Op, Args: args}, log
	}
	return n, nil
}

// isNonzero reports whether n is plainly not 0.
func isNonzero(n *Node) bool {
	if n.Op == Neg || n.Op == Div {
		return isNonzero(n.Args[0])
	}
	v, ok := goConstant(n)
	return ok && v != 0
}

func goNumber(v float64) string {
	switch {
	case math.IsNaN(v):
		return "math.NaN()"
	case math.IsInf(v, 0):
		return "math.Inf(1)"
	}
	return formatNumber(v)
}

// goFloat writes n so that a variable declared with it is a float64.
func goFloat(p *printer, n *Node) {
	p.print(n, precOr)
	if n.Op == Number && !strings.ContainsAny(goNumber(math.Abs(n.Value)), ".e") {
		p.text(".0")
	}
}

// call nests a function of many arguments, which takes two in Go.
func (golang) call(p *printer, name string, args []*Node) {
	inner, spelling := len(args), GoName(name)
	if f, ok := function.Named(name); ok {
		inner, spelling = min(inner, f.Arity()), f.Row().Go
	}
	p.text(strings.Repeat(spelling+"(", len(args)-inner+1))
	p.list(args[:inner], ", ")
	for _, arg := range args[inner:] {
		p.text("), ")
		p.print(arg, precOr)
	}
	p.text(")")
}

func (g golang) element(p *printer, n *Node) {
	p.text(GoName(n.Name))
	for k, index := range n.Args {
		first := 1
		if given := g.first[n.Name]; k < len(given) {
			first = given[k]
		}
		if index.Op == Number && index.Value >= float64(first) {
			fmt.Fprintf(p, "[%.0f]", index.Value-float64(first))
			continue
		}
		p.text("[int(")
		p.print(index, precOr)
		p.text(")")
		if first != 0 {
			fmt.Fprintf(p, "%+d", -first)
		}
		p.text("]")
	}
}

func (golang) loop(p *printer, n *Node) {
	index, start := GoName(n.Name), "0.0"
	operator := Add
	if n.Op == Prod {
		start, operator = "1.0", Mul
	}
	p.text("func() float64 { total := ", start, "; for ", index, ", last := ")
	goFloat(p, n.Args[0])
	p.text(", ")
	goFloat(p, n.Args[1])
	p.text("; ", index, " <= last; ", index, "++ { total ", operators[operator], "= ")
	p.print(n.Args[2], precOr)
	p.text(" }; return total }()")
}
