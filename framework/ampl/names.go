package ampl

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"unicode"

	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/text/textfile"
)

// names returns count names from the file beside the model, or else numbered ones.
// The model is whole without them, so a fault in that file is only a warning.
func (m *Model) names(stub, extension, prefix string, count int) []string {
	if stub != "" && count > 0 {
		names, err := readNames(stub+extension, count)
		if err == nil {
			return names
		}
		if !errors.Is(err, fs.ErrNotExist) {
			m.Warnings = append(m.Warnings, fmt.Sprintf("the names are %s0, %[1]s1, …, since %v", prefix, err))
		}
	}
	names := make([]string, count)
	for k := range names {
		names[k] = prefix + strconv.Itoa(k)
	}
	return names
}

// readNames reads a name from each of the first count lines. Those of objectives
// and defined variables may follow.
func readNames(path string, count int) ([]string, error) {
	data, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	if data, err = textfile.Decode(data); err != nil {
		return nil, fmt.Errorf("in %s, %w", path, err)
	}
	names, seen := make([]string, 0, count), make(map[string]bool, count)
	for line := range strings.FieldsFuncSeq(string(data), func(c rune) bool { return c == '\n' || c == '\r' }) {
		name := strings.TrimSpace(printable(line))
		if name == "" {
			continue
		}
		if seen[name] {
			return nil, fmt.Errorf("%s has the name %s twice", path, phrase.Quote(name))
		}
		if names, seen[name] = append(names, name), true; len(names) == count {
			return names, nil
		}
	}
	return nil, fmt.Errorf("%s has %s, and the model needs %d", path, phrase.Plural(len(names), "name"), count)
}

// printable returns text with a space for each control character, which could end
// a line of a .sol file or command a terminal.
func printable(text string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsControl(c) || unicode.In(c, unicode.Zl, unicode.Zp) {
			return ' '
		}
		return c
	}, text)
}
