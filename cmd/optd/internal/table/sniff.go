package table

import (
	"bytes"
	"slices"
)

// The layout is found from so many records at the start of a file, or as many as
// the first bytes hold.
const (
	sampleRecords = 300
	sampleBytes   = 1 << 20
)

// sniff finds the layout of a text file that begins with head.
func sniff(head []byte, set *settings) *layout {
	separators := []byte{'\t', ';', '|', ',', blanks}
	if set.separator != 0 {
		separators = []byte{set.separator}
	} else if len(head) > 5 && bytes.EqualFold(head[:4], []byte("sep=")) && (head[5] == '\r' || head[5] == '\n') {
		separators = []byte{head[4]} // Excel's hint
	}
	var best *layout
	for _, separator := range separators {
		// One that does not occur reads the file as one column; the first such will do.
		if best != nil && bytes.IndexByte(head, separator) < 0 && (separator != blanks || bytes.IndexByte(head, '\t') < 0) {
			continue
		}
		if l := sniffWith(head, separator, set); best == nil || l.beats(best) {
			best = l
		}
	}
	return best
}

func sniffWith(head []byte, separator byte, set *settings) *layout {
	sample := sampleOf(scanner{text: head, separator: separator}, set.Header)
	// Where every row with numbers begins with #, as "#1" does, those are labels.
	labels := !slices.ContainsFunc(sample, func(r record) bool { return !r.comment && hasNumber(r) })
	if labels {
		sample = sampleOf(scanner{text: head, separator: separator, labels: true}, set.Header)
	}
	l := findLayout(sample, separator, set)
	l.labels = labels
	return l
}

// sampleOf returns the first records. So that a long preamble cannot fill the
// sample, only those count that have numbers and are as wide as the one before.
func sampleOf(s scanner, header int) (sample []record) {
	for counted, width := 0, 0; s.more() && counted < sampleRecords && len(sample) < 20*sampleRecords; {
		var r record
		if !s.next(&r) {
			s.skipLine()
			continue
		}
		if r.width() == 0 || r.row < header {
			continue
		}
		if !r.comment && (len(r.cells) == width || width == 0) && hasNumber(r) {
			counted++
		}
		sample, width = append(sample, r), len(r.cells)
	}
	return sample
}

// beats reports whether l explains the file better than other, which has a
// separator that is less often met within cells.
func (l *layout) beats(other *layout) bool {
	consistent := func(l *layout) bool { return l.headers == nil || l.fits }
	switch {
	case l.matches != other.matches:
		return l.matches > other.matches
	case (l.numeric > 0) != (other.numeric > 0):
		return l.numeric > 0
	case consistent(l) != consistent(other):
		return consistent(l)
	case other.separator != ',' && other.width > 1 && other.regular == 1:
		return false
	case (l.width == 1) != (other.width == 1):
		return l.width > 1 && l.regular > 0.5
	}
	return l.regular*l.numeric > other.regular*other.numeric
}
