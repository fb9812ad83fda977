package table

import (
	"bufio"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/optd-go/optd/internal/text/textfile"
)

// asBytes returns the text of in, which begins with head, without a byte-order
// mark and with ASCII as single bytes. Digits and separators are then the same
// in any code page, so the few cells that are not ASCII are decoded one by one.
func asBytes(in *bufio.Reader, head []byte) io.Reader {
	in = textfile.NewReader(in, head)
	if mark, _ := in.Peek(3); string(mark) == "\ufeff" {
		_, _ = in.Discard(3) // They are in the buffer.
	}
	return in
}

// decode returns a cell as UTF-8, from Windows-1252 if it is not that already.
func decode(cell []byte) string {
	if utf8.Valid(cell) {
		return string(cell)
	}
	if text, err := textfile.Decode(cell); err == nil {
		return string(text)
	}
	return strings.ToValidUTF8(string(cell), "\ufffd")
}
