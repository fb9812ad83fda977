package pieces

import (
	"iter"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/tree"
)

// addRows adds body as a row for the chosen instances of the k-th family of a gauge,
// and returns those.
func addRows(b *derived.Builder, gauge *autodiff.Program, k int, ranges []expr.Range, chosen func(row int) bool, body *expr.Node) (rows []int) {
	var passes [][]int
	first, count := gauge.FamilyRows(k)
	for j := first; j < first+count; j++ {
		if chosen(j) {
			rows, passes = append(rows, j), append(passes, gauge.RowIndices(j))
		}
	}
	if len(rows) == 0 {
		return nil
	}
	if len(rows) < count {
		ranges = b.Only(ranges, passes)
	}
	b.AddRows(autodiff.Family{Body: body, For: ranges})
	return rows
}

// choose returns the formula that is yes for the chosen instances of the k-th family
// of a gauge, and no for the others.
func choose(b *derived.Builder, gauge *autodiff.Program, k int, ranges []expr.Range, chosen func(row int) bool, yes, no *expr.Node) *expr.Node {
	first, count := gauge.FamilyRows(k)
	marks := make([]float64, count)
	for j := range marks {
		marks[j] = ieee.Truth(chosen(first + j))
	}
	switch {
	case !slices.Contains(marks, 1):
		return no
	case !slices.Contains(marks, 0):
		return yes
	}
	return tree.Apply(expr.If, tree.Apply(expr.Greater, b.Lookup(marks, b.Ordinal(ranges)), tree.Number(0)), yes, no)
}

// lookup returns the formula that has a value, or else 0, for each instance of the k-th family of a gauge.
func lookup(b *derived.Builder, gauge *autodiff.Program, k int, ranges []expr.Range, values map[int]float64) *expr.Node {
	first, count := gauge.FamilyRows(k)
	table := make([]float64, count)
	for pass := range table {
		table[pass] = values[first+pass]
	}
	return b.Lookup(table, b.Ordinal(ranges))
}

// positions yields the row in a gauge of each instance that has a new variable, with
// that variable's place in a program. The variables are given by their sites' families.
func positions(program, gauge *autodiff.Program, variables map[int]*expr.Node) iter.Seq2[int, int] {
	return func(yield func(row, i int) bool) {
		for family, v := range variables {
			first, count := gauge.FamilyRows(family)
			for pass := range count {
				if i, ok := derived.Position(program, v, pass); ok && !yield(first+pass, i) {
					return
				}
			}
		}
	}
}
