package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/cmd/optd/internal/table"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// dataFlags are the flags that name a data file and say how to read it.
type dataFlags struct {
	path                              string
	columns                           []string
	separator, decimal, header, sheet string
}

// add gives cmd the flags. The use is what cmd makes of the columns.
func (f *dataFlags) add(cmd *cobra.Command, use string) {
	cmd.Flags().StringVar(&f.path, "data", "", "a CSV, text or .xlsx `FILE`, or - for standard input: "+use)
	cmd.Flags().StringArrayVar(&f.columns, "column", nil, "bind a `NAME=COLUMN` by its header or number: t='Time (s)' or t=1,y=2; repeatable")
	cmd.Flags().StringVar(&f.separator, "separator", "", "the `MARK` between cells: comma, semicolon, tab, space or a character (default: found)")
	cmd.Flags().StringVar(&f.decimal, "decimal", "", "the decimal `MARK`: point or comma (default: found)")
	cmd.Flags().StringVar(&f.header, "header", "", "the `ROW` that names the columns, or none (default: found)")
	cmd.Flags().StringVar(&f.sheet, "sheet", "", "the `NAME` or number of a workbook's sheet (default: found)")
	completeFiles(cmd, "data", "csv", "tsv", "txt", "dat", "xlsx", "gz")
	for flag, words := range map[string][]string{"separator": {"comma", "semicolon", "tab", "space"}, "decimal": {"point", "comma"}} {
		completeWith(cmd, flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
	}
}

// request returns what to ask of the file, for a formula with these names.
func (f *dataFlags) request(names []string) (r table.Request, err error) {
	r = table.Request{Names: names, Exact: []string{"e", "pi"}, Separator: f.separator, Decimal: f.decimal, Sheet: f.sheet}
	switch row, err := strconv.Atoi(f.header); {
	case f.header == "":
	case f.header == "none" || f.header == "0":
		r.Header = table.NoHeader
	case err == nil && row > 0:
		r.Header = row
	default:
		return r, fmt.Errorf("--header: got %q, want a row's number or none", f.header)
	}
	if r.Columns, err = parseColumns(f.columns); err != nil {
		return r, err
	}
	for _, name := range slices.Sorted(maps.Keys(r.Columns)) {
		if !slices.Contains(names, name) {
			return r, fmt.Errorf("--column: %s is not a name in the formula%s; write --column NAME=HEADER", name, phrase.DidYouMean(name, names))
		}
	}
	return r, nil
}

// parseColumns reads every use of --column. A header may hold commas, so one
// parts two bindings only where a name and an equals sign follow it.
func parseColumns(uses []string) (map[string]string, error) {
	columns := map[string]string{}
	for _, text := range uses {
		binding := regexp.MustCompile(`(?:^|,)\s*([\pL_][\pL\pN\pM_]*)\s*=`)
		found := binding.FindAllStringSubmatchIndex(text, -1)
		if len(found) == 0 || found[0][0] > 0 {
			return nil, fmt.Errorf("--column: got %q, want NAME=HEADER or NAME=NUMBER", text)
		}
		for k, at := range found {
			end := len(text)
			if k+1 < len(found) {
				end = found[k+1][0]
			}
			name, err := expr.ParseName(text[at[2]:at[3]])
			if err != nil {
				return nil, fmt.Errorf("--column: %w", err)
			}
			columns[name] = unquote(strings.TrimSpace(text[at[1]:end]))
		}
	}
	return columns, nil
}

// unquote removes quotes that a shell has left in place.
func unquote(text string) string {
	if last := len(text) - 1; last > 0 && text[0] == text[last] && (text[0] == '\'' || text[0] == '"') {
		return text[1:last]
	}
	return text
}

// source names the file in messages.
func (f *dataFlags) source() string {
	if f.path == "-" {
		return "standard input"
	}
	return f.path
}

// read reads the columns asked for, from the file or from standard input.
func (f *dataFlags) read(cmd *cobra.Command, request table.Request) (*table.Table, error) {
	if err := f.keepsData(cmd); err != nil {
		return nil, err
	}
	var in io.Reader = os.Stdin
	if f.path != "-" {
		file, err := os.Open(f.path)
		if err != nil {
			return nil, fmt.Errorf("--data: %w", err)
		}
		defer func() { _ = file.Close() }() // It was only read.
		in = file
	}
	t, err := interruptible(cmd.Context(), func() (*table.Table, error) { return table.Read(cmd.Context(), in, request) })
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.source(), err)
	}
	return t, nil
}

