// Command release builds optd's archives, with their checksums. From the root of
// the repository:
//
//	go run ./internal/release -version v1.0.0
//
// The binaries are static, and the same source and Go version give the same bytes.
package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

const allTargets = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64"

func main() {
	version := flag.String("version", "", "the version to stamp (default: what git describe says)")
	folder := flag.String("out", "dist", "the folder for the archives")
	targets := flag.String("targets", allTargets, "the systems to build for")
	flag.Parse()
	if err := release(*version, *folder, strings.Split(*targets, ",")); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func release(version, folder string, targets []string) error {
	if _, err := os.Stat("cmd/optd"); err != nil {
		return errors.New("run this from the root of the repository")
	}
	if version == "" {
		described, err := exec.Command("git", "describe", "--tags", "--always", "--dirty").Output()
		if err != nil {
			return fmt.Errorf("git cannot name the version (%w); give -version", err)
		}
		version = strings.TrimSpace(string(described))
	}
	if !regexp.MustCompile(`^\w[\w.+-]*$`).MatchString(version) {
		return fmt.Errorf("the version %q must be letters, digits and . + - _", version)
	}
	manual, err := gitFiles("README.md", "LICENSE*", "bench/README.md", "docs", "examples")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	var checksums strings.Builder
	for _, target := range targets {
		line, err := pack(version, folder, target, manual)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		fmt.Print(line)
		checksums.WriteString(line)
	}
	return os.WriteFile(filepath.Join(folder, "SHA256SUMS"), []byte(checksums.String()), 0o666)
}

// gitFiles reads the files that git tracks under the paths, so that nothing left
// lying in the checkout is shipped.
func gitFiles(paths ...string) (files []file, err error) {
	listed, err := exec.Command("git", append([]string{"ls-files", "-z", "--"}, paths...)...).Output()
	if err != nil {
		return nil, fmt.Errorf("git cannot list the manual: %w", err)
	}
	for name := range strings.FieldsFuncSeq(string(listed), func(r rune) bool { return r == 0 }) {
		data, err := os.ReadFile(name)
		if err != nil {
			return nil, err
		}
		files = append(files, file{name, 0o644, data})
	}
	return files, nil
}

// pack writes one target's archive, and returns its line for sha256sum.
func pack(version, folder, target string, manual []file) (string, error) {
	system, processor, ok := strings.Cut(target, "/")
	if !ok {
		return "", errors.New("a target is written as linux/amd64")
	}
	binary, err := build(version, system, processor)
	if err != nil {
		return "", err
	}
	name := fmt.Sprintf("optd_%s_%s_%s", version, system, processor)
	write, extension, program := writeTarGz, ".tar.gz", "optd"
	if system == "windows" {
		write, extension, program = writeZip, ".zip", "optd.exe"
	}
	var archive bytes.Buffer
	if err := write(&archive, name, append([]file{{program, 0o755, binary}}, manual...)); err != nil {
		return "", err
	}
	line := fmt.Sprintf("%x  %s\n", sha256.Sum256(archive.Bytes()), name+extension)
	return line, os.WriteFile(filepath.Join(folder, name+extension), archive.Bytes(), 0o666)
}

// build returns the binary for a system and the oldest processors of a family.
// Vector instructions are chosen when it runs.
func build(version, system, processor string) ([]byte, error) {
	scratch, err := os.MkdirTemp("", "optd-release")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }() // at worst the system clears it
	binary := filepath.Join(scratch, "optd")
	cmd := exec.Command("go", "build", "-trimpath", "-buildvcs=false", "-ldflags", "-s -w -X main.release="+version, "-o", binary, "./cmd/optd")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+processor, "GOAMD64=v1", "GOARM64=v8.0")
	cmd.Stderr = os.Stderr
	if err := cmd.Run(); err != nil {
		return nil, err
	}
	return os.ReadFile(binary)
}
