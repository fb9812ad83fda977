package batch

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

// resume notes the records that the file has, and drops a last line that was cut.
// It changes nothing in a file that it refuses.
func (r *Results) resume() error {
	end, err := r.scan(r.file, func(e entry, offset int64) error {
		if !r.share.has(e.index) {
			return fmt.Errorf("it has problem %d, which is not in shard %s", e.index, r.share)
		}
		if !r.done.has(e.index) {
			r.note(e, offset)
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("cannot resume %s: %w", r.path, err)
	}
	r.size = end
	if err := r.file.Truncate(end); err != nil {
		return r.wrap(err)
	}
	_, err = r.file.Seek(end, io.SeekStart)
	return r.wrap(err)
}

// scan calls visit for each record of a file, and returns where the last whole
// one ends. Blank lines and repeated headers, as in joined files, are passed over.
func (r *Results) scan(file io.Reader, visit func(e entry, offset int64) error) (end int64, err error) {
	in, header := bufio.NewReaderSize(file, 1<<16), bytes.TrimSpace(r.format.header())
	var text []byte
	for line, isOurs := 1, false; ; line += bytes.Count(text, []byte("\n")) {
		if text, err = r.format.read(text[:0], in); err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		record := bytes.TrimPrefix(text, []byte("\ufeff"))
		content := bytes.TrimSpace(record)
		switch {
		case err != nil && (isOurs || r.isCutOpening(content)):
			return end, nil
		case len(content) == 0:
		case err == nil && bytes.Equal(content, header):
			isOurs = true
		default:
			e, fault := r.check(record, isOurs || len(header) == 0)
			if _, more := in.Peek(1); errors.Is(fault, errDamaged) && errors.Is(more, io.EOF) && isOurs {
				return end, nil // cut, and then ended by an editor
			}
			if fault != nil || err != nil {
				return 0, r.explain(fault, line, isOurs)
			}
			if err := visit(e, end+int64(len(text)-len(record))); err != nil {
				return 0, err
			}
			isOurs = true
		}
		end += int64(len(text))
	}
}

// isCutOpening reports whether text is the start of a file that was cut in its
// first line. A crash of the machine can leave zero bytes.
func (r *Results) isCutOpening(text []byte) bool {
	opening, text := r.format.opening(), bytes.TrimRight(text, "\x00")
	return strings.HasPrefix(opening, string(text)) || bytes.HasPrefix(text, []byte(opening))
}

var (
	errDamaged   = errors.New("damaged")
	errNoResult  = errors.New("no result")
	errElsewhere = errors.New("it was made from other input")
)

// check reads a stored record, and makes sure that it comes from this batch.
func (r *Results) check(text []byte, headerFits bool) (entry, error) {
	s, err := r.format.parse(text)
	if _, later := errors.AsType[laterFormatError](err); later {
		return entry{}, err
	}
	made, ok := parseFingerprint(s.Batch)
	switch {
	case !headerFits && bytes.HasPrefix(text, []byte("name,")):
		return entry{}, fmt.Errorf("%w, as its columns show", errElsewhere)
	case err != nil || len(r.format.header()) > 0 && (!ok || !headerFits):
		return entry{}, errDamaged
	case !ok || s.Index < 1:
		return entry{}, errNoResult
	case s.Index > r.source.Len() || !r.source.gave(s.Index, made.input):
		return entry{}, errElsewhere
	case made.flags != r.flags:
		return entry{}, errors.New("it was made with other flags; give the same as before, apart from --threads and --slurm")
	case s.Status == "":
		return entry{}, errNoResult
	}
	return entry{s.Index, s.Status, text}, nil
}

func (r *Results) explain(fault error, line int, isOurs bool) error {
	switch unreadable := fault == nil || errors.Is(fault, errDamaged) || errors.Is(fault, errNoResult); {
	case unreadable && isOurs:
		return fmt.Errorf("line %d is not a result; remove that line, and its problem is solved again", line)
	case unreadable && len(r.format.header()) > 0:
		return errors.New("it is not a table of results from optd batch")
	case unreadable:
		return fmt.Errorf("line %d is not a result of optd batch in JSON", line)
	case errors.Is(fault, errElsewhere):
		return fmt.Errorf("%w; give the same input as before, or another --out", fault)
	}
	return fault
}
