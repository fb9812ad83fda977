// Package trace writes the iterates of a run as CSV, one row each.
package trace

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/optd-go/optd/cmd/optd/internal/csvcell"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
)

const (
	// mostVariables is the largest point that a trace holds. It is also the most
	// elements of one figure.
	mostVariables = 100
	mostFigures   = 1000
	// mostHeld is how many bytes of rows wait for the header, since a method may
	// first report a figure late in its run.
	mostHeld = 8 << 20
)

// A Writer writes a trace. The columns are the run's own, then the variables, then
// the method's figures. A number that is missing or not finite is an empty cell.
// There is no column of times, so the same run gives the same file.
type Writer struct {
	out         io.Writer
	constrained bool
	variables   int
	header      []string
	figures     map[element]int // where each stands among the figures
	cells       []string        // the figures of one row

	held     []heldRow
	heldSize int
	begun    bool // the header is written, and the columns are fixed
	dropped  string
	line     []byte
	err      error
}

// An element is a figure's key, and its index from 1 if it is a vector.
type element struct {
	key   string
	index int
}

type heldRow struct {
	text    []byte
	figures int
}

// NewWriter begins the trace of runs on a model.
func NewWriter(out io.Writer, model *framework.Model) *Writer {
	task := model.Task()
	w := &Writer{
		out: out, constrained: task.Lower != nil || len(task.RowLower) > 0, figures: map[element]int{},
		header: []string{"iteration", "method", "f", "gradient_norm"},
	}
	if w.constrained {
		w.header = append(w.header, "violation")
	}
	w.header = append(w.header, "f_evaluations", "gradient_evaluations", "hessian_evaluations", "hessian_vector_evaluations")
	if len(task.Start) <= mostVariables {
		w.variables = len(task.Start)
	}
	for i := range w.variables {
		w.addColumn("x.", model.Label(i))
	}
	return w
}

// addColumn keeps the names distinct, as a variable may be called f or step.
func (w *Writer) addColumn(prefix, name string) {
	for slices.Contains(w.header, name) {
		name = prefix + name
	}
	w.header = append(w.header, name)
}

// Add writes a row. It is a [framework.Callback].
func (w *Writer) Add(p framework.Progress) {
	line := strconv.AppendInt(w.line[:0], int64(p.Iteration), 10)
	line = append(append(line, ','), csvcell.Text(p.Method)...)
	add := func(numbers ...float64) {
		for _, v := range numbers {
			line = ieee.Append(append(line, ','), v, "")
		}
	}
	if add(p.F, p.GradientNorm); w.constrained {
		add(p.Violation)
	}
	for _, count := range [...]int{p.Evaluations.F, p.Evaluations.Gradient, p.Evaluations.Hessian, p.Evaluations.HessianVector} {
		line = strconv.AppendInt(append(line, ','), int64(count), 10)
	}
	add(p.Point[:w.variables]...)
	w.setFigures(p.Figures)
	for _, cell := range w.cells {
		line = append(append(line, ','), cell...)
	}
	if w.line = line; w.begun {
		w.write(append(line, '\n'))
		return
	}
	w.held = append(w.held, heldRow{slices.Clone(line), len(w.cells)})
	if w.heldSize += len(line); w.heldSize > mostHeld {
		w.begin()
	}
}

func (w *Writer) setFigures(figures []framework.Figure) {
	clear(w.cells)
	for _, f := range figures {
		numbers := f.Value.Floats()
		if text, ok := f.Value.Text(); ok {
			w.setCell(element{f.Key, 0}, csvcell.Text(text))
		} else if len(f.Value.Shape()) == 0 {
			w.setCell(element{f.Key, 0}, string(ieee.Append(nil, numbers[0], "")))
		} else if len(numbers) <= mostVariables {
			for i, v := range numbers {
				w.setCell(element{f.Key, i + 1}, string(ieee.Append(nil, v, "")))
			}
		}
	}
}

func (w *Writer) setCell(e element, cell string) {
	at, known := w.figures[e]
	if !known {
		if w.begun || len(w.cells) == mostFigures {
			w.dropped = e.key
			return
		}
		name := e.key
		if e.index > 0 {
			name = fmt.Sprintf("%s[%d]", name, e.index)
		}
		w.addColumn("figures.", name)
		at, w.cells = len(w.cells), append(w.cells, "")
		w.figures[e] = at
	}
	w.cells[at] = cell
}

// begin writes the header and the rows that waited for it.
func (w *Writer) begin() {
	names := make([]string, len(w.header))
	for i, name := range w.header {
		names[i] = csvcell.Text(name)
	}
	w.write([]byte(strings.Join(names, ",") + "\n"))
	for _, row := range w.held {
		w.write(append(row.text, strings.Repeat(",", len(w.cells)-row.figures)+"\n"...))
	}
	w.held, w.begun = nil, true
}

func (w *Writer) write(text []byte) {
	if w.err == nil {
		_, w.err = w.out.Write(text)
	}
}

// Close writes what is left. It returns the first error in writing, and a warning
// if some figure found no column.
func (w *Writer) Close() (warnings []string, err error) {
	if !w.begun {
		w.begin()
	}
	if w.dropped != "" {
		warnings = append(warnings, fmt.Sprintf("the trace leaves out the figure %.40q, which came after its columns were fixed", w.dropped))
	}
	return warnings, w.err
}
