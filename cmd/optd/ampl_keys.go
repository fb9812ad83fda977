package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/text/phrase"
)

// keysVariable is the environment variable in which AMPL passes the keys.
const keysVariable = "optd_options"

// amplKeys are the flags of optd solve that -AMPL takes, with _ for -.
var amplKeys = map[string]string{
	"method":   "the method's name; optd methods lists them (default auto)",
	"max_iter": fmt.Sprintf("stop after this many iterations (default %d)", framework.DefaultMaxIter),
	"timeout":  "stop after this many seconds, or a time such as 5m; reading counts",
	"gtol":     "stop when no gradient component exceeds this (default: a scale-free test)",
	"threads":  "use at most this many processors; results do not depend on it (default all)",
	"seed":     "start random numbers from this",
	"global":   "1 searches the whole region within the bounds",
	"prove":    "must be 0: this version proves no global optimum",
	"gap":      "the tolerance of a proof; no effect without prove",
}

// otherKeys gives our key for those of IPOPT and other solvers.
var otherKeys = map[string]string{
	"tol": "gtol", "max_cpu_time": "timeout", "max_wall_time": "timeout", "timelimit": "timeout", "time_limit": "timeout",
	"maxit": "max_iter", "iterations": "max_iter", "algorithm": "method",
}

func keysReport() *report {
	r := new(report)
	for _, key := range slices.Sorted(maps.Keys(amplKeys)) {
		r.add(key, amplKeys[key])
	}
	r.add("any other", "an option of the method; optd methods NAME lists them")
	return r
}

var keyToken = regexp.MustCompile(`"[^"]*"|'[^']*'|=|[^\s=]+`)

// readKeys reads "key=value" or "key value" from the environment's text and then from
// the arguments. The later of two wins. A key that stands alone has the value "".
func readKeys(environment string, args []string) map[string]string {
	keys, tokens := map[string]string{}, keyToken.FindAllString(environment, -1)
	for _, arg := range args {
		// Pyomo puts quotes round a value with spaces only in the environment.
		if key, value, _ := strings.Cut(arg, "="); strings.Contains(value, " ") && !strings.ContainsAny(value, `="'`) {
			arg = key + `="` + value + `"`
		}
		tokens = append(tokens, keyToken.FindAllString(arg, -1)...)
	}
	for len(tokens) > 0 {
		key, value := tokens[0], ""
		if tokens = tokens[1:]; len(tokens) > 0 && tokens[0] == "=" {
			tokens = tokens[1:]
		}
		if len(tokens) > 0 && amplKeys[tokens[0]] == "" && (len(tokens) == 1 || tokens[1] != "=") {
			value, tokens = strings.Trim(tokens[0], `"'`), tokens[1:]
		}
		if name := strings.ReplaceAll(strings.ToLower(key), "-", "_"); amplKeys[name] != "" {
			key = name
		}
		keys[key] = value
	}
	return keys
}

// setKeys sets the flags that the keys stand for, and returns the options of a run.
func (a *amplRun) setKeys(cmd *cobra.Command, keys map[string]string) ([]framework.Option, error) {
	own := framework.MethodOptions{}
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		if amplKeys[key] == "" {
			own[key] = keys[key]
		} else if err := setKey(cmd, key, keys[key]); err != nil {
			return nil, fmt.Errorf("the key %s is %s: %w", key, phrase.Quote(keys[key]), err)
		}
	}
	options, err := a.run.options()
	return append(options, own), cmp.Or(err, a.plugins.discover(cmd, nil), a.checkOwn(cmd, own))
}

func setKey(cmd *cobra.Command, key, value string) error {
	switch key {
	case "prove":
		if wanted, err := strconv.ParseBool(value); wanted || err != nil {
			return errors.New("this version proves no global optimum; global=1 searches for one")
		}
		return nil
	case "gap":
		return nil
	case "global":
		value = cmp.Or(value, "1")
	}
	if value == "" {
		return errors.New("write key=value")
	}
	err := cmd.Flags().Set(strings.ReplaceAll(key, "_", "-"), value)
	if _, ok := errors.AsType[*strconv.NumError](err); ok {
		return errors.New("want a number; optd -= describes the keys")
	}
	return errors.Unwrap(err) // without the name of the flag
}

// checkOwn refuses a key that is not the method's either, with all that would do.
func (a *amplRun) checkOwn(cmd *cobra.Command, own framework.MethodOptions) error {
	if len(own) == 0 {
		return nil
	}
	method, err := framework.Lookup(cmd.Context(), cmp.Or(a.run.method, "auto"))
	if err != nil {
		return err
	}
	known := slices.Sorted(maps.Keys(amplKeys))
	for _, option := range method.Info().Options {
		known = append(known, option.Name)
	}
	for _, key := range slices.Sorted(maps.Keys(own)) {
		if !slices.Contains(known, key) {
			return fmt.Errorf("unknown key %s%s; with the method %s, the keys are %s",
				phrase.Quote(key), phrase.DidYouMean(cmp.Or(otherKeys[key], key), known), method.Info().Name, strings.Join(known, ", "))
		}
	}
	return nil
}
