package table

// addPlain reads rows from s for as long as they are plain: a number in each used
// column, no quotes, and the right number of cells. Most files have no others,
// and this way each byte is looked at once.
func (b *batch) addPlain(s *scanner) {
	for s.more() {
		end := b.plainRow(s)
		if end < 0 {
			b.discardRow()
			return
		}
		s.at, s.lines = skipLineEnd(s.text, end), s.lines+1
		b.keepRow(s.lines)
		b.totals = 0
	}
}

// plainRow appends the values of the next row and returns its end, or -1.
func (b *batch) plainRow(s *scanner) int {
	text, i, k := s.text, s.at, 0
	for number := 1; ; number++ {
		i = s.skipPadding(i)
		if k < len(b.columns) && b.columns[k].Number == number {
			value, end := scanNumber(text, i, b.notations[k].mark)
			if end < 0 || end < len(text) && !s.endsCell(text[end]) {
				return -1
			}
			b.values[k] = append(b.values[k], value)
			i, k = end, k+1
		} else {
			end := s.cellEnd(i)
			// Quotes, comments and totals are for the general reader.
			if i < end && (text[i] < '+' || text[i] == '`' || isTotal(trim(text[i:end]))) || i == end && s.separator == blanks {
				return -1
			}
			i = end
		}
		if number == b.width {
			if i = s.skipPadding(i); k == len(b.columns) && s.atLineEnd(i) {
				return i
			}
			return -1
		}
		if s.atLineEnd(i) {
			return -1
		}
		i++
	}
}
