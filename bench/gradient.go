package main

import (
	"slices"

	"gonum.org/v1/gonum/stat"
)

func chained() (c largeCase) {
	c.Name, c.Problem.Params.N, c.Problem.Minimize = "chained", 100_000, "sum(i=1..n-1, 100*(x[i+1]-x[i]^2)^2 + (1-x[i])^2)"
	return c
}

func gradients(t *table) {
	t.row("problem", "by hand", "1 thread", "speed-up", "2 threads", "against 1", "product", "in gradients")
	var speedUps []float64
	for _, c := range append(largeSuite(*only), chained()) {
		r := must(c.rivals())
		one, two := r.evaluator(1), r.evaluator(2)
		g, v := slices.Clone(r.x), slices.Clone(r.x)
		s := race(
			func() { r.byHand.Gradient(g, r.x) },
			func() { one.Gradient(g, r.x) },
			func() { two.Gradient(g, r.x) },
			func() { one.Product(g, r.x, v, 1, nil) },
		)
		speedUp, threaded, product := s[0]/s[1], s[1]/s[2], s[3]/s[1]
		t.row(c.Name, duration(s[0]), duration(s[1]), ratio(speedUp), duration(s[2]), ratio(threaded), duration(s[3]), ratio(product))
		if c.Name != chained().Name {
			speedUps = append(speedUps, speedUp)
		}
	}
	t.figure("geometric mean of the suite's speed-ups", stat.GeometricMean(speedUps, nil))
}
