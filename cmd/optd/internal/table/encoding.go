package table

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/optd-go/optd/internal/text/textfile"
)

// asBytes returns the text of in, which begins with head, without a byte-order
// mark and with ASCII as single bytes. Digits and separators are then the same
// in any code page, so the few cells that are not ASCII are decoded one by one.
func asBytes(in *bufio.Reader, head []byte) io.Reader {
	utf16 := func(order unicode.Endianness) io.Reader {
		return transform.NewReader(in, unicode.UTF16(order, unicode.UseBOM).NewDecoder())
	}
	switch order := textfile.UTF16Order(head); {
	case order == binary.LittleEndian:
		return utf16(unicode.LittleEndian)
	case order == binary.BigEndian:
		return utf16(unicode.BigEndian)
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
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
