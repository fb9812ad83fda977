package jsonout

import (
	"encoding/json"
	"errors"
	"math"
	"slices"
	"testing"
)

func TestSpelling(t *testing.T) {
	got, err := Marshal(func(w *Writer) {
		w.Members([]byte(`{"a":{"b":1}}`), nil)
		w.Members([]byte(`{}`), nil)
		w.Key(`"\:`).String("x <= 1\n\u2028\xff[")
		w.Key("numbers").Numbers([]float64{math.NaN(), math.Inf(-1), math.Copysign(0, -1), 1e-7, 1e15, 0.5})
		w.Key("none").Numbers(nil)
		w.Key("objects").List(2, func(n int) {
			w.Object(func() { w.Key("odd").Bool(n%2 == 1); w.Key("n").Int(n) })
		})
	})
	want := `{"a":{"b":1},"\"\\:":"x <= 1\u000a` + "\u2028\ufffd" + `[","numbers":[null,null,0,1e-07,1e+15,0.5],"none":[],` +
		`"objects":[{"odd":false,"n":0},{"odd":true,"n":1}]}`
	if string(got) != want || err != nil || !json.Valid(got) {
		t.Errorf("got %s, %v, want %s", got, err, want)
	}
}

func TestLongListsReadBack(t *testing.T) {
	for _, length := range []int{1 << 15, 1<<15 + 1, 3 << 15} {
		numbers := make([]float64, length)
		for i := range numbers {
			numbers[i] = math.Sin(float64(i))
		}
		var w Writer
		w.Numbers(numbers)
		var got []float64
		if err := json.Unmarshal(w.Text, &got); err != nil || !slices.Equal(got, numbers) {
			t.Errorf("%d numbers came back as %d, %v", length, len(got), err)
		}
	}
}

func TestKeepsTheFirstError(t *testing.T) {
	first := errors.New("first")
	_, err := Marshal(func(w *Writer) {
		w.Members(nil, first)
		w.Key("a").Raw(nil, errors.New("second"))
	})
	if !errors.Is(err, first) {
		t.Errorf("got %v", err)
	}
}
