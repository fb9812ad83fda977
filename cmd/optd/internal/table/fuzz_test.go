package table

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strconv"
	"strings"
	"testing"
)

// FuzzRead checks that any bytes give an error or a sound table.
func FuzzRead(f *testing.F) {
	for _, form := range forms {
		f.Add(form.text, form.request.Columns != nil)
	}
	for _, fault := range faults {
		f.Add(fault.text, false)
	}
	f.Fuzz(func(t *testing.T, text string, byNumber bool) {
		r := decay()
		if byNumber {
			r = bound("1", "2")
		}
		got, err := read(text, r)
		if err != nil {
			return
		}
		for _, c := range got.Columns {
			if len(c.Values) != got.Rows || got.Rows == 0 {
				t.Fatalf("%v has %d values in %d rows", c, len(c.Values), got.Rows)
			}
			for i, v := range c.Values {
				if math.IsNaN(v) || math.IsInf(v, 0) || i > 0 && got.Row(i) <= got.Row(i-1) {
					t.Fatalf("%v has %g from row %d", c, v, got.Row(i))
				}
			}
		}
	})
}

// FuzzPlainRows checks the short cut for plain rows against the general reader.
func FuzzPlainRows(f *testing.F) {
	f.Add("1,a,2\n3.5, b ,4e2\r\n5,\"c\",6\n7,sum,8", uint8(0))
	f.Add("1 a\t2,5\n 3 # 4 \n", uint8(3))
	f.Fuzz(func(t *testing.T, text string, kind uint8) {
		separator, mark := ",;\t "[kind%4], ".,.,"[kind%4]
		p := &plan{
			layout:    &layout{separator: separator, width: 3},
			columns:   []Column{{Number: 1 + int(kind/4%2)}, {Number: 3}},
			notations: []notation{{mark: mark}, {mark: mark}},
		}
		var quick, general piece
		for _, each := range []*piece{&quick, &general} {
			each.reset(p)
			each.scanner = scanner{text: []byte(text), separator: separator}
		}
		quick.parse()
		for r := new(record); general.err == nil && general.scanner.more() && general.scanner.next(r); {
			general.err = general.add(r)
		}
		if (quick.err == nil) != (general.err == nil) || quick.rows != general.rows ||
			quick.err == nil && quick.rows > 0 && !reflect.DeepEqual(quick, general) {
			t.Fatalf("got %+v, want %+v", quick, general)
		}
	})
}

func checkNumber(t *testing.T, text string) {
	got, end := scanNumber([]byte(text), 0, '.')
	want, err := strconv.ParseFloat(text, 64)
	if plain := err == nil && strings.Trim(text, "0123456789+-.eE") == "" && !strings.ContainsAny(text, "_xX"); plain != (end == len(text)) {
		t.Fatalf("%q: read up to %d, but ParseFloat says %v", text, end, err)
	}
	if end == len(text) && math.Float64bits(got) != math.Float64bits(want) {
		t.Fatalf("%q: got %v, want %v", text, got, want)
	}
}

func FuzzNumber(f *testing.F) {
	for _, text := range []string{"-0", "9007199254740993", "9007199254740992.5", "4503599627370496.5", "4503599627370497.5",
		"9999999999999999999", "18446744073709551616", "0.000000000000000000000001", "1e23", "4.9e-324", "1e", "."} {
		f.Add(text)
	}
	f.Fuzz(checkNumber)
}

func TestNumbersAreCorrectlyRounded(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100000 {
		x := random.NormFloat64() * math.Pow(10, 40*random.Float64()-20)
		checkNumber(t, strconv.FormatFloat(x, "efg"[random.IntN(3)], random.IntN(22)-1, 64))
	}
}
