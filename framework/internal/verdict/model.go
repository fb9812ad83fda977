package verdict

// A model is the quadratic model of the Lagrangian on a face. It works in scaled
// variables, x = scale·v, and splits the tangent space into the stiff directions,
// whose curvature is above a threshold, and the flat ones.
type model interface {
	// definite reports whether every direction is stiff.
	definite() bool
	// step overwrites the gradient r with the Newton step that closes the gaps in
	// the face's rows and is stationary along the stiff directions. It returns the
	// change in those rows' multipliers.
	step(r, gaps []float64) (dy []float64)
	// flatten projects v on the flat directions.
	flatten(v []float64)
	// softest returns up to k flat directions, the least curved first, and the
	// curvature of that one.
	softest(k int) ([][]float64, float64)
}

// newModel returns nil if the matrices are too large to work with.
func (p *point) newModel(f face, scale []float64, threshold float64) model {
	if p.n <= denseLimit {
		return p.newEigenModel(f, scale, threshold)
	}
	if solver := p.newShiftedSolver(f, scale); solver != nil {
		return &shiftedModel{point: p, solver: solver, scale: scale, threshold: threshold}
	}
	return nil
}
