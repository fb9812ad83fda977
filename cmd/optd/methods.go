package main

import (
	"cmp"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/plugins"
)

func methodsCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "methods [NAME]",
		Short: "List the methods, or describe one with its options",
		Example: `  optd methods
  optd methods lbfgs`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeMethods,
		RunE: func(cmd *cobra.Command, args []string) error {
			infos, err := loadMethods(cmd, args)
			switch {
			case err != nil:
				return err
			case asJSON:
				return printMethodsJSON(cmd, infos)
			case len(args) == 1:
				return describeMethod(infos[0]).print(cmd)
			}
			return listMethods(infos).print(cmd)
		},
	}
	addJSONFlag(cmd, &asJSON)
	return cmd
}

// A listedMethod is a method's description, and its file if it is a plugin.
type listedMethod struct {
	framework.Info
	path string
}

// loadMethods returns the named method, or else all that can be loaded: one
// broken plugin does not hide the rest. Plugins start together, so that their
// waits do not add up.
func loadMethods(cmd *cobra.Command, named []string) (infos []listedMethod, err error) {
	names := named
	if len(named) == 0 {
		names = framework.MethodNames()
	}
	methods, failures := make([]framework.Method, len(names)), make([]error, len(names))
	var loading sync.WaitGroup
	turns := make(chan struct{}, 8)
	for k, name := range names {
		turns <- struct{}{}
		loading.Go(func() {
			methods[k], failures[k] = framework.Lookup(cmd.Context(), name)
			<-turns
		})
	}
	loading.Wait()
	for k, err := range failures {
		switch {
		case err == nil:
			listed := listedMethod{Info: methods[k].Info()}
			if plugin, ok := methods[k].(*plugins.Plugin); ok {
				listed.path = plugin.Path()
			}
			infos = append(infos, listed)
		case len(named) > 0 || cmd.Context().Err() != nil:
			return nil, err
		default:
			printWarnings(cmd, []string{err.Error()})
		}
	}
	return infos, nil
}

func listMethods(infos []listedMethod) *report {
	r := new(report)
	for _, info := range infos {
		lines := wrap(cmp.Or(info.Summary, "(no summary)"), 84)
		var defaults []string
		for _, spec := range info.Options {
			defaults = append(defaults, strings.TrimSuffix(spec.Name+"="+spec.Default, "="))
		}
		if defaults != nil {
			lines = append(lines, wrap("options: "+strings.Join(defaults, " "), 84)...)
		}
		if info.path != "" {
			lines = append(lines, "plugin: "+info.path)
		}
		r.add(info.Name, lines...)
	}
	return r
}

func describeMethod(info listedMethod) *report {
	r := new(report)
	r.add("method", wrap(info.Name+": "+info.Summary, 84)...)
	if info.path != "" {
		r.add("plugin", info.path)
	}
	r.add("needs", strings.Join(append([]string{"values"}, needsOf(info.Info)...), ", "))
	r.add("handles", map[framework.Handles]string{
		0:                            "bounds and constraints through an augmented Lagrangian",
		framework.HandlesBounds:      "bounds itself, constraints through an augmented Lagrangian",
		framework.HandlesConstraints: "constraints itself",
		framework.HandlesBounds | framework.HandlesConstraints: "bounds and constraints itself",
	}[info.Handles])
	var options report
	for _, spec := range info.Options {
		allowed := spec.Allowed()
		if spec.Default != "" {
			allowed += "; default " + spec.Default
		}
		options.add(spec.Name, append(wrap(spec.Help, 72), wrap("("+allowed+")", 72)...)...)
	}
	if len(info.Options) == 0 {
		r.add("options", "none")
	}
	r.add("options", options.join("  ")...)
	return r
}

func needsOf(info framework.Info) []string {
	needs := []string{}
	for bit, word := range []string{"gradient", "Hessian", "Hessian products", "residuals"} {
		if info.Needs&(framework.NeedsGradient<<bit) != 0 {
			needs = append(needs, word)
		}
	}
	return needs
}

func printMethodsJSON(cmd *cobra.Command, infos []listedMethod) error {
	type option struct {
		Name    string `json:"name"`
		Help    string `json:"help"`
		Allowed string `json:"allowed"`
		Default string `json:"default"`
	}
	type method struct {
		Name        string   `json:"name"`
		Summary     string   `json:"summary"`
		Needs       []string `json:"needs"`
		Bounds      bool     `json:"handles_bounds"`
		Constraints bool     `json:"handles_constraints"`
		Options     []option `json:"options"`
		Plugin      string   `json:"plugin,omitempty"`
	}
	var all struct {
		Methods []method `json:"methods"`
	}
	for _, info := range infos {
		m := method{
			info.Name, info.Summary, needsOf(info.Info),
			info.Handles&framework.HandlesBounds != 0, info.Handles&framework.HandlesConstraints != 0, []option{}, info.path,
		}
		for _, spec := range info.Options {
			m.Options = append(m.Options, option{spec.Name, spec.Help, spec.Allowed(), spec.Default})
		}
		all.Methods = append(all.Methods, m)
	}
	return encodeJSON(cmd, all)
}
