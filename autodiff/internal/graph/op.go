package graph

import "github.com/optd-go/optd/internal/function"

// An Op says what a [Node] computes from its arguments a, b and c. It is one of
// four leaves, or a row of the table of functions.
type Op uint8

// The leaves.
const (
	Const  Op = iota // Value
	Index            // the index of the loop from a to b at depth Value
	Load             // element a of Region, in Bank
	Symbol           // stands for a Load until the memory is laid out; Value says which

	leaves
)

// The functions that are simplified or rewritten. The others need no name here.
const (
	Add       = leaves + Op(function.Add)
	Mul       = leaves + Op(function.Mul)
	MulZero   = leaves + Op(function.MulZero)
	Div       = leaves + Op(function.Div)
	Pow       = leaves + Op(function.Pow)
	Min       = leaves + Op(function.Min)
	Max       = leaves + Op(function.Max)
	Mod       = leaves + Op(function.Mod)
	Less      = leaves + Op(function.Less)
	LessEqual = leaves + Op(function.LessEqual)
	Equal     = leaves + Op(function.Equal)
	NotEqual  = leaves + Op(function.NotEqual)
	Select    = leaves + Op(function.Select)
	Abs       = leaves + Op(function.Abs)
	Floor     = leaves + Op(function.Floor)
	Sqrt      = leaves + Op(function.Sqrt)
	Exp       = leaves + Op(function.Exp)
	Log       = leaves + Op(function.Log)
	Log1p     = leaves + Op(function.Log1p)
	Sech2     = leaves + Op(function.Sech2)

	// Ops is the number of operations.
	Ops = leaves + Op(function.Count)
)

// Of returns the operation that computes a function.
func Of(f function.ID) Op { return leaves + Op(f) }

// Function is the inverse of [Of].
func (op Op) Function() function.ID { return function.ID(op - leaves) }

// Has reports whether the operation is a function with the trait.
func (op Op) Has(trait function.Traits) bool { return op >= leaves && op.Function().Is(trait) }

// Arity returns the number of arguments that the operation computes with.
func (op Op) Arity() int {
	if op < leaves {
		return 0
	}
	return op.Function().Arity()
}

// Apply computes an operation of one or two arguments.
func (op Op) Apply(a, b float64) float64 { return op.Function().Apply(a, b) }
