package vec

import "syscall"

// adviseHugePages rounds the range outwards, or its two ends would keep small pages. It is only
// advice: it changes no contents, and where the kernel refuses it the memory works as before.
func adviseHugePages(address, size uintptr) {
	from, to := address&^(hugePage-1), (address+size+hugePage-1)&^(hugePage-1)
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, from, to-from, syscall.MADV_HUGEPAGE)
}
