// Package jsonout writes the JSON of results.
//
// Structs and encoding/json take about twice as long, as it reads again whatever
// a MarshalJSON returns (see BenchmarkResultJSON in framework). It also spells
// line breaks and exponents otherwise than results files have them.
package jsonout

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/parallel"
)

// A Writer appends JSON to Text, with the commas between items.
type Writer struct {
	Text []byte
	Err  error // the first that came with a text
}

// Marshal returns the object whose members write writes.
func Marshal(write func(*Writer)) ([]byte, error) {
	w := Writer{Text: make([]byte, 0, 768)}
	w.Object(func() { write(&w) })
	return w.Text, w.Err
}

// next returns the text, ready for another item.
func (w *Writer) next() []byte {
	if len(w.Text) > 0 {
		if last := w.Text[len(w.Text)-1]; last != '{' && last != '[' && last != ':' && last != '\n' {
			return append(w.Text, ',')
		}
	}
	return w.Text
}

// Key begins a member. Its value must follow.
func (w *Writer) Key(key string) *Writer {
	w.String(key)
	w.Text = append(w.Text, ':')
	return w
}

// Object puts braces around what members writes.
func (w *Writer) Object(members func()) {
	w.Text = append(w.next(), '{')
	members()
	w.Text = append(w.Text, '}')
}

// List puts brackets around what item writes for each index below length.
func (w *Writer) List(length int, item func(i int)) {
	w.Text = append(w.next(), '[')
	for i := range length {
		item(i)
	}
	w.Text = append(w.Text, ']')
}

// Raw writes what a MarshalJSON returned, without reading it.
func (w *Writer) Raw(text []byte, err error) {
	w.Text, w.Err = append(w.next(), text...), cmp.Or(w.Err, err)
}

// Members adds those of a marshalled object, or of its tail after a comma, to the
// object being written.
func (w *Writer) Members(object []byte, err error) {
	if members := bytes.TrimSuffix(bytes.TrimPrefix(object, []byte("{")), []byte("}")); len(members) > 0 || err != nil {
		w.Raw(members, err)
	}
}

// Bool writes true or false.
func (w *Writer) Bool(b bool) { w.Text = strconv.AppendBool(w.next(), b) }

// Int writes a whole number.
func (w *Writer) Int(n int) { w.Text = strconv.AppendInt(w.next(), int64(n), 10) }

// Number writes v, or null if it is not finite.
func (w *Writer) Number(v float64) { w.Text = ieee.Append(w.next(), v, "null") }

// Numbers writes a list. It formats a long one on all processors, since for a
// million variables that takes about as long as the solve.
func (w *Writer) Numbers(numbers []float64) {
	const chunk, usualBytes = 1 << 15, 21
	if len(numbers) <= chunk {
		w.List(len(numbers), func(i int) { w.Number(numbers[i]) })
		return
	}
	parts := make([][]byte, (len(numbers)+chunk-1)/chunk)
	parallel.For(parallel.Threads(0), len(parts), parallel.Func(func(_, k int) {
		part := Writer{Text: make([]byte, 0, usualBytes*chunk)}
		for _, v := range numbers[k*chunk : min((k+1)*chunk, len(numbers))] {
			part.Number(v)
		}
		parts[k] = part.Text
	}))
	w.Text = slices.Grow(w.Text, usualBytes*len(numbers)+512)
	w.List(len(parts), func(k int) { w.Raw(parts[k], nil) })
}

// String leaves < and > as they are, so that constraints stay readable.
func (w *Writer) String(s string) {
	const hex = "0123456789abcdef"
	plain := 0 // most strings are copied whole
	for plain < len(s) && ' ' <= s[plain] && s[plain] < utf8.RuneSelf && s[plain] != '"' && s[plain] != '\\' {
		plain++
	}
	text := append(append(w.next(), '"'), s[:plain]...)
	for _, r := range s[plain:] {
		switch {
		case r == '"' || r == '\\':
			text = append(text, '\\', byte(r))
		case r < ' ':
			text = append(text, '\\', 'u', '0', '0', hex[r>>4], hex[r&15])
		default:
			text = utf8.AppendRune(text, r)
		}
	}
	w.Text = append(text, '"')
}
