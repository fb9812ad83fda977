package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/cmd/optd/internal/plot"
	"github.com/optd-go/optd/framework/compare"
)

type compareFlags struct {
	problem problemFlags
	methods []string
	run     runFlags
	record  recordFlags
	json    bool
}

func compareCommand() *cobra.Command {
	f := compareFlags{problem: problemFlags{takesNL: true}}
	cmd := &cobra.Command{
		Use:   "compare FORMULA | --file FILE",
		Short: "Run several methods on one problem",
		Long: `Run every suitable method on one problem, plugins included, and print a table.
The limits apply to each method, and one that fails does not stop the others.
The exit status is 0 if any method solves the problem.`,
		Example: `  optd compare '100*(y-x^2)^2 + (1-x)^2' --start x=-1.2,y=1 --plot all.png
  optd compare --file problem.toml --methods cg,ncgm,ncgm:variant=literal`,
		Args:              oneFormula,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              f.compare,
	}
	f.problem.add(cmd)
	cmd.Flags().StringArrayVar(&f.methods, "methods", nil, "a `LIST` of methods, each with any options: newton,gm-eigen:rule=const:step=0.1 (default all)")
	completeWith(cmd, "methods", completeMethods)
	f.run.timeout = duration(compare.DefaultTimeout)
	f.run.addLimits(cmd)
	f.record.add(cmd)
	addJSONFlag(cmd, &f.json)
	return cmd
}

func (f *compareFlags) compare(cmd *cobra.Command, args []string) error {
	entries, err := parseEntries(f.methods)
	if err != nil {
		return err
	}
	problem, changes, options, err := readRun(cmd, args, &f.problem, &f.run)
	if err != nil {
		return err
	}
	model, _, err := f.run.compile(cmd.Context(), problem, changes...)
	if err != nil {
		return err
	}
	defer f.record.discard()
	if err := f.record.open(model, f.problem.file); err != nil {
		return err
	}
	histories := make([]*plot.History, len(entries))
	for k := range entries {
		entries[k].Callback, histories[k] = f.record.watch(entries[k].Name())
	}

	progress := watchProgress(cmd.ErrOrStderr())
	table, err := compare.Run(cmd.Context(), model, entries, append(options, progress.callback())...)
	if progress.stop(); err != nil {
		return err
	}
	if !slices.ContainsFunc(table, func(row compare.Row) bool { return !row.Unsuitable() }) {
		return table[0].Err
	}

	err = errors.Join(f.print(cmd, table), f.record.write(cmd, func() *plot.Picture {
		var runs []plot.Run
		for k, row := range table {
			if row.Err == nil {
				runs = append(runs, plot.Run{Label: row.Name(), Result: row.Result, History: histories[k]})
			}
		}
		return plot.Compare(cmd.Context(), model, runs)
	}))
	return cmp.Or(err, exitForTable(cmd, table))
}

// parseEntries reads every use of --methods. A comma before a number continues an
// option's list, as in gm-eigen:rule=const:step=0.1,0.2.
func parseEntries(uses []string) ([]compare.Entry, error) {
	if len(uses) == 0 {
		return compare.All(), nil
	}
	var texts []string
	for part := range strings.SplitSeq(strings.Join(uses, ","), ",") {
		head, _, _ := strings.Cut(strings.TrimSpace(part), ":")
		if _, err := strconv.ParseFloat(head, 64); err == nil && len(texts) > 0 && strings.Contains(texts[len(texts)-1], "=") {
			texts[len(texts)-1] += "," + part
		} else if head != "" {
			texts = append(texts, strings.TrimSpace(part))
		}
	}
	if texts == nil {
		return nil, errors.New("--methods: want names, such as newton,lbfgs")
	}
	entries := make([]compare.Entry, len(texts))
	for k, text := range texts {
		parts := strings.Split(text, ":")
		options, err := parseMethodOptions(parts[1:])
		if err != nil {
			return nil, fmt.Errorf("--methods: got %q, want NAME or NAME:key=value", text)
		}
		entries[k] = compare.Entry{Method: parts[0], Options: options}
	}
	return entries, nil
}

func exitForTable(cmd *cobra.Command, table compare.Table) error {
	code := exitFailed
	for _, row := range table {
		if row.Err == nil && row.Result.Status.Solved() {
			code = exitSolved
		} else if row.Err == nil {
			code = min(code, exitUnsolved)
		}
	}
	if cmd.Context().Err() != nil {
		return exitInterrupted
	}
	return code
}

func (f *compareFlags) print(cmd *cobra.Command, table compare.Table) error {
	var warnings []string
	for _, row := range table {
		if row.Result == nil {
			continue
		}
		if f.problem.complete(row.Result); warnings == nil {
			warnings = row.Result.Warnings
		}
	}
	if printWarnings(cmd, warnings); f.json {
		return printJSON(cmd, table)
	}
	r := comparisonReport(table)
	if err := r.print(cmd); err != nil {
		return err
	}
	if r = f.remarks(table); len(*r) == 0 {
		return nil
	}
	fmt.Fprintln(cmd.OutOrStdout())
	return r.print(cmd)
}

// remarks says why each method that did not solve the problem did not.
func (f *compareFlags) remarks(table compare.Table) *report {
	remarks := new(report)
	var unsuitable []string
	for _, row := range table {
		switch {
		case row.Unsuitable() && len(f.methods) == 0:
			unsuitable = append(unsuitable, row.Name())
		case row.Err != nil:
			var lines []string
			for line := range strings.Lines(row.Status() + ": " + row.Err.Error()) {
				lines = append(lines, wrap(line, 84)...)
			}
			remarks.add(row.Name(), lines...)
		case !row.Result.Status.Solved():
			remarks.add(row.Name(), wrap(row.Status()+": "+row.Result.Message, 84)...)
		}
	}
	remarks.add("unsuitable", wrap(strings.Join(unsuitable, ", "), 84)...)
	return remarks
}

func comparisonReport(table compare.Table) *report {
	names, statuses := []string{"method"}, [][]string{{"status"}}
	numbers := [][]string{{"f", "violation", "iterations", "values", "gradients", "Hessians", "products", "time"}}
	constrained := false
	for _, row := range table {
		if row.Unsuitable() {
			continue
		}
		cells := make([]string, len(numbers[0]))
		if r := row.Result; r != nil {
			cells = []string{formatNumber(r.F), formatRough(r.Violation)}
			for _, count := range []int{r.Iterations, r.Evaluations.F, r.Evaluations.Gradient, r.Evaluations.Hessian, r.Evaluations.HessianVector} {
				cells = append(cells, strconv.Itoa(count))
			}
			cells = append(cells, formatDuration(r.Elapsed))
			constrained = constrained || r.Multipliers != nil
		}
		names, statuses, numbers = append(names, row.Name()), append(statuses, []string{row.Status()}), append(numbers, cells)
	}
	for k := 0; k < len(numbers) && !constrained; k++ {
		numbers[k] = slices.Delete(numbers[k], 1, 2)
	}
	// A tabwriter aligns all columns alike, so the numbers go first, and bring their gap.
	for k, line := range align(numbers, 2, tabwriter.AlignRight) {
		statuses[k] = append(statuses[k], line)
	}
	r := new(report)
	for k, line := range align(statuses, 0, 0) {
		r.add(names[k], line)
	}
	return r
}
