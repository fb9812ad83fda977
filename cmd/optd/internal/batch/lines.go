package batch

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strconv"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/phrase"
)

// Lines is a file with one problem on each line, in JSON.
//
// A regular file is read twice: once for its length and digest, and once to
// solve it. A stream is solved as it comes, so each of its records has the
// digest of the lines up to its own.
type Lines struct {
	// Changes are applied to every problem.
	Changes []framework.Option

	name    string
	file    *os.File
	isCopy  bool           // file is a temporary copy of a stream
	pipe    *io.PipeReader // nil unless the lines are streamed
	scanner *scanner

	total    int
	whole    digest
	prefixes []digest // kept for resuming
}

// OpenLines opens a file, or standard input for "-". Resuming needs the whole
// input first, so it copies a stream to a temporary file.
func OpenLines(path string, resume bool) (*Lines, error) {
	l := &Lines{name: "standard input", file: os.Stdin, total: -1}
	if path != "-" {
		file, err := os.Open(path)
		if l.name, l.file = path, file; err != nil {
			return nil, l.wrap(err)
		}
	}
	if err := l.open(resume); err != nil {
		l.Close()
		return nil, l.wrap(err)
	}
	return l, nil
}

func (l *Lines) open(resume bool) error {
	info, err := l.file.Stat()
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return errors.New("it is a folder")
	case info.Mode().IsRegular():
	case resume:
		if err := l.copyStream(); err != nil {
			return err
		}
	default:
		// Reading a terminal or a pipe cannot be interrupted, but reading this can.
		pipe, feed := io.Pipe()
		go func(stream io.Reader) {
			_, err := io.Copy(feed, stream)
			feed.CloseWithError(err)
		}(l.file)
		l.pipe, l.scanner = pipe, newScanner(pipe)
		return nil
	}
	begin, err := l.file.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	if err := l.survey(resume); err != nil {
		return err
	}
	l.scanner = newScanner(l.file)
	_, err = l.file.Seek(begin, io.SeekStart)
	return err
}

func (l *Lines) copyStream() error {
	stream := l.file
	temporary, err := os.CreateTemp("", "optd-batch-")
	if err != nil {
		return fmt.Errorf("resuming needs a temporary copy of it: %v", err) //nolint:errorlint // wrap must keep the whole text
	}
	defer func() { _ = stream.Close() }() // it was only read
	// Where an open file can be removed, not even a kill leaves it behind.
	l.file, l.isCopy = temporary, os.Remove(temporary.Name()) != nil
	if _, err := io.Copy(temporary, stream); err != nil {
		return err
	}
	_, err = temporary.Seek(0, io.SeekStart)
	return err
}

// survey counts the problems and takes their digest. It refuses a file that is
// one JSON document, where every line would be an error.
func (l *Lines) survey(keepPrefixes bool) error {
	s, most := newScanner(l.file), int(limit.Problems.Max())
	var opensDocument, closesDocument bool
	for {
		j, err := s.next()
		switch {
		case errors.Is(err, io.EOF) && s.index == 0:
			return errEmpty
		case errors.Is(err, io.EOF) && opensDocument && closesDocument:
			return errors.New("it is one JSON document, but a batch has one whole problem on each line; " +
				"jq -c '.[]' converts a list, and --file with --sweep varies a single problem")
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case j.index > most:
			return limit.Problems.Check(float64(j.index))
		}
		if j.index == 1 {
			opensDocument = bytes.HasPrefix(j.text, []byte("[")) || bytes.HasPrefix(j.text, []byte("{")) && len(bytes.TrimSpace(j.text[1:])) == 0
		}
		closesDocument = string(j.text) == "}" || bytes.HasSuffix(j.text, []byte("]")) && (j.index > 1 || bytes.Contains(j.text, []byte("{")))
		if l.total, l.whole = j.index, j.input; keepPrefixes {
			l.prefixes = append(l.prefixes, j.input)
		}
	}
}

var errEmpty = errors.New(`it has no problem; write one a line, such as {"minimize": "(x-1)^2"}`)

// Close releases the file.
func (l *Lines) Close() {
	l.interrupt()
	if l.file != os.Stdin {
		_ = l.file.Close() // it was only read
	}
	if l.isCopy {
		_ = os.Remove(l.file.Name()) // nothing more can be done about it
	}
}

// interrupt makes a read that waits for a stream return.
func (l *Lines) interrupt() {
	if l.pipe != nil {
		_ = l.pipe.Close() // it cannot fail
	}
}

func (l *Lines) wrap(err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok && cause.Path == l.name {
		err = cause.Err
	}
	return fmt.Errorf("cannot read %s: %w", l.name, err)
}

// Len returns the number of lines that are not blank, or -1 for a stream.
func (l *Lines) Len() int { return l.total }

func (l *Lines) next() (job, error) {
	j, err := l.scanner.next()
	ended := errors.Is(err, io.EOF)
	switch {
	case l.total >= 0 && (l.scanner.index > l.total || ended && l.scanner.digester.sum() != l.whole):
		return job{}, l.wrap(errors.New("it changed during the run, so the results may be of either version"))
	case ended && l.scanner.index == 0:
		return job{}, l.wrap(errEmpty)
	case ended:
		return job{}, io.EOF
	case err != nil:
		return job{}, l.wrap(err)
	case l.total >= 0:
		j.input = l.whole
	}
	return j, nil
}

func (l *Lines) gave(index int, input digest) bool {
	return input == l.whole || index <= len(l.prefixes) && input == l.prefixes[index-1]
}

func (l *Lines) columns() columns { return columns{hasLine: true} }

func (l *Lines) compile(ctx context.Context, j job, r *record) (*framework.Model, error) {
	p, err := parseLine(j)
	if r.name = cmp.Or(p.Name, strconv.Itoa(j.line)); err != nil {
		return nil, err
	}
	return framework.Compile(ctx, p, l.Changes...)
}

// parseLine returns the problem's name even with an error, if it can be found.
func parseLine(j job) (framework.Problem, error) {
	if j.err != nil {
		return framework.Problem{}, fmt.Errorf("line %d: %w", j.line, j.err)
	}
	if j.text[0] != '{' {
		return framework.Problem{}, fmt.Errorf(`line %d: got %s, want one problem in JSON, such as {"minimize": "(x-1)^2"}`,
			j.line, phrase.Quote(string(bytes.ToValidUTF8(j.text[:min(len(j.text), 200)], []byte("?")))))
	}
	p, err := framework.ParseProblem(j.text)
	if err != nil {
		// The parser saw this line alone, and so took it for the first.
		err = errors.New(firstLine.ReplaceAllString(err.Error(), "${1}line "+strconv.Itoa(j.line)))
	}
	return p, err
}

var firstLine = regexp.MustCompile(`(^|from |and |text file: )line 1\b`)
