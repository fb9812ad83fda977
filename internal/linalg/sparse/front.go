package sparse

import (
	"math"

	"github.com/optd-go/optd/internal/compute/vec"
)

const (
	// panelWidth is how many pivots are gathered before they update the rest of
	// a front in one matrix product.
	panelWidth = 32

	// noise is the share of its terms below which a sum is rounding error.
	noise = 1e-13
)

// A front is a dense symmetric matrix whose leading variables are ready to be
// eliminated. Elimination overwrites their columns with those of L.
type front struct {
	size    int
	ready   int       // the leading variables, to which no later front adds
	done    int       // how many of them are eliminated
	applied int       // how many of those have updated the rest of a
	rows    []int32   // the variables
	a       []float64 // the lower triangle, by columns of length size
	panel   []float64 // the columns of L D that are not yet applied

	// terms holds, for each variable, the sum of the magnitudes of what has been
	// added to its diagonal entry. It tells a small pivot from rounding error.
	terms []float64
}

// A pivot is one row of the block diagonal D.
type pivot struct {
	diagonal float64
	coupling float64 // not zero in the first row of a 2×2 block only
}

func (f *front) reset(rows []int32, ready int) {
	m := len(rows)
	f.size, f.ready, f.done, f.applied, f.rows = m, ready, 0, 0, rows
	f.a, f.panel = resize(f.a, m*m), resize(f.panel, m*(min(ready, panelWidth)+2))
	if m < 64 {
		clear(f.a)
		return
	}
	for j := range m {
		clear(f.a[j*m+max(0, j-stripWidth) : (j+1)*m])
	}
}

// column returns the part of column j that lies on and below the diagonal.
func (f *front) column(j int) []float64 { return f.a[j*f.size+j : (j+1)*f.size] }

// load brings column c up to date in the first or second spare column of the
// panel. Only the rows from done onwards are meaningful.
func (f *front) load(c, spare int) []float64 {
	m, k, pending := f.size, f.done, f.done-f.applied
	w := f.panel[(pending+spare)*m:][:m]
	for j := k; j < c; j++ {
		w[j] = f.a[j*m+c]
	}
	copy(w[c:], f.column(c))
	if pending > 0 {
		subProduct(m-k, 1, pending, f.a[f.applied*m+k:], f.panel[c:], w[k:], m)
	}
	return w
}

// stripWidth is how many columns one product updates. Each product also writes
// to the unused triangle above the diagonal of its strip.
const stripWidth = 8

// apply subtracts the pending pivots from the rest of the front.
func (f *front) apply() {
	m, pending := f.size, f.done-f.applied
	width := stripWidth
	if m < 2*stripWidth {
		width = 1
	}
	for j := f.done; j < m && pending > 0; j += width {
		subProduct(m-j, min(width, m-j), pending, f.a[f.applied*m+j:], f.panel[j:], f.a[j*m+j:], m)
	}
	f.applied = f.done
}

// eliminateDefinite takes the next variable as a pivot, unless it is not
// positive.
func (f *front) eliminateDefinite(d []pivot) ([]pivot, bool) {
	w := f.load(f.done, 0)
	diagonal := w[f.done]
	if !(diagonal > 0 && diagonal <= math.MaxFloat64) {
		return d, false
	}
	f.divide(w, 1/diagonal)
	return append(d, pivot{diagonal: diagonal}), true
}

// divide stores the loaded column w, times scale, as the next column of L.
func (f *front) divide(w []float64, scale float64) {
	l := f.column(f.done)[1:]
	f.done++
	for i, wi := range w[f.done:] {
		l[i] = wi * scale
	}
}

