package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/optd-go/optd/bench/internal/echo"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/plugins"
)

// pluginCosts times f and its gradient as a plugin sees them, the host's arithmetic included. The
// yardstick sends as many bytes to another process and back, and does nothing else.
func pluginCosts(t *table) error {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	folder, err := os.MkdirTemp("", "optd-echo")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	streams, err := bareStreams(ctx, folder)
	if err != nil {
		return err
	}
	plugin, err := plugins.Open(ctx, program(probe))
	if err != nil {
		return err
	}
	defer plugin.Close()

	t.row("n", "bare stream", "bare stream, tuned", "evaluation", "of the faster")
	for _, size := range []struct{ n, calls int }{{2, 400}, {1e5, 20}} {
		best, err := inTurns(15, roundTrips(streams[0], size.n, size.calls), roundTrips(streams[1], size.n, size.calls),
			func() (sample, error) { return timeEvaluations(ctx, plugin, size.n, size.calls) })
		if err != nil {
			return err
		}
		bare, tuned, evaluation := best[0].seconds, best[1].seconds, best[2].seconds
		t.row(fmt.Sprint(size.n), duration(bare), duration(tuned), duration(evaluation), ratio(evaluation/min(bare, tuned)))
	}
	return wholePluginRuns(t)
}

type roundTrip = func([]byte) ([]byte, error)

func bareStreams(ctx context.Context, folder string) (streams []roundTrip, _ error) {
	sockets := []string{filepath.Join(folder, "default"), filepath.Join(folder, "tuned")}
	server := exec.CommandContext(ctx, program(probe), sockets...)
	lifeline, err1 := server.StdinPipe()
	out, err2 := server.StdoutPipe()
	if err := errors.Join(err1, err2, server.Start()); err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = lifeline.Close() })
	if _, err := bufio.NewReader(out).ReadString('\n'); err != nil {
		return nil, fmt.Errorf("the echo server did not start: %w", err)
	}
	for k, socket := range sockets {
		stream, err := echo.Dial(ctx, socket, k > 0)
		if err != nil {
			return nil, err
		}
		streams = append(streams, stream)
	}
	return streams, nil
}

func roundTrips(send roundTrip, n, calls int) trial {
	return func() (sample, error) {
		payload, began := make([]byte, 8*n), time.Now()
		for range calls {
			if back, err := send(payload); err != nil || len(back) != len(payload) {
				return sample{}, errors.Join(err, errors.New("the echo was lost"))
			}
		}
		return sample{seconds: time.Since(began).Seconds() / float64(calls)}, nil
	}
}

func timeEvaluations(ctx context.Context, plugin *plugins.Plugin, n, calls int) (sample, error) {
	result, err := framework.Minimize(ctx, "sum(i=1..n-1, 100*(x[i+1] - x[i]^2)^2 + (1 - x[i])^2)",
		framework.Params{"n": float64(n)}, framework.Using(plugin), framework.MethodOptions{"calls": fmt.Sprint(calls)})
	if err != nil {
		return sample{}, err
	}
	if slope := result.Figures[1].Value.Float(); slope != float64(200*calls) {
		return sample{}, fmt.Errorf("the plugin was given the slope %g, want %d", slope, 200*calls)
	}
	return sample{seconds: result.Figures[0].Value.Float()}, nil
}

// wholePluginRuns times the example plugin from optd's start to its exit.
func wholePluginRuns(t *table) error {
	for _, n := range []int{2, 1e6} {
		run, err := fastest(nil, program(optd), "solve", "sum(i=1..n, exp(x[i]) - (1 + i/n)*x[i])", "--param", fmt.Sprint("n=", n),
			"--method", "bb", "--plugin-dir", *binDir)
		if err != nil { // also for any status short of success
			return err
		}
		t.note("a whole solve by optd-method-bb at n=%d, both processes' starts included: %s", n, duration(run.seconds))
	}
	return nil
}
