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

// An output is a file that a flag may name.
type output struct {
	path string
	file *outfile.File // nil if the flag was not given
}

func (o *output) add(cmd *cobra.Command, flag, usage string, extensions ...string) {
	cmd.Flags().StringVar(&o.path, flag, "", usage)
	completeFiles(cmd, flag, extensions...)
}

// outputs are the files that a command writes beside its result.
type outputs struct {
	plot, residuals, trace output
	plotFormat             string
}

func (o *outputs) all() []*output { return []*output{&o.plot, &o.residuals, &o.trace} }

func (o *outputs) addTrace(cmd *cobra.Command) {
	o.trace.add(cmd, "trace", "write a row for each iteration to a CSV `FILE`", "csv")
}

// create checks that the files can be written. Defer discard first.
func (o *outputs) create() (err error) {
	if o.plot.path != "" {
		o.plotFormat, err = plot.Format(o.plot.path)
	}
	for _, out := range o.all() {
		if out.path != "" && err == nil {
			out.file, err = outfile.Create(out.path)
		}
	}
	return err
}

func (o *outputs) discard() {
	for _, out := range o.all() {
		out.file.Discard()
	}
}

func (o *outputs) finishPlot(picture *plot.Picture) error {
	if err := picture.Encode(o.plot.file, o.plotFormat); err != nil {
		return err
	}
	return o.plot.file.Commit()
}

func (o *outputs) finishTrace(cmd *cobra.Command, w *trace.Writer) error {
	warnings, err := w.Close()
	if err == nil {
		err = o.trace.file.Commit()
	}
	printWarnings(cmd, warnings)
	return err
}

// recordFlags are the --trace and --plot of a compiled model's runs.
type recordFlags struct {
	outputs
	rows *trace.Writer // nil without --trace
}

func (f *recordFlags) add(cmd *cobra.Command) {
	f.addTrace(cmd)
	f.plot.add(cmd, "plot", "draw the convergence in a PNG, SVG or PDF `FILE`", plot.Formats()...)
}

// open checks the files before the run. Defer discard first.
func (f *recordFlags) open(model *framework.Model, problemPath string) error {
	if sameFile(f.trace.path, problemPath) || sameFile(f.plot.path, problemPath) {
		return fmt.Errorf("an output would replace the problem in %s; give another name", problemPath)
	}
	if f.plot.path != "" && filepath.Clean(f.trace.path) == filepath.Clean(f.plot.path) || sameFile(f.trace.path, f.plot.path) {
		return fmt.Errorf("--trace and --plot both name %s; give each its own file", f.plot.path)
	}
	err := f.create()
	if f.trace.file != nil {
		f.rows = trace.NewWriter(f.trace.file, model)
	}
	return err
}

func sameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && first.Mode().IsRegular() && os.SameFile(first, second)
}

// watch returns the callback for one run, and the history that it fills. A label
// stands in the trace for the method's name.
func (f *recordFlags) watch(label string) (framework.Callback, *plot.History) {
	history := new(plot.History)
	if f.rows == nil && f.plot.file == nil {
		return nil, history
	}
	return func(p framework.Progress) {
		if history.Add(p); label != "" {
			p.Method = label
		}
		if f.rows != nil {
			f.rows.Add(p)
		}
	}, history
}

// write completes the files, also after a run that was interrupted or broke.
func (f *recordFlags) write(cmd *cobra.Command, picture func() *plot.Picture) (err error) {
	if f.rows != nil {
		err = f.finishTrace(cmd, f.rows)
	}
	if f.plot.file != nil {
		err = errors.Join(err, f.finishPlot(picture()))
	}
	return err
}
