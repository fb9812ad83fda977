package sparse

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// A border brings a low-rank part into a sparse matrix. A + U C U' is the Schur
// complement of the last two block rows in
//
//	[ A   U   0 ]
//	[ U'  0  -I ]
//	[ 0  -I   C ]
//
// which has k more positive and k more negative eigenvalues. Unlike the Woodbury
// formula, this needs neither A nor C to be invertible.
type border struct {
	n, rank      int
	norm, weight []float64 // of each column of U
}

// withBorder extends the pattern of a, and its analysis, by the border of a part
// of rank k.
func withBorder(an *Analysis, a *Matrix, k int) (*Analysis, Matrix) {
	n := a.Rows
	b := Matrix{Rows: n + 2*k, Cols: n + 2*k, Start: slices.Clone(a.Start)}
	b.Index = append(make([]int32, 0, len(a.Index)+k*(n+k+2)), a.Index...)
	all := identity(b.Rows)
	for i := range k {
		b.Index = append(append(b.Index, all[:n]...), all[n+i])
		b.Start = append(b.Start, int32(len(b.Index)))
	}
	for i := range k {
		b.Index = append(append(b.Index, all[n+i]), all[n+k:n+k+i+1]...)
		b.Start = append(b.Start, int32(len(b.Index)))
	}
	var order []int32
	if an.order != nil {
		order = slices.Concat(an.order, all[n:])
	}
	return analyzeOrder(&b, order, math.MaxInt32), b
}

// fill writes the rows of the border. It moves the size of C into U, so that how
// the caller shared it between them does not matter.
func (b *border) fill(values []float64, low LowRank) {
	k := b.rank
	clear(values)
	for i, u := range low.U {
		b.norm[i] = floats.Norm(u, math.Inf(1))
	}
	for i, u := range low.U {
		size := 0.0
		for j, c := range low.C[i*k : (i+1)*k] {
			size = max(size, math.Abs(c)*b.norm[i]*b.norm[j])
		}
		b.weight[i] = 0
		if size != 0 {
			b.weight[i] = math.Sqrt(size) / b.norm[i]
		}
		axpy(values, b.weight[i], u)
		values = values[b.n+1:]
	}
	for i := range k {
		values[0] = -1
		for j := range i + 1 {
			if b.weight[i] != 0 && b.weight[j] != 0 {
				values[1+j] = low.C[i*k+j] / b.weight[i] / b.weight[j]
			}
		}
		values = values[i+2:]
	}
}

// NegativeCurvature sets dst to a vector z, not zero, with z'Mz <= 0 up to
// rounding. If M is positive definite, it sets dst to zero.
//
// The bordered form equals z'Mz where its last block is U'z. Those are k linear
// conditions, which some mixture of k+1 non-positive directions meets.
func (f *LDL) NegativeCurvature(dst []float64) {
	n, k := f.border.n, f.border.rank
	clear(dst)
	directions := f.fronts.weakestDirections(k + 1)
	if len(directions) <= k {
		return
	}
	mix := mat.NewDense(k+1, k+1, nil)
	for j, z := range directions {
		f.scaled.MulSym(f.work, z)
		for i := range k {
			mix.Set(i, j, f.work[n+i])
		}
	}
	var svd mat.SVD
	if sum := mat.Sum(mix); !ieee.Finite(sum) || !svd.Factorize(mix, mat.SVDFullV) {
		return
	}
	svd.VTo(mix)
	for j, z := range directions {
		axpy(dst, mix.At(j, k), z[:n])
	}
	floats.Mul(dst, f.scale[:n])
}

// weakestDirections returns up to count directions that are conjugate under the
// matrix and whose curvature is not positive, from the lowest eigenvalues of D.
func (mf *multifrontal) weakestDirections(count int) [][]float64 {
	type eigenpair struct {
		value  float64
		rows   []int32
		vector [2]float64
	}
	var found []eigenpair
	consider := func(p eigenpair) {
		if p.value > 0 {
			return
		}
		at := len(found)
		for at > 0 && p.value < found[at-1].value {
			at--
		}
		found = slices.Insert(found, at, p)
		found = found[:min(len(found), count)]
	}
	rows, d := mf.rows, mf.d
	for _, b := range mf.blocks {
		for j := 0; j < int(b.pivots); j++ {
			if d[j].coupling == 0 {
				consider(eigenpair{d[j].diagonal, rows[j : j+1], [2]float64{1}})
				continue
			}
			mean, half := (d[j].diagonal+d[j+1].diagonal)/2, (d[j].diagonal-d[j+1].diagonal)/2
			radius := math.Hypot(half, d[j].coupling)
			sin, cos := math.Sincos(math.Atan2(d[j].coupling, half) / 2)
			consider(eigenpair{mean + radius, rows[j : j+2], [2]float64{cos, sin}})
			consider(eigenpair{mean - radius, rows[j : j+2], [2]float64{-sin, cos}})
			j++
		}
		rows, d = rows[b.size:], d[b.pivots:]
	}
	directions := make([][]float64, len(found))
	for i, p := range found {
		directions[i] = make([]float64, len(mf.place))
		for j, v := range p.rows {
			directions[i][v] = p.vector[j]
		}
		mf.backSubstitute(directions[i])
	}
	return directions
}
