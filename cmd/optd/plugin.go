package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/cmd/optd/internal/scaffold"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/plugins"
)

// A pluginSearch registers the plugins before any command runs. It starts none.
type pluginSearch struct {
	folders []string
	set     *plugins.Set
}

func addPluginSearch(root *cobra.Command) *pluginSearch {
	s := new(pluginSearch)
	root.PersistentFlags().StringArrayVar(&s.folders, "plugin-dir", nil, "look for optd-method-NAME in this `folder` first (repeatable)")
	completeWith(root, "plugin-dir", cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs))
	root.PersistentPreRunE = s.discover
	return s
}

func (s *pluginSearch) discover(cmd *cobra.Command, _ []string) (err error) {
	if cmd.HasParent() && cmd.Parent().Name() == "plugin" {
		return nil // so that plugin new sees only the built-in names
	}
	if s.set, err = plugins.Discover(s.folders...); err != nil {
		return err
	}
	for _, file := range s.set.Files {
		if file.Err != nil && (cmd.Name() == "methods" || asksFor(cmd, file.Name)) {
			printWarnings(cmd, []string{fmt.Sprintf("%s is ignored: %v", file.Path, file.Err)})
		}
	}
	return nil
}

// asksFor reports whether a flag names the method. For a folder that was passed
// over, which has no name, it reports whether a flag names an unknown method.
func asksFor(cmd *cobra.Command, name string) bool {
	for _, flag := range []string{"method", "methods"} {
		if !cmd.Flags().Changed(flag) {
			continue
		}
		for word := range strings.FieldsFuncSeq(cmd.Flag(flag).Value.String(), endsWord) {
			if word == name || name == "" && !slices.Contains(framework.MethodNames(), word) {
				return true
			}
		}
	}
	return false
}

func (s *pluginSearch) close() {
	if s.set != nil {
		s.set.Close()
	}
}

func pluginCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plugin new|check",
		Short: "Start a method plugin, or test one",
		Long: `A plugin is a method in a program of its own, named optd-method-NAME. optd looks
in each --plugin-dir, then in the folders of OPTD_PLUGIN_PATH, then in
optd/plugins in your configuration folder. A plugin runs with your rights.`,
		Args: noSuchCommand,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(pluginNewCommand(), pluginCheckCommand())
	return cmd
}

// exactlyOne checks that a command has its one argument.
func exactlyOne(cmd *cobra.Command, args []string) error {
	if len(args) == 1 {
		return nil
	}
	return fmt.Errorf("got %s, want one, as in\n%s", phrase.Plural(len(args), "argument"), cmd.Example)
}

func pluginNewCommand() *cobra.Command {
	var sdk, folder string
	cmd := &cobra.Command{
		Use:   "new NAME",
		Short: "Write a working plugin in Go, to start from",
		Long: `Write the Go module of a working plugin. The optd module is not published, so
the plugin's go.mod points to a checkout of it.`,
		Example:           "  optd plugin new mine --sdk ~/src/optd",
		Args:              exactlyOne,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			name := strings.TrimPrefix(args[0], "optd-method-")
			return newPlugin(cmd, name, cmp.Or(folder, "optd-method-"+name), sdk)
		},
	}
	cmd.Flags().StringVar(&sdk, "sdk", "", "the `path` of a checkout of optd (default: the one you are in, or that built optd)")
	cmd.Flags().StringVar(&folder, "dir", "", "the `folder` to write (default optd-method-NAME)")
	for _, flag := range []string{"sdk", "dir"} {
		completeWith(cmd, flag, cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs))
	}
	return cmd
}

func newPlugin(cmd *cobra.Command, name, folder, sdk string) error {
	if slices.Contains(framework.MethodNames(), name) {
		return fmt.Errorf("%s is a built-in method, which a plugin cannot replace; choose another name", name)
	}
	if sdk == "" {
		var found bool
		if sdk, found = scaffold.FindSDK(); !found {
			return errors.New("a plugin is built against a checkout of optd; name one with --sdk PATH")
		}
	}
	err := scaffold.Write(folder, name, sdk)
	if _, unwritable := errors.AsType[*fs.PathError](err); unwritable {
		return exitError{err, exitFailed}
	} else if err != nil {
		return err
	}
	program := "./optd-method-" + name
	if runtime.GOOS == "windows" {
		program += ".exe"
	}
	fmt.Fprintf(cmd.OutOrStdout(), `Wrote %s. The method is in main.go. In that folder, run:

  go build
  optd plugin check %s
  optd solve '100*(y-x^2)^2 + (1-x)^2' --method %s --plugin-dir .
`, folder, program, name)
	return nil
}

func pluginCheckCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "check PATH",
		Short: "Test that a plugin keeps to the protocol and can minimise",
		Long: `Start a plugin and test its handshake, its options, a few small problems, the
iteration limit, cancellation and its exit. The exit status is 3 if any part fails.`,
		Example: "  optd plugin check ./optd-method-mine",
		Args:    exactlyOne,
		RunE:    func(cmd *cobra.Command, args []string) error { return checkPlugin(cmd, args[0], asJSON) },
	}
	addJSONFlag(cmd, &asJSON)
	return cmd
}

func checkPlugin(cmd *cobra.Command, path string, asJSON bool) (err error) {
	if _, err := os.Stat(path); err != nil {
		return fmt.Errorf("cannot check %s: %w", path, errors.Unwrap(err))
	}
	out, counts := cmd.OutOrStdout(), map[plugins.Grade]int{}
	var findings []plugins.Finding
	for f := range plugins.Check(cmd.Context(), path) {
		counts[f.Grade]++
		if findings = append(findings, f); !asJSON {
			fmt.Fprintf(out, "%-8s %-16s %s\n", f.Grade, f.Topic, strings.ReplaceAll(f.Detail, "\n", "\n"+strings.Repeat(" ", 24)))
		}
	}
	if err := cmd.Context().Err(); err != nil {
		return err
	}
	passed := counts[plugins.Failed] == 0
	switch {
	case asJSON:
		err = json.NewEncoder(out).Encode(struct {
			Passed   bool              `json:"passed"`
			Findings []plugins.Finding `json:"findings"`
		}{passed, findings})
	case passed:
		fmt.Fprintf(out, "\nThe plugin passed, with %s.\n", phrase.Plural(counts[plugins.Warned], "warning"))
	default:
		fmt.Fprintf(out, "\nThe plugin failed %s.\n", phrase.Plural(counts[plugins.Failed], "check"))
	}
	if err == nil && !passed {
		return exitFailed
	}
	return err
}
