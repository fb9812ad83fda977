package verdict

import "math"

// Examine classifies x. The multipliers y are a hint, and may be nil.
func (e *Examiner) Examine(x, y []float64, tol Tolerance) Finding {
	defer e.release(len(e.lent))
	found := e.classify(x, y, tol)
	decided := found.Class != Unfinished && found.Class != Undefined
	if decided || e.GTol > 0 && found.GradientNorm > e.GTol {
		return found
	}
	if there := e.classifySnapped(&found, e.snap(x, tol), y, tol); there != nil {
		return *there
	}
	if found.Class == Unfinished && !found.Feasible && tol == Loose {
		return e.classifyViolation(found, x)
	}
	return found
}

// classify judges x as it stands.
func (e *Examiner) classify(x, y []float64, tol Tolerance) Finding {
	defer e.release(len(e.lent))
	if e.cancelled() {
		return Finding{F: math.NaN(), GradientNorm: math.NaN(), Violation: math.NaN()}
	}
	p := e.evaluate(x, tol)
	if !p.defined() {
		return Finding{Class: Undefined, F: p.f, GradientNorm: math.NaN(), Violation: p.violation, Feasible: p.feasible}
	}
	p.estimateMultipliers(y)
	var out outcome
	if p.feasible {
		out = p.judge()
	}
	if e.cancelled() {
		return p.finding() // the evaluations were cut short
	}
	found := p.finding().with(out)
	final := tol == Loose || found.Class != Unfinished
	if final && found.Curvature == nil && !found.Kink && e.n <= denseLimit {
		found.Curvature = p.spectrum()
	}
	return found
}

// judge classifies a feasible point whose multipliers are known.
func (p *point) judge() outcome {
	out := p.judgeAsSmooth()
	ended := p.tol == Loose // sampling is too costly for a run that can go on
	if out.class == Unfinished && out.snapped == nil && (p.roughness == isRough || ended && p.mayBeNonsmooth()) {
		sampled := p.sampleGradients(out.better)
		if sampled.class == Unfinished && p.roughness != isRough {
			sampled.distance = out.distance
		}
		return sampled
	}
	return out
}

// judgeAsSmooth runs the stages until one decides.
func (p *point) judgeAsSmooth() outcome {
	if p.plainlyNotKKT() {
		return outcome{}
	}
	r := p.reduce()
	if out, decided := r.judgeWithoutMatrix(); decided {
		return out
	}
	if !r.factorize(r.doubtfulCurvature()) {
		return outcome{}
	}
	kkt := r.testKKT()
	if !kkt.holds {
		return r.shortOf(kkt.step)
	}
	strict := kkt.step != nil && r.curvatureIsStable(kkt.step, hagerPasses)
	switch {
	case strict:
		return r.strictMinimum(kkt.step, r.hessian.extremes())
	case r.provedByConvexity(kkt.step):
		return outcome{class: Optimal, convex: true}
	case r.hasFarToGo(kkt.step):
		return r.shortOf(kkt.step)
	}
	return r.judgeDegenerate(kkt.step).orOffer(r.moved(kkt.step))
}

// judgeDegenerate classifies a KKT point whose curvature is negative, zero or
// unstable. The step is Newton's, or nil if the reduced Hessian is not definite.
func (r reducedModel) judgeDegenerate(step []float64) outcome {
	if there := r.classifyNearZero(); there != nil {
		return outcome{snapped: there}
	}
	switch {
	case r.rough():
		if out, decided := r.judgeRough(); decided {
			return out
		}
	case r.flatByUnderflow():
		return outcome{class: Plateau}
	}
	return r.searchForDescent(step)
}

// strictMinimum is the outcome where the second-order sufficient conditions hold
// (N&W, theorem 12.6), if the derivatives can be believed.
func (r reducedModel) strictMinimum(step []float64, curvature *Curvature) outcome {
	if r.curvedByUnderflow() {
		return outcome{class: Plateau}
	}
	if out, descended := r.probeRandomDirections(step, min(r.n, directionsAtMinimum)); descended {
		return out
	}
	return outcome{class: Optimal, curvature: curvature, strict: true}
}
