package fit

import (
	"encoding/json"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/text/jsonout"
)

// MarshalJSON writes the framework's result and the statistics as one object. A
// number that is not finite is null.
func (r Result) MarshalJSON() ([]byte, error) {
	extra := struct {
		StdErr           framework.Values           `json:"stderr"`
		Interval         map[string]framework.Value `json:"interval"`
		RSS              framework.Value            `json:"rss"`
		ResidualSD       framework.Value            `json:"residual_sd"`
		DegreesOfFreedom int                        `json:"dof"`
		RSquared         framework.Value            `json:"r_squared"`
		Rows             int                        `json:"rows"`
		Starts           int                        `json:"starts"`
		Data             []string                   `json:"data"`
		Parameters       []string                   `json:"parameters"`
		Covariance       framework.Value            `json:"covariance"`
		Confounded       [][]string                 `json:"confounded,omitempty"`
		Loss             Loss                       `json:"loss,omitempty"`
		LossScale        float64                    `json:"loss_scale,omitempty"`
	}{
		StdErr: r.StdErr(), Interval: map[string]framework.Value{},
		RSS: framework.Number(r.RSS), ResidualSD: framework.Number(r.ResidualSD), RSquared: framework.Number(r.RSquared),
		DegreesOfFreedom: r.DegreesOfFreedom, Rows: r.Rows, Starts: r.Starts,
		Data:       slices.Compact(slices.Sorted(slices.Values(slices.Concat(r.Response, r.Predictors)))),
		Covariance: framework.Matrix(r.Covariance), Confounded: r.Confounded, LossScale: r.LossScale,
	}
	if r.LossScale > 0 {
		extra.Loss = r.fitter.Loss
	}
	for _, e := range r.Estimates {
		extra.Parameters = append(extra.Parameters, e.Name)
		extra.Interval[e.Name] = framework.Vector([]float64{e.Lower, e.Upper})
	}
	return jsonout.Marshal(func(w *jsonout.Writer) {
		w.Members(r.Result.MarshalJSON())
		w.Members(json.Marshal(extra))
	})
}
