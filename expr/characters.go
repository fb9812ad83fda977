package expr

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// plain returns the ordinary character that r is a typeset form of.
func plain(r rune) rune {
	if r < utf8.RuneSelf {
		return r
	}
	switch r {
	case '−', '‐', '‑', '‒', '–', '—', '﹣', '➖':
		return '-'
	case '×', '·', '⋅', '∙', '•', '∗', '✕', '⨯', '⁎':
		return '*'
	case '÷', '∕', '⁄':
		return '/'
	case 'ˆ':
		return '^'
	case '≦', '⩽':
		return '≤'
	case '≧', '⩾':
		return '≥'
	case '∣':
		return '|'
	case '∼', '˜':
		return '~'
	case 'ℎ':
		return 'h'
	case 'ℯ', 'ⅇ':
		return 'e'
	}
	fullWidth, mathematical := 0xFF01 <= r && r <= 0xFF5E, 0x1D400 <= r && r <= 0x1D7FF
	if fullWidth || mathematical {
		return compatible(r)
	}
	return r
}

// compatible returns r without its styling, as Unicode defines that.
func compatible(r rune) rune {
	base, _ := utf8.DecodeRuneInString(norm.NFKC.String(string(r)))
	return base
}

// isSpace also holds for the marks without width that web pages leave in text.
func isSpace(r rune) bool {
	return unicode.IsSpace(r) || r > 0x2000 && strings.ContainsRune("\u200b\u200e\u200f\u2060\u2061\ufeff", r)
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

// isLetter reports whether r can begin a name. Unicode counts raised and
// lowered letters as letters, but in a formula they are powers and indices.
func isLetter(r rune) bool {
	return r == '_' || unicode.IsLetter(r) && superscript(r) == 0 && subscript(r) == 0 && !strings.ContainsRune("ʹ\u0374ʺʻʼˊˋº", r)
}

func isFraction(r rune) bool { return '¼' <= r && r <= '¾' || '⅐' <= r && r <= '⅞' }

// subscript returns the character that r shows lowered, or 0.
func subscript(r rune) rune {
	if '₀' <= r && r <= 'ₜ' && r != 0x208F || 'ᵢ' <= r && r <= 'ᵪ' || r == 'ⱼ' {
		return plain(compatible(r))
	}
	return 0
}

// superscript returns the character that r shows raised, or 0.
func superscript(r rune) rune {
	if r < '²' {
		return 0
	}
	raisedLetter := unicode.Is(unicode.Lm, r) && subscript(r) == 0 && r < 0x3000 && !unicode.Is(unicode.Lm, compatible(r))
	if raisedLetter || strings.ContainsRune("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾", r) {
		return plain(compatible(r))
	}
	return 0
}

// foreignSymbols says what to write for the symbols of other notations.
var foreignSymbols = map[string]string{
	"%":  "write mod(a, b) for a remainder, or 0.05 for 5%",
	"!":  "write a factorial as prod(i=1..n, i), and \"not\" as the opposite comparison",
	"&":  "write && between conditions",
	"?":  "write " + ifForm,
	":":  "write a range as i=1..n, and a division with /",
	";":  "separate arguments with commas, and give each constraint by itself",
	"'":  "a name has only letters, digits and _, and there are no primes or transposes",
	"\"": "leave out the quotes",
	"$":  "leave out the dollar signs",
	"#":  "a formula has no comments",
	"@":  "write a product of vectors as sum(i=1..n, x[i]*y[i])",
	"°":  "angles are in radians: write 30*pi/180 for 30°",
	"±":  "write + or -",
	"∞":  "leave out a bound that is infinite",
	"∑":  "write " + loopForm,
	"∏":  "write prod(i=1..n, x[i])",
	"∈":  "write a range as i=1..n, and bounds as 0 <= x <= 1",
	"∀":  "write for i=1..n after the constraint",
	"‖":  "write a norm as sqrt(" + loopForm + ")",
	"⌊":  "write floor(x)",
	"⌈":  "write -floor(-x)",
	"∆":  "this is the increment sign; the letter is Δ",
	".":  "a point stands only in a number, and two of them in a range",
	".*": "write *", "./": "write /", "//": "write floor(a/b)",
	"=<": "write <=", "=>": "write >=", "<>": "write !=", "~=": "write !=", "/=": "write !=", "===": "write ==",
}

// latexCommands says what to write for the LaTeX commands that are not names.
var latexCommands = map[string]string{
	"frac": "(a)/(b)", "dfrac": "(a)/(b)", "tfrac": "(a)/(b)", "sqrt": "sqrt(x)",
	"cdot": "*", "times": "*", "div": "/", "left": "the bracket alone", "right": "the bracket alone",
	"le": "<=", "leq": "<=", "ge": ">=", "geq": ">=", "ne": "!=", "neq": "!=",
	"sum": loopForm, "prod": "prod(i=1..n, x[i])", "mathrm": "the name alone", "operatorname": "the name alone",
}

// foreignCharacter explains the next character, which no formula has.
func (s *scanner) foreignCharacter() {
	r, size := s.peek(s.at)
	at := s.ahead(size)
	switch {
	case r == utf8.RuneError:
		s.fail(at, "this character is not valid UTF-8, or was lost in copying", "type it again")
	case r == '\\':
		rest := s.rest()[size:]
		command := rest[:len(rest)-len(strings.TrimLeftFunc(rest, unicode.IsLetter))]
		hint := "leave out the backslash"
		if spelling, ok := latexCommands[command]; ok {
			hint = fmt.Sprintf(`for \%s write %s`, command, spelling)
		}
		s.fail(s.ahead(size+len(command)), "formulas are plain text, not LaTeX", hint)
	case strings.HasPrefix(s.rest(), ".^"):
		s.fail(s.ahead(2), ".^ is not an operator", "write ^")
	case subscript(r) != 0:
		s.fail(at, "a subscript stands only at the end of a name", "write an index as x[i+1]")
	case !unicode.IsPrint(r) || unicode.IsMark(r):
		s.fail(at, fmt.Sprintf("unexpected character %U, which may be invisible", r), "type this part again")
	case strings.ContainsRune("′″’‘ʹʼ`´", r):
		s.fail(at, fmt.Sprintf("unexpected character %c", r), foreignSymbols["'"])
	}
	s.fail(at, fmt.Sprintf("unexpected character %c", r), foreignSymbols[string(r)])
}
