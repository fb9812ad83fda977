package batch

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/internal/tree"
)

// An Axis is the values that one parameter takes in a [Sweep].
type Axis struct {
	name  string
	count int

	list        []float64 // nil for a range
	first, last float64
	logarithmic bool
	// If scale is not zero, value i is (offset + i·step)/scale in whole numbers.
	offset, step, scale float64
}

const axisForms = "write NAME=FIRST:LAST:COUNT, NAME=FIRST:LAST:COUNT:log or NAME=[1,2,5]"

// ParseAxis reads k=0.1:10:100, k=1e-3:1:4:log, k=[1,2,5] or k=1,2,5. A number
// may be a formula, such as 2*pi.
func ParseAxis(ctx context.Context, text string) (a Axis, err error) {
	name, values, found := strings.Cut(text, "=")
	if values = strings.TrimSpace(values); !found || values == "" {
		return a, fmt.Errorf("got %s; %s", phrase.Quote(text), axisForms)
	}
	if a.name, err = expr.ParseName(name); err != nil {
		return a, err
	}
	switch {
	case strings.Contains(values, "="):
		err = errors.New("give each parameter a --sweep of its own")
	case strings.Contains(values, ".."):
		err = errors.New(axisForms)
	case strings.Contains(values, ":"):
		err = a.setRange(ctx, strings.Split(values, ":"))
	default:
		err = a.setList(ctx, values)
	}
	if err != nil {
		return a, fmt.Errorf("%s: %w", phrase.Quote(text), err)
	}
	return a, nil
}

func (a *Axis) setList(ctx context.Context, text string) error {
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		text = text[1 : len(text)-1]
	}
	depth, begin := 0, 0
	for i, c := range text + "," {
		switch {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case c == ',' && (depth <= 0 || i == len(text)):
			v, err := constant(ctx, text[begin:i])
			if err != nil {
				return err
			}
			a.list, begin = append(a.list, v), i+1
		}
	}
	a.count = len(a.list)
	return nil
}

func (a *Axis) setRange(ctx context.Context, parts []string) (err error) {
	if a.logarithmic = len(parts) == 4 && strings.EqualFold(strings.TrimSpace(parts[3]), "log"); len(parts) != 3 && !a.logarithmic {
		return errors.New(axisForms)
	}
	var numbers [3]float64
	for k := range numbers {
		if numbers[k], err = constant(ctx, parts[k]); err != nil {
			return err
		}
	}
	first, last, count := numbers[0], numbers[1], numbers[2]
	switch {
	case count < 1 || count != math.Trunc(count):
		return fmt.Errorf("the third number is how many values there are, and not a step, so it cannot be %g", count)
	case count == 1 && first != last:
		return fmt.Errorf("one value cannot run from %g to %g; the third number is how many values there are, and not a step", first, last)
	case a.logarithmic && (first == 0 || last == 0 || (first < 0) != (last < 0)):
		return errors.New("a logarithmic range cannot reach or cross 0")
	}
	if err := limit.Problems.Check(count); err != nil {
		return err
	}
	a.first, a.last, a.count = first, last, int(count)
	a.findWholeNumbers()
	return nil
}

// findWholeNumbers lets one division give each value, so that 0.1:1:10 has 0.3
// and not 0.30000000000000004.
func (a *Axis) findWholeNumbers() {
	first, _ := new(big.Rat).SetString(strconv.FormatFloat(a.first, 'g', -1, 64))
	last, _ := new(big.Rat).SetString(strconv.FormatFloat(a.last, 'g', -1, 64))
	step := new(big.Rat).Sub(last, first)
	step.Quo(step, big.NewRat(int64(max(a.count-1, 1)), 1))
	scale := new(big.Int).GCD(nil, nil, first.Denom(), step.Denom())
	scale.Mul(scale.Quo(first.Denom(), scale), step.Denom())
	whole := func(r *big.Rat) float64 {
		v, _ := new(big.Rat).Mul(r, new(big.Rat).SetInt(scale)).Float64()
		return v
	}
	if one := whole(big.NewRat(1, 1)); max(one, math.Abs(whole(first)), math.Abs(whole(last))) < 1<<52 {
		a.offset, a.step, a.scale = whole(first), whole(step), one
	}
}

// constant returns the value of a number, or of a formula without names.
func constant(ctx context.Context, text string) (float64, error) {
	if strings.TrimSpace(text) == "" {
		return 0, errors.New("a number is missing; " + axisForms)
	}
	formula, err := expr.Parse(text)
	if err != nil {
		return 0, err
	}
	for _, use := range tree.FreeNames(formula) {
		if _, constant := tree.Constant(use); !constant {
			return 0, fmt.Errorf("%s is not a number; %s", use.Name, axisForms)
		}
	}
	values, err := autodiff.Tabulate(ctx, autodiff.Family{Body: formula}, nil)
	if err != nil {
		return 0, err
	}
	if !ieee.Finite(values[0]) {
		return 0, fmt.Errorf("%s is not finite", strings.TrimSpace(text))
	}
	return values[0] + 0, nil // not -0
}

// value returns the i-th value, from 0. The conversions forbid fused
// multiply-add, so that the nodes of a mixed cluster agree.
func (a *Axis) value(i int) float64 {
	t := float64(i) / float64(a.count-1)
	between := func(first, last float64) float64 { return float64(first*(1-t)) + float64(last*t) }
	switch {
	case a.list != nil:
		return a.list[i]
	case i == 0:
		return a.first
	case i == a.count-1:
		return a.last
	case a.logarithmic:
		// Twelve digits give the powers of ten exactly.
		v := math.Exp2(between(math.Log2(math.Abs(a.first)), math.Log2(math.Abs(a.last))))
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'e', 11, 64), 64)
		return math.Copysign(v, a.first)
	case a.scale != 0:
		return (a.offset + float64(i)*a.step) / a.scale
	default:
		return between(a.first, a.last)
	}
}

func (a *Axis) digest(d *digester) {
	spacing := "linear"
	if a.logarithmic {
		spacing = "log"
	}
	d.texts(a.name, spacing)
	d.numbers(a.first, a.last, float64(a.count))
	d.numbers(a.list...)
}
