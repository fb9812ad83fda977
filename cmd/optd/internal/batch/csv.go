package batch

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/cmd/optd/internal/csvcell"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/text/natural"
)

// columns are what a source adds to the fixed columns of a table.
type columns struct {
	hasLine   bool
	params    []string
	variables []variableColumn // nil if they differ from problem to problem
}

// A variableColumn is a variable in a table: a cell for each element, or one
// cell for a list.
type variableColumn struct {
	autodiff.Variable
	isList bool
}

// mostCells is the most elements of one variable that get columns of their own.
const mostCells = 1000

// variableColumns compares the models at two points of a sweep. The second may
// be nil.
func variableColumns(model, other *framework.Model) (columns []variableColumn) {
	if other == nil {
		other = model
	}
	others := other.Variables()
	for k, v := range model.Variables() {
		if len(others) != len(model.Variables()) || others[k].Name != v.Name {
			return nil
		}
		varies := !slices.Equal(v.Shape, others[k].Shape) || !slices.Equal(v.First, others[k].First)
		c := variableColumn{Variable: v}
		c.isList = varies || c.cells() > mostCells
		columns = append(columns, c)
	}
	return columns
}

func (c variableColumn) cells() int {
	cells := 1
	for _, length := range c.Shape {
		cells *= length
	}
	if c.isList {
		return 1
	}
	return cells
}

func (c variableColumn) title(cell int) string {
	switch {
	case c.isList || len(c.Shape) == 0:
		return c.Name
	case len(c.Shape) == 1:
		return fmt.Sprintf("%s[%d]", c.Name, c.First[0]+cell)
	}
	return fmt.Sprintf("%s[%d,%d]", c.Name, c.First[0]+cell/c.Shape[1], c.First[1]+cell%c.Shape[1])
}

// csvTable stores records as RFC 4180 describes.
type csvTable struct {
	columns
	titles []string
}

// lastColumns end every row. Resuming needs the last three, and the status.
var lastColumns = []string{"gradient_norm", "violation", "iterations", "seconds", "method", "message", "index", "batch", "format"}

func newCSVTable(c columns) *csvTable {
	t := &csvTable{columns: c, titles: []string{"name"}}
	// A name that a fixed column has already is written as its path in the JSON.
	add := func(prefix, title string) {
		if slices.Contains(lastColumns, title) || title == "name" || title == "status" || title == "f" {
			title = prefix + title
		}
		t.titles = append(t.titles, title)
	}
	if c.hasLine {
		t.titles = append(t.titles, "line")
	}
	for _, name := range c.params {
		add("params.", name)
	}
	t.titles = append(t.titles, "status", "f")
	for _, v := range c.variables {
		for cell := range v.cells() {
			add("x.", v.title(cell))
		}
	}
	if c.variables == nil {
		t.titles = append(t.titles, "point")
	}
	t.titles = append(t.titles, lastColumns...)
	return t
}

func (t *csvTable) opening() string { return string(t.header()) }

func (t *csvTable) header() []byte {
	var cells row
	for _, title := range t.titles {
		cells.text(title)
	}
	return cells.end()
}

func (t *csvTable) appendRecord(text []byte, r *record) []byte {
	cells := row(text)
	if cells.text(r.name); t.hasLine {
		cells.numbers(float64(r.line))
	}
	cells.numbers(r.params...)
	cells.text(string(r.status()))
	if result := r.result; result != nil {
		cells.numbers(result.F)
		t.addPoint(&cells, result.X)
		cells.numbers(result.GradientNorm, result.Violation, float64(result.Iterations), result.Elapsed.Seconds())
		cells.text(result.Method)
		cells.text(strings.Join(append([]string{result.Message}, result.Warnings...), "; warning: "))
	} else {
		cells.skip(slices.Index(t.titles, "message") - slices.Index(t.titles, "f"))
		cells.text(r.err.Error())
	}
	cells.numbers(float64(r.index))
	cells.text(r.fingerprint.String())
	cells.numbers(recordFormat)
	return cells.end()
}

func (t *csvTable) addPoint(cells *row, point framework.Values) {
	if t.variables == nil {
		var parts []string
		for _, name := range natural.Keys(point) {
			parts = append(parts, name+"="+asJSON(point[name]))
		}
		cells.text(strings.Join(parts, ","))
	}
	for _, c := range t.variables {
		switch v, ok := point[c.Name]; {
		case !ok:
			cells.skip(c.cells())
		case c.isList || !slices.Equal(v.Shape(), c.Shape):
			cells.text(asJSON(v))
			cells.skip(c.cells() - 1)
		default:
			cells.numbers(v.Floats()...)
		}
	}
}

func asJSON(v framework.Value) string {
	text, _ := v.MarshalJSON() // it cannot fail
	return string(text)
}

// read takes lines until the quotes are balanced, as a cell may have line breaks.
func (t *csvTable) read(text []byte, in *bufio.Reader) (_ []byte, err error) {
	for quotes := 0; ; {
		before := len(text)
		text, err = readLine(text, in)
		if quotes += bytes.Count(text[before:], []byte(`"`)); err != nil || quotes%2 == 0 {
			return text, err
		}
	}
}

func (t *csvTable) parse(text []byte) (s stamp, err error) {
	cells, err := csv.NewReader(bufio.NewReaderSize(bytes.NewReader(text), 16)).Read()
	if err != nil || len(cells) < len(lastColumns) {
		return s, err
	}
	last := cells[len(cells)-3:]
	s.Index, _ = strconv.Atoi(last[0]) // zero is refused later
	if s.Format, _ = strconv.Atoi(last[2]); s.Format > recordFormat {
		return s, laterFormatError(s.Format)
	}
	if s.Batch = last[1]; len(cells) == len(t.titles) {
		s.Status = framework.Status(cells[slices.Index(t.titles, "status")])
	}
	return s, nil
}

// A row is a line of a table, with a comma after each cell so far.
type row []byte

func (r *row) skip(cells int) { *r = append(*r, strings.Repeat(",", cells)...) }

func (r *row) numbers(numbers ...float64) {
	for _, v := range numbers {
		*r = append(ieee.Append(*r, v, ""), ',')
	}
}

func (r *row) text(s string) { *r = append(append(*r, csvcell.Text(s)...), ',') }

func (r row) end() []byte { return append(r[:len(r)-1], '\n') }
