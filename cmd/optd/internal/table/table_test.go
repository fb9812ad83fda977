package table

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/optd-go/optd/internal/limit"
)

// Every form of the file must give these columns.
var (
	wantT = []float64{0, 0.5, 12}
	wantY = []float64{1234.5, -2.25, 3e-3}
)

// decay asks for the columns of y ~ a*exp(-k*t) + c.
func decay() Request {
	return Request{Names: []string{"y", "a", "k", "t", "c"}, Required: []string{"y"}}
}

func bound(t, y string) Request {
	r := decay()
	r.Columns = map[string]string{"t": t, "y": y}
	return r
}

func read(text string, r Request) (*Table, error) {
	return Read(context.Background(), strings.NewReader(text), r)
}

func encode(e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func zipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return b.String()
}

// check compares a table with wantT and wantY, and its warnings with a fragment
// of the only one expected.
func check(t *testing.T, got *Table, err error, warning string) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	if v := got.Values(); !slices.Equal(v["t"], wantT) || !slices.Equal(v["y"], wantY) || len(v) != 2 || got.Rows != 3 {
		t.Errorf("got %v", v)
	}
	if all := strings.Join(got.Warnings, "\n"); !strings.Contains(all, warning) || warning == "" && all != "" {
		t.Errorf("warnings %q, want %q", all, warning)
	}
}

const clean = "t,y\n0,1234.5\n0.5,-2.25\n12,3e-3\n"

