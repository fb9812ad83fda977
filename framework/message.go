package framework

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/optd-go/optd/framework/internal/verdict"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// message says what the last point is and, short of success, what to try next.
func (r *run) message(status Status) string {
	if r.distrust != "" && status == Stalled {
		return r.distrust
	}
	text, advice := r.verdictText(status), r.advice(status)
	parts := []string{text}
	if r.task.GTol > 0 && (status.Solved() || status == Saddle) {
		parts = append(parts, fmt.Sprintf("this holds only to the gradient tolerance %g", r.task.GTol))
	}
	if r.examiner.Differences && (status.Solved() || status == Saddle) {
		parts = append(parts, "the curvature comes from differences of the gradient")
	}
	if len(r.tried) > 1 {
		parts = append(parts, fmt.Sprintf("%s ran %s", r.info.Name, strings.Join(r.tried, ", then ")))
	}
	parts = append(parts, r.notes...)
	// A method that says why it stopped also says what to do about it.
	explained := len(r.notes) > 0 && (status == Stalled || status == Saddle)
	if advice != "" && !explained {
		parts = append(parts, advice)
	}
	return strings.Join(parts, "; ")
}

// word picks the wording for minimising or for maximising.
func (r *run) word(minimising, maximising string) string {
	if r.task.Maximize {
		return maximising
	}
	return minimising
}

func (r *run) verdictText(status Status) string {
	optimum, found := r.word("minimum", "maximum"), r.last.finding
	switch status {
	case Optimal:
		return r.optimalText(optimum, found)
	case Stationary:
		if s := found.Search; s.CutShort {
			return fmt.Sprintf("a stationary point, too flat to prove a %s; the search for a better one found none within its budget, in %s", optimum, searchText(s))
		}
		return "a stationary point, too flat to prove a " + optimum + ", though probing the flat directions found nothing better"
	case Saddle:
		return fmt.Sprintf("a stationary point but not a %s: f %s along %s", optimum, r.word("falls", "rises"), r.directionText(found.Better))
	case Unbounded:
		return r.unboundedText()
	case Infeasible:
		return "no point near here meets the constraints: " + r.conflictText(found)
	case Limit:
		text := fmt.Sprintf("the cap of %d iterations came before a %s was reached", r.task.MaxIter, optimum)
		if r.ending == outOfTime {
			text = "the time ran out before a " + optimum + " was reached"
		}
		if isNear(found) {
			text += "; " + r.nearText(found)
		}
		return text
	case Interrupted:
		return "stopped on request; this is the point reached"
	default:
		return r.stalledText(found)
	}
}

func searchText(s verdict.Search) string {
	text := phrase.Plural(s.Probes, "probe") + " along " + phrase.Plural(s.Directions, "direction")
	if s.TrialIterations > 0 {
		text += " and " + phrase.Plural(s.TrialIterations, "iteration") + " from a point nearby"
	}
	return text
}

func (r *run) optimalText(optimum string, found *verdict.Finding) string {
	switch {
	case found.Kink:
		return "a local " + optimum + " on a kink, from which no direction improves f"
	case found.Edge:
		return "a local " + optimum + " on an edge, beyond which f is undefined or jumps"
	case !found.Strict && r.form().Convex:
		return "a " + optimum + ", though other points may be as good"
	}
	return "a strict local " + optimum
}

func (r *run) unboundedText() string {
	far := 0
	for i, v := range r.last.x {
		if math.Abs(v-r.task.Start[i]) > math.Abs(r.last.x[far]-r.task.Start[far]) {
			far = i
		}
	}
	verb := r.word("falling", "rising")
	if math.Abs(r.last.x[far]) <= math.Abs(r.task.Start[far]) || r.counter.sawPole && math.Abs(r.last.x[far]) < 100 {
		return fmt.Sprintf("f keeps %s without limit near this point", verb)
	}
	return fmt.Sprintf("f keeps %s as %s runs off to %s, so there is no %s this way", verb, r.model.Label(far),
		map[bool]string{true: "-∞", false: "∞"}[r.last.x[far] < 0], r.word("minimum", "maximum"))
}

