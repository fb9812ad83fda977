package ampl

import (
	"math"
	"slices"
	"sort"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/tree"
)

// An operator is one of the format's operations, as one of ours or as a rule: a
// formula in a and b. One without an arity is refused by its name.
type operator struct {
	arity int
	op    expr.Op
	name  string
	rule  string
}

// listed is the arity of an operator whose count of operands is in the file.
const listed = -1

// The operators that are read in a way of their own.
const (
	plus, minus, sum = 0, 1, 54
	piecewiseLinear  = 64
)

func call(name string) operator { return operator{arity: 1, op: expr.Call, name: name} }

// significant is the power of ten that leaves a with b digits before the point.
const significant = "10^(b - 1 - floor(log10(abs(a))))"

var operators = [...]operator{
	2: {arity: 2, op: expr.Mul}, 3: {arity: 2, op: expr.Div}, 16: {arity: 1, op: expr.Neg},
	5: {arity: 2, op: expr.Pow}, 76: {arity: 2, op: expr.Pow}, 78: {arity: 2, op: expr.Pow}, 77: {arity: 1, rule: "a^2"},

	37: call("tanh"), 38: call("tan"), 39: call("sqrt"), 40: call("sinh"), 41: call("sin"), 42: call("log10"),
	43: call("log"), 44: call("exp"), 45: call("cosh"), 46: call("cos"), 47: call("atanh"), 49: call("atan"),
	50: call("asinh"), 51: call("asin"), 52: call("acosh"), 53: call("acos"), 48: {arity: 2, op: expr.Call, name: "atan2"},

	11: {arity: listed, op: expr.Call, name: "min"}, 12: {arity: listed, op: expr.Call, name: "max"},
	13: call("floor"), 15: call("abs"),
	4:  {arity: 2, rule: "if(a < 0, -mod(-a, abs(b)), mod(a, abs(b)))"},                                        // mod, with the sign of a
	6:  {arity: 2, rule: "max(a - b, 0)"},                                                                      // less
	14: {arity: 1, rule: "-floor(-a)"},                                                                         // ceil
	55: {arity: 2, rule: "sign(a/b)*floor(abs(a/b))"},                                                          // div
	57: {arity: 2, rule: "sign(a)*floor(abs(a)*10^b + 0.5)/10^b"},                                              // round
	58: {arity: 2, rule: "sign(a)*floor(abs(a)*10^b)/10^b"},                                                    // trunc
	56: {arity: 2, rule: "if(a == 0, 0, sign(a)*floor(abs(a)*" + significant + " + 0.5)/" + significant + ")"}, // precision

	22: {arity: 2, op: expr.Less}, 23: {arity: 2, op: expr.LessEqual}, 24: {arity: 2, op: expr.Equal},
	28: {arity: 2, op: expr.GreaterEqual}, 29: {arity: 2, op: expr.Greater}, 30: {arity: 2, op: expr.NotEqual},
	20: {arity: 2, op: expr.Or}, 21: {arity: 2, op: expr.And}, 70: {arity: listed, op: expr.And}, 71: {arity: listed, op: expr.Or},
	35: {arity: 3, op: expr.If}, 72: {arity: 3, op: expr.If},
	34: {arity: 1, rule: "if(a == 0, 1, 0)"},                       // not
	73: {arity: 2, rule: "if(abs(sign(a)) == abs(sign(b)), 1, 0)"}, // <==>

	59: {name: "count"}, 60: {name: "numberof"}, 61: {name: "numberof"}, 62: {name: "atleast"}, 63: {name: "atmost"},
	65: {name: "if with strings"}, 66: {name: "exactly"}, 67: {name: "not atleast"}, 68: {name: "not atmost"},
	69: {name: "not exactly"}, 74: {name: "alldiff"}, 75: {name: "not alldiff"},
}

// A head is the first line of an expression: a leaf, or else an operator's code.
type head struct {
	leaf *expr.Node
	code int
}

func (r *reader) head() (h head) {
	switch letter := r.letter("an expression"); letter {
	case 'o':
		h.code = r.integer("the code of an operator")
		r.checkOperator(h.code)
		r.endLine()
	case 'v':
		h.leaf = r.variable(r.index("the number of a variable", r.header.variables+r.header.defined))
		r.endLine()
	case 'f':
		r.fail("the model calls an imported function, which optd does not take")
	default:
		h.leaf = r.numeral(r.constant(letter, "a number, a variable or an operator"))
	}
	if !r.proceed() {
		h.leaf = r.numeral(0)
	}
	return h
}

func (r *reader) checkOperator(code int) {
	switch {
	case isSum(code) || code == piecewiseLinear:
	case code < 0 || code >= len(operators) || operators[code] == operator{}:
		r.fail("o%d is not an operator", code)
	case operators[code].arity == 0:
		r.fail("the model uses %s, which optd does not take", operators[code].name)
	}
}

func isSum(code int) bool { return code == plus || code == minus || code == sum }

