package plugins

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/plugins/internal/pb"
)

// A process is a running plugin that has shaken hands and described itself.
type process struct {
	*child
	client *goplugin.Client
	method pb.MethodClient
	info   framework.Info
}

const (
	timeoutVariable = "OPTD_PLUGIN_TIMEOUT"
	defaultTimeout  = 8 * time.Second
)

var errSilent = errors.New("it did not complete the handshake")

// startTimeout reads a duration such as 30s, or a number of seconds.
func startTimeout() (time.Duration, error) {
	text := os.Getenv(timeoutVariable)
	if text == "" {
		return defaultTimeout, nil
	}
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	if timeout, err := time.ParseDuration(text); err == nil && timeout > 0 {
		return timeout, nil
	}
	return 0, fmt.Errorf("%s is %q; it must be a time such as 30s", timeoutVariable, os.Getenv(timeoutVariable))
}

// start runs the executable at path, which is absolute. One that is known to work
// gets longer, since many may be starting at once.
func start(ctx context.Context, path string, known bool) (*process, error) {
	timeout, err := startTimeout()
	if err != nil {
		return nil, err
	}
	if known {
		timeout = 4 * min(timeout, 24*time.Hour)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, fmt.Errorf("%w within %v (%s allows more)", errSilent, timeout, timeoutVariable))
	defer cancel()
	p := &process{child: newChild(ctx, path)}
	p.client = goplugin.NewClient(&goplugin.ClientConfig{
		HandshakeConfig:  handshake(),
		Plugins:          goplugin.PluginSet{serviceName: service{}},
		AllowedProtocols: []goplugin.Protocol{goplugin.ProtocolGRPC},
		GRPCDialOptions:  dialOptions(),
		Logger:           hclog.NewNullLogger(),
		UnixSocketConfig: &goplugin.UnixSocketConfig{TempDir: socketParent()},
		AutoMTLS:         runtime.GOOS == "windows", // where the socket is a TCP port, open to other users
		RunnerFunc: func(_ hclog.Logger, spec *exec.Cmd, folder string) (runner.Runner, error) {
			p.env, p.folder = spec.Env, folder
			return p.child, nil
		},
	})
	if err := p.connect(ctx); err != nil {
		return nil, p.fail(err)
	}
	return p, nil
}

// socketParent returns the temporary folder, unless it is missing or a socket's
// name there could pass the 104 bytes that systems allow.
func socketParent() string {
	folder, err := filepath.Abs(os.TempDir())
	if _, missing := os.Stat(folder); runtime.GOOS != "windows" && (err != nil || missing != nil || len(folder) > 60 || strings.Contains(folder, "|")) {
		return "/tmp"
	}
	return folder
}

func (p *process) connect(ctx context.Context) error {
	if _, err := p.client.Start(); err != nil {
		return err
	}
	// go-plugin's calls take no context, but they return when the plugin dies.
	spare := context.AfterFunc(ctx, p.kill)
	defer spare()
	connection, err := p.client.Client()
	if err != nil {
		return p.explain(ctx, err)
	}
	method, err := connection.Dispense(serviceName)
	if err != nil {
		return err
	}
	p.method = method.(pb.MethodClient)
	described, err := p.method.Describe(ctx, new(pb.DescribeRequest), grpc.MaxCallRecvMsgSize(1<<20))
	if err != nil || !spare() {
		return p.explain(ctx, err)
	}
	p.info, err = decodeInfo(described)
	return err
}

// explain puts the failure of a call in the user's terms.
func (p *process) explain(ctx context.Context, err error) error {
	s := status.Convert(err)
	if deadline, ok := ctx.Deadline(); ok && !time.Now().Before(deadline) {
		<-ctx.Done() // gRPC may notice first
	}
	if ctx.Err() != nil && (p.alive.Err() == nil || p.killed.Load()) {
		return context.Cause(ctx)
	}
	switch s.Code() {
	case codes.Unavailable, codes.Canceled:
		select {
		case <-p.alive.Done():
			return p.exit()
		case <-time.After(2 * grace):
			return fmt.Errorf("the connection to it failed: %s", sentence(s.Message()))
		}
	case codes.Unimplemented:
		return fmt.Errorf("it does not provide the service %s", pb.Method_ServiceDesc.ServiceName)
	case codes.Internal, codes.ResourceExhausted:
		return fmt.Errorf("a message could not be read: %s", sentence(s.Message()))
	default:
		return errors.New(sentence(s.Message()))
	}
}

// stop asks the process to exit, and kills it if it does not. go-plugin's own Kill
// can wait for ever on a process that lives, so it only tidies up afterwards.
func (p *process) stop() {
	p.dismiss(grace)
	p.kill()
	p.client.Kill()
}

// fail stops the process, and adds its last words to cause.
func (p *process) fail(cause error) error {
	p.kill()
	p.stop()
	err := fmt.Errorf("%w\n  plugin: %s", cause, p.path)
	if output := p.output.last(); len(output) > 0 {
		return fmt.Errorf("%w\n  its last output:\n    %s", err, strings.Join(output, "\n    "))
	}
	return err
}
