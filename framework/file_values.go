package framework

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/document"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// ParseValues reads starts or parameters as they are typed after a flag: numbers,
// vectors, matrices and formulas, as in "a=1, v=[1,2], m=[[1,0],[0,1]], x=sin(i)".
func ParseValues(text string) (Values, error) {
	assignments, err := document.Assignments(text)
	if err != nil {
		return nil, err
	}
	return readNamed("", assignments, readValue)
}

// readNamed reads the table of names that stands under a key of a problem file,
// or in a flag if the key is empty.
func readNamed[V Value | Bound | string](key string, table document.Value, read func(document.Value) (V, error)) (map[string]V, error) {
	if table.Kind == document.Numbers && len(table.Numbers) == 0 {
		return nil, nil // some languages write an empty table as []
	}
	if table.Kind != document.Object {
		return nil, table.Errorf(`%s is %s; it must be a table of names and values, such as {"x": …}`, key, table)
	}
	named := make(map[string]V, len(table.Items))
	for _, v := range table.Items {
		name, err := readName(key, v)
		if _, seen := named[name]; seen {
			return nil, v.Errorf("%s is given twice", name)
		}
		if err == nil {
			named[name], err = read(v)
		}
		if err != nil {
			return nil, v.Errorf("%s: %w", strings.TrimPrefix(key+": "+phrase.Quote(v.Key), ": "), err)
		}
	}
	return named, nil
}

// readName returns v's key as formulas spell it.
func readName(key string, v document.Value) (string, error) {
	name := strings.TrimSpace(v.Key)
	// In TOML, a key that is written below a [table] belongs to that table.
	if word := strings.ToLower(name); key != "" && (v.Kind == document.Text || v.Kind == document.List) &&
		slices.Contains([]string{"minimize", "maximize", "subject_to", "method", "name"}, word) && (key != "options" || word != "method") {
		return name, fmt.Errorf("this key does not belong in %s; in TOML, move it above the first [table]", key)
	}
	if key != "options" && strings.ContainsFunc(name, func(r rune) bool { return r > 127 }) {
		if plain, err := expr.ParseName(name); err == nil {
			return plain, nil
		}
	}
	return name, nil // compiling says if the problem has no such name
}

// readValue reads a number, a formula, a vector or a matrix.
func readValue(v document.Value) (Value, error) {
	if number, ok := v.Float(); ok {
		return Number(number), nil
	}
	switch {
	case v.Kind == document.Text:
		return Text(v.Text), nil
	case !isList(v):
		return Value{}, fmt.Errorf("got %s, want a number, a formula or a list", v)
	case !slices.ContainsFunc(v.Items, isList):
		elements, err := readVector(v)
		return Vector(elements), err
	}
	rows := make([][]float64, len(v.Items))
	for i, row := range v.Items {
		if !isList(row) {
			return Value{}, fmt.Errorf("row %d is %s, want a list of numbers", i+1, row)
		}
		var err error
		if rows[i], err = readVector(row); err != nil {
			return Value{}, fmt.Errorf("row %d, %w", i+1, err)
		}
		if len(rows[i]) != len(rows[0]) {
			return Value{}, fmt.Errorf("row %d has %d numbers, but row 1 has %d", i+1, len(rows[i]), len(rows[0]))
		}
	}
	return Matrix(rows), nil
}

func isList(v document.Value) bool { return v.Kind == document.Numbers || v.Kind == document.List }

func readVector(v document.Value) (elements []float64, err error) {
	if v.Kind == document.Numbers {
		return v.Numbers, nil
	}
	elements = make([]float64, len(v.Items))
	for i, item := range v.Items {
		if elements[i], err = readNumber(item); err != nil {
			return nil, fmt.Errorf("element %d: %w", i+1, err)
		}
	}
	return elements, nil
}

// readNumber reads a number, or a formula of numbers alone such as "pi/2".
func readNumber(v document.Value) (float64, error) {
	if number, ok := v.Float(); ok {
		return number, nil
	}
	if v.Kind != document.Text {
		return 0, fmt.Errorf("got %s, want a number", v)
	}
	formula, err := expr.Parse(v.Text)
	if err != nil {
		return 0, err
	}
	for _, use := range tree.FreeNames(formula) {
		if _, constant := tree.Constant(use); !constant {
			return 0, expr.Errorf(use.Span, "want a number, or a formula of numbers alone such as pi/2")
		}
	}
	value, err := new(parameters).tabulate(context.Background(), formula, nil)
	if err != nil {
		return 0, err
	}
	return value[0], nil
}
