package fit

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/tree"
)

// A search looks for a start, on a sample of the rows. It screens many guesses,
// runs the method from a few, and then guesses parts of the best point again.
type search struct {
	*fitter
	plain, objective *framework.Model // on the sample
	scale            float64          // of a robust loss
	guesser          *guesser
	screen           *screen

	given []float64 // NaN where the search is free
	free  []int     // the nonlinear parameters among those
	best  candidate
}

// search returns the best fit that it finds, in which the values given are only
// first guesses. If it finds none, that is the framework's default start.
func (f *fitter) search(ctx context.Context, given []float64) candidate {
	s, err := f.newSearch(ctx, given)
	if err == nil {
		s.run(ctx)
	}
	if err != nil || s.best.x == nil {
		return candidate{x: f.plain.Task().Start} // The last run meets what went wrong, and reports it.
	}
	if f.robust != nil || len(s.guesser.response) < f.rows {
		s.best.origin = nil // It was a start for another objective.
	}
	return s.best
}

func (f *fitter) newSearch(ctx context.Context, given []float64) (s *search, err error) {
	random := rand.New(rand.NewPCG(uint64(f.seed), 0x666974))
	s = &search{fitter: f, given: given, scale: math.Inf(1), best: candidate{misfit: math.Inf(1)}}
	rows := f.sampleRows(random, max(1000, 4*len(given)))
	sample := Data{}
	for name, column := range f.columns {
		sample[name] = pick(column, rows)
	}
	if s.plain, err = f.plain.With(ctx, asParams(sample)); err != nil {
		return nil, err
	}
	if s.objective = s.plain; f.robust != nil {
		// Under Huber's loss a spike through one gross outlier can beat the true curve,
		// so Cauchy's chooses the basin for both.
		cauchy, _ := Cauchy.robust()
		if s.objective, err = f.compileRobust(ctx, cauchy, sample); err != nil {
			return nil, err
		}
	}
	task, linear := s.plain.Task(), f.linearParameters(given)
	for j, v := range given {
		if math.IsNaN(v) && !slices.Contains(linear, j) {
			s.free = append(s.free, j)
		}
	}
	squares := s.plain.Evaluator(ctx, 1).Squares()
	if squares == nil {
		return nil, context.Canceled
	}
	s.screen = newScreen(squares, task, linear, f.robust != nil)
	s.guesser = &guesser{
		rough: newRough(sample, s.plain, f.left, f.right), random: random, lower: task.Lower, upper: task.Upper,
		response: pick(f.response, rows), mostCycles: min(float64(f.rows)/2, 1000),
	}
	return s, nil
}

// sampleRows returns about size rows, one from each stretch of the data, and
// those where a column is extreme, as a model's domain often ends there.
func (f *fitter) sampleRows(random *rand.Rand, size int) (rows []int) {
	size = min(size, f.rows)
	for k := range size {
		first, end := k*f.rows/size, (k+1)*f.rows/size
		rows = append(rows, first+random.IntN(end-first))
	}
	for _, name := range slices.Sorted(maps.Keys(f.columns)) {
		rows = append(rows, floats.MinIdx(f.columns[name]), floats.MaxIdx(f.columns[name]))
	}
	slices.Sort(rows)
	return slices.Compact(rows)
}

func pick(column []float64, rows []int) []float64 {
	picked := make([]float64, len(rows))
	for k, row := range rows {
		picked[k] = column[row]
	}
	return picked
}

// linearParameters returns open parameters in which the residual is affine.
func (f *fitter) linearParameters(given []float64) (linear []int) {
	names, residual := map[string]bool{}, f.residual()
	survey, isNamed := tree.NewSurvey(residual), func(use *expr.Node) bool { return names[use.Name] }
	for _, v := range f.plain.Variables() {
		names[v.Name] = math.IsNaN(given[v.Offset])
		if survey.Dependences(isNamed).Of(residual, nil).Degree > 1 {
			names[v.Name] = false
		}
		for j := 0; names[v.Name] && j < v.Count; j++ {
			linear = append(linear, v.Offset+j)
		}
	}
	return linear
}

