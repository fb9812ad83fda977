// Package plot draws runs and fits as PNG, SVG or PDF, with gonum/plot.
//
// A Picture is rows of panels. Nothing that is drawn can fail: a value that is
// not finite leaves a gap, and the size of a file does not grow with the data.
package plot

import (
	"bytes"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Formats returns the extensions that a picture's file may have.
func Formats() []string { return []string{"png", "svg", "pdf"} }

// Format returns the one of [Formats] that a file's name asks for.
func Format(path string) (string, error) {
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if !slices.Contains(Formats(), format) {
		return "", fmt.Errorf("cannot tell the format of the plot %q; end its name in .png, .svg or .pdf", path)
	}
	return format, nil
}

// Encode draws the picture in one of the [Formats].
func (p *Picture) Encode(w io.Writer, format string) (err error) {
	width, height := p.size()
	switch format {
	case "svg":
		c := vgsvg.New(width, height)
		p.draw(draw.New(c))
		var text bytes.Buffer
		if _, err = c.WriteTo(&text); err == nil {
			// Arial has the same widths. A user's text has its quotes escaped, so it cannot match.
			const family = `"font-family:Liberation Sans`
			_, err = w.Write(bytes.ReplaceAll(text.Bytes(), []byte(family), []byte(family+",Arial,Helvetica,sans-serif")))
		}
	case "pdf":
		c := pdfCanvas{vgpdf.New(width, height)}
		p.draw(draw.New(c))
		_, err = c.WriteTo(w)
	default:
		c := vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(144))}
		p.draw(draw.New(c))
		_, err = c.WriteTo(w)
	}
	return err
}

// A pdfCanvas draws text beyond ASCII, such as θ, as outlines: vgpdf would write
// its UTF-8 bytes as so many Latin letters.
type pdfCanvas struct{ *vgpdf.Canvas }

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	if !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		c.Canvas.FillString(face, at, text)
		return
	}
	const em = 1024
	var buffer sfnt.Buffer
	var path vg.Path
	scale := face.Font.Size / vg.Length(fixed.I(em))
	place := func(p fixed.Point26_6) vg.Point {
		return vg.Point{X: at.X + scale*vg.Length(p.X), Y: at.Y - scale*vg.Length(p.Y)}
	}
	for _, r := range text {
		// A glyph that the font lacks is index 0, an empty box.
		index, _ := face.Face.GlyphIndex(&buffer, r)
		segments, _ := face.Face.LoadGlyph(&buffer, index, fixed.I(em), nil)
		for _, s := range segments {
			switch s.Op {
			case sfnt.SegmentOpMoveTo:
				path.Move(place(s.Args[0]))
			case sfnt.SegmentOpLineTo:
				path.Line(place(s.Args[0]))
			case sfnt.SegmentOpQuadTo:
				path.QuadTo(place(s.Args[0]), place(s.Args[1]))
			case sfnt.SegmentOpCubeTo:
				path.CubeTo(place(s.Args[0]), place(s.Args[1]), place(s.Args[2]))
			}
		}
		at.X += face.Width(string(r))
	}
	c.Fill(path)
}
