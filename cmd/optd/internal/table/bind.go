package table

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/optd-go/optd/internal/text/phrase"
)

// fold removes what people vary freely in a name: letter case, spaces (or the
// underscores written for them) and the width of characters.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(name))
}

// withoutUnit returns a header such as "Time (s)" or "t/ms" up to its unit.
func withoutUnit(header string) string {
	if i := strings.IndexAny(header, "([/（"); i > 0 {
		return header[:i]
	}
	return header
}

// hints weighs the folded names that a header is expected to hold.
type hints map[string]int

func newHints(r Request) hints {
	const likely = 100
	h := hints{}
	for _, name := range r.Names {
		if _, bound := r.Columns[name]; !bound {
			if h[fold(name)] = 1; slices.Contains(r.Required, name) {
				h[fold(name)] = likely
			}
		}
	}
	for _, header := range r.Columns {
		if _, err := strconv.Atoi(header); err != nil {
			h[fold(header)] = likely
		}
	}
	delete(h, "")
	return h
}

// weigh returns the weight of the names that stand in cells.
func (h hints) weigh(cells [][]byte) (weight int) {
	var found []string
	for _, cell := range cells {
		if _, end := scanNumber(cell, 0, '.'); end == len(cell) || len(cell) == 0 {
			continue
		}
		if name := fold(decode(cell)); h[name] > 0 && !slices.Contains(found, name) {
			found, weight = append(found, name), weight+h[name]
		}
	}
	return weight
}

// A binder finds the columns that names stand for.
type binder struct {
	*layout
	set      *settings
	columns  []Column
	warnings []string
}

// bind returns the columns to read, in the order of the file.
func bind(l *layout, set *settings) (columns []Column, warnings []string, err error) {
	b := &binder{layout: l, set: set}
	for _, name := range slices.Sorted(maps.Keys(set.Columns)) {
		index, err := b.find(name, set.Columns[name])
		if err != nil {
			return nil, nil, err
		}
		b.add(name, index)
	}
	for _, step := range []func(name string) error{b.bindExact, b.bindLoose} {
		for _, name := range set.Names {
			if !b.isBound(name) {
				if err := step(name); err != nil {
					return nil, nil, err
				}
			}
		}
	}
	if err := b.checkUnbound(); err != nil {
		return nil, nil, err
	}
	slices.SortStableFunc(b.columns, func(x, y Column) int { return cmp.Compare(x.Number, y.Number) })
	return b.columns, b.warnings, nil
}

func (b *binder) column(index int) Column {
	c := Column{Number: index + 1}
	if index < len(b.headers) {
		c.Header = b.headers[index]
	}
	return c
}

func (b *binder) add(name string, index int) {
	c := b.column(index)
	c.Name = name
	b.columns = append(b.columns, c)
}

func (b *binder) isBound(name string) bool {
	return slices.ContainsFunc(b.columns, func(c Column) bool { return c.Name == name })
}

func (b *binder) isTaken(index int) bool {
	return slices.ContainsFunc(b.columns, func(c Column) bool { return c.Number == index+1 })
}

// where returns the indices of the headers that equal text once both are changed.
func (b *binder) where(text string, change func(string) string) (indices []int) {
	text = change(text)
	for i, header := range b.headers {
		if header != "" && change(header) == text {
			indices = append(indices, i)
		}
	}
	return indices
}

// flag returns how a user binds name, up to the column.
func flag(name string) string {
	if strings.HasPrefix(name, "--") {
		return name + " "
	}
	return "--column " + name + "="
}

func (b *binder) ambiguous(name string, indices []int) error {
	return fmt.Errorf("%s could be %v or %v; choose with %s%d",
		name, b.column(indices[0]), b.column(indices[1]), flag(name), indices[0]+1)
}

