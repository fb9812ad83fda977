package framework

import (
	"context"
	"sync/atomic"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/convexity"
)

// A lazyForm holds a model's form once it is known. It has no lock, so that no run
// waits past its own deadline for another; two that start together find the same form.
type lazyForm = atomic.Pointer[convexity.Form]

// convexForm returns what the formulas alone prove about the problem. That is
// nothing for a Function, or if ctx ends first.
func (m *Model) convexForm(ctx context.Context) convexity.Form {
	if m.problem.Function != nil {
		return convexity.Form{}
	}
	if known := m.form.Load(); known != nil {
		return *known
	}
	form, err := m.findForm(ctx)
	if err == nil {
		m.form.Store(&form)
	}
	return form
}

func (m *Model) findForm(ctx context.Context) (convexity.Form, error) {
	relations := make([]expr.Op, len(m.system.Rows))
	for k := range m.relations {
		if r := &m.relations[k]; r.bound == nil {
			relations[r.rows] = r.op
		}
	}
	return convexity.Of(ctx, convexity.Problem{
		System: m.system, Survey: m.survey, Relations: relations, LinearRows: m.structure.LinearRows,
		Variables: m.layout, Lower: m.box.lower, Upper: m.box.upper,
	})
}
