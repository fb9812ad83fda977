package methods

import (
	"math"

	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// A choleskyPreconditioner is a factor of H + τ·|diag H|, with τ just large enough to make that
// positive definite. It is made once the products spent on one solve would have paid for it, and
// a costly one is kept for later solves until they grow as slow again.
type choleskyPreconditioner struct {
	*damping
	wanted bool // prepare should factorise
	barred bool // by the user, or because no factor fits
	ready  bool
	fresh  bool // the factor is of the current Hessian

	cholesky        *sparse.Cholesky
	cost, solveCost float64 // of a factorisation and of using it, in plain inner iterations
	tau             float64
	shift           []float64
	weights         []float64
}

const (
	// cheapFactor is the cost below which every Hessian gets a factor of its own.
	cheapFactor = 10
	// narrowBand is the widest band that is cheap to factorise as it stands.
	narrowBand = 50
	// maxFill bounds a factor's entries for each entry of H.
	maxFill = 30
)

// overdue reports whether a solve that has taken count iterations should have a new factor.
func (c *choleskyPreconditioner) overdue(count int) bool {
	if c.barred || c.fresh {
		return false
	}
	if c.cholesky == nil && count >= c.patience() {
		c.barred = !c.analyze()
	}
	c.wanted = c.cholesky != nil && float64(count)*c.iterationCost() >= c.cost
	return c.wanted
}

// patience is how many inner iterations cost about as much as a first factor. A wide band is
// the sign of a grid, which needs an ordering and fills in.
func (c *choleskyPreconditioner) patience() int {
	if band := c.task.Structure.Bandwidth; band > narrowBand && band < c.n/2 {
		return 500
	}
	return min(100, c.n)
}

func (c *choleskyPreconditioner) iterationCost() float64 {
	if c.ready {
		return 1 + c.solveCost
	}
	return 1
}

// prepare factorises if that is due, and reports whether there is a factor to apply.
func (c *choleskyPreconditioner) prepare(weights []float64) bool {
	c.weights, c.fresh = weights, false
	if c.wanted && c.cholesky == nil {
		c.barred = !c.analyze()
	}
	if c.wanted && !c.barred {
		c.ready, c.fresh = c.factorize(), true
		c.wanted = c.cost <= cheapFactor
	}
	return c.ready
}

func (c *choleskyPreconditioner) analyze() bool {
	const roomy = 5e6 // entries that are no burden, however few variables there are
	structure := c.task.Structure
	if structure.Nonzeros > roomy+maxFill*float64(c.n) {
		return false
	}
	h, err := c.run.Hessian(c.x)
	if err != nil {
		return false
	}
	entries := float64(len(h.Lower.Values))
	analysis, err := sparse.AnalyzeWithin(c.run.Context(), (*sparse.Matrix)(&h.Lower), roomy+maxFill*entries)
	if err != nil {
		return false
	}
	c.cholesky, c.shift = sparse.NewCholesky(analysis), c.vector()
	c.solveCost = 4 * analysis.Entries / entries
	c.cost = c.solveCost + analysis.Flops/(4*(entries+1000))
	return true
}

func (c *choleskyPreconditioner) factorize() bool {
	h, err := c.run.Hessian(c.x)
	if err != nil {
		return false
	}
	const least = 1e-14 // keeps a singular Hessian's factor finite
	for c.tau = max(least, c.tau/100); c.tau < 1e6; c.tau = max(10*c.tau, 1e-8) {
		for i, w := range c.weights {
			// A variable with no weight stays put, so cut it loose from the others.
			c.shift[i] = math.Min(c.tau/w, 1e150)
		}
		if c.lambda > 0 {
			vec.Axpy(c.shift, c.lambda, c.metric, c.shift)
		}
		ok, err := c.cholesky.Factorize(c.run.Context(), (*sparse.Matrix)(&h.Lower), c.shift, sparse.LowRank{U: h.U, C: h.C})
		if ok || err != nil {
			return ok
		}
	}
	return false
}

// apply sets z = M⁻¹r on the variables that may move, and returns rᵀz.
func (c *choleskyPreconditioner) apply(z, r []float64) float64 {
	c.restrict(z, r)
	c.cholesky.Solve(z, z)
	c.restrict(z, z)
	return c.team.Dot(r, z)
}

func (c *choleskyPreconditioner) restrict(dst, v []float64) {
	kernel.Apply(kernel.Select, dst, c.weights, v, c.weights)
}
