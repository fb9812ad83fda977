package kernel

// An Op is an operation on a block. Unless its comment says otherwise it sets Dst[i] from A[i],
// B[i] and C[i], rounds correctly, and treats special values as package math does. A stated
// error bound holds for the assembly; the Go twin of such an operation is package math, which
// also takes angles beyond 2³⁰ and powers of a base that is not positive and normal.
type Op uint8

// The operations, by number of operands.
const (
	Copy   Op = iota // A; with a scalar A it fills the block
	Abs              // |A|
	Square           // A·A
	Recip            // 1/A
	Sqrt             // √A
	Floor            // ⌊A⌋
	Sign             // -1, 0 or 1; NaN for NaN
	Exp              // within 1.5 ulp
	Expm1            // within 2.5 ulp
	Log              // within 1 ulp
	Log1p            // within 1 ulp
	Sin              // within 1.5 ulp
	Cos              // within 1.5 ulp
	Tanh             // within 3 ulp
	Atan             // within 2 ulp
	Sum              // adds the sum of vector A to the scalar Dst, in a fixed order
	MaxAbs           // raises the scalar Dst, which is not negative, to the greatest |A[i]|; NaN if any is

	Add       // A + B
	Sub       // A - B
	Mul       // A·B
	MulZero   // A·B, but 0 where either is 0, even if the other is infinite or NaN
	Div       // A/B
	Min       // NaN if either is
	Max       // NaN if either is
	Less      // 1 if A < B, else 0
	LessEqual // 1 if A <= B, else 0
	Equal     // 1 if A == B, else 0
	NotEqual  // 1 if A != B, else 0
	Pow       // A to the power B, within 2 ulp
	SinCos    // Sin to Dst and Cos to the vector B, with their bits, for little more than the cost of one
	Iota      // A + i·B, for scalars A and B; exact for whole numbers
	Dot       // adds the dot product of vectors A and B to the scalar Dst, in a fixed order

	MulAdd     // A·B + C, rounded once
	MulSub     // A·B - C, rounded once
	NegMulAdd  // C - A·B, rounded once
	NegMulSub  // -A·B - C, rounded once
	MulZeroAdd // MulZero(A, B) + C, rounded twice
	Select     // B if A != 0, else C

	opCount
)

// Operands returns how many of A, B and C the operation reads.
func (op Op) Operands() int {
	switch {
	case op < Add:
		return 1
	case op < MulAdd:
		return 2
	}
	return 3
}

func (op Op) reduces() bool { return op == Sum || op == MaxAbs || op == Dot }
