// Command bench measures optd against its peers, and prints ratios from a single run.
//
//	go run ./bench               every section
//	go run ./bench solve small   those sections
//	go run ./bench -list
//
// Run it inside the repository.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"

	"github.com/optd-go/optd/internal/compute/kernel"
)

// A section is one table. It has a process of its own, which any error ends.
type section struct {
	name, title string
	run         func(*table)
	commands    []string // the packages of this module that it runs
}

const (
	optd       = "cmd/optd"
	gonumSolve = "bench/internal/gonumsolve"
)

var sections = []section{
	{"batch", "A sweep of 100,000 small problems, on one core and on two", sweep, []string{optd}},
	{"fit", "A three-parameter fit to a data file, reading included", fitSection, []string{optd}},
	{"gradient", "f and its gradient, against hand-written Go", gradients, nil},
	{"scaling", "time and memory at ten times the size", scaling, []string{optd}},
	{"small", "Rosenbrock in two variables, against gonum's Newton", small, nil},
	{"solve", "whole solves from process start to exit, against gonum", solves, []string{optd, gonumSolve}},
}

var (
	list    = flag.Bool("list", false, "list the sections")
	only    = flag.String("only", "", "the large problems to use, separated by commas")
	repeats = flag.Int("repeats", 3, "runs of each process; the fastest counts")
	binDir  = flag.String("bin", "", "run one section in this process, and keep built programs in this `folder`")
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("bench: ")
	flag.Parse()
	var chosen []section
	for _, name := range flag.Args() {
		k := slices.IndexFunc(sections, func(s section) bool { return s.name == name })
		if k < 0 {
			log.Fatalf("no section is called %q; -list shows them", name)
		}
		chosen = append(chosen, sections[k])
	}
	if len(chosen) == 0 {
		chosen = sections
	}
	switch {
	case *list:
		for _, s := range chosen {
			fmt.Printf("%-12s %s\n", s.name, s.title)
		}
	case *binDir != "":
		fmt.Printf("\n## %s: %s\n\n", chosen[0].name, chosen[0].title)
		build(chosen[0].commands)
		t := new(table)
		chosen[0].run(t)
		t.print(os.Stdout)
	default:
		check(runApart(chosen))
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

// runApart gives each section a process, so that none inherits another's heap, and no child's
// peak memory starts from a large parent's.
func runApart(chosen []section) (err error) {
	self, dir := must(os.Executable()), must(os.MkdirTemp("", "optd-bench"))
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	fmt.Printf("%s, %d threads, %s kernels, %s %s/%s\n",
		processor(), runtime.GOMAXPROCS(0), kernel.InstructionSet(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	for _, s := range chosen {
		cmd := exec.Command(self, "-bin", dir, "-only", *only, "-repeats", fmt.Sprint(*repeats), s.name)
		cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
		if failure := cmd.Run(); failure != nil {
			err = errors.Join(err, fmt.Errorf("section %s: %w", s.name, failure))
		}
	}
	return err
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // other systems have none
	for line := range strings.Lines(string(info)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(value)
		}
	}
	return "unnamed processor"
}
