package fit_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/framework/fit"
	"github.com/optd-go/optd/internal/tree"
	_ "github.com/optd-go/optd/methods"
)

func evenly(first, last float64, count int) []float64 {
	x := make([]float64, count)
	for i := range x {
		x[i] = first + (last-first)*float64(i)/float64(count-1)
	}
	return x
}

func geometric(first, last float64, count int) []float64 {
	x := evenly(math.Log(first), math.Log(last), count)
	for i := range x {
		x[i] = math.Exp(x[i])
	}
	return x
}

// simulate returns x, and as y a formula in it with normal noise of the given
// share of its range.
func simulate(t testing.TB, formula string, x []float64, truth framework.Start, noise float64, seed uint64) fit.Data {
	t.Helper()
	body, err := expr.Parse(formula)
	if err != nil {
		t.Fatal(err)
	}
	known := map[string]*expr.Node{"x": {Op: expr.Index, Name: "x", Args: []*expr.Node{tree.Name("row")}}}
	for name, v := range truth {
		known[name] = tree.Number(v)
	}
	rows := expr.Range{Index: "row", First: tree.Number(1), Last: tree.Number(float64(len(x)))}
	y, err := autodiff.Tabulate(t.Context(), autodiff.Family{Body: tree.Substitute(body, known), For: []expr.Range{rows}},
		map[string]autodiff.Array{"x": {Shape: []int{len(x)}, Data: x}})
	if err != nil {
		t.Fatal(err)
	}
	random, size := rand.New(rand.NewPCG(seed, 1)), noise*(slices.Max(y)-slices.Min(y))
	for i := range y {
		y[i] += size * random.NormFloat64()
	}
	return fit.Data{"x": x, "y": y}
}

type p = framework.Start

