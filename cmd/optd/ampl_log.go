package main

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/optd-go/optd/framework"
)

// An iterationLog prints a run as lines, which suit a pipe or a notebook, and keeps
// the last iterate.
type iterationLog struct {
	out io.Writer

	mutex   sync.Mutex
	last    framework.Progress
	printed time.Duration // the run's time at the latest line
	closed  bool
}

// add prints the first ten iterations, then 20, 30, … 100, 200, …, and one a second at least.
func (l *iterationLog) add(p framework.Progress) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.closed {
		return
	}
	if l.last.Method == "" {
		fmt.Fprintf(l.out, "%9s %17s %10s %10s %8s  %s\n", "iteration", "objective", "violation", "gradient", "seconds", "method")
	}
	leading := p.Iteration
	for leading >= 10 && leading%10 == 0 {
		leading /= 10
	}
	if leading < 10 && p.Iteration != l.last.Iteration || l.last.Method == "" || p.Elapsed-l.printed >= time.Second {
		fmt.Fprintf(l.out, "%9d %17.9e %10.2e %10.2e %8.2f  %s\n", p.Iteration, p.F+0, p.Violation, p.GradientNorm, p.Elapsed.Seconds(), p.Method)
		l.printed = p.Elapsed
	}
	p.Point, p.Figures = append(l.last.Point[:0], p.Point...), nil
	l.last = p
}

// close returns the last iterate. A run that goes on is no longer heard.
func (l *iterationLog) close() framework.Progress {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.closed = true
	return l.last
}
