package plot

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// A grid is a function sampled evenly over a rectangle, edges included.
type grid struct {
	x, y   span
	nx, ny int       // at least 2
	values []float64 // nx for each y
}

func newGrid(x, y span, nx, ny int) *grid { return &grid{x, y, nx, ny, make([]float64, nx*ny)} }

// at returns a sample, and NaN beyond the edge.
func (g *grid) at(i, j int) float64 {
	if i < 0 || j < 0 || i >= g.nx || j >= g.ny {
		return math.NaN()
	}
	return g.values[j*g.nx+i]
}

// A crossing is where a contour cuts the side between two neighbouring samples, of
// which the first is above the level.
type crossing struct{ above, below [2]int }

// A vertex is a point of an outline. It is on a true contour unless the outline
// follows the edge of the grid or of the function's domain there.
type vertex struct {
	x, y      float64
	onContour bool
}

// outlines returns closed curves round the region above a level, by marching
// squares. Holes wind the other way, so the curves fill as one path. gonum's
// contours are not closed, and do not allow for undefined samples.
func (g *grid) outlines(level float64) (loops [][]vertex) {
	next, order := map[crossing]crossing{}, []crossing(nil)
	for j := -1; j < g.ny; j++ {
		for i := -1; i < g.nx; i++ {
			corners := [4][2]int{{i, j}, {i + 1, j}, {i + 1, j + 1}, {i, j + 1}}
			var high [4]bool
			for k, c := range corners {
				high[k] = g.at(c[0], c[1]) > level
			}
			// Each stretch of high corners is cut off from where it ends to where it began.
			for end := range 4 {
				if !high[end] || high[(end+1)%4] {
					continue
				}
				begin := end
				for high[(begin+3)%4] {
					begin = (begin + 3) % 4
				}
				from := crossing{corners[end], corners[(end+1)%4]}
				next[from], order = crossing{corners[begin], corners[(begin+3)%4]}, append(order, from)
			}
		}
	}
	for _, c := range order {
		var loop []vertex
		for to, ok := next[c]; ok; to, ok = next[c] {
			delete(next, c)
			loop, c = append(loop, g.locate(c, level)), to
		}
		if loop != nil {
			loops = append(loops, slices.Compact(append(loop, loop[0]))) // a corner comes twice
		}
	}
	return loops
}

func (g *grid) locate(c crossing, level float64) vertex {
	above, below := g.at(c.above[0], c.above[1]), g.at(c.below[0], c.below[1])
	part := (above - level) / (above - below)
	if !ieee.Finite(part) {
		part = 0.5
	}
	along := func(d, count int) float64 {
		return min(max((float64(c.above[d])+part*float64(c.below[d]-c.above[d]))/float64(count-1), 0), 1)
	}
	return vertex{g.x.at(along(0, g.nx)), g.y.at(along(1, g.ny)), !math.IsNaN(below)}
}

// region fills the part of the grid above a level, unless fill is nil, and draws
// the contour round it. It reports whether there is any such part.
func (p *panel) region(g *grid, level float64, fill color.Color, edge draw.LineStyle) bool {
	loops := g.outlines(level)
	p.layers = append(p.layers, func(s surface) {
		var inside, contour vg.Path
		for _, loop := range loops {
			for k, v := range loop {
				if k > 0 && k+1 < len(loop) && straight(loop[k-1], v, loop[k+1]) {
					continue
				}
				extend(&inside, s.place(v.x, v.y), k > 0)
				if v.onContour {
					extend(&contour, s.place(v.x, v.y), k > 0 && loop[k-1].onContour)
				}
			}
			inside.Close()
		}
		if fill != nil && inside != nil {
			s.SetColor(fill)
			s.Fill(inside)
		}
		if edge.Width > 0 && contour != nil {
			s.SetLineStyle(edge)
			s.Stroke(contour)
		}
	})
	return loops != nil
}

// straight reports whether b adds nothing to an edge that runs from a to c.
func straight(a, b, c vertex) bool {
	return !a.onContour && !b.onContour && !c.onContour && (a.x == b.x && b.x == c.x || a.y == b.y && b.y == c.y)
}

func extend(path *vg.Path, to vg.Point, joined bool) {
	if joined {
		path.Line(to)
	} else {
		path.Move(to)
	}
}
