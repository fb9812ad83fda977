package textfile

import (
	"bufio"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func TestDecode(t *testing.T) {
	const text = "t (µs);T (°C)\r\n1;x² – 2\r\n"
	for name, e := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with a mark": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE with a mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE with a mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE":             unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":             unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		saved, err := e.NewEncoder().Bytes([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		got, err := Decode(saved)
		if string(got) != text {
			t.Fatalf("%s: got %q, %v", name, got, err)
		}
		if name == "UTF-8" && &got[0] != &saved[0] {
			t.Error("UTF-8 was copied")
		}
	}
	if got, err := Decode([]byte("\xff\xfe\x35\xd8\x65\xdc")); string(got) != "𝑥" {
		t.Errorf("a surrogate pair: got %q, %v", got, err)
	}
}

func TestRefusesDamagedText(t *testing.T) {
	for data, want := range map[string]string{
		"θ,λ\n\xe9":                  "line 2 is not valid UTF-8",
		"\xff\xfea\x00\n\x00b":       "damaged in line 2",
		"\xff\xfe\x35\xd8a\x00":      "damaged in line 1",
		"\xff\xfe\x00\x00a\x00\x00":  "UTF-32",
		"PK\x03\x04\x14\x00\x00\x00": "not a text file",
	} {
		if _, err := Decode([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", data, err, want)
		}
	}
}

func TestNewReader(t *testing.T) {
	for data, want := range map[string]string{
		"a,\xe9":                     "a,\xe9",
		"\xff\xfea\x00\xe9\x00":      "\ufeffaé",
		"\x00a\x00,\x00\xe9":         "a,é",
		"\xff\xfe\x35\xd8a\x00b\x00": "\ufeff\ufffdab",
	} {
		got, err := io.ReadAll(NewReader(bufio.NewReader(strings.NewReader(data)), []byte(data)))
		if string(got) != want || err != nil {
			t.Errorf("%q: got %q, %v, want %q", data, got, err, want)
		}
	}
}