var everyday = []struct {
	name, formula string
	x             []float64
	truth         framework.Start
}{
	{"line", "a + b*x", evenly(1.7e9, 1.7e9+3600, 30), p{"a": 5, "b": 1e-3}},
	{"decay", "a*exp(-k*x) + c", evenly(0, 10, 40), p{"a": 5, "k": 0.7, "c": 1}},
	{"decay in nanoseconds", "a*exp(-x/tau) + c", evenly(0, 5e-8, 60), p{"a": 3e-12, "tau": 8e-9, "c": -1e-12}},
	{"half-life", "N*2^(-x/h)", evenly(0, 3e11, 25), p{"N": 6e23, "h": 1.8e11}},
	{"growth by calendar year", "a*exp(r*x)", evenly(1950, 2020, 15), p{"a": 1e-20, "r": 0.03}},
	{"growth factor", "a*b^x", evenly(0, 400, 30), p{"a": 100, "b": 1.01}},
	{"saturation", "a*(1 - exp(-k*x))", evenly(0, 7200, 20), p{"a": 240, "k": 5e-4}},
	{"two decays", "a*exp(-k1*x) + b*exp(-k2*x)", evenly(0, 600, 200), p{"a": 50, "k1": 0.1, "b": 20, "k2": 0.005}},
	{"stretched decay", "a*exp(-(x/tau)^beta)", evenly(0, 2e-3, 80), p{"a": 1, "tau": 3e-4, "beta": 0.6}},
	{"absorption", "D*ka/(ka - ke)*(exp(-ke*x) - exp(-ka*x))", geometric(0.25, 24, 14), p{"D": 10, "ka": 1.5, "ke": 0.08}},
	{"logistic", "L/(1 + exp(-k*(x - x0)))", evenly(1790, 1990, 21), p{"L": 3.9e8, "k": 0.023, "x0": 1930}},
	{"falling logistic", "c + L/(1 + exp((x - x0)/w))", evenly(300, 360, 50), p{"c": 2, "L": 9, "x0": 341, "w": 1.5}},
	{"logistic from its start", "K/(1 + (K/N0 - 1)*exp(-r*x))", evenly(0, 48, 25), p{"K": 2e9, "N0": 1e6, "r": 0.35}},
	{"Gompertz", "a*exp(-b*exp(-c*x))", evenly(0, 150, 30), p{"a": 800, "b": 6, "c": 0.05}},
	{"Gaussian", "A*exp(-(x - mu)^2/(2*s^2)) + c", evenly(400, 700, 150), p{"A": 1200, "mu": 632.8, "s": 4, "c": 100}},
	{"narrow dip", "c - A*exp(-((x - mu)/w)^2)", evenly(6.5e-7, 6.6e-7, 600), p{"A": 0.4, "mu": 6.5628e-7, "w": 5e-11, "c": 1}},
	{"normal density", "N/(s*sqrt(2*pi))*exp(-0.5*((x - m)/s)^2)", evenly(-900, -100, 41), p{"N": 5000, "m": -420, "s": 60}},
	{"two peaks", "a1*exp(-((x - m1)/s1)^2) + a2*exp(-((x - m2)/s2)^2) + c", evenly(1000, 2000, 300),
		p{"a1": 9, "m1": 1350, "s1": 40, "a2": 4, "m2": 1590, "s2": 15, "c": 1}},
	{"Lorentzian", "A*g^2/((x - x0)^2 + g^2) + c", evenly(2.85e9, 2.89e9, 200), p{"A": -0.03, "g": 1e6, "x0": 2.871e9, "c": 1}},
	{"Michaelis-Menten", "Vmax*x/(Km + x)", geometric(1e-7, 1e-4, 12), p{"Vmax": 3e-9, "Km": 4e-6}},
	{"substrate inhibition", "V*x/(Km + x + x^2/Ki)", geometric(1, 2000, 16), p{"V": 90, "Km": 20, "Ki": 300}},
	{"Hill", "E*x^n/(K^n + x^n)", append([]float64{0}, geometric(1e-9, 1e-5, 15)...), p{"E": 100, "K": 2e-7, "n": 1.8}},
	{"four-parameter logistic", "d + (a - d)/(1 + (x/c)^b)", append([]float64{0}, geometric(10, 1e5, 15)...), p{"a": 0.05, "d": 2.4, "c": 900, "b": 1.3}},
	{"Hill with a zero dose", "top/(1 + (K/x)^n)", evenly(0, 50, 26), p{"top": 7, "K": 12, "n": 3}},
	{"log dose", "lo + (hi - lo)/(1 + 10^((logK - x)*h))", evenly(-10, -4, 19), p{"lo": 3, "hi": 98, "logK": -7.2, "h": 1.1}},
	{"sinusoid", "A*sin(w*x + phi) + c", evenly(0, 10, 100), p{"A": 2, "w": 7.3, "phi": 1, "c": 0.5}},
	{"many cycles", "A*sin(2*pi*f*x + phi)", evenly(0, 1e-3, 400), p{"A": 0.01, "f": 61e3, "phi": -2}},
	{"period", "c + A*cos(2*pi*(x - x0)/T)", evenly(0, 1500, 120), p{"c": 11, "A": 9, "x0": 200, "T": 365.25}},
	{"ringing", "A*exp(-x/tau)*cos(w*x + phi)", evenly(0, 2e-5, 250), p{"A": 3, "tau": 6e-6, "w": 4e6, "phi": 0.4}},
	{"two tones", "a*sin(w1*x) + b*cos(w2*x)", evenly(0, 20, 200), p{"a": 2, "w1": 1.3, "b": 1, "w2": 9.1}},
	{"power law", "a*x^b", geometric(5.8e10, 4.5e12, 9), p{"a": 5.4e-10, "b": 1.5}},
	{"falling power law", "a*x^b + c", geometric(1e-3, 1, 30), p{"a": 2, "b": -0.7, "c": 30}},
	{"critical point", "a*(Tc - x)^b", evenly(900, 1040, 40), p{"a": 20, "Tc": 1043, "b": 0.36}},
	{"logarithm", "a*log(x - x0) + c", evenly(101, 200, 40), p{"a": 3, "x0": 99, "c": 1}},
	{"Arrhenius", "A*exp(-Ea/(8.314*x))", evenly(290, 350, 13), p{"A": 1e13, "Ea": 9e4}},
	{"Arrhenius in joules", "A*exp(-E/(1.380649e-23*x))", evenly(500, 900, 13), p{"A": 2e-5, "E": 8e-20}},
	{"Antoine", "10^(A - B/(C + x))", evenly(1, 100, 30), p{"A": 8.07, "B": 1730, "C": 233}},
	{"diode", "I0*(exp(x/(n*0.02585)) - 1)", evenly(0.3, 0.7, 41), p{"I0": 1e-12, "n": 1.4}},
	{"Planck", "a/x^5/(exp(0.014388/(x*T)) - 1)", evenly(2e-7, 3e-6, 60), p{"a": 1.2e-16, "T": 5800}},
	{"Weibull", "1 - exp(-(x/l)^k)", evenly(100, 9000, 30), p{"l": 4000, "k": 2.5}},
	{"error function", "a*erf((x - x0)/w) + c", evenly(-3e-3, 5e-3, 60), p{"a": 5, "x0": 2e-3, "w": 4e-4, "c": 5}},
	{"hinge", "a + b*max(x - x0, 0)", evenly(20, 80, 45), p{"a": 3, "b": 0.4, "x0": 52.3}},
}

