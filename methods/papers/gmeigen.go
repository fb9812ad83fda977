package papers

import (
	"fmt"
	"math"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/dense"
	"github.com/optd-go/optd/internal/linalg/spectrum"
)

// GMEigen is the method gm-eigen: the gradient method, with its step taken from
// the eigenvalues of the Hessian H = V diag(λ) Vᵀ at every iterate. With m and M
// the least and greatest |λ|, the rules are
//
//	safe      x - t·V z,  zⱼ = (Vᵀg)ⱼ/|λⱼ|, clipped, with t halved until f falls
//	const     x - step·g
//	ratio     x - (m/M)·g, the paper's Theorem 4.1, which can diverge
//	optimal   x - 2/(M+m)·g
//	spectrum  xⱼ - sⱼ·gⱼ,  s being the |λ| in rising order
//	scaled    x - V z,  zⱼ = 2m/((M+m)|λⱼ|)·(Vᵀg)ⱼ
//
// Only safe has a line search and leaves saddles. A step costs an
// eigendecomposition, so newton is the faster choice beyond a few dozen variables.
//
// J. O. Omolehin, Hessian spectrum to perturbation factor for gradient method
// algorithm, J. Nigerian Assoc. Math. Phys. 10 (2006), 355-362.
type GMEigen struct{}

var _ framework.Method = GMEigen{}

// Info describes the method.
func (GMEigen) Info() framework.Info {
	return framework.Info{
		Name:    "gm-eigen",
		Summary: "gradient steps sized by the Hessian's eigenvalues (Omolehin 2006); for small problems",
		Needs:   framework.NeedsGradient | framework.NeedsHessian,
		Options: []framework.OptionSpec{{
			Name: "rule", Kind: framework.TextOption, Default: "safe",
			Choices: []string{"safe", "const", "ratio", "optimal", "spectrum", "scaled"},
			Help:    "how the step is chosen; only safe makes sure that f improves, and the others follow the paper",
		}, {
			Name: "step", Kind: framework.FloatsOption, Default: "0.5", Max: math.Inf(1), Open: true,
			Help: "for rule=const: the step, or one step for each variable",
		}},
	}
}

// tracedLimit is the most variables for which rule=const finds m and M at every
// iterate. It needs them only for the trace.
const tracedLimit = 50

// Minimize runs the method.
func (GMEigen) Minimize(run framework.Run) error {
	s, err := newEigenSteps(run)
	if err != nil {
		return err
	}
	for {
		s.decompose()
		signal := s.report(column("m_smallest", s.summary.Smallest), column("M_largest", s.summary.Largest),
			framework.Figure{Key: "step", Value: s.used})
		if signal == framework.Stop || !s.step(signal) {
			break
		}
	}
	s.record("rule", "", framework.Text(s.rule))
	last := s.recordCurvature(nil)
	if s.rule != "safe" && s.failed() {
		s.Note(s.explain(last) + "; rule=safe guards every step")
	}
	return nil
}

// eigenSteps is the state of one run of gm-eigen.
type eigenSteps struct {
	*walk
	rule  string
	sizes []float64       // the step for each variable or eigenvector, or one for all
	used  framework.Value // the step that reached the iterate
	d     []float64

	matrix  []float64 // nil if the spectrum is not wanted
	eigen   dense.Eigen
	summary spectrum.Summary // its class is empty if the Hessian is not known
}

func newEigenSteps(run framework.Run) (*eigenSteps, error) {
	task := run.Task()
	n, rule, sizes := len(task.Start), task.Settings.Text("rule"), task.Settings.Floats("step")
	if err := refuseIgnored(task.Settings, "step", "rule", "const"); err != nil {
		return nil, err
	}
	if len(sizes) != 1 && len(sizes) != n {
		return nil, framework.Unsuitable(fmt.Sprintf("the option step has %d numbers; give one, or one for each of the %d variables", len(sizes), n))
	}
	if err := refuseLarge(task, "gm-eigen", "newton-cg, lbfgs or ncgm"); err != nil && rule != "const" {
		return nil, err
	}
	if rule == "spectrum" || rule == "scaled" {
		sizes = make([]float64, n)
	}
	s := &eigenSteps{walk: newWalk(run), rule: rule, sizes: sizes, used: framework.Number(math.NaN()), d: vec.Make[float64](n)}
	if len(sizes) > 1 {
		s.used = framework.Vector(slices.Repeat([]float64{math.NaN()}, n))
	}
	if rule != "const" || n <= tracedLimit {
		s.matrix = make([]float64, n*n)
	}
	s.watchQuadratic()
	return s, nil
}

// decompose finds the eigenvalues and eigenvectors at the iterate.
func (s *eigenSteps) decompose() {
	if s.task.Structure.Quadratic && s.summary.Class != "" {
		return
	}
	s.summary = spectrum.Summary{Smallest: math.NaN(), Largest: math.NaN()}
	if s.matrix == nil {
		return
	}
	if h, err := s.Hessian(s.at.x); err == nil {
		if h.Dense(s.matrix); s.eigen.Factorize(s.matrix, len(s.d)) {
			s.summary = spectrum.Summarise(s.eigen.Values)
		}
	}
}

