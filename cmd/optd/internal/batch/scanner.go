package batch

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode"

	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/textfile"
)

// A scanner splits a file into jobs: one for each line that is not blank.
type scanner struct {
	in       *bufio.Reader
	begun    bool
	afterCR  bool
	most     int // bytes in a line
	digester *digester

	index, line int
}

func newScanner(in io.Reader) *scanner {
	return &scanner{in: bufio.NewReaderSize(in, 1<<16), most: int(limit.File.Max()), digester: newDigester()}
}

// begin turns UTF-16 into UTF-8. Other code pages are decoded line by line.
func (s *scanner) begin() error {
	if _, err := s.in.Peek(4); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	head, _ := s.in.Peek(s.in.Buffered())
	for mark, advice := range map[string]string{
		"\x1f\x8b":         "it is compressed; unpack it first, or pipe it to optd batch -",
		"PK\x03\x04":       "it is a workbook or an archive; a batch is text, with one problem a line",
		"\xff\xfe\x00\x00": "it is in UTF-32; save it as UTF-8",
		"\x00\x00\xfe\xff": "it is in UTF-32; save it as UTF-8",
	} {
		if bytes.HasPrefix(head, []byte(mark)) {
			return errors.New(advice)
		}
	}
	s.in = textfile.NewReader(s.in, head)
	return nil
}

// next returns a job whose digest is that of the input so far.
func (s *scanner) next() (job, error) {
	if !s.begun {
		s.begun = true
		if err := s.begin(); err != nil {
			return job{}, err
		}
	}
	for {
		text, length, err := s.readLine()
		if err != nil {
			return job{}, err
		}
		s.line++
		j := job{line: s.line, text: bytes.TrimFunc(text, isFiller)}
		if length > s.most {
			j.text, j.err = nil, limit.File.Check(float64(length))
		} else if len(j.text) == 0 {
			continue
		}
		s.index++
		s.digester.count(j.line)
		s.digester.bytes(j.text)
		j.index, j.input = s.index, s.digester.sum()
		return j, nil
	}
}

// isFiller includes the byte-order mark, which joined files have in the middle,
// the end mark of DOS, and the separator of JSON text sequences.
func isFiller(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\x1a' || r == '\x1e' }

// readLine reads up to LF, CRLF or CR. It passes over a line past the limit,
// and returns only its length.
func (s *scanner) readLine() (text []byte, length int, err error) {
	for {
		if _, err := s.in.Peek(1); err != nil {
			if length > 0 && errors.Is(err, io.EOF) {
				err = nil
			}
			return text, length, err
		}
		chunk, _ := s.in.Peek(s.in.Buffered())
		wasAfterCR := s.afterCR
		if s.afterCR = false; wasAfterCR && chunk[0] == '\n' {
			_, _ = s.in.Discard(1) // it is in the buffer
			continue
		}
		end := bytes.IndexAny(chunk, "\r\n")
		if end >= 0 {
			chunk, s.afterCR = chunk[:end], chunk[end] == '\r'
		}
		if length += len(chunk); length <= s.most {
			text = append(text, chunk...)
		} else {
			text = nil
		}
		if end >= 0 {
			_, err = s.in.Discard(end + 1)
			return text, length, err
		}
		_, _ = s.in.Discard(len(chunk)) // it is in the buffer
	}
}
