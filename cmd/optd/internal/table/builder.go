package table

import (
	"errors"
	"fmt"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/phrase"
)

// A builder joins batches, in the order of the file, into a Table.
type builder struct {
	*plan
	table   Table
	filled  [][][]float64 // by column, the values before those in the table
	tallies [remarks]tally
	totals  int
}

func newBuilder(l *layout, set *settings) (*builder, error) {
	switch {
	case set.Header > 0 && l.headers == nil:
		return nil, fmt.Errorf("row %d is empty or past the end, so it cannot be the header", set.Header)
	case l.headers == nil && len(l.body) == 0:
		return nil, errors.New("there are no numbers in it")
	case l.separator == blanks && l.headers != nil && !l.fits && len(l.body) > 0:
		return nil, fmt.Errorf("the header has %s, but row %d has %s; put quotes round names that have spaces, or give --header none and bind columns by number",
			phrase.Plural(len(l.headers), "name"), l.body[0].row, phrase.Plural(len(l.body[0].cells), "cell"))
	}
	columns, warnings, err := bind(l, set)
	if err != nil {
		return nil, err
	}
	if len(columns) == 0 {
		return nil, errors.New("the formula uses none of its columns")
	}
	marks, guesses := notations(l, columns, set.decimal)
	return &builder{
		plan:   &plan{layout: l, columns: columns, notations: marks},
		filled: make([][][]float64, len(columns)),
		table:  Table{Columns: slices.Clone(columns), Headers: l.headers, Warnings: slices.Concat(l.notes, warnings, guesses)},
	}, nil
}

// checkSize refuses more rows, or more numbers, than the limits allow.
func (b *builder) checkSize(rows int) error {
	if err := limit.Rows.Check(float64(rows)); err != nil {
		return err
	}
	return limit.Entries.Check(float64(rows) * float64(len(b.columns)))
}

// reserve makes room for so many more rows. What has been read stays where it is
// until the end, so that an input past the limits never has two copies.
func (b *builder) reserve(rows float64) {
	rows = min(rows, limit.Rows.Max(), limit.Entries.Max()/float64(len(b.columns)))
	for k := range b.table.Columns {
		c := &b.table.Columns[k]
		if len(c.Values) > 0 {
			b.filled[k] = append(b.filled[k], c.Values)
		}
		c.Values = vec.Make[float64](int(rows))[:0]
	}
}

// add appends a batch that began after so many rows of the file.
func (b *builder) add(part *batch, offset int) error {
	t := &b.table
	rows := t.Rows + part.rows
	if err := b.checkSize(rows + b.tallies[missingValue].count); err != nil {
		return err
	}
	if room := t.Columns[0].Values; part.rows > cap(room)-len(room) {
		b.reserve(float64(max(part.rows, min(t.Rows, 1<<20))))
	}
	for k := range t.Columns {
		t.Columns[k].Values = append(t.Columns[k].Values, part.values[k]...)
	}
	for _, r := range part.runs {
		t.runs = append(t.runs, run{t.Rows + r.index, offset + r.row})
	}
	for kind, more := range part.tallies {
		if b.tallies[kind].count == 0 {
			b.tallies[kind].first = more.first
			b.tallies[kind].first.row += offset
		}
		b.tallies[kind].count += more.count
	}
	if part.totals < part.rows {
		b.totals = 0
	}
	t.Rows, b.totals = rows, b.totals+part.totals
	return nil
}

// finish returns the table, with a warning for all that was left out.
func (b *builder) finish() (*Table, error) {
	t := &b.table
	missing := b.tallies[missingValue]
	if t.Rows == 0 && missing.count > 0 {
		return nil, fmt.Errorf("every row has a missing value, as row %d has in %v", missing.first.row, missing.first.column)
	}
	if t.Rows == 0 {
		return nil, errors.New("there are no data rows below the header")
	}
	warn := func(format string, args ...any) { t.Warnings = append(t.Warnings, fmt.Sprintf(format, args...)) }
	if t.Skipped = missing.count; missing.count > 0 {
		warn("skipped %s with a missing value, starting with row %d, %v", phrase.Plural(missing.count, "row"), missing.first.row, missing.first.column)
	}
	if c := b.tallies[commentedOut]; c.count > 0 {
		warn("skipped %s commented out with #, starting with row %d", phrase.Plural(c.count, "row"), c.first.row)
	}
	if c := b.tallies[thousands]; c.count > 0 {
		warn("row %d, %v: %s was read as a whole number with a mark between its thousands; if it is not one, give --decimal",
			c.first.row, c.first.column, phrase.Quote(c.first.text))
	}
	if c := b.tallies[swallowedRows]; c.count > 0 {
		warn("row %d has a quoted cell that runs over several lines, which were not read as rows", c.first.row)
	}
	// A few such rows at the end are a summary; many are a category of the data.
	if 0 < b.totals && b.totals <= 4 && b.totals < t.Rows {
		t.Rows -= b.totals
		warn("skipped %s of totals, starting with row %d", phrase.Plural(b.totals, "row"), t.Row(t.Rows))
	}
	for k := range t.Columns {
		c := &t.Columns[k]
		if b.filled[k] != nil {
			c.Values, b.filled[k] = slices.Concat(append(b.filled[k], c.Values)...), nil
		}
		c.Values = c.Values[:t.Rows:t.Rows]
	}
	return t, nil
}
