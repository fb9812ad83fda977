package batch

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/global"
	"github.com/optd-go/optd/internal/text/jsonout"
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
	w := jsonout.Writer{Text: text}
	w.Object(func() { f.writeMembers(&w, r) })
	return append(w.Text, '\n') // no result fails to marshal
}

func (f jsonLines) writeMembers(w *jsonout.Writer, r *record) {
	w.Key("format").Int(recordFormat)
	w.Key("name").String(r.name)
	w.Key("index").Int(r.index)
	if r.line > 0 {
		w.Key("line").Int(r.line)
	}
	if len(r.params) > 0 {
		w.Key("params").Object(func() {
			for k, v := range r.params {
				w.Key(f.params[k]).Number(v)
			}
		})
	}
	w.Key("batch").String(r.fingerprint.String())
	switch {
	case r.result == nil:
		w.Key("status").String(string(statusError))
		w.Key("message").String(r.err.Error())
	case r.search != nil:
		w.Members(withoutFormat(r.search))
	default:
		w.Members(withoutFormat(r.result))
	}
}

// withoutFormat leaves out a result's first member, as a record has its own format.
func withoutFormat(result json.Marshaler) ([]byte, error) {
	text, err := result.MarshalJSON()
	_, rest, _ := bytes.Cut(text, []byte(","))
	return rest, err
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
