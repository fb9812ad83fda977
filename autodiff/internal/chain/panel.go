package chain

import (
	"context"
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/function"
)

// A panel is consecutive intermediates with the same pattern, as the rows of a
// data matrix give. Their Σ T_sᵀ B_s is a product of dense matrices.
type panel struct {
	first, count int
	tall, wide   int // the variables in a row of T, and of B
}

// panels returns the panels that pay for their products' memory, and each intermediate's.
func (c *Curvature) panels() (panels []panel, member []int32) {
	member = make([]int32, c.links.Rows)
	same := func(s, first int) bool {
		return c.expanded(s) && slices.Equal(columns(c.totals, int32(s)), columns(c.totals, int32(first))) &&
			slices.Equal(columns(c.bent, int32(s)), columns(c.bent, int32(first)))
	}
	for first := 0; first < len(member); {
		p := panel{first, 1, len(c.row(c.totals, first).variables), len(c.row(c.bent, first).variables)}
		for c.expanded(first) && first+p.count < len(member) && same(first+p.count, first) {
			p.count++
		}
		if p.count >= 8 && 16*p.count >= min(p.tall, p.wide) && p.tall*p.wide > 0 {
			panels = append(panels, p)
			for s := range p.count {
				member[first+s] = int32(len(panels))
			}
		}
		first += p.count
	}
	return panels, member
}

// multiplyPanels sets each panel's product to minus Σ T_sᵀ B_s, by columns.
func (h *Chain) multiplyPanels(ctx context.Context, panels []panel) error {
	const depth, height = 64, 256 // of a block of T that stays in the cache
	t, b := &h.t.after, &h.b.after
	for k, p := range panels {
		if k == len(h.products) {
			h.products = append(h.products, vec.Make[float64](p.tall*p.wide))
		}
		product := h.products[k]
		clear(product)
		tPitch, bPitch := len(columns(t, int32(p.first))), len(columns(b, int32(p.first)))
		for s := p.first; s < p.first+p.count; s += depth {
			rows := min(depth, p.first+p.count-s)
			left, right := t.Values[t.Start[s]:t.Start[s+rows]], b.Values[b.Start[s]:b.Start[s+rows]]
			if !(vec.NormInf(left)+vec.NormInf(right) < math.Inf(1)) {
				p.subtractWithCare(product, left, right, tPitch, bPitch)
				continue
			}
			for i := 0; i < p.tall; i += height {
				kernel.SubProduct(min(height, p.tall-i), p.wide, rows, left[i:], tPitch, right, bPitch, product[i:], p.tall)
			}
			if err := ctx.Err(); err != nil && len(product) > height*height {
				return err
			}
		}
	}
	return nil
}

// subtractWithCare takes 0·∞ as 0.
func (p panel) subtractWithCare(product, left, right []float64, tPitch, bPitch int) {
	for ; len(left) > 0; left, right = left[tPitch:], right[bPitch:] {
		for j, bj := range right[:p.wide] {
			for i, ti := range left[:p.tall] {
				product[i+j*p.tall] -= function.Product(ti, bj)
			}
		}
	}
}

// add adds the row k of Σ T_sᵀ B_s, or else its column k, to dst at the given columns.
func (p panel) add(dst, product []float64, index []int32, k int, row bool) {
	at, stride := k*p.tall, 1
	if row {
		at, stride = k, p.tall
	}
	for _, j := range index {
		dst[j] -= product[at]
		at += stride
	}
}