func (s *search) run(ctx context.Context) {
	// A period has a narrow basin for each cycle that the data could hold.
	guesses := 1 + 100*min(len(s.free)*len(s.free), 10)
	if len(s.free) > 0 && len(s.angles()) > 0 {
		guesses += 16 * int(s.guesser.mostCycles)
	}
	// A guess costs up to mn² operations.
	guesses = min(guesses, 10+int(2e10/float64(len(s.guesser.response))/math.Pow(float64(len(s.given)), 2)))
	runs := min(4+4*len(s.free), 16)
	if s.Starts > 0 {
		runs, guesses = s.Starts, max(guesses, min(20*s.Starts, 1e6))
	}
	s.try(ctx, guesses, runs, func() []float64 { return slices.Clone(s.given) })
	if s.best.x == nil {
		return
	}
	if (len(s.free) >= 3 || len(s.angles()) > 1) && s.Starts != 1 {
		for round, idle := 0, 0; round < 30 && idle < max(len(s.free), 2); round++ {
			if idle++; s.try(ctx, guesses/3, max(runs/3, 1), s.reopen) {
				idle = 0
			}
		}
	}
	s.tidy(ctx)
}

// try completes the points that open returns, and runs the method from the best.
// It reports whether that improved the fit.
func (s *search) try(ctx context.Context, guesses, runs int, open func() []float64) (improved bool) {
	starts := s.screen.best(guesses, runs, func() []float64 {
		if ctx.Err() != nil {
			return nil
		}
		x := open()
		s.guesser.complete(x, s.left, s.right)
		return x
	})
	if len(starts) == 0 {
		return false
	}
	s.tried += len(starts)
	first := starts[0].x
	if s.robust == nil {
		s.descendAll(ctx, starts)
	} else {
		s.descendRobustly(ctx, starts)
	}
	for _, found := range starts {
		tie := s.tie(min(found.misfit, s.best.misfit))
		better := found.misfit < s.best.misfit-tie
		if better || found.misfit <= s.best.misfit+tie && found.x != nil && s.neater(found, s.best) {
			s.best, improved = found, improved || better
		}
	}
	if s.best.x == nil {
		s.best.x = first
	}
	return improved
}

func (s *search) descendAll(ctx context.Context, points []candidate) {
	for k, point := range points {
		if point.x != nil {
			points[k] = s.descend(ctx, point.x)
		}
	}
}

// descendRobustly lowers the scale of the loss to the least scatter that any of
// the points leaves, for as long as that falls. On a scale that a poor fit has
// set, a poor fit can win.
func (s *search) descendRobustly(ctx context.Context, points []candidate) {
	for round := range 5 {
		scale := math.Inf(1)
		for _, point := range points {
			if point.x != nil {
				scale = min(scale, s.scaleAt(ctx, s.plain, point.x))
			}
		}
		lower := scale < s.scale/2
		if lower {
			objective, err := s.objective.With(ctx, framework.Params{scaleName: scale})
			if err == nil {
				s.objective, s.scale = objective, scale
			}
			if s.best.x != nil {
				s.best = s.descend(ctx, s.best.x)
			}
		}
		if !lower && round > 0 {
			return
		}
		s.descendAll(ctx, points)
	}
}

// descend runs the method from x. Where that fails, the misfit is infinite.
func (s *search) descend(ctx context.Context, x []float64) candidate {
	result, err := s.objective.Solve(ctx, s.method, framework.StartPoint(x), framework.MaxIter(150), framework.Threads(1))
	if err != nil || !ieee.Finite(result.F) || !result.Status.Solved() && result.Violation > 0 {
		return candidate{misfit: math.Inf(1)}
	}
	return candidate{x: result.Point, origin: x, misfit: result.F, status: result.Status}
}

// reopen returns the best point with some parameters left open: those of one
// term, such as one peak of several, or a few at random.
func (s *search) reopen() []float64 {
	x, g := slices.Clone(s.best.x), s.guesser
	chosen := []int{s.free[g.random.IntN(len(s.free))], s.free[g.random.IntN(len(s.free))]}
	if s.right.Op == expr.Add && g.chance(0.7) {
		for _, term := range s.right.Args {
			if parameters := g.uses[term].parameters; slices.Contains(parameters, chosen[0]) {
				chosen = parameters
			}
		}
	}
	for _, j := range chosen {
		x[j] = math.NaN()
	}
	return x
}
