package ampl_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// nl writes the text form. The lines of the segments are parted by semicolons, and the
// header's counts of entries and of defined variables are taken from them.
func nl(variables, rows, objectives int, segments string) []byte {
	var body strings.Builder
	counts := map[byte]int{}
	for line := range strings.SplitSeq(segments, ";") {
		line = strings.TrimSpace(line)
		if fields := strings.Fields(line); len(fields) == 2 && strings.Contains("JG", line[:1]) {
			count, _ := strconv.Atoi(fields[1])
			counts[line[0]] += count
		} else if strings.HasPrefix(line, "V") {
			counts['V']++
		}
		body.WriteString(line + "\n")
	}
	return fmt.Appendf(nil, "g3 1 1 0\t# problem test\n %d %d %d 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n 0 0 0 0 0\n %d %d\n 0 0\n %d 0 0 0 0\n%s",
		variables, rows, objectives, counts['J'], counts['G'], counts['V'], &body)
}

// objective writes a model of three free variables, whose objective is in prefix order.
func objective(prefix string) []byte {
	return nl(3, 0, 1, "O0 0;"+strings.Join(strings.Fields(prefix), ";")+";b;3;3;3")
}

// toBinary rewrites the text form, as "Writing .nl Files" describes the binary one.
func toBinary(text []byte, order binary.AppendByteOrder) []byte {
	lines := strings.Split(strings.TrimSuffix(string(text), "\n"), "\n")
	lines[0], lines[5] = "b"+lines[0][1:], " 0 0 1 1"
	if order == binary.BigEndian {
		lines[5] = " 0 0 2 1"
	}
	out := []byte(strings.Join(lines[:10], "\n") + "\n")
	segment, realSuffix := byte(0), false
	for _, line := range lines[10:] {
		kinds := "id" // of the fields: an integer, a double, a short or a word
		switch letter := line[0]; {
		case letter >= 'A' || segment == 'r' || segment == 'b':
			kinds = map[byte]string{'n': "d", 's': "s", 'S': "iiw", '0': "dd", '1': "d", '2': "d", '4': "d"}[letter] + "iii"
			if bytes.IndexByte([]byte("COVJGrbxdkS"), letter) >= 0 {
				segment, realSuffix = letter, len(line) > 1 && line[1] >= '4'
			}
			out, line = append(out, letter), line[1:]
		case segment == 'S' && !realSuffix:
			kinds = "ii"
		}
		for k, field := range strings.Fields(line) {
			switch v, _ := strconv.ParseFloat(field, 64); kinds[k] {
			case 'i':
				out = order.AppendUint32(out, uint32(int32(v)))
			case 's':
				out = order.AppendUint16(out, uint16(int16(v)))
			case 'd':
				out = order.AppendUint64(out, math.Float64bits(v))
			default:
				out = append(order.AppendUint32(out, uint32(len(field))), field...)
			}
		}
	}
	return out
}

// sample has every kind of segment. With u = v0·v1 + 2·v2, it maximises -(v0-3)² - (v1-1)² - u²/100 - v2
// under 1 <= v0 + v1 <= 2, u >= -50, 2·v2 >= 1 and a free row. Nothing else uses v3.
var sample = nl(4, 4, 1, `S0 1 priority; 0 7; S5 1 scale; 2 0.5;
	V4 1 0; 2 2; o2; v0; v1;
	C0; n0; C1; v4; C2; s0; C3; o41; v3;
	O0 1; o16; o54; 3; o5; o0; v0; l-3; n2; o77; o1; v1; s1; o3; o2; v4; v4; n1e2;
	d1; 0 1.5; x2; 0 0.5; 3 9;
	r; 0 1 2; 2 -50; 2 1; 3;
	b; 3; 2 -5; 1 100; 0 0 4;
	k3; 1; 2; 3;
	J0 2; 0 1; 1 1; J1 1; 0 0; J2 1; 2 2; G0 1; 2 -1`)
