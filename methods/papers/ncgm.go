package papers

import (
	"errors"
	"math"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/spectrum"
)

// NCGM is the method ncgm: Dai and Yuan's nonlinear conjugate gradients, with the
// new gradient replaced by the mean of those one step behind and one step ahead.
//
//	x⁺ = x + α D,   G⁺ = (g(x) + g(x + 2α D))/2
//	D⁺ = -G⁺ + β D,   β = G⁺ᵀG⁺ / Dᵀ(G⁺ - G)
//
// On a quadratic G is the true gradient. Elsewhere D can point uphill, and the
// variant literal then stalls. The variant safe drops a mean that is a tenth off
// the gradient, and restarts by Powell's test or when D is not clearly downhill.
// The variant published is what the paper's tables were computed with: steepest
// descent to a stationary point of the line. None leaves a saddle.
//
// A step costs one product and at least two gradients, and no matrix. The methods
// cg and lbfgs usually need fewer.
//
// E. Nwaeze and N. Oko, The stability and convergence analysis of a new conjugate
// gradient method for solving nonlinear optimization problems, British J. Math.
// Comput. Sci. 4 (2014), 3508-3522.
type NCGM struct{}

var _ framework.Method = NCGM{}

// Info describes the method.
func (NCGM) Info() framework.Info {
	return framework.Info{
		Name:    "ncgm",
		Summary: "nonlinear conjugate gradients on a mean of gradients (Nwaeze and Oko 2014); any size",
		Needs:   framework.NeedsGradient | framework.NeedsProducts,
		Options: []framework.OptionSpec{{
			Name: "variant", Kind: framework.TextOption, Default: "safe", Choices: []string{"safe", "literal", "published"},
			Help: "safe has restarts; literal is the algorithm as printed; published gives the paper's tables",
		}, {
			Name: "averaged", Kind: framework.BoolOption, Default: "true",
			Help: "for safe and literal: use the mean of gradients; false gives plain Dai-Yuan",
		}, {
			Name: "offset", Kind: framework.FloatOption, Default: "5e-5",
			Help: "for variant=published: how far each step falls short of the line's stationary point",
		}},
	}
}

// Minimize runs the method.
func (NCGM) Minimize(run framework.Run) error {
	settings := run.Task().Settings
	if err := errors.Join(
		refuseIgnored(settings, "averaged", "variant", "safe", "literal"),
		refuseIgnored(settings, "offset", "variant", "published"),
	); err != nil {
		return err
	}
	w, n := newWalk(run), len(run.Task().Start)
	w.watchQuadratic()
	c := &meanCG{
		walk: w, variant: settings.Text("variant"), averaged: settings.Bool("averaged"), lanczos: spectrum.Lanczos{Steps: n},
		d: vec.Make[float64](n), spare: newPoint(n),
	}
	if c.variant == "published" {
		c.descendSteepest(settings.Float("offset"))
	} else {
		c.conjugate()
	}
	c.conclude()
	return nil
}

// meanCG is the state of one run of ncgm.
type meanCG struct {
	*walk
	variant  string
	averaged bool

	d     []float64 // the direction D
	dG    float64   // DᵀG, which is all that the next β needs of G
	fresh bool      // D is -g
	spare point

	lanczos            spectrum.Lanczos
	restarts, rejected int
}

// A turn is how the next direction was found.
type turn struct {
	beta                float64
	rejected, restarted bool
}

func (c *meanCG) conjugate() {
	safe, flat := c.variant == "safe", 1e-10
	if safe {
		flat = 0.1
	}
	c.restart()
	alpha, last := math.NaN(), turn{beta: math.NaN()}
	for c.report(column("alpha", alpha), column("beta", last.beta), column("restarts", float64(c.restarts))) == framework.Continue {
		// These count only now: at the solution every test is failed by rounding.
		if last.rejected {
			c.rejected++
		}
		if last.restarted {
			c.restarts++
		}
		for alpha = c.search(flat); alpha == 0 || !c.accept(); alpha = c.search(flat) {
			if !safe || !c.retry() {
				return
			}
		}
		last = c.turn(alpha, safe)
	}
}

// retry prepares another search after one has failed, and reports whether there is
// anything left to change.
func (c *meanCG) retry() bool {
	if c.fresh {
		return c.forgiveRounding()
	}
	c.restarts++
	c.restart()
	return true
}

// restart sets G = g and D = -G.
func (c *meanCG) restart() {
	c.team.Scale(c.d, -1, c.at.g)
	c.dG, c.fresh = c.team.Dot(c.d, c.at.g), true
	c.lanczos.Restart()
}

