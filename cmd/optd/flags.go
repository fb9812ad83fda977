package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/ampl"
)

// problemFlags are the flags that say what to optimise.
type problemFlags struct {
	file      string
	maximize  bool
	start     []string
	param     []string
	subjectTo []string
	data      dataFlags

	takesNL bool        // the command needs no formula as text
	nl      *ampl.Model // what read found in a .nl file
}

// add gives cmd all the flags.
func (f *problemFlags) add(cmd *cobra.Command) {
	f.addFile(cmd)
	cmd.Flags().BoolVar(&f.maximize, "maximize", false, "maximise the formula")
	f.addValues(cmd)
}

// addFile gives cmd --file and the flags of a data file.
func (f *problemFlags) addFile(cmd *cobra.Command) {
	kinds, extensions := "JSON or TOML", []string{"json", "toml"}
	if f.takesNL {
		kinds, extensions = "JSON, TOML or AMPL .nl", append(extensions, "nl", "gz")
	}
	cmd.Flags().StringVar(&f.file, "file", "", "read the problem from a "+kinds+" `FILE`; - is standard input")
	completeFiles(cmd, "file", extensions...)
	f.data.add(cmd, "each column is a vector parameter, of length rows")
}

// addValues gives cmd --start, --param and --subject-to alone.
func (f *problemFlags) addValues(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.start, "start", nil, "the first `POINT`: x=1,y=-2 or x=[1,2,3] or x=sin(i) (default 0)")
	f.addParam(cmd)
	cmd.Flags().StringArrayVar(&f.subjectTo, "subject-to", nil, "a `CONSTRAINT` or bound: 'x+y <= 1', '0 <= x[i] <= 1 for i=1..n'; repeatable")
}

// addParam gives cmd --param alone.
func (f *problemFlags) addParam(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.param, "param", nil, "give names `VALUES`, so that they are not variables: n=1000,w=[1,2]")
}

// read returns the problem that the formula or the file states. The other flags
// change it through options.
func (f *problemFlags) read(cmd *cobra.Command, args []string) (p framework.Problem, err error) {
	switch fromFile := cmd.Flags().Changed("file"); {
	case fromFile && len(args) > 0:
		return p, fmt.Errorf("got both the formula %.40q and --file; give one of them", args[0])
	case fromFile:
		p, err = f.readFile(cmd)
	case len(args) == 0 || strings.TrimSpace(args[0]) == "":
		return p, fmt.Errorf("want a formula, as in %s '(x-1)^2'; see %[1]s --help", cmd.CommandPath())
	case cmd.Flags().Lookup("file") != nil && namesFile(args[0]):
		return p, fmt.Errorf("%s looks like a file; write --file %[1]s", args[0])
	default:
		p.Minimize = args[0]
	}
	if formula, root := p.Minimize+p.Maximize, cmp.Or(p.Tree, p.MaximizeTree); f.maximize {
		p.Minimize, p.Tree, p.Maximize, p.MaximizeTree = "", nil, formula, root
	} else if cmd.Flags().Changed("maximize") {
		p.Minimize, p.Tree, p.Maximize, p.MaximizeTree = formula, root, "", nil
	}
	if err == nil {
		err = f.addData(cmd, &p)
	}
	return p, err
}

// namesFile reports whether arg is the name of a file, and no formula.
func namesFile(arg string) bool {
	extension := strings.ToLower(filepath.Ext(arg))
	if arg == "-" || extension == ".json" || extension == ".toml" || hasNLExtension(arg) {
		return true
	}
	_, err := os.Stat(arg)
	return err == nil && strings.ContainsFunc(extension, unicode.IsLetter)
}

// interruptible returns when work does or when ctx is done, for work that cannot
// be cancelled, such as reading a terminal.
func interruptible[T any](ctx context.Context, work func() (T, error)) (T, error) {
	var (
		result, nothing T
		err             error
	)
	done := make(chan struct{})
	go func() {
		defer close(done)
		result, err = work()
	}()
	select {
	case <-done:
		return result, err
	case <-ctx.Done():
		return nothing, ctx.Err()
	}
}

// options returns the changes that --start, --param and --subject-to make.
func (f *problemFlags) options() ([]framework.Option, error) {
	start, err := parseValues("start", f.start)
	if err != nil {
		return nil, err
	}
	params, err := parseValues("param", f.param)
	return []framework.Option{framework.StartValues(start), framework.ParamValues(params), framework.SubjectTo(f.subjectTo)}, err
}

