package pieces

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
)

const (
	// mostPieces bounds those of one cluster, and those that are examined: six
	// boundaries with two sides each. An examination costs as much as the verdict on a smooth problem.
	mostPieces = 64
	// mostLevels bounds the pieces on which f is evaluated at one junction.
	mostLevels = 8192
)

// A cluster is some boundaries whose effect on f adds to that of the others, with the
// pieces that they make. Home is the first.
type cluster struct {
	boundaries []int
	patterns   []pattern
}

// clusters splits the boundaries, if they make too many pieces together. It returns
// nil if they still do.
func (j *junction) clusters() []cluster {
	sides := j.sides()
	every := make([]int, len(sides))
	for k := range every {
		every[k] = k
	}
	if patterns, ok := product(sides); ok {
		return []cluster{{every, patterns}}
	}
	if j.all.tangled {
		return nil
	}
	var clusters []cluster
	levels := 0
	for _, group := range j.byTerm() {
		own := make([][]pattern, len(group))
		for at, k := range group {
			own[at] = sides[k]
		}
		patterns, ok := product(own)
		levels += len(patterns)
		if !ok || levels > mostLevels {
			return nil
		}
		clusters = append(clusters, cluster{group, patterns})
	}
	return clusters
}

// sides returns, for each boundary, home and the other sides that the bounds let a point reach.
func (j *junction) sides() [][]pattern {
	p := j.gauge
	j.all.impose(p, j.forcing(nil))
	u, noise, jacobian := p.values(j.X), p.reach(j.X, share(j.X, ieee.Epsilon)), p.e.Jacobian(p.point(j.X))
	all := make([][]pattern, len(j.boundaries))
	for k, b := range j.boundaries {
		all[k] = []pattern{nil}
		index, slopes := p.row(jacobian, b[0].row)
		for _, s := range []side{-1, 1} {
			furthest := float64(s)*(u[b[0].row]-b[0].limit) + j.room(index, slopes, float64(s))
			if b.isOpen(s) && !(furthest <= noise[b[0].row]) {
				all[k] = append(all[k], pattern{k: s})
			}
		}
	}
	return all
}

// byTerm groups the boundaries that act on the same pass of a term of the objective.
func (j *junction) byTerm() (groups [][]int) {
	parent, first := make([]int, len(j.boundaries)), map[string]int{}
	root := func(k int) int {
		for ; parent[k] != k; k = parent[k] {
			parent[k] = parent[parent[k]]
		}
		return k
	}
	for k, b := range j.boundaries {
		parent[k] = k
		for _, m := range b {
			term := fmt.Sprint(m.scope.Term.Number, j.all.gauge.RowIndices(m.row)[:m.scope.Term.Loops])
			if other, ok := first[term]; ok {
				parent[root(k)] = root(other)
			} else {
				first[term] = k
			}
		}
	}
	groups = make([][]int, len(parent))
	for k := range parent {
		groups[root(k)] = append(groups[root(k)], k)
	}
	return slices.DeleteFunc(groups, func(group []int) bool { return group == nil })
}

// product returns every union of one pattern from each list, unless they are too many.
func product(lists [][]pattern) (all []pattern, ok bool) {
	all = []pattern{{}}
	for _, list := range lists {
		if len(all)*len(list) > mostPieces {
			return nil, false
		}
		var longer []pattern
		for _, p := range list {
			for _, q := range all {
				union := maps.Clone(q)
				maps.Copy(union, p)
				longer = append(longer, union)
			}
		}
		all = longer
	}
	return all, true
}

// combinations returns the product of the lists if it can. Otherwise the k-th pattern
// joins the k-th of each list, so that each cluster is seen from all its sides.
func combinations(lists [][]pattern) (all []pattern, complete bool) {
	if all, complete = product(lists); complete {
		return all, true
	}
	longest := slices.MaxFunc(lists, func(a, b []pattern) int { return len(a) - len(b) })
	for k := range longest {
		union := pattern{}
		for _, list := range lists {
			maps.Copy(union, list[k%len(list)])
		}
		all = append(all, union)
	}
	return all, false
}

// independent reports whether the gradients of the boundaries and of the active rows
// are independent by their pattern alone: they can be taken away one by one, each with
// a free variable that no other has left. The multipliers are then unique, so each
// cluster's side changes only its own, and a side that holds once holds on every piece.
func (j *junction) independent(active []bool) bool {
	p := j.gauge
	j.all.impose(p, j.forcing(nil))
	jacobian := p.e.Jacobian(p.point(j.X))
	var rows []int
	for k, isActive := range active {
		if isActive {
			rows = append(rows, k)
		}
	}
	for _, b := range j.boundaries {
		rows = append(rows, b[0].row)
	}
	uses := make([]int, len(j.X))
	count := func(row, change int) {
		index, _ := p.row(jacobian, row)
		for _, i := range index {
			uses[i] += change
		}
	}
	hasOwn := func(row int) bool {
		index, slopes := p.row(jacobian, row)
		for k, i := range index {
			// A bound on the only variable of a row is the same constraint again.
			free := len(index) == 1 || !j.blocks(j.X, int(i), 1) && !j.blocks(j.X, int(i), -1)
			if uses[i] == 1 && slopes[k] != 0 && free {
				return true
			}
		}
		return false
	}
	for _, row := range rows {
		count(row, 1)
	}
	for before := math.MaxInt; len(rows) < before && j.ctx.Err() == nil; {
		var left []int
		for _, row := range rows {
			if hasOwn(row) {
				count(row, -1)
			} else {
				left = append(left, row)
			}
		}
		before, rows = len(rows), left
	}
	return len(rows) == 0
}