// expression reads an expression, which is in prefix order.
func (r *reader) expression(depth int) *expr.Node { return r.complete(r.head(), depth) }

// complete reads what follows a head.
func (r *reader) complete(h head, depth int) (n *expr.Node) {
	if depth > r.deepest {
		r.fail("%w", limit.Depth.Check(float64(depth)))
		return r.numeral(0)
	}
	base, uses := len(r.stack), len(r.uses)
	switch {
	case h.leaf != nil:
		return h.leaf
	case isSum(h.code):
		n = r.sum(h, depth)
	case h.code == piecewiseLinear:
		n = r.piecewiseLinear(depth)
	default:
		n = r.operation(operators[h.code], depth)
	}
	if r.stack = r.stack[:base]; !varies(n) {
		r.uses = r.uses[:uses]
	}
	return n
}

// length reads the count of an operator's operands.
func (r *reader) length() int {
	count := r.count("the count of operands")
	if count == 0 {
		r.fail("the operator has no operand")
	}
	r.endLine()
	return count
}

// sum reads ((a + b) - c) + … as one node, so that its length is no depth.
func (r *reader) sum(h head, depth int) *expr.Node {
	type pending struct{ code, terms int }
	base, sums := len(r.stack), make([]pending, 0, 8)
	for ; h.leaf == nil && isSum(h.code); h = r.head() {
		if sums = append(sums, pending{h.code, 1}); h.code == sum {
			sums[len(sums)-1].terms = r.length() - 1
		}
	}
	r.push(r.complete(h, depth+1))
	for _, s := range slices.Backward(sums) {
		for ; s.terms > 0 && r.err == nil; s.terms-- {
			term := r.expression(depth + 1)
			if s.code == minus {
				term = r.apply(expr.Neg, "", term)
			}
			r.push(term)
		}
	}
	return r.apply(expr.Add, "", r.stack[base:]...)
}

func (r *reader) push(n *expr.Node) { r.stack = append(r.stack, n) }

func (r *reader) operation(o operator, depth int) *expr.Node {
	base, count := len(r.stack), o.arity
	if count == listed {
		count = r.length()
	}
	for k := 0; k < count && r.err == nil; k++ {
		uses := len(r.uses)
		r.push(r.expression(depth + 1))
		// The variables in a branch that is never taken are not used.
		if test := r.stack[base]; o.op == expr.If && k > 0 && !varies(test) && (test.Value != 0) != (k == 1) {
			r.uses = r.uses[:uses]
		}
	}
	switch args := r.stack[base:]; {
	case r.err != nil:
		return r.numeral(0)
	case o.rule != "":
		return r.instantiate(tree.Rule(o.rule), args)
	case o.op == expr.And || o.op == expr.Or:
		return r.junction(o.op, args)
	case o.arity == listed && count == 1:
		return r.value(args[0])
	default:
		return r.apply(o.op, o.name, args...)
	}
}

// junction joins conditions two at a time, in a balanced tree.
func (b *builder) junction(op expr.Op, args []*expr.Node) *expr.Node {
	if len(args) == 1 {
		return b.condition(args[0])
	}
	return b.apply(op, "", b.junction(op, args[:len(args)/2]), b.junction(op, args[len(args)/2:]))
}

// piecewiseLinear reads slopes s₀…sₙ with the breakpoints p₁…pₙ between them, and an
// argument x. The function is 0 at 0. If sₖ is the slope there, it is
//
//	sₖ·x + Σ_{i≤k} (sᵢ - sᵢ₋₁)·max(pᵢ - x, 0) + Σ_{i>k} (sᵢ - sᵢ₋₁)·max(x - pᵢ, 0).
func (r *reader) piecewiseLinear(depth int) *expr.Node {
	var slopes, breakpoints []float64
	for count := r.length(); r.err == nil; {
		if slopes = append(slopes, r.constant(r.letter("a slope"), "a slope")); len(slopes) == count {
			break
		}
		breakpoints = append(breakpoints, r.constant(r.letter("a breakpoint"), "a breakpoint"))
		if !slices.IsSorted(breakpoints[max(len(breakpoints)-2, 0):]) {
			r.fail("the breakpoints of a piecewise-linear term must rise")
		}
	}
	x := r.value(r.expression(depth + 1))
	if r.err != nil {
		return x
	}
	k := sort.SearchFloat64s(breakpoints, 0)
	terms := []*expr.Node{r.apply(expr.Mul, "", r.numeral(slopes[k]), x)}
	for i, p := range breakpoints {
		side := math.Copysign(1, float64(i-k))
		beyond := r.apply(expr.Add, "", r.apply(expr.Mul, "", r.numeral(side), x), r.numeral(-side*p))
		terms = append(terms, r.apply(expr.Mul, "", r.numeral(slopes[i+1]-slopes[i]), r.apply(expr.Call, "max", beyond, r.numeral(0))))
	}
	return r.adopt(expr.Add, "", terms)
}