// parseValues reads every use of a flag such as --start. Later uses win.
func parseValues(flag string, uses []string) (framework.Values, error) {
	all := framework.Values{}
	for _, text := range uses {
		values, err := framework.ParseValues(text)
		if err != nil {
			return nil, fmt.Errorf("--%s: %w", flag, err)
		}
		maps.Copy(all, values)
	}
	return all, nil
}

// runFlags are the flags that say how to optimise.
type runFlags struct {
	cmd     *cobra.Command
	method  string
	opts    []string
	gtol    float64
	maxIter count
	timeout duration
	threads count
	seed    uint64
}

// add gives cmd all the flags.
func (f *runFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.method, "method", "", "the method's `NAME`; optd methods lists them (default auto)")
	cmd.Flags().StringArrayVar(&f.opts, "opt", nil, "an option of the method, as `KEY=VALUE`; repeatable")
	completeWith(cmd, "method", completeMethods)
	completeWith(cmd, "opt", f.completeOptions)
	f.addLimits(cmd)
}

// addLimits gives cmd the flags other than --method and --opt.
func (f *runFlags) addLimits(cmd *cobra.Command) {
	f.cmd, f.maxIter = cmd, framework.DefaultMaxIter
	cmd.Flags().Float64Var(&f.gtol, "gtol", 0, "stop when no gradient component exceeds `G` (default: a scale-free test)")
	cmd.Flags().Var(&f.maxIter, "max-iter", "stop after `N` iterations")
	cmd.Flags().Var(&f.timeout, "timeout", "stop after a `TIME` such as 30s or 5m")
	cmd.Flags().Var(&f.threads, "threads", "use at most `N` processors; results do not depend on it (default all)")
	cmd.Flags().Uint64Var(&f.seed, "seed", 0, "start random numbers from `N`")
}

// options returns the flags that were given, as options.
func (f *runFlags) options() ([]framework.Option, error) {
	methodOptions, err := parseMethodOptions(f.opts)
	if err != nil {
		return nil, err
	}
	options := []framework.Option{
		framework.MethodName(f.method), methodOptions,
		framework.Timeout(f.timeout), framework.Threads(f.threads), framework.Seed(f.seed),
	}
	if f.cmd.Flags().Changed("max-iter") {
		options = append(options, framework.MaxIter(f.maxIter))
	}
	if f.cmd.Flags().Changed("gtol") {
		options = append(options, framework.GTol(f.gtol))
	}
	return options, nil
}

// parseMethodOptions reads every use of --opt. One use may hold several options,
// and a value may be a list: "rule=safe,steps=1,2,3".
func parseMethodOptions(uses []string) (framework.MethodOptions, error) {
	options := framework.MethodOptions{}
	for _, text := range uses {
		last := ""
		for part := range strings.SplitSeq(text, ",") {
			key, value, found := strings.Cut(part, "=")
			switch key = strings.TrimSpace(key); {
			case found && key != "":
				options[key], last = value, key
			case !found && last != "":
				options[last] += "," + part
			default:
				return nil, fmt.Errorf("--opt: got %q, want key=value", text)
			}
		}
	}
	return options, nil
}

// A count is a flag's whole number, which may be written as 1e6.
type count int

func (c *count) String() string { return strconv.Itoa(int(*c)) }
func (c *count) Type() string   { return "int" }

func (c *count) Set(text string) error {
	n, err := strconv.ParseFloat(text, 64)
	if err != nil || n < 0 || n != math.Trunc(n) || n > 1e18 {
		return errors.New("want a whole number, 0 or more")
	}
	*c = count(n)
	return nil
}

// A duration is a flag's length of time. A bare number is seconds.
type duration time.Duration

func (d *duration) Type() string { return "duration" }

func (d *duration) String() string {
	if *d == 0 {
		return "0"
	}
	return time.Duration(*d).String()
}

func (d *duration) Set(text string) error {
	if seconds, err := strconv.ParseFloat(text, 64); err == nil {
		text = strconv.FormatFloat(seconds, 'f', -1, 64) + "s"
	}
	length, err := time.ParseDuration(strings.ReplaceAll(text, "min", "m"))
	if err != nil || length < 0 {
		return errors.New("want a length of time, such as 500ms, 30s, 5m or 2h")
	}
	*d = duration(length)
	return nil
}
