package table

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/optd-go/optd/internal/text/phrase"
)

var errNotNumber = errors.New("is not a number")

// A rowError is a fault in one row of a file.
type rowError struct {
	row    int
	column *Column // nil if the fault is the whole row's
	text   string
	cause  error
}

func (e *rowError) Error() string {
	if e.column == nil {
		return fmt.Sprintf("row %d: %s %v", e.row, phrase.Quote(e.text), e.cause)
	}
	return fmt.Sprintf("row %d, %v: %s %v", e.row, e.column, phrase.Quote(e.text), e.cause)
}

// A plan is all that is known of a file before its rows are read.
type plan struct {
	*layout
	columns   []Column
	notations []notation // one for each column
}

// A remark is a kind of row that the user is told of.
type remark int

const (
	missingValue remark = iota
	commentedOut
	thousands
	swallowedRows
	remarks
)

// A tally counts the rows of one remark, and keeps the first.
type tally struct {
	count int
	first rowError
}

// A batch holds what was read from consecutive rows. Rows are counted from the
// batch's own start until it is added to the table.
type batch struct {
	*plan
	values  [][]float64 // by column
	rows    int
	runs    []run
	tallies [remarks]tally
	totals  int // how many of the last rows are labelled like "Total"
	next    int // the row that would continue the last run
}

func (b *batch) reset(p *plan) {
	*b = batch{plan: p, values: b.values, runs: b.runs[:0]}
	if b.values == nil {
		b.values = make([][]float64, len(p.columns))
	}
	b.discardRow()
}

// keepRow accepts the values that have been appended for a row.
func (b *batch) keepRow(row int) {
	if row != b.next {
		b.runs = append(b.runs, run{b.rows, row})
	}
	b.rows, b.next = b.rows+1, row+1
}

func (b *batch) discardRow() {
	for k := range b.values {
		b.values[k] = b.values[k][:b.rows]
	}
}

func (b *batch) note(kind remark, row int, column *Column, text []byte) {
	t := &b.tallies[kind]
	if t.count++; t.count == 1 {
		t.first = rowError{row: row, column: column, text: decode(text)}
	}
}

// add converts and judges one record.
func (b *batch) add(r *record) *rowError {
	if r.comment {
		if len(r.cells) == b.width && b.width > 1 && isNumber(r.cells[b.columns[len(b.columns)-1].Number-1]) {
			b.note(commentedOut, r.row, nil, r.text)
		}
		return nil
	}
	if r.width() == 0 {
		return nil
	}
	cells, err := b.cellsOf(r)
	if err != nil {
		return &rowError{row: r.row, text: decode(r.text), cause: err}
	}
	var missing *Column
	for k := range b.columns {
		column := &b.columns[k]
		if column.Number > len(cells) || isMissing(cells[column.Number-1]) {
			missing = column
			continue
		}
		cell := cells[column.Number-1]
		value, grouped, err := b.convert(k, cell)
		if err != nil {
			return &rowError{row: r.row, column: column, text: decode(cell), cause: err}
		}
		if grouped {
			b.note(thousands, r.row, column, cell)
		}
		b.values[k] = append(b.values[k], value)
	}
	if missing != nil {
		b.discardRow()
		b.note(missingValue, r.row, missing, nil)
		return nil
	}
	if b.totals++; !slices.ContainsFunc(cells, isTotal) {
		b.totals = 0
	}
	b.keepRow(r.row)
	return nil
}

func (b *batch) convert(k int, cell []byte) (value float64, grouped bool, err error) {
	n := b.notations[k]
	if b.separator == 0 {
		// A workbook stores numbers with a point, whatever its text cells have.
		if value, end := scanNumber(cell, 0, '.'); end == len(cell) {
			if _, twoReadings := parseNumber(cell, ','); n.mark == '.' || n.open || !twoReadings || n.told {
				return value, false, nil
			}
			n.groups = false
		}
		n.open = true
	}
	return n.read(cell)
}

// cellsOf returns the cells of a record, if it is certain which column each is in.
func (b *batch) cellsOf(r *record) ([][]byte, error) {
	count := r.width()
	if b.separator == blanks && (b.byRuler || count != b.width) && b.ruler != nil {
		if cells, ok := b.ruler.cut(r.text); ok {
			return cells, nil
		}
		return nil, errors.New("does not line up with the columns")
	}
	if r.swallows > 0 && r.swallows >= b.width-1 {
		b.note(swallowedRows, r.row, nil, r.text)
	}
	switch last := b.width - 1; {
	case b.separator == 0, count == b.width, count < b.width && b.separator != blanks:
		return r.cells, nil
	case count > b.width && b.columns[len(b.columns)-1].Number <= last && !isNumber(r.cells[last]) && !isMissing(r.cells[last]):
		return r.cells, nil // A remark in the last column has separators in it.
	case count > b.width && b.separator == ',':
		return nil, fmt.Errorf("has %d cells, but the table has %s; a number with a comma in it needs quotes, or another separator",
			count, phrase.Plural(b.width, "column"))
	}
	return nil, fmt.Errorf("has %s, but the table has %s", phrase.Plural(count, "cell"), phrase.Plural(b.width, "column"))
}

// isTotal reports whether a cell labels a row that sums up the others.
func isTotal(cell []byte) bool {
	if len(cell) < len("sum") || len(cell) > len("grand total:") || cell[0] < 'A' {
		return false
	}
	switch cell[0] | 0x20 {
	case 'a', 'g', 'm', 's', 't':
	default:
		return false
	}
	switch strings.ToLower(string(bytes.TrimSuffix(cell, []byte(":")))) {
	case "total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "mean", "average", "avg", "median", "std", "stdev", "sd":
		return true
	}
	return false
}
