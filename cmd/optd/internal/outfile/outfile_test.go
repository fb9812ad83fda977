package outfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestReplacesOnlyWhenComplete(t *testing.T) {
	folder := t.TempDir()
	target, link := filepath.Join(folder, "out.csv"), filepath.Join(folder, "link.csv")
	must(t, os.WriteFile(target, []byte("old"), 0o600))
	must(t, os.Symlink("out.csv", link))
	before, err := os.Stat(target)
	must(t, err)
	holds := func(want string) {
		t.Helper()
		if got, err := os.ReadFile(target); string(got) != want {
			t.Fatalf("the file holds %q, %v; want %q", got, err, want)
		}
	}
	for _, commit := range []bool{false, true} {
		f, err := Create(link)
		must(t, err)
		fmt.Fprint(f, "new")
		holds("old")
		if commit {
			must(t, f.Commit())
		}
		f.Discard()
	}
	holds("new")
	if after, _ := os.Stat(target); after.Mode() != before.Mode() {
		t.Errorf("the mode went from %v to %v", before.Mode(), after.Mode())
	}
	if entries, _ := os.ReadDir(folder); len(entries) != 2 || entries[0].Type() != os.ModeSymlink {
		t.Errorf("the folder holds %v, want the link and the file", entries)
	}
}

func TestRefusesBeforeTheRun(t *testing.T) {
	folder := t.TempDir()
	for path, want := range map[string]string{
		folder: "is a folder", filepath.Join(folder, "no", "out.csv"): "does not exist", "": "empty",
	} {
		_, err := Create(path)
		if _, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", path, err, want)
		}
	}
}

func TestWritesADeviceDirectly(t *testing.T) {
	f, err := Create(os.DevNull)
	must(t, err)
	fmt.Fprint(f, "text")
	must(t, f.Commit())
	if info, err := os.Stat(os.DevNull); err != nil || info.Mode().IsRegular() {
		t.Errorf("the device was replaced: %v", err)
	}
}
