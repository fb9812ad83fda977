package expr

import (
	"fmt"
	"slices"
	"strings"
)

// call makes the node of a function, a choice or an element.
func (b *builder) call(function token, args []*Node) *Node {
	n := b.node(Call, function.place, args...)
	if function.text != element {
		b.checkArity(function.text, n)
	}
	for i, arg := range args {
		if function.text == "if" && i == 0 {
			b.truth(arg)
		} else {
			b.number(arg)
		}
	}
	switch function.text {
	case element:
		if n.Op, n.Name, n.Args = Index, args[0].Name, args[1:]; len(n.Args) > 2 {
			b.fail(placeOf(args[3]), "a name takes one or two indices", "")
		}
	case "if":
		n.Op = If
	case "pow":
		n.Op = Pow
	default:
		n.Name = functions[function.text].name
	}
	return n
}

func (b *builder) checkArity(name string, n *Node) {
	f, got := functions[name], len(n.Args)
	if f.least <= got && got <= f.most {
		return
	}
	want, hint := fmt.Sprintf("%d arguments", f.least), ""
	switch {
	case f.most > f.least:
		want = fmt.Sprintf("%d or more arguments", f.least)
	case f.most == 1:
		want = "1 argument"
	}
	switch {
	case name == "if":
		hint = "write " + ifForm
	case (name == "log" || name == "ln") && got == 2:
		hint = "write log(x)/log(b) for the base b"
	case name == "atan" && got == 2:
		hint = "write atan2(y, x)"
	case name == "hypot" && got > 2:
		hint = "write hypot(a, hypot(b, c))"
	}
	b.fail(placeOf(n), fmt.Sprintf("%s takes %s, not %d", name, want, got), hint)
}

// loop = range "," sum ")"
func (b *builder) loop(op Op, function token) *Node {
	r := b.indexRange()
	if !b.accept(kindSeparator, ",") {
		b.fail(b.token.place, "want a comma and the term after the range", "write "+function.text+"(i=1..n, …)")
	}
	body := b.number(b.condition())
	if b.token.is(kindSeparator, ",") {
		b.fail(b.token.place, function.text+" takes one range and one term", "")
	}
	b.closeBracket()
	n := b.node(op, function.place, r.First, r.Last, body)
	n.Name = r.Index
	return n
}

// range = name "=" sum ".." sum, of which the normaliser has checked the first two.
func (b *builder) indexRange() Range {
	r := Range{Index: b.token.text}
	b.advance()
	b.advance()
	r.First = b.number(b.sum())
	if !b.accept(kindSeparator, "..") {
		b.fail(b.token.place, "want .. between the ends of a range", "write "+head(r.Index, 24)+"=1..n")
	}
	r.Last = b.number(b.sum())
	if b.token.is(kindSeparator, "..") {
		b.fail(b.token.place, "a range has no step", "multiply the index instead, as in x[2*i]")
	}
	return r
}

// checkTree refuses a tree that is too deep, as a/b/c/… is without any bracket,
// and a name that misuses the index of a loop around it.
func (b *builder) checkTree(n *Node, depth int) {
	b.checkDepth(placeOf(n), depth)
	switch cut := strings.LastIndexByte(n.Name, '_'); {
	case n.Op == Index && slices.Contains(b.indices, n.Name):
		b.fail(placeOf(n), head(n.Name, 24)+" is the index of a loop, not a vector", "")
	case n.Op == Name && cut > 0 && slices.Contains(b.indices, n.Name[cut+1:]) && !slices.Contains(b.indices, n.Name):
		name, index := head(n.Name[:cut], 24), head(n.Name[cut+1:], 24)
		b.fail(placeOf(n), fmt.Sprintf("%s_%s has two readings in a loop over %[2]s", name, index),
			fmt.Sprintf("write %s[%s] for an element of a vector, or give the index another name", name, index))
	}
	for i, arg := range n.Args {
		if (n.Op == Sum || n.Op == Prod) && i == 2 {
			b.indices = append(b.indices, n.Name)
			b.checkTree(arg, depth+1)
			b.indices = b.indices[:len(b.indices)-1]
		} else {
			b.checkTree(arg, depth+1)
		}
	}
}