// Without a start, a fit must be as good as one that starts at the truth.
func TestEverydayModelsNeedNoStart(t *testing.T) {
	for _, c := range everyday {
		t.Run(c.name, func(t *testing.T) {
			for seed := range uint64(seeds) {
				data := simulate(t, c.formula, c.x, c.truth, []float64{0.01, 0, 0.03}[seed%3], seed)
				want, err := fit.Curve(t.Context(), "y ~ "+c.formula, data, c.truth)
				if err != nil {
					t.Fatal(err)
				}
				got, err := fit.Curve(t.Context(), "y ~ "+c.formula, data, framework.Seed(seed))
				if err != nil {
					t.Fatal(err)
				}
				rounding := 1e-24 * math.Pow(max(slices.Max(data["y"]), -slices.Min(data["y"])), 2)
				if got.Status != framework.Optimal && want.Status == framework.Optimal || got.RSS > want.RSS*(1+1e-8)+rounding {
					t.Errorf("seed %d: %s with RSS %g at %v, want %s with %g at %v", seed, got.Status, got.RSS, got.Point, want.Status, want.RSS, want.Point)
				}
			}
		})
	}
}

// Moving the predictor changes only a, which makes up for exp(-k*x) near 1e-200.
func TestAPredictorFarFromZero(t *testing.T) {
	near := simulate(t, "40*exp(-0.011*x) + 3", evenly(0, 59, 60), nil, 0.005, 1)
	for _, model := range []string{"y ~ a*exp(-k*x) + c", "y ~ a*exp(-k*x)", "y ~ a*exp(-x/tau) + c"} {
		want, err := fit.Curve(t.Context(), model, near)
		if err != nil {
			t.Fatal(err)
		}
		for _, first := range []float64{2000, 30000, 45300, 55000, -45300} {
			got, err := fit.Curve(t.Context(), model, fit.Data{"x": evenly(first, first+59, 60), "y": near["y"]})
			if err != nil {
				t.Fatal(err)
			}
			if !got.Status.Solved() || got.RSS > want.RSS*(1+1e-8) {
				t.Errorf("%s from x = %g: %s with RSS %g, want %g", model, first, got.Status, got.RSS, want.RSS)
			}
		}
	}
}

func TestSearchGivesTheExpectedSigns(t *testing.T) {
	for _, c := range everyday {
		if !slices.Contains([]string{"Gaussian", "normal density", "Lorentzian", "sinusoid", "ringing"}, c.name) {
			continue
		}
		got, err := fit.Curve(t.Context(), "y ~ "+c.formula, simulate(t, c.formula, c.x, c.truth, 0, 0))
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range got.Estimates {
			near(t, fmt.Sprint(c.name, " ", e.Name), e.Value, c.truth[e.Name], 1e-8)
		}
	}
}
