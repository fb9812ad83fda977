package plot

import (
	"image/color"
	"strings"
	"unicode"

	gplot "gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The hues are Okabe and Ito's, which readers with colour blindness can tell apart.
var (
	blue   = color.NRGBA{0, 114, 178, 255}
	red    = color.NRGBA{213, 94, 0, 255}
	green  = color.NRGBA{0, 158, 115, 255}
	purple = color.NRGBA{204, 121, 167, 255}
	orange = color.NRGBA{230, 159, 0, 255}
	sky    = color.NRGBA{86, 180, 233, 255}

	ink   = color.NRGBA{34, 34, 34, 255}
	grey  = color.NRGBA{112, 112, 112, 255}
	faint = color.NRGBA{228, 228, 228, 255}
	white = color.NRGBA{255, 255, 255, 255}
)

// tint returns c with an opacity from 0 to 1.
func tint(c color.NRGBA, opacity float64) color.NRGBA {
	c.A = uint8(255 * opacity)
	return c
}

func solid(c color.Color, width vg.Length) draw.LineStyle {
	return draw.LineStyle{Color: c, Width: width}
}

func dashed(c color.Color, width vg.Length) draw.LineStyle {
	return draw.LineStyle{Color: c, Width: width, Dashes: []vg.Length{5, 3}}
}

func dotted() []vg.Length { return []vg.Length{1.5, 2.5} }

func disc(c color.Color, radius vg.Length) draw.GlyphStyle {
	return draw.GlyphStyle{Color: c, Radius: radius, Shape: draw.CircleGlyph{}}
}

// nthStyle gives each of several series a line of its own.
func nthStyle(k int) draw.LineStyle {
	hues := []color.NRGBA{blue, red, green, purple, orange, sky, ink}
	dashes := [][]vg.Length{nil, {5, 3}, dotted()}
	lap := k / len(hues)
	return draw.LineStyle{Color: hues[(k+2*lap)%len(hues)], Width: 1.4, Dashes: dashes[lap%len(dashes)]}
}

func lettering(size vg.Length, c color.Color) text.Style {
	return text.Style{
		Color: c, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		YAlign: draw.YCenter, Handler: gplot.DefaultTextHandler,
	}
}

// fitText returns the user's text on one line of at most the given width, without
// the control characters that XML forbids.
func fitText(s string, style text.Style, width vg.Length) string {
	const most = 300 // far more than fits, and few enough to measure again and again
	letters := []rune(strings.Join(strings.FieldsFunc(s[:min(len(s), 8*most)], func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }), " "))
	s = string(letters)
	for keep := min(len(letters), most); keep > 0 && style.Width(s) > width; keep-- {
		s = string(letters[:keep-1]) + "…"
	}
	return s
}
