package framework

import (
	"fmt"

	"github.com/optd-go/optd/framework/internal/callback"
)

// auditGradient compares a Function's Gradient with differences at the last point. The
// verdict trusts the gradient, and one written by hand often has a slip.
func (r *run) auditGradient() {
	if !r.task.Opaque || r.fault != nil || r.distrust != "" || r.ending == interrupted {
		return
	}
	claimed, measured, wrong := callback.Audit(r, r.last.x, callback.Region{Start: r.task.Start, Lower: r.task.Lower, Upper: r.task.Upper})
	if !wrong || r.ctx.Err() != nil {
		return
	}
	r.distrust = "the Function's Gradient is wrong at this point, so nothing is proved; mend it, or give a formula"
	r.warnings = append(r.warnings, fmt.Sprintf(
		"the Function's Gradient does not match its Value: along a test direction it gives the slope %.6g, and differences give %.6g",
		r.userSign(claimed), r.userSign(measured)))
}