var forms = []struct {
	name, text string
	request    Request
	warning    string
}{
	{name: "clean", text: clean},
	{name: "semicolons", text: strings.ReplaceAll(clean, ",", ";")},
	{name: "tabs", text: strings.ReplaceAll(clean, ",", "\t")},
	{name: "spaces", text: strings.ReplaceAll(clean, ",", " ")},
	{name: "space after comma", text: strings.ReplaceAll(clean, ",", ", ")},
	{name: "space round comma", text: strings.ReplaceAll(clean, ",", " , ")},
	{name: "CRLF", text: strings.ReplaceAll(clean, "\n", "\r\n")},
	{name: "CR", text: strings.ReplaceAll(clean, "\n", "\r")},
	{name: "CRCRLF", text: strings.ReplaceAll(clean, "\n", "\r\r\n")},
	{name: "no final line end", text: strings.TrimSpace(clean)},
	{name: "a stray zero byte", text: "t,y,n\n0,1234.5,a\x00b\n0.5,-2.25\n12,3e-3\n"},
	{name: "Ctrl-Z", text: clean + "\x1a"},
	{name: "trailing separator", text: strings.ReplaceAll(clean, "\n", ",\n")},
	{name: "trailing separator in rows only", text: "t,y\n0,1234.5,\n0.5,-2.25,\n12,3e-3,\n"},
	{name: "gzip", text: zipped(clean)},
	{name: "byte-order mark", text: "\ufeff" + clean},
	{name: "UTF-16", text: encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.ReplaceAll(clean, ",", "\t"))},
	{name: "UTF-16 big-endian", text: encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean)},
	{name: "UTF-16 unmarked", text: encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean)},
	{name: "Windows-1252", request: bound("t (µs)", "Température °C"),
		text: encode(charmap.Windows1252, "t (µs);Température °C\n0;1\u00a0234,5\n0,5;–2,25\n12;0,003\n")},
	{name: "decimal commas", text: "t;y\n0;1234,5\n0,5;-2,25\n12;3,0E-03\n"},
	{name: "decimal commas with tabs", text: "t\ty\n0\t1234,5\n0,5\t-2,25\n12\t0,003\n"},
	{name: "decimal commas with spaces", text: "t y\n0 1234,5\n0,5 -2,25\n12 0,003\n"},
	{name: "decimal commas in quotes", text: "t,y\n0,\"1234,5\"\n\"0,5\",\"-2,25\"\n12,\"0,003\"\n"},
	{name: "thousands points", text: "t;y\n0;1.234,5\n0,5;-2,25\n12;0,003\n"},
	{name: "thousands commas", text: "t,y\n0,\"1,234.5\"\n0.5,-2.25\n12,0.003\n"},
	{name: "thousands apostrophes", text: "t;y\n0;1'234.5\n0.5;-2.25\n12;0.003\n"},
	{name: "typeset and Fortran numbers", text: "t,y\n+0.,1.2345D+03\n.5,−2.25\n１２,3E-3\n"},
	{name: "all quoted", text: "\"t\",\"y\"\n\"0\",\"1234.5\"\n\"0.5\",\"-2.25\"\n\"12\",\"3e-3\"\n"},
	{name: "quoted text", text: "note,t,y\n\"a, \"\"b\"\"\",0,1234.5\n\"two\nlines\",0.5,-2.25\n5\" pipe,12,3e-3\n"},
	{name: "quoted word in text", text: "note,t,y\n\"A\" grade,0,1234.5\nb,0.5,-2.25\nc,12,3e-3\n"},
	{name: "commas in a last remark", text: "t,y,note\n0,1234.5,cold, wet\n0.5,-2.25\n12,3e-3,\n"},
	{name: "text and date columns", text: "date;who;y;t\n01.02.2024;Zoë, J;1234.5;0\n02.02.2024 10:30;-;-2.25;0.5\n;;3e-3;12\n"},
	{name: "title", text: "Decay of y, run 7\n\n" + clean},
	{name: "title with an open quote", text: "\"Decay of y\n" + clean},
	{name: "title padded with separators", text: "Run 7,\n,\n" + clean},
	{name: "metadata", text: "Operator,JD\nGain,20\ny,volts\n" + clean},
	{name: "long preamble", text: strings.Repeat("Setting: 5\nMode: fast\n", 400) + clean},
	{name: "comments", text: "# t in s, \"y in V\n# more\nt,y\n# first\n0,1234.5\n0.5,-2.25\n  # last\n12,3e-3\n"},
	{name: "row commented out", text: "t,y\n0,1234.5\n0.5,-2.25\n#3,4\n12,3e-3\n", warning: "1 row commented out with #, starting with row 4"},
	{name: "header in a comment", text: "# made by a script\n# t y\n0 1234.5\n0.5 -2.25\n12 3e-3\n"},
	{name: "header in a comment, with commas", text: "#" + clean},
	{name: "header in a MATLAB comment", text: "% t y\n0 1234.5\n0.5 -2.25\n12 3e-3\n"},
	{name: "column called #", text: "#,t,y\n1,0,1234.5\n2,0.5,-2.25\n3,12,3e-3\n"},
	{name: "labels with #", text: "run,t,y\n#1,0,1234.5\n#2,0.5,-2.25\n#3,12,3e-3\n"},
	{name: "units", text: "t,y\ns,m/s2\n0,1234.5\n0.5,-2.25\n12,3e-3\n", warning: `row 2 was skipped as a row of units: "s,m/s2"`},
	{name: "units named like parameters", text: "t,y\na,k\n0,1234.5\n0.5,-2.25\n12,3e-3\n", warning: "row 2"},
	{name: "groups above the header", text: "Input,Output\n" + clean},
	{name: "empty rows", text: "\n\nt,y\n\n0,1234.5\n   \n0.5,-2.25\n,\n12,3e-3\n,\n\n"},
	{name: "Excel's hint", text: "sep=;\n" + strings.ReplaceAll(clean, ",", ";")},
	{name: "Markdown", text: "| t | y |\n|---|--:|\n| 0 | 1234.5 |\n| 0.5 | -2.25 |\n| 12 | 3e-3 |\n"},
	{name: "code fence", text: "```csv\n" + clean + "```\n"},
	{name: "R's row names", text: "\"t\" \"y\"\n\"1\" 0 1234.5\n\"2\" 0.5 -2.25\n\"3\" 12 3e-3\n"},
	{name: "pandas' index", text: ",t,y\n0,0,1234.5\n1,0.5,-2.25\n2,12,3e-3\n"},
	{name: "pandas' print", text: "      t         y\n0   0.0  1234.500\n1   0.5    -2.250\n2  12.0     0.003\n"},
	{name: "aligned", text: "    t        y\n  ---   ------\n    0   1234.5\n  0.5    -2.25\n   12     3e-3\n"},
	{name: "aligned by tabs", text: "t\t\ty\n0\t\t1234.5\n0.50000000\t-2.25\n12\t\t3e-3\n"},
	{name: "aligned, spaces in names", request: bound("Time (s)", "Peak height"),
		text: "Time (s)   Peak height\n0          1234.5\n0.5        -2.25\n12         3e-3\n"},
	{name: "spaces, units in names", request: bound("Time (s)", "y [V]"), text: "Time (s) y [V]\n0 1234.5\n0.5 -2.25\n12 3e-3\n"},
	{name: "aligned, spaces in cells", text: "site       t     y\nNew York   0     1234.5\nRome       0.5   -2.25\n           12    3e-3\n"},
	{name: "aligned, dates with times", text: "when               t     y\n2024-01-02 10:00   0     1234.5\n2024-01-02 10:05   0.5   -2.25\n2024-01-02 10:10   12    3e-3\n"},
	{name: "aligned, empty cell", text: "t     y        z\n0     1234.5   1\n0.2            1\n0.5   -2.25    1\n12    3e-3     1\n", warning: "1 row with a missing value, starting with row 3"},
	{name: "missing values", text: "t,y\n#N/A,1\n0,1234.5\n1,\n2,NA\n0.5,-2.25\nNaN,4\n5,#N/A\n6\n12,3e-3\n", warning: `6 rows with a missing value, starting with row 2, column 1 ("t")`},
	{name: "totals", text: "id,t,y\na1,0,1234.5\na2,0.5,-2.25\na3,12,3e-3\nTotal,12.5,1232.253\n", warning: "1 row of totals, starting with row 5"},
	{name: "a category called total", text: "id,t,y\nTotal,0,1234.5\nmen,0.5,-2.25\nwomen,12,3e-3\n"},
	{name: "letter case and spaces", text: "T , Y\n0,1234.5\n0.5,-2.25\n12,3e-3\n", warning: `t was read as column 1 ("T")`},
	{name: "exact name first", text: "T,t,y\n9,0,1234.5\n9,0.5,-2.25\n9,12,3e-3\n"},
	{name: "no header", text: clean[4:], request: bound("1", "2")},
	{name: "no header, decimal commas", text: "0;a;b;1234,5\n0,5;a;b;-2,25\n12;a;b;0,003\n", request: bound("1", "4")},
	{name: "no header, spaces", text: " 0 1234,5\n 0,5 -2,25\n 12 0,003\n", request: bound("1", "2")},
	{name: "no header, a title", text: "Run 7\n" + clean[4:], request: bound("1", "2"), warning: "row 1 was skipped as a title"},
	{name: "header, bound by number", text: "Zeit,Wert\ns,V\n" + clean[4:], request: bound("1", "#2"), warning: "row 2"},
	{name: "a number for a header", text: "t,2024\n" + clean[4:], request: Request{Names: []string{"t", "y"}, Columns: map[string]string{"y": "2024"}}},
}

