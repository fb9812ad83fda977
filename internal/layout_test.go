// Package internal_test holds the module to the layout of docs/architecture.md.
package internal_test

import (
	"io/fs"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/optd-go/optd/"

// mayImport lists, for each top-level folder, the others that it may import.
var mayImport = map[string][]string{
	"internal":  {},
	"expr":      {"internal"},
	"autodiff":  {"internal", "expr"},
	"framework": {"internal", "expr", "autodiff"},
	"methods":   {"internal", "expr", "autodiff", "framework"},
	"plugins":   {"internal", "expr", "autodiff", "framework"},
	"cmd":       {"internal", "expr", "autodiff", "framework", "methods", "plugins"},
	"bench":     {"internal", "expr", "autodiff", "framework", "methods", "plugins"},
	"examples":  {"expr", "autodiff", "framework", "methods", "plugins"}, // as a user's program
}

func goList(t *testing.T, args ...string) string {
	t.Helper()
	// The test cache notices only the folders that this process reads itself.
	if err := filepath.WalkDir("..", func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == ".git" {
			return fs.SkipDir
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil || len(out) == 0 {
		t.Fatalf("go list %q: %v\n%s", args, err, &stderr)
	}
	return string(out)
}

// Tests may import upwards, as the framework's do for a method to run.
func TestImportsPointBack(t *testing.T) {
	for line := range strings.Lines(goList(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`, "../...")) {
		paths := strings.Fields(line)
		importer := strings.TrimPrefix(paths[0], module)
		from, _, _ := strings.Cut(importer, "/")
		allowed, ok := mayImport[from]
		if !ok {
			t.Errorf("%s has no place in the layout", paths[0])
		}
		if importer == "internal/tree" {
			allowed = []string{"expr"}
		}
		for _, path := range paths[1:] {
			imported, ours := strings.CutPrefix(path, module)
			if to, _, _ := strings.Cut(imported, "/"); ours && to != from && !slices.Contains(allowed, to) {
				t.Errorf("%s imports %s", importer, imported)
			}
		}
	}
}

func TestEmbeddingLinksNoHeavyLibrary(t *testing.T) {
	linked := goList(t, "-deps", "../methods", "../framework/...")
	for _, heavy := range []string{"grpc", "go-plugin", "gonum.org/v1/plot", "excelize", "cobra"} {
		if strings.Contains(linked, heavy) {
			t.Errorf("framework or methods imports %s", heavy)
		}
	}
}
