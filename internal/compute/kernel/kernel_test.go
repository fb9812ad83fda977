package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// eachSet runs f with each instruction set that the processor has, from the given one up.
func eachSet[T interface{ Run(string, func(T)) bool }](t T, from instructionSet, f func(T)) {
	defer func(was instructionSet) { best = was }(best)
	for set := from; set <= detect(); set++ {
		best = set
		t.Run(InstructionSet(), f)
	}
}

var special = []float64{
	0, math.Copysign(0, -1), 1, -1, 2, -3, 0.5, math.NaN(), math.Inf(1), math.Inf(-1), math.MaxFloat64,
	-math.MaxFloat64, 5e-324, -5e-324, 1e-310, 0x1p-1022, 1e-17, 709.7, 710, -745, -746, 1e10, -1e22,
}

func randomBlock(r *rand.Rand, n int, specialShare float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = r.NormFloat64() * math.Exp(r.NormFloat64())
		if r.Float64() < specialShare {
			v[i] = special[r.IntN(len(special))]
		}
	}
	return v
}

func same(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

// agree allows an approximated function to differ from package math, which has errors of its own.
func agree(op Op, got, want float64) bool {
	if _, approximate := ulpBounds[op]; !approximate || want == 0 || math.IsInf(want, 0) {
		return same(got, want)
	}
	return same(got, want) || math.Abs(got-want) <= 1e-13*math.Abs(want)+5e-324
}

// everyInstr lists each operation with each mixture of operands, in place and not.
func everyInstr() (all []Instr) {
	for op := range opCount {
		for mixture := range 1 << op.Operands() {
			slots := []Slot{1, 2, 3}
			for k := range slots {
				if mixture>>k&1 != 0 {
					slots[k] = Scalar(k + 1)
				}
			}
			for _, dst := range []Slot{Scalar(0), 0, 1, 2, 3} {
				if in := (Instr{op, dst, slots[0], slots[1], slots[2]}); in.valid() {
					all = append(all, in)
				}
			}
		}
	}
	return all
}

func clone(vectors [][]float64) (copies [][]float64) {
	for _, v := range vectors {
		copies = append(copies, slices.Clone(v))
	}
	return copies
}

func TestEveryInstructionAgreesWithItsTwin(t *testing.T) {
	eachSet(t, pureGo, func(t *testing.T) {
		r := rand.New(rand.NewPCG(1, 2))
		for _, in := range everyInstr() {
			p := Compile([]Instr{in})
			for trial, n := range []int{1, 2, 3, 5, 8, 15, 31, 32, 33, 67, 256, 1 + r.IntN(130)} {
				share := []float64{0, 0.02, 0.7}[(trial+int(in.Dst)+1)%3]
				var got [][]float64 // the last is the scalars; the excess length must not change
				for range 5 {
					got = append(got, randomBlock(r, n+9, share))
				}
				got[4][0] = math.Abs(got[4][0])
				want := clone(got)
				p.Run(got, got[4], n)
				in.runGo(want, want[4], n)
				for k := range got {
					for i := range got[k] {
						if !agree(in.Op, got[k][i], want[k][i]) {
							t.Fatalf("%+v, n=%d: slot %d[%d] = %v, want %v", in, n, k, i, got[k][i], want[k][i])
						}
					}
				}
			}
		}
	})
}

func TestEveryPairOfSpecialValues(t *testing.T) {
	var a, b []float64
	for _, x := range special {
		for _, y := range special {
			a, b = append(a, x), append(b, y)
		}
	}
	eachSet(t, avx2, func(t *testing.T) {
		for op := range opCount {
			if op.reduces() || op == Iota || op == SinCos {
				continue
			}
			got, want := make([]float64, len(a)), make([]float64, len(a))
			Apply(op, got, a, b, a)
			Instr{op, 0, 1, 2, 1}.runGo([][]float64{want, a, b}, nil, len(a))
			for i := range got {
				if !agree(op, got[i], want[i]) {
					t.Errorf("op %d of %v, %v = %v, want %v", op, a[i], b[i], got[i], want[i])
				}
			}
		}
	})
}

func TestAnElementIgnoresItsNeighbours(t *testing.T) {
	eachSet(t, pureGo, func(t *testing.T) {
		r := rand.New(rand.NewPCG(3, 4))
		for op := range ulpBounds {
			for _, share := range []float64{0, 0.1} {
				a, b, block := randomBlock(r, 203, share), randomBlock(r, 203, share), make([]float64, 203)
				if share == 0 {
					Apply(Abs, a, a)
				}
				Apply(op, block, a, slices.Clone(b))
				for i := range block {
					alone := []float64{0}
					if Apply(op, alone, a[i:i+1], b[i:i+1]); !same(alone[0], block[i]) {
						t.Fatalf("op %d of %v: %v alone, %v in a block", op, a[i], alone[0], block[i])
					}
				}
			}
		}
	})
}

func TestAProgramGoesOnAfterADeclinedBlock(t *testing.T) {
	eachSet(t, pureGo, func(t *testing.T) {
		p := Compile([]Instr{
			{Op: Iota, Dst: 0, A: Scalar(0), B: Scalar(1)},
			{Op: SinCos, Dst: 0, A: 0, B: 1},
			{Op: Pow, Dst: 0, A: 0, B: Scalar(2)},
			{Op: MulAdd, Dst: 0, A: 1, B: 1, C: 0},
			{Op: Sum, Dst: Scalar(3), A: 0},
		})
		scalars := []float64{-5e9, 1e8, 2, 0}
		if p.Run(Registers(2, 100), scalars, 100); math.Abs(scalars[3]-100) > 1e-12 {
			t.Errorf("sum of sin² + cos² = %v, want 100", scalars[3])
		}
	})
}

func TestMisuseIsCaughtBeforeTheAssembly(t *testing.T) {
	add := []Instr{{Op: Add, Dst: 0, A: 1, B: Scalar(0)}}
	for name, misuse := range map[string]func(){
		"short vector":   func() { Compile(add).Run(Registers(2, 4), []float64{1}, 5) },
		"missing vector": func() { Compile(add).Run(Registers(1, 4), []float64{1}, 4) },
		"missing scalar": func() { Compile(add).Run(Registers(2, 4), nil, 4) },
		"scalar result":  func() { Compile([]Instr{{Op: Abs, Dst: Scalar(0)}}) },
		"short operand":  func() { Apply(Abs, make([]float64, 3), make([]float64, 2)) },
		"short matrix":   func() { SubProduct(2, 2, 1, special, 2, special, 2, make([]float64, 3), 2) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			misuse()
		})
	}
}

