package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/optd-go/optd/internal/text/phrase"
)

// A layout says where in a file the table is, and how its rows are cut.
type layout struct {
	separator byte  // 0 in a workbook
	labels    bool  // as in scanner
	ruler     ruler // for blanks: cuts rows that have another number of words
	byRuler   bool  // it cuts every row

	headers []string // nil without a header
	width   int      // the number of columns
	body    []record // the data rows of the sample
	first   int      // the row at which the data begin
	notes   []string // what was passed over on the way there

	// What speaks for this layout against that of another separator or sheet.
	matches int     // the weight of the names found in the header
	fits    bool    // the header is as wide as the rows
	regular float64 // the share of rows that are as wide as most
	numeric float64 // the share of cells that are numbers
}

// findLayout finds the header and the data in the first records of a file.
func findLayout(sample []record, separator byte, set *settings) *layout {
	sample = slices.DeleteFunc(slices.Clone(sample), func(r record) bool { return r.width() == 0 })
	l := &layout{separator: separator}
	l.width = commonWidth(sample)
	header, begin := l.findHeader(sample, set)
	if header >= 0 {
		l.first = sample[header].row + countLineEnds(sample[header].text) + 1
		begin = header + 1 + l.skipUnits(sample[header+1:])
	} else if begin < len(sample) {
		l.first = sample[begin].row
	}
	l.body = slices.DeleteFunc(slices.Clone(sample[begin:]), func(r record) bool { return r.comment })
	if header >= 0 {
		l.takeHeader(sample[header], set)
		begin = header
	}
	l.noteAbove(sample[:begin], header >= 0)
	if separator == blanks && len(l.body) > 0 && l.ruler == nil {
		l.align(nil)
	}
	l.measure()
	return l
}

// commonWidth returns the number of cells in most rows that hold numbers. Later
// rows count for more, as a preamble may be longer than the data.
func commonWidth(sample []record) (width int) {
	votes := map[int]int{}
	for i, r := range sample {
		if !r.comment {
			n := len(r.cells)
			if votes[n]++; hasNumber(r) {
				votes[n] += len(sample) + i*i
			}
			if votes[n] >= votes[width] {
				width = n
			}
		}
	}
	return width
}

func hasNumber(r record) bool { return slices.ContainsFunc(r.cells, isNumber) }

// takeHeader names the columns.
func (l *layout) takeHeader(r record, set *settings) {
	cells := l.headerCells(r)
	if cells == nil {
		cells = r.cells
	}
	if len(cells) == l.width-1 && l.hasRowNames() {
		cells = slices.Concat([][]byte{nil}, cells)
	}
	if l.separator == blanks && len(l.body) > 0 {
		if cut := l.align(r.text); cut != nil && (l.byRuler || len(cells) != l.width) {
			cells, l.byRuler = cut, true
		}
	}
	named := (&record{cells: cells}).width()
	l.fits = len(cells) == l.width || l.byRuler ||
		l.separator != blanks && !slices.ContainsFunc(l.body, func(r record) bool { return r.width() > len(cells) })
	if l.separator != 0 {
		l.width = len(cells)
	}
	for _, cell := range cells[:named] {
		l.headers = append(l.headers, strings.Join(strings.Fields(strings.ReplaceAll(decode(cell), `""`, `"`)), " "))
	}
	if l.fits || l.separator != blanks {
		l.matches = set.hints.weigh(cells)
	}
}

// hasRowNames reports whether each row begins with a quoted name, as R writes
// them without a header for that column.
func (l *layout) hasRowNames() bool {
	return len(l.body) > 0 && !slices.ContainsFunc(l.body, func(r record) bool {
		return r.text[0] != '"' || bytes.IndexByte(r.cells[0], ',') >= 0
	})
}

// align looks for columns that line up, and returns the header's cells in them.
func (l *layout) align(header []byte) [][]byte {
	cuts := newRuler(header, l.body)
	cells, _ := cuts.cut(header)
	ragged := slices.ContainsFunc(l.body, func(r record) bool { return len(r.cells) != l.width })
	for _, r := range l.body {
		// In a column that lines up, no cell is two numbers.
		row, _ := cuts.cut(r.text)
		if slices.ContainsFunc(row, func(c []byte) bool {
			words := record{cells: bytes.Fields(c)}
			return len(words.cells) > 1 && isAllNumbers(words)
		}) {
			return nil
		}
	}
	// A name with nothing under it, beside data with no name, is out of line.
	for k := 1; header != nil && k < len(cells); k++ {
		if len(cells[k]) == 0 {
			return nil
		}
	}
	if len(cuts) == 0 || !ragged && header == nil && len(cuts)+1 != l.width {
		return nil
	}
	l.ruler, l.byRuler = cuts, ragged
	if ragged && header == nil {
		l.width = len(cuts) + 1
	}
	return cells
}

// noteAbove tells of rows above the table that may have been meant as data.
func (l *layout) noteAbove(above []record, headed bool) {
	for _, r := range above {
		if !r.comment && (!headed || len(r.cells) > 1 && isAllNumbers(r)) {
			l.notes = append(l.notes, fmt.Sprintf("row %d was skipped as a title: %s", r.row, phrase.Quote(decode(r.text))))
			return
		}
	}
}

// measure counts how regular and how numeric the body is.
func (l *layout) measure() {
	common := commonWidth(l.body)
	var cells, numbers, regular float64
	for i := range l.body {
		r := &l.body[i]
		if l.byRuler {
			r.cells, _ = l.ruler.cut(r.text)
		}
		if len(r.cells) == common || l.byRuler {
			regular++
		}
		for _, cell := range r.cells {
			if cells += float64(min(len(cell), 1)); isNumber(cell) {
				numbers++
			}
		}
	}
	l.regular, l.numeric = regular/max(1, float64(len(l.body))), numbers/max(1, cells)
}
