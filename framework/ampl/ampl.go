// Package ampl reads the .nl files that Pyomo, JuMP and AMPL write for a solver,
// and writes the .sol files that they read back.
//
// The formats are those of D. M. Gay, "Writing .nl Files" (2005) and "Hooking Your
// Solver to AMPL" (1997).
package ampl

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"strings"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/textfile"
)

// A Model is what a .nl file states.
type Model struct {
	// Problem has the first objective, or 0 if there is none. Each variable is a
	// number with a name of its own, even if that is spelt "x[3]". A range is two
	// Constraints, and a free row is none. A variable that nothing uses is left out.
	Problem framework.Problem

	Variables []string // in the file's order
	Rows      []string // the constraints, in the file's order
	Warnings  []string // what was passed over, for the user to see

	header header
	start  []float64 // of each variable, within its bounds
	rowOf  []int32   // for each of Problem.Constraints
}

// ReadFile reads a .nl file as [Parse] does. The names come from the .col and .row
// files beside it, where those exist.
func ReadFile(ctx context.Context, path string) (*Model, error) {
	data, err := textfile.Read(path)
	if err != nil {
		return new(Model), err
	}
	m, err := parse(ctx, data, stub(path))
	if err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return m, err
}

// stub returns a path without .nl or .nl.gz.
func stub(path string) string {
	for _, extension := range []string{".gz", ".nl"} {
		if at := len(path) - len(extension); at >= 0 && strings.EqualFold(path[at:], extension) {
			path = path[:at]
		}
	}
	return path
}

// Parse reads the text or the binary form, plain or in gzip. The variables are
// named v0, v1, … and the rows c0, c1, ….
//
// It refuses integer variables, complementarity, special ordered sets, logical
// constraints and imported functions. A fault in the file is given with its line, or
// in the binary form its offset. With an error comes a Model that is good only for
// [Model.WriteSolution], by which to report it.
func Parse(ctx context.Context, data []byte) (*Model, error) { return parse(ctx, data, "") }

func parse(ctx context.Context, data []byte, stub string) (*Model, error) {
	m := new(Model)
	data, err := unpacked(data)
	if err != nil {
		return m, err
	}
	r := &reader{scanner: scanner{data: data}, ctx: ctx, deepest: int(limit.Depth.Max())}
	if m.header = r.readHeader(); r.err != nil {
		return m, r.err
	}
	if err := m.header.refusal(); err != nil {
		return m, err
	}
	if err := m.header.checkSize(len(data) - r.at); err != nil {
		return m, err
	}
	m.Variables = m.names(stub, ".col", "v", m.header.variables)
	m.Rows = m.names(stub, ".row", "c", m.header.rows)
	if r.readSegments(&m.header, m.Variables); r.err != nil {
		return m, r.err
	}
	return m, m.state(r)
}

// unpacked returns the binary form as it is, and the text form in UTF-8.
func unpacked(data []byte) ([]byte, error) {
	if bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		packed, err := gzip.NewReader(bytes.NewReader(data))
		if err == nil {
			data, err = textfile.ReadAll(packed, len(data))
		}
		if err != nil {
			return nil, fmt.Errorf("cannot unpack it: %w", err)
		}
	}
	if err := limit.File.Check(float64(len(data))); err != nil {
		return nil, err
	}
	if bytes.HasPrefix(data, []byte("b")) && textfile.UTF16Order(data[:min(len(data), 32)]) == nil {
		return data, nil
	}
	return textfile.Decode(data)
}
