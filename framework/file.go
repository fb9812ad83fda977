package framework

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/optd-go/optd/framework/internal/document"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/text/textfile"
)

// problemKeys are the keys of a problem file.
var problemKeys = []string{"name", "minimize", "maximize", "params", "start", "bounds", "subject_to", "method", "options"}

// otherKeys gives our key for those that other tools use.
var otherKeys = map[string]string{
	"objective": "minimize", "formula": "minimize", "function": "minimize", "f": "minimize", "min": "minimize", "max": "maximize",
	"constraints": "subject_to", "constraint": "subject_to", "st": "subject_to", "s.t.": "subject_to",
	"x0": "start", "init": "start", "initial": "start", "guess": "start", "variables": "start",
	"constants": "params", "solver": "method", "algorithm": "method", "title": "name",
}

// ReadProblem reads a problem file, as [ParseProblem] does. The path "-" is
// standard input.
func ReadProblem(path string) (Problem, error) {
	data, err := textfile.Read(path)
	if err != nil {
		return Problem{}, err
	}
	p, err := ParseProblem(data)
	if err != nil {
		return Problem{}, fmt.Errorf("%s: %w", textfile.Name(path), err)
	}
	return p, nil
}

// ParseProblem reads a problem in JSON or TOML, whichever the text is. It may be
// in UTF-8, UTF-16 or Windows-1252. Keys may be in any letter case, and numbers
// may stand in quotes. Formulas are checked later, by [Compile].
//
// An error names its line. With it comes the problem's name, if that was read.
func ParseProblem(data []byte) (Problem, error) {
	if err := limit.File.Check(float64(len(data))); err != nil {
		return Problem{}, err
	}
	isUnicode := utf8.Valid(data) || textfile.UTF16Order(data) != nil
	file, err := document.Decode(data)
	if err != nil {
		// In East Asian code pages, half of a character can be a backslash or a bracket.
		if !isUnicode && !strings.Contains(err.Error(), "UTF-8") {
			err = fmt.Errorf("%w; the file is not in UTF-8, which may be the cause", err)
		}
		return Problem{}, err
	}
	if file.Kind != document.Object {
		return Problem{}, file.Errorf(`got %s, want one problem, such as {"minimize": "(x-1)^2"}`, file)
	}
	var p Problem
	lines := map[string]int32{}
	for _, v := range file.Items {
		key := strings.ToLower(strings.TrimSpace(v.Key))
		if err == nil && lines[key] > 0 {
			err = v.Errorf("the key %s is repeated from line %d", phrase.Quote(v.Key), lines[key])
		}
		if lines[key] = v.Line; err == nil {
			err = p.set(key, v)
		} else if key == "name" {
			p.Name, _ = readText(key, v)
		}
	}
	switch {
	case err != nil:
	case p.Minimize != "" && p.Maximize != "":
		err = fmt.Errorf("line %d has minimize and line %d has maximize; give one of them", lines["minimize"], lines["maximize"])
	case p.Minimize == "" && p.Maximize == "":
		err = errors.New("the problem has no formula; give one under the key minimize or maximize")
	case !isUnicode:
		err = p.checkCodePage()
	}
	if err != nil {
		return Problem{Name: p.Name}, err
	}
	return p, nil
}

// checkCodePage refuses the letters that a file without Unicode leaves in doubt:
// the ð of Western Windows is the π of Greek Windows.
func (p *Problem) checkCodePage() error {
	for _, formula := range append([]string{p.Minimize + p.Maximize}, p.SubjectTo...) {
		for _, r := range formula {
			if r > 'µ' && unicode.IsLetter(r) {
				return fmt.Errorf("the file is not in UTF-8, so the %c in %s may be another letter; save it as UTF-8", r, phrase.Quote(formula))
			}
		}
	}
	return nil
}

