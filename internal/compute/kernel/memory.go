package kernel

import "unsafe"

// Registers returns count scratch vectors of length n, each aligned to a cache line.
func Registers(count, n int) [][]float64 {
	const line = 8
	// An odd number of lines apart, so that the registers spread over the cache's sets.
	pitch := ((n+line-1)/line | 1) * line
	store := make([]float64, count*pitch+line)
	store = store[-uintptr(unsafe.Pointer(&store[0]))/8%line:]
	registers := make([][]float64, count)
	for k := range registers {
		registers[k] = store[k*pitch:][:n:n]
	}
	return registers
}

// LoadStrided sets dst[i] = src[first+i*stride]. The stride may be zero or negative.
func LoadStrided(dst, src []float64, first, stride int) {
	done := 0
	if stride == 2 {
		done = best.loadEveryOther(dst, src[first:])
	}
	for i := done; i < len(dst); i++ {
		dst[i] = src[first+i*stride]
	}
}

// AddStrided adds src[i] to dst[first+i*stride], in order.
func AddStrided(dst, src []float64, first, stride int) {
	done := 0
	if stride == 2 {
		done = best.addEveryOther(dst[first:], src)
	}
	for i := done; i < len(src); i++ {
		dst[first+i*stride] += src[i]
	}
}

// LoadPairs sets even[i] = src[2i] and odd[i] = src[2i+1], in about the time of one LoadStrided.
func LoadPairs(even, odd, src []float64) {
	odd, src = odd[:len(even)], src[:2*len(even)]
	for i := best.loadPairs(even, odd, src); i < len(even); i++ {
		even[i], odd[i] = src[2*i], src[2*i+1]
	}
}

// AddPairs adds even[i] to dst[2i] and odd[i] to dst[2i+1].
func AddPairs(dst, even, odd []float64) {
	odd, dst = odd[:len(even)], dst[:2*len(even)]
	for i := best.addPairs(dst, even, odd); i < len(even); i++ {
		dst[2*i] += even[i]
		dst[2*i+1] += odd[i]
	}
}
