package expr

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/optd-go/optd/internal/text/phrase"
)

// A function is what the parser and the printers know of a name that takes
// arguments.
type function struct {
	least, most int    // number of arguments
	golang      string // its name in Go source
	latex       string // its LaTeX command, where there is one
}

var functions = map[string]function{
	"sin":   {1, 1, "math.Sin", `\sin`},
	"cos":   {1, 1, "math.Cos", `\cos`},
	"tan":   {1, 1, "math.Tan", `\tan`},
	"asin":  {1, 1, "math.Asin", `\arcsin`},
	"acos":  {1, 1, "math.Acos", `\arccos`},
	"atan":  {1, 1, "math.Atan", `\arctan`},
	"atan2": {2, 2, "math.Atan2", ""},
	"sinh":  {1, 1, "math.Sinh", `\sinh`},
	"cosh":  {1, 1, "math.Cosh", `\cosh`},
	"tanh":  {1, 1, "math.Tanh", `\tanh`},
	"asinh": {1, 1, "math.Asinh", ""},
	"acosh": {1, 1, "math.Acosh", ""},
	"atanh": {1, 1, "math.Atanh", ""},
	"exp":   {1, 1, "math.Exp", `\exp`},
	"expm1": {1, 1, "math.Expm1", ""},
	"log":   {1, 1, "math.Log", `\ln`},
	"ln":    {1, 1, "math.Log", `\ln`},
	"log2":  {1, 1, "math.Log2", `\log_{2}`},
	"log10": {1, 1, "math.Log10", `\log_{10}`},
	"log1p": {1, 1, "math.Log1p", ""},
	"sqrt":  {1, 1, "math.Sqrt", ""},
	"cbrt":  {1, 1, "math.Cbrt", ""},
	"pow":   {2, 2, "math.Pow", ""},
	"hypot": {2, 2, "math.Hypot", ""},
	"erf":   {1, 1, "math.Erf", ""},
	"abs":   {1, 1, "math.Abs", ""},
	"sign":  {1, 1, goSign, ""},
	"min":   {2, math.MaxInt, "math.Min", `\min`},
	"max":   {2, math.MaxInt, "math.Max", `\max`},
	"floor": {1, 1, "math.Floor", ""},
	"mod":   {2, 2, goMod, ""},
	"if":    {3, 3, "", ""},
	"sum":   {2, 2, "", `\sum`},
	"prod":  {2, 2, "", `\prod`},
}

// functionName returns the name in lower case, and whether it is a function's.
func functionName(name string) (string, bool) {
	if len(name) > len("atan2") {
		return name, false
	}
	lower := strings.ToLower(name)
	_, ok := functions[lower]
	return lower, ok
}

const (
	loopForm = "sum(i=1..n, x[i]^2)"
	ifForm   = "if(x < 0, a, b)"
)

// respellings gives our way to write functions that other languages have.
var respellings = map[string]string{
	"arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2", "arctg": "atan", "tg": "tan",
	"arcsinh": "asinh", "arccosh": "acosh", "arctanh": "atanh", "arsinh": "asinh", "arcosh": "acosh", "artanh": "atanh",
	"power": "pow", "fabs": "abs", "absolute": "abs", "sgn": "sign", "signum": "sign", "fmod": "mod", "rem": "mod",
	"maximum": "max", "minimum": "min", "fmax": "max", "fmin": "min", "product": "prod",
	"lg": "log10 or log2", "log_2": "log2", "log_10": "log10", "log_e": "log",
	"sqr": "x^2 or sqrt(x)", "square": "x^2", "root": "sqrt(x) or x^(1/n)",
	"sec": "1/cos(x)", "csc": "1/sin(x)", "cosec": "1/sin(x)", "cot": "1/tan(x)",
	"sech": "1/cosh(x)", "csch": "1/sinh(x)", "coth": "1/tanh(x)", "sinc": "if(x == 0, 1, sin(x)/x)",
	"ceil": "-floor(-x)", "ceiling": "-floor(-x)", "round": "floor(x + 0.5)", "erfc": "1 - erf(x)",
	"relu": "max(x, 0)", "sigmoid": "1/(1 + exp(-x))", "expit": "1/(1 + exp(-x))", "softplus": "log1p(exp(x))",
	"norm": "sqrt(" + loopForm + ")", "mean": "sum(i=1..n, x[i])/n", "dot": "sum(i=1..n, x[i]*y[i])",
	"where": ifForm, "ifelse": ifForm, "iif": ifForm, "piecewise": ifForm, "heaviside": "if(x < 0, 0, 1)",
	"not": "the opposite comparison",
}

// nearestFunction suggests what to write for a name that is called but is no
// function, or returns "" if it is like none.
func nearestFunction(name string) string {
	switch name {
	case "Σ":
		return "write " + loopForm
	case "Π":
		return "write prod(i=1..n, x[i])"
	}
	lower := strings.ToLower(name)
	if spelling := respellings[lower]; spelling != "" {
		return "write " + spelling
	}
	var guesses []string
	for i := 1; i < len(name) && i <= 3 && guesses == nil; i++ {
		if known, ok := functionName(name[i:]); ok && len(known) > 2 {
			guesses = append(guesses, name[:i]+"*"+known)
		}
	}
	if near, ok := phrase.Nearest(lower, slices.Sorted(maps.Keys(functions))); ok && len(lower) > 2 {
		guesses = append(guesses, near)
	}
	if guesses == nil {
		return ""
	}
	return fmt.Sprintf("did you mean %s?", strings.Join(guesses, " or "))
}
