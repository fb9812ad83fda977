// Command optd finds and verifies optima of formulas. Run "optd help" for its use.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/optd-go/optd/cmd/optd/internal/outfile"
	"github.com/optd-go/optd/framework"
	_ "github.com/optd-go/optd/methods"
)

func main() {
	heedAddressLimit()
	collectLate()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // so that a second Ctrl-C ends the process at once
	os.Exit(int(run(ctx, os.Args[1:], os.Stdout, os.Stderr)))
}

// An exitCode is the process's status. As an error, it says that all has been
// printed already.
type exitCode int

const (
	exitSolved      exitCode = 0
	exitUnsolved    exitCode = 1
	exitBadInput    exitCode = 2
	exitFailed      exitCode = 3 // a method broke, or an output cannot be written
	exitInterrupted exitCode = 130
)

func (c exitCode) Error() string { return fmt.Sprintf("exit status %d", int(c)) }

// An exitError is an error that is printed, and then gives its own exit code.
type exitError struct {
	error
	code exitCode
}

func (e exitError) Unwrap() error { return e.error }

// run carries out a command line.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) exitCode {
	out := &checkedWriter{Writer: stdout}
	root := rootCommand()
	plugins := addPluginSearch(root)
	defer plugins.close()
	root.SetOut(out)
	root.SetErr(stderr)
	root.SetArgs(protectFormulas(root, routeAMPL(root, plugins, stdout, args)))
	err := root.ExecuteContext(ctx)
	code, quiet := err.(exitCode) //nolint:errorlint // joined with another error, it is not all there is to say
	if out.err != nil && (quiet || err == nil || errors.Is(err, out.err)) {
		err, quiet = &outfile.Error{Path: "standard output", Err: out.err}, false
	}
	if err == nil || quiet {
		return code
	}
	if code = exitCodeOf(ctx, err); code == exitInterrupted && errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	fmt.Fprintln(stderr, "optd:", err)
	return code
}

// exitCodeOf takes an error to be the input's fault unless its type says otherwise.
func exitCodeOf(ctx context.Context, err error) exitCode {
	explicit, isExplicit := errors.AsType[exitError](err)
	_, broke := errors.AsType[*framework.MethodError](err)
	_, unwritable := errors.AsType[*outfile.Error](err)
	switch {
	case isExplicit:
		return explicit.code
	case ctx.Err() != nil:
		return exitInterrupted
	case broke, unwritable:
		return exitFailed
	case errors.Is(err, context.DeadlineExceeded):
		return exitUnsolved
	}
	return exitBadInput
}

// exitFor returns what a command returns once it has printed a result.
func exitFor(status framework.Status) error {
	switch {
	case status.Solved():
		return nil
	case status == framework.Interrupted:
		return exitInterrupted
	}
	return exitUnsolved
}

// A checkedWriter remembers its first error, so that commands print without
// checking each line.
type checkedWriter struct {
	io.Writer
	err error
}

func (w *checkedWriter) Write(p []byte) (n int, err error) {
	if w.err == nil {
		n, w.err = w.Writer.Write(p)
	}
	return n, w.err
}
