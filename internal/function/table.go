package function

import (
	"math"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// The rows. A new one goes last: the order of operands in a sum or a product
// depends on these numbers, and with it the last bits of every result.
const (
	Add ID = iota
	Mul
	MulZero // a·b, but 0 if either is 0, whatever the other is
	Div
	Pow
	Min
	Max
	Mod // has the sign of b
	Atan2
	Hypot
	Less // a condition is a number: 1 for true and 0 for false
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
	Sech2 // 1/cosh²
	Asinh
	Acosh
	Atanh
	Erf
)

type rules = []string

const (
	comparison   = Nonsmooth | Finite | Whole
	expSaturates = 690.8 // log(1e300)
)

var (
	positive = Interval{0, math.Inf(1)}
	negative = Interval{math.Inf(-1), 0}
	line     = Interval{math.Inf(-1), math.Inf(1)}
	unit     = Interval{-1, 1}
	halfTurn = Interval{-math.Pi / 2, math.Pi / 2}

	bowl    = Shape{Falls: negative, Rises: positive, Convex: line}
	growing = Shape{Rises: line, Convex: line}
	slowing = Shape{Rises: line, Concave: line}
	sigmoid = Shape{Rises: line, Convex: negative, Concave: positive}
	cubic   = Shape{Rises: line, Concave: negative, Convex: positive}
)

// Sums, products and choices have no Partials: each differentiator is built round them.
var table = [...]Function{
	Add:       {Binary: func(a, b float64) float64 { return a + b }, Traits: Finite | KeepsWhole},
	Mul:       {Binary: func(a, b float64) float64 { return a * b }, Traits: Finite | KeepsWhole},
	MulZero:   {Binary: Product, Traits: Finite | KeepsWhole},
	Div:       {Binary: func(a, b float64) float64 { return a / b }},
	Select:    {Traits: Finite | KeepsWhole},
	Less:      {Binary: func(a, b float64) float64 { return ieee.Truth(a < b) }, Partials: rules{"0", "0"}, Traits: comparison},
	LessEqual: {Binary: func(a, b float64) float64 { return ieee.Truth(a <= b) }, Partials: rules{"0", "0"}, Traits: comparison},
	Equal:     {Binary: func(a, b float64) float64 { return ieee.Truth(a == b) }, Partials: rules{"0", "0"}, Traits: comparison},
	NotEqual:  {Binary: func(a, b float64) float64 { return ieee.Truth(a != b) }, Partials: rules{"0", "0"}, Traits: comparison},

	Abs: {Name: "abs", Unary: math.Abs, Partials: rules{"sign(a)"},
		Traits: Nonsmooth | Finite | Nonnegative | KeepsWhole | Polyhedral, Shape: bowl, Go: "math.Abs", LaTeX: `\left|#\right|`},
	Sign: {Name: "sign", Unary: ieee.Sign, Partials: rules{"0"}, Traits: Nonsmooth | Finite | Bounded | Whole,
		Shape: Shape{Rises: line}, Go: "func(a float64) float64 { if a == 0 || math.IsNaN(a) { return a }; return math.Copysign(1, a) }"},
	Floor: {Name: "floor", Unary: math.Floor, Partials: rules{"0"},
		Traits: Nonsmooth | Finite | Whole, Shape: Shape{Rises: line}, Go: "math.Floor", LaTeX: `\left\lfloor #\right\rfloor `},
	Mod: {Name: "mod", Binary: modulo, Partials: rules{"1", "-floor(a/b)"},
		Traits: Nonsmooth | KeepsWhole, Go: "func(a, b float64) float64 { return a - b*math.Floor(a/b) }"},
	Min: {Name: "min", Binary: func(a, b float64) float64 { return min(a, b) }, Partials: rules{"if(a <= b, 1, 0)", "if(a <= b, 0, 1)"},
		Traits: Nonsmooth | Finite | KeepsWhole | Variadic | Polyhedral, Shape: slowing, Go: "math.Min", LaTeX: `\min`},
	Max: {Name: "max", Binary: func(a, b float64) float64 { return max(a, b) }, Partials: rules{"if(a >= b, 1, 0)", "if(a >= b, 0, 1)"},
		Traits: Nonsmooth | Finite | KeepsWhole | Variadic | Polyhedral, Shape: growing, Go: "math.Max", LaTeX: `\max`},

	Pow: {Name: "pow", Binary: power, Partials: rules{"b*a^(b - 1)", "a^b*log(a)"}, Domain: positive, Go: "math.Pow"},
	Sqrt: {Name: "sqrt", Unary: math.Sqrt, Partials: rules{"0.5/sqrt(a)"},
		Domain: positive, Traits: Nonnegative, Shape: slowing, Go: "math.Sqrt", LaTeX: `\sqrt{#}`},
	Cbrt: {Name: "cbrt", Unary: math.Cbrt, Partials: rules{"(1/3)/cbrt(a)^2"},
		Traits: Finite, Shape: sigmoid, Go: "math.Cbrt", LaTeX: `\sqrt[3]{#}`},
	Hypot: {Name: "hypot", Binary: math.Hypot, Partials: rules{"a/hypot(a, b)", "b/hypot(a, b)"},
		Traits: Finite | Nonnegative | Convex, Shape: bowl, Go: "math.Hypot"},

	Exp: {Name: "exp", Unary: ieee.Exp, Partials: rules{"exp(a)"},
		Saturation: expSaturates, Traits: Nonnegative | Convex | LogConvex | LogConcave, Shape: growing, Go: "math.Exp", LaTeX: `\exp`},
	Expm1: {Name: "expm1", Unary: math.Expm1, Partials: rules{"exp(a)"}, Saturation: expSaturates, Shape: growing, Go: "math.Expm1"},
	Log: {Name: "log", Alias: "ln", Unary: ieee.Log, Partials: rules{"1/a"},
		Domain: positive, Traits: Logarithm, Shape: slowing, Go: "math.Log", LaTeX: `\ln`},
	Log2: {Name: "log2", Unary: math.Log2, Partials: rules{"(1/log(2))/a"},
		Domain: positive, Traits: Logarithm, Shape: slowing, Go: "math.Log2", LaTeX: `\log_{2}`},
	Log10: {Name: "log10", Unary: math.Log10, Partials: rules{"(1/log(10))/a"}, Stable: rules{"0.4342944819032518/a"},
		Domain: positive, Traits: Logarithm, Shape: slowing, Go: "math.Log10", LaTeX: `\log_{10}`},
	Log1p: {Name: "log1p", Unary: math.Log1p, Partials: rules{"1/(1 + a)"},
		Domain: Interval{-1, math.Inf(1)}, Traits: Logarithm, Shape: slowing, Go: "math.Log1p"},
	Erf: {Name: "erf", Unary: math.Erf, Partials: rules{"2/sqrt(pi)*exp(-a^2)"},
		Saturation: 26.28, Traits: Finite | Bounded, Shape: sigmoid, Go: "math.Erf"},

	Sin: {Name: "sin", Unary: math.Sin, Partials: rules{"cos(a)"}, Traits: Finite | Bounded, Go: "math.Sin", LaTeX: `\sin`,
		Shape: Shape{Rises: halfTurn, Convex: Interval{-math.Pi, 0}, Concave: Interval{0, math.Pi}, Values: unit}},
	Cos: {Name: "cos", Unary: math.Cos, Partials: rules{"-sin(a)"}, Traits: Finite | Bounded, Go: "math.Cos", LaTeX: `\cos`,
		Shape: Shape{Rises: Interval{-math.Pi, 0}, Falls: Interval{0, math.Pi}, Convex: Interval{math.Pi / 2, 3 * math.Pi / 2}, Concave: halfTurn, Values: unit}},
	Tan: {Name: "tan", Unary: math.Tan, Partials: rules{"1 + tan(a)^2"}, Go: "math.Tan", LaTeX: `\tan`,
		Shape: Shape{Rises: halfTurn, Convex: Interval{0, math.Pi / 2}, Concave: Interval{-math.Pi / 2, 0}}},
	Asin: {Name: "asin", Unary: math.Asin, Partials: rules{"1/sqrt(1 - a^2)"}, Stable: rules{"1/sqrt((1 - a)*(1 + a))"},
		Domain: unit, Traits: Bounded, Shape: cubic, Go: "math.Asin", LaTeX: `\arcsin`},
	Acos: {Name: "acos", Unary: math.Acos, Partials: rules{"-1/sqrt(1 - a^2)"}, Stable: rules{"-1/sqrt((1 - a)*(1 + a))"},
		Domain: unit, Traits: Bounded, Go: "math.Acos", LaTeX: `\arccos`,
		Shape: Shape{Falls: line, Convex: negative, Concave: positive}},
	Atan: {Name: "atan", Unary: math.Atan, Partials: rules{"1/(1 + a^2)"},
		Saturation: 1e150, Traits: Finite | Bounded, Shape: sigmoid, Go: "math.Atan", LaTeX: `\arctan`},
	Atan2: {Name: "atan2", Binary: math.Atan2, Partials: rules{"b/(a^2 + b^2)", "-a/(a^2 + b^2)"},
		Stable: rules{"b/hypot(a, b)/hypot(a, b)", "-(a/hypot(a, b)/hypot(a, b))"}, Traits: Finite | Bounded, Go: "math.Atan2"},

	Sinh: {Name: "sinh", Unary: math.Sinh, Partials: rules{"cosh(a)"},
		Saturation: expSaturates + math.Ln2, Shape: cubic, Go: "math.Sinh", LaTeX: `\sinh`},
	Cosh: {Name: "cosh", Unary: math.Cosh, Partials: rules{"sinh(a)"},
		Saturation: expSaturates + math.Ln2, Traits: Nonnegative | Convex | LogConvex, Shape: bowl, Go: "math.Cosh", LaTeX: `\cosh`},
	Tanh: {Name: "tanh", Unary: math.Tanh, Partials: rules{"1 - tanh(a)^2"}, Stable: rules{"sech2[a]"},
		Saturation: expSaturates/2 + math.Ln2, Traits: Finite | Bounded, Shape: sigmoid, Go: "math.Tanh", LaTeX: `\tanh`},
	Sech2: {Name: "sech2", Unary: sech2, Partials: rules{"-2*(tanh(a)*sech2[a])"}, Traits: Hidden | Finite | Bounded | Nonnegative},
	Asinh: {Name: "asinh", Unary: math.Asinh, Partials: rules{"1/sqrt(a^2 + 1)"}, Stable: rules{"1/hypot(a, 1)"},
		Traits: Finite, Shape: sigmoid, Go: "math.Asinh"},
	Acosh: {Name: "acosh", Unary: math.Acosh, Partials: rules{"1/sqrt(a^2 - 1)"}, Stable: rules{"1/(sqrt(a - 1)*sqrt(a + 1))"},
		Domain: Interval{1, math.Inf(1)}, Shape: slowing, Go: "math.Acosh"},
	Atanh: {Name: "atanh", Unary: math.Atanh, Partials: rules{"1/(1 - a^2)"}, Stable: rules{"1/((1 - a)*(1 + a))"},
		Domain: unit, Shape: cubic, Go: "math.Atanh"},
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
