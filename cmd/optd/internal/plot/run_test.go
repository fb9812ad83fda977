package plot

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/optd-go/optd/framework"
	_ "github.com/optd-go/optd/methods"
)

func solveFor(t *testing.T, problem framework.Problem, options ...framework.Option) (*framework.Model, Run) {
	t.Helper()
	model, err := framework.Compile(t.Context(), problem, options...)
	if err != nil {
		t.Fatal(err)
	}
	run := Run{History: new(History)}
	if run.Result, err = model.Solve(t.Context(), append(options, framework.Callback(run.History.Add))...); err != nil {
		t.Fatal(err)
	}
	run.Label = run.Result.Method
	return model, run
}

func encoded(t *testing.T, p *Picture, format string) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := p.Encode(&out, format); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// svgTexts checks that the picture is sound as SVG, and returns its lettering.
func svgTexts(t *testing.T, p *Picture) (texts []string) {
	t.Helper()
	svg := encoded(t, p, "svg")
	if bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) || len(svg) > 2<<20 {
		t.Errorf("%s: the SVG has %d bytes, or a number that is not finite", p.title, len(svg))
	}
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return texts
		} else if err != nil {
			t.Fatalf("%s: %v", p.title, err)
		}
		if text, ok := token.(xml.CharData); ok && len(bytes.TrimSpace(text)) > 0 {
			texts = append(texts, string(text))
		}
	}
}

func TestEachKindOfRunIsDrawnAndLabelled(t *testing.T) {
	type options = []framework.Option
	for formula, c := range map[string]struct {
		options options
		want    []string
	}{
		"100*(y-x^2)^2 + (1-x)^2": {nil, []string{"iteration", "|f − f*|", "gradient norm", "x", "y", "f", "path", "start", "end"}},
		"x - log(x)":              {options{framework.Start{"x": 5}, framework.SubjectTo{"x <= 6"}}, []string{"undefined", "infeasible", "x", "f"}},
		"θ*log(θ) + y^2": {
			options{framework.Start{"θ": 2, "y": 1}, framework.SubjectTo{"y == θ^2", "θ + y <= 3"}},
			[]string{"undefined", "infeasible", "equality", "violation", "θ"},
		},
		"x^2 + 9*y^2 - x - y": {options{framework.MethodName("cgm2")}, []string{"bound on |f − f*|", "bound on |x − x*|"}},
		"sum(i=1..5000, (x[i]-sin(i))^2) + sum(i=1..3, sum(j=1..4, (u[i,j]-i*j)^2)) + (a-1)^2": {nil, []string{"x[i]", "index i", "u[i,j]", "a"}},
		"sum(i=1..4, (x[2*i]-i)^2 + (u[1,i]-i)^2)":                                             {nil, []string{"x[i]", "u[i]"}},
		"x^2 - y^2 + y":       {nil, []string{"|f|", "path"}},
		"2.5*x^2 + 5*y^2 + x": {options{framework.MethodOptions{"rule": "ratio"}, framework.MethodName("gm-eigen"), framework.Start{"y": 1}}, []string{"|f − best f|"}},

		// Nothing moves, the numbers are extreme, or f is noise at the scale of the grid.
		"x^2 + y^2":                         {nil, []string{"end"}},
		"0*x":                               {nil, []string{"end"}},
		"1e300*(x-1e-5)^2 + 1e290*y^2":      {nil, []string{"end"}},
		"(x/1e200-1)^2 + (y*1e100-1)^2":     {options{framework.Start{"x": 2e200, "y": 3e-100}}, []string{"end"}},
		"1e-300*(x-1)^2 + 1":                {nil, []string{"end"}},
		"1/x^2 + x^2":                       {options{framework.Start{"x": 9}}, []string{"end"}},
		"sin(1e5*x*y) + x^2 + y^2 + 0*x":    {options{framework.MaxIter(0), framework.Start{"x": 1, "y": 1}}, []string{"end"}},
		"sqrt(1e-20 - (x-1)^2 - y^2) + 0*x": {options{framework.MaxIter(0), framework.Start{"x": 1}}, []string{"undefined"}},
	} {
		t.Run(formula, func(t *testing.T) {
			t.Parallel()
			model, run := solveFor(t, framework.Problem{Minimize: formula}, c.options...)
			texts := svgTexts(t, Solve(t.Context(), model, run))
			for _, want := range c.want {
				if !slices.Contains(texts, want) {
					t.Errorf("no %q among %q", want, texts)
				}
			}
		})
	}
}