func TestEveryFormGivesTheSameColumns(t *testing.T) {
	for _, form := range forms {
		t.Run(form.name, func(t *testing.T) {
			if form.request.Names == nil {
				form.request = decay()
			}
			got, err := Read(t.Context(), iotest.OneByteReader(strings.NewReader(form.text)), form.request)
			check(t, got, err, form.warning)
		})
	}
}

var faults = []struct {
	text    string
	request Request
	want    string
}{
	{text: "", want: "the file is empty"},
	{text: "t,y\n", want: "no data rows"},
	{text: "t,y\n1,\n2,NA\n", want: `every row has a missing value, as row 2 has in column 2 ("y")`},
	{text: "t,y\n1,2\n2,abc\n", want: `row 3, column 2 ("y"): "abc" is not a number`},
	{text: "t,y\n1,about 2.5\n2,3\n", want: `row 2, column 2 ("y"): "about 2.5"`},
	{text: "t,y\n0.5 s,2.5 V\n2,3\n", want: `row 2, column 1 ("t"): "0.5 s"`},
	{text: "t,y\n1,2\nNA,<0.1\n", want: `"<0.1" is not a number`},
	{text: "t,y\n1,2\n#DIV/0!,3\n", want: `row 3, column 1 ("t"): "#DIV/0!"`},
	{text: "t,y\n1,2\n2,inf\n", want: `"inf" is not a number`},
	{text: "t,y\n1,2\n2,1e999\n", want: `"1e999" is not a number`},
	{text: "t,y\n1,2\n2,0x10\n", want: `"0x10" is not a number`},
	{text: "t,y\n1,2\n2,5%\n", want: `"5%" is not a number`},
	{text: "t;y\n01.02.2024;2\n", want: `"01.02.2024" is not a number`},
	{text: "t,y\n2024-01-02,2\n", want: `"2024-01-02" is not a number`},
	{text: "t,y\n1,2\nt,y\n3,4\n", want: `row 3, column 1 ("t"): "t"`},
	{text: "n,t,y\n\"a\nb\",1,2\nc,2,x\n", want: `row 4, column 3`},
	{text: "t,y\n1,2,5\n2,3,5\n", want: `row 2: "1,2,5" has 3 cells, but the table has 2 columns`},
	{text: "t,y,note\n1,2,a\n1,2,5,a\n", want: "row 3"},
	{text: "t y z\n1 2 3\n10 20\n100 200 300\n", want: `row 3: "10 20"`},
	{text: "t,y,n\n1,2,a\n2,3,\"b\n3,4,c\n", want: `row 3: "2,3,\"b" has a quote that is not closed`},
	{text: "t;y\n1;1.234\n2;2.345\n", want: `row 2, column 2 ("y"): "1.234" could be 1.234 or 1234; choose with --decimal point or --decimal comma`},
	{text: "t\ty\n1\t1,234\n2\t2,345\n", want: `"1,234" could be 1.234 or 1234; choose with --decimal comma or --decimal point`},
	{text: "t,y\n1,\"1,234\"\n2,987\n", want: `"1,234" could be`},
	{text: "t\ty\n1,5\t1.234\n", want: `"1.234" could be`},
	{text: "t;y\n1;2.5\n2;3,5\n3;4.5\n", want: `row 3, column 2 ("y"): "3,5" is not a number with the decimal point`},
	{text: "1,5\n2,25\n", request: Request{Columns: map[string]string{"y": "1"}}, want: "could be one number or two"},
	{text: "t,y,y\n1,2,3\n", want: `y could be column 2 ("y") or column 3 ("y"); choose with --column y=2`},
	{text: "t,Y,Y \n1,2,3\n", want: "y could be column 2"},
	{text: "t,VMAX\n1,2\n", request: Request{Names: []string{"vmax", "Vmax"}}, want: "could be vmax or Vmax"},
	{text: "t,y (V)\n1,2\n", want: `no column "y"; the columns are "t", "y (V)". Choose one with --column y='y (V)'`},
	{text: "1,2\n3,4\n", want: "the file has no header, so give each name its column's number"},
	{text: "1,x\n3,4\n", request: bound("1", "2"), want: `row 1, column 2: "x" is not a number`},
	{text: clean, request: bound("1", "3"), want: "numbered from 1 to 2"},
	{text: "t,1,2\n5,6,7\n", request: bound("t", "2"), want: "write '#2' for the first or '#3' for the second"},
	{text: clean, request: Request{Separator: "ee"}, want: "cannot be the separator"},
	{text: clean, request: Request{Decimal: ";"}, want: "cannot be the decimal mark"},
	{text: clean, request: Request{Header: 9}, want: "row 9 is empty or past the end"},
	{text: "\xd0\xcf\x11\xe0\xa1\xb1", want: "old .xls workbook"},
	{text: "PK\x03\x04 cut short", want: "the workbook is damaged"},
	{text: "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", want: "neither text nor"},
	{text: zipped(clean)[:30], want: "unexpected EOF"},
}

