package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// collectLate puts off the first collection until the heap has 64 MB, and not 4. Reading
// and compiling keep almost all that they allocate, so the collections before that would
// free little, and take a third of the processor time of a run on a thousand rows.
func collectLate() {
	if os.Getenv("GOGC") == "" {
		usual := debug.SetGCPercent(1600)
		runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
	}
}
