package timing

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestStopWaitsForTheLastCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		calls := 0
		stop := Every(10*time.Second, func() { time.Sleep(2 * time.Second); calls++ })
		time.Sleep(31 * time.Second)
		if stop(); calls != 3 {
			t.Errorf("got %d calls, want 3", calls)
		}
	})
}

func TestCompilingSharesTheTimeout(t *testing.T) {
	for _, c := range []struct {
		timeout, spent, left time.Duration
		expired              bool
	}{
		{0, time.Hour, 0, false},
		{time.Minute, time.Second, 59 * time.Second, false},
		{time.Millisecond, time.Second, time.Nanosecond, false},
		{time.Millisecond, 3 * time.Second, time.Nanosecond, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, done := Compiling(t.Context(), c.timeout)
			time.Sleep(c.spent)
			expired := ctx.Err() != nil
			if left := time.Duration(done()); left != c.left || expired != c.expired {
				t.Errorf("%+v: got %v left, expired %t", c, left, expired)
			}
		})
	}
}
