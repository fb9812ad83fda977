// Package scaffold writes the Go module of a new plugin.
package scaffold

import (
	_ "embed" // for the templates
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

const module = "github.com/optd-go/optd"

// In the templates, {{.}} stands for the method's name.
var (
	//go:embed main.go.tmpl
	mainTemplate string
	//go:embed main_test.go.tmpl
	testTemplate string
)

// Write makes folder, which must be new or empty, a module that builds the plugin
// optd-method-NAME against the checkout of optd at sdk.
func Write(folder, name, sdk string) error {
	if err := checkName(name); err != nil {
		return err
	}
	files, err := moduleFiles(name, sdk)
	if err != nil {
		return err
	}
	files["main.go"] = strings.ReplaceAll(mainTemplate, "{{.}}", name)
	files["main_test.go"] = strings.ReplaceAll(testTemplate, "{{.}}", name)
	files[".gitignore"] = fmt.Sprintf("/optd-method-%s\n/optd-method-%[1]s.exe\n", name)

	if info, err := os.Stat(folder); err == nil {
		if entries, _ := os.ReadDir(folder); len(entries) > 0 || !info.IsDir() {
			return fmt.Errorf("%s already exists; remove it, or choose another place with --dir", folder)
		}
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	for file, text := range files {
		if err := os.WriteFile(filepath.Join(folder, file), []byte(text), 0o666); err != nil {
			return err
		}
	}
	return nil
}

// checkName allows what suits a method, a file and a Go module alike.
func checkName(name string) error {
	isOdd := func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '-' && r != '_'
	}
	if name == "" || name[0] == '-' || len(name) > 64 || strings.ContainsFunc(name, isOdd) {
		return fmt.Errorf("%.70q cannot name a plugin: use up to 64 letters from a to z, digits, hyphens and underscores", name)
	}
	return nil
}

// moduleFiles returns go.mod and go.sum. They pin the checkout's own versions, so
// that go build works at once, and without a network if optd was built here.
func moduleFiles(name, sdk string) (map[string]string, error) {
	sdk, err := filepath.Abs(sdk)
	if err != nil {
		return nil, err
	}
	requirements, err := readModule(sdk)
	if err != nil {
		return nil, err
	}
	sums, err := os.ReadFile(filepath.Join(sdk, "go.sum"))
	if err != nil {
		return nil, fmt.Errorf("the checkout %s has no readable go.sum: %w", sdk, errors.Unwrap(err))
	}
	return map[string]string{
		"go.mod": fmt.Sprintf("module optd-method-%s\n%s\nrequire %s v0.0.0\n\nreplace %[3]s => %q\n", name, requirements, module, filepath.ToSlash(sdk)),
		"go.sum": string(sums),
	}, nil
}

// readModule returns the go.mod of a checkout, without its module line.
func readModule(sdk string) (string, error) {
	data, err := os.ReadFile(filepath.Join(sdk, "go.mod"))
	before, after, found := strings.Cut(strings.ReplaceAll(string(data), "\r\n", "\n"), "module "+module+"\n")
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("cannot read the checkout %s: %w", sdk, errors.Unwrap(err))
	}
	if !found {
		return "", fmt.Errorf("%s is not a checkout of optd: it has no go.mod for %s", sdk, module)
	}
	return before + after, nil
}

// FindSDK returns the checkout that holds the current folder, or else the one
// that this program was built from, if it is still there.
func FindSDK() (string, bool) {
	here, _ := os.Getwd()
	_, source, _, _ := runtime.Caller(0)
	for _, folder := range []string{here, filepath.Dir(source)} {
		for ; filepath.IsAbs(folder) && folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
			if _, err := readModule(folder); err == nil {
				return folder, true
			}
		}
	}
	return "", false
}