func TestFaultsAreNamed(t *testing.T) {
	for _, fault := range faults {
		if fault.request.Names == nil && fault.request.Columns == nil {
			fault.request.Names, fault.request.Required = decay().Names, decay().Required
		}
		if got, err := read(fault.text, fault.request); err == nil || !strings.Contains(err.Error(), fault.want) {
			t.Errorf("%q: got %v, %v; want %s", fault.text, got, err, fault.want)
		}
	}
}

func TestSettingsAndEvidenceSettleTwoReadings(t *testing.T) {
	y := map[string]string{"y": "1"}
	for _, c := range []struct {
		text    string
		request Request
		want    []float64
		warning string
	}{
		{"t;y\n1;1.234\n", Request{Decimal: "point"}, []float64{1.234}, ""},
		{"t;y\n1;1.234\n", Request{Decimal: ","}, []float64{1234}, ""},
		{"t,y\n1,1.234\n", Request{}, []float64{1.234}, ""},
		{"t;y\n0.5;1.234\n", Request{}, []float64{1.234}, ""},
		{"t;y\n0,5;1,234\n", Request{}, []float64{1.234}, ""},
		{"t;y\n1;1,234\n", Request{}, []float64{1.234}, "read with a decimal comma"},
		{"t;y\n0,5;1.234\n", Request{}, []float64{1234}, "mark between its thousands"},
		{"t,y\n1,2.5\n2,\"1,234\"\n", Request{}, []float64{2.5, 1234}, "mark between its thousands"},
		{"y\n1,5\n2,25\n", Request{}, []float64{1.5, 2.25}, ""},
		{"1,5\n2,25\n", Request{Columns: y, Separator: "space"}, []float64{1.5, 2.25}, ""},
		{"1,5\n2,25\n", Request{Columns: y, Separator: ","}, []float64{1, 2}, ""},
		{"t:y\n1:2\n", Request{Separator: ":"}, []float64{2}, ""},
		{"400,500\n1,2\n", Request{Columns: map[string]string{"y": "500"}, Header: 1}, []float64{2}, ""},
		{"y,x\n1,2\ny,x\n3,4\n", Request{Header: 3}, []float64{3}, ""},
		{"t,y,n\n1,2,\"\n3,4,\"\n", Request{}, []float64{2}, "runs over several lines"},
	} {
		c.request.Names = []string{"y"}
		got, err := read(c.text, c.request)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
			continue
		}
		all := strings.Join(got.Warnings, "\n")
		if !slices.Equal(got.Values()["y"], c.want) || !strings.Contains(all, c.warning) || c.warning == "" && all != "" {
			t.Errorf("%q: got %v, %q", c.text, got.Values(), all)
		}
	}
}

