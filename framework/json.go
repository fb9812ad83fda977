package framework

import (
	"encoding/json"

	"github.com/optd-go/optd/internal/text/jsonout"
	"github.com/optd-go/optd/internal/text/natural"
)

// resultFormat is the version of the JSON form of a Result.
const resultFormat = 1

// MarshalJSON writes the result as one object. A number that is not finite is null.
func (r Result) MarshalJSON() ([]byte, error) { return jsonout.Marshal(r.writeMembers) }

func (r *Result) writeMembers(w *jsonout.Writer) {
	w.Key("format").Int(resultFormat)
	w.Key("status").String(string(r.Status))
	w.Key("message").String(r.Message)
	if r.Proof != nil {
		w.Key("proof").Raw(json.Marshal(r.Proof))
	}
	w.Key("method").String(r.Method)
	if len(r.Tried) > 1 {
		w.Key("tried").List(len(r.Tried), func(i int) { w.String(r.Tried[i]) })
	}
	w.Key("f").Number(r.F)
	w.Key("x").Object(func() {
		for _, name := range natural.Keys(r.X) {
			r.X[name].write(w.Key(name))
		}
	})
	w.Key("gradient_norm").Number(r.GradientNorm)
	if w.Key("curvature"); r.Curvature == nil {
		w.Raw([]byte("null"), nil)
	} else {
		w.Object(func() { r.Curvature.writeMembers(w) })
	}
	if r.Multipliers != nil {
		w.Key("violation").Number(r.Violation)
		w.Key("multipliers").List(len(r.Multipliers), func(i int) { r.Multipliers[i].write(w) })
	}
	w.Key("iterations").Int(r.Iterations)
	w.Key("evaluations").Raw(json.Marshal(r.Evaluations))
	w.Key("seconds").Number(r.Elapsed.Seconds())
	if len(r.Figures) > 0 {
		w.Key("figures").Object(func() {
			for _, f := range r.Figures {
				f.Value.write(w.Key(f.Key))
			}
		})
	}
	if len(r.Warnings) > 0 {
		w.Key("warnings").List(len(r.Warnings), func(i int) { w.String(r.Warnings[i]) })
	}
}

func (m Multiplier) write(w *jsonout.Writer) {
	w.Object(func() {
		w.Key("constraint").String(m.Constraint)
		m.Value.write(w.Key("value"))
		w.Key("active").Int(m.Active)
	})
}

// MarshalJSON writes a number, a string, a list or a list of rows. A number that
// is not finite is null.
func (v Value) MarshalJSON() ([]byte, error) {
	var w jsonout.Writer
	v.write(&w)
	return w.Text, nil
}

func (v Value) write(w *jsonout.Writer) {
	switch {
	case v.isText:
		w.String(v.text)
	case len(v.shape) == 0:
		w.Number(v.number)
	case len(v.shape) == 1 || v.ragged:
		w.Numbers(v.data)
	default:
		w.List(v.shape[0], func(i int) { w.Numbers(v.data[i*v.shape[1] : (i+1)*v.shape[1]]) })
	}
}
