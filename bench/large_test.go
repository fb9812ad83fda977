package main

import "testing"

func TestHandWrittenGradientsMatchTheFormulas(t *testing.T) {
	for _, c := range append(largeSuite(*only), chained()) {
		for _, c.Problem.Params.N = range []int{4, 38} {
			if _, err := c.rivals(); err != nil {
				t.Errorf("n=%d: %v", c.Problem.Params.N, err)
			}
		}
	}
}