// turn finds the next direction. The trial point is the iterate just left.
func (c *meanCG) turn(alpha float64, safe bool) (t turn) {
	h, behind := c.at.g, c.trial.g
	mean := h
	if c.averaged {
		if missed := c.average(alpha); !safe || missed <= 0.1*c.team.Norm(h) {
			mean = c.spare.g
		} else {
			t.rejected = true
		}
	}
	sums := c.team.Sweep(len(h), 6, func(b *vec.Block) {
		h, mean, d := b.Of(h), b.Of(mean), b.Of(c.d)
		for i, pair := range [...][2][]float64{{mean, mean}, {d, mean}, {h, h}, {h, b.Of(behind)}, {h, mean}, {h, d}} {
			b.Sum[i] += vec.Dot(pair[0], pair[1])
		}
	}).Sum
	gg, dG, hh, hBehind, hG, hD := sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
	t.beta = gg / (dG - c.dG)
	c.lanczos.Add(alpha, t.beta)

	sound := ieee.Finite(t.beta) && t.beta >= 0 && math.Abs(hBehind) < 0.2*hh && t.beta*hD-hG <= -0.01*hh
	if t.restarted = safe && !sound; t.restarted {
		c.restart()
		return t
	}
	c.redirect(c.d, t.beta, mean)
	c.dG, c.fresh = t.beta*dG-gg, false
	return t
}

// average puts the mean G⁺ in spare.g, and returns its distance from the gradient.
func (c *meanCG) average(alpha float64) float64 {
	c.team.Axpy(c.spare.x, 2*alpha, c.d, c.trial.x)
	if !ieee.Finite(c.Gradient(c.spare.g, c.spare.x)) {
		c.spare.g[0] = math.NaN() // f may be undefined where its derivative is not, as log is
	}
	return math.Sqrt(c.team.Sweep(len(c.d), 1, func(b *vec.Block) {
		mean, missed := b.Of(c.spare.g), b.Scratch()
		vec.Axpy(mean, 1, b.Of(c.trial.g), mean)
		vec.Scale(mean, 0.5, mean)
		vec.Sub(missed, mean, b.Of(c.at.g))
		b.Sum[0] += vec.Dot(missed, missed)
	}).Sum[0])
}

// curvatureAt returns DᵀH(x)D.
func (c *meanCG) curvatureAt(x []float64) float64 {
	c.Product(c.spare.g, x, c.d)
	return c.team.Dot(c.d, c.spare.g)
}

// slopeAt moves the trial point to x + t·D, and returns the slope along D there.
func (c *meanCG) slopeAt(t float64) float64 {
	c.try(t, c.d)
	return c.team.Dot(c.trial.g, c.d)
}

// search returns a step along D that decreases f and leaves at most flat of the
// slope, or else the longest that it found still going down, or 0. It starts from
// Newton's step, then doubles and bisects. The trial point is left at the step.
func (c *meanCG) search(flat float64) float64 {
	first := c.team.Dot(c.at.g, c.d)
	if !(first < 0) || !ieee.Finite(first) {
		return 0
	}
	reach := c.radius() / c.team.NormInf(c.d)
	t := reach
	if k := c.curvatureAt(c.at.x); k > 0 && ieee.Finite(k) {
		t = -first / k
	}
	slope := c.slopeAt(t)
	if t > reach && !(math.Abs(slope) <= -1e-10*first) {
		t, slope = reach, c.slopeAt(reach)
	}
	lo, hi := 0.0, math.Inf(1)
	for trials := 1; ; trials++ {
		switch decreases := ieee.Finite(slope) && c.decreases(c.trial.f, t, first); {
		case decreases && math.Abs(slope) <= -flat*first:
			return t
		case decreases && slope < 0:
			lo = t
		default:
			hi = t
		}
		if t = (lo + hi) / 2; math.IsInf(hi, 1) {
			t = 2 * lo
		}
		if trials == 100 || t == lo || t == hi || c.Context().Err() != nil {
			c.try(lo, c.d)
			return lo
		}
		slope = c.slopeAt(t)
	}
}

// descendSteepest is the variant published. Newton's method on the slope finds a
// stationary point of the line, which may be a maximum, or lie behind.
func (c *meanCG) descendSteepest(offset float64) {
	for t := math.NaN(); c.report(column("alpha", t-offset)) == framework.Continue; {
		c.team.Scale(c.d, -1, c.at.g)
		t = 0
		for range 50 {
			correction := c.slopeAt(t) / c.curvatureAt(c.trial.x)
			if t -= correction; !(math.Abs(correction) > 1e-8*math.Abs(t)) {
				break
			}
		}
		if c.try(t-offset, c.d); !c.accept() {
			return
		}
	}
}

func (c *meanCG) conclude() {
	c.record("variant", "", framework.Text(c.variant))
	round := ""
	if c.task.Inner {
		round = " in the last round"
	}
	c.record("restarts", "restarts"+round, framework.Number(float64(c.restarts)))
	c.record("rejected_means", "rejected means"+round, framework.Number(float64(c.rejected)))
	ritz := c.recordRitz(&c.lanczos)
	if !c.task.Structure.Quadratic {
		ritz = nil // they mix the Hessians along the way
	}
	c.recordCurvature(ritz)
	switch {
	case !c.failed():
	case c.variant == "published":
		c.Note("variant=published goes to any stationary point of each line, even uphill, and only reproduces the paper's tables; use variant=safe")
	case c.Examine().Status == framework.Saddle:
		c.Note("ncgm never leaves a saddle; use gm-eigen or newton, which do")
	case c.variant == "literal":
		c.Note("the printed algorithm never restarts, and its direction can point uphill; use variant=safe")
	}
}
