package document

import (
	"errors"
	"fmt"
	"strings"

	"github.com/optd-go/optd/internal/text/phrase"
)

// Assignments reads "x=[1,2],y=if(mod(i,2)==1,-1,1)" as an Object. A value in
// square brackets is a list, and any other is a Text. Commas within brackets
// belong to the value.
func Assignments(text string) (Value, error) {
	parts := split(text)
	if last := len(parts) - 1; last > 0 && parts[last] == "" {
		parts = parts[:last]
	}
	object := Value{Kind: Object}
	for i, part := range parts {
		name, value, found := strings.Cut(part, "=")
		name, value = strings.TrimSpace(name), strings.TrimSpace(value)
		switch {
		case !found && i > 0 && isNumber(part):
			return Value{}, fmt.Errorf("%s has no name; write a vector as %s=[1,2], and a decimal as 1.5", phrase.Quote(part), object.Items[i-1].Key)
		case !found, name == "":
			return Value{}, fmt.Errorf("got %s, want name=value, as in x=1,y=-2", phrase.Quote(part))
		case value == "":
			return Value{}, fmt.Errorf("%s has no value", phrase.Quote(part))
		case strings.Contains(value, "=") && !strings.Contains(value, "("):
			return Value{}, fmt.Errorf("%s has more than one =; put commas between the names, as in x=1,y=-2", phrase.Quote(part))
		}
		item, err := assigned(value, 0)
		if err != nil {
			return Value{}, fmt.Errorf("%s: %w", phrase.Quote(part), err)
		}
		item.Key = name
		object.Items = append(object.Items, item)
	}
	return object, nil
}

func isNumber(text string) bool {
	_, ok := Value{Kind: Text, Text: text}.Float()
	return ok
}

func assigned(text string, depth int) (Value, error) {
	inside, isList := strings.CutPrefix(text, "[")
	switch {
	case !isList:
		return Value{Kind: Text, Text: text}, nil
	case !strings.HasSuffix(inside, "]"):
		return Value{}, errors.New("a value that begins with [ is a list, and must end with ]")
	case depth == 2:
		return Value{}, errors.New("a matrix is a list of rows of numbers, and lists go no deeper")
	}
	list := Value{Kind: Numbers}
	for _, part := range split(strings.TrimSuffix(inside, "]")) {
		if part == "" {
			return Value{}, errors.New("the list has an empty place")
		}
		// In [1 -2], as other languages write a vector, a formula would see 1-2.
		if words := strings.Fields(part); len(words) > 1 && isNumber(words[0]) && isNumber(strings.TrimSuffix(words[1], ";")) {
			return Value{}, errors.New("put commas between the numbers, as in [1,2] or [[1,2],[3,4]]")
		}
		item, err := assigned(part, depth+1)
		if err != nil {
			return Value{}, err
		}
		list.add(item)
	}
	return list, nil
}

// split cuts text at the commas that stand outside brackets, and trims the parts.
func split(text string) (parts []string) {
	depth, begin := 0, 0
	for i, c := range text {
		switch c {
		case '(', '[', '{':
			depth++
		case ')', ']', '}':
			depth--
		case ',':
			if depth <= 0 {
				parts, begin = append(parts, strings.TrimSpace(text[begin:i])), i+1
			}
		}
	}
	return append(parts, strings.TrimSpace(text[begin:]))
}