func TestExactNamesAreNotMatchedLoosely(t *testing.T) {
	r := decay()
	r.Exact = []string{"k"}
	got, err := read("K,t,y\n1,0,1234.5\n1,0.5,-2.25\n1,12,3e-3\n", r)
	check(t, got, err, "")
}

// longFile has quoted line ends and missing values throughout, so that some
// fall on the borders of pieces and windows.
func longFile(rows int, lineEnd string) (text string, lines []int) {
	var b strings.Builder
	b.WriteString("t,note,y" + lineEnd)
	for i, line := 0, 2; i < rows; i, line = i+1, line+1 {
		if i%1000 == 7 {
			b.WriteString("1,,NA" + lineEnd)
			line++
		}
		lines = append(lines, line)
		note := "a plain note"
		if i%3 == 0 {
			note, line = `"over`+lineEnd+"three"+lineEnd+`lines"`, line+2
		}
		if i == rows/2+1 {
			note = `"` + strings.Repeat("x", sampleBytes) + `"`
		}
		fmt.Fprintf(&b, "%d,%s,%g%s", i, note, float64(i)/8, lineEnd)
	}
	return b.String(), lines
}

func TestLongFilesReadAlikeOnAnyThreads(t *testing.T) {
	const rows = 60000
	for threads, lineEnd := range []string{"\r\n", "\n", "\r"} {
		text, lines := longFile(rows, lineEnd)
		r := decay()
		r.Threads = threads
		got, err := read(text, r)
		if err != nil || got.Rows != rows || got.Skipped != rows/1000 {
			t.Fatalf("%q: %v, or the wrong number of rows", lineEnd, err)
		}
		for i, y := range got.Values()["y"] {
			if y != float64(i)/8 || got.Row(i) != lines[i] {
				t.Fatalf("%q: value %d is %g from row %d, want row %d", lineEnd, i, y, got.Row(i), lines[i])
			}
		}
		want := fmt.Sprintf("row %d,", lines[rows-1]+1)
		if _, err := read(text+"1,,x", r); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", lineEnd, err, want)
		}
	}
}

