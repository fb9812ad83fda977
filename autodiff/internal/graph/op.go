package graph

import (
	"math"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// An Op says what a [Node] computes from its arguments a, b and c.
type Op uint8

// The operations. A condition is a number, 1 for true and 0 for false.
const (
	Const  Op = iota // Value
	Index            // the index of the loop from a to b at depth Value
	Load             // element a of Region, in Bank
	Symbol           // stands for a Load until the memory is laid out; Value says which

	Add
	Mul
	MulZero // a·b, but 0 if either is 0, whatever the other is
	Div
	Pow
	Min
	Max
	Mod // has the sign of b
	Atan2
	Hypot
	Less
	LessEqual
	Equal
	NotEqual

	Select // b if a is not 0, else c

	Abs
	Sign
	Floor
	Sqrt
	Cbrt
	Exp
	Expm1
	Log
	Log2
	Log10
	Log1p
	Sin
	Cos
	Tan
	Asin
	Acos
	Atan
	Sinh
	Cosh
	Tanh
	Sech2 // 1/cosh², the derivative of tanh
	Asinh
	Acosh
	Atanh
	Erf

	// Ops is the number of operations.
	Ops
)

var names = [Ops]string{
	Pow: "pow", Min: "min", Max: "max", Mod: "mod", Atan2: "atan2", Hypot: "hypot",
	Abs: "abs", Sign: "sign", Floor: "floor", Sqrt: "sqrt", Cbrt: "cbrt", Exp: "exp", Expm1: "expm1",
	Log: "log", Log2: "log2", Log10: "log10", Log1p: "log1p", Sin: "sin", Cos: "cos", Tan: "tan",
	Asin: "asin", Acos: "acos", Atan: "atan", Sinh: "sinh", Cosh: "cosh", Tanh: "tanh",
	Asinh: "asinh", Acosh: "acosh", Atanh: "atanh", Erf: "erf",
}

var unary = [Ops]func(float64) float64{
	Abs: math.Abs, Sign: ieee.Sign, Floor: math.Floor, Sqrt: math.Sqrt, Cbrt: math.Cbrt, Exp: ieee.Exp, Expm1: math.Expm1,
	Log: ieee.Log, Log2: math.Log2, Log10: math.Log10, Log1p: math.Log1p, Sin: math.Sin, Cos: math.Cos, Tan: math.Tan,
	Asin: math.Asin, Acos: math.Acos, Atan: math.Atan, Sinh: math.Sinh, Cosh: math.Cosh, Tanh: math.Tanh, Sech2: sech2,
	Asinh: math.Asinh, Acosh: math.Acosh, Atanh: math.Atanh, Erf: math.Erf,
}

// Function returns the operation that a formula calls by name.
func Function(name string) (Op, bool) {
	for op := Pow; op < Ops && name != ""; op++ {
		if names[op] == name {
			return op, true
		}
	}
	return 0, false
}

// Arity returns the number of arguments that the operation computes with.
func (op Op) Arity() int {
	switch {
	case op < Add:
		return 0
	case op < Select:
		return 2
	case op == Select:
		return 3
	}
	return 1
}

// Smooth reports whether the operation has neither kinks nor jumps inside its domain.
func (op Op) Smooth() bool {
	switch op {
	case Min, Max, Mod, Less, LessEqual, Equal, NotEqual, Abs, Sign, Floor:
		return false
	}
	return true
}

// Apply computes an operation of one or two arguments.
func (op Op) Apply(a, b float64) float64 {
	switch op {
	case Add:
		return a + b
	case Mul:
		return a * b
	case MulZero:
		return Product(a, b)
	case Div:
		return a / b
	case Pow:
		return power(a, b)
	case Min:
		return min(a, b)
	case Max:
		return max(a, b)
	case Mod:
		return modulo(a, b)
	case Atan2:
		return math.Atan2(a, b)
	case Hypot:
		return math.Hypot(a, b)
	case Less:
		return ieee.Truth(a < b)
	case LessEqual:
		return ieee.Truth(a <= b)
	case Equal:
		return ieee.Truth(a == b)
	case NotEqual:
		return ieee.Truth(a != b)
	}
	return unary[op](a)
}

// Product returns a·b, but 0 if either is 0.
func Product(a, b float64) float64 {
	p := a * b
	if math.IsNaN(p) && (a == 0 || b == 0) {
		return 0
	}
	return p
}

func sech2(a float64) float64 {
	t := math.Exp(-2 * math.Abs(a))
	return 4 * t / ((1 + t) * (1 + t))
}

func power(a, b float64) float64 {
	if b == 2 {
		return a * a
	}
	return math.Pow(a, b)
}

func modulo(a, b float64) float64 {
	r := math.Mod(a, b)
	if r != 0 && (r < 0) != (b < 0) {
		r += b
	}
	return r
}
