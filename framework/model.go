package framework

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// A Model is a compiled [Problem]. It never changes, and is safe for use by many
// goroutines.
type Model struct {
	problem   Problem
	method    Method // from Using; if nil, the problem names it
	params    *parameters
	system    autodiff.System
	survey    *tree.Survey // of the system's trees; a goroutine that walks them takes a Fork
	program   *autodiff.Program
	layout    layout
	structure autodiff.Structure
	warnings  []string

	relations []relation // the constraints, in the user's order
	box       box
	rowLower  []float64
	rowUpper  []float64

	whole [][]float64 // each variable's start over its whole range, where it has gaps
	start []float64

	residuals *lazyResiduals
	form      *lazyForm
}

// Compile parses p, checks it and derives what methods will need. The model keeps
// the options that change the problem or its method. Those that change one run,
// such as [MaxIter] and [Callback], count only where given to [Model.Solve].
func Compile(ctx context.Context, p Problem, options ...Option) (*Model, error) {
	r, err := gather(options)
	if err != nil {
		return nil, err
	}
	return compile(ctx, p.with(r).detached(), r.method)
}

func compile(ctx context.Context, p Problem, method Method) (*Model, error) {
	m := &Model{problem: p, method: method}
	objective, err := p.objective()
	if err != nil {
		return nil, err
	}
	if m.params, err = resolveParameters(ctx, p.Params); err != nil {
		return nil, err
	}
	m.system = autodiff.System{Params: m.params.arrays}
	m.system.Free = slices.DeleteFunc(p.freed(p.Start), m.params.has)
	survey, err := m.setFormulas(objective)
	if err != nil {
		return nil, err
	}
	if m.program, err = autodiff.Compile(ctx, m.system); err != nil {
		return nil, err
	}
	if err := m.bindProgram(ctx); err != nil {
		return nil, err
	}
	m.warnings, m.survey, m.form = m.nameWarnings(survey), survey, new(lazyForm)
	if err := m.bindLimits(ctx); err != nil {
		return nil, err
	}
	if err := m.bindStart(ctx); err != nil {
		return nil, err
	}
	return m, nil
}

// bindProgram sets what follows from a new program.
func (m *Model) bindProgram(ctx context.Context) error {
	m.layout, m.residuals = m.program.Variables(), new(lazyResiduals)
	f, n := m.problem.Function, m.program.Dim()
	switch {
	case f != nil && (n != f.Dim || len(m.layout) != 1):
		return fmt.Errorf("the function's variables are x[1] to x[%d], but the constraints use others", f.Dim)
	case n == 0:
		return errors.New("the problem has no variable to optimise: every name in it is a parameter or a constant")
	}
	return m.bindStructure(ctx)
}

func (m *Model) bindStructure(ctx context.Context) (err error) {
	m.structure, err = m.program.Structure(ctx)
	if f := m.problem.code(); f != nil {
		m.structure = f.Structure(m.structure)
	}
	return err
}

func (m *Model) maximizes() bool {
	return m.problem.Maximize != "" || m.problem.MaximizeTree != nil || m.problem.Function != nil && m.problem.Function.Maximize
}

// With returns the model with other parameters, starts, bounds, constraints or
// another method, and leaves m as it is. It compiles again only what the change
// requires. Like [Compile], it passes over the options that change one run.
func (m *Model) With(ctx context.Context, options ...Option) (*Model, error) {
	r, err := gather(options)
	if err != nil {
		return nil, err
	}
	return m.with(ctx, r)
}

func (m *Model) with(ctx context.Context, r *request) (*Model, error) {
	if len(r.params)+len(r.start)+len(r.bounds)+len(r.subjectTo)+len(r.options)+len(r.methodName) == 0 && r.method == nil {
		return m, nil
	}
	changed := *m
	changed.problem = m.problem.with(r)
	if r.method != nil || r.methodName != "" && r.methodName != m.problem.Method {
		changed.method = r.method
	}
	frees := slices.ContainsFunc(m.problem.freed(r.start), func(name string) bool { return !slices.Contains(m.system.Free, name) })
	if len(r.subjectTo) > 0 || frees || !m.params.accepts(r.params) {
		fresh, err := compile(ctx, changed.problem, changed.method)
		if err == nil {
			fresh.warnings = append(fresh.warnings, fresh.strayParameters(m.problem.Params)...)
		}
		return fresh, err
	}
	if len(r.params) > 0 {
		if err := changed.setParams(ctx, r.params); err != nil {
			return nil, err
		}
	}
	if len(r.params)+len(r.bounds) > 0 {
		changed.form = new(lazyForm)
		if err := changed.bindLimits(ctx); err != nil {
			return nil, err
		}
	}
	if len(r.params)+len(r.bounds)+len(r.start) > 0 {
		if err := changed.bindStart(ctx); err != nil {
			return nil, err
		}
	}
	return &changed, nil
}

func (m *Model) setParams(ctx context.Context, values Values) error {
	update, err := resolveParameters(ctx, values)
	if err != nil {
		return err
	}
	if m.program, err = m.program.WithParams(ctx, update.arrays); err != nil {
		return err
	}
	m.params = &parameters{arrays: maps.Clone(m.params.arrays)}
	maps.Copy(m.params.arrays, update.arrays)
	m.system.Params = m.params.arrays
	return m.bindProgram(ctx)
}

// Problem returns the problem that m was compiled from, with the options applied.
// Its maps and lists must not be changed.
func (m *Model) Problem() Problem { return m.problem }

// Variables returns the variables, in the order in which they stand in a point:
// by name, with x2 before x10, and a matrix row by row.
func (m *Model) Variables() []autodiff.Variable { return slices.Clone(m.layout) }

// Label returns the name of a point's i-th component, such as "y" or "u[2,3]",
// and "" if there is none.
func (m *Model) Label(i int) string {
	if i < 0 || i >= m.program.Dim() {
		return ""
	}
	return m.layout.label(i)
}

// Values returns a point by name, or nil unless it has a number for each variable.
// The vectors may share its storage.
func (m *Model) Values(point []float64) Values {
	if len(point) != len(m.start) {
		return nil
	}
	return m.layout.values(point, m.whole)
}

// Warnings returns the doubts about how the problem was read.
func (m *Model) Warnings() []string { return slices.Clone(m.warnings) }

// Task returns the problem in numbers, without the settings of any run. Its
// Start is as the user gave it, moved inside the bounds; f may be undefined there.
func (m *Model) Task() Task {
	return Task{
		Start: m.start, Lower: m.box.lower, Upper: m.box.upper,
		RowLower: m.rowLower, RowUpper: m.rowUpper,
		Variables: m.layout, Structure: m.structure, Maximize: m.maximizes(), Opaque: m.problem.Function != nil,
		MaxIter: DefaultMaxIter, Threads: 1,
	}
}

// requireVariable refuses a start or a bound for a name that is not a variable.
func (m *Model) requireVariable(what, name string) error {
	if _, ok := m.layout.find(name); ok {
		return nil
	}
	if m.params.has(name) {
		return fmt.Errorf("%s is given for %s, which is a parameter and not a variable", what, name)
	}
	names := m.layout.names()
	if base, _, indexed := strings.Cut(name, "["); indexed && slices.Contains(names, base) {
		return fmt.Errorf("%s is given for %s, but goes to a whole vector: give %s a list or a formula in i, or use a constraint", what, name, base)
	}
	return fmt.Errorf("%s is given for %q, which is not in the problem%s; the variables are %s",
		what, name, phrase.DidYouMean(name, names), phrase.And(names))
}