// set reads one key of a problem file. A null is as if the key were not there.
func (p *Problem) set(key string, v document.Value) (err error) {
	if !slices.Contains(problemKeys, key) {
		return unknownKey(key, v)
	}
	if v.Kind == document.Null {
		return nil
	}
	switch key {
	case "name":
		p.Name, err = readText(key, v)
	case "minimize":
		p.Minimize, err = readText(key, v)
	case "maximize":
		p.Maximize, err = readText(key, v)
	case "method":
		p.Method, err = readText(key, v)
		p.Method = strings.TrimSpace(p.Method)
	case "subject_to":
		p.SubjectTo, err = readConstraints(v)
	case "params":
		p.Params, err = readNamed(key, v, readValue)
	case "start":
		p.Start, err = readNamed(key, v, readValue)
	case "bounds":
		p.Bounds, err = readNamed(key, v, readBound)
	case "options":
		p.Options, err = readNamed(key, v, readOption)
	}
	return err
}

func unknownKey(key string, v document.Value) error {
	hint := phrase.DidYouMean(key, problemKeys)
	if ours, ok := otherKeys[key]; ok {
		hint = phrase.DidYouMean(ours, problemKeys)
	}
	return v.Errorf("unknown key %s%s; the keys are %s", phrase.Quote(v.Key), hint, strings.Join(problemKeys, ", "))
}

func readText(key string, v document.Value) (string, error) {
	switch v.Kind {
	case document.Text:
		return v.Text, nil
	case document.Number:
		return v.String(), nil
	}
	return "", v.Errorf("%s is %s; it must be a text in quotes", key, v)
}

func readConstraints(v document.Value) (constraints []string, err error) {
	items := v.Elements()
	if v.Kind != document.List && v.Kind != document.Numbers {
		items = []document.Value{v}
	}
	for _, item := range items {
		if item.Kind != document.Text {
			return nil, item.Errorf(`subject_to has %s; it must be a list of constraints, such as ["x + y <= 1"]`, item)
		}
		constraints = append(constraints, item.Text)
	}
	return constraints, nil
}

// readBound reads [lower, upper] or {"lower": …, "upper": …}.
func readBound(v document.Value) (Bound, error) {
	const forms = "write [lower, upper], with null (in TOML, -inf or inf) for an open side"
	sides := [2]float64{math.Inf(-1), math.Inf(1)}
	if v.Kind != document.Null && v.Kind != document.Object && len(v.Items)+len(v.Numbers) != 2 {
		return Bound{}, fmt.Errorf("got %s; %s", v, forms)
	}
	var given [2]bool
	for k, side := range v.Elements() {
		if v.Kind == document.Object {
			if k = slices.Index([]string{"lower", "upper"}, strings.ToLower(side.Key)); k < 0 || given[k] {
				return Bound{}, fmt.Errorf("unexpected key %s; give lower and upper, or %s", phrase.Quote(side.Key), forms)
			}
			given[k] = true
		}
		word := strings.ToLower(strings.TrimSpace(side.Text))
		if side.Kind == document.Null || side.Kind == document.Text && (word == "" || word == "null" || word == "none") {
			continue
		}
		if side.Kind == document.Numbers || side.Kind == document.List {
			return Bound{}, errors.New("a vector has one pair of bounds for all its elements; for others, write a constraint such as x[i] >= l[i] for i=1..n")
		}
		var err error
		if sides[k], err = readNumber(side); err != nil {
			return Bound{}, err
		}
		if math.IsNaN(sides[k]) {
			return Bound{}, fmt.Errorf("%s is not a number; %s", side, forms)
		}
	}
	return Bound{Lower: sides[0], Upper: sides[1]}, nil
}

// readOption returns a method's option as a user would type it.
func readOption(v document.Value) (string, error) {
	switch v.Kind {
	case document.Text:
		return v.Text, nil
	case document.Number, document.Bool:
		return v.String(), nil
	case document.Numbers:
		var numbers []string
		for _, number := range v.Elements() {
			numbers = append(numbers, number.String())
		}
		return strings.Join(numbers, ","), nil
	}
	return "", fmt.Errorf("got %s, want a number, a word or a list of numbers", v)
}
