package ampl

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/phrase"
)

// A header is what matters of the first ten lines, which are text in both forms.
type header struct {
	options []int   // the writer's own, which it wants back
	vbtol   float64 // one more of them, where hasVbtol says so

	variables, rows, objectives, defined int
	rowEntries, objectiveEntries         int // in all J segments, and in all G segments

	integers, complementarity, logical int
}

const mostOptions = 9

func (h *header) hasVbtol() bool { return len(h.options) > 1 && h.options[1] == 3 }

// readHeader leaves the scanner at the first segment, and set for the file's form.
func (s *scanner) readHeader() (h header) {
	var form byte
	if s.left() > 0 {
		form = s.letter("the header")
	}
	if form != 'g' && form != 'b' || s.more() && (s.data[s.at] < '0' || s.data[s.at] > '9') {
		s.fail("this is not a .nl file, which begins as in \"g3 1 1 0\" or \"b3 1 1 0\"")
	}
	h.readOptions(s)

	sizes := s.counts(3, "the counts of variables, constraints and objectives")
	nonlinear := s.counts(2, "the counts of nonlinear constraints and objectives")
	s.counts(2, "the counts of network constraints")
	s.counts(2, "the counts of nonlinear variables")
	arithmetic := s.counts(2, "the counts of network variables and functions")[2]
	order, known := map[int]binary.ByteOrder{0: binary.NativeEndian, 1: binary.LittleEndian, 2: binary.BigEndian}[arithmetic]
	if form == 'b' && !known {
		s.fail("the numbers are in the unknown binary format %d; write the file as text", arithmetic)
	}
	discrete := s.counts(2, "the counts of discrete variables")
	entries := s.counts(2, "the counts of nonzeros")
	s.counts(2, "the lengths of names")
	defined := s.counts(5, "the counts of defined variables")
	if s.err != nil {
		return h
	}
	h.variables, h.rows, h.objectives, h.logical = sizes[0], sizes[1], sizes[2], sizes[5]
	h.complementarity, h.rowEntries, h.objectiveEntries = nonlinear[2]+nonlinear[3], entries[0], entries[1]
	for k := range 5 {
		h.integers, h.defined = h.integers+discrete[k], h.defined+defined[k]
	}
	if form == 'b' {
		s.order = order
	}
	return h
}

func (h *header) readOptions(s *scanner) {
	count := 0
	if s.more() {
		count = s.integer("the count of options")
	}
	if count > mostOptions {
		s.fail("the header has %d options, and the format allows %d", count, mostOptions)
	}
	for len(h.options) < count && s.err == nil {
		h.options = append(h.options, s.integer("an option"))
	}
	if h.hasVbtol() && s.more() {
		h.vbtol = s.number("the tolerance on bounds")
	}
	s.endHeaderLine()
}

// counts reads a line of the header, in which those after the least may be absent.
func (s *scanner) counts(least int, what string) (counts [6]int) {
	for k := 0; k < len(counts) && (k < least || s.more()); k++ {
		if counts[k] = s.integer("one of " + what); counts[k] < 0 || counts[k] > math.MaxInt32 {
			s.fail("got %d as one of %s", counts[k], what)
		}
	}
	s.endHeaderLine()
	return counts
}

// endHeaderLine passes over fields that later versions of the format may add.
func (s *scanner) endHeaderLine() {
	for s.at < len(s.data) && !endsLine(s.data[s.at]) {
		s.at++
	}
	s.endLine()
}

// refusal names what the header declares that optd does not take.
func (h *header) refusal() error {
	var causes []string
	for _, kind := range []struct {
		count int
		noun  string
	}{{h.integers, "integer variable"}, {h.complementarity, "complementarity constraint"}, {h.logical, "logical constraint"}} {
		if kind.count > 0 {
			causes = append(causes, phrase.Plural(kind.count, kind.noun))
		}
	}
	if causes == nil {
		return nil
	}
	text := "the model has " + phrase.And(causes) + ", which optd does not take"
	if h.integers > 0 {
		text += "; use a mixed-integer solver, or make the variables real in the model"
	}
	return errors.New(text)
}

// checkSize holds the counts to the limits, and to the bytes after the header.
func (h *header) checkSize(bytes int) error {
	if err := limit.Variables.Check(float64(h.variables)); err != nil {
		return err
	}
	if err := limit.Entries.Check(float64(h.rows) + float64(h.rowEntries)); err != nil {
		return err
	}
	// The shortest bound is a byte, the shortest segment is "C0 n0", and an entry is "0 1".
	least := float64(h.variables) + 5*(float64(h.rows)+float64(h.objectives)+float64(h.defined)) + 3*(float64(h.rowEntries)+float64(h.objectiveEntries))
	if least > float64(bytes) {
		return fmt.Errorf("line 2: the file is cut short, or its header is wrong: %s, %s and their entries do not fit in the %d bytes that follow",
			phrase.Plural(h.variables, "variable"), phrase.Plural(h.rows, "constraint"), bytes)
	}
	return nil
}
