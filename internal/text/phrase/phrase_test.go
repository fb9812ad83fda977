package phrase

import (
	"strings"
	"testing"
)

func TestPhrases(t *testing.T) {
	letters := strings.Split("abcdefghij", "")
	for _, c := range [][2]string{
		{And(letters[:1]), "a"},
		{And(letters[:9]), "a, b, c, d, e, f, g, h and i"},
		{And(letters), "a, b, c, d, e, f, g, h and 2 more"},
		{Or(letters), "a, b, c, d, e, f, g, h, i or j"},
		{Plural(1, "row") + Plural(0, "row"), "1 row0 rows"},
		{Head("αβγ", 3) + Head("αβγ", 2), "αβγαβ…"},
		{Shorten("α \n β", 3) + Shorten("αβγδ", 3), "α βαβ…"},
		{Excerpt(" x +\n\ty "), "x + y"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
