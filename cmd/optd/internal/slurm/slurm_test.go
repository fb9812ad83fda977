package slurm

import (
	"os/exec"
	"strings"
	"testing"
)

func TestQuotedTextReachesTheProgramUnchanged(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("needs a shell")
	}
	for _, text := range []string{"", "it's", `$HOME $(echo a) "\n" \`, "`echo a`; *", "a\r\nb\n#SBATCH -N9", "-x² ≤ π"} {
		word := Quote(text)
		got, err := exec.Command("sh", "-c", "printf %s "+word).Output()
		if err != nil || string(got) != text || strings.Contains(word, "\r\n") {
			t.Errorf("%q as %q: got %q, %v", text, word, got, err)
		}
	}
}

func TestRanges(t *testing.T) {
	if got := ranges([]int{1, 2, 3, 5, 7, 8}); got != "1-3,5,7-8" {
		t.Errorf("got %s", got)
	}
}
