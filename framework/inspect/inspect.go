// Package inspect describes a function at a point, without optimising it: its
// gradient, the eigenvalues of its Hessian and what they mean. For a quadratic
// that is not positive definite, it shows each conversion that the methods cgm1
// and cgm2 can make.
package inspect

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/linalg/spectrum"
)

// A Report describes the objective at a point. F and Gradient are in the user's
// sign. The rest is about the minimised function, which for a maximum is -f.
type Report struct {
	X            framework.Values
	F            float64
	Gradient     framework.Values // an element that is not a variable is 0
	GradientNorm float64          // the largest component

	// Curvature is nil if the Hessian is not finite. Past the limit on dense
	// matrices it holds only estimates of the extreme eigenvalues. Its Minors are
	// given for any function.
	Curvature *framework.Curvature

	Quadratic bool
	// Stationary is where the gradient of a small quadratic vanishes, or nil if it
	// nowhere does. Of many such points it is the nearest to the origin.
	Stationary *Solution
	// Conversions are given for a small quadratic that is not positive definite.
	Conversions []Conversion

	Warnings []string
}

// A Solution is a point, and the user's function there.
type Solution struct {
	X framework.Values
	F float64
}

// Settings are those of the conversions. The zero value gives the defaults.
type Settings struct {
	// Tau lies between 0 and 1, and is 0.5 by default. A smaller one keeps the
	// completion nearer to the original, and nearer to singular.
	Tau float64
	// Beta is the shift. By default it is the least of one digit that is enough.
	Beta float64
	// Threads caps the processors used.
	Threads int
}

// Formula inspects a formula at the start that the options give.
func Formula(ctx context.Context, formula string, options ...framework.Option) (*Report, error) {
	model, err := framework.Compile(ctx, framework.Problem{Minimize: formula}, options...)
	if err != nil {
		return nil, err
	}
	return At(ctx, model, model.Task().Start, Settings{})
}

// At inspects a model's objective at a point, such as a result's. It takes no
// account of bounds or constraints.
func At(ctx context.Context, model *framework.Model, point []float64, settings Settings) (*Report, error) {
	task := model.Task()
	if err := settings.check(); err != nil {
		return nil, err
	}
	if len(point) != len(task.Start) {
		return nil, fmt.Errorf("the point has %d numbers, but the problem has %d variables", len(point), len(task.Start))
	}
	s := &subject{Evaluator: model.Evaluator(ctx, settings.Threads), model: model, point: slices.Clone(point), sign: 1}
	if task.Maximize {
		s.sign = -1
	}
	gradient := vec.Make[float64](len(point))
	r := &Report{X: model.Values(s.point), Quadratic: task.Structure.Quadratic, Warnings: warnings(model)}
	if r.F = s.sign*s.Gradient(gradient, point) + 0; !ieee.Finite(r.F) {
		return nil, errors.Join(ctx.Err(), fmt.Errorf("f is %v at this point; choose one where it is defined", r.F))
	}
	vec.Scale(gradient, s.sign, gradient)
	r.Gradient, r.GradientNorm = s.withoutGaps(gradient), vec.NormInf(gradient)

	if err := limit.Dense.Check(float64(len(point))); err != nil {
		r.Curvature = s.estimateCurvature(settings.Threads)
		r.Warnings = append(r.Warnings, "the eigenvalues are only estimated, as there are "+err.Error())
	} else if r.Curvature = s.curvature(); r.Curvature != nil && r.Quadratic {
		s.describeQuadratic(r, settings)
	}
	if r.Curvature == nil {
		r.Warnings = append(r.Warnings, "the Hessian is not finite at this point")
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return r, nil
}

func (s Settings) check() error {
	switch {
	case !(s.Tau >= 0 && s.Tau < 1):
		return fmt.Errorf("tau is %g; it must lie strictly between 0 and 1", s.Tau)
	case !(s.Beta >= 0) || math.IsInf(s.Beta, 1):
		return fmt.Errorf("beta is %g; it must be a positive number", s.Beta)
	}
	return nil
}

func warnings(model *framework.Model) []string {
	task, all := model.Task(), model.Warnings()
	if task.Lower != nil || len(task.RowLower) > 0 {
		all = append(all, "this describes f alone, without the bounds and constraints")
	}
	if task.Structure.Nonsmooth {
		all = append(all, "f may have kinks or jumps; on one, these derivatives do not describe it")
	}
	return all
}

// A subject is the minimised function at the point.
type subject struct {
	framework.Evaluator
	model *framework.Model
	point []float64
	sign  float64 // gives the user's function
}

// withoutGaps names the components of a gradient. The model would fill the
// elements that are not variables with their starts.
func (s *subject) withoutGaps(gradient []float64) framework.Values {
	values := s.model.Values(gradient)
	for _, v := range s.model.Variables() {
		if v.Used == nil {
			continue
		}
		all := values[v.Name].Floats()
		clear(all)
		for k, at := range v.Used {
			all[at] = gradient[v.Offset+k]
		}
	}
	return values
}

func (s *subject) curvature() *framework.Curvature {
	n := len(s.point)
	h, err := s.Hessian(s.point)
	if err != nil {
		return nil
	}
	matrix := make([]float64, n*n)
	h.Dense(matrix)
	values := spectrum.Eigenvalues(matrix, n)
	if values == nil {
		return nil
	}
	c := &framework.Curvature{Min: values[0], Max: values[n-1], By: "eigenvalues", Eigenvalues: values, Minors: spectrum.Minors(matrix, n)}
	if f := s.model.Problem().Function; f != nil && f.Hessian == nil && f.Product == nil {
		c.By = "differences"
	}
	return c
}

func (s *subject) estimateCurvature(threads int) *framework.Curvature {
	const steps = 100
	ritz := spectrum.Estimate(&vec.Team{Threads: threads}, func(dst, v []float64) { s.Product(dst, s.point, v) }, len(s.point), steps)
	if ritz == nil {
		return nil
	}
	return &framework.Curvature{Min: ritz[0], Max: ritz[len(ritz)-1], By: "estimates"}
}