// keepsData refuses an output that would replace the data file.
func (f *dataFlags) keepsData(cmd *cobra.Command) error {
	for _, name := range []string{"residuals", "trace", "plot", "out"} {
		if flag := cmd.Flags().Lookup(name); flag != nil && sameFile(flag.Value.String(), f.path) {
			return fmt.Errorf("--%s would replace the data in %s; give another name", name, f.path)
		}
	}
	return nil
}

// addData makes each column that the problem mentions a vector parameter, and
// rows their length.
func (f *problemFlags) addData(cmd *cobra.Command, p *framework.Problem) error {
	data := &f.data
	switch {
	case data.path == "" && len(data.columns)+len(data.separator+data.decimal+data.header+data.sheet) > 0:
		return errors.New("--column, --separator, --decimal, --header and --sheet need --data FILE")
	case data.path == "":
		return nil
	case data.path == "-" && f.file == "-":
		return errors.New("--file and --data cannot both be standard input")
	}
	uses, err := f.namesIn(*p)
	if err != nil {
		return err
	}
	request, err := data.request(distinctNames(uses))
	if err != nil {
		return err
	}
	for _, use := range uses {
		if use.Op != expr.Index { // It is a variable, unless the index was forgotten.
			request.Exact = append(request.Exact, use.Name)
		}
	}
	t, err := data.read(cmd, request)
	if err != nil {
		return err
	}
	printWarnings(cmd, t.Warnings)
	params := framework.Values{"rows": framework.Number(float64(t.Rows))}
	maps.Copy(params, p.Params)
	for _, c := range t.Columns {
		params[c.Name] = framework.Vector(c.Values)
	}
	p.Params = params
	return nil
}

// namesIn returns the uses of names in every formula of a problem and its flags,
// but not those of the parameters that --param gives.
func (f *problemFlags) namesIn(p framework.Problem) ([]*expr.Node, error) {
	objective, err := expr.Parse(p.Minimize + p.Maximize)
	if err != nil {
		return nil, err
	}
	formulas := []*expr.Node{objective}
	for _, text := range slices.Concat(p.SubjectTo, f.subjectTo) {
		constraint, err := expr.ParseConstraint(text)
		if err != nil {
			return nil, err
		}
		formulas = append(formulas, constraint.Sides...)
	}
	// A fault in these is reported when the problem is compiled.
	start, _ := parseValues("start", f.start)
	params, _ := parseValues("param", f.param)
	for _, values := range []framework.Values{p.Start, p.Params, start, params} {
		for _, name := range slices.Sorted(maps.Keys(values)) {
			text, _ := values[name].Text()
			if formula, err := expr.Parse(text); err == nil {
				formulas = append(formulas, formula)
			}
		}
	}
	return slices.DeleteFunc(tree.FreeNames(formulas...), func(use *expr.Node) bool {
		_, given := params[use.Name]
		return given || use.Name == "rows" && use.Op == expr.Name
	}), nil
}

// distinctNames returns each name once, in order of first use.
func distinctNames(uses []*expr.Node) (names []string) {
	seen := map[string]bool{}
	for _, use := range uses {
		if !seen[use.Name] {
			names, seen[use.Name] = append(names, use.Name), true
		}
	}
	return names
}
