package plugins

import (
	"fmt"
	"math"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/plugins/internal/pb"
)

// report passes an iterate on, with the true f in place of a false one.
func (s *session) report(m *pb.Iterate) (_ *pb.Reply, err error) {
	it := framework.Iterate{X: s.x, Method: oneLine(m.GetMethod(), longestName), Restart: m.GetRestart()}
	if it.Gradient, err = s.reportedGradient(m.GetGradient()); err != nil {
		return nil, err
	}
	if it.F = s.value(); m != nil && m.F != nil {
		switch claim := *m.F; {
		case math.IsNaN(claim) && !math.IsNaN(it.F):
			return nil, fmt.Errorf("it reported that f is NaN, at a point where f is %g", it.F)
		case ieee.Finite(it.F) && math.Abs(claim-it.F) <= 1e-12*math.Abs(it.F):
			it.F = claim // its own rounding, which a built-in method would keep too
		}
	}
	if y := m.GetMultipliers(); len(y) > 0 {
		if it.Multipliers, err = numbers("multipliers", y, s.m); err != nil {
			return nil, err
		}
	}
	if it.Figures, err = s.columns(m.GetFigures()); err != nil {
		return nil, err
	}
	if task := s.run.Task(); !withinBounds(task, s.x) {
		inside := s.scratch(s.n)
		vec.Clamp(inside, s.x, task.Lower, task.Upper)
		it.X, it.F, it.Gradient = inside, s.run.Value(inside), nil
	}
	signal := s.run.Report(it)
	if s.stops++; signal != framework.Stop {
		s.stops = 0
	}
	return &pb.Reply{Signal: signals[signal]}, nil
}

func withinBounds(task *framework.Task, x []float64) bool {
	for i, lower := range task.Lower {
		if x[i] < lower || x[i] > task.Upper[i] {
			return false
		}
	}
	return true
}

// reportedGradient takes the plugin's word only where the host would have to
// evaluate again. The verdict never rests on it.
func (s *session) reportedGradient(claim []byte) ([]float64, error) {
	if len(claim) == 0 {
		return s.gradient(), nil
	}
	g, err := numbers("a gradient", claim, s.n)
	if err == nil && !s.hasG {
		return g, nil
	}
	if err != nil && (len(claim) != 8*s.n || vec.Finite(s.gradient())) {
		return nil, err
	}
	return s.g, nil
}

func (s *session) columns(figures []*pb.Figure) (decoded []framework.Figure, _ error) {
	for _, m := range figures {
		figure, err := decodeFigure(m)
		if err != nil {
			return nil, err
		}
		if s.admits(figure.Key) {
			decoded = append(decoded, figure)
		}
	}
	return decoded, nil
}
