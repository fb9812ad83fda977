package expr

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"
)

// This file holds what the normaliser says about text that it will not read.

// words says what to write for a word that other notations use as an operator.
var words = map[string]string{
	"and": "write && between conditions, and give each constraint by itself", "or": "write || between conditions",
	"mod": "write mod(a, b)", "div": "write floor(a/b)",
	"if": "write " + ifForm, "then": "write " + ifForm, "else": "write " + ifForm,
	"for": "write " + loopForm + "; only a constraint ends with for i=1..n",
	"in":  "write bounds as 0 <= x <= 1", "to": "write a range as i=1..n",
	"subject": "give each constraint by itself", "where": "give values as parameters, and each constraint by itself",
}

// checkProduct fails unless the operands before and after the
// present place can only be a product.
func (n *normaliser) checkProduct() {
	left, right := n.peek(-1), n.peek(0)
	both, a, b := left.to(right.place), n.quote(left.place), n.quote(right.place)
	word := strings.ToLower(right.text)
	call := (word == "mod" || word == "if") && n.peek(1).kind == kindOpen && n.peek(1).begin == right.end
	switch hint := words[word]; {
	case hint != "" && !call && left.end < right.begin:
		n.fail(right.place, b+" is not an operator", hint)
	case left.kind == kindNumber && right.kind == kindNumber:
		n.fail(both, "two numbers stand side by side", "write one number without spaces, or put an operator between them")
	case right.kind == kindNumber:
		n.fail(right.place, "no operator stands before "+b, fmt.Sprintf("write *%s for a product, or ^%[1]s for a power", b))
	case left.kind == kindName && right.kind == kindBar && !left.whole:
		n.fail(right.place, "no operator stands before this |", "write "+a+"*abs(…) for a product, or || between conditions")
	case left.kind == kindName && right.kind == kindName && !left.whole:
		if goal := strings.ToLower(left.text); n.at == 1 && (strings.HasPrefix(goal, "minimi") || strings.HasPrefix(goal, "maximi")) {
			n.fail(left.place, a+" is not part of a formula", "give only the formula after it")
		}
		n.fail(both, fmt.Sprintf("%s %s has two readings", a, b), fmt.Sprintf("write %s*%s for a product, or %[1]s_%[2]s for one name", a, b))
	case right.is(kindOpen, "[") && left.kind == kindClose && n.closed.function == element:
		n.fail(right.place, "a matrix takes both indices in one bracket", "write u[i,j], or put * here for a product")
	case right.is(kindOpen, "[") && left.kind == kindClose && left.text != "]":
		n.fail(right.place, "only a name takes an index", "put * here for a product")
	}
}

// checkComma refuses a comma that separates no arguments, and one that is part
// of a number although it stands among them, as in max(x, 1,000).
func (n *normaliser) checkComma() {
	left, comma, right := n.peek(-1), n.peek(0), n.peek(1)
	if comma.text != "," {
		return
	}
	inNumber := left.kind == kindNumber && right.kind == kindNumber && left.end == comma.begin && comma.end == right.begin
	function := n.innermost().function
	single := function == "" || functions[function].most == 1
	switch {
	case inNumber && (single || len(right.text) > 1 && right.text[0] == '0' && isDigit(rune(right.text[1]))):
		a, b := n.quote(left.place), n.quote(right.place)
		hint := fmt.Sprintf("write %s.%s", a, b)
		if len(b) == 3 && a != "0" {
			hint = fmt.Sprintf("write %s%s or %[1]s.%[2]s", a, b)
		}
		n.fail(left.to(right.place), "a number has no commas", hint)
	case function == "" && n.family && len(n.open) == 0:
		n.fail(comma.place, "unexpected comma", "give each constraint by itself, and a range as for i=1..n")
	case function == "":
		n.fail(comma.place, "a comma stands only between arguments or indices", "")
	}
}

