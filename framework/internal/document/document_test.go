package document

import (
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
)

// generic returns v as encoding/json would, but for numbers in quotes, which
// become numbers on both sides.
func generic(v Value) any {
	if number, ok := v.Float(); ok && v.Kind == Number {
		return number
	}
	switch v.Kind {
	case Bool:
		return v.Text == "true"
	case Text:
		return unquoted(v.Text)
	case Numbers, List:
		list := []any{}
		for _, item := range v.Elements() {
			list = append(list, generic(item))
		}
		return list
	case Object:
		object := map[string]any{}
		for _, item := range v.Items {
			object[item.Key] = generic(item)
		}
		return object
	}
	return nil
}

func unquoted(from any) any {
	switch from := from.(type) {
	case string:
		if number, ok := (Value{Kind: Text, Text: from}).Float(); ok && number == number {
			return number
		}
	case int64:
		return float64(from)
	case []any:
		for i := range from {
			from[i] = unquoted(from[i])
		}
	case map[string]any:
		for key := range from {
			from[key] = unquoted(from[key])
		}
	}
	return from
}

func FuzzJSONAgreesWithTheStandardLibrary(f *testing.F) {
	f.Add(`{"a": [1, -2.5e3, "3"], "b\n\u00e9\ud835\udc65": {"c": [[], [null, true, "x\\"]]}, "": 0}`)
	f.Add(`{"a": 1, "a": 2}`)
	f.Add(`[1,]`)
	f.Fuzz(func(t *testing.T, text string) {
		got, err := decodeJSON([]byte(text))
		var want any
		if json.Unmarshal([]byte(text), &want) != nil || !utf8.ValidString(text) {
			return
		}
		if err != nil {
			if message := err.Error(); !strings.Contains(message, "repeated") && !strings.Contains(message, "nested") && !strings.Contains(message, "in range") {
				t.Fatalf("%q: %v", text, err)
			}
		} else if !reflect.DeepEqual(generic(got), unquoted(want)) {
			t.Fatalf("%q: got %v, want %v", text, generic(got), want)
		}
	})
}

func FuzzTOMLAgreesWithUnmarshal(f *testing.F) {
	f.Add("a = [1_0, -2.5e3, 0x1f, '3', [], {k = true}]\nb.c = \"x\\n\"\n[d.'e']\nf = {g.h = -inf}\n[d]\ni = 1")
	f.Add("a = 1\na.b = 2")
	f.Add("a = 010")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := decodeTOML([]byte(text))
		var want map[string]any
		switch theirs := toml.Unmarshal([]byte(text), &want); {
		case theirs != nil:
			// Adding to a table that is closed breaks a rule of TOML, but has one reading.
			if err == nil && !strings.Contains(theirs.Error(), "table") && !strings.Contains(theirs.Error(), "already") && !strings.Contains(theirs.Error(), "number") {
				t.Fatalf("%q: got %v, want %v", text, generic(got), theirs)
			}
		case err != nil:
			if !regexp.MustCompile("date|lists of tables|nested|parts|in range").MatchString(err.Error()) {
				t.Fatalf("%q: %v", text, err)
			}
		case fmt.Sprint(generic(got)) != fmt.Sprint(unquoted(want)):
			t.Fatalf("%q: got %v, want %v", text, generic(got), want)
		}
	})
}
