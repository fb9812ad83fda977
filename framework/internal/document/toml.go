package document

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/phrase"
)

// A tomlReader builds a Value from go-toml's syntax tree. toml.Unmarshal cannot
// serve: it keeps no lines, and its time is quadratic in a table's keys.
type tomlReader struct {
	parser unstable.Parser
	text   []byte
	offset int   // of the last key read
	line   int32 // of that key
}

// A table is a TOML table, to which later lines may add, or a value in one.
type table struct {
	Value
	entries []*table
	byKey   map[string]*table
	stated  bool // it was given, and not only implied by a longer key
}

func decodeTOML(text []byte) (Value, error) {
	// The syntax tree takes about a hundred bytes for each item, numbers included.
	items := 0
	for _, separator := range []byte(",=[") {
		items += bytes.Count(text, []byte{separator})
	}
	if err := limit.Items.Check(float64(items)); err != nil {
		return Value{}, err
	}
	r := tomlReader{text: text, line: 1}
	root := &table{Value: Value{Kind: Object, Line: 1}}
	current := root
	for r.parser.Reset(text); r.parser.NextExpression(); {
		var err error
		switch line := r.parser.Expression(); line.Kind {
		case unstable.KeyValue:
			err = r.assign(current, line, 0)
		case unstable.Table:
			current, err = r.state(root, line.Key())
		default:
			if current, err = r.state(root, line.Key()); err == nil {
				err = current.Errorf("a problem has no [[lists of tables]]; write [%s] or %[1]s = […]", current.Key)
			}
		}
		if err != nil {
			return Value{}, err
		}
	}
	if err := r.parser.Error(); err != nil {
		return Value{}, r.explain(err)
	}
	return root.value(), nil
}

// state returns the entry that a dotted key names, which must not have been
// stated before.
func (r *tomlReader) state(t *table, key unstable.Iterator) (*table, error) {
	for depth := 0; key.Next(); depth++ {
		name, offset := string(key.Node().Data), max(int(key.Node().Raw.Offset), r.offset)
		r.line, r.offset = r.line+int32(bytes.Count(r.text[r.offset:offset], []byte("\n"))), offset
		entry := &table{Value: Value{Kind: Object, Line: r.line, Key: name}}
		switch old := t.byKey[name]; {
		case depth > deepest:
			return nil, entry.Errorf("a key has more than %d parts", deepest)
		case old == nil:
			if t.byKey == nil {
				t.byKey = map[string]*table{}
			}
			t.entries, t.byKey[name] = append(t.entries, entry), entry
		case old.Kind != Object, old.stated && key.IsLast():
			return nil, entry.Errorf("the key %s is repeated from line %d", phrase.Quote(name), old.Line)
		}
		t = t.byKey[name]
	}
	t.stated = true
	return t, nil
}

// assign reads "key = value" into a table.
func (r *tomlReader) assign(t *table, pair *unstable.Node, depth int) error {
	entry, err := r.state(t, pair.Key())
	if err != nil {
		return err
	}
	if entry.entries != nil {
		return Value{Line: r.line}.Errorf("the key %s is repeated from line %d", phrase.Quote(entry.Key), entry.Line)
	}
	return r.read(entry, pair.Value(), depth)
}

// read sets an entry to the value of a node.
func (r *tomlReader) read(entry *table, from *unstable.Node, depth int) (err error) {
	if depth > deepest {
		return entry.Errorf("%w", errTooDeep)
	}
	switch items := from.Children(); from.Kind {
	case unstable.String:
		entry.Kind, entry.Text = Text, string(from.Data)
	case unstable.Bool:
		entry.Kind, entry.Text = Bool, string(from.Data)
	case unstable.Integer, unstable.Float:
		text, ok := string(from.Data), false
		entry.Kind = Number
		if whole, err := strconv.ParseInt(text, 0, 64); err == nil {
			entry.Number = float64(whole)
		} else if entry.Number, ok = (Value{Kind: Text, Text: strings.ReplaceAll(text, "_", "")}).Float(); !ok {
			return entry.Errorf("%s is not a number in range", phrase.Quote(text))
		}
	case unstable.Array:
		for entry.Kind = Numbers; err == nil && items.Next(); {
			item := table{Value: Value{Kind: Object, Line: entry.Line}}
			err = r.read(&item, items.Node(), depth+1)
			entry.add(item.value())
		}
	case unstable.InlineTable:
		for err == nil && items.Next() {
			err = r.assign(entry, items.Node(), depth+1)
		}
	default:
		return entry.Errorf("%s is a date or a time; a formula or a name stands in quotes", phrase.Quote(string(from.Data)))
	}
	return err
}

func (t *table) value() Value {
	v := t.Value
	for _, entry := range t.entries {
		v.Items = append(v.Items, entry.value())
	}
	return v
}

// explain gives a syntax error its place, and a hint from the line that it is on.
func (r *tomlReader) explain(err error) error {
	offset := len(r.text)
	if fault, ok := errors.AsType[*unstable.ParserError](err); ok && len(fault.Highlight) > 0 {
		offset = min(max(cap(r.text)-cap(fault.Highlight), 0), offset)
	}
	begin := bytes.LastIndexByte(r.text[:offset], '\n') + 1
	line, _, _ := bytes.Cut(r.text[begin:], []byte("\n"))
	hint := ""
	switch key, value, _ := bytes.Cut(line, []byte("=")); {
	case bytes.Contains(value, []byte("null")):
		hint = "; TOML has no null, so write inf or -inf for an open bound"
	case bytes.ContainsAny(value, "“”‘’"):
		hint = "; TOML has straight quotes"
	case utf8.RuneCount(key) < len(key):
		hint = "; a key beyond ASCII stands in quotes"
	case len(value) > 0 && !bytes.ContainsAny(value, `"'[{`):
		hint = "; a formula or a name stands in quotes, and a number is written like 0.5"
	}
	return fmt.Errorf("line %d, column %d: not valid TOML: %w%s",
		1+bytes.Count(r.text[:begin], []byte("\n")), 1+utf8.RuneCount(r.text[begin:offset]), err, hint)
}
