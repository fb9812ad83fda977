package plugins

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/plugins/internal/pb"
)

// A session is the host's side of one run. It checks each request of the plugin
// and answers it from the run.
type session struct {
	run  framework.Run
	n, m int // variables and constraint rows

	x           []float64 // the point of the last request that had one
	f           float64
	g           []float64
	hasF, hasG  bool // whether f and g belong to x
	vector      []float64
	matrix      []float64
	sentPattern [3]bool // by the constants below

	stops int // how many iterates in a row were answered with Stop
	items map[string]bool
}

// The sparse matrices of a run.
const (
	ofObjective = iota
	ofLagrangian
	ofRows
)

func newSession(run framework.Run) *session {
	return &session{run: run, n: len(run.Task().Start), m: len(run.Task().RowLower), items: map[string]bool{}}
}

// largestRequest is room for a point, a gradient and multipliers, and for figures.
func (s *session) largestRequest() int { return min(8*(3*s.n+s.m)+64<<20, largestMessage) }

// answer returns an error for a request that breaks the protocol.
func (s *session) answer(request *pb.Request) (*pb.Reply, error) {
	if err := s.moveTo(request); err != nil {
		return nil, err
	}
	switch ask := request.Ask.(type) {
	case nil:
		if len(request.ProtoReflect().GetUnknown()) == 0 {
			return nil, errors.New("it sent a request that asks for nothing")
		}
		return refuse(pb.Refusal_KIND_UNKNOWN_REQUEST, "this version of optd does not know the request"), nil
	case *pb.Request_Squares:
		if squares := s.run.Squares(); squares != nil {
			return &pb.Reply{Squares: &pb.Squares{Count: int64(squares.Len())}}, nil
		}
		return new(pb.Reply), nil
	case *pb.Request_Examine:
		v := s.run.Examine()
		return &pb.Reply{Verdict: &pb.Verdict{
			Status: string(v.Status), Point: pack(v.Point), Better: pack(v.Better), Multipliers: pack(v.Multipliers),
		}}, nil
	case *pb.Request_Record:
		figure, err := decodeFigure(ask.Record)
		if err == nil && s.admits(figure.Key) {
			s.run.Record(figure)
		}
		return new(pb.Reply), err
	case *pb.Request_Note:
		if text := sentence(ask.Note); text != "" && s.admits(text) {
			s.run.Note(text)
		}
		return new(pb.Reply), nil
	}
	if request.GetX() == nil && !request.GetSameX() || s.x == nil {
		return nil, errors.New("it sent a request without a point")
	}
	return s.evaluate(request)
}

func refuse(kind pb.Refusal_Kind, reason string) *pb.Reply {
	return &pb.Reply{Refusal: &pb.Refusal{Kind: kind, Reason: reason}}
}

// admits reports whether there is room for a figure or a note.
func (s *session) admits(item string) bool {
	if len(s.items) < mostItems {
		s.items[item] = true
	}
	return s.items[item]
}

func (s *session) moveTo(request *pb.Request) (err error) {
	if point, ok := request.Point.(*pb.Request_X); ok && (s.x == nil || !bytes.Equal(point.X, pack(s.x))) {
		s.hasF, s.hasG = false, false
		s.x, err = numbers("a point", point.X, s.n)
	}
	return err
}

// numbers returns the n numbers in b. An infinity is allowed, since a step may
// overflow and be taken back; a NaN is always a mistake.
func numbers(what string, b []byte, n int) ([]float64, error) {
	if len(b) != 8*n {
		return nil, fmt.Errorf("it sent %s of length %g, but the problem needs %d", what, float64(len(b))/8, n)
	}
	v := unpack[float64](b)
	if !vec.Finite(v) {
		if i := slices.IndexFunc(v, math.IsNaN); i >= 0 {
			return nil, fmt.Errorf("it sent %s with a NaN, as number %d of %d", what, i+1, n)
		}
	}
	return v, nil
}

func (s *session) value() float64 {
	if !s.hasF {
		s.f, s.hasF = s.run.Value(s.x), true
	}
	return s.f
}

func (s *session) gradient() []float64 {
	if !s.hasG {
		s.g = sized(s.g, s.n)
		s.f, s.hasF, s.hasG = s.run.Gradient(s.g, s.x), true, true
	}
	return s.g
}

func sized(v []float64, n int) []float64 {
	if v == nil || cap(v) < n {
		return vec.Make[float64](n)
	}
	return v[:n]
}