// step moves to the next iterate, and reports whether there was one.
func (s *eigenSteps) step(signal framework.Signal) bool {
	if s.rule == "safe" {
		return signal == framework.Continue && s.descend() || s.leaveSaddle()
	}
	if signal != framework.Continue || s.lacksStep() {
		return false
	}
	s.chooseSizes()
	if s.used = framework.Vector(s.sizes); len(s.sizes) == 1 {
		s.used = framework.Number(s.sizes[0])
	}
	switch {
	case s.rule == "scaled":
		s.combine(func(j int, along float64) float64 { return s.sizes[j] * along })
	case len(s.sizes) == 1:
		s.team.Scale(s.d, s.sizes[0], s.at.g)
	default:
		vec.Mul(s.d, s.sizes, s.at.g)
	}
	s.try(-1, s.d)
	return s.accept()
}

// lacksStep reports whether the spectrum gives the paper's rule nothing to go by.
func (s *eigenSteps) lacksStep() bool {
	if s.rule == "const" {
		return false
	}
	return !(s.summary.Largest > 0) || s.summary.Singular() && (s.rule == "ratio" || s.rule == "scaled")
}

func (s *eigenSteps) chooseSizes() {
	switch s.rule {
	case "ratio":
		s.sizes[0] = s.summary.Smallest / s.summary.Largest
	case "optimal":
		s.sizes[0] = s.summary.BestStep()
	case "spectrum":
		for j, l := range s.eigen.Values {
			s.sizes[j] = math.Abs(l)
		}
		slices.Sort(s.sizes)
	case "scaled":
		for j, l := range s.eigen.Values {
			s.sizes[j] = s.summary.BestStep() * (s.summary.Smallest / math.Abs(l))
		}
	}
}

// combine sets d = V z, where z gives each coefficient from the gradient's.
func (s *eigenSteps) combine(z func(j int, along float64) float64) {
	clear(s.d)
	for j := range s.d {
		v := s.eigen.Vector(j)
		vec.Axpy(s.d, z(j, vec.Dot(v, s.at.g)), v, s.d)
	}
}

// descend is the safe step. Dividing by |λ| goes downhill under negative
// curvature too, and the clip deals with a λ of zero.
func (s *eigenSteps) descend() bool {
	r := s.radius()
	floor := spectrum.Negligible * vec.Norm(s.at.g) / r
	clipped := func(l, along float64) float64 {
		if along == 0 {
			return 0
		}
		return min(max(-along/max(math.Abs(l), floor), -r), r)
	}
	if s.summary.Class != "" {
		s.combine(func(j int, along float64) float64 { return clipped(s.eigen.Values[j], along) })
	} else {
		for j, g := range s.at.g {
			s.d[j] = clipped(0, g)
		}
	}
	slope := vec.Dot(s.at.g, s.d)
	decreases := func(f, t float64) bool { return s.decreases(f, t, slope) }
	return s.halve(decreases) || s.forgiveRounding() && s.halve(decreases)
}

// leaveSaddle goes down the most negative curvature. A saddle that the
// eigenvalues do not show, as that of x³, is left the way that the verdict found.
func (s *eigenSteps) leaveSaddle() bool {
	verdict := s.Examine()
	if verdict.Status != framework.Saddle {
		return false
	}
	if s.summary.Class != "" && s.eigen.Values[0] < -s.summary.Delta() {
		if vec.Scale(s.d, s.radius(), s.eigen.Vector(0)); vec.Dot(s.at.g, s.d) > 0 {
			vec.Scale(s.d, -1, s.d)
		}
	} else {
		vec.Sub(s.d, verdict.Better, s.at.x)
	}
	return s.halve(func(f, _ float64) bool { return f < s.at.f })
}

// halve takes the first step of 1, 1/2, … 2⁻⁶⁰ along d that is good enough.
func (s *eigenSteps) halve(enough func(f, t float64) bool) bool {
	for t := 1.0; t >= 0x1p-60; t /= 2 {
		if s.try(t, s.d); enough(s.trial.f, t) && s.accept() {
			s.used = framework.Number(t)
			return true
		}
		if slices.Equal(s.trial.x, s.at.x) {
			break
		}
	}
	return false
}

// explain says why one of the paper's rules has not reached a solution.
func (s *eigenSteps) explain(last spectrum.Summary) string {
	rule := "rule=" + s.rule
	switch {
	case s.Examine().Status == framework.Saddle:
		return rule + " never leaves a saddle"
	case s.lacksStep() && s.summary.Class == "":
		return rule + " has no step where the Hessian is not finite"
	case s.lacksStep():
		return rule + " has no step where the Hessian is singular"
	case last.Class == spectrum.PositiveDefinite && len(s.sizes) == 1 && s.sizes[0] >= last.StepLimit():
		return fmt.Sprintf("%s is unstable here, as its step %.4g is not below 2/M = %.4g", rule, s.sizes[0], last.StepLimit())
	case s.rule == "ratio":
		return "the paper's step m/M diverges where m is above 2, and dies away where the Hessian is nearly singular"
	default:
		return rule + " has no line search, and may be slow or diverge"
	}
}
