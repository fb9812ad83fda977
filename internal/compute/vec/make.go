package vec

import "unsafe"

// hugePage is the size of the processor's large pages.
const hugePage = 2 << 20

// Make is make([]T, n) for arrays that may be large. It asks the system for large pages, without
// which the faults of first touching a million numbers cost as much as ten passes over them.
func Make[T any](n int) []T {
	v := make([]T, n)
	if size := n * int(unsafe.Sizeof(v[0])); size >= hugePage/4 {
		adviseHugePages(uintptr(unsafe.Pointer(&v[0])), uintptr(size))
	}
	return v
}
