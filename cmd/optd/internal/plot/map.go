package plot

import (
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// A colourBar says which values each shade of a contour map stands for.
type colourBar struct {
	title  string
	labels []string      // of the levels, rising
	shades []color.NRGBA // one more than the levels
}

// contours fills the panel with a map of the grid. The levels cut off the given
// fractions of its area, so they crowd into a valley however steep its walls are.
func (p *panel) contours(title string, g *grid, fractions []float64, look shading) {
	p.fixX(g.x)
	p.fixY(g.y)
	levels, labels := g.levels(fractions, look.peaks)
	for g.crossings(levels) > mostCrossings {
		g = g.resampled(max(2, g.nx*3/4), max(2, g.ny*3/4))
	}
	p.bar = &colourBar{title: fitText(title, lettering(10, ink), 40), labels: labels}
	for k := range len(levels) + 1 {
		p.bar.shades = append(p.bar.shades, look.at(float64(k)/float64(max(len(levels), 1))))
	}
	p.region(g, math.Inf(-1), p.bar.shades[0], draw.LineStyle{})
	for k, level := range levels {
		p.region(g, level, p.bar.shades[k+1], solid(tint(ink, 0.35), 0.4))
	}
}

// levels returns rising values near the quantiles, as round as their gaps allow.
func (g *grid) levels(fractions []float64, fromTop bool) (levels []float64, labels []string) {
	sorted := slices.DeleteFunc(slices.Clone(g.values), func(v float64) bool { return !(math.Abs(v) <= huge) })
	if len(sorted) == 0 {
		return nil, nil
	}
	slices.Sort(sorted)
	marks := []float64{sorted[0], sorted[len(sorted)-1]}
	for _, fraction := range fractions {
		if fromTop {
			fraction = 1 - fraction
		}
		marks = append(marks, sorted[int(fraction*float64(len(sorted)-1))])
	}
	slices.Sort(marks)
	marks = slices.Compact(marks)
	for k := 1; k+1 < len(marks); k++ {
		step := roundStep(min(marks[k]-marks[k-1], marks[k+1]-marks[k]) / 5)
		label := numberLabel(math.Round(marks[k]/step)*step, step)
		if level, err := strconv.ParseFloat(label, 64); err == nil && ieee.Finite(level) && (levels == nil || level > levels[len(levels)-1]) {
			levels, labels = append(levels, level), append(labels, label)
		}
	}
	return levels, labels
}

// mostCrossings bounds the points in a map's contours, and so its file's size. Only
// a function that is noise at the scale of the grid comes near it.
const mostCrossings = 50_000

// crossings counts the contours that cut the grid's rows and columns.
func (g *grid) crossings(levels []float64) (count int) {
	bands := make([]int, len(g.values))
	for k, v := range g.values {
		bands[k], _ = slices.BinarySearch(levels, v)
		for _, before := range []int{k - 1, k - g.nx} {
			if before >= 0 {
				count += max(bands[k]-bands[before], bands[before]-bands[k])
			}
		}
	}
	return count
}

// resampled picks the nearest samples for a grid of another size.
func (g *grid) resampled(nx, ny int) *grid {
	nearest := func(k, of, from int) int { return int(math.Round(float64(k) * float64(from-1) / float64(of-1))) }
	out := newGrid(g.x, g.y, nx, ny)
	for k := range out.values {
		out.values[k] = g.at(nearest(k%nx, nx, g.nx), nearest(k/nx, ny, g.ny))
	}
	return out
}

// A shading colours a map, from a deep blue to a pale yellow, steadily lighter.
type shading struct {
	peaks bool    // the darkest shade is the highest, and not the lowest
	pale  float64 // how much white is mixed in, so that lines of any colour show
}

// at returns the shade a fraction t of the way from the lowest band to the highest.
func (s shading) at(t float64) color.NRGBA {
	stops := [][3]float64{{44, 92, 160}, {62, 150, 190}, {128, 200, 188}, {204, 233, 184}, {255, 253, 222}}
	if s.peaks {
		t = 1 - t
	}
	t *= float64(len(stops) - 1)
	k := min(int(t), len(stops)-2)
	mix := func(c int) uint8 {
		return uint8((1-s.pale)*(stops[k][c]+(t-float64(k))*(stops[k+1][c]-stops[k][c])) + 255*s.pale)
	}
	return color.NRGBA{mix(0), mix(1), mix(2), 255}
}

// width is the room that the bar needs to the right of a panel.
func (b *colourBar) width() vg.Length {
	if b == nil {
		return 0
	}
	widest := vg.Length(0)
	for _, label := range b.labels {
		widest = max(widest, lettering(8, ink).Width(label))
	}
	return 21 + widest
}

func (b *colourBar) draw(frame draw.Canvas) {
	left, top := frame.Max.X+8, frame.Max.Y-14
	height := (top - frame.Min.Y) / vg.Length(len(b.shades))
	frame.FillText(lettering(10, ink), vg.Point{X: left + 2, Y: top + 9}, b.title)
	for k, fill := range b.shades {
		y := frame.Min.Y + vg.Length(k)*height
		patchSample(fill)(draw.Canvas{Canvas: frame.Canvas, Rectangle: vg.Rectangle{Min: vg.Point{X: left, Y: y}, Max: vg.Point{X: left + 10, Y: y + height}}})
		if k > 0 {
			frame.FillText(lettering(8, ink), vg.Point{X: left + 13, Y: y}, b.labels[k-1])
		}
	}
}
