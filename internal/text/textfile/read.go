package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/optd-go/optd/internal/limit"
)

// Read returns the bytes of a file, within limit.File. The path "-" is standard input.
func Read(path string) ([]byte, error) {
	data, err := read(path)
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", Name(path), err)
	}
	return data, nil
}

// Name returns what a message calls the file that [Read] reads.
func Name(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

func read(path string) (data []byte, err error) {
	file, size := os.Stdin, 0
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }() // it was only read
	}
	if info, err := file.Stat(); err == nil {
		if err := limit.File.Check(float64(info.Size())); err != nil {
			return nil, err
		}
		size = int(info.Size())
	}
	return ReadAll(file, size)
}

// ReadAll reads to the end, within limit.File. It makes room for size bytes first.
func ReadAll(in io.Reader, size int) ([]byte, error) {
	var text bytes.Buffer
	text.Grow(size + bytes.MinRead)
	if _, err := text.ReadFrom(io.LimitReader(in, int64(limit.File.Max())+1)); err != nil {
		return nil, err
	}
	return text.Bytes(), limit.File.Check(float64(text.Len()))
}
