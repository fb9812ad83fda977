package expr

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// An Error is a fault at a place in the text that the user typed.
type Error struct {
	Span       Span
	Message    string // what is wrong
	Suggestion string // what to write instead; may be empty
	cause      error
}

// Errorf returns an [*Error] at the given place. As with [fmt.Errorf], the verb
// %w wraps an error. The zero Span gives a message without a place.
func Errorf(at Span, format string, args ...any) error {
	err := fmt.Errorf(format, args...)
	return &Error{Span: at, Message: err.Error(), cause: errors.Unwrap(err)}
}

// Unwrap returns the error that [Errorf] wrapped, if any.
func (e *Error) Unwrap() error { return e.cause }

// Error gives the column (and the line, if the text has several), the message
// and the suggestion, then the text around the place with carets under it.
func (e *Error) Error() string {
	message := e.Message
	if e.Suggestion != "" {
		message += "; " + e.Suggestion
	}
	if strings.TrimSpace(e.Span.Text) == "" {
		return message
	}
	line, column := e.Span.Position()
	place := fmt.Sprintf("column %d", column)
	if line > 1 || strings.ContainsAny(strings.TrimSpace(e.Span.Text), lineBreaks) {
		place = fmt.Sprintf("line %d, %s", line, place)
	}
	return place + ": " + message + "\n" + e.Span.picture()
}

const lineBreaks = "\n\r"

// Position returns where the span begins. Both count from 1, the column in
// characters.
func (s Span) Position() (line, column int) {
	before, _, _ := s.split()
	all := s.Text[:min(max(s.Begin, 0), len(s.Text))]
	breaks := strings.Count(all, "\n") + strings.Count(all, "\r") - strings.Count(all, "\r\n")
	return breaks + 1, utf8.RuneCountInString(before) + 1
}

// split cuts the line on which the span begins into three.
func (s Span) split() (before, inside, after string) {
	begin := min(max(s.Begin, 0), len(s.Text))
	before, rest := s.Text[:begin], s.Text[begin:]
	before = before[strings.LastIndexAny(before, lineBreaks)+1:]
	if i := strings.IndexAny(rest, lineBreaks); i >= 0 {
		rest = rest[:i]
	}
	length := min(max(s.End-begin, 0), len(rest))
	return before, rest[:length], rest[length:]
}

// picture draws the span's line, cut to fit a terminal, and carets under it.
func (s Span) picture() string {
	const context, longest = 36, 40
	before, inside, after := s.split()
	before = visible(tail(before, context))
	if cut := head(inside, longest); cut != inside {
		inside, after = cut, ""
	}
	inside = visible(inside)
	after = visible(head(after, context))
	return fmt.Sprintf("  %s\n  %s%s", strings.TrimRight(before+inside+after, " "),
		strings.Repeat(" ", cells(before)), strings.Repeat("^", max(cells(inside), 1)))
}

// head returns at most the first n characters of text, marking a cut.
func head(text string, n int) string {
	for i := range text {
		if n--; n < 0 {
			return text[:i] + "..."
		}
	}
	return text
}

// tail returns at most the last n characters of text, marking a cut.
func tail(text string, n int) string {
	i := len(text)
	for ; n > 0 && i > 0; n-- {
		_, size := utf8.DecodeLastRuneInString(text[:i])
		i -= size
	}
	if i == 0 {
		return text
	}
	return "..." + text[i:]
}

// visible replaces what would move a terminal's cursor by an unknown amount.
func visible(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case isSpace(r):
			return ' '
		case !unicode.IsPrint(r):
			return utf8.RuneError
		}
		return r
	}, text)
}

// cells returns the number of terminal columns that text takes.
func cells(text string) int {
	n := 0
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me):
		case kind == width.EastAsianWide, kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}

// A source is the user's text, of which errors and nodes name places.
type source string

func (s source) span(at place) Span { return Span{string(s), int(at.begin), int(at.end)} }

// quote returns the text at a place, short enough for a message.
func (s source) quote(at place) string {
	return strings.Join(strings.Fields(visible(head(string(s[at.begin:at.end]), 40))), " ")
}

// fail ends parsing with an error at a place. Every step reports a fault by
// panicking with an *Error, which attempt recovers.
func (s source) fail(at place, message, suggestion string) {
	panic(&Error{Span: s.span(at), Message: message, Suggestion: suggestion})
}

// attempt runs a step of parsing, and returns the fault that ended it.
func attempt(step func()) (err error) {
	defer func() {
		if r := recover(); r != nil {
			fault, ok := r.(*Error)
			if !ok {
				panic(r)
			}
			err = fault
		}
	}()
	step()
	return nil
}

// A place is a Span without its text. limit.Formula keeps it within 32 bits.
type place struct{ begin, end int32 }

// to returns the place from the beginning of p to the end of q.
func (p place) to(q place) place { return place{p.begin, q.end} }
