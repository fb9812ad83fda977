package framework_test

import (
	"encoding/json"
	"math"
	"strconv"
	"testing"

	"github.com/optd-go/optd/framework"
)

// BenchmarkResultJSON sets MarshalJSON beside encoding/json, which reads the text
// again as it would that of each Value in a struct.
func BenchmarkResultJSON(b *testing.B) {
	for _, n := range []int{2, 1000000} {
		x := make([]float64, n)
		for i := range x {
			x[i] = math.Cos(float64(i))
		}
		result := framework.Result{Status: framework.Optimal, F: math.Pi, X: framework.Values{"x": framework.Vector(x)}}
		for name, marshal := range map[string]func() ([]byte, error){
			"direct": result.MarshalJSON, "library": func() ([]byte, error) { return json.Marshal(result) },
		} {
			b.Run(strconv.Itoa(n)+"/"+name, func(b *testing.B) {
				for b.Loop() {
					if _, err := marshal(); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
