package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/optd-go/optd/internal/text/phrase"
)

func rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "optd",
		Short: "Find and verify optima of formulas",
		Long: `optd minimises or maximises a formula, with exact derivatives, and checks that
the point it returns is an optimum. It is also a solver for Pyomo, JuMP and AMPL,
which run "optd STUB -AMPL"; "optd -=" lists the keys that it takes there.

Exit status: 0 solved, 1 not solved, 2 bad input, 3 a plugin or an output
failed, 130 interrupted.`,
		Example: `  optd solve '100*(y-x^2)^2 + (1-x)^2' --start x=-1.2,y=1
  optd solve 'x*y' --maximize --subject-to 'x^2 + y^2 <= 1'
  optd fit 'y ~ a*exp(-k*t) + c' --data decay.csv
  optd diff 'x^2*sin(y)'`,
		Version:       version(),
		Args:          noSuchCommand,
		RunE:          func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("optd {{.Version}}\n")
	root.SetFlagErrorFunc(explainFlagError)
	root.AddCommand(solveCommand(), diffCommand(), inspectCommand(), compareCommand(), fitCommand(), batchCommand(),
		methodsCommand(), pluginCommand(), versionCommand())
	for _, cmd := range root.Commands() {
		cmd.Flags().SortFlags = false
	}
	return root
}

// noSuchCommand refuses the arguments of a command that only groups others.
func noSuchCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	var names []string
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			names = append(names, sub.Name())
		}
	}
	hint := phrase.DidYouMean(args[0], names)
	if !cmd.HasParent() && (strings.ContainsAny(args[0], "^*+(²") || strings.Contains(args[0], "imi")) {
		hint = " (to optimise a formula, write optd solve FORMULA)"
	}
	if !cmd.HasParent() && namesFile(args[0]) {
		hint = " (to solve the problem in a file, write optd solve --file FILE)"
	}
	return fmt.Errorf("unknown command %.40q%s; the commands are %s", args[0], hint, strings.Join(names, ", "))
}

// otherFlags gives our flag for those that people try first.
var otherFlags = map[string]string{
	"x0": "start", "init": "start", "at": "start", "start": "at", "tol": "gtol", "tolerance": "gtol", "iterations": "max-iter",
	"bound": "subject-to", "bounds": "subject-to", "constraint": "subject-to", "st": "subject-to", "max": "maximize",
}

func explainFlagError(cmd *cobra.Command, err error) error {
	hint := ""
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		var names []string
		cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
		name := cmp.Or(unknown.GetSpecifiedShortnames(), unknown.GetSpecifiedName())
		if slices.Contains(names, otherFlags[name]) {
			name = otherFlags[name]
		}
		if near, ok := phrase.Nearest(name, names); ok {
			hint = " (did you mean --" + near + "?)"
		}
	}
	return fmt.Errorf("%w%s; see %s --help", err, hint, cmd.CommandPath())
}

// protectFormulas moves a formula that begins with a minus sign behind "--", so
// that it is not taken for a flag.
func protectFormulas(root *cobra.Command, args []string) []string {
	cmd, _, err := root.Find(args)
	if err != nil || !strings.Contains(cmd.Use, "FORMULA") && !strings.Contains(cmd.Use, "MODEL") {
		return args
	}
	cmd.InitDefaultHelpFlag()
	var others, formulas []string
	for i := 0; i < len(args); i++ {
		arg := args[i]
		if arg == "--" {
			formulas = append(formulas, args[i+1:]...)
			break
		}
		isFlag, takesValue := classify(cmd, arg)
		switch {
		case takesValue && i+1 == len(args):
			return append(others, arg) // for the flag parser to refuse
		case takesValue:
			i++
			others = append(others, arg, args[i])
		case isFlag, !strings.HasPrefix(arg, "-"):
			others = append(others, arg)
		default:
			formulas = append(formulas, arg)
		}
	}
	return slices.Concat(others, []string{"--"}, formulas)
}

// classify reports whether arg is meant as a flag, known or not, and whether the
// next argument is its value.
func classify(cmd *cobra.Command, arg string) (isFlag, takesValue bool) {
	flags := cmd.Flags()
	if len(arg) == 2 && arg[0] == '-' {
		f := flags.ShorthandLookup(arg[1:])
		return f != nil, f != nil && f.NoOptDefVal == ""
	}
	word, long := strings.CutPrefix(arg, "--")
	name, _, hasValue := strings.Cut(word, "=")
	f := flags.Lookup(name)
	isFlag = long && len(name) > 1 && !strings.ContainsFunc(name, endsWord)
	return isFlag, isFlag && f != nil && !hasValue && f.NoOptDefVal == ""
}

// endsWord reports whether r can be in the name of no flag or method.
func endsWord(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_'
}

// oneFormula checks that a command has at most one argument.
func oneFormula(cmd *cobra.Command, args []string) error {
	if len(args) <= 1 {
		return nil
	}
	for _, arg := range args {
		if name, _, _ := strings.Cut(strings.TrimLeft(arg, "-–—"), "="); name != arg && cmd.Flags().Lookup(name) != nil {
			return fmt.Errorf("a flag begins with two hyphens: write --%s", name)
		}
	}
	return fmt.Errorf("got %d arguments (%.30q, %.30q), want one formula; put quotes around it, and around any flag's value that has spaces",
		len(args), args[0], args[1])
}
