package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/optd-go/optd/cmd/optd/internal/batch"
	"github.com/optd-go/optd/cmd/optd/internal/timing"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/text/phrase"
)

// A batchProgress tells standard error how a batch is going.
type batchProgress struct {
	out     io.Writer
	results *batch.Results
	resumed int
	began   time.Time
	bar     *progressbar.ProgressBar // nil unless a person is watching
}

// newBatchProgress shows no bar among results that go to the terminal themselves.
func newBatchProgress(cmd *cobra.Command, results *batch.Results, toStdout bool) *batchProgress {
	p := &batchProgress{out: cmd.ErrOrStderr(), results: results, resumed: results.Done(), began: time.Now()}
	if isTerminal(p.out) && (!toStdout || !isTerminal(os.Stdout)) && results.Left() != 0 {
		p.bar = progressbar.NewOptions(results.Left(), progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(24),
			progressbar.OptionShowCount(), progressbar.OptionClearOnFinish(), progressbar.OptionSetSpinnerChangeInterval(0))
	}
	return p
}

func (p *batchProgress) isShown() bool { return p.bar != nil }

// set shows how many problems are done. The bar is of those that were left.
func (p *batchProgress) set(done int) {
	_ = p.bar.Set(max(done-p.resumed, 0)) // a bar that cannot be drawn costs nothing
}

// follow moves the bar until stop.
func (p *batchProgress) follow() (stop func()) {
	if !p.isShown() {
		return func() {}
	}
	return timing.Every(200*time.Millisecond, func() { p.set(p.results.Done()) })
}

func (p *batchProgress) clear() {
	if p.isShown() {
		_ = p.bar.Clear() // as in set
	}
}

func (p *batchProgress) say(format string, args ...any) {
	p.clear()
	fmt.Fprintf(p.out, format+"\n", args...)
}

// summarise prints the count by status, the commonest first.
func (p *batchProgress) summarise() {
	tally, done := p.results.Tally(), p.results.Done()
	var counts []string
	for _, status := range slices.SortedFunc(maps.Keys(tally), func(a, b framework.Status) int { return cmp.Or(tally[b]-tally[a], cmp.Compare(a, b)) }) {
		counts = append(counts, fmt.Sprintf("%d %s", tally[status], status))
	}
	line := phrase.Plural(done, "problem")
	if left := p.results.Left(); left > 0 {
		line = fmt.Sprintf("%d of %s", done, phrase.Plural(done+left, "problem"))
	}
	if p.resumed > 0 {
		line += fmt.Sprintf(" (%d done before)", p.resumed)
	}
	if line += " in " + formatDuration(time.Since(p.began)); done > 0 {
		line += ": " + strings.Join(counts, ", ")
	}
	fmt.Fprintln(p.out, line)
}

// collectRarely holds memory that is never touched, until it is released. Small
// solves keep almost nothing, so the collector would otherwise run hundreds of
// times a second, and stop every worker each time. A higher GOGC would multiply
// the memory of large problems too. BenchmarkCollectRarely shows the gain.
func collectRarely() (release func()) {
	ballast := make([]byte, 32<<20)
	return func() { runtime.KeepAlive(ballast) }
}
