package expr

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// digits appends the digits that stand at offset, and returns where they end.
func (s *scanner) digits(text []byte, offset int) ([]byte, int) {
	for {
		r, size := s.peek(offset)
		if !isDigit(r) {
			return text, offset
		}
		text, offset = append(text, byte(r)), offset+size
	}
}

// number reads digits [. digits] [e [sign] digits].
func (s *scanner) number() {
	var buffer [32]byte
	text, end := s.digits(buffer[:0], s.at)
	if r, size := s.peek(end); r == '.' {
		if after, _ := s.peek(end + size); after != '.' {
			text, end = s.digits(append(text, '.'), end+size)
		}
	}
	mantissa := len(text)
	if r, size := s.peek(end); r == 'e' || r == 'E' {
		longer, after := append(text, 'e'), end+size
		if sign, size := s.peek(after); sign == '+' || sign == '-' {
			longer, after = append(longer, byte(sign)), after+size
		}
		if longer, last := s.digits(longer, after); last > after {
			text, end = longer, last
		}
	}
	literal := string(text)
	value, _ := strconv.ParseFloat(literal, 64)
	switch at := s.ahead(end - s.at); {
	case math.IsInf(value, 0):
		s.fail(at, s.quote(at)+" is too large: numbers end near 1.8e308", "")
	case value == 0 && strings.Trim(literal[:mantissa], "0.") != "":
		s.fail(at, s.quote(at)+" is too small: it would be read as 0", "")
	}
	s.checkAfterNumber(literal, end)
	s.take(kindNumber, literal, end-s.at)
}

// numberEndings are what may follow a number and yet look like more of it.
var numberEndings = sync.OnceValue(func() (p struct{ spaced, lettered, fortran, radix *regexp.Regexp }) {
	p.spaced = regexp.MustCompile(`^(?: *[eE](?: +[-+]|[-+] ) *| +[eE][-+])\d+`)
	p.lettered = regexp.MustCompile(`^[eE][-+][\pL(.]`)
	p.fortran = regexp.MustCompile(`^[dD][-+]?\d+`)
	p.radix = regexp.MustCompile(`^[xX][0-9a-fA-F]{2,}`)
	return p
})

// checkAfterNumber refuses a number whose end, at the given offset, is in doubt.
func (s *scanner) checkAfterNumber(literal string, end int) {
	r, size := s.peek(end)
	if r == ' ' {
		r, _ = s.peek(end + size)
	}
	if !strings.ContainsRune("eEdDxX_", r) || (r == 'x' || r == 'X') && literal != "0" {
		return
	}
	after := strings.Map(plain, head(string(s.source[end:]), 12))
	at, patterns := s.ahead(end-s.at), numberEndings()
	literal = head(literal, 24)
	switch {
	case after[0] == '_':
		s.fail(at, "a number has no underscores", "write its digits together")
	case patterns.spaced.MatchString(after) && (literal == "1" || strings.Count(patterns.spaced.FindString(after), " ") == 1):
		// With a space on each side of its sign, 5e - 3 is plainly a difference.
		ending := strings.ReplaceAll(patterns.spaced.FindString(after), " ", "")
		s.fail(at, "this has two readings",
			fmt.Sprintf("write %s%s or %[1]s*%[3]c %[4]c %[5]s", literal, ending, ending[0], ending[1], ending[2:]))
	case patterns.lettered.MatchString(after):
		s.fail(at, fmt.Sprintf("%s%s has no digits in its exponent", literal, after[:2]),
			fmt.Sprintf("write %s*%c %c … or %[1]s*exp(%[3]c…) or %[1]s*10^(%[3]c…)", literal, after[0], after[1]))
	case (literal == "1" || strings.Contains(literal, ".")) && patterns.fortran.MatchString(after):
		ending := patterns.fortran.FindString(after)
		s.fail(at, literal+ending+" has two readings",
			fmt.Sprintf("write %se%s or %[1]s*%[3]s", literal, ending[1:], ending))
	case patterns.radix.MatchString(after):
		s.fail(at, "numbers are decimal", "for a product write 0*"+patterns.radix.FindString(after))
	}
}