// eliminateStable tries variable c as a 1×1 pivot, and then its strongest ready
// neighbour alone or with c as a 2×2 pivot. It accepts a pivot that keeps the
// entries of L below 1/threshold (Duff and Reid 1983).
func (f *front) eliminateStable(d []pivot, c int, threshold float64) ([]pivot, bool) {
	wc := f.loadClean(c, 0)
	largestC := f.largest(wc, c, c)
	if wc[c] == 0 && largestC <= noise {
		clear(wc)
		return f.takeSingle(d, wc, c), true
	}
	if math.Abs(wc[c]) >= threshold*largestC {
		return f.takeSingle(d, wc, c), true
	}
	r, coupling := f.strongest(wc, c)
	if !(coupling > 0) {
		return d, false
	}
	wr := f.loadClean(r, 1)
	restR := f.largest(wr, c, r)
	if math.Abs(wr[r]) >= threshold*max(restR, coupling) {
		copy(wc, wr)
		return f.takeSingle(d, wc, r), true
	}
	restC := f.largest(wc, c, r)
	acc, arr := math.Abs(wc[c]), math.Abs(wr[r])
	det := math.Abs(wc[c]*wr[r] - coupling*coupling)
	growth := max(arr*restC+coupling*restR, coupling*restC+acc*restR)
	if det >= threshold*growth && det > 1e-3*coupling*coupling {
		return f.takePair(d, wc, wr, c, r), true
	}
	return d, false
}

// loadClean is load with a diagonal entry that is mere rounding error set to 0.
func (f *front) loadClean(c, spare int) []float64 {
	w := f.load(c, spare)
	if math.Abs(w[c]) <= noise*max(f.terms[f.rows[c]], noise*1e-3) {
		w[c] = 0
	}
	return w
}

// strongest finds the ready variable that column c, loaded in w, couples to most.
func (f *front) strongest(w []float64, c int) (row int, size float64) {
	for i := f.done; i < f.ready; i++ {
		if v := math.Abs(w[i]); v > size && i != c {
			row, size = i, v
		}
	}
	return row, size
}

// largest returns the largest magnitude in the live rows of w other than c and r.
func (f *front) largest(w []float64, c, r int) float64 {
	wc, wr := w[c], w[r]
	w[c], w[r] = 0, 0
	size := vec.NormInf(w[f.done:])
	w[c], w[r] = wc, wr
	return size
}

func (f *front) takeSingle(d []pivot, w []float64, c int) []pivot {
	f.swap(f.done, c, 1)
	diagonal := w[f.done]
	scale := 0.0
	if diagonal != 0 {
		scale = 1 / diagonal
	}
	f.divide(w, scale)
	for i := f.done; i < f.size; i++ {
		f.terms[f.rows[i]] += math.Abs(w[i] * scale * w[i])
	}
	return append(d, pivot{diagonal: diagonal})
}

func (f *front) takePair(d []pivot, wc, wr []float64, c, r int) []pivot {
	k, m := f.done, f.size
	f.swap(k, c, 2)
	if r == k {
		r = c
	}
	f.swap(k+1, r, 2)
	first, second := pivot{wc[k], wc[k+1]}, pivot{diagonal: wr[k+1]}
	lc, lr := f.a[k*m:][:m], f.a[(k+1)*m:][:m]
	lc[k+1] = 0
	for i := k + 2; i < m; i++ {
		lc[i], lr[i] = solvePair(first, second, wc[i], wr[i])
		f.terms[f.rows[i]] += math.Abs(lc[i]*wc[i]) + math.Abs(lr[i]*wr[i])
	}
	f.done += 2
	return append(d, first, second)
}

// solvePair applies the inverse of a 2×2 pivot to (u, v).
func solvePair(first, second pivot, u, v float64) (x, y float64) {
	a, b, c := first.diagonal, first.coupling, second.diagonal
	scale := 1 / (a*c - b*b)
	return (c*u - b*v) * scale, (a*v - b*u) * scale
}

// swap exchanges variables i <= j, in the front and in the panel with its
// loaded spare columns.
func (f *front) swap(i, j, loaded int) {
	if i == j {
		return
	}
	m, a := f.size, f.a
	f.rows[i], f.rows[j] = f.rows[j], f.rows[i]
	for p := range f.done - f.applied + loaded {
		w := f.panel[p*m:]
		w[i], w[j] = w[j], w[i]
	}
	for p := range i {
		a[p*m+i], a[p*m+j] = a[p*m+j], a[p*m+i]
	}
	a[i*m+i], a[j*m+j] = a[j*m+j], a[i*m+i]
	for p := i + 1; p < j; p++ {
		a[i*m+p], a[p*m+j] = a[p*m+j], a[i*m+p]
	}
	for p := j + 1; p < m; p++ {
		a[i*m+p], a[j*m+p] = a[j*m+p], a[i*m+p]
	}
}
