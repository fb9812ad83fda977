package table

import (
	"bytes"
	"fmt"
	"math"

	"github.com/optd-go/optd/internal/text/phrase"
)

// A notation is the way in which one column writes its numbers.
type notation struct {
	mark byte
	// groups says that the other mark sets thousands apart even in a cell such as
	// 1,234, where it could be a decimal mark.
	groups bool
	// open says that no cell has shown the mark yet, so that a later one may.
	open bool
	// told says that the user gave the mark.
	told bool
}

// evidence is what the cells of the sample say about the decimal mark.
type evidence struct {
	point, comma int    // cells that only this mark makes a number of
	pointOrGroup bool   // a cell like 1.234
	commaOrGroup []byte // a cell like 1,234
}

func (e *evidence) add(cell []byte) {
	withPoint, pointOK := parseNumber(cell, '.')
	withComma, commaOK := parseNumber(cell, ',')
	switch {
	case pointOK && !commaOK:
		e.point++
	case commaOK && !pointOK:
		e.comma++
	case withPoint != withComma && bytes.IndexByte(cell, '.') >= 0:
		e.pointOrGroup = true
	case withPoint != withComma && e.commaOrGroup == nil:
		e.commaOrGroup = cell
	}
}

// mark returns the mark that most cells show, or 0.
func (e evidence) mark() byte {
	switch {
	case e.comma > e.point:
		return ','
	case e.point > 0:
		return '.'
	}
	return 0
}

// notations settles the decimal mark of each column: by the user's word, by the
// column's own cells, by the other columns, and last by custom.
func notations(l *layout, columns []Column, told byte) (out []notation, warnings []string) {
	var file evidence
	own := map[int]*evidence{}
	for _, c := range columns {
		own[c.Number-1] = &evidence{}
	}
	for _, r := range l.body {
		for i, cell := range r.cells {
			if file.add(cell); own[i] != nil {
				own[i].add(cell)
			}
		}
	}
	out = make([]notation, len(columns))
	for k, c := range columns {
		e := own[c.Number-1]
		switch {
		case told != 0:
			out[k] = notation{mark: told, groups: true, told: true}
		case e.mark() != 0:
			out[k] = notation{mark: e.mark(), groups: true}
		default:
			out[k] = byCustom(l.separator, file, e.pointOrGroup)
			if out[k].mark == ',' && file.comma == 0 && e.commaOrGroup != nil {
				warnings = append(warnings, fmt.Sprintf("%v: %s was read with a decimal comma; if it is a whole number, give --decimal point",
					c, phrase.Quote(decode(e.commaOrGroup))))
			}
		}
	}
	return out, warnings
}

// byCustom chooses for a column that does not show its mark. Semicolons go with
// decimal commas. Elsewhere 1.234 is a little over one, unless the file has
// decimal commas too.
func byCustom(separator byte, file evidence, pointOrGroup bool) notation {
	n := notation{mark: '.', open: true}
	switch {
	case file.comma == 0 && file.point > 0:
		n.groups = true
	case separator == ';' && file.point == 0:
		n.mark, n.groups = ',', file.comma > 0
	case file.comma > 0 && (file.point == 0 && !pointOrGroup || separator != ',' && pointOrGroup):
		n.mark = ','
	}
	return n
}

// read converts a cell. grouped says that it had two readings, and that its mark
// was taken to set the thousands apart.
func (n notation) read(cell []byte) (value float64, grouped bool, err error) {
	if value, end := scanNumber(cell, 0, n.mark); end == len(cell) {
		return value, false, nil
	}
	value, ok := parseNumber(cell, n.mark)
	other, otherOK := parseNumber(cell, otherMark(n.mark))
	grouped = ok && otherOK && math.Abs(value) > math.Abs(other)
	switch {
	case grouped && !n.groups:
		return 0, false, fmt.Errorf("could be %g or %g; choose with --decimal %s or --decimal %s",
			other, value, markName(otherMark(n.mark)), markName(n.mark))
	case ok:
		return value, grouped && !n.told, nil
	case otherOK && n.open:
		return other, false, nil
	case otherOK:
		return 0, false, fmt.Errorf("is not a number with the decimal %s of this column", markName(n.mark))
	}
	return 0, false, errNotNumber
}

func markName(mark byte) string {
	if mark == ',' {
		return "comma"
	}
	return "point"
}
