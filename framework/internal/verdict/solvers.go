package verdict

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

const (
	// mostFlops, some seconds' work, is where a factorisation gives way to conjugate gradients.
	mostFlops = 2e10
	// rowRegularisation lets dependent rows be factorised. It is a few ε, so that it moves no solution.
	rowRegularisation = 1e-15
	// The residuals at which conjugate gradients have shown definiteness and have found a step,
	// and the most steps that they take. Each is a product with the Hessian.
	definiteResidual, stepResidual, mostProducts = 1e-10, 1e-6, 3000
	// flopsPerEntry of a factor is the cost of assembling it, and of a solve with refinement.
	flopsPerEntry = 40
)

func (p *point) newShiftedSolver(set workingSet, scale []float64) shiftedSolver {
	if len(set.rows) > 0 || p.Structure.Nonzeros <= limit.Entries.Max() {
		if s := p.newDirectSolver(set, scale); s != nil {
			return s
		}
	}
	if len(set.rows) > 0 {
		return nil
	}
	return &iterativeSolver{point: p, scale: scale}
}

// A directSolver factorises the Hessian, bordered by the working rows. The
// bordered matrix has one positive eigenvalue for each variable exactly when the
// Hessian is positive definite on the tangent space (Gould 1985).
type directSolver struct {
	*point
	scale    []float64
	free     []int32
	rows     []int32
	lower    *sparse.Matrix
	low      sparse.LowRank
	kkt      *sparse.KKT // nil if the Hessian serves as it is
	cholesky *sparse.Cholesky
	ldl      *sparse.LDL
	shifts   []float64 // the variables', then the rows'
	system   []float64
	cost     costs
}

func (p *point) newDirectSolver(set workingSet, scale []float64) *directSolver {
	h, err := p.F.Hessian(p.x, 1, p.y)
	if err != nil {
		return nil
	}
	s := &directSolver{point: p, scale: scale, rows: set.rows, lower: matrix(&h.Lower), low: sparse.LowRank{U: h.U, C: h.C}}
	s.free = make([]int32, 0, p.n)
	for i := range p.n {
		if !set.isFixed(i) {
			s.free = append(s.free, int32(i))
		}
	}
	pattern := s.lower
	if len(set.rows) > 0 || len(s.free) < p.n {
		s.kkt = sparse.NewKKT(s.lower, s.border(), s.free, set.rows)
		pattern, s.low = &s.kkt.Matrix, s.kkt.LowRank(s.low)
	}
	analysis, err := p.analyze(pattern)
	switch {
	case err != nil:
		return nil
	case len(set.rows) > 0:
		s.ldl = sparse.NewLDL(analysis)
	case analysis.Flops > mostFlops:
		return nil
	default:
		s.cholesky = sparse.NewCholesky(analysis)
	}
	s.cost = costs{sparseFactor: analysis.Flops + flopsPerEntry*analysis.Entries, solve: flopsPerEntry * analysis.Entries / 2}
	s.shifts, s.system = make([]float64, pattern.Rows), make([]float64, pattern.Rows)
	for k, j := range set.rows {
		norm := rowNorm(p.jacobian, int(j), scale)
		s.shifts[len(s.free)+k] = rowRegularisation * norm * norm
	}
	return s
}

// analysed is the last pattern that was ordered. Successive points mostly share their working set.
type analysed struct {
	start, index []int32
	analysis     *sparse.Analysis
}

func (e *Examiner) analyze(pattern *sparse.Matrix) (*sparse.Analysis, error) {
	if a := e.analysed; a.analysis != nil && slices.Equal(a.start, pattern.Start) && slices.Equal(a.index, pattern.Index) {
		return a.analysis, nil
	}
	analysis, err := sparse.Analyze(e.ctx, pattern)
	e.analysed = analysed{pattern.Start, pattern.Index, analysis}
	return analysis, err
}

func (s *directSolver) border() *sparse.Matrix {
	if len(s.rows) == 0 {
		return nil
	}
	return s.jacobian
}

func (s *directSolver) costs() costs { return s.cost }

func (s *directSolver) factorize(shift float64) bool {
	s.cost.setUp += s.cost.sparseFactor
	free := len(s.free)
	for k, i := range s.free {
		s.shifts[k] = shift / s.scale[i] / s.scale[i]
	}
	if s.kkt == nil {
		ok, err := s.cholesky.Factorize(s.ctx, s.lower, s.shifts, s.low)
		return ok && err == nil
	}
	s.kkt.Fill(s.lower, s.border(), s.shifts[:free], s.shifts[free:])
	if s.cholesky != nil {
		ok, err := s.cholesky.Factorize(s.ctx, &s.kkt.Matrix, nil, s.low)
		return ok && err == nil
	}
	return s.ldl.Factorize(s.ctx, &s.kkt.Matrix, s.low) == nil && s.ldl.Inertia().Positive == free
}

