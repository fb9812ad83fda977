package fit

import (
	"fmt"
	"math"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// A Loss is the cost ρ(r) of a residual r, given a scale k.
type Loss string

// The losses. Each is r² for small r.
const (
	// Squared is r², which is best where the errors are normal.
	Squared Loss = "squared"
	// Huber is r² up to |r| = k and 2k|r| - k² beyond, so an outlier has a
	// bounded pull.
	Huber Loss = "huber"
	// Cauchy is k²·log(1 + r²/k²), so a gross outlier has almost no pull.
	Cauchy Loss = "cauchy"
)

// A robustLoss is a Loss other than Squared.
type robustLoss struct {
	// root is ±√ρ(r), with the sign of r. The fit stays a sum of squares.
	root string
	// tuning is the k, in standard deviations, that is 95% efficient on normal errors.
	tuning float64
	// weight returns ψ(r)/r and ψ′(r), where ψ = ρ′/2, for z = r/k.
	weight func(z float64) (weight, slope float64)
}

// robust returns the loss's definition, or nil for Squared.
func (l Loss) robust() (*robustLoss, error) {
	switch l {
	case "", Squared:
		return nil, nil
	case Huber:
		return &robustLoss{
			root: "if(r > k, sqrt(k*(2*r - k)), if(r < -k, -sqrt(-k*(2*r + k)), r))", tuning: 1.345,
			weight: func(z float64) (float64, float64) {
				if math.Abs(z) <= 1 {
					return 1, 1
				}
				return 1 / math.Abs(z), 0
			},
		}, nil
	case Cauchy:
		// The small term spares the quotient 0/0, and is far below rounding.
		return &robustLoss{
			root: "r*sqrt(log1p((r/k)^2 + 1e-30)/((r/k)^2 + 1e-30))", tuning: 2.385,
			weight: func(z float64) (float64, float64) {
				w := 1 / (1 + z*z)
				return w, w * (2*w - 1)
			},
		}, nil
	}
	return nil, fmt.Errorf("unknown loss %q; the losses are %s, %s and %s", l, Squared, Huber, Cauchy)
}

// apply returns the formula of ±√ρ(residual).
func (l *robustLoss) apply(residual *expr.Node) *expr.Node {
	return tree.Substitute(tree.Rule(l.root), map[string]*expr.Node{"r": residual, "k": tree.Name(scaleName)})
}

// scatter estimates the standard deviation of residuals from the median of their
// sizes, which outliers hardly move. The smallest free of them do not count, as
// that many parameters can make them zero. It reorders r.
func scatter(r []float64, free int) float64 {
	const normalQuartile = 0.6744897501960817
	for i, v := range r {
		r[i] = math.Abs(v)
	}
	low := min(max(free-1, 0), len(r)-1)
	middle := low + len(r) - 1
	upper := nthSmallest(r, (middle+1)/2)
	if middle%2 == 1 {
		upper = (upper + slices.Max(r[:(middle+1)/2])) / 2
	}
	return upper / normalQuartile
}

// nthSmallest partitions v round its element of rank n, from 0, and returns it.
// This is Hoare's FIND: sorting a million residuals would cost more than the fit.
func nthSmallest(v []float64, n int) float64 {
	for low, high := 0, len(v)-1; low < high; {
		pivot, i, j := v[n], low, high
		for i <= j {
			for v[i] < pivot {
				i++
			}
			for pivot < v[j] {
				j--
			}
			if i <= j {
				v[i], v[j] = v[j], v[i]
				i, j = i+1, j-1
			}
		}
		if j < n {
			low = i
		}
		if n < i {
			high = j
		}
	}
	return v[n]
}

// variance returns what stands for the residuals' variance in the covariance of
// a robust fit: K²·Σψ²/(m-p) / mean(ψ′)², with Huber's correction K for a small
// sample (Robust Statistics, 1981, section 7.6).
func (l *robustLoss) variance(r []float64, k float64, free int) float64 {
	var pull, slope, slopeSquared float64
	for _, v := range r {
		w, s := l.weight(v / k)
		pull, slope, slopeSquared = pull+w*w*v*v, slope+s, slopeSquared+s*s
	}
	m, p := float64(len(r)), float64(free)
	mean := slope / m
	if mean <= 0 {
		return math.NaN()
	}
	correction := 1 + p/m*(slopeSquared/m-mean*mean)/(mean*mean)
	return correction * correction * pull / (m - p) / (mean * mean)
}
