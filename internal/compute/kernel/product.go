package kernel

// SubProduct subtracts A·Bᵀ from C, where A is m×k, B is n×k and C is m×n, all stored by
// columns: c[i+j*ldc] -= a[i+p*lda]·b[j+p*ldb] for each p in turn, rounded once each time.
// It is fastest when A fits the first-level cache and n is a multiple of 4.
func SubProduct(m, n, k int, a []float64, lda int, b []float64, ldb int, c []float64, ldc int) {
	if m <= 0 || n <= 0 || k <= 0 {
		return
	}
	if lda < 0 || ldb < 0 || ldc < 0 {
		panic("kernel: negative leading dimension")
	}
	_, _, _ = a[m-1+(k-1)*lda], b[n-1+(k-1)*ldb], c[m-1+(n-1)*ldc]
	best.subProduct(m, n, k, a, lda, b, ldb, c, ldc)
}

func subProductGo(m, n, k int, a []float64, lda int, b []float64, ldb int, c []float64, ldc int) {
	for j := range n {
		column := c[j*ldc:][:m]
		for p := range k {
			factor := -b[j+p*ldb]
			for i, v := range a[p*lda:][:m] {
				column[i] = FMA(v, factor, column[i])
			}
		}
	}
}
