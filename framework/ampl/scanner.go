package ampl

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"

	"github.com/optd-go/optd/internal/text/phrase"
)

// A scanner reads the fields of either form. After a fault it returns zeros.
type scanner struct {
	data  []byte
	at    int
	field int              // where the latest field began
	order binary.ByteOrder // nil in text
	err   error
}

// fail records a fault at the latest field, unless there is one already.
func (s *scanner) fail(format string, args ...any) {
	if s.err != nil {
		return
	}
	place := fmt.Sprintf("offset %d", s.field)
	if before := s.data[:s.field]; s.order == nil {
		place = fmt.Sprintf("line %d", 1+max(bytes.Count(before, []byte("\n")), bytes.Count(before, []byte("\r"))))
	}
	s.err, s.at = fmt.Errorf("%s: %w", place, fmt.Errorf(format, args...)), len(s.data)
}

func (s *scanner) left() int { return len(s.data) - s.at }

// take returns the next size bytes, which are at most 8.
func (s *scanner) take(size int, what string) []byte {
	if s.field = s.at; s.left() < size {
		s.fail("the file is cut short: it ends before %s", what)
		return make([]byte, size)
	}
	s.at += size
	return s.data[s.field:s.at]
}

// letter returns the character that begins a segment, a node or a bound.
func (s *scanner) letter(what string) byte { return s.take(1, what)[0] }

func isSpace(c byte) bool   { return c == ' ' || c == '\t' }
func endsLine(c byte) bool  { return c == '\n' || c == '\r' }
func endsField(c byte) bool { return c <= ' ' || c == '#' }

// more reports whether a line of text has another field.
func (s *scanner) more() bool {
	for s.at < len(s.data) && isSpace(s.data[s.at]) {
		s.at++
	}
	return s.at < len(s.data) && !endsLine(s.data[s.at]) && s.data[s.at] != '#'
}

// word returns the next field of a line of text.
func (s *scanner) word(what string) []byte {
	more := s.more()
	s.field = s.at
	for s.at < len(s.data) && !endsField(s.data[s.at]) {
		s.at++
	}
	word := s.data[s.field:s.at]
	switch {
	case s.left() == 0 && more:
		s.fail("the file may be cut short within %s: its last line has no line ending", what)
	case s.left() == 0:
		s.fail("the file is cut short: it ends before %s", what)
	case !more:
		s.fail("the line ends before %s", what)
	}
	return word
}

// endLine passes over the rest of a line of text, and any blank lines and comments.
func (s *scanner) endLine() {
	if s.order != nil {
		return
	}
	if s.more() {
		s.fail("got %s, want the end of the line", phrase.Quote(string(s.word("the line"))))
	}
	for s.at < len(s.data) && !s.more() {
		for s.at < len(s.data) && !endsLine(s.data[s.at]) {
			s.at++
		}
		s.at = min(s.at+1, len(s.data))
	}
}

func (s *scanner) integer(what string) int {
	if s.order != nil {
		return int(int32(s.order.Uint32(s.take(4, what))))
	}
	word := s.word(what)
	n, err := strconv.Atoi(string(word))
	if err != nil {
		s.fail("got %s, want a whole number as %s", phrase.Quote(string(word)), what)
		return 0
	}
	return n
}

// index returns a whole number from 0 up to, but without, count.
func (s *scanner) index(what string, count int) int {
	n := s.integer(what)
	if n < 0 || n >= count {
		s.fail("got %d as %s, but the header declares %d, numbered from 0", n, what, count)
		return 0
	}
	return n
}

// count returns the length of a list, each of whose items takes a byte at least.
func (s *scanner) count(what string) int {
	switch n := s.integer(what); {
	case n < 0:
		s.fail("got %d as %s", n, what)
	case n > s.left():
		s.fail("the file is cut short, or %s is wrong: it is %d, and %d bytes are left", what, n, s.left())
	default:
		return n
	}
	return 0
}

// number returns a number, which may be infinite.
func (s *scanner) number(what string) (v float64) {
	if s.order != nil {
		v = math.Float64frombits(s.order.Uint64(s.take(8, what)))
	} else {
		word := s.word(what)
		var err error
		if v, err = strconv.ParseFloat(string(word), 64); err != nil {
			s.fail("got %s, want a number as %s", phrase.Quote(string(word)), what)
		}
	}
	if math.IsNaN(v) {
		s.fail("%s is not a number (NaN)", what)
	}
	return v
}

// constant returns the number that follows one of the letters n, l and s.
func (s *scanner) constant(letter byte, what string) (v float64) {
	switch {
	case letter != 'n' && letter != 'l' && letter != 's':
		s.fail("got %q, want %s", letter, what)
	case letter == 'n' || s.order == nil:
		v = s.number(what)
	case letter == 'l':
		v = float64(s.integer(what))
	default:
		v = float64(int16(s.order.Uint16(s.take(2, what))))
	}
	s.endLine()
	return v
}

// name returns the name of a suffix or a function.
func (s *scanner) name(what string) string {
	if s.order == nil {
		return string(s.word(what))
	}
	length := s.count("the length of " + what)
	s.at += length
	return string(s.data[s.at-length : s.at])
}