func (n *normaliser) missingOperand() {
	const want = "want a number, a name or a bracket"
	switch last, l := n.peek(-1), n.peek(0); {
	case l.kind == kindEnd && n.at == 0:
		n.fail(l.place, "the formula is empty", "")
	case l.kind == kindEnd:
		n.fail(l.place, fmt.Sprintf("the formula ends after %s, %s", n.quote(last.place), want), "")
	case l.is(kindSeparator, ".."):
		n.fail(l.place, "terms cannot be left out", "write "+loopForm)
	case l.implied:
		n.fail(l.place, "nothing stands before this exponent", "")
	case l.kind == kindOperator && last.kind == kindOperator && symbols[last.text+l.text].kind == kindOperator && last.end < l.begin:
		n.fail(last.to(l.place), "a space splits this operator", "write "+last.text+l.text)
	default:
		n.fail(l.place, fmt.Sprintf("got %s, %s", l.text, want), "")
	}
}

func (n *normaliser) unclosed() {
	inner := n.innermost()
	if inner.kind == kindBar {
		n.fail(inner.place, "this | is never closed", "write abs(…), or || between conditions")
	}
	n.fail(inner.place, fmt.Sprintf("this %s is never closed", inner.text), "add "+closers[inner.text])
}

// bareFunction explains a function's name that no bracket follows.
func (n *normaliser) bareFunction() {
	l, next := n.peek(0), n.peek(1)
	name := strings.ToLower(l.text)
	hint := fmt.Sprintf("write %s(…), or choose another name for a variable", name)
	switch {
	case name == "if":
		hint = "write " + ifForm
	case name == "sum", name == "prod":
		hint = "write " + name + "(i=1..n, …)"
	case name == "exp" && next.is(kindOperator, "^"):
		hint = "write exp(x) or e^x"
	case next.is(kindOperator, "^"):
		hint = fmt.Sprintf("write a power of it as %s(x)^2", name)
		if _, ok := functions["a"+name]; ok {
			hint += fmt.Sprintf(", and its inverse as a%s(x)", name)
		}
	case (name == "min" || name == "max") && n.at == 0 && beginsOperand(next):
		hint = fmt.Sprintf("give only the formula to %simise, or write %[1]s(a, b)", name)
	case next.kind == kindName, next.kind == kindNumber:
		hint = fmt.Sprintf("write %s(%s)", name, n.quote(next.place))
	}
	n.fail(l.place, n.quote(l.place)+" is a function, and needs brackets", hint)
}

// unknownFunction explains a name that is no function but has a bracket after it.
func (n *normaliser) unknownFunction() {
	l, inside, after := n.peek(0), n.peek(2), n.peek(3)
	name := n.quote(l.place)
	if hint := nearestFunction(l.text); hint != "" {
		n.fail(l.place, "unknown function "+name, hint)
	}
	hint := fmt.Sprintf("write %s*(…) for a product", name)
	if utf8.RuneCountInString(l.text) > 2 {
		n.fail(l.place, "unknown function "+name,
			hint+"; the functions are "+strings.Join(slices.Sorted(maps.Keys(functions)), " "))
	}
	if after.kind == kindClose && (inside.kind == kindNumber || inside.kind == kindName) {
		hint = fmt.Sprintf("write %s*%s for a product, or %[1]s[%[2]s] for an element of a vector", name, n.quote(inside.place))
	}
	n.fail(l.place, fmt.Sprintf("%s(…) has two readings, and %[1]s is not a function", name), hint)
}

// checkDefinition refuses "f(x) = …" and "y = …" where only a formula is wanted.
func checkDefinition(text source, lexemes []lexeme) {
	if lexemes[0].kind != kindName {
		return
	}
	if _, ok := functionName(lexemes[0].text); ok {
		return
	}
	for i, l := range lexemes {
		if l.is(kindOperator, "=") && (i == 1 || lexemes[1].is(kindOpen, "(") && lexemes[i-1].kind == kindClose) {
			at := lexemes[0].to(l.place)
			text.fail(at, "this is an equation, and a formula is wanted", "leave out "+text.quote(at))
		}
		if l.kind == kindOperator {
			break
		}
	}
}
