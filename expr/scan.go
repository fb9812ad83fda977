package expr

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/optd-go/optd/internal/limit"
)

// A lexeme is a word of a formula, in its plain spelling, with the place that
// it came from.
type lexeme struct {
	text string
	place
	kind kind
	// implied marks a sign that the user showed without typing it: the * of 2x,
	// the ^ of x².
	implied bool
	// whole marks a name that is plainly over, so that what follows multiplies
	// it: the π of πr, the x₁ of x₁x₂.
	whole bool
}

type kind uint8

const (
	kindEnd       kind = iota
	kindNumber         // text is as strconv reads it
	kindName           // text is as formulas spell it
	kindFunction       // a name that takes arguments; only after normalising
	kindOperator       // + - * / ^ < <= > >= == != && || and, before normalising, =
	kindSign           // a leading minus; only after normalising
	kindOpen           // ( [ {
	kindClose          // ) ] }
	kindSeparator      // , .. ~ and, after normalising, for and the = of a range
	kindBar            // |; only before normalising
	kindRoot           // √ or ∛, with text sqrt or cbrt; only before normalising
)

func (l lexeme) is(k kind, text string) bool { return l.kind == k && l.text == text }

// A scanner cuts the user's text into lexemes, a batch at a time, so that a long
// text takes little memory and its first fault is found at once.
type scanner struct {
	source
	at       int
	lexemes  []lexeme
	ended    bool // the last of lexemes is of kindEnd
	alphabet alphabet
}

func newScanner(text source) *scanner {
	s := &scanner{source: text, lexemes: make([]lexeme, 0, min(len(text), pieceLength)+1)}
	if !isASCII(string(text)) {
		s.alphabet = alphabet{}
	}
	return s
}

// scan drops the first used lexemes, and adds a batch.
func (s *scanner) scan(used int) {
	s.lexemes = slices.Delete(s.lexemes, 0, used)
	for s.at < len(s.source) && len(s.lexemes) < pieceLength {
		s.next()
	}
	if s.ended = s.at == len(s.source); s.ended {
		end := int32(len(strings.TrimRightFunc(string(s.source), isSpace)))
		s.lexemes = append(s.lexemes, lexeme{place: place{end, end}})
	}
}

// checkSize refuses a text with too many bytes or lexemes. Each lexeme can become a
// node, and scanning costs a tenth of what parsing does.
func checkSize(text source) error {
	most := limit.Tokens.Max()
	if err := limit.Formula.Check(float64(len(text))); err != nil || float64(len(text)) <= most {
		return err
	}
	s, count := newScanner(text), 0
	// A fault is left for the parser, which may find an earlier one.
	_ = attempt(func() {
		for float64(count) <= most && float64(count+len(text)-s.at) > most {
			s.lexemes = s.lexemes[:0]
			s.next()
			count += len(s.lexemes)
		}
	})
	return limit.Tokens.Check(float64(count))
}

func (s *scanner) rest() string { return string(s.source[s.at:]) }

// peek returns the plain form of the character at offset, and its size.
func (s *scanner) peek(offset int) (rune, int) {
	if offset >= len(s.source) {
		return 0, 0
	}
	r, size := utf8.DecodeRuneInString(string(s.source[offset:]))
	return plain(r), size
}

// ahead returns the place of the next size bytes.
func (s *scanner) ahead(size int) place { return place{int32(s.at), int32(s.at + size)} }

// take makes a lexeme of the next size bytes.
func (s *scanner) take(k kind, text string, size int) {
	s.lexemes = append(s.lexemes, lexeme{kind: k, text: text, place: s.ahead(size)})
	s.at += size
}

func (s *scanner) next() {
	r, size := s.peek(s.at)
	second, _ := s.peek(s.at + size)
	switch {
	case isSpace(r):
		s.at += size
	case isDigit(r), r == '.' && isDigit(second):
		s.number()
	case isLetter(r):
		s.name()
	case superscript(r) != 0:
		s.exponent()
	case isFraction(r):
		s.fraction(r, size)
	default:
		s.symbol()
	}
}

