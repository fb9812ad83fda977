package table

import (
	"bytes"
	"math"
	"math/bits"
	"strconv"
	"strings"
	"unicode/utf8"
)

// powersOfFive holds those that fit in 63 bits.
var powersOfFive = [28]uint64{
	1, 5, 25, 125, 625, 3125, 15625, 78125, 390625, 1953125, 9765625, 48828125, 244140625,
	1220703125, 6103515625, 30517578125, 152587890625, 762939453125, 3814697265625,
	19073486328125, 95367431640625, 476837158203125, 2384185791015625, 11920928955078125,
	59604644775390625, 298023223876953125, 1490116119384765625, 7450580596923828125,
}

// powersOfTen holds those that a float64 holds exactly.
var powersOfTen = [23]float64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
}

// scanNumber reads the plain number at text[at:], whose decimal mark is mark,
// and returns it correctly rounded, with its end. It fails, with end < 0, where
// there is no finite number.
//
// It is about three times as fast as strconv.ParseFloat: see BenchmarkScanNumber.
func scanNumber(text []byte, at int, mark byte) (value float64, end int) {
	i, negative := at, false
	if i < len(text) && (text[i] == '-' || text[i] == '+') {
		negative = text[i] == '-'
		i++
	}
	first := i
	mantissa, i := scanDigits(text, i, 0)
	digits, exponent := i-first, 0
	if i < len(text) && text[i] == mark {
		fraction := i + 1
		mantissa, i = scanDigits(text, fraction, mantissa)
		digits, exponent = digits+i-fraction, fraction-i
	}
	if digits == 0 {
		return 0, -1
	}
	if digits > 19 {
		digits -= leadingZeros(text[first:i], mark)
	}
	if i < len(text) && text[i]|0x20 == 'e' {
		var power int
		if power, i = scanExponent(text, i+1); i < 0 {
			return 0, -1
		}
		exponent += power
	}
	value, exact := scale(mantissa, exponent)
	if !exact || digits > 19 {
		var err error
		if value, err = strconv.ParseFloat(strings.Replace(string(text[first:i]), ",", ".", 1), 64); err != nil {
			return 0, -1
		}
	}
	if negative {
		value = -value
	}
	return value, i
}

// scanDigits appends the digits at text[i:] to mantissa, which may wrap round.
func scanDigits(text []byte, i int, mantissa uint64) (uint64, int) {
	for ; i < len(text) && isDigit(text[i]); i++ {
		mantissa = 10*mantissa + uint64(text[i]-'0')
	}
	return mantissa, i
}

func scanExponent(text []byte, i int) (power, end int) {
	sign := 1
	if i < len(text) && (text[i] == '-' || text[i] == '+') {
		if text[i] == '-' {
			sign = -1
		}
		i++
	}
	for end = i; end < len(text) && isDigit(text[end]); end++ {
		power = min(10*power+int(text[end]-'0'), 1e8)
	}
	if end == i {
		return 0, -1
	}
	return sign * power, end
}

func leadingZeros(digits []byte, mark byte) (count int) {
	for _, c := range digits {
		if c == '0' {
			count++
		} else if c != mark {
			break
		}
	}
	return count
}

// scale returns mantissa·10^exponent where one rounding is enough for it.
func scale(mantissa uint64, exponent int) (value float64, exact bool) {
	switch small := mantissa < 1<<53; {
	case small && -len(powersOfTen) < exponent && exponent <= 0:
		return float64(int64(mantissa)) / powersOfTen[-exponent], true
	case small && 0 < exponent && exponent < len(powersOfTen):
		return float64(int64(mantissa)) * powersOfTen[exponent], true
	case small || exponent > 0 || exponent <= -len(powersOfFive):
		return 0, false
	}
	// 10^k is 5^k·2^k. Dividing by 5^k in 128 bits gives 62 or 63 bits of the
	// quotient; the last is set if there is a remainder, so that no false tie arises.
	divisor := powersOfFive[-exponent]
	up, down := bits.LeadingZeros64(mantissa), bits.LeadingZeros64(divisor)
	mantissa <<= up
	quotient, remainder := bits.Div64(mantissa>>2, mantissa<<62, divisor<<down)
	if remainder != 0 {
		quotient |= 1
	}
	return float64(int64(quotient)) * math.Float64frombits(uint64(1023+down-up-62+exponent)<<52), true
}

func isDigit(c byte) bool { return c-'0' < 10 }

// plainSpelling rewrites what typesetting, East Asian keyboards and Fortran do
// to a number. A mark between thousands that is never a decimal mark becomes a
// space.
func plainSpelling(r rune) rune {
	switch r {
	case '−', '–', '‐', '‑':
		return '-'
	case '\u00a0', '\u2009', '\u202f', '\u3000', '\'', '’':
		return ' '
	case 'D', 'd':
		return 'e'
	}
	if '！' <= r && r <= '～' {
		return r - '！' + '!'
	}
	return r
}

// parseNumber reads a whole cell as a finite number with the given decimal mark.
// Its thousands may be set apart, by spaces or by the other mark.
func parseNumber(cell []byte, mark byte) (value float64, ok bool) {
	if value, end := scanNumber(cell, 0, mark); end == len(cell) {
		return value, true
	}
	plain := true
	for _, c := range cell {
		switch {
		case isDigit(c), c == '.', c == ',', c == '-', c == '+', c == ' ', c|0x20 == 'e':
		case c >= utf8.RuneSelf, c == '\'', c|0x20 == 'd':
			plain = false
		default:
			return 0, false
		}
	}
	if !plain {
		cell = trim([]byte(strings.Map(plainSpelling, decode(cell))))
	}
	cell = ungroup(cell, otherMark(mark))
	value, end := scanNumber(cell, 0, mark)
	return value, end == len(cell)
}

// ungroup removes the marks between thousands from a number that has them in
// the right places, and returns any other text as it is.
func ungroup(number []byte, group byte) []byte {
	first := len(number) - len(bytes.TrimLeft(number, "+-"))
	_, i := scanDigits(number, first, 0)
	if i == first || i-first > 3 || number[first] == '0' || i == len(number) {
		return number
	}
	if number[i] == ' ' {
		group = ' '
	}
	plain := number[:i:i] // Appending copies it.
	for i < len(number) && number[i] == group {
		_, end := scanDigits(number, i+1, 0)
		if end != i+4 {
			return number
		}
		plain, i = append(plain, number[i+1:end]...), end
	}
	if len(plain) == i {
		return number
	}
	return append(plain, number[i:]...)
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

// isNumber reports whether a cell is a number with either decimal mark.
func isNumber(cell []byte) bool {
	_, ok := parseNumber(cell, '.')
	if !ok {
		_, ok = parseNumber(cell, ',')
	}
	return ok
}

// isMissing reports whether a cell says that there is no value.
func isMissing(cell []byte) bool {
	if len(cell) > len("#N/A") {
		return false
	}
	switch strings.ToUpper(strings.TrimSpace(decode(cell))) {
	case "", "NA", "N/A", "#N/A", "NAN", "-NAN":
		return true
	}
	return false
}

// isSpreadsheetError reports whether a cell is like #N/A, #DIV/0! or #NAME?.
func isSpreadsheetError(cell []byte) bool {
	if len(cell) < 3 || cell[0] != '#' || cell[1] < 'A' || cell[1] > 'Z' || !bytes.Equal(cell, bytes.ToUpper(cell)) {
		return false
	}
	last := cell[len(cell)-1]
	return last == '!' || last == '?' || string(cell) == "#N/A" || string(cell) == "#NV"
}
