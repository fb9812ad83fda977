// Package phrase puts lists, counts, suggestions and the user's own text into messages.
package phrase

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// DidYouMean returns the nearest known word as a question in brackets, or nothing.
func DidYouMean(word string, known []string) string {
	if near, ok := Nearest(word, known); ok {
		return fmt.Sprintf(" (did you mean %s?)", near)
	}
	return ""
}

// And joins words as in "a, b and c", and only counts those past the eighth.
func And(words []string) string {
	const most = 8
	if len(words) > most+1 {
		words = append(words[:most:most], fmt.Sprintf("%d more", len(words)-most))
	}
	return join(words, " and ")
}

// Or joins all the words, as in "a, b or c".
func Or(words []string) string { return join(words, " or ") }

func join(words []string, conjunction string) string {
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	last := len(words) - 1
	return strings.Join(words[:last], ", ") + conjunction + words[last]
}

// Plural returns "1 row" or "2 rows".
func Plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}

// Head returns the first characters of text, with an ellipsis if there are more.
func Head(text string, most int) string {
	for at := range text {
		if most--; most < 0 {
			return text[:at] + "…"
		}
	}
	return text
}

// Quote returns the user's text in quotes, cut if it is long.
func Quote(text string) string { return strconv.Quote(Head(text, 60)) }

// Shorten returns the user's text on one line of at most width characters.
func Shorten(text string, width int) string {
	if text = strings.Join(strings.Fields(text), " "); utf8.RuneCountInString(text) <= width {
		return text
	}
	return Head(text, width-1)
}

// Excerpt shortens the user's text to what a message has room for.
func Excerpt(text string) string { return Shorten(text, 80) }
