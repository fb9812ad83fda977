package table

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/optd-go/optd/internal/compute/parallel"
	"github.com/optd-go/optd/internal/limit"
)

const (
	pieceBytes  = 128 << 10 // what one thread parses at a time
	longestRow  = 64 << 20
	firstWindow = 16 << 10 // a small file needs no more
)

// A piece is a run of whole lines, and what one thread read from it.
type piece struct {
	batch
	scanner scanner
	err     *rowError
}

// parse reads the piece up to its end, a fault, or a quote that it does not close.
func (p *piece) parse() {
	// No row is plain where cells are cut by position, or where a comma could be
	// both separator and decimal mark.
	plain := !p.byRuler && !slices.ContainsFunc(p.notations, func(n notation) bool { return n.mark == p.separator })
	var r record
	for p.err = nil; p.err == nil; p.err = p.add(&r) {
		if plain {
			p.addPlain(&p.scanner)
		}
		if !p.scanner.more() || !p.scanner.next(&r) {
			return
		}
	}
}

// A textReader streams a text file through its threads, a window at a time.
type textReader struct {
	*builder
	window
	threads int
	pieces  []piece
	lines   int // before the window
}

// readText reads text, which comes from file unless that is empty.
func readText(ctx context.Context, in io.Reader, file regularFile, set *settings) (*Table, error) {
	t := &textReader{window: window{in: in}, threads: parallel.Threads(set.Threads)}
	if err := t.fill(sampleBytes); err != nil {
		return nil, err
	}
	head := t.window.lines()
	switch {
	case len(trim(t.text)) == 0 && t.last:
		return nil, errors.New("the file is empty")
	case bytes.Count(t.text[:min(len(t.text), 512)], []byte{0}) > 2:
		return nil, errors.New("this is neither text nor an .xlsx workbook")
	case len(head) == 0:
		return nil, fmt.Errorf("its first line is longer than %d bytes; the columns must run down the file, not along it", sampleBytes)
	}
	l := sniff(head, set)
	var err error
	if t.builder, err = newBuilder(l, set); err != nil {
		return nil, err
	}
	if err := t.checkOneColumn(set); err != nil {
		return nil, err
	}
	preamble := scanner{text: head}
	for preamble.more() && preamble.lines < l.first-1 {
		preamble.skipLine()
	}
	expected := 1.05*float64(file.size)/float64(len(head))*float64(bytes.Count(head, []byte("\n"))) + 1
	if t.checkSize(int(expected)) != nil {
		// Counting is quick, and spares reading a file that is far too long.
		lines, err := file.countLines(ctx, 2*limit.Rows.Max())
		if err == nil && lines > 1000 {
			err = t.checkSize(lines - l.first - lines/100) // A few may be empty.
		}
		if err != nil {
			return nil, err
		}
	}
	t.reserve(expected)
	t.lines, l.body = preamble.lines, nil
	t.drop(preamble.at)
	if err := t.readRows(ctx); err != nil {
		return nil, err
	}
	return t.finish()
}

// checkOneColumn refuses lines like 1,5 without a header when only the first
// column is wanted: they may be one number each.
func (t *textReader) checkOneColumn(set *settings) error {
	if t.separator != ',' || set.separator != 0 || t.headers != nil || t.width != 2 || t.columns[len(t.columns)-1].Number != 1 ||
		slices.ContainsFunc(t.body, func(r record) bool { return !isNumber(r.text) }) {
		return nil
	}
	return &rowError{row: t.body[0].row, text: decode(t.body[0].text),
		cause: errors.New("could be one number or two; choose with --separator space or --separator comma")}
}

func (t *textReader) readRows(ctx context.Context) error {
	usual := max(sampleBytes, 4*t.threads*pieceBytes)
	for size, step := usual, pieceBytes; len(t.text) > 0 || !t.last; {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := t.fill(size); err != nil {
			return err
		}
		text := t.window.lines()
		done, err := t.readPieces(text, step)
		switch {
		case err != nil:
			return err
		case done > 0 || len(t.text) == 0:
			t.drop(done)
			size, step = usual, pieceBytes
		case step < len(text): // A quoted cell is longer than a piece,
			step = size
		case !t.last && size < longestRow: // or than the window.
			size, step = 4*size, 4*size
		case len(text) == 0:
			return fmt.Errorf("row %d is longer than %d bytes", t.lines+1, longestRow)
		default:
			return &rowError{row: t.lines + 1, text: decode(text[:lineAfter(text, 0)]), cause: errors.New("has a quote that is not closed")}
		}
		// Endless empty lines are no data, but must not be read for ever.
		if err := limit.Rows.Check(float64(t.lines) / 10); err != nil {
			return limit.Rows.Check(float64(t.lines))
		}
	}
	return nil
}

// readPieces parses text in pieces of about step bytes, and returns how much of
// it was read. A piece is cut at any line end, which may prove to be inside a
// quoted cell; then the pieces after it are void.
func (t *textReader) readPieces(text []byte, step int) (done int, err error) {
	count := 0
	for begin := 0; begin < len(text); count++ {
		if count == len(t.pieces) {
			t.pieces = append(t.pieces, piece{})
		}
		end := skipLineEnd(text, lineAfter(text, begin+step))
		t.pieces[count].reset(t.plan)
		t.pieces[count].scanner = scanner{text: text[begin:end], separator: t.separator, labels: t.labels}
		begin = end
	}
	parallel.For(t.threads, count, parallel.Func(func(_, k int) { t.pieces[k].parse() }))
	for k := range count {
		p := &t.pieces[k]
		if p.err != nil {
			p.err.row += t.lines
			return 0, p.err
		}
		if err := t.add(&p.batch, t.lines); err != nil {
			return 0, err
		}
		if done, t.lines = done+p.scanner.at, t.lines+p.scanner.lines; p.scanner.more() {
			break
		}
	}
	return done, nil
}

// lineAfter returns the first line end at or after i, or the end of the text.
func lineAfter(text []byte, i int) int {
	if i < len(text) {
		if k := bytes.IndexAny(text[i:], "\r\n"); k >= 0 {
			return i + k
		}
	}
	return len(text)
}
