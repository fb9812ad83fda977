package parallel

import (
	"bytes"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func withProcessors(t *testing.T, n int) {
	was := runtime.GOMAXPROCS(n)
	t.Cleanup(func() { runtime.GOMAXPROCS(was) })
}

func TestEveryChunkRunsOnceUnderConcurrentCallers(t *testing.T) {
	withProcessors(t, 8)
	var callers sync.WaitGroup
	for threads := range 5 {
		callers.Go(func() {
			for chunks := range 100 {
				runs, busy := make([]int, chunks), make([]atomic.Bool, Threads(threads))
				For(threads, chunks, Func(func(worker, chunk int) {
					if busy[worker].Swap(true) {
						t.Errorf("worker %d runs two chunks at once", worker)
					}
					For(2, 1, Func(func(int, int) { runs[chunk]++ }))
					busy[worker].Store(false)
				}))
				for chunk, n := range runs {
					if n != 1 {
						t.Errorf("chunk %d of %d ran %d times", chunk, chunks, n)
					}
				}
			}
		})
	}
	callers.Wait()
}

// together runs two chunks that wait for each other, so a helper must take one.
func together(then func(worker int)) {
	var both sync.WaitGroup
	both.Add(2)
	For(2, 2, Func(func(worker, _ int) {
		both.Done()
		both.Wait()
		then(worker)
	}))
}

func TestAPanicReachesTheCaller(t *testing.T) {
	withProcessors(t, 2)
	for culprit := range 2 {
		func() {
			defer func() {
				if got := recover(); got != "broken" {
					t.Errorf("worker %d: recovered %v", culprit, got)
				}
			}()
			together(func(worker int) {
				if worker == culprit {
					panic("broken")
				}
			})
		}()
	}
}

func TestHelpersSleepWakeAndLeave(t *testing.T) {
	withProcessors(t, 2)
	for _, pause := range []time.Duration{0, 10 * spinTime, idleTime, 0} {
		time.Sleep(pause)
		together(func(int) {})
	}
	stacks := make([]byte, 1<<20)
	for deadline := time.Now().Add(time.Minute); bytes.Contains(stacks[:runtime.Stack(stacks, true)], []byte(").serve(")); {
		if time.Now().After(deadline) {
			t.Fatal("a helper is still alive")
		}
		time.Sleep(idleTime)
	}
}

func TestForDoesNotAllocate(t *testing.T) {
	withProcessors(t, 2)
	const calls = 10_000
	task := Func(func(int, int) {})
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for range calls {
		For(2, 4, task)
	}
	// Starting a helper allocates, and a busy machine may make that happen again.
	if runtime.ReadMemStats(&after); after.Mallocs-before.Mallocs > calls/20 {
		t.Errorf("%d allocations in %d calls", after.Mallocs-before.Mallocs, calls)
	}
}
