package table

import "bytes"

// blanks is the separator of a file whose cells are set apart by runs of spaces
// and tabs.
const blanks = ' '

// A record is one row of a file, cut into cells without quotes or padding.
type record struct {
	row     int // counted from 1 at the start of the text that was scanned
	text    []byte
	cells   [][]byte
	comment bool
	// swallows counts the separators on the later lines of its quoted cells. Many
	// suggest rows that lie between two stray quotes.
	swallows int
}

// width is the number of cells up to the last that is not empty.
func (r *record) width() int {
	n := len(r.cells)
	for n > 0 && len(r.cells[n-1]) == 0 {
		n--
	}
	return n
}

// A scanner cuts text into records. A line ends with LF, CRLF or CR; a cell in
// double quotes may hold separators, line ends and doubled quotes.
type scanner struct {
	text      []byte
	separator byte
	labels    bool // a first cell that begins with # is a label, not a comment
	at        int  // where the next record begins
	lines     int  // how many lie before it
}

func (s *scanner) more() bool { return s.at < len(s.text) }

// next reads a record into r. It fails, and stays where it was, at a quote that
// the text does not close.
func (s *scanner) next(r *record) bool {
	*r = record{row: s.lines + 1, cells: r.cells[:0], comment: s.atComment()}
	i, lines := s.at, 1
	for {
		i = s.skipPadding(i)
		if s.separator == blanks && s.atLineEnd(i) {
			break
		}
		end := s.cellEnd(i)
		cell := trim(s.text[i:end])
		if len(cell) > 0 && cell[0] == '"' && !r.comment {
			closing, after := s.closingQuote(i + 1)
			if closing < 0 {
				return false
			}
			inside := s.text[i+1 : closing]
			breaks := countLineEnds(inside)
			if after >= 0 {
				cell, end, lines = trim(inside), after, lines+breaks
				if breaks > 0 {
					r.swallows += bytes.Count(inside[lineAfter(inside, 0):], []byte{s.separator})
				}
			} else if breaks > 0 {
				return false
			} // Otherwise the quotes are part of the cell, as in: "A" grade.
		}
		r.cells = append(r.cells, cell)
		if i = end; s.atLineEnd(i) {
			break
		}
		i++
	}
	r.text = s.text[s.at:i]
	s.at, s.lines = skipLineEnd(s.text, i), s.lines+lines
	return true
}

// skipLine passes over one line, whatever quotes it has.
func (s *scanner) skipLine() {
	s.at, s.lines = skipLineEnd(s.text, lineAfter(s.text, s.at)), s.lines+1
}

// atComment reports whether the next line begins with # or is a Markdown fence.
func (s *scanner) atComment() bool {
	i := s.skipPadding(s.at)
	if i < len(s.text) && s.text[i] == '#' {
		return !s.labels && !isSpreadsheetError(trim(s.text[i:s.cellEnd(i)]))
	}
	return bytes.HasPrefix(s.text[i:], []byte("```"))
}

func (s *scanner) atLineEnd(i int) bool {
	return i == len(s.text) || s.text[i] == '\n' || s.text[i] == '\r'
}

func (s *scanner) skipPadding(i int) int {
	for i < len(s.text) && (s.text[i] == ' ' || s.text[i] == '\t' && s.separator != '\t') {
		i++
	}
	return i
}

// endsCell reports whether c ends a cell that is not in quotes.
func (s *scanner) endsCell(c byte) bool {
	return c == s.separator || c <= '\r' && (c == '\n' || c == '\r' || c == '\t' && s.separator == blanks)
}

func (s *scanner) cellEnd(i int) int {
	for i < len(s.text) && !s.endsCell(s.text[i]) {
		i++
	}
	return i
}

// closingQuote returns the place of the first quote from i on that is not
// doubled, and that of the cell's end after it. Either is negative if absent.
func (s *scanner) closingQuote(i int) (closing, end int) {
	for {
		k := bytes.IndexByte(s.text[i:], '"')
		if k < 0 {
			return -1, -1
		}
		closing = i + k
		if closing+1 == len(s.text) || s.text[closing+1] != '"' {
			break
		}
		i = closing + 2
	}
	if end = closing + 1; s.separator != blanks {
		end = s.skipPadding(end)
	}
	if end < len(s.text) && !s.endsCell(s.text[end]) {
		return closing, -1
	}
	return closing, end
}

// skipLineEnd returns the start of the line after the one that ends at i.
func skipLineEnd(text []byte, i int) int {
	if i+1 < len(text) && text[i] == '\r' && text[i+1] == '\n' {
		return i + 2
	}
	return min(i+1, len(text))
}

func countLineEnds(text []byte) (count int) {
	for i, c := range text {
		if c == '\n' || c == '\r' && (i+1 == len(text) || text[i+1] != '\n') {
			count++
		}
	}
	return count
}

// wholeLines returns the length of text up to its last line end. A final CR does
// not count, as an LF may follow it.
func wholeLines(text []byte) int {
	return bytes.LastIndexAny(bytes.TrimSuffix(text, []byte("\r")), "\r\n") + 1
}

// trim removes spaces and control characters, such as the Ctrl-Z that ends a
// DOS file, from both ends of a cell.
func trim(cell []byte) []byte {
	for len(cell) > 0 && cell[0] <= ' ' {
		cell = cell[1:]
	}
	for len(cell) > 0 && cell[len(cell)-1] <= ' ' {
		cell = cell[:len(cell)-1]
	}
	return cell
}
