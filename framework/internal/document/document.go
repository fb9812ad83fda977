// Package document reads JSON, TOML and the name=value lists of flags into one
// kind of tree, which knows the line of each key and holds long lists of numbers
// compactly.
package document

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/text/textfile"
)

// A Kind is the type of a [Value].
type Kind uint8

// The kinds of value.
const (
	Null    Kind = iota
	Bool         // Text is true or false
	Number       // Number
	Text         // Text
	Numbers      // Numbers: a list of numbers alone
	List         // Items: any other list
	Object       // Items, each with a Key of its own
)

// A Value is a document or a part of one.
type Value struct {
	Kind    Kind
	Line    int32  // counts from 1; 0 where there are no lines
	Key     string // its name in an Object
	Text    string
	Number  float64
	Numbers []float64
	Items   []Value
}

// deepest is far more nesting than a problem has, which is four levels.
const deepest = 64

var errTooDeep = errors.New("brackets are nested too deeply: no problem needs more than four levels")

// String describes v for a message.
func (v Value) String() string {
	switch v.Kind {
	case Null:
		return "null"
	case Bool:
		return v.Text
	case Number:
		return strconv.FormatFloat(v.Number, 'g', -1, 64)
	case Text:
		return phrase.Quote(v.Text)
	case Object:
		return "a table of names and values"
	}
	return fmt.Sprintf("a list of %d", len(v.Numbers)+len(v.Items))
}

// Elements returns the items of a list of either kind.
func (v Value) Elements() []Value {
	if v.Kind != Numbers {
		return v.Items
	}
	items := make([]Value, len(v.Numbers))
	for i, number := range v.Numbers {
		items[i] = Value{Kind: Number, Line: v.Line, Number: number}
	}
	return items
}

// Float returns a number, which may stand in quotes or spell an infinity.
func (v Value) Float() (float64, bool) {
	if v.Kind != Text {
		return v.Number, v.Kind == Number
	}
	text := strings.Replace(strings.Replace(strings.TrimSpace(v.Text), "−", "-", 2), "∞", "inf", 1)
	number, err := strconv.ParseFloat(text, 64)
	mantissa, _, _ := strings.Cut(strings.ToLower(text), "e")
	underflow := number == 0 && strings.ContainsAny(mantissa, "123456789")
	return number, err == nil && !underflow && !strings.ContainsAny(text, "xX_")
}

// Errorf returns an error that names v's line.
func (v Value) Errorf(format string, args ...any) error {
	if v.Line == 0 {
		return fmt.Errorf(format, args...)
	}
	return fmt.Errorf("line %d: %w", v.Line, fmt.Errorf(format, args...))
}

// add appends to a list, which is of the kind Numbers for as long as it can be.
// It returns how many Items that made.
func (v *Value) add(item Value) int {
	before := len(v.Items)
	if number, ok := item.Float(); ok && v.Kind == Numbers && (item.Kind == Number || !math.IsNaN(number)) {
		v.Numbers = push(v.Numbers, number, limit.Variables)
	} else {
		v.Kind, v.Items, v.Numbers = List, push(v.Elements(), item, limit.Items), nil
	}
	return len(v.Items) - before
}

// push is append, but doubles up to the most that is allowed. Growing by a
// quarter leaves four times a long list's size in holes too small to use again.
func push[T Value | float64](list []T, item T, most limit.Limit) []T {
	if n := len(list); n == cap(list) && n > 1000 {
		list = append(make([]T, 0, max(n+n/4, min(2*n, int(most.Max())+1))), list...)
	}
	return append(list, item)
}

// Decode reads JSON or TOML, as the text shows, in any encoding and with any line
// endings. A repeated key is an error.
func Decode(data []byte) (Value, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return Value{}, err
	}
	if bytes.IndexByte(text, '\r') >= 0 {
		text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	}
	text = bytes.TrimSuffix(text, []byte("\x1a")) // the end mark of DOS
	if text = unfenced(text); bytes.Contains(text, []byte("\u00a0")) {
		text = bytes.ReplaceAll(text, []byte("\u00a0"), []byte(" "))
	}
	switch start := bytes.TrimLeftFunc(text, unicode.IsSpace); {
	case len(start) == 0:
		return Value{}, errors.New("it is empty")
	case start[0] == '{' || jsonStart().Match(start[:min(len(start), 200)]):
		return decodeJSON(text)
	}
	return decodeTOML(text)
}

// unfenced drops the fences of a block copied from Markdown, and keeps its lines.
func unfenced(text []byte) []byte {
	fence := []byte("```")
	inside, closed := bytes.CutSuffix(bytes.TrimRightFunc(text, unicode.IsSpace), fence)
	if end := bytes.IndexByte(inside, '\n'); closed && end > 0 && bytes.HasPrefix(inside, fence) {
		return inside[end:]
	}
	return text
}

// jsonStart matches what is meant as JSON although it is not an object.
var jsonStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(/|\[\s*\{|"\w+"\s*:)`) })
