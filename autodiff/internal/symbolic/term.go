// Package symbolic differentiates formulas for people to read. Its terms are
// hash-consed and kept in a normal form, with like terms collected and exact
// fractions, and loops stay loops.
package symbolic

import (
	"cmp"
	"context"
	"encoding/binary"
	"math/big"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/tree"
)

// Kinds of term beside the operations of a formula.
const (
	index   expr.Op = 100 + iota // a loop index, or a free one such as k in x[k]
	group                        // args[0], which is too large to take apart
	isZero                       // the condition args[0] == 0, on whole numbers
	atLeast                      // the condition args[0] >= 0, likewise
)

// A term is a formula in normal form. A Number is numbers[0]. An Add is the sum
// of numbers[k]·args[k], where the constant, if any, multiplies one. A Mul is the
// product of args[k]^numbers[k]. A loop has the arguments first, last, body and index.
type term struct {
	op      expr.Op
	name    string
	args    []*term
	numbers []*big.Rat

	id       int
	size     int     // as a tree, up to a ceiling
	active   bool    // depends on a variable
	indexed  bool    // reads an element of an array
	quotient bool    // may be a fraction although its coefficients are whole
	bracket  bool    // is a sum that stands as a factor
	free     []*term // the indices that no loop in it binds
}

func (t *term) isLoop() bool          { return t.op == expr.Sum || t.op == expr.Prod }
func (t *term) uses(index *term) bool { return slices.Contains(t.free, index) }

// An algebra makes terms.
type algebra struct {
	ctx       context.Context
	err       error // once set, results mean nothing
	work      float64
	most      float64
	terms     map[string]*term
	key       []byte
	zero, one *term
	euler     *term // the name e, where that is the constant
	variables map[string]bool
	survey    *tree.Survey
	shared    map[reading]*term
	indices   int
}

func newAlgebra(ctx context.Context, survey *tree.Survey) *algebra {
	a := &algebra{ctx: ctx, most: limit.Algebra.Max(), terms: map[string]*term{}, variables: map[string]bool{}, survey: survey, shared: map[reading]*term{}}
	a.zero, a.one = a.whole(0), a.whole(1)
	return a
}

// stepsPerTerm is about what a new term costs, in the steps of limit.Algebra.
const stepsPerTerm = 40

func (a *algebra) spend(steps int) {
	before := a.work
	if a.work += float64(steps); a.err == nil && a.work > a.most {
		a.err = limit.Algebra.Check(a.work)
	} else if a.err == nil && int(before)>>16 != int(a.work)>>16 {
		a.err = a.ctx.Err()
	}
}

func (a *algebra) intern(op expr.Op, name string, args []*term, numbers []*big.Rat) *term {
	key := append(append(append(a.key[:0], byte(op)), name...), 0)
	for _, arg := range args {
		key = binary.AppendUvarint(key, uint64(arg.id))
	}
	for _, r := range numbers {
		if k, ok := short(r); ok {
			key = binary.AppendVarint(append(key, '#'), int64(k))
		} else if key = r.Num().Append(append(key, ' '), 32); !r.IsInt() {
			key = r.Denom().Append(append(key, '/'), 32)
		}
	}
	a.key = key
	a.spend(2 * len(args))
	if t := a.terms[string(key)]; t != nil {
		return t
	}
	a.spend(stepsPerTerm)
	t := &term{op: op, name: name, args: args, numbers: numbers, id: len(a.terms) + 1, size: 1}
	t.active = (op == expr.Name || op == expr.Index) && a.variables[name]
	t.indexed, t.quotient = op == expr.Index, op == expr.Mul && slices.ContainsFunc(numbers, func(p *big.Rat) bool { return p.Sign() < 0 })
	for k, arg := range args {
		t.size, t.active = min(t.size+arg.size, 1<<30), t.active || arg.active
		t.indexed, t.quotient = t.indexed || arg.indexed, t.quotient || op == expr.Add && arg.quotient
		for _, i := range arg.free {
			if !t.uses(i) && (!t.isLoop() || k < 2 || i != args[3]) {
				t.free = append(t.free, i)
			}
		}
	}
	for _, r := range numbers {
		if op != expr.Number && !is(r, 1) && !is(r, -1) {
			t.size++
		}
	}
	if op == index {
		t.free = []*term{t}
	}
	a.terms[string(key)] = t
	return t
}

func (a *algebra) node(op expr.Op, name string, args ...*term) *term {
	return a.intern(op, name, args, nil)
}

// index returns the index with the given name and serial number.
func (a *algebra) index(name string, serial int) *term {
	return a.intern(index, name, nil, []*big.Rat{integer(serial)})
}

// fresh returns an index that is in no term yet, and is printed like the given one.
func (a *algebra) fresh(like *term) *term {
	a.indices--
	return a.index(like.name, a.indices)
}

func byID(p, q *term) int { return cmp.Compare(p.id, q.id) }