func (s *directSolver) solve(r, gaps []float64) []float64 {
	for k, i := range s.free {
		s.system[k] = -r[i] / s.scale[i]
	}
	dy := s.system[len(s.free):]
	clear(dy)
	for k, gap := range gaps {
		dy[k] = -gap
	}
	if s.cholesky != nil {
		s.cholesky.Solve(s.system, s.system)
	} else {
		s.ldl.Solve(s.system, s.system)
	}
	clear(r)
	for k, i := range s.free {
		r[i] = s.system[k] / s.scale[i]
	}
	return append([]float64(nil), dy...)
}

// An iterativeSolver uses conjugate gradients, and needs only products. If they
// solve for a random right side without meeting a direction of non-positive
// curvature, there is none, but for a chance of about the tolerance times √n.
type iterativeSolver struct {
	*point
	scale []float64
	shift float64
	// products counts those of all solves, and of the last.
	products, latest float64
}

// costs takes the next solve, and a method's, to be as long as the last.
func (s *iterativeSolver) costs() costs {
	return costs{setUp: s.products * s.evaluationCost(), solve: s.latest * s.evaluationCost()}
}

func (s *iterativeSolver) factorize(shift float64) bool {
	defer s.release(len(s.lent))
	s.shift = shift
	return s.conjugateGradients(randomise(s.vector(), s.scale, random()), definiteResidual)
}

func (s *iterativeSolver) solve(r, _ []float64) []float64 {
	s.conjugateGradients(r, stepResidual)
	return nil
}

// conjugateGradients overwrites b with the solution for -b, and reports whether
// it got there with positive curvature all the way.
func (s *iterativeSolver) conjugateGradients(b []float64, tol float64) bool {
	defer s.release(len(s.lent))
	length, r := floats.Norm(b, 2), s.vector()
	if length == 0 {
		return true
	}
	floats.ScaleTo(r, -1/length, b)
	clear(b)
	s.latest = 0
	return s.conjugate(r, s.scale, s.shift, tol, mostProducts, func(d []float64, alpha, _ float64) bool {
		s.team.Axpy(b, length*alpha, d, b)
		s.products, s.latest = s.products+1, s.latest+1
		return true
	})
}

// conjugate runs conjugate gradients (Hestenes and Stiefel 1952) from the residual r,
// on the scaled Hessian plus shift. It shows step each direction d, with its length
// alpha and the beta that made it, and goes on while step says so. It reports whether
// the residual fell to tol, with positive curvature all the way.
func (p *point) conjugate(r, scale []float64, shift, tol float64, steps int, step func(d []float64, alpha, beta float64) bool) bool {
	defer p.release(len(p.lent))
	d, unscaled, image := p.vector(), p.vector(), p.vector()
	clear(d)
	var alpha, beta float64
	turn := func(b *vec.Block) {
		vec.Axpy(b.Of(d), beta, b.Of(d), b.Of(r))
		scaled(b.Of(unscaled), b.Of(scale), b.Of(d))
	}
	bend := func(b *vec.Block) {
		vec.Axpy(b.Of(image), shift, b.Of(d), scaled(b.Of(image), b.Of(scale), b.Of(image)))
		b.Sum[0] += vec.Dot(b.Of(d), b.Of(image))
	}
	advance := func(b *vec.Block) {
		vec.Axpy(b.Of(r), -alpha, b.Of(image), b.Of(r))
		b.Sum[0] += vec.Dot(b.Of(r), b.Of(r))
	}
	for rr := p.team.Dot(r, r); steps > 0 && !p.cancelled(); steps-- {
		p.team.Sweep(p.n, 0, turn)
		p.F.Product(image, p.x, unscaled, 1, p.y)
		curvature := p.team.Sweep(p.n, 1, bend).Sum[0]
		alpha = rr / curvature
		if !(curvature > 0) || !step(d, alpha, beta) {
			return false
		}
		next := p.team.Sweep(p.n, 1, advance).Sum[0]
		if next <= tol*tol {
			return true
		}
		beta, rr = next/rr, next
	}
	return false
}