func TestStridedAndIndexedAccess(t *testing.T) {
	eachSet(t, pureGo, func(t *testing.T) {
		r := rand.New(rand.NewPCG(5, 6))
		for n := 1; n < 70; n++ {
			for stride := -2; stride <= 3; stride++ {
				first := 1 + max(0, -stride*(n-1))
				long, block := randomBlock(r, first+max(0, stride*(n-1))+1+n%3, 0.2), randomBlock(r, n, 0.2)
				got, want := make([]float64, n), make([]float64, n)
				LoadStrided(got, long, first, stride)
				added := slices.Clone(long)
				AddStrided(added, block, first, stride)
				for i := range want {
					want[i] = long[first+i*stride]
				}
				for i := range want {
					long[first+i*stride] += block[i]
				}
				if !slices.EqualFunc(got, want, same) || !slices.EqualFunc(added, long, same) {
					t.Fatalf("n=%d, stride %d: strided and indexed access differ", n, stride)
				}
			}
		}
	})
}

func TestPairsAreTwoStrides(t *testing.T) {
	eachSet(t, pureGo, func(t *testing.T) {
		r := rand.New(rand.NewPCG(5, 7))
		for n := 1; n < 40; n++ {
			long, got, want := randomBlock(r, 2*n+3, 0.2), Registers(2, n), Registers(2, n)
			added := slices.Clone(long)
			LoadPairs(got[0], got[1], long)
			AddPairs(added, got[1], got[0])
			for k := range want {
				LoadStrided(want[k], long, k, 2)
			}
			for k := range want {
				AddStrided(long, want[1-k], k, 2)
			}
			if !slices.EqualFunc(slices.Concat(got[0], got[1], added), slices.Concat(want[0], want[1], long), same) {
				t.Fatalf("wrong for n=%d", n)
			}
		}
	})
}

func TestSubProduct(t *testing.T) {
	eachSet(t, pureGo, func(t *testing.T) {
		r := rand.New(rand.NewPCG(7, 8))
		for range 200 {
			m, n, k := 1+r.IntN(60), 1+r.IntN(10), 1+r.IntN(9)
			lda, ldb, ldc := m+r.IntN(3), n+r.IntN(3), m+r.IntN(3)
			a, b, got := randomBlock(r, lda*k, 0), randomBlock(r, ldb*k, 0), randomBlock(r, ldc*n, 0)
			want := slices.Clone(got)
			SubProduct(m, n, k, a, lda, b, ldb, got, ldc)
			for at := range m * n * k {
				i, j, p := at%m, at/m%n, at/m/n
				want[i+j*ldc] = FMA(-a[i+p*lda], b[j+p*ldb], want[i+j*ldc])
			}
			if !slices.EqualFunc(got, want, same) {
				t.Fatalf("wrong for m=%d, n=%d, k=%d", m, n, k)
			}
		}
	})
}

func TestSingleCallsDoNotAllocate(t *testing.T) {
	v := Registers(2, 40)
	if n := testing.AllocsPerRun(10, func() {
		Apply(MulAdd, v[0], []float64{Reduce(Dot, v[0], v[1])}, v[1], v[0])
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkBlock(b *testing.B) {
	const n, repeats = 256, 16
	eachSet(b, pureGo, func(b *testing.B) {
		for _, c := range []struct {
			name string
			op   Op
		}{{"add", Add}, {"muladd", MulAdd}, {"dot", Dot}, {"div", Div}, {"sqrt", Sqrt}, {"exp", Exp}, {"log", Log}, {"sin", Sin}, {"tanh", Tanh}, {"pow", Pow}} {
			in := Instr{c.op, 0, 1, 2, 3}
			if c.op.reduces() {
				in.Dst = Scalar(0)
			}
			p, v, total := Compile(slices.Repeat([]Instr{in}, repeats)), Registers(4, n), []float64{0}
			for _, register := range v {
				Apply(Iota, register, []float64{0.1}, []float64{0.01})
			}
			b.Run(c.name, func(b *testing.B) {
				for b.Loop() {
					p.Run(v, total, n)
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*n*repeats), "ns/element")
			})
		}
	})
}
