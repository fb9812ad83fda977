// Package outfile writes a file so that a mistake in its name shows before a
// long run, and an older file of that name is replaced only by a complete one.
package outfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// An Error reports an output that cannot be written.
type Error struct {
	Path string
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("cannot write %s: %v", e.Path, e.Err) }

func (e *Error) Unwrap() error { return e.Err }

// A File is an output being written, with a buffer. All its errors are [*Error].
type File struct {
	path   string // as the user gave it
	target string // what Commit renames file to; "" if file is the output itself
	file   *os.File
	buffer *bufio.Writer
	shared bool // file is standard output or error, and stays open
	done   bool
}

// Create checks that path can be written, and changes nothing there until
// Commit. A symbolic link is followed, and a file that is replaced keeps its
// permissions. A device or a pipe, such as /dev/stdout, is written directly.
func Create(path string) (*File, error) {
	f := &File{path: path}
	if err := f.open(); err != nil {
		return nil, f.wrap(err)
	}
	f.buffer = bufio.NewWriterSize(f.file, 1<<16)
	return f, nil
}

func (f *File) open() (err error) {
	if f.path == "" {
		return errors.New("the file name is empty")
	}
	old, err := os.Stat(f.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return f.openBeside(nil)
	case err != nil:
		return err
	case old.IsDir():
		return errors.New("it is a folder")
	}
	for _, stream := range []*os.File{os.Stdout, os.Stderr} {
		if info, err := stream.Stat(); err == nil && os.SameFile(old, info) {
			f.file, f.shared = stream, true
			return nil
		}
	}
	// Renaming would replace even a read-only file, so ask for leave to write.
	if f.file, err = os.OpenFile(f.path, os.O_WRONLY, 0); err != nil || !old.Mode().IsRegular() {
		return err
	}
	if err := f.file.Close(); err != nil {
		return err
	}
	return f.openBeside(old)
}

// openBeside creates the temporary file in the target's folder, from where
// renaming is atomic.
func (f *File) openBeside(old fs.FileInfo) (err error) {
	f.target = followLinks(f.path)
	folder, name := filepath.Split(f.target)
	if name == "" {
		return errors.New("it names a folder")
	}
	mode := fs.FileMode(0o666)
	if old != nil {
		mode = old.Mode().Perm()
	}
	f.file, err = os.OpenFile(folder+".optd-"+rand.Text()[:12]+".tmp", os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the folder %s does not exist", filepath.Clean(folder))
	}
	if err == nil && old != nil {
		_ = f.file.Chmod(mode) // undoes the umask; some file systems have no modes
	}
	return err
}

// followLinks returns the file that path leads to, which need not exist.
func followLinks(path string) string {
	for range 255 {
		link, err := os.Readlink(path)
		if err != nil {
			break
		}
		if folder, _ := filepath.Split(path); !filepath.IsAbs(link) {
			link = folder + link
		}
		path = link
	}
	return path
}

// Write adds to the file. After a failure, Commit fails too.
func (f *File) Write(p []byte) (int, error) {
	n, err := f.buffer.Write(p)
	return n, f.wrap(err)
}

// Commit puts the complete file in its place.
func (f *File) Commit() error {
	if f.done {
		return f.wrap(fs.ErrClosed)
	}
	defer f.Discard()
	if err := f.buffer.Flush(); err != nil || f.shared {
		return f.wrap(err)
	}
	if f.target == "" {
		return f.wrap(f.file.Close())
	}
	if err := f.file.Sync(); err != nil {
		return f.wrap(err)
	}
	if err := f.file.Close(); err != nil {
		return f.wrap(err)
	}
	return f.wrap(os.Rename(f.file.Name(), f.target))
}

// Discard drops what was written, unless it was committed. It is meant to be
// deferred, and does nothing on a nil File.
func (f *File) Discard() {
	if f == nil || f.done {
		return
	}
	if f.done = true; !f.shared {
		_ = f.file.Close() // its contents are not wanted
	}
	if f.target != "" {
		_ = os.Remove(f.file.Name()) // gone already after a Commit
	}
}

func (f *File) wrap(err error) error { return Wrap(f.path, err) }

// Wrap makes err an [*Error], unless it is one or is nil. The user's path takes
// the place of the one in err, which may be temporary.
func Wrap(path string, err error) error {
	if _, wrapped := errors.AsType[*Error](err); wrapped || err == nil {
		return err
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	} else if cause, ok := errors.AsType[*os.LinkError](err); ok {
		err = cause.Err
	}
	return &Error{path, err}
}
