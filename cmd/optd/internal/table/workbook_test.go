package table

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/optd-go/optd/internal/limit"
)

type sheet struct {
	name, corner string
	rows         [][]any
}

func workbookOf(t *testing.T, sheets ...sheet) string {
	t.Helper()
	f := excelize.NewFile()
	err := f.SetSheetName("Sheet1", sheets[0].name)
	rounded, _ := f.NewStyle(&excelize.Style{NumFmt: 1}) // What is shown must not be what is read.
	for _, s := range sheets {
		_, made := f.NewSheet(s.name)
		err = errors.Join(err, made, f.SetColStyle(s.name, "B", rounded))
		for i, row := range s.rows {
			err = errors.Join(err, f.SetSheetRow(s.name, fmt.Sprint(s.corner, i+1), &row))
		}
	}
	b, written := f.WriteToBuffer()
	if err = errors.Join(err, written); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

var (
	day       = time.Date(2024, 5, 1, 0, 0, 0, 0, time.UTC)
	dataSheet = sheet{"Data", "A", [][]any{{"t", "y"}, {0, 1234.5}, {0.5, -2.25}, {12, 3e-3}}}
)

func TestWorkbooks(t *testing.T) {
	notes := sheet{"Notes", "A", [][]any{{"Measured on"}, {2024}}}
	other := sheet{"Other", "A", [][]any{{"t", "y"}, {1, 2}}}
	for name, c := range map[string]struct {
		sheets         []sheet
		sheet, warning string
	}{
		"plain":       {sheets: []sheet{dataSheet}},
		"after notes": {sheets: []sheet{notes, dataSheet}},
		"two tables":  {sheets: []sheet{dataSheet, other}, warning: `could also be in "Other"`},
		"by name":     {sheets: []sheet{other, dataSheet}, sheet: "data"},
		"by number":   {sheets: []sheet{other, dataSheet}, sheet: "2"},
		"text cells":  {sheets: []sheet{{"S", "A", [][]any{{"t", "y"}, {"0", "1.234,5"}, {0.5, "-2,25"}, {12, 3e-3}}}}},
		"untidy": {warning: "1 row with a missing value, starting with row 6", sheets: []sheet{{"S", "C", [][]any{
			{"Run 7"}, {}, {"date", "t", "y"}, {day, 0, 1234.5, "checked"}, {}, {day, 1, "#N/A"}, {day, 0.5, -2.25}, {nil, 12, 3e-3}}}}},
	} {
		t.Run(name, func(t *testing.T) {
			r := decay()
			r.Sheet = c.sheet
			got, err := read(workbookOf(t, c.sheets...), r)
			check(t, got, err, c.warning)
		})
	}
}

func TestWorkbookFaults(t *testing.T) {
	for want, cell := range map[string]any{"is not a number": "high", "is a date or time": day} {
		_, err := read(workbookOf(t, sheet{"S", "C", [][]any{{"t", "y"}, {1, 2}, {2, cell}}}), decay())
		if err == nil || !strings.Contains(err.Error(), `sheet "S": row 3, column 4 ("y")`) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	r := decay()
	r.Sheet = "Results"
	if _, err := read(workbookOf(t, dataSheet), r); err == nil || !strings.Contains(err.Error(), `the sheets are "Data"`) {
		t.Errorf("got %v", err)
	}
}

func TestWorkbookLimitCountsUnpackedBytes(t *testing.T) {
	packed := workbookOf(t, dataSheet)
	t.Setenv(limit.Workbook.Variable, fmt.Sprint(len(packed)+1))
	_, err := read(packed, decay())
	if _, ok := errors.AsType[*limit.Error](err); !ok {
		t.Errorf("got %v", err)
	}
}
