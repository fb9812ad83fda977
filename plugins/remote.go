package plugins

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/plugins/internal/pb"
)

// A remoteRun is the [framework.Run] inside a plugin: each call is one exchange
// with the host. Once the stream is lost it behaves as a cancelled run.
type remoteRun struct {
	stream pb.Method_SolveServer
	ctx    context.Context
	cancel context.CancelFunc
	task   framework.Task

	turn     sync.Mutex // goroutines may ask for residuals together
	x        []byte     // the point that the host holds
	gradient []byte     // the gradient that it gave there, if any

	hessian, lagrangian autodiff.Hessian
	jacobian            autodiff.Sparse
}

var _ framework.Run = (*remoteRun)(nil)

func (r *remoteRun) Context() context.Context { return r.ctx }
func (r *remoteRun) Task() *framework.Task    { return &r.task }

func (r *remoteRun) ask(request *pb.Request) *pb.Reply {
	var reply *pb.Reply
	err := r.stream.Send(request)
	if err == nil {
		reply, err = r.stream.Recv()
	}
	if err != nil {
		reply = &pb.Reply{Cancelled: true, F: math.NaN()}
	}
	if reply.Cancelled {
		r.cancel()
	}
	return reply
}

func (r *remoteRun) askAt(x []float64, request *pb.Request) *pb.Reply {
	r.turn.Lock()
	defer r.turn.Unlock()
	r.point(request, x)
	return r.ask(request)
}

// point puts x in a request, unless the host has it already.
func (r *remoteRun) point(request *pb.Request, x []float64) {
	if packed := pack(x); r.x == nil || !bytes.Equal(packed, r.x) {
		r.x, r.gradient = append(r.x[:0], packed...), nil
		request.Point = &pb.Request_X{X: packed}
	} else {
		request.Point = &pb.Request_SameX{SameX: true}
	}
}

// fill copies an answer to dst. A lost answer is NaN.
func (r *remoteRun) fill(dst []float64, answer []byte) {
	switch values := unpack[float64](answer); {
	case len(values) == 0:
		vec.Fill(dst, math.NaN())
	case len(values) > len(dst):
		panic(fmt.Sprintf("the destination has room for %d numbers, but the answer has %d", len(dst), len(values)))
	default:
		copy(dst, values)
	}
}

func (r *remoteRun) Value(x []float64) float64 {
	return r.askAt(x, &pb.Request{Ask: &pb.Request_Value{}}).F
}

func (r *remoteRun) Gradient(g, x []float64) float64 {
	reply := r.askAt(x, &pb.Request{Ask: &pb.Request_Gradient{}})
	r.gradient = reply.Vector
	r.fill(g, reply.Vector)
	return reply.F
}

func (r *remoteRun) Diagonal(d, x []float64) {
	r.fill(d, r.askAt(x, &pb.Request{Ask: &pb.Request_Diagonal{}}).Vector)
}

func (r *remoteRun) Constraints(c, x []float64) {
	r.fill(c, r.askAt(x, &pb.Request{Ask: &pb.Request_Constraints{}}).Vector)
}

func (r *remoteRun) Product(dst, x, v []float64) { r.product(dst, x, v, nil) }

func (r *remoteRun) LagrangianProduct(dst, x, v []float64, sigma float64, y []float64) {
	r.product(dst, x, v, &pb.Lagrangian{Sigma: sigma, Y: pack(y)})
}

func (r *remoteRun) product(dst, x, v []float64, of *pb.Lagrangian) {
	r.fill(dst, r.askAt(x, &pb.Request{Ask: &pb.Request_Product{Product: &pb.ProductRequest{Lagrangian: of, V: pack(v)}}}).Vector)
}

func (r *remoteRun) Rounding(gerr, x []float64) float64 {
	reply := r.askAt(x, &pb.Request{Ask: &pb.Request_Rounding{Rounding: &pb.RoundingRequest{Gradient: gerr != nil}}})
	r.fill(gerr, reply.Vector)
	return reply.F
}

func (r *remoteRun) Hessian(x []float64) (*autodiff.Hessian, error) {
	return r.updateHessian(&r.hessian, x, nil)
}

func (r *remoteRun) LagrangianHessian(x []float64, sigma float64, y []float64) (*autodiff.Hessian, error) {
	return r.updateHessian(&r.lagrangian, x, &pb.Lagrangian{Sigma: sigma, Y: pack(y)})
}

