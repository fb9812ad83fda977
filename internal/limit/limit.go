// Package limit states how large an input may be. Each limit is checked before
// the work or the memory that it guards is spent, and an environment variable
// changes it.
package limit

import (
	"cmp"
	"fmt"
	"os"
	"strconv"
)

// A Limit is the most that optd accepts of one thing.
type Limit struct {
	Unit     string  // what is counted, in the plural
	Variable string  // the environment variable that changes the limit
	Default  float64 // the limit where Variable is not set
	Ceiling  float64 // the most that Variable can allow
}

// The limits on input.
var (
	Formula   = Limit{"bytes of formulas", "OPTD_MAX_FORMULA", 8e6, 1e9}
	Tokens    = Limit{"numbers, names and signs in a formula", "OPTD_MAX_TOKENS", 3e6, 1e9}
	Nesting   = Limit{"levels of nesting", "OPTD_MAX_NESTING", 2000, 1e5}
	Depth     = Limit{"levels in a tree that a program built", "OPTD_MAX_DEPTH", 1.2e5, 1e6} // 3 kB each, of a 512 MB stack
	Variables = Limit{"variables", "OPTD_MAX_VARIABLES", 2e7, 2e9}
	Terms     = Limit{"loop terms", "OPTD_MAX_TERMS", 1e9, 1e15}
	Entries   = Limit{"stored entries", "OPTD_MAX_ENTRIES", 1e8, 2e9}
	Code      = Limit{"operations in the derivatives", "OPTD_MAX_CODE", 2e6, 1e9}
	Algebra   = Limit{"steps of algebra for printed derivatives", "OPTD_MAX_ALGEBRA", 2.5e7, 1e12}
	Dense     = Limit{"variables for a dense matrix", "OPTD_MAX_DENSE", 500, 1e4}
	Rows      = Limit{"data rows", "OPTD_MAX_ROWS", 2e7, 2e9}
	Workbook  = Limit{"unpacked bytes in a workbook", "OPTD_MAX_WORKBOOK", 5e8, 1e11}
	File      = Limit{"bytes in a problem file", "OPTD_MAX_FILE", 2e8, 1e11}
	Items     = Limit{"items in a problem file", "OPTD_MAX_ITEMS", 1.5e6, 2e9}
	Problems  = Limit{"problems in a batch", "OPTD_MAX_PROBLEMS", 1e8, 2e9}
)

// Max returns the limit in force. A setting that is not a positive number
// leaves the default, which an [Error] then points out.
func (l Limit) Max() float64 {
	if set, ok := l.setting(); ok {
		return min(set, l.Ceiling)
	}
	return l.Default
}

func (l Limit) setting() (float64, bool) {
	set, err := strconv.ParseFloat(cmp.Or(os.Getenv(l.Variable), "0"), 64) // an error would allocate
	return set, err == nil && set > 0
}

// Check returns an [*Error] if count is past the limit. The count is a float so
// that products of sizes cannot overflow.
func (l Limit) Check(count float64) error {
	if count <= l.Max() {
		return nil
	}
	return &Error{Limit: l, Count: count}
}

// An Error reports input past a limit. Count is how far the counting had got.
type Error struct {
	Limit Limit
	Count float64
}

func (e *Error) Error() string {
	l := e.Limit
	text := fmt.Sprintf("too many %s: at least %.10g, and the limit is %.10g", l.Unit, e.Count, l.Max())
	if e.Count > l.Ceiling {
		return fmt.Sprintf("%s; the environment variable %s raises it, to %g at most", text, l.Variable, l.Ceiling)
	}
	if _, ok := l.setting(); !ok && os.Getenv(l.Variable) != "" {
		return fmt.Sprintf("%s; %s=%q would raise it if it were a positive number", text, l.Variable, os.Getenv(l.Variable))
	}
	return fmt.Sprintf("%s; raise it with the environment variable %s", text, l.Variable)
}
