package expr

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// name reads letters, digits and underscores, then any lowered digits.
func (s *scanner) name() {
	end := s.at
	for r, size := s.peek(end); continuesName(r); r, size = s.peek(end) {
		end += size
	}
	text := string(s.source[s.at:end])
	if !isASCII(text) {
		text = norm.NFC.String(strings.Map(plain, text))
	}
	if strings.Contains(text, "π") && !isGreekWord(text) && s.splitPi(text, end) {
		return
	}
	var lowered []rune
	for r, size := s.peek(end); subscript(r) != 0; r, size = s.peek(end) {
		lowered, end = append(lowered, subscript(r)), end+size
	}
	at := s.ahead(end - s.at)
	if strings.TrimFunc(string(lowered), isDigit) != "" {
		s.fail(at, s.quote(at)+" has two readings",
			fmt.Sprintf("write %s[%s] for an element of a vector, or a plain name", head(text, 24), head(string(lowered), 24)))
	}
	if text += string(lowered); text == "π" {
		text = "pi"
	}
	s.checkAfterName(text, at)
	if other, ok := s.alphabet.add(text); !ok {
		s.fail(at, fmt.Sprintf("%+q and %+q look the same but are different names", head(text, 24), head(other, 24)),
			"type both in the same way")
	}
	s.take(kindName, text, end-s.at)
	s.lexemes[len(s.lexemes)-1].whole = len(lowered) > 0 || text == "pi" && s.source[at.begin] != 'p'
}

func continuesName(r rune) bool {
	return isLetter(r) || isDigit(r) || r >= utf8.RuneSelf && (unicode.IsMark(r) || unicode.IsDigit(r))
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf })
}

// isGreekWord reports whether a name begins with more Greek letters than a
// product of symbols would have, as πλάτος does.
func isGreekWord(name string) bool {
	rest := strings.TrimLeftFunc(name, func(r rune) bool { return unicode.Is(unicode.Greek, r) })
	return utf8.RuneCountInString(name[:len(name)-len(rest)]) >= 4
}

// splitPi deals with a name that has π in it and ends at the given offset. In
// πr it takes π as a lexeme; π, π1 and m_π it leaves as names.
func (s *scanner) splitPi(name string, end int) (done bool) {
	before, after, _ := strings.Cut(name, "π")
	next, _ := utf8.DecodeRuneInString(after)
	switch at := s.ahead(end - s.at); {
	case strings.Contains(before, "_"), before == "" && (after == "" || next == '_' || isDigit(next)):
		return false
	case before != "" || next >= utf8.RuneSelf:
		s.fail(at, s.quote(at)+" has two readings",
			fmt.Sprintf("write %s, or a name without π", strings.Trim(head(before, 24)+"*pi*"+head(after, 24), "*")))
	}
	_, size := s.peek(s.at)
	s.take(kindName, "pi", size)
	s.lexemes[len(s.lexemes)-1].whole = true
	return true
}

// checkAfterName refuses np.sin and x_{i}.
func (s *scanner) checkAfterName(name string, at place) {
	r, size := s.peek(int(at.end))
	rest := string(s.source[int(at.end)+size:])
	switch {
	case r == '.':
		member := rest[:len(rest)-len(strings.TrimLeftFunc(rest, continuesName))]
		if member == "" {
			return
		}
		at.end += int32(size + len(member))
		hint := "write _ in its place"
		if known, ok := functionName(member); ok || known == "pi" || known == "e" {
			hint = "write " + known
		} else if spelling, ok := respellings[strings.ToLower(member)]; ok {
			hint = "write " + spelling
		}
		s.fail(at, "a name has no point in it", hint)
	case (r == '{' || r == '(') && strings.HasSuffix(name, "_"):
		s.fail(at, "an index stands in square brackets", fmt.Sprintf("write %s[i]", head(strings.TrimSuffix(name, "_"), 24)))
	}
}

// An alphabet holds the names of a formula by their looks, to find two that
// differ only in a way that nobody can see: a Latin x and a Cyrillic х. The
// nil alphabet, for ASCII text, records nothing.
type alphabet map[string]string

// add records a name, or returns the other one that looks like it.
func (a alphabet) add(name string) (other string, ok bool) {
	if a == nil {
		return "", true
	}
	looks := strings.Map(lookAlike, name)
	if other, seen := a[looks]; seen {
		return other, other == name
	}
	a[looks] = name
	return "", true
}

func lookAlike(r rune) rune {
	if r < utf8.RuneSelf {
		return r
	}
	for _, pair := range []string{
		"аa", "еe", "оo", "рp", "сc", "уy", "хx", "іi", "јj", "АA", "ВB", "ЕE", "КK", "МM", "НH", "ОO", "РP", "СC", "ТT", "ХX",
		"οo", "ΑA", "ΒB", "ΕE", "ΖZ", "ΗH", "ΙI", "ΚK", "ΜM", "ΝN", "ΟO", "ΡP", "ΤT", "ΥY", "ΧX", "µμ",
	} {
		if first, size := utf8.DecodeRuneInString(pair); first == r {
			r, _ = utf8.DecodeRuneInString(pair[size:])
			break
		}
	}
	return r
}

// ParseName returns a variable's name as formulas spell it: x₁ is x1, and an
// italic 𝑥 is x. It is an error if the text is anything but one name.
func ParseName(text string) (string, error) {
	n, err := Parse(text)
	if err != nil {
		return "", err
	}
	if n.Op != Name || strings.ContainsAny(text, "+-([{") {
		return "", Errorf(Span{text, 0, len(text)}, "want a name")
	}
	return n.Name, nil
}
