package verdict

// A Budget bounds the search for descent over a whole run. It is counted in estimated
// floating-point operations and not in time, so that a verdict is repeatable. The zero
// value is a full one.
type Budget struct {
	spent, floor float64
	iteration    float64 // the cost of one iteration of a Newton method, as far as it is known
	tried        bool    // some trial has found nothing
	triedAt      float64 // the least f at which one has
}

const (
	// The budget in iterations of the method: for line probes, and for a trial. On a small
	// problem, where the floor holds, a trial may take up to mostInTrial.
	probeIterations, leastInTrial, mostInTrial = 5, 15, 60
	// mostIfPromising is how long interior may take to become feasible in a trial. Case: a polygon of 75 sides.
	mostIfPromising = 200
	// The floor is about a tenth of a second for a dense model, which is enough to finish on a few
	// dozen variables, and a hundredth for a sparse one.
	denseFloor, sparseFloor = 1e8, 1e7
	// leastSearch is left for every search, a millisecond or two. With a few variables that is
	// enough to see a tail, on which a run can have spent the rest.
	leastSearch = denseFloor / 40
	// earnedShare of each iteration's cost goes back into the budget, so that a long run
	// which met a saddle early does not end without a search.
	earnedShare = 0.1

	// The operations that one evaluation of the gradient and the Jacobian takes, for each
	// term, variable and entry, and in any case.
	flopsPerTerm, flopsPerCall = 20, 2000
	// An iteration of interior takes about so many evaluations, Hessian included, and solves.
	evaluationsPerIteration, solvesPerIteration = 6, 4
)

// Earn credits one iteration of the method.
func (e *Examiner) Earn() {
	if b := e.Budget; b != nil {
		b.spent = max(0, b.spent-earnedShare*b.iteration)
	}
}

func (b *Budget) spend(flops float64) { b.spent += flops }

func (b *Budget) whole() float64 { return max(b.floor, probeIterations*b.iteration) }

func (b *Budget) exhausted() bool { return b.spent >= b.whole() }

func (b *Budget) trialIterations() int {
	return int(min(max(b.floor/b.iteration, leastInTrial), mostInTrial))
}

// allowsTrial reports whether a point with this f is lower than any whose trial found nothing.
// If it is not, it will not be the run's answer. A trial that finds a descent is not waste.
func (b *Budget) allowsTrial(f float64) bool { return !b.tried || f < b.triedAt }

func (b *Budget) trialFailed(f float64) { b.tried, b.triedAt = true, f }

// open begins a search. It learns what an iteration costs, and returns what has been spent.
func (b *Budget) open(evaluation float64, algebra costs, small bool) float64 {
	b.floor = sparseFloor
	if small {
		b.floor = denseFloor
	}
	b.iteration = max(b.iteration, evaluationsPerIteration*evaluation+algebra.sparseFactor+solvesPerIteration*algebra.solve)
	b.spent = min(b.spent, b.whole()-leastSearch)
	return b.spent
}

// costs are the operations that a reduced Hessian takes.
type costs struct {
	sparseFactor float64 // for each factorisation that a method would need too
	setUp        float64 // so far, factorisations included
	solve        float64 // for each step
}

// evaluationCost estimates the operations in one gradient of the Lagrangian.
func (p *point) evaluationCost() float64 {
	terms := p.Structure.Terms + float64(p.n+p.m)
	if p.jacobian != nil {
		terms += float64(len(p.jacobian.Values))
	}
	return flopsPerCall + flopsPerTerm*terms
}

// maySearch reports whether the search can go on, and notes it if the budget forbids.
func (p *point) maySearch() bool {
	p.tally.CutShort = p.tally.CutShort || p.Budget.exhausted()
	return !p.tally.CutShort && !p.cancelled()
}
