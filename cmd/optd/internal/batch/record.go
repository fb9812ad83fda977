package batch

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/global"
	"github.com/optd-go/optd/internal/compute/ieee"
)

// recordFormat is the version of a record. A release reads every earlier one.
const recordFormat = 1

// statusError is the status of a problem that could not be read or run.
const statusError framework.Status = "error"

// A record is what became of one problem.
type record struct {
	name        string
	index, line int       // line is 0 in a sweep
	params      []float64 // the values on the axes of a sweep
	fingerprint fingerprint

	result *framework.Result // nil if there is no point
	search *global.Result    // which result is part of, after a global search
	err    error
}

func (r *record) status() framework.Status {
	if r.result == nil {
		return statusError
	}
	return r.result.Status
}

// An entry is a record in its stored form.
type entry struct {
	index  int
	status framework.Status
	text   []byte // with its line end
}

// A stamp is what resuming reads of a stored record.
type stamp struct {
	Format int              `json:"format"`
	Index  int              `json:"index"`
	Status framework.Status `json:"status"`
	Batch  string           `json:"batch"`
}

// A format is a way to store records: [jsonLines] or [csvTable].
type format interface {
	// header is the first line of a file, if there is one.
	header() []byte
	appendRecord(text []byte, r *record) []byte

	// opening is how every file begins.
	opening() string
	// read appends one record, or as much as there is before an error.
	read(text []byte, in *bufio.Reader) ([]byte, error)
	parse(text []byte) (stamp, error)
}

// jsonLines stores a result as "optd solve --json" prints it, with some more
// keys at the front.
type jsonLines struct{ params []string }

func (jsonLines) header() []byte { return nil }

func (jsonLines) opening() string { return `{"format":` }

func (f jsonLines) appendRecord(text []byte, r *record) []byte {
	head := len(text)
	text = strconv.AppendInt(append(text, f.opening()...), recordFormat, 10)
	head = len(text) - head
	text = appendValue(append(text, `,"name":`...), framework.Text(r.name))
	text = strconv.AppendInt(append(text, `,"index":`...), int64(r.index), 10)
	if r.line > 0 {
		text = strconv.AppendInt(append(text, `,"line":`...), int64(r.line), 10)
	}
	if len(r.params) > 0 {
		text = append(text, `,"params":{`...)
		for k, v := range r.params {
			text = append(ieee.Append(append(appendValue(text, framework.Text(f.params[k])), ':'), v, "null"), ',')
		}
		text[len(text)-1] = '}'
	}
	text = append(r.fingerprint.append(append(text, `,"batch":"`...)), '"')
	if r.result == nil {
		text = append(text, `,"status":"`+statusError+`","message":`...)
		return append(appendValue(text, framework.Text(r.err.Error())), "}\n"...)
	}
	var result json.Marshaler = r.result
	if r.search != nil {
		result = r.search
	}
	body, _ := result.MarshalJSON() // it cannot fail
	return append(append(text, body[head:]...), '\n')
}

func (jsonLines) read(text []byte, in *bufio.Reader) ([]byte, error) { return readLine(text, in) }

func readLine(text []byte, in *bufio.Reader) ([]byte, error) {
	for {
		part, err := in.ReadSlice('\n')
		if text = append(text, part...); !errors.Is(err, bufio.ErrBufferFull) {
			return text, err
		}
	}
}

func (jsonLines) parse(text []byte) (s stamp, err error) {
	if err = json.Unmarshal(text, &s); s.Format > recordFormat {
		err = laterFormatError(s.Format)
	}
	return s, err
}

// A laterFormatError is a record from a later release.
type laterFormatError int

func (e laterFormatError) Error() string {
	return fmt.Sprintf("it has format %d, from a later release of optd; this one knows format %d", int(e), recordFormat)
}

func appendValue(text []byte, v framework.Value) []byte {
	value, _ := v.MarshalJSON() // it cannot fail
	return append(text, value...)
}
