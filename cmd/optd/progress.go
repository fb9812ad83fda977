package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/optd-go/optd/cmd/optd/internal/timing"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/text/phrase"
)

// A progressLine shows how a long run is going, on one line of a terminal. The
// nil progressLine, for any other output, does nothing.
type progressLine struct {
	out   io.Writer
	width int
	began time.Time
	shown int // characters on the terminal

	stopClock func()

	mutex  sync.Mutex
	latest framework.Progress // of which the slices are not used
}

// isTerminal reports whether a person is watching w.
func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// watchProgress begins to show progress after a second, if w is a terminal. A
// clock drives it, so that it also moves within a long iteration.
func watchProgress(w io.Writer) *progressLine {
	file, ok := w.(*os.File)
	if !ok || !isTerminal(w) {
		return nil
	}
	width, _, err := term.GetSize(int(file.Fd()))
	if err != nil || width < 20 {
		width = 80
	}
	return newProgressLine(w, width-1)
}

func newProgressLine(w io.Writer, width int) *progressLine {
	p := &progressLine{out: w, width: width, began: time.Now()}
	p.stopClock = sync.OnceFunc(timing.Every(200*time.Millisecond, p.draw))
	return p
}

// callback returns the option that feeds the line.
func (p *progressLine) callback() framework.Callback {
	if p == nil {
		return nil
	}
	return func(latest framework.Progress) {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		p.latest = latest
	}
}

func (p *progressLine) draw() {
	if time.Since(p.began) < time.Second {
		return
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	line := fmt.Sprintf("%.1f s, preparing", time.Since(p.began).Seconds())
	if it := p.latest; it.Method != "" {
		line = fmt.Sprintf("%.1f s, %s iteration %d, f %s, gradient %s",
			time.Since(p.began).Seconds(), it.Method, it.Iteration, formatNumber(it.F), formatRough(it.GradientNorm))
		if it.Violation > 0 {
			line += ", violation " + formatRough(it.Violation)
		}
	}
	p.show(phrase.Shorten(line, p.width))
}

// show overwrites the line with spaces, which every terminal understands.
func (p *progressLine) show(line string) {
	fmt.Fprintf(p.out, "\r%-*s\r", p.shown, line)
	p.shown = len([]rune(line))
}

// stop clears the line. It may be called again.
func (p *progressLine) stop() {
	if p == nil {
		return
	}
	p.stopClock()
	if p.shown > 0 {
		p.show("")
	}
}
