package function

import (
	"math"
	"testing"
)

// samples are arguments of ordinary size, whole and not, on both sides of every domain's edges.
var samples = []float64{-800, -7, -2.5, -1.25, -0.75, -0.3, 0.2, 0.6, 0.95, 1.1, 2, 3.7, 9, 800}

func whole(v float64) bool { return v == math.Floor(v) }

func TestEveryRowIsComplete(t *testing.T) {
	for id := range Count {
		f := id.Row()
		switch {
		case id == Select:
		case (f.Unary == nil) == (f.Binary == nil):
			t.Errorf("row %d needs one of Unary and Binary", id)
		case id > Div && len(f.Partials) != id.Arity(), f.Stable != nil && len(f.Stable) != id.Arity():
			t.Errorf("row %d (%s) needs a derivative by each of its %d arguments", id, f.Name, id.Arity())
		case f.Name != "" && !id.Is(Hidden) && f.Go == "":
			t.Errorf("%s has no spelling in Go", f.Name)
		}
		if found, ok := Named(f.Name); f.Name != "" && (!ok || found != id) {
			t.Errorf("two rows are called %s", f.Name)
		}
	}
}

func TestTraitsAndDomainsAreTrue(t *testing.T) {
	for id := range Count {
		for _, a := range samples {
			for _, b := range samples {
				if id != Select {
					checkAt(t, id, a, b)
				}
			}
		}
	}
}

func checkAt(t *testing.T, id ID, a, b float64) {
	t.Helper()
	f, v := id.Row(), id.Apply(a, b)
	inside := f.Domain == Interval{} || f.Domain.Lower < a && a < f.Domain.Upper
	// Convexity is tested on the chord from (a, b) to (b, a).
	other, middle := id.Apply(b, a), id.Apply((a+b)/2, (a+b)/2)
	for what, broken := range map[string]bool{
		"Domain":      inside && math.IsNaN(v) || !inside && f.Unary != nil && !math.IsNaN(v),
		"Saturation":  f.Unary != nil && math.IsInf(v, 0) && !(f.Saturation > 0 && math.Abs(a) > f.Saturation),
		"Finite":      id.Is(Finite) && !(math.Abs(v) <= math.MaxFloat64),
		"Bounded":     id.Is(Bounded) && math.Abs(v) > 4,
		"Nonnegative": id.Is(Nonnegative) && v < 0,
		"Whole":       id.Is(Whole) && !whole(v),
		"KeepsWhole":  id.Is(KeepsWhole) && whole(a) && whole(b) && !whole(v),
		"Convex":      id.Is(Convex) && middle > (v+other)/2*(1+1e-12),
		"LogConvex":   id.Is(LogConvex) && v > 0 && other > 0 && middle > math.Sqrt(v)*math.Sqrt(other)*(1+1e-12),
		"LogConcave":  id.Is(LogConcave) && !math.IsInf(v+other, 0) && middle < math.Sqrt(v)*math.Sqrt(other)*(1-1e-12),
		"Logarithm":   id.Is(Logarithm) && inside && math.Abs(v-f.Unary(math.E+f.Domain.Lower)*math.Log(a-f.Domain.Lower)) > 1e-12,
		"Polyhedral":  id.Is(Polyhedral) && id.Apply(2*a, 2*b) != 2*v,
		"Values":      f.Shape.Values != Interval{} && !f.Shape.Values.Contains(Interval{v, v}),
	} {
		if broken {
			t.Errorf("row %d (%s) is %v at %v, %v, against its %s", id, f.Name, v, a, b, what)
		}
	}
}

func TestShapesAreTrue(t *testing.T) {
	for id := range Count {
		if id.Row().Shape == (Shape{}) {
			continue
		}
		for k, a := range samples {
			for _, b := range samples[k+1:] {
				for _, c := range samples {
					checkChord(t, id, a, b, c)
				}
			}
		}
	}
}

// checkChord tests the shape from (a, c) to (b, c), and from (a, c) to (b, a), for a < b.
func checkChord(t *testing.T, id ID, a, b, c float64) {
	t.Helper()
	s, ends := id.Row().Shape, Interval{a, b}
	from, to := id.Apply(a, c), id.Apply(b, c)
	middle := id.Apply((a+b)/2, (c+a)/2)
	excess, slack := middle-(from+id.Apply(b, a))/2, 1e-12*math.Abs(middle)
	for what, broken := range map[string]bool{
		"Rises":   s.Rises.Contains(ends) && to < from,
		"Falls":   s.Falls.Contains(ends) && to > from,
		"Convex":  s.Convex.Contains(ends) && excess > slack,
		"Concave": s.Concave.Contains(ends) && excess < -slack,
	} {
		if broken {
			t.Errorf("%s between %v and %v is against its Shape.%s", id.Row().Name, a, b, what)
		}
	}
}