// endless repeats its text for ever.
type endless string

func (e endless) Read(p []byte) (int, error) {
	return copy(p, strings.Repeat(string(e), max(1, len(p)/len(e)))), nil
}

func TestEndlessInputStopsAtTheLimit(t *testing.T) {
	t.Setenv(limit.Rows.Variable, "1000")
	for _, row := range []endless{"1,2\n", "1,\n", "\n"} {
		_, err := Read(t.Context(), io.MultiReader(strings.NewReader(clean), row), decay())
		if _, ok := errors.AsType[*limit.Error](err); !ok {
			t.Errorf("%q: got %v", row, err)
		}
	}
}

func TestLongFilesAreRefusedBeforeTheyAreRead(t *testing.T) {
	t.Setenv(limit.Rows.Variable, "1000")
	path := filepath.Join(t.TempDir(), "long.csv")
	err := os.WriteFile(path, []byte(clean+"1,a fault that is never reached\n"+strings.Repeat("1,2\n", 2000)), 0o600)
	file, openErr := os.Open(path)
	if err = errors.Join(err, openErr); err != nil {
		t.Fatal(err)
	}
	_, err = Read(t.Context(), file, decay())
	if _, ok := errors.AsType[*limit.Error](err); !ok || file.Close() != nil {
		t.Errorf("got %v", err)
	}
}

func TestCancelling(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Read(ctx, strings.NewReader(clean), decay()); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkRead(b *testing.B) {
	for _, format := range []string{"%.6g,%.6g\n", "%.18e,%.18e\n", "\"%.6g\",\"%.6g\"\n"} {
		text := []byte("t,y\n")
		for i := range 1000000 {
			text = fmt.Appendf(text, format, float64(i)/7e4, 1/(1+float64(i)/3e5))
		}
		b.Run(strings.TrimSpace(format), func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				if _, err := Read(b.Context(), bytes.NewReader(text), decay()); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkScanNumber sets scanNumber beside finding a cell's end and calling
// strconv, for short numbers, shortest exact ones, and those of numpy.savetxt.
func BenchmarkScanNumber(b *testing.B) {
	for _, format := range []string{"%.6g", "%v", "%.18e"} {
		var text []byte
		for i := range 10000 {
			text = fmt.Appendf(text, format+",", 1/(1+float64(i)/3e3))
		}
		b.Run(format+"/own", func(b *testing.B) {
			for b.Loop() {
				for at := 0; at < len(text); at++ {
					if _, at = scanNumber(text, at, '.'); at < 0 {
						b.Fatal("no number")
					}
				}
			}
		})
		b.Run(format+"/strconv", func(b *testing.B) {
			for b.Loop() {
				for at := 0; at < len(text); at++ {
					end := at + bytes.IndexByte(text[at:], ',')
					if _, err := strconv.ParseFloat(string(text[at:end]), 64); err != nil {
						b.Fatal(err)
					}
					at = end
				}
			}
		})
	}
}