// symbols holds the plain spelling of every operator, bracket and separator.
var symbols = map[string]lexeme{
	"+": {kind: kindOperator}, "-": {kind: kindOperator}, "*": {kind: kindOperator}, "/": {kind: kindOperator},
	"^": {kind: kindOperator}, "**": {kind: kindOperator, text: "^"}, "\u2062": {kind: kindOperator, text: "*", implied: true},
	"<": {kind: kindOperator}, "<=": {kind: kindOperator}, "≤": {kind: kindOperator, text: "<="},
	">": {kind: kindOperator}, ">=": {kind: kindOperator}, "≥": {kind: kindOperator, text: ">="},
	"=": {kind: kindOperator}, "==": {kind: kindOperator}, "!=": {kind: kindOperator}, "≠": {kind: kindOperator, text: "!="},
	"&&": {kind: kindOperator}, "∧": {kind: kindOperator, text: "&&"}, "∨": {kind: kindOperator, text: "||"},
	"(": {kind: kindOpen}, "[": {kind: kindOpen}, "{": {kind: kindOpen},
	")": {kind: kindClose}, "]": {kind: kindClose}, "}": {kind: kindClose},
	",": {kind: kindSeparator}, "~": {kind: kindSeparator},
	"..": {kind: kindSeparator}, "...": {kind: kindSeparator, text: ".."}, "…": {kind: kindSeparator, text: ".."},
	"|": {kind: kindBar}, "√": {kind: kindRoot, text: "sqrt"}, "∛": {kind: kindRoot, text: "cbrt"},
}

// symbol reads the longest symbol that stands next.
func (s *scanner) symbol() {
	var (
		buffer     [3 * utf8.UTFMax]byte
		found      lexeme
		size, seen int
	)
	spelling := buffer[:0]
	for n := range 3 {
		r, width := s.peek(s.at + seen)
		if width == 0 || n > 0 && !strings.ContainsRune("*=&.<>/", r) {
			break
		}
		spelling, seen = utf8.AppendRune(spelling, r), seen+width
		if l, ok := symbols[string(spelling)]; ok {
			if found, size = l, seen; l.text == "" {
				found.text = string(spelling)
			}
		} else if hint, ok := foreignSymbols[string(spelling)]; ok && n > 0 {
			s.fail(s.ahead(seen), fmt.Sprintf("%s is not an operator", spelling), hint)
		}
	}
	if size == 0 {
		s.foreignCharacter()
	}
	s.take(found.kind, found.text, size)
	s.lexemes[len(s.lexemes)-1].implied = found.implied
}

// exponent reads a run of superscripts as ^(…).
func (s *scanner) exponent() {
	s.take(kindOperator, "^", 0)
	s.lexemes[len(s.lexemes)-1].implied = true
	s.take(kindOpen, "(", 0)
	for length := 0; ; length++ {
		raised, size := s.peek(s.at)
		switch r := superscript(raised); {
		case length > 100:
			s.fail(s.ahead(size), "this raised exponent is too long", "write it with ^")
		case r == 0:
			s.take(kindClose, ")", 0)
			return
		case r == 'T':
			s.fail(s.ahead(size), "there are no transposes", "write a product of vectors as sum(i=1..n, x[i]*y[i])")
		case isDigit(r):
			var text []byte
			end := s.at
			for ; isDigit(superscript(raised)); raised, size = s.peek(end) {
				text, end = append(text, byte(superscript(raised))), end+size
			}
			if len(text) > 300 {
				s.fail(s.ahead(end-s.at), "this exponent is too large", "")
			}
			if next, _ := s.peek(end + size); (raised == '.' || raised == '*') && isDigit(superscript(next)) {
				s.fail(s.ahead(end+size-s.at), "a raised exponent must be whole", "write it with ^, as in x^2.5")
			}
			s.take(kindNumber, string(text), end-s.at)
		case unicode.IsLetter(r):
			s.take(kindName, string(r), size)
		default:
			s.take(symbols[string(r)].kind, string(r), size)
		}
	}
}

// fraction reads ½ as (1/2).
func (s *scanner) fraction(r rune, size int) {
	above, below, _ := strings.Cut(norm.NFKC.String(string(r)), "⁄")
	if n := len(s.lexemes); n > 0 && s.lexemes[n-1].kind == kindNumber {
		whole := s.lexemes[n-1]
		s.fail(whole.to(s.ahead(size)), "this has two readings",
			fmt.Sprintf("write (%s + %s/%s) or %[1]s*%[2]s/%[3]s", s.quote(whole.place), above, below))
	}
	s.take(kindOpen, "(", 0)
	s.take(kindNumber, above, 0)
	s.take(kindOperator, "/", 0)
	s.take(kindNumber, below, 0)
	s.take(kindClose, ")", size)
}
