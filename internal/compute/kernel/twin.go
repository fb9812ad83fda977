package kernel

import (
	"math"
	"runtime"

	"golang.org/x/sys/cpu"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// FMA is math.FMA, except on an x86 without the instruction, such as a plain virtual one. There it
// rounds twice, because the exact emulation is many times slower.
func FMA(a, b, c float64) float64 {
	if (runtime.GOARCH == "amd64" || runtime.GOARCH == "386") && !cpu.X86.HasFMA {
		return a*b + c
	}
	return math.FMA(a, b, c)
}

// strip is how many elements the twins do at a time. A scalar is spread over that many, so that
// every loop reads plain slices.
const strip = 64

// element returns element i of the slot.
func (s Slot) element(vectors [][]float64, scalars []float64, i int) float64 {
	if s.isScalar() {
		return scalars[^s]
	}
	return vectors[s][i]
}

// runGo is the pure Go twin of every operation.
func (in Instr) runGo(vectors [][]float64, scalars []float64, n int) {
	switch in.Op {
	case Sum:
		scalars[^in.Dst] += sumGo(vectors[in.A][:n])
	case Dot:
		scalars[^in.Dst] += dotGo(vectors[in.A][:n], vectors[in.B])
	case MaxAbs:
		most := scalars[^in.Dst]
		for _, v := range vectors[in.A][:n] {
			most = max(most, math.Abs(v))
		}
		scalars[^in.Dst] = most
	case Iota:
		for i := range n {
			vectors[in.Dst][i] = FMA(float64(i), scalars[^in.B], scalars[^in.A])
		}
	default:
		in.elementwiseGo(vectors, scalars, n)
	}
}

func (in Instr) elementwiseGo(vectors [][]float64, scalars []float64, n int) {
	var spread [3][strip]float64
	var x [3][]float64
	slots := in.operands()
	for k, s := range slots {
		if s.isScalar() {
			x[k] = spread[k][:min(n, strip)]
			for i := range x[k] {
				x[k][i] = scalars[^s]
			}
		}
	}
	for lo := 0; lo < n; lo += strip {
		for k, s := range slots {
			if !s.isScalar() {
				x[k] = vectors[s][lo:]
			}
		}
		switch dst := vectors[in.Dst][lo:min(lo+strip, n)]; len(slots) {
		case 1:
			unaryGo(in.Op, dst, x[0])
		case 2:
			binaryGo(in.Op, dst, x[0], x[1])
		default:
			ternaryGo(in.Op, dst, x[0], x[1], x[2])
		}
	}
}

// The cheap operations have a loop each; the rest pay for a call per element.
var (
	unaryFuncs = [Add]func(float64) float64{
		Abs: math.Abs, Floor: math.Floor, Sign: ieee.Sign, Exp: ieee.Exp, Expm1: math.Expm1,
		Log: ieee.Log, Log1p: math.Log1p, Sin: math.Sin, Cos: math.Cos, Tanh: math.Tanh, Atan: math.Atan,
	}
	binaryFuncs = [MulAdd]func(a, b float64) float64{
		Pow:       math.Pow,
		MulZero:   mulZero,
		Min:       func(a, b float64) float64 { return min(a, b) },
		Max:       func(a, b float64) float64 { return max(a, b) },
		Less:      func(a, b float64) float64 { return ieee.Truth(a < b) },
		LessEqual: func(a, b float64) float64 { return ieee.Truth(a <= b) },
		Equal:     func(a, b float64) float64 { return ieee.Truth(a == b) },
		NotEqual:  func(a, b float64) float64 { return ieee.Truth(a != b) },
	}
)

func unaryGo(op Op, dst, a []float64) {
	a = a[:len(dst)]
	switch op {
	case Copy:
		copy(dst, a)
	case Square:
		for i := range dst {
			dst[i] = a[i] * a[i]
		}
	case Recip:
		for i := range dst {
			dst[i] = 1 / a[i]
		}
	case Sqrt:
		for i := range dst {
			dst[i] = math.Sqrt(a[i])
		}
	default:
		f := unaryFuncs[op]
		for i := range dst {
			dst[i] = f(a[i])
		}
	}
}

func binaryGo(op Op, dst, a, b []float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	switch op {
	case Add:
		for i := range dst {
			dst[i] = a[i] + b[i]
		}
	case Sub:
		for i := range dst {
			dst[i] = a[i] - b[i]
		}
	case Mul:
		for i := range dst {
			dst[i] = a[i] * b[i]
		}
	case Div:
		for i := range dst {
			dst[i] = a[i] / b[i]
		}
	case SinCos:
		for i := range dst {
			dst[i], b[i] = math.Sin(a[i]), math.Cos(a[i]) // math.Sincos need not give their bits
		}
	default:
		f := binaryFuncs[op]
		for i := range dst {
			dst[i] = f(a[i], b[i])
		}
	}
}

func ternaryGo(op Op, dst, a, b, c []float64) {
	a, b, c = a[:len(dst)], b[:len(dst)], c[:len(dst)]
	switch op {
	case MulAdd:
		for i := range dst {
			dst[i] = FMA(a[i], b[i], c[i])
		}
	case MulSub:
		for i := range dst {
			dst[i] = FMA(a[i], b[i], -c[i])
		}
	case NegMulAdd:
		for i := range dst {
			dst[i] = FMA(-a[i], b[i], c[i])
		}
	case NegMulSub:
		for i := range dst {
			dst[i] = FMA(-a[i], b[i], -c[i])
		}
	case MulZeroAdd:
		for i := range dst {
			dst[i] = mulZero(a[i], b[i]) + c[i]
		}
	case Select:
		for i := range dst {
			if a[i] != 0 {
				dst[i] = b[i]
			} else {
				dst[i] = c[i]
			}
		}
	}
}

func mulZero(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return float64(a * b) // the conversion forbids fusing
}

// lanes is the number of running totals in a reduction. Element i joins total i mod lanes, and
// the totals are then folded in halves, whatever the width of the processor's vectors.
const lanes = 32

func fold(t *[lanes]float64) float64 {
	for half := lanes / 2; half > 0; half /= 2 {
		for i := range half {
			t[i] += t[i+half]
		}
	}
	return t[0]
}

func sumGo(a []float64) float64 {
	var t [lanes]float64
	for i, v := range a {
		t[i%lanes] += v
	}
	return fold(&t)
}

func dotGo(a, b []float64) float64 {
	var t [lanes]float64
	b = b[:len(a)]
	for i, v := range a {
		t[i%lanes] = FMA(v, b[i], t[i%lanes])
	}
	return fold(&t)
}