func (r *run) stalledText(found *verdict.Finding) string {
	switch {
	case found.Class == verdict.Plateau:
		if node, _ := r.counter.Underflowed(r.last.x); node != nil {
			return "a plateau: the derivatives vanish only because " + phrase.Excerpt(tree.Text(node)) + " is beyond the range of floating point here"
		}
		return "a plateau: the slope is lost in rounding error, and f stays level for ever in one direction"
	case found.Class == verdict.Jump:
		return fmt.Sprintf("f %s up to a jump in %s, and never reaches that value: there is no %s here",
			r.word("falls", "rises"), phrase.Excerpt(tree.Text(found.Cause)), r.word("minimum", "maximum"))
	case found.Class == verdict.Undefined:
		return r.whyUndefined(r.last.x, found.F) + " at this point"
	case !found.Feasible:
		return fmt.Sprintf("%s stopped with the constraints still missed by %.3g", r.last.method, found.Violation)
	case r.ending == leftDomain:
		return r.last.method + " stepped to a point where f is not finite; this is the last one before it"
	}
	// Under constraints the verdict needs the matrix.
	if rows := len(r.task.RowLower); rows > 0 {
		if _, err := r.counter.Function.Hessian(r.last.x, 1, make([]float64, rows)); err != nil {
			return "this point cannot be verified: " + err.Error()
		}
	}
	if isNear(found) {
		return r.last.method + " can make no more progress, but " + r.nearText(found)
	}
	return r.last.method + " can make no more progress, and this point is not a solution"
}

// nearEnough is the Newton step, beside the variables' sizes, within which it can be believed.
const nearEnough = 1e-2

func isNear(found *verdict.Finding) bool { return found.Distance > 0 && found.Distance <= nearEnough }

// nearText is for a method that ends beside a solution, as one without gradients must.
func (r *run) nearText(found *verdict.Finding) string {
	gtol := math.Pow(10, math.Floor(math.Log10(found.GradientNorm))+1)
	text := fmt.Sprintf("a %s lies about %.1g away, relative to the variables' sizes", r.word("minimum", "maximum"), found.Distance)
	if gtol > 0 {
		text += fmt.Sprintf("; the gradient tolerance --gtol %.1g would accept this point", gtol)
	}
	return text
}

func (r *run) advice(status Status) string {
	other := "try another start"
	if r.info.Name != defaultMethod {
		other = "try the method " + defaultMethod + ", or another start"
	}
	switch status {
	case Saddle:
		if r.ending == outOfIterations {
			return "allow more iterations, or start a little way along it"
		}
		return other + " a little way along it"
	case Unbounded:
		return "check the formula's signs, add bounds, or try another start"
	case Infeasible:
		return "relax one of them, or try another start"
	case Limit:
		if r.ending == outOfTime {
			return "allow more time, or start again from this point"
		}
		return "allow more iterations, or start again from this point"
	case Stalled:
		if isNear(r.last.finding) {
			return "for more digits, start the method " + defaultMethod + " from here"
		}
		if r.last.finding.Class == verdict.Plateau {
			return "start nearer to the answer, or bound the variables"
		}
		return other + "; if f is undefined or jumps near this point, add bounds that keep away from it"
	default:
		return ""
	}
}

// directionText lists the largest components of the direction towards a point.
func (r *run) directionText(towards []float64) string {
	direction := make([]float64, len(towards))
	vec.Sub(direction, towards, r.last.x)
	longest := vec.NormInf(direction)
	var parts []string
	for _, least := range []float64{1e-4, 0.5} {
		parts = parts[:0]
		for i, v := range direction {
			if math.Abs(v) >= least*longest && len(parts) <= 6 {
				parts = append(parts, fmt.Sprintf("%s=%+.3g", r.model.Label(i), v/longest))
			}
		}
		if len(parts) <= 6 {
			return "(" + strings.Join(parts, ", ") + ")"
		}
	}
	return "(" + strings.Join(parts[:6], ", ") + ", …)"
}

// conflictText names the constraints that have a part in the least violation.
func (r *run) conflictText(found *verdict.Finding) string {
	m := r.model
	var names []string
	for _, relation := range m.relations {
		if relation.bound != nil {
			continue
		}
		first, count := m.program.FamilyRows(relation.rows)
		isActive := func(y float64) bool { return y != 0 }
		rows := found.Y[first : first+count]
		switch at := slices.IndexFunc(rows, isActive); {
		case at < 0:
		case slices.ContainsFunc(rows[at+1:], isActive):
			names = append(names, phrase.Excerpt(relation.text))
		default:
			names = append(names, m.rowText(&relation, first+at))
		}
	}
	for _, f := range m.box.fences {
		for k := range f.count {
			i, limit := f.element(k)
			if z := found.Z[i]; z > 0 && f.isLower() && limit == m.box.lower[i] || z < 0 && f.isUpper() && limit == m.box.upper[i] {
				names = append(names, phrase.Excerpt(f.text))
				break
			}
		}
	}
	if len(names) == 1 {
		return names[0] + " cannot be met"
	}
	return phrase.And(names) + " conflict"
}
