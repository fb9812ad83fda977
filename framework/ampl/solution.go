package ampl

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/optd-go/optd/framework"
)

// Point returns the value of each of m.Variables in a result of m.Problem.
func (m *Model) Point(result *framework.Result) []float64 {
	point := slices.Clone(m.start)
	for j := range point {
		if v, ok := result.X[m.Variables[j]]; ok {
			point[j] = v.Float()
		}
	}
	return point
}

// Duals returns, for each of m.Rows, the rate at which the optimal objective changes
// as the row's active bound rises. That is AMPL's sign, for minima and maxima alike.
// It returns nil if the result has no multipliers, as at an infeasible point.
func (m *Model) Duals(result *framework.Result) []float64 {
	if len(result.Multipliers) < len(m.rowOf) {
		return nil
	}
	duals := make([]float64, len(m.Rows))
	for k, row := range m.rowOf {
		if duals[row] += result.Multipliers[k].Value.Float(); math.IsNaN(duals[row]) {
			return nil
		}
	}
	return duals
}

// The hundreds of a result code have their meaning from AMPL.
var statusCodes = map[framework.Status]int{
	framework.Optimal: 0, framework.Stationary: 1, framework.Infeasible: 200, framework.Unbounded: 300,
	framework.Limit: 400, framework.Interrupted: 401, framework.Stalled: 500, framework.Saddle: 501,
}

const methodFailed, notTaken = 502, 510

func resultCode(result *framework.Result, failure error) int {
	_, broke := errors.AsType[*framework.MethodError](failure)
	switch {
	case broke:
		return methodFailed
	case result != nil:
		return statusCodes[result.Status]
	case errors.Is(failure, framework.ErrCrossedBounds):
		return statusCodes[framework.Infeasible]
	case errors.Is(failure, context.DeadlineExceeded):
		return statusCodes[framework.Limit]
	case errors.Is(failure, context.Canceled):
		return statusCodes[framework.Interrupted]
	}
	return notTaken
}

// WriteSolution writes a .sol file: the message, the duals, the point and the result
// code. It takes the result and the error of a solve, or no result and the error
// that came of reading or compiling.
func (m *Model) WriteSolution(w io.Writer, message string, result *framework.Result, failure error) error {
	var duals, point []float64
	if result != nil {
		duals, point = m.Duals(result), m.Point(result)
	}
	out, h := bufio.NewWriter(w), &m.header
	for line := range strings.Lines(message) {
		// A blank line would end the message, and so would one that is only this word.
		if line = strings.TrimSpace(printable(line)); line == "Options" {
			line += ":"
		}
		if line != "" {
			fmt.Fprintln(out, line)
		}
	}
	count := len(h.options)
	if h.hasVbtol() {
		count += 2
	}
	fmt.Fprintf(out, "\nOptions\n%d\n", count)
	for _, n := range slices.Concat(h.options, []int{h.rows, len(duals), h.variables, len(point)}) {
		fmt.Fprintln(out, n)
	}
	if h.hasVbtol() {
		fmt.Fprintln(out, h.vbtol)
	}
	for _, v := range slices.Concat(duals, point) {
		_, _ = out.Write(append(strconv.AppendFloat(out.AvailableBuffer(), v+0, 'g', -1, 64), '\n')) // Flush reports it
	}
	fmt.Fprintf(out, "objno 0 %d\n", resultCode(result, failure))
	return out.Flush()
}
