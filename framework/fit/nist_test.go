package fit_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/fit"
)

type nistCase struct {
	Name, Data, Model string
	Starts            []framework.Start
	Certified, Stderr map[string]float64
	RSS               float64
}

func (c nistCase) read(t *testing.T, folder string) fit.Data {
	text, err := os.ReadFile(filepath.Join(folder, c.Data))
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	data := fit.Data{}
	for j, name := range rows[0] {
		column := make([]float64, len(rows)-1)
		for i, row := range rows[1:] {
			if column[i], err = strconv.ParseFloat(row[j], 64); err != nil {
				t.Fatal(err)
			}
		}
		data[name] = column
	}
	return data
}

// The nonlinear regression sets of NIST's Statistical Reference Datasets are not
// part of the repository.
func TestCertifiedValuesOfNIST(t *testing.T) {
	folder := os.Getenv("OPTD_TEST_SUITES")
	if folder == "" {
		t.Skip("needs outside data: set OPTD_TEST_SUITES to the absolute path of the folder with nist.jsonl")
	}
	text, err := os.ReadFile(filepath.Join(folder, "nist.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	fits := 0
	for line := range bytes.Lines(text) {
		var c nistCase
		if err := json.Unmarshal(line, &c); err != nil {
			t.Fatal(err)
		}
		fits += len(c.Starts)
		t.Run(c.Name, func(t *testing.T) {
			data := c.read(t, folder)
			for _, start := range c.Starts {
				for _, e := range solve(t, fit.Problem{Model: c.Model, Data: data, Starts: 1}, start).Estimates {
					near(t, e.Name, e.Value, c.Certified[e.Name], 1e-9)
					// Residuals near rounding leave the errors only a few digits.
					near(t, "the error of "+e.Name, e.StdErr, c.Stderr[e.Name], max(1e-7, 1e-14/math.Sqrt(c.RSS)))
				}
			}
			for seed := range framework.Seed(seeds) {
				r := solve(t, fit.Problem{Model: c.Model, Data: data}, seed)
				near(t, "RSS without a start", r.RSS, c.RSS, max(1e-8, 1e-14/math.Sqrt(c.RSS)))
			}
		})
	}
	if fits != 54 {
		t.Errorf("the data give %d fits, want NIST's 27 sets with two starts each", fits)
	}
}