// find returns the index of the column that --column name=wanted means. #2 is the
// second column, even where another has the header 2.
func (b *binder) find(name, wanted string) (int, error) {
	indices := b.where(wanted, strings.TrimSpace)
	if len(indices) == 0 {
		indices = b.where(wanted, fold)
	}
	number, err := strconv.Atoi(strings.TrimPrefix(wanted, "#"))
	counted := err == nil && 1 <= number && number <= b.width
	switch {
	case len(indices) > 1:
		return 0, b.ambiguous(name, indices)
	case len(indices) == 1 && counted && indices[0] != number-1:
		return 0, fmt.Errorf("%s%s could be %v or %v; write '#%d' for the first or '#%d' for the second",
			flag(name), wanted, b.column(number-1), b.column(indices[0]), number, indices[0]+1)
	case len(indices) == 1:
		return indices[0], nil
	case counted:
		return number - 1, nil
	case err == nil:
		return 0, fmt.Errorf("%s%s: the columns are numbered from 1 to %d", flag(name), wanted, b.width)
	}
	return 0, fmt.Errorf("there is no column %s%s", phrase.Quote(wanted), b.advice(name, wanted))
}

func (b *binder) bindExact(name string) error {
	indices := b.where(name, strings.TrimSpace)
	if len(indices) > 1 {
		return b.ambiguous(name, indices)
	}
	if len(indices) == 1 {
		b.add(name, indices[0])
	}
	return nil
}

func (b *binder) bindLoose(name string) error {
	indices := slices.DeleteFunc(b.where(name, fold), b.isTaken)
	if len(indices) == 0 || slices.Contains(b.set.Exact, name) {
		return nil
	}
	if len(indices) > 1 {
		return b.ambiguous(name, indices)
	}
	c := b.column(indices[0])
	for _, rival := range b.set.Names {
		if rival != name && fold(rival) == fold(name) && !b.isBound(rival) && !slices.Contains(b.set.Exact, rival) {
			return fmt.Errorf("%v could be %s or %s; choose with --column %s=%d", c, name, rival, name, c.Number)
		}
	}
	b.add(name, indices[0])
	b.warnings = append(b.warnings, fmt.Sprintf("%s was read as %v", name, c))
	return nil
}

// checkUnbound refuses a file without the required columns, and tells of names
// that were probably meant for one.
func (b *binder) checkUnbound() error {
	if required := b.set.Required; len(required) > 0 && !slices.ContainsFunc(required, b.isBound) {
		return fmt.Errorf("there is no column %s%s", phrase.Quote(required[0]), b.advice(required[0], required[0]))
	}
	for _, name := range b.set.Names {
		if b.isBound(name) || slices.Contains(b.set.Exact, name) {
			continue
		}
		if index, ok := b.withUnit(name); ok {
			b.warnings = append(b.warnings, fmt.Sprintf("%s is not read as data; if it is %v, add --column %s=%d",
				name, b.column(index), name, index+1))
		}
	}
	return nil
}

// withUnit returns a free column whose header is name and a unit.
func (b *binder) withUnit(name string) (index int, ok bool) {
	indices := slices.DeleteFunc(b.where(name, func(h string) string { return fold(withoutUnit(h)) }), b.isTaken)
	if len(indices) == 0 {
		return 0, false
	}
	return indices[0], true
}

// advice says how to bind name, for which the header wanted was not found.
func (b *binder) advice(name, wanted string) string {
	if b.headers == nil {
		return fmt.Sprintf("; the file has no header, so give each name its column's number, as in %s%d", flag(name), b.width)
	}
	example := "HEADER"
	if index, ok := b.withUnit(wanted); ok {
		example = shellWord(b.headers[index])
	} else if near, ok := phrase.Nearest(wanted, b.headers); ok {
		example = shellWord(near)
	}
	return fmt.Sprintf("; the columns are %s. Choose one with %s%s", List(b.headers), flag(name), example)
}

func shellWord(header string) string {
	return "'" + strings.ReplaceAll(strings.Trim(phrase.Quote(header), `"`), "'", `'\''`) + "'"
}

// List returns headers as a message lists them.
func List(headers []string) string {
	const most = 20
	var quoted []string
	for _, header := range headers {
		if header != "" {
			quoted = append(quoted, phrase.Quote(header))
		}
	}
	if len(quoted) > most {
		quoted = append(quoted[:most], fmt.Sprintf("and %d more", len(quoted)-most))
	}
	return strings.Join(quoted, ", ")
}