func (r *remoteRun) updateHessian(h *autodiff.Hessian, x []float64, of *pb.Lagrangian) (*autodiff.Hessian, error) {
	reply := r.askAt(x, &pb.Request{Ask: &pb.Request_Hessian{Hessian: &pb.HessianRequest{Lagrangian: of}}})
	switch {
	case reply.Refusal.GetKind() == pb.Refusal_KIND_TOO_LARGE:
		return nil, &limit.Error{Limit: limit.Entries, Count: reply.Refusal.Entries}
	case reply.Refusal != nil:
		return nil, errors.New(reply.Refusal.Reason)
	case reply.Hessian == nil:
		return nil, context.Canceled
	}
	r.updateSparse(&h.Lower, reply.Hessian.Lower)
	h.U, h.C = h.U[:0], unpack[float64](reply.Hessian.C)
	for _, column := range reply.Hessian.U {
		h.U = append(h.U, unpack[float64](column))
	}
	return h, nil
}

func (r *remoteRun) Jacobian(x []float64) *autodiff.Sparse {
	r.updateSparse(&r.jacobian, r.askAt(x, &pb.Request{Ask: &pb.Request_Jacobian{}}).Jacobian)
	if rows := len(r.task.RowLower); r.jacobian.Start == nil { // lost before its pattern came
		r.jacobian = autodiff.Sparse{Rows: rows, Cols: len(x), Start: make([]int32, rows+1)}
	}
	return &r.jacobian
}

// updateSparse takes the pattern the first time, and later only the values.
func (r *remoteRun) updateSparse(s *autodiff.Sparse, m *pb.Sparse) {
	if start := unpack[int32](m.GetStart()); start != nil {
		*s = autodiff.Sparse{
			Rows: len(start) - 1, Cols: len(r.task.Start), Start: start, Index: unpack[int32](m.Index), Values: unpack[float64](m.Values),
		}
		return
	}
	r.fill(s.Values, m.GetValues())
}

func (r *remoteRun) Squares() framework.Squares {
	if m := r.ask(&pb.Request{Ask: &pb.Request_Squares{}}).Squares; m != nil {
		return &remoteSquares{r, int(m.Count)}
	}
	return nil
}

type remoteSquares struct {
	run   *remoteRun
	count int
}

func (s *remoteSquares) Len() int { return s.count }

func (s *remoteSquares) Block(_ int, r, jacobian, x []float64, first int) {
	block := &pb.ResidualsRequest{First: int64(first), Count: int64(len(r)), Jacobian: jacobian != nil}
	reply := s.run.askAt(x, &pb.Request{Ask: &pb.Request_Residuals{Residuals: block}})
	s.run.fill(r, reply.Vector)
	s.run.fill(jacobian, reply.Matrix)
}

func (r *remoteRun) Report(it framework.Iterate) framework.Signal {
	m := &pb.Iterate{F: &it.F, Multipliers: pack(it.Multipliers), Method: sentence(it.Method), Restart: it.Restart}
	request := &pb.Request{Ask: &pb.Request_Report{Report: m}}
	r.point(request, it.X)
	if gradient := pack(it.Gradient); !bytes.Equal(gradient, r.gradient) {
		m.Gradient = gradient
	}
	for _, figure := range it.Figures {
		m.Figures = append(m.Figures, encodeFigure(figure))
	}
	if signal := slices.Index(signals[:], r.ask(request).Signal); signal >= 0 {
		return framework.Signal(signal)
	}
	return framework.Stop // the answer was lost, or is from a later host
}

func (r *remoteRun) Examine() framework.Verdict {
	m := r.ask(&pb.Request{Ask: &pb.Request_Examine{}}).Verdict
	if m == nil {
		return framework.Verdict{Status: framework.Interrupted}
	}
	return framework.Verdict{
		Status: framework.Status(m.Status), Point: unpack[float64](m.Point),
		Better: unpack[float64](m.Better), Multipliers: unpack[float64](m.Multipliers),
	}
}

func (r *remoteRun) Record(figure framework.Figure) {
	r.ask(&pb.Request{Ask: &pb.Request_Record{Record: encodeFigure(figure)}})
}

func (r *remoteRun) Note(text string) {
	r.ask(&pb.Request{Ask: &pb.Request_Note{Note: sentence(text)}})
}
