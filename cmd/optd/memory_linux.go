package main

import (
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"syscall"
)

// heedAddressLimit tells the collector about `ulimit -v`, which clusters often
// set. Otherwise it lets the heap double, and the process dies with half of its
// memory garbage.
func heedAddressLimit() {
	var space syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &space) != nil || space.Cur > math.MaxInt64 || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	statm, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return
	}
	var pages int64 // that the runtime has reserved for itself
	if _, err := fmt.Sscan(string(statm), &pages); err != nil {
		return
	}
	if left := int64(space.Cur) - pages*int64(os.Getpagesize()); left > 0 {
		debug.SetMemoryLimit(left / 4 * 3)
	}
}
