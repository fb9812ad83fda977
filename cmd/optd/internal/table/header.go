package table

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"sync"

	"github.com/optd-go/optd/internal/text/phrase"
)

// looksLikeData reports whether r could be a row of the table.
func (l *layout) looksLikeData(r record) bool {
	return !r.comment && len(r.cells) == l.width && hasNumber(r)
}

// findHeader returns the index of the header in sample. Without a header that is
// -1, and begin is the index of the first data row.
func (l *layout) findHeader(sample []record, set *settings) (header, begin int) {
	if set.Header > 0 {
		if header = slices.IndexFunc(sample, func(r record) bool { return r.row == set.Header }); header >= 0 {
			return header, 0
		}
		return -1, len(sample)
	}
	if set.Header != NoHeader {
		if header = l.headerByNames(sample, set.hints); header >= 0 {
			return header, 0
		}
	}
	if begin = slices.IndexFunc(sample, l.looksLikeData); begin < 0 {
		begin = len(sample)
	}
	// A row that has lost a cell is still data, and is judged as such.
	for begin > 0 && !sample[begin-1].comment && isAllNumbers(sample[begin-1]) {
		begin--
	}
	if set.Header == NoHeader {
		return -1, begin
	}
	return l.headerByShape(sample[:begin]), begin
}

func isAllNumbers(r record) bool {
	return !slices.ContainsFunc(r.cells, func(c []byte) bool { return !isMissing(c) && !isNumber(c) })
}

// headerByNames returns the row that holds most of the names wanted, or -1. Of
// equals it takes the last before the data, as titles come first.
func (l *layout) headerByNames(sample []record, wanted hints) int {
	header, best, closed := -1, 0, false
	for i, r := range sample {
		weight := 2 * wanted.weigh(l.headerCells(r))
		if r.comment {
			weight--
		}
		switch {
		case weight > best, weight == best && best > 0 && !closed && !hasNumber(r):
			header, best, closed = i, weight, false
		case l.looksLikeData(r):
			closed = true
		}
	}
	// A name among numbers, where the next row has text too, is a label in the data.
	if header >= 0 && l.looksLikeData(sample[header]) && header+1 < len(sample) &&
		slices.EqualFunc(sample[header].cells, sample[header+1].cells, func(a, b []byte) bool { return isNumber(a) == isNumber(b) }) {
		return -1
	}
	return header
}

// headerByShape returns the first of the fullest rows just above the data, or -1.
func (l *layout) headerByShape(above []record) int {
	header, best := -1, max(min(l.width, 2), (l.width+1)/2)
	for i := len(above) - 1; i >= max(0, len(above)-4); i-- {
		if above[i].comment {
			continue
		}
		filled := 0
		for _, cell := range l.headerCells(above[i]) {
			filled += min(len(cell), 1)
		}
		if filled = min(filled, l.width); filled >= best {
			header, best = i, filled
		}
	}
	return header
}

// headerCells returns the names that r would give as a header.
func (l *layout) headerCells(r record) [][]byte {
	marked := r.comment
	if bare := bytes.TrimLeft(r.text, "#%/ \t"); l.separator != 0 && len(bare) < len(bytes.TrimLeft(r.text, " \t")) {
		// NumPy and MATLAB write the header as a comment; but # may also be a name.
		marked = marked && len(r.cells) != l.width
		uncommented := record{}
		s := scanner{text: bare, separator: l.separator}
		if s.next(&uncommented) && (len(uncommented.cells) >= l.width || len(r.cells) != l.width) {
			r, marked = uncommented, r.comment
		}
	}
	cells := r.cells
	if l.separator == blanks {
		if words, ok := headerWords(r, l.width); ok {
			cells = words
		}
	}
	if marked && len(cells) != l.width {
		return nil
	}
	return cells
}

// measurement matches a cell that is a number gone wrong rather than a unit.
var measurement = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`\d[.,]\d|^[<>~≈]|^[-+]?\d+$|^#[A-Z]|(?i)^[-+]?inf`)
})

// skipUnits passes over the rows of units or rules below the header, and returns
// their number.
func (l *layout) skipUnits(below []record) (count int) {
	for i, r := range below[:min(len(below), 4)] {
		if r.comment {
			continue
		}
		if hasNumber(r) || isAllNumbers(r) || !slices.ContainsFunc(below[i:], hasNumber) || slices.ContainsFunc(r.cells, measurement().Match) {
			break
		}
		if len(bytes.Trim(r.text, "-=_+|:;, \t")) > 0 {
			l.notes = append(l.notes, fmt.Sprintf("row %d was skipped as a row of units: %s", r.row, phrase.Quote(decode(r.text))))
		}
		count, l.first = i+1, r.row+countLineEnds(r.text)+1
	}
	return count
}
