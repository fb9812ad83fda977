// Package textfile reads text in the encodings that people's programs save.
package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// Decode returns data as UTF-8 without a byte-order mark. It reads UTF-8, UTF-16
// of either byte order with or without a mark, and Windows-1252. UTF-8 is
// returned without a copy, and line endings are left as they are.
func Decode(data []byte) ([]byte, error) {
	if bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")) || bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")) {
		return nil, errors.New("the text is in UTF-32; save it as UTF-8")
	}
	if order := UTF16Order(data); order != nil {
		var err error
		if data, err = fromUTF16(data, utf16(order)); err != nil {
			return nil, err
		}
	}
	data, marked := bytes.CutPrefix(data, []byte("\ufeff"))
	if i := bytes.IndexByte(data, 0); i >= 0 {
		return nil, fmt.Errorf("this is not a text file: line %d has a zero byte", line(data, i))
	}
	if utf8.Valid(data) {
		return data, nil
	}
	// Windows-1252 all but never forms a longer UTF-8 character by chance, so
	// text with more of those than stray bytes is damaged UTF-8.
	if good, bad, first := census(data); marked || good > bad {
		return nil, fmt.Errorf("line %d is not valid UTF-8, though the rest of the text is; save the file again as UTF-8", line(data, first))
	}
	return charmap.Windows1252.NewDecoder().Bytes(data)
}

// UTF16Order returns the byte order of UTF-16 text, or nil for anything else.
// Without a mark, the zero bytes of ASCII characters give it away.
func UTF16Order(data []byte) binary.ByteOrder {
	var zeros [2]int
	sample := data[:min(len(data), 1024)]
	for i, b := range sample {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch most := len(sample) / 4; {
	case bytes.HasPrefix(data, []byte("\xff\xfe")), zeros[1] > most && zeros[0] <= zeros[1]/8:
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte("\xfe\xff")), zeros[0] > most && zeros[1] <= zeros[0]/8:
		return binary.BigEndian
	}
	return nil
}

// NewReader turns UTF-16 into UTF-8 as it is read, and returns any other text as
// it is. The text of in begins with head. Unlike [Decode], it keeps a byte-order
// mark, and replaces a damaged character with U+FFFD.
func NewReader(in *bufio.Reader, head []byte) *bufio.Reader {
	if order := UTF16Order(head); order != nil {
		return bufio.NewReaderSize(utf16(order).NewDecoder().Reader(in), in.Size())
	}
	return in
}

func utf16(order binary.ByteOrder) encoding.Encoding {
	return unicode.UTF16(unicode.Endianness(order == binary.LittleEndian), unicode.IgnoreBOM)
}

// fromUTF16 refuses damaged text. The decoder never fails, but what it has
// replaced does not encode as it was.
func fromUTF16(data []byte, e encoding.Encoding) ([]byte, error) {
	text, _ := e.NewDecoder().Bytes(data)
	again, _ := e.NewEncoder().Bytes(text)
	if bytes.Equal(again, data) {
		return text, nil
	}
	sound := 0
	for sound < min(len(data), len(again)) && data[sound] == again[sound] {
		sound++
	}
	text, _ = e.NewDecoder().Bytes(data[:sound])
	return nil, fmt.Errorf("the UTF-16 text is cut or damaged in line %d", line(text, len(text)))
}

// census counts the valid characters beyond ASCII and the invalid bytes, and
// finds the first of those.
func census(data []byte) (good, bad, first int) {
	for i := 0; i < len(data); {
		r, size := utf8.DecodeRune(data[i:])
		switch {
		case size > 1:
			good++
		case r == utf8.RuneError:
			if bad++; bad == 1 {
				first = i
			}
		}
		i += size
	}
	return good, bad, first
}

func line(data []byte, offset int) int { return 1 + bytes.Count(data[:offset], []byte("\n")) }
