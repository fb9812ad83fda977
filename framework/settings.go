package framework

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/text/phrase"
)

// An OptionKind is the type of a method's option.
type OptionKind int

// The types of option.
const (
	FloatOption  OptionKind = iota // a finite number
	IntOption                      // a whole number
	BoolOption                     // true or false
	TextOption                     // any text, or one of Choices if there are some
	FloatsOption                   // numbers separated by commas
)

// An OptionSpec declares one of a method's options.
type OptionSpec struct {
	Name    string
	Kind    OptionKind
	Default string // as a user would type it
	Help    string

	// Choices are the words allowed. A numeric option takes them as well as
	// numbers, as in beta=auto.
	Choices []string
	// Min and Max confine a number, unless both are zero. They are themselves
	// allowed, unless Open is set.
	Min, Max float64
	Open     bool
}

// Settings are a method's options, checked against its [OptionSpec] list. The
// getters return the default of an option that was not given, and zero for one
// that was not declared or holds a word.
type Settings struct {
	specs []OptionSpec
	given MethodOptions
}

// Settings checks options against those that the method declares.
func (info Info) Settings(options MethodOptions) (Settings, error) {
	s := Settings{specs: info.Options}
	if len(options) == 0 {
		return s, nil
	}
	s.given = make(MethodOptions, len(options))
	for _, name := range slices.Sorted(maps.Keys(options)) {
		spec, ok := s.spec(name)
		if !ok {
			return Settings{}, info.unknownOption(name)
		}
		text, ok := spec.canonical(strings.TrimSpace(options[name]))
		if !ok {
			return Settings{}, fmt.Errorf("option %s of %s is %q; it must be %s", name, info.Name, options[name], spec.Allowed())
		}
		s.given[name] = text
	}
	return s, nil
}

func (info Info) unknownOption(name string) error {
	if len(info.Options) == 0 {
		return fmt.Errorf("unknown option %q: method %s has no options", name, info.Name)
	}
	names := make([]string, len(info.Options))
	for i, spec := range info.Options {
		names[i] = spec.Name
	}
	return fmt.Errorf("method %s has no option %q%s; its options are %s", info.Name, name, phrase.DidYouMean(name, names), strings.Join(names, ", "))
}

// canonical returns text as the getters expect it, and whether it is allowed.
func (spec OptionSpec) canonical(text string) (string, bool) {
	if i := slices.IndexFunc(spec.Choices, func(c string) bool { return strings.EqualFold(c, text) }); i >= 0 {
		return spec.Choices[i], true
	}
	switch spec.Kind {
	case TextOption:
		return text, len(spec.Choices) == 0
	case BoolOption:
		v, err := strconv.ParseBool(strings.ToLower(text))
		return strconv.FormatBool(v), err == nil
	case FloatsOption:
		text = strings.TrimSuffix(strings.TrimPrefix(text, "["), "]")
		return text, !slices.ContainsFunc(strings.Split(text, ","), spec.refuses)
	default:
		return text, !spec.refuses(text)
	}
}

func (spec OptionSpec) refuses(number string) bool {
	v, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	switch {
	case err != nil || !ieee.Finite(v):
		return true
	case spec.Kind == IntOption && (v != math.Trunc(v) || math.Abs(v) > math.MaxInt32):
		return true
	case spec.Min == 0 && spec.Max == 0:
		return false
	case spec.Open:
		return v <= spec.Min || v >= spec.Max
	default:
		return v < spec.Min || v > spec.Max
	}
}

// Allowed says in words what the option takes, such as "a number above 0".
func (spec OptionSpec) Allowed() string {
	words := slices.Clone(spec.Choices)
	switch spec.Kind {
	case BoolOption:
		words = append(words, "true", "false")
	case FloatOption:
		words = append(words, "a number"+spec.span())
	case IntOption:
		words = append(words, "a whole number"+spec.span())
	case FloatsOption:
		words = append(words, "numbers"+spec.span()+", separated by commas")
	case TextOption:
		if len(words) == 0 {
			return "any text"
		}
	}
	return phrase.Or(words)
}

func (spec OptionSpec) span() string {
	noMin, noMax := math.IsInf(spec.Min, -1), math.IsInf(spec.Max, 1)
	switch {
	case spec.Min == 0 && spec.Max == 0, noMin && noMax:
		return ""
	case noMax && spec.Open:
		return fmt.Sprintf(" above %g", spec.Min)
	case noMax:
		return fmt.Sprintf(" of at least %g", spec.Min)
	case noMin && spec.Open:
		return fmt.Sprintf(" below %g", spec.Max)
	case noMin:
		return fmt.Sprintf(" of at most %g", spec.Max)
	case spec.Open:
		return fmt.Sprintf(" strictly between %g and %g", spec.Min, spec.Max)
	default:
		return fmt.Sprintf(" from %g to %g", spec.Min, spec.Max)
	}
}

func (s Settings) spec(name string) (OptionSpec, bool) {
	for _, spec := range s.specs {
		if spec.Name == name {
			return spec, true
		}
	}
	return OptionSpec{}, false
}

// Given reports whether the user set the option.
func (s Settings) Given(name string) bool {
	_, ok := s.given[name]
	return ok
}

// Text returns an option of any kind as text.
func (s Settings) Text(name string) string {
	if text, ok := s.given[name]; ok {
		return text
	}
	spec, _ := s.spec(name)
	if text, ok := spec.canonical(spec.Default); ok {
		return text
	}
	return spec.Default
}

// Float returns the value of a [FloatOption].
func (s Settings) Float(name string) float64 {
	v, _ := strconv.ParseFloat(s.Text(name), 64)
	return v
}

// Int returns the value of an [IntOption].
func (s Settings) Int(name string) int { return int(s.Float(name)) }

// Bool returns the value of a [BoolOption].
func (s Settings) Bool(name string) bool { return s.Text(name) == "true" }

// Floats returns the value of a [FloatsOption].
func (s Settings) Floats(name string) []float64 {
	var values []float64
	for number := range strings.SplitSeq(s.Text(name), ",") {
		if v, err := strconv.ParseFloat(strings.TrimSpace(number), 64); err == nil {
			values = append(values, v)
		}
	}
	return values
}
