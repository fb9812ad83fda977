package sparse

import (
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// An assemblyTree groups the columns of the factor into supernodes, each of
// which is factorised as one dense front.
type assemblyTree struct {
	nodes   []supernode // children before their parent, each subtree together
	rows    []int32     // the variables of each front in turn: its pivots, then its border
	entries []entry     // the matrix entries of each front in turn
	stored  int         // the size of the factor when no pivot is delayed
}

type supernode struct {
	pivots, border, children, entries int32
}

// An entry places one value of the matrix in a front.
type entry struct {
	source, row, col int32
}

func (an *Analysis) assemblyTree() *assemblyTree {
	f := an.chainSiblings()
	owner, count := f.postorder(f.amalgamate())
	t := &assemblyTree{nodes: make([]supernode, count)}

	// Group the columns and the matrix entries by front. Until the variables
	// are named at the end, an index is a place in the order of elimination.
	firstRow, firstEntry := make([]int, count+1), make([]int32, count+1)
	for j, s := range owner {
		t.nodes[s].pivots++
		t.nodes[s].border = f.below[j] // the last column decides
		if p := f.parent[j]; p >= 0 && owner[p] != s {
			t.nodes[owner[p]].children++
		}
	}
	for _, j := range an.lower.index {
		t.nodes[owner[j]].entries++
	}
	for s, node := range t.nodes {
		pivots, border := int(node.pivots), int(node.border)
		firstRow[s+1] = firstRow[s] + pivots + border
		firstEntry[s+1] = firstEntry[s] + node.entries
		t.stored += pivots*(pivots-1)/2 + pivots*border
	}
	t.rows, t.entries = vec.Make[int32](firstRow[count]), make([]entry, len(an.lower.index))

	// Row i joins the fronts on the paths from its entries up to its own front.
	// Taking the rows in order leaves every front sorted.
	size, seen := make([]int32, count), filled(count, -1)
	column := vec.Make[int32](an.n)
	for i := range int32(an.n) {
		join := func(s int32) {
			seen[s] = i
			t.rows[firstRow[s]+int(size[s])] = i
			size[s]++
		}
		column[i] = size[owner[i]]
		join(owner[i])
		for e := an.lower.start[i]; e < an.lower.start[i+1]; e++ {
			j := an.lower.index[e]
			for s := owner[j]; seen[s] != i; {
				join(s)
				s = owner[f.parent[t.rows[firstRow[s]+int(t.nodes[s].pivots)-1]]]
			}
			s := owner[j]
			t.entries[firstEntry[s]] = entry{source: an.lower.sourceOf(e), row: size[s] - 1, col: column[j]}
			firstEntry[s]++
		}
	}
	for k, i := range t.rows {
		t.rows[k] = an.variable(i)
	}
	return t
}

// A forest gives each column a parent, which assembles what the column leaves.
type forest struct {
	parent []int32 // -1 at a root
	below  []int32 // the rows of each column's front below its diagonal
}

// chainSiblings returns the elimination tree, with many wide children of one
// parent hung one from the next. Dense rows make such families. Side by side they
// would each leave a whole triangle waiting; in a chain they share one, and merge.
func (an *Analysis) chainSiblings() forest {
	const narrow = 8
	wide := func(j int) bool {
		return an.below[j] >= narrow && narrow*int(an.below[j]) > int(an.below[an.parent[j]])
	}
	load := vec.Make[float64](an.n) // the wide children's triangles, in units of the parent's
	for j, p := range an.parent {
		if wide(j) {
			share := float64(an.below[j]) / float64(an.below[p]+1)
			load[p] += share * share
		}
	}
	var f forest
	last := map[int32]int{}
	for j, p := range an.parent {
		if !wide(j) || load[p] <= 4 {
			continue
		}
		if sibling, ok := last[p]; ok {
			if f.parent == nil {
				f = forest{parent: slices.Clone(an.parent), below: vec.Make[int32](an.n)}
			}
			f.parent[sibling] = int32(j)
		}
		last[p] = j
	}
	if f.parent == nil {
		return an.forest
	}
	seen := vec.Make[int32](an.n)
	for i := range int32(an.n) {
		seen[i] = i
		for _, j := range an.lower.offDiagonal(int(i)) {
			for ; seen[j] != i; j = f.parent[j] {
				seen[j] = i
				f.below[j]++
			}
		}
	}
	return f
}

// amalgamate reports which columns share a front with their parent. A merge
// stores some zeros, but larger fronts run faster and offer more pivots.
func (f forest) amalgamate() []bool {
	const (
		fewPivots = 6   // fronts this small always merge
		fewZeros  = 0.1 // the share of zeros that a larger front may hold
	)
	n := len(f.parent)
	merged, pivots, zeros := make([]bool, n), filled(n, 1), vec.Make[float64](n)
	for j, p := range f.parent {
		if p < 0 {
			continue
		}
		both := pivots[j] + pivots[p]
		added := float64(pivots[j]) * float64(pivots[p]+f.below[p]-f.below[j])
		total := zeros[j] + zeros[p] + added
		stored := float64(both) * (float64(both+1)/2 + float64(f.below[p]))
		if added == 0 || both <= fewPivots || total <= fewZeros*stored {
			merged[j], pivots[p], zeros[p] = true, both, total
		}
	}
	return merged
}

// postorder numbers the fronts so that each subtree is contiguous and ends with
// its root. The child that is eliminated last tends to head the largest subtree,
// and comes first so that no sibling waits for it. It returns the front of each
// column, and the number of fronts.
func (f forest) postorder(merged []bool) (owner []int32, count int) {
	subtree := vec.Make[int32](len(f.parent)) // the fronts at or below each column
	for j, p := range f.parent {
		if !merged[j] {
			subtree[j]++
			count++
		}
		if p >= 0 {
			subtree[p] += subtree[j]
		}
	}
	owner = vec.Make[int32](len(f.parent))
	unused := make([]int32, count) // the lowest number not yet given below each front
	unusedRoot := int32(0)
	for j, p := range slices.Backward(f.parent) {
		if merged[j] {
			owner[j] = owner[p]
			continue
		}
		next := &unusedRoot
		if p >= 0 {
			next = &unused[owner[p]]
		}
		owner[j] = *next + subtree[j] - 1
		unused[owner[j]] = *next
		*next += subtree[j]
	}
	return owner, count
}
