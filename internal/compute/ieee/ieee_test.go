package ieee

import (
	"math"
	"testing"
)

func TestAppend(t *testing.T) {
	for v, want := range map[float64]string{
		math.Copysign(0, -1): "0", 1e6: "1000000", -0.1: "-0.1", 1e15: "1e+15", 5e-7: "5e-07", math.Inf(-1): "none", math.NaN(): "none",
	} {
		if got := string(Append(nil, v, "none")); got != want {
			t.Errorf("%v is written %s, want %s", v, got, want)
		}
	}
}

func TestTheEndsOfTheRange(t *testing.T) {
	if got := Log(0x1p-1074); math.Abs(got+1074*math.Ln2) > 1e-12 {
		t.Errorf("the logarithm of the least number is %v", got)
	}
	if got := Exp(709.78); !Finite(got) || got < 1.79e308 || Finite(Exp(709.79)) {
		t.Errorf("exp(709.78) is %v, and exp(709.79) is %v", got, Exp(709.79))
	}
}
