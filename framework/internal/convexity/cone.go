package convexity

// cone reports whether sign·t ≤ 0 reads f ≤ ∏ vᵃ, with v ≥ 0 concave, a > 0, and f of
// an order no less than d = Σa. Its d-th root then has a convex function below a
// geometric mean, so the set is convex although t is not. Examples are the
// second-order cones x² + y² ≤ t² and x² ≤ u·v, and x·y ≥ 1.
func (r *reader) cone(t *term, sign float64) bool {
	order, degree := everything.order, 0.0
	return r.summands(t, point(sign), 0, func(t *term, weight interval) bool {
		s := t.scaled(weight).withSign(t.values.times(weight))
		switch {
		case t.constant():
			return t.values.times(weight).lo >= 0
		case s.order >= 1:
			order = min(order, s.order)
			return true
		case degree > 0:
			return false
		}
		m := r.monomial(t, 1)
		weight = weight.times(m.weight)
		for _, f := range m.factors {
			// A base that is curved and reaches 0 may have no finite slope there.
			b, sign := f.magnitude()
			if f.exponent <= 0 || !b.concave || !f.base.affine() && !f.base.positive() {
				return false
			}
			degree, weight = degree+f.exponent, weight.times(point(sign))
		}
		return weight.hi <= 0
	}) && order >= degree
}
