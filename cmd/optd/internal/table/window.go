package table

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"slices"
)

// A window is the part of a stream that is in memory.
type window struct {
	in   io.Reader
	text []byte
	last bool // the stream ends with it
}

// fill reads until the window holds size bytes or the stream ends.
func (w *window) fill(size int) error {
	for len(w.text) < size && !w.last {
		if len(w.text) == cap(w.text) {
			w.text = slices.Grow(w.text, min(size-len(w.text), max(firstWindow, 64*len(w.text))))
		}
		n, err := w.in.Read(w.text[len(w.text):min(size, cap(w.text))])
		if w.text, w.last = w.text[:len(w.text)+n], errors.Is(err, io.EOF); err != nil && !w.last {
			return err
		}
	}
	return nil
}

// lines returns the whole lines in the window.
func (w *window) lines() []byte {
	if w.last {
		return w.text
	}
	return w.text[:wholeLines(w.text)]
}

func (w *window) drop(n int) { w.text = w.text[:copy(w.text, w.text[n:])] }

// A regularFile is an input whose size is known. The zero value is any other.
type regularFile struct {
	io.ReaderAt
	size int64
}

func asRegularFile(r io.Reader) regularFile {
	if file, ok := r.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return regularFile{file, info.Size()}
		}
	}
	return regularFile{}
}

// countLines counts line feeds, and stops soon after most.
func (f regularFile) countLines(ctx context.Context, most float64) (lines int, err error) {
	buffer := make([]byte, pieceBytes)
	for at := int64(0); at < f.size && float64(lines) <= most && ctx.Err() == nil; at += pieceBytes {
		n, err := f.ReadAt(buffer, at)
		if err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		lines += bytes.Count(buffer[:n], []byte("\n"))
	}
	return lines, ctx.Err()
}
