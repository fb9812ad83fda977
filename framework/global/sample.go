package global

import (
	"cmp"
	"math"
	"slices"
)

// A sampler is the search's place in its low-discrepancy sequence.
type sampler struct {
	halton halton
	used   uint32
	good   float64 // the f that a hundredth of the first round's samples beat
	lowest *sample // of those that are feasible
}

// A sample is a point of the sequence, which is computed again when it is wanted.
type sample struct {
	number uint32
	height
	rank int
}

// point sets x to a point of the sequence. Every eighth block is spread by orders
// of magnitude, for bounds such as 1e-6 ≤ k ≤ 1e3 and for those given generously.
func (s *search) point(x []float64, number uint32) []float64 {
	const block = 4
	group, within := number/(8*block), number%(8*block)
	at, k := s.box.at, group*7*block+within
	if within >= 7*block {
		at, k = s.box.logAt, group*block+within-7*block
	}
	for i := range x {
		x[i] = at(i, s.sampler.halton.component(i, k))
	}
	return x
}

func (s *search) newPoint(number uint32) []float64 {
	return s.point(make([]float64, len(s.box.width)), number)
}

// sample evaluates the next stretch of the sequence, and returns starts from it.
// A quarter are taken as they come, since a narrow well may have high walls.
func (s *search) sample(starts int) [][]float64 {
	const chunk = 32
	samples := make([]sample, s.plan.samples)
	s.each((len(samples)+chunk-1)/chunk, func(p *probe, c int) {
		for k := c * chunk; k < min((c+1)*chunk, len(samples)); k++ {
			number := s.sampler.used + uint32(k)
			samples[k] = sample{number: number, height: p.height(s.point(p.x, number))}
		}
	})
	s.sampler.used += uint32(len(samples))
	if samples = slices.DeleteFunc(samples, func(v sample) bool { return v.height == undefined }); len(samples) == 0 || s.ctx.Err() != nil {
		// The local search looks for the domain by other means.
		return [][]float64{s.newPoint(s.sampler.used - 1)}
	}
	for _, v := range samples {
		if v.violation == 0 && (s.sampler.lowest == nil || v.f < s.sampler.lowest.f) {
			s.sampler.lowest = &v
		}
	}
	var points [][]float64
	for _, v := range samples[:min(starts/4, len(samples)-1)] {
		points = append(points, s.newPoint(v.number))
	}
	samples = samples[len(points):]
	if good := sortSamples(samples); s.round == 1 {
		s.sampler.good = good
	}
	return append(points, s.cluster(samples[:min(len(samples), 8*starts)], starts-len(points))...)
}

// sortSamples sorts the samples, best first, and returns the f of the first percentile.
// With constraints it adds the places by f and by violation, which needs no
// weights, and serves where no sample is feasible.
func sortSamples(samples []sample) (good float64) {
	slices.SortFunc(samples, func(a, b sample) int { return cmp.Or(cmp.Compare(a.f, b.f), cmp.Compare(a.number, b.number)) })
	good = samples[len(samples)/100].f
	if !slices.ContainsFunc(samples, func(v sample) bool { return v.violation > 0 }) {
		return good
	}
	for k := range samples {
		samples[k].rank = k
	}
	slices.SortFunc(samples, func(a, b sample) int { return cmp.Or(cmp.Compare(a.violation, b.violation), a.rank-b.rank) })
	for k := range samples {
		if samples[k].violation > 0 {
			samples[k].rank += len(samples)/16 + 3*k
		}
	}
	slices.SortFunc(samples, func(a, b sample) int { return cmp.Or(a.rank-b.rank, cmp.Compare(a.number, b.number)) })
	return good
}

// cluster picks one start from each group of good samples, by nearest-better
// clustering (Preuss, 2010): a sample far from every better one is probably in a
// basin of its own. Half the starts are the best samples that are further than
// usual from a better one, and the rest are the furthest of all.
func (s *search) cluster(samples []sample, starts int) (picked [][]float64) {
	points, gaps := make([][]float64, len(samples)), make([]float64, len(samples))
	s.each(len(samples), func(_ *probe, k int) { points[k] = s.newPoint(samples[k].number) })
	s.each(len(samples), func(_ *probe, k int) {
		gaps[k] = math.Inf(1)
		for _, better := range points[:k] {
			gaps[k] = min(gaps[k], s.box.distance(points[k], better, gaps[k]))
		}
	})
	if s.ctx.Err() != nil {
		return nil
	}
	usual := slices.Sorted(slices.Values(gaps))[len(gaps)/2]
	var rest []int
	for k, gap := range gaps {
		if gap >= usual && 2*len(picked) < starts {
			picked = append(picked, points[k])
		} else {
			rest = append(rest, k)
		}
	}
	slices.SortStableFunc(rest, func(a, b int) int { return cmp.Compare(gaps[b], gaps[a]) })
	for _, k := range rest[:min(len(rest), starts-len(picked))] {
		picked = append(picked, points[k])
	}
	return picked
}
