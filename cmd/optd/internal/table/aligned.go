package table

import (
	"bytes"
	"slices"
)

// A ruler cuts lines by position. It serves aligned columns whose cells may be
// empty or hold spaces, where counting words goes wrong. It lists the character
// at which each column after the first begins.
type ruler []int

// characters returns a line with its tabs expanded.
func characters(line []byte) []rune {
	var out []rune
	for _, r := range decode(line) {
		if r != '\t' {
			out = append(out, r)
			continue
		}
		for out = append(out, ' '); len(out)%8 != 0; {
			out = append(out, ' ')
		}
	}
	return out
}

// A strip is a stretch of positions at which some line has a character.
type strip struct {
	begin, end    int
	named, filled bool // by the header; by a data row
}

// newRuler finds the columns from the gutters that run down all the lines. The
// header may be nil.
func newRuler(header []byte, rows []record) ruler {
	var named, filled []bool
	ink := func(marks []bool, line []byte) []bool {
		for i, r := range characters(line) {
			if i == len(marks) {
				marks = append(marks, false)
			}
			marks[i] = marks[i] || r != ' '
		}
		return marks
	}
	named = ink(named, header)
	for _, r := range rows {
		filled = ink(filled, r.text)
	}
	var strips []strip
	for i := range max(len(named), len(filled)) {
		s := strip{i, i + 1, i < len(named) && named[i], i < len(filled) && filled[i]}
		if s.named || s.filled {
			strips = joinStrip(strips, s, len(strips) > 0 && strips[len(strips)-1].end == i)
		}
	}
	// One space does not part two columns unless each has a name and data:
	// "Time (s)" is one header, and a date and time under one name are one cell.
	var columns []strip
	for _, s := range strips {
		joined := false
		if n := len(columns); n > 0 && header != nil && columns[n-1].end+1 == s.begin {
			joined = !s.named || !s.filled || !columns[n-1].named || !columns[n-1].filled
		}
		columns = joinStrip(columns, s, joined)
	}
	cuts := ruler{}
	for k := 1; k < len(columns); k++ {
		cuts = append(cuts, (columns[k-1].end+columns[k].begin+1)/2)
	}
	return cuts
}

// joinStrip appends s, as a part of the last strip if joined.
func joinStrip(strips []strip, s strip, joined bool) []strip {
	if !joined {
		return append(strips, s)
	}
	last := &strips[len(strips)-1]
	last.end, last.named, last.filled = s.end, last.named || s.named, last.filled || s.filled
	return strips
}

// cut returns the cells of a line. It fails if a word lies across two columns.
func (cuts ruler) cut(line []byte) (cells [][]byte, ok bool) {
	text, begin := characters(line), 0
	for _, end := range slices.Concat(cuts, []int{len(text)}) {
		end = max(begin, min(end, len(text)))
		if 0 < end && end < len(text) && text[end-1] != ' ' && text[end] != ' ' {
			return nil, false
		}
		cells = append(cells, trim([]byte(string(text[begin:end]))))
		begin = end
	}
	return cells, true
}

// headerWords cuts a header whose names may hold spaces into width names: at
// tabs and runs of spaces, or else before each word that is not a unit in brackets.
func headerWords(r record, width int) (cells [][]byte, ok bool) {
	if len(r.cells) == width {
		return r.cells, true
	}
	for part := range bytes.SplitSeq(bytes.ReplaceAll(r.text, []byte("\t"), []byte("  ")), []byte("  ")) {
		if part = trim(part); len(part) > 0 {
			cells = append(cells, part)
		}
	}
	if len(cells) == width {
		return cells, true
	}
	cells = nil
	for _, word := range r.cells {
		if n := len(cells); n > 0 && len(word) > 0 && (word[0] == '(' || word[0] == '[') {
			cells[n-1] = slices.Concat(cells[n-1], []byte(" "), word)
		} else {
			cells = append(cells, word)
		}
	}
	return cells, len(cells) == width
}