func TestFormatsKeepTheUsersText(t *testing.T) {
	model, run := solveFor(t, framework.Problem{Name: "<b>&\"θ\x00\n]]>", Maximize: "-(x-1)^2"})
	picture := Solve(t.Context(), model, run)
	if texts := svgTexts(t, picture); texts[0] != `<b>&"θ ]]>: maximise -(x-1)^2` {
		t.Errorf("the title is %q", texts[0])
	}
	if _, err := png.Decode(bytes.NewReader(encoded(t, picture, "png"))); err != nil {
		t.Error(err)
	}
	if pdf := encoded(t, picture, "pdf"); !bytes.HasPrefix(pdf, []byte("%PDF-")) {
		t.Errorf("the PDF begins %q", pdf[:10])
	}
	picture.title = strings.Repeat("long ", 1e5)
	if title := svgTexts(t, picture)[0]; len(title) > 300 || !strings.HasSuffix(title, "…") {
		t.Errorf("a long title became %.400q", title)
	}
}

func TestAComparisonNamesItsRuns(t *testing.T) {
	problem := framework.Problem{Minimize: "100*(y-x^2)^2 + (1-x)^2"}
	model, fast := solveFor(t, problem, framework.MethodName("newton"))
	_, slow := solveFor(t, problem, framework.MethodName("gm-eigen"), framework.MethodOptions{"rule": "optimal"}, framework.MaxIter(1000))
	for want, runs := range map[string][]Run{
		"gm-eigen (limit)": {fast, slow}, "iteration + 1 (log scale)": {fast, slow}, "start": {fast, slow},
		"gradient norm": slices.Repeat([]Run{fast}, mostPaths+1), "iteration": nil,
	} {
		if texts := svgTexts(t, Compare(t.Context(), model, runs)); !slices.Contains(texts, want) {
			t.Errorf("no %q among %q", want, texts)
		}
	}
}

func TestAHistoryStaysSmallAndKeepsBothEnds(t *testing.T) {
	var h History
	const last = 200_001
	for k := range last + 1 {
		h.Add(framework.Progress{Iteration: k, F: float64(k % 2)})
	}
	kept := h.iterations()
	if len(kept) > mostSamples || !slices.IsSorted(kept) || kept[earlySamples-1] != earlySamples-1 || kept[len(kept)-1] != last {
		t.Errorf("kept %d iterates, from %v to %v", len(kept), kept[0], kept[len(kept)-1])
	}
	if late := h.values()[len(kept)-4:]; late[0] == late[1] {
		t.Errorf("a zigzag became %v", late)
	}
}

func TestOutlinesEncloseTheRightArea(t *testing.T) {
	area := func(f func(x, y float64) float64, level float64) (sum float64) {
		g := newGrid(span{-2, 2}, span{-2, 2}, 101, 81)
		for k := range g.values {
			g.values[k] = f(g.x.at(float64(k%g.nx)/100), g.y.at(float64(k/g.nx)/80))
		}
		for _, loop := range g.outlines(level) {
			for k, v := range loop[1:] {
				sum += (loop[k].x*v.y - v.x*loop[k].y) / 2
			}
		}
		return math.Abs(sum)
	}
	for name, c := range map[string]struct{ got, want float64 }{
		"a disc":           {area(func(x, y float64) float64 { return -math.Hypot(x, y) }, -1), math.Pi},
		"all but a disc":   {area(math.Hypot, 1), 16 - math.Pi},
		"two quadrants":    {area(func(x, y float64) float64 { return x * y }, 0), 8},
		"half of a domain": {area(func(x, _ float64) float64 { return math.Sqrt(x - 0.02) }, -1), 4 * 1.98},
		"nothing":          {area(math.Hypot, 3), 0},
	} {
		if math.Abs(c.got-c.want) > 0.01 {
			t.Errorf("%s: got the area %v, want %v", name, c.got, c.want)
		}
	}
}

func TestTicksAreRoundDistinctAndTrue(t *testing.T) {
	for _, s := range []span{{0, 1}, {-3e-9, 1e-9}, {1e6, 1e6 + 1e-3}, {-1e300, 1e300}, {0.999999, 1.000001}, {1e-290, 5e-290}} {
		ticks := linear.Ticks(s.lo, s.hi)
		if len(ticks) < 3 {
			t.Errorf("%v has the ticks %v", s, ticks)
		}
		for _, tick := range ticks {
			if v, err := strconv.ParseFloat(tick.Label, 64); err != nil || math.Abs(v-tick.Value) > 1e-4*s.width() || len(tick.Label) > 13 {
				t.Errorf("%v has the tick %v", s, tick)
			}
		}
	}
}
