package document

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/phrase"
)

// A jsonReader reads JSON. encoding/json cannot serve: it keeps no lines, takes
// the last of repeated keys in silence, and refuses the Infinity that Python
// writes for an open bound.
type jsonReader struct {
	text        []byte
	at          int
	line        int32
	items, most int
}

func decodeJSON(text []byte) (Value, error) {
	// Counting commas refuses too many numbers before any is stored.
	if err := limit.Variables.Check(float64(bytes.Count(text, []byte(",")))); err != nil {
		return Value{}, fmt.Errorf("its lists are too long: %w", err)
	}
	// Likewise for keys, each of which is an item.
	if err := limit.Items.Check(float64(bytes.Count(text, []byte(`":`)))); err != nil {
		return Value{}, err
	}
	r := jsonReader{text: text, line: 1, most: int(limit.Items.Max())}
	v, err := r.value(0)
	if err != nil {
		return Value{}, err
	}
	switch r.skipSpace(); {
	case r.at == len(text):
		return v, nil
	case text[r.at] == '{':
		return Value{}, r.errorf("a second problem begins here; optd batch solves many")
	}
	return Value{}, r.unexpected("the end of the file")
}

func (r *jsonReader) errorf(format string, args ...any) error {
	begin := bytes.LastIndexByte(r.text[:r.at], '\n') + 1
	return fmt.Errorf("line %d, column %d: %w", r.line, 1+utf8.RuneCount(r.text[begin:r.at]), fmt.Errorf(format, args...))
}

func (r *jsonReader) unexpected(want string) error {
	c, size := utf8.DecodeRune(r.text[r.at:])
	switch {
	case size == 0:
		return r.errorf("the text ends, want %s", want)
	case strings.ContainsRune("'‘’“”„«", c):
		return r.errorf("got %c, want %s; JSON has straight double quotes", c, want)
	case bytes.HasPrefix(r.text[r.at:], []byte("//")), bytes.HasPrefix(r.text[r.at:], []byte("/*")), c == '#':
		return r.errorf("JSON has no comments; TOML has")
	}
	return r.errorf("got %q, want %s", c, want)
}

func (r *jsonReader) skipSpace() {
	for r.at < len(r.text) {
		c, size := utf8.DecodeRune(r.text[r.at:])
		if !unicode.IsSpace(c) {
			return
		}
		if r.at += size; c == '\n' {
			r.line++
		}
	}
}

// sees reports whether c stands next, after any space.
func (r *jsonReader) sees(c byte) bool {
	r.skipSpace()
	return r.at < len(r.text) && r.text[r.at] == c
}

func (r *jsonReader) accept(c byte) bool {
	ok := r.sees(c)
	if ok {
		r.at++
	}
	return ok
}

func (r *jsonReader) value(depth int) (Value, error) {
	switch {
	case depth > deepest:
		return Value{}, r.errorf("%w", errTooDeep)
	case r.accept('{'):
		return r.object(depth)
	case r.accept('['):
		return r.list(depth)
	case r.sees('"'):
		text, err := r.quoted()
		return Value{Kind: Text, Line: r.line, Text: text}, err
	}
	return r.word()
}

// sequence calls item for each of the items, separated by commas, before closer.
func (r *jsonReader) sequence(closer byte, item func() error) error {
	if r.accept(closer) {
		return nil
	}
	for {
		if err := item(); err != nil {
			return err
		}
		if r.accept(closer) {
			return nil
		}
		if !r.accept(',') {
			return r.unexpected("a comma or " + string(closer))
		}
		if at, line := r.at-1, r.line; r.sees(closer) {
			r.at, r.line = at, line
			return r.errorf("JSON allows no comma before %c", closer)
		}
	}
}

// count checks that there is room for so many more Items.
func (r *jsonReader) count(more int) error {
	if r.items+more <= r.most {
		return nil
	}
	return r.errorf("%w", limit.Items.Check(float64(r.items+more)))
}

func (r *jsonReader) list(depth int) (Value, error) {
	list := Value{Kind: Numbers, Line: r.line}
	err := r.sequence(']', func() error {
		item, err := r.value(depth + 1)
		if err != nil {
			return err
		}
		if _, ok := item.Float(); !ok || list.Kind == List {
			err = r.count(len(list.Numbers) + 1)
		}
		if err == nil {
			r.items += list.add(item)
		}
		return err
	})
	return list, err
}

func (r *jsonReader) object(depth int) (Value, error) {
	object, lines := Value{Kind: Object, Line: r.line}, map[string]int32{}
	err := r.sequence('}', func() error {
		if !r.sees('"') {
			return r.unexpected("a key in double quotes")
		}
		begin, line := r.at, r.line
		key, err := r.quoted()
		if err != nil {
			return err
		}
		if first, seen := lines[key]; seen {
			r.at = begin
			return r.errorf("the key %s is repeated from line %d", phrase.Quote(key), first)
		}
		if lines[key] = line; !r.accept(':') {
			return r.unexpected("a colon after " + phrase.Quote(key))
		}
		item, err := r.value(depth + 1)
		if err != nil {
			return err
		}
		item.Key, item.Line = key, line
		object.Items = push(object.Items, item, limit.Items)
		r.items++
		return r.count(0)
	})
	return object, err
}

func (r *jsonReader) quoted() (string, error) {
	escaped := false
	for end := r.at + 1; end < len(r.text) && r.text[end] != '\n'; end++ {
		switch r.text[end] {
		case '\\':
			escaped = true
			end++
		case '"':
			text := string(r.text[r.at+1 : end])
			if escaped && json.Unmarshal(bytes.ReplaceAll(r.text[r.at:end+1], []byte("\t"), []byte(`\t`)), &text) != nil {
				return "", r.errorf("this text has a backslash that begins no escape of JSON")
			}
			r.at = end + 1
			return text, nil
		}
	}
	return "", r.errorf("this quote is not closed on its line")
}

// word reads a number, null, true or false.
func (r *jsonReader) word() (Value, error) {
	rest := r.text[r.at:]
	length := len(rest) - len(bytes.TrimLeftFunc(rest, func(c rune) bool {
		return unicode.IsDigit(c) || c == '.' || c == '-' || c == '+' || c == '−' || c == '_' || unicode.IsLetter(c)
	}))
	v := Value{Kind: Text, Line: r.line, Text: string(rest[:length])}
	switch number, ok := v.Float(); {
	case length == 0:
		return v, r.unexpected("a value")
	case ok:
		v = Value{Kind: Number, Line: r.line, Number: number}
	case v.Text == "null":
		v.Kind = Null
	case v.Text == "true", v.Text == "false":
		v.Kind = Bool
	default:
		return v, r.errorf("%s is neither a number in range nor null; a formula or a name stands in double quotes", phrase.Quote(v.Text))
	}
	r.at += length
	return v, nil
}
