package table

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/phrase"
)

// A workbook is an open .xlsx file.
type workbook struct {
	*excelize.File
	set *settings
}

func readWorkbook(ctx context.Context, in io.Reader, set *settings) (table *Table, err error) {
	defer func() {
		if cause := recover(); cause != nil { // excelize trusts some indices in the file.
			table, err = nil, fmt.Errorf("the workbook is damaged: %v", cause)
		}
	}()
	file, err := openWorkbook(in)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	w := workbook{file, set}
	sheet, l, err := w.chooseSheet(ctx)
	if err != nil {
		return nil, err
	}
	if table, err = w.read(ctx, sheet, l); err != nil {
		return nil, fmt.Errorf("sheet %s: %w", phrase.Quote(sheet), err)
	}
	return table, nil
}

// openWorkbook checks the size that the archive declares, which package zip
// holds it to, before anything is unpacked.
func openWorkbook(in io.Reader) (*excelize.File, error) {
	most := int64(limit.Workbook.Max())
	packed, err := io.ReadAll(io.LimitReader(in, most+1))
	if err != nil {
		return nil, err
	}
	if err := limit.Workbook.Check(float64(len(packed))); err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged: %w", err)
	}
	size := 0.0
	for _, part := range archive.File {
		size += float64(part.UncompressedSize64)
	}
	if err := limit.Workbook.Check(size); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(archive.File, func(part *zip.File) bool { return strings.HasSuffix(part.Name, "workbook.xml") }) {
		return nil, errors.New("this is a zip archive, but not an .xlsx workbook; save the table as .xlsx or as CSV")
	}
	// A larger sheet is unpacked to a temporary file, which Close removes.
	file, err := excelize.OpenReader(bytes.NewReader(packed), excelize.Options{UnzipSizeLimit: most, UnzipXMLSizeLimit: min(most, 64<<20)})
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged: %w", err)
	}
	return file, nil
}

// candidates returns the sheet that the user named, or else those not hidden.
func (w workbook) candidates() ([]string, error) {
	sheets := w.GetSheetList()
	if w.set.Sheet == "" {
		return slices.DeleteFunc(sheets, func(sheet string) bool {
			visible, err := w.GetSheetVisible(sheet)
			return err == nil && !visible
		}), nil
	}
	if i := slices.IndexFunc(sheets, func(sheet string) bool { return strings.EqualFold(sheet, w.set.Sheet) }); i >= 0 {
		return sheets[i : i+1], nil
	}
	if n, err := strconv.Atoi(w.set.Sheet); err == nil && 1 <= n && n <= len(sheets) {
		return sheets[n-1 : n], nil
	}
	return nil, fmt.Errorf("there is no sheet %s; the sheets are %s", phrase.Quote(w.set.Sheet), List(sheets))
}

// chooseSheet returns the first of the sheets that hold most of the names wanted.
func (w workbook) chooseSheet(ctx context.Context) (string, *layout, error) {
	sheets, err := w.candidates()
	if err != nil {
		return "", nil, err
	}
	var best *layout
	var equals []string
	merit := func(l *layout) int { return 2*l.matches + min(len(l.body), 1) }
	for _, sheet := range sheets {
		sample, err := w.sample(ctx, sheet)
		if err != nil {
			return "", nil, err
		}
		l := findLayout(sample, 0, w.set)
		if best == nil || merit(l) > merit(best) {
			best, equals = l, nil
		}
		if merit(l) == merit(best) {
			equals = append(equals, sheet)
		}
	}
	if best == nil {
		return "", nil, errors.New("the workbook has no sheet")
	}
	if len(equals) > 1 {
		best.notes = append(best.notes, fmt.Sprintf("sheet %s was read, but the data could also be in %s; choose with --sheet",
			phrase.Quote(equals[0]), List(equals[1:])))
	}
	return equals[0], best, nil
}

// sample returns the first rows of a sheet, all of one length as in a text file.
func (w workbook) sample(ctx context.Context, sheet string) (sample []record, err error) {
	width := 0
	err = w.eachRow(ctx, sheet, false, func(r record, _ []string) (bool, error) {
		if r.row >= w.set.Header && r.width() > 0 {
			r.text = bytes.Join(r.cells, []byte(", "))
			sample, width = append(sample, r), max(width, len(r.cells))
		}
		return len(sample) < 2*sampleRecords, nil
	})
	for i := range sample {
		sample[i].cells = append(sample[i].cells, make([][]byte, width-len(sample[i].cells))...)
	}
	return sample, err
}

// eachRow calls visit for each row until it returns false. The record has the
// values as stored; if formatted, shown has them as the sheet displays them.
func (w workbook) eachRow(ctx context.Context, sheet string, formatted bool, visit func(r record, shown []string) (bool, error)) error {
	var readers [2]*excelize.Rows
	for i := range readers {
		var err error
		if readers[i], err = w.Rows(sheet); err != nil {
			return err
		}
		defer func() { _ = readers[i].Close() }() // It only reads.
	}
	for row := 1; readers[0].Next(); row++ {
		stored, err := readers[0].Columns(excelize.Options{RawCellValue: true})
		var shown []string
		if formatted && err == nil && readers[1].Next() {
			shown, err = readers[1].Columns()
		}
		if err = errors.Join(err, ctx.Err(), limit.Rows.Check(float64(row-1))); err != nil {
			return err
		}
		r := record{row: row, cells: make([][]byte, len(stored))}
		for i, cell := range stored {
			r.cells[i] = trim([]byte(cell))
		}
		r.comment = len(stored) > 0 && strings.HasPrefix(stored[0], "# ")
		if more, err := visit(r, shown); !more || err != nil {
			return err
		}
	}
	return readers[0].Error()
}

func (w workbook) read(ctx context.Context, sheet string, l *layout) (*Table, error) {
	b, err := newBuilder(l, w.set)
	if err != nil {
		return nil, err
	}
	var rows batch
	rows.reset(b.plan)
	date := regexp.MustCompile(`\d[-/:]\d|\d\.\d+\.\d|\d[- ]\pL{3}[- ]\d|^\d+-\pL{3}$|^\pL{3,}[- ]\d`)
	err = w.eachRow(ctx, sheet, w.hasDateFormat(), func(r record, shown []string) (bool, error) {
		if r.row < l.first {
			return true, nil
		}
		// A date is stored as a count of days. Excel makes one of 1.5 unasked.
		for k, c := range b.columns {
			if i := c.Number - 1; i < min(len(shown), len(r.cells)) && isNumber(r.cells[i]) && date.MatchString(shown[i]) {
				return false, &rowError{row: r.row, column: &b.columns[k], text: shown[i],
					cause: errors.New("is a date or time, not a number; to use it as a count of days, format the column as numbers")}
			}
		}
		if err := rows.add(&r); err != nil {
			return false, err
		}
		return true, nil
	})
	if err != nil {
		return nil, err
	}
	if err := b.add(&rows, 0); err != nil {
		return nil, err
	}
	return b.finish()
}

// hasDateFormat reports whether any cell may show a date, as formatting every
// cell to find out doubles the time.
func (w workbook) hasDateFormat() bool {
	for id := 0; ; id++ {
		style, err := w.GetStyle(id)
		if err != nil {
			return false
		}
		if n := style.NumFmt; 14 <= n && n <= 36 || 45 <= n && n != 48 && n != 49 ||
			style.CustomNumFmt != nil && strings.ContainsAny(*style.CustomNumFmt, "ymdhsYMDHS") {
			return true
		}
	}
}
