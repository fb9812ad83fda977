package framework

import (
	"encoding/json"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/parallel"
	"github.com/optd-go/optd/internal/text/natural"
)

// resultFormat is the version of the JSON form of a Result.
const resultFormat = 1

// MarshalJSON writes the result as one object. A number that is not finite is null.
func (r Result) MarshalJSON() ([]byte, error) {
	o := object{text: append(make([]byte, 0, 768), '{')}
	o.number("format", resultFormat)
	o.string("status", string(r.Status))
	o.string("message", r.Message)
	o.string("method", r.Method)
	if len(r.Tried) > 1 {
		o.strings("tried", r.Tried)
	}
	o.number("f", r.F)
	o.open("x", '{')
	for _, name := range slices.SortedFunc(maps.Keys(r.X), natural.Compare) {
		o.value(name, r.X[name])
	}
	o.close('}')
	o.number("gradient_norm", r.GradientNorm)
	o.curvature(r.Curvature)
	if r.Multipliers != nil {
		o.number("violation", r.Violation)
		o.multipliers(r.Multipliers)
	}
	o.number("iterations", float64(r.Iterations))
	evaluations, err := json.Marshal(r.Evaluations)
	o.key("evaluations")
	o.text = append(o.text, evaluations...)
	o.number("seconds", r.Elapsed.Seconds())
	o.figures(r.Figures)
	if len(r.Warnings) > 0 {
		o.strings("warnings", r.Warnings)
	}
	return append(o.text, '}'), err
}

// MarshalJSON writes a number, a string, a list or a list of rows. A number that
// is not finite is null.
func (v Value) MarshalJSON() ([]byte, error) {
	return v.appendJSON(make([]byte, 0, len(v.text)+2)), nil
}

func (v Value) appendJSON(text []byte) []byte {
	switch {
	case v.isText:
		return appendString(text, v.text)
	case len(v.shape) == 0:
		return ieee.Append(text, v.number, "null")
	case len(v.shape) == 1 || v.ragged:
		return appendList(text, v.data)
	}
	text = append(text, '[')
	for i := range v.shape[0] {
		if i > 0 {
			text = append(text, ',')
		}
		text = appendList(text, v.data[i*v.shape[1]:(i+1)*v.shape[1]])
	}
	return append(text, ']')
}

// appendList formats a long list on all processors, since for a million
// variables that takes about as long as the solve.
func appendList(text []byte, numbers []float64) []byte {
	const chunk = 1 << 15
	if text = append(text, '['); len(numbers) <= chunk {
		text = appendItems(text, numbers)
	} else {
		parts := make([][]byte, (len(numbers)+chunk-1)/chunk)
		parallel.For(parallel.Threads(0), len(parts), parallel.Func(func(_, k int) {
			parts[k] = appendItems(make([]byte, 0, 21*chunk), numbers[k*chunk:min((k+1)*chunk, len(numbers))])
		}))
		text = slices.Grow(text, 21*len(numbers)+512)
		for _, part := range parts {
			text = append(text, part...)
		}
	}
	return append(text[:len(text)-min(1, len(numbers))], ']')
}

// appendItems ends each number with a comma.
func appendItems(text []byte, numbers []float64) []byte {
	for _, v := range numbers {
		text = append(ieee.Append(text, v, "null"), ',')
	}
	return text
}

// appendString leaves < and > as they are, unlike encoding/json, so that
// constraints stay readable.
func appendString(text []byte, s string) []byte {
	const hex = "0123456789abcdef"
	text = append(text, '"')
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			text = append(text, '\\', byte(r))
		case r < ' ':
			text = append(text, '\\', 'u', '0', '0', hex[r>>4], hex[r&15])
		default:
			text = utf8.AppendRune(text, r)
		}
	}
	return append(text, '"')
}

// An object writes JSON with its keys in a fixed order.
type object struct{ text []byte }

func (o *object) comma() {
	if last := o.text[len(o.text)-1]; last != '{' && last != '[' {
		o.text = append(o.text, ',')
	}
}

func (o *object) key(key string) {
	o.comma()
	o.text = append(appendString(o.text, key), ':')
}

func (o *object) open(key string, bracket byte) {
	o.key(key)
	o.text = append(o.text, bracket)
}

func (o *object) close(bracket byte) { o.text = append(o.text, bracket) }

func (o *object) value(key string, v Value) {
	o.key(key)
	o.text = v.appendJSON(o.text)
}

func (o *object) number(key string, v float64) { o.value(key, Number(v)) }

func (o *object) string(key, s string) { o.value(key, Text(s)) }

func (o *object) strings(key string, list []string) {
	o.open(key, '[')
	for _, s := range list {
		o.comma()
		o.text = appendString(o.text, s)
	}
	o.close(']')
}

func (o *object) curvature(c *Curvature) {
	if o.key("curvature"); c == nil {
		o.text = append(o.text, "null"...)
	} else {
		o.text = c.appendJSON(o.text)
	}
}

func (o *object) multipliers(multipliers []Multiplier) {
	o.open("multipliers", '[')
	for _, m := range multipliers {
		o.comma()
		o.text = append(o.text, '{')
		o.string("constraint", m.Constraint)
		o.value("value", m.Value)
		o.number("active", float64(m.Active))
		o.close('}')
	}
	o.close(']')
}

func (o *object) figures(figures []Figure) {
	if len(figures) == 0 {
		return
	}
	o.open("figures", '{')
	for _, f := range figures {
		o.value(f.Key, f.Value)
	}
	o.close('}')
}
