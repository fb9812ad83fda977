// Package timing holds what commands do by the clock.
package timing

import (
	"context"
	"sync"
	"time"

	"github.com/optd-go/optd/framework"
)

// Every calls work once a period until stop, which waits for a call under way.
func Every(period time.Duration, work func()) (stop func()) {
	ticker, quit := time.NewTicker(period), make(chan struct{})
	var worker sync.WaitGroup
	worker.Go(func() {
		for {
			select {
			case <-quit:
				return
			case <-ticker.C:
				work()
			}
		}
	})
	return func() {
		ticker.Stop()
		close(quit)
		worker.Wait()
	}
}

// compileAtLeast is the time allowed for compiling under a shorter timeout, as
// only a compiled problem has a point to report.
const compileAtLeast = 2 * time.Second

// Compiling shares a timeout between compiling and the run. Compile under the
// context, and then call done for the time that is left. Zero means no timeout.
func Compiling(ctx context.Context, timeout time.Duration) (_ context.Context, done func() framework.Timeout) {
	if timeout == 0 {
		return ctx, func() framework.Timeout { return 0 }
	}
	began := time.Now()
	ctx, cancel := context.WithTimeout(ctx, max(timeout, compileAtLeast))
	return ctx, func() framework.Timeout {
		cancel()
		return framework.Timeout(max(timeout-time.Since(began), time.Nanosecond))
	}
}
