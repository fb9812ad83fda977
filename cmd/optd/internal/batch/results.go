package batch

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"

	"github.com/optd-go/optd/cmd/optd/internal/outfile"
	"github.com/optd-go/optd/framework"
)

// A Plan says which results a file is to hold, and in what form.
type Plan struct {
	Source Source
	Share  Share
	// Flags are the settings that the results depend on, in a fixed order.
	Flags []string
	CSV   bool
}

// Results are the records of a batch, in a file or on a stream. Errors in
// writing them are [*outfile.Error].
type Results struct {
	source Source
	share  Share
	flags  digest
	format format

	path   string
	out    io.Writer
	file   *os.File // nil if out is not ours to close
	stored bool     // out is a regular file, which can be read back
	buffer []byte
	size   int64 // of the file, with the buffer
	err    error

	exhausted bool // a run came to the end of the source
	done      bitset
	count     atomic.Int64
	tally     map[framework.Status]int
	spans     []span
	follows   int // the problem that would extend the last span
}

// A span is a stretch of the file with consecutive problems of the share.
type span struct {
	first          int
	offset, length int64
}

func newResults(p Plan, path string) *Results {
	d := newDigester()
	d.texts(p.Flags...)
	r := &Results{source: p.Source, share: p.Share, flags: d.sum(), path: path, tally: map[framework.Status]int{}}
	if r.format = (jsonLines{p.Source.columns().params}); p.CSV {
		r.format = newCSVTable(p.Source.columns())
	}
	return r
}

// Stream returns results that go to standard output.
func Stream(p Plan, stdout io.Writer) *Results {
	r := newResults(p, "standard output")
	r.out = stdout
	r.write(r.format.header())
	return r
}

// Open returns results that go to a file, and locks it against other runs. If
// the file holds anything, it must be resumed, and be the results of this plan.
func Open(p Plan, path string, resume bool) (*Results, error) {
	r := newResults(p, path)
	if err := r.open(resume); err != nil {
		if r.file != nil {
			_ = r.file.Close() // nothing was written
		}
		return nil, err
	}
	if r.out = r.file; r.size == 0 {
		r.write(r.format.header())
	}
	return r, nil
}

func (r *Results) open(resume bool) (err error) {
	if info, err := os.Stat(r.path); err == nil && !info.Mode().IsRegular() && !info.IsDir() {
		if resume {
			return fmt.Errorf("cannot resume %s: it is not a regular file", r.path)
		}
		r.file, err = os.OpenFile(r.path, os.O_WRONLY, 0)
		return r.wrap(err)
	}
	if r.file, err = os.OpenFile(r.path, os.O_RDWR|os.O_CREATE, 0o666); errors.Is(err, fs.ErrNotExist) && r.path != "" {
		err = fmt.Errorf("the folder %s does not exist", filepath.Dir(r.path))
	}
	if err != nil {
		return r.wrap(err)
	}
	if !lock(r.file) {
		return r.wrap(errors.New("another optd batch is writing it"))
	}
	info, err := r.file.Stat()
	switch r.stored = true; {
	case err != nil:
		return r.wrap(err)
	case info.Size() == 0:
		return nil
	case !resume:
		return fmt.Errorf("%s exists already; add --resume to complete it, or remove it to begin again", r.path)
	}
	return r.resume()
}

// Done returns how many problems have a record. It may be called during a run.
func (r *Results) Done() int { return int(r.count.Load()) }

// Left returns how many problems have none, or -1 if the source is a stream.
func (r *Results) Left() int {
	if r.source.Len() < 0 {
		return -1
	}
	return r.share.Of(r.source.Len()) - r.Done()
}

// Tally returns how many records have each status, those resumed included.
func (r *Results) Tally() map[framework.Status]int { return maps.Clone(r.tally) }

// note counts a record that stands in the file at offset.
func (r *Results) note(e entry, offset int64) {
	r.done.add(e.index)
	r.count.Add(1)
	r.tally[e.status]++
	if !r.stored {
		return
	}
	if last := len(r.spans) - 1; e.index == r.follows && r.spans[last].offset+r.spans[last].length == offset {
		r.spans[last].length += int64(len(e.text))
	} else {
		r.spans = append(r.spans, span{e.index, offset, int64(len(e.text))})
	}
	r.follows = e.index + r.share.N
}

func (r *Results) add(e entry) error {
	r.note(e, r.size)
	if r.write(e.text); len(r.buffer) >= 1<<16 {
		return r.flush()
	}
	return r.err
}

func (r *Results) write(text []byte) {
	r.buffer = append(r.buffer, text...)
	r.size += int64(len(text))
}

// flush writes nothing after a failure, so that only the last line can be cut.
func (r *Results) flush() error {
	if r.err == nil && len(r.buffer) > 0 {
		_, err := r.out.Write(r.buffer)
		r.err = r.wrap(err)
	}
	r.buffer = r.buffer[:0]
	return r.err
}

// sync may be called while records are being added.
func (r *Results) sync() error {
	if !r.stored {
		return nil
	}
	if err := r.file.Sync(); !errors.Is(err, errors.ErrUnsupported) {
		return r.wrap(err)
	}
	return nil
}

// Close ends the writing. It puts a complete file in the order of the source.
func (r *Results) Close() error {
	if err := r.flush(); r.file == nil {
		return err
	}
	var sorted *outfile.File
	err := cmp.Or(r.err, r.sync())
	if err == nil && r.stored && r.isComplete() && !r.isTidy() {
		sorted, err = r.sort()
		defer sorted.Discard()
	}
	// Windows cannot replace a file that is open.
	if err = cmp.Or(err, r.wrap(r.file.Close())); err == nil && sorted != nil {
		err = sorted.Commit()
	}
	return err
}

func (r *Results) isComplete() bool { return r.Left() == 0 || r.exhausted }

func (r *Results) isTidy() bool {
	return len(r.spans) == 0 || len(r.spans) == 1 && r.spans[0].length == r.size-int64(len(r.format.header()))
}

// sort copies the records, in order, to a file that is to replace this one.
func (r *Results) sort() (*outfile.File, error) {
	sorted, err := outfile.Create(r.path)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(r.spans, func(a, b span) int { return a.first - b.first })
	_, err = sorted.Write(r.format.header())
	scratch := make([]byte, 1<<16)
	for _, s := range r.spans {
		if err == nil {
			_, err = io.CopyBuffer(sorted, io.NewSectionReader(r.file, s.offset, s.length), scratch)
		}
	}
	return sorted, r.wrap(err)
}

func (r *Results) wrap(err error) error { return outfile.Wrap(r.path, err) }

// Resumable reports whether the results are in a file that has some to keep.
func (r *Results) Resumable() bool { return r.stored && r.Done() > 0 }
