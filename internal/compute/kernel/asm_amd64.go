//go:build !purego

package kernel

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

// detect follows GODEBUG=cpu.avx512f=off and cpu.avx2=off, through package cpu.
func detect() instructionSet {
	switch x := &cpu.X86; {
	case !x.HasAVX2 || !x.HasFMA:
		return pureGo
	case x.HasAVX512F && x.HasAVX512DQ && x.HasBMI2:
		return avx512
	}
	return avx2
}

// The address of each routine by operation and mixture, or 0. The assembly fills them in.
var routinesAVX2, routinesAVX512 [opCount][8]uintptr

func (set instructionSet) routine(in *Instr) uintptr {
	if set == avx512 {
		return routinesAVX512[in.Op][in.mixture()]
	}
	return routinesAVX2[in.Op][in.mixture()]
}

// runSteps stops at a step whose routine declines the block, and returns how many are not done.
func runSteps(steps []step, vectors [][]float64, scalars []float64, n int) (left int) {
	return run(&steps[0], len(steps), &vectors[0], unsafe.SliceData(scalars), n)
}

// The loads and additions by twos return how many elements they did.
func (set instructionSet) loadEveryOther(dst, src []float64) int {
	n := min(len(dst), len(src)/2) &^ 7
	switch {
	case n == 0 || set == pureGo:
		return 0
	case set == avx512:
		loadEveryOtherAVX512(&dst[0], &src[0], n)
	default:
		loadEveryOtherAVX2(&dst[0], &src[0], n)
	}
	return n
}

func (set instructionSet) addEveryOther(dst, src []float64) int {
	n := min((len(dst)+1)/2, len(src)) &^ 7
	if n == 0 || set != avx512 {
		return 0
	}
	addEveryOtherAVX512(&dst[0], &src[0], n)
	return n
}

func (set instructionSet) loadPairs(even, odd, src []float64) int {
	n := len(even) &^ 7
	switch {
	case n == 0 || set == pureGo:
		return 0
	case set == avx512:
		loadPairsAVX512(&even[0], &odd[0], &src[0], n)
	default:
		loadPairsAVX2(&even[0], &odd[0], &src[0], n)
	}
	return n
}

func (set instructionSet) addPairs(dst, even, odd []float64) int {
	n := len(even) &^ 7
	switch {
	case n == 0 || set == pureGo:
		return 0
	case set == avx512:
		addPairsAVX512(&dst[0], &even[0], &odd[0], n)
	default:
		addPairsAVX2(&dst[0], &even[0], &odd[0], n)
	}
	return n
}

func (set instructionSet) subProduct(m, n, k int, a []float64, lda int, b []float64, ldb int, c []float64, ldc int) {
	if set == pureGo {
		subProductGo(m, n, k, a, lda, b, ldb, c, ldc)
		return
	}
	four, one := subProduct4AVX2, subProduct1AVX2
	if set == avx512 {
		four, one = subProduct4AVX512, subProduct1AVX512
	}
	j := 0
	for ; j+4 <= n; j += 4 {
		four(m, k, &a[0], 8*lda, &b[j], 8*ldb, &c[j*ldc], 8*ldc)
	}
	for ; j < n; j++ {
		one(m, k, &a[0], 8*lda, &b[j], 8*ldb, &c[j*ldc], 8*ldc)
	}
}

//go:noescape
func run(steps *step, count int, vectors *[]float64, scalars *float64, n int) (left int)

//go:noescape
func loadEveryOtherAVX2(dst, src *float64, n int)

//go:noescape
func loadEveryOtherAVX512(dst, src *float64, n int)

//go:noescape
func addEveryOtherAVX512(dst, src *float64, n int)

//go:noescape
func loadPairsAVX2(even, odd, src *float64, n int)

//go:noescape
func loadPairsAVX512(even, odd, src *float64, n int)

//go:noescape
func addPairsAVX2(dst, even, odd *float64, n int)

//go:noescape
func addPairsAVX512(dst, even, odd *float64, n int)

func subProduct1AVX2(m, k int, a *float64, lda int, b *float64, ldb int, c *float64, ldc int)
func subProduct4AVX2(m, k int, a *float64, lda int, b *float64, ldb int, c *float64, ldc int)
func subProduct1AVX512(m, k int, a *float64, lda int, b *float64, ldb int, c *float64, ldc int)
func subProduct4AVX512(m, k int, a *float64, lda int, b *float64, ldb int, c *float64, ldc int)
