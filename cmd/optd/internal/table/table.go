// Package table reads columns of numbers from data files as people save them:
// delimited or aligned text in any common encoding, and .xlsx workbooks.
//
// The first rows of a file settle its layout: the separator, the header, where
// the data begin and the decimal mark. The rest is streamed. Only the columns
// asked for are converted and judged. Whatever has two readings is an error that
// names the option to settle it, and whatever is left out is told in a warning.
package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"sort"

	"github.com/optd-go/optd/internal/text/phrase"
)

// A Request says which columns to read, and settles what a file leaves open.
// The zero value of a setting leaves it to be found from the file.
type Request struct {
	// Names are the names that may be columns. Those that are not are left out
	// of the Table.
	Names []string
	// Required are those of Names that are most likely to be columns, which
	// helps to find the header. If none of them is one, that is an error.
	Required []string
	// Exact are those of Names that only a header of the very same spelling
	// stands for.
	Exact []string
	// Columns binds names to headers or to column numbers, counted from 1. A name
	// that begins with -- is a flag that takes a column, and messages write it so.
	Columns map[string]string

	Separator string // one character, or "comma", "semicolon", "tab" or "space"
	Decimal   string // "." or "point"; "," or "comma"
	Header    int    // the row of the column names, counted from 1, or NoHeader
	Sheet     string // the name or number of a workbook's sheet
	Threads   int
}

// NoHeader is the [Request.Header] of a file whose columns have no names.
const NoHeader = -1

// A Table holds the columns that were read, without the rows that were skipped.
type Table struct {
	Columns  []Column // in the order of the file
	Rows     int
	Headers  []string // of every column in the file; nil where there is no header
	Skipped  int      // rows left out for a missing value
	Warnings []string

	runs []run
}

// A Column is the numbers that a name stands for.
type Column struct {
	Name   string
	Header string // empty where the column has none
	Number int    // its place in the file, from 1
	Values []float64
}

// A run says that values from index on come from consecutive rows of the file,
// beginning at row.
type run struct{ index, row int }

// Row returns the row of the file, counted from 1, that the values at index i
// came from.
func (t *Table) Row(i int) int {
	r := t.runs[sort.Search(len(t.runs), func(k int) bool { return t.runs[k].index > i })-1]
	return r.row + i - r.index
}

// Values returns the columns by name.
func (t *Table) Values() map[string][]float64 {
	values := make(map[string][]float64, len(t.Columns))
	for _, c := range t.Columns {
		values[c.Name] = c.Values
	}
	return values
}

func (c Column) String() string {
	if c.Header == "" {
		return fmt.Sprintf("column %d", c.Number)
	}
	return fmt.Sprintf("column %d (%s)", c.Number, phrase.Quote(c.Header))
}

// Read reads a table from r, whose format it tells from the content.
func Read(ctx context.Context, r io.Reader, request Request) (*Table, error) {
	set, err := request.settings()
	if err != nil {
		return nil, err
	}
	file := asRegularFile(r)
	in := bufio.NewReader(r)
	if magic, _ := in.Peek(2); string(magic) == "\x1f\x8b" {
		unpacked, err := gzip.NewReader(in)
		if err != nil {
			return nil, err
		}
		in, file = bufio.NewReader(unpacked), regularFile{}
	}
	head, err := in.Peek(512)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return readWorkbook(ctx, in, set)
	case bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("this is an old .xls workbook, or one with a password; save it as .xlsx without a password, or as CSV")
	}
	return readText(ctx, asBytes(in, head), file, set)
}

// settings is a Request that has been checked.
type settings struct {
	Request
	separator byte // 0 if it is to be found
	decimal   byte // likewise
	hints     hints
}

func (r Request) settings() (*settings, error) {
	s := &settings{Request: r, hints: newHints(r)}
	named := map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "space": blanks}
	switch word := r.Separator; {
	case named[word] != 0:
		s.separator = named[word]
	case len(word) == 1 && word[0] < 0x80 && !bytes.ContainsAny([]byte(word), "0123456789+-.eE\"#\r\n"):
		s.separator = word[0]
	case word != "":
		return nil, fmt.Errorf("%s cannot be the separator; give comma, semicolon, tab, space, or one character that is not part of a number", phrase.Quote(word))
	}
	switch r.Decimal {
	case ".", "point":
		s.decimal = '.'
	case ",", "comma":
		s.decimal = ','
	case "":
	default:
		return nil, fmt.Errorf("%s cannot be the decimal mark; give point or comma", phrase.Quote(r.Decimal))
	}
	return s, nil
}
