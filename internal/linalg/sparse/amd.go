package sparse

import (
	"context"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// minimumDegree orders the variables that are not dense by approximate minimum
// degree: P. Amestoy, T. Davis and I. Duff (1996), SIAM J. Matrix Anal. Appl.
// 17, 886-905.
func minimumDegree(ctx context.Context, a *Matrix, degree, dense []int32, maxEntries float64) ([]int32, error) {
	g := newQuotientGraph(a, degree, dense)
	order := make([]int32, 0, a.Rows)
	entries := 0.0
	for g.remaining > 0 {
		if g.stamp%256 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		p := g.queue.pop()
		before := g.remaining
		g.eliminate(p)
		for v := p; v >= 0; v = g.nodes[v].follower {
			order = append(order, v)
		}
		pivots := float64(before - g.remaining)
		if entries += pivots * (float64(g.nodes[p].size) + (pivots+1)/2); entries > maxEntries {
			return nil, ErrFill
		}
	}
	return order, nil
}

// A quotientGraph represents the graph of a partly eliminated matrix. An
// eliminated variable becomes an element, which stands for the clique of its
// neighbours.
type quotientGraph struct {
	nodes     []node
	adjacent  []int32 // for each variable, its elements and then its variables
	members   []int32 // for each element, its variables
	queue     degreeQueue
	buckets   []int32 // variables by the hash of their neighbours
	remaining int32
	stamp     int32 // counts eliminations
	compared  []int // marks the neighbours of the variable being compared
	round     int
}

// A node is a variable or, once eliminated, an element.
type node struct {
	from     int   // where its list begins, in adjacent or in members
	length   int32 // of that list
	elements int32 // how many of a variable's neighbours are elements
	weight   int32 // how many variables it stands for; 0 once merged or eliminated
	size     int32 // the weight of an element's members; 0 once absorbed
	outside  int32 // the weight of an element's members outside the newest element
	stamp    int32 // the last elimination that met it
	degree   int32 // an upper bound on the weight of a variable's neighbours

	hash, sameHash int32
	follower, last int32 // the list of variables that are eliminated with it
}

func newQuotientGraph(a *Matrix, degree, dense []int32) *quotientGraph {
	n := a.Rows
	g := &quotientGraph{
		nodes: make([]node, n), queue: newDegreeQueue(n), buckets: filled(n, -1),
		compared: make([]int, n), remaining: int32(n - len(dense)),
	}
	total := 0
	for i := range g.nodes {
		g.nodes[i] = node{from: total, weight: 1, follower: -1, last: int32(i)}
		total += int(degree[i])
	}
	for _, i := range dense {
		g.nodes[i].weight = 0
	}
	g.adjacent = vec.Make[int32](total)
	for i := range int32(n) {
		for _, j := range a.Index[a.Start[i] : a.Start[i+1]-1] {
			if u, v := &g.nodes[i], &g.nodes[j]; u.weight > 0 && v.weight > 0 {
				g.adjacent[u.from+int(u.length)], g.adjacent[v.from+int(v.length)] = j, i
				u.length++
				v.length++
			}
		}
	}
	for i := int32(n - 1); i >= 0; i-- {
		if v := &g.nodes[i]; v.weight > 0 {
			v.degree = v.length
			g.queue.push(i, v.degree)
		}
	}
	return g
}

func (g *quotientGraph) neighbours(v *node) []int32 { return g.adjacent[v.from:][:v.length] }

// eliminate turns the variable p into an element and updates its neighbours.
func (g *quotientGraph) eliminate(p int32) {
	g.stamp++
	clique := g.formElement(p)
	g.measureOverlaps(clique)
	for _, i := range clique {
		g.prune(i, p)
	}
	for _, i := range clique {
		g.mergeTwins(i)
	}
	element := &g.nodes[p]
	kept := clique[:0]
	for _, i := range clique {
		if w := g.nodes[i].weight; w > 0 {
			kept = append(kept, i)
			element.size += w
		}
	}
	element.length = int32(len(kept))
	g.members = g.members[:element.from+len(kept)]
	for _, i := range kept {
		v := &g.nodes[i]
		v.degree = min(v.degree+element.size, g.remaining) - v.weight
		g.queue.push(i, v.degree)
	}
}

// formElement lists the variables that p reaches, and absorbs its elements.
func (g *quotientGraph) formElement(p int32) []int32 {
	pivot := &g.nodes[p]
	g.remaining -= pivot.weight
	pivot.weight = 0
	from := len(g.members)
	list := g.neighbours(pivot)
	for _, e := range list[:pivot.elements] {
		if old := &g.nodes[e]; old.size > 0 {
			g.enlist(g.members[old.from:][:old.length])
			old.size = 0
		}
	}
	g.enlist(list[pivot.elements:])
	pivot.from = from
	return g.members[from:]
}

func (g *quotientGraph) enlist(variables []int32) {
	for _, i := range variables {
		if v := &g.nodes[i]; v.weight > 0 && v.stamp != g.stamp {
			v.stamp = g.stamp
			g.members = append(g.members, i)
			g.queue.remove(i, v.degree)
		}
	}
}

// measureOverlaps sets outside for every element that meets the clique.
func (g *quotientGraph) measureOverlaps(clique []int32) {
	for _, i := range clique {
		v := &g.nodes[i]
		for _, e := range g.neighbours(v)[:v.elements] {
			element := &g.nodes[e]
			if element.stamp != g.stamp {
				element.stamp, element.outside = g.stamp, element.size
			}
			element.outside -= v.weight
		}
	}
}

// prune drops the neighbours of i that the new element p covers, and bounds the
// weight of the rest.
func (g *quotientGraph) prune(i, p int32) {
	v := &g.nodes[i]
	list := g.neighbours(v)
	kept, degree, hash := list[:0], 0, uint32(0)
	for _, e := range list[:v.elements] {
		if element := &g.nodes[e]; element.outside > 0 {
			kept = append(kept, e)
			degree += int(element.outside)
			hash += uint32(e)
		} else {
			element.size = 0
		}
	}
	elements := len(kept)
	for _, j := range list[v.elements:] {
		if u := &g.nodes[j]; u.weight > 0 && u.stamp != g.stamp {
			kept = append(kept, j)
			degree += int(u.weight)
			hash += uint32(j)
		}
	}
	if len(kept) == 0 { // i goes with p at no cost in fill
		g.remaining -= v.weight
		g.follow(p, i)
		return
	}
	// There is room for p, since p itself or an element it absorbed has left.
	kept = append(kept, p)
	kept[elements], kept[len(kept)-1] = p, kept[elements]
	v.elements, v.length = int32(elements+1), int32(len(kept))
	v.degree = int32(min(int(v.degree), degree))
	v.hash = int32(hash % uint32(len(g.buckets)))
	v.sameHash, g.buckets[v.hash] = g.buckets[v.hash], i
}

// mergeTwins merges the variables in the bucket of i that have the same
// neighbours, and empties the bucket.
func (g *quotientGraph) mergeTwins(i int32) {
	unmarked := func(j int32) bool { return g.compared[j] != g.round }
	bucket := &g.buckets[g.nodes[i].hash]
	for a := *bucket; a >= 0; a = g.nodes[a].sameHash {
		v := &g.nodes[a]
		if v.weight == 0 || v.sameHash < 0 {
			continue
		}
		g.round++
		for _, j := range g.neighbours(v) {
			g.compared[j] = g.round
		}
		for b := v.sameHash; b >= 0; b = g.nodes[b].sameHash {
			if u := &g.nodes[b]; u.weight > 0 && u.length == v.length && !slices.ContainsFunc(g.neighbours(u), unmarked) {
				v.weight += u.weight
				g.follow(a, b)
			}
		}
	}
	*bucket = -1
}

// follow takes i out of the graph, to be eliminated straight after leader.
func (g *quotientGraph) follow(leader, i int32) {
	v := &g.nodes[leader]
	g.nodes[v.last].follower = i
	v.last = g.nodes[i].last
	g.nodes[i].weight = 0
}

// A degreeQueue keeps a doubly linked list of variables for each degree.
type degreeQueue struct {
	head, next, previous []int32
	least                int32
}

func newDegreeQueue(n int) degreeQueue {
	return degreeQueue{head: filled(n+1, -1), next: vec.Make[int32](n), previous: vec.Make[int32](n)}
}

func (q *degreeQueue) push(i, degree int32) {
	q.next[i], q.previous[i] = q.head[degree], -1
	if q.next[i] >= 0 {
		q.previous[q.next[i]] = i
	}
	q.head[degree] = i
	q.least = min(q.least, degree)
}

func (q *degreeQueue) remove(i, degree int32) {
	if q.next[i] >= 0 {
		q.previous[q.next[i]] = q.previous[i]
	}
	if q.previous[i] >= 0 {
		q.next[q.previous[i]] = q.next[i]
	} else {
		q.head[degree] = q.next[i]
	}
}

func (q *degreeQueue) pop() int32 {
	for q.head[q.least] < 0 {
		q.least++
	}
	i := q.head[q.least]
	q.remove(i, q.least)
	return i
}
