package framework

import (
	"fmt"

	"github.com/optd-go/optd/framework/internal/callback"
)

// auditGradient withdraws a verdict that rests on a Function's wrong Gradient. The
// verdict trusts the gradient, and one written by hand often has a slip.
func (r *run) auditGradient(result *Result) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = &MethodError{Method: r.info.Name, Err: fmt.Errorf("panic: %v", cause)}
			result.Status, result.Message = Stalled, "the Function broke while this point was being checked"
		}
	}()
	if result.Status == Interrupted {
		return nil
	}
	claimed, measured, wrong := callback.Audit(r, result.Point, callback.Region{Start: r.task.Start, Lower: r.task.Lower, Upper: r.task.Upper})
	result.Evaluations = r.counter.total()
	if !wrong {
		return nil
	}
	result.Warnings = append(result.Warnings, fmt.Sprintf(
		"the Function's Gradient does not match its Value: along a test direction it gives the slope %.6g, and differences give %.6g",
		r.userSign(claimed), r.userSign(measured)))
	if result.Status.Solved() || result.Status == Saddle || result.Status == Stalled {
		result.Status, result.Message = Stalled, "the Function's Gradient is wrong at this point, so nothing is proved; mend it, or give a formula"
	}
	return nil
}
