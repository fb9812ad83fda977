package expr

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/text/phrase"
)

// A callable is a name that takes arguments.
type callable struct {
	name        string // as a tree has it
	least, most int    // number of arguments
}

// functions holds the callables by their spellings, in lower case.
var functions = func() map[string]callable {
	all := map[string]callable{"if": {"if", 3, 3}, "sum": {"sum", 2, 2}, "prod": {"prod", 2, 2}}
	for id := range function.Count {
		if f := id.Row(); f.Name != "" && !id.Is(function.Hidden) {
			all[f.Name] = callable{f.Name, id.Arity(), id.MostArguments()}
			all[cmp.Or(f.Alias, f.Name)] = all[f.Name]
		}
	}
	return all
}()

// functionName returns the name in lower case, and whether it is a function's.
func functionName(name string) (string, bool) {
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
