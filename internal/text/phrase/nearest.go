package phrase

import (
	"strings"
	"unicode"
)

// Nearest returns the known word that is nearest to word, and whether it is near
// enough to suggest: about one slip for every three letters, or an abbreviation.
// Letter case and the marks between words (max-iter, max_iter) do not count. Of
// words equally near, the first wins.
func Nearest(word string, known []string) (string, bool) {
	const longest = 100 // no slip of the fingers is longer, and the cost is quadratic
	if len(word) > longest {
		return "", false
	}
	typed := fold(word)
	best, least := "", 1<<30
	for _, candidate := range known {
		if len(candidate) > longest {
			continue
		}
		if cost, ok := slips(typed, fold(candidate)); ok && cost < least {
			best, least = candidate, cost
		}
	}
	return best, best != ""
}

// slips rates how far apart two words are. At one distance, a word that merely
// continues the other is the nearer: sine is sin rather than sinh.
func slips(typed, known []rune) (cost int, near bool) {
	d := distance(typed, known)
	shorter := min(len(typed), len(known))
	prefix := string(typed[:shorter]) == string(known[:shorter])
	if prefix {
		return 2 * d, d == 0 || shorter >= 3 || shorter > 0 && d == 1
	}
	sameStem := shorter >= 5 && string(typed[:5]) == string(known[:5])
	return 2*d + 1, sameStem || d <= max(1, (len(typed)+1)/3) && d < max(len(typed), len(known))
}

func fold(word string) []rune {
	return []rune(strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || unicode.IsSpace(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, word))
}

// distance counts the insertions, deletions, replacements and swaps of
// neighbours that turn a into b (the optimal string alignment distance).
func distance(a, b []rune) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range b {
			replace := previous[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, previous[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
