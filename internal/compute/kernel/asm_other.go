//go:build !amd64 || purego

package kernel

func detect() instructionSet { return pureGo }

func (instructionSet) routine(*Instr) uintptr { return 0 }

func runSteps([]step, [][]float64, []float64, int) int { panic("kernel: no assembly in this build") }

func (instructionSet) loadEveryOther(_, _ []float64) int { return 0 }

func (instructionSet) addEveryOther(_, _ []float64) int { return 0 }

func (instructionSet) loadPairs(_, _, _ []float64) int { return 0 }

func (instructionSet) addPairs(_, _, _ []float64) int { return 0 }

func (instructionSet) subProduct(m, n, k int, a []float64, lda int, b []float64, ldb int, c []float64, ldc int) {
	subProductGo(m, n, k, a, lda, b, ldb, c, ldc)
}
