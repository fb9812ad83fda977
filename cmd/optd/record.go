package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/cmd/optd/internal/outfile"
	"github.com/optd-go/optd/cmd/optd/internal/plot"
	"github.com/optd-go/optd/cmd/optd/internal/trace"
	"github.com/optd-go/optd/framework"
)

// recordFlags are --trace and --plot, and the files that they name.
type recordFlags struct {
	tracePath, plotPath string

	traceFile *outfile.File
	trace     *trace.Writer
	plotFile  *plot.File
}

func (f *recordFlags) add(cmd *cobra.Command) {
	addTraceFlag(cmd, &f.tracePath)
	cmd.Flags().StringVar(&f.plotPath, "plot", "", "draw the convergence in a PNG, SVG or PDF `FILE`")
	completeFiles(cmd, "plot", plot.Formats()...)
}

// open checks the files before the run. Defer discard first.
func (f *recordFlags) open(model *framework.Model, problemPath string) (err error) {
	if sameFile(f.tracePath, problemPath) || sameFile(f.plotPath, problemPath) {
		return fmt.Errorf("an output would replace the problem in %s; give another name", problemPath)
	}
	if f.plotPath != "" && filepath.Clean(f.tracePath) == filepath.Clean(f.plotPath) || sameFile(f.tracePath, f.plotPath) {
		return fmt.Errorf("--trace and --plot both name %s; give each its own file", f.plotPath)
	}
	if f.plotPath != "" {
		if f.plotFile, err = plot.Create(f.plotPath); err != nil {
			return err
		}
	}
	if f.tracePath != "" {
		if f.traceFile, err = outfile.Create(f.tracePath); err != nil {
			return err
		}
		f.trace = trace.NewWriter(f.traceFile, model)
	}
	return nil
}

func sameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && first.Mode().IsRegular() && os.SameFile(first, second)
}

func (f *recordFlags) discard() {
	f.traceFile.Discard()
	f.plotFile.Discard()
}

// watch returns the callback for one run, and the history that it fills. A label
// stands in the trace for the method's name.
func (f *recordFlags) watch(label string) (framework.Callback, *plot.History) {
	history := new(plot.History)
	if f.trace == nil && f.plotFile == nil {
		return nil, history
	}
	return func(p framework.Progress) {
		if history.Add(p); label != "" {
			p.Method = label
		}
		if f.trace != nil {
			f.trace.Add(p)
		}
	}, history
}

// write completes the files, also after a run that was interrupted or broke.
func (f *recordFlags) write(cmd *cobra.Command, picture func() *plot.Picture) (err error) {
	if f.trace != nil {
		err = finishTrace(cmd, f.trace, f.traceFile)
	}
	if f.plotFile != nil {
		err = errors.Join(err, f.plotFile.Write(picture()))
	}
	return err
}

func finishTrace(cmd *cobra.Command, w *trace.Writer, file *outfile.File) error {
	warnings, err := w.Close()
	if err == nil {
		err = file.Commit()
	}
	printWarnings(cmd, warnings)
	return err
}

func addTraceFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVar(path, "trace", "", "write a row for each iteration to a CSV `FILE`")
	completeFiles(cmd, "trace", "csv")
}
