package auglag

import (
	"math"
	"sync"
)

// Residuals are as in a framework.Squares.
type Residuals interface {
	Len() int
	Block(worker int, r, jacobian, x []float64, first int)
}

// WithResiduals adds the residual w/√(2ρ) of each term to those of f.
func (s *Subproblem) WithResiduals(own Residuals) Residuals { return &penaltySquares{own: own, s: s} }

type penaltySquares struct {
	own  Residuals
	s    *Subproblem
	lock sync.Mutex // the subproblem serves one goroutine
}

func (p *penaltySquares) Len() int { return p.own.Len() + len(p.s.terms) }

func (p *penaltySquares) Block(worker int, r, jacobian, x []float64, first int) {
	count := min(len(r), max(0, p.own.Len()-first))
	if count > 0 {
		p.own.Block(worker, r[:count], jacobian[:min(len(jacobian), count*len(x))], x, first)
	}
	if count == len(r) {
		return
	}
	for j := len(jacobian)/len(r) - 1; j >= 0; j-- { // spread the columns to their full length
		copy(jacobian[j*len(r):], jacobian[j*count:(j+1)*count])
		clear(jacobian[j*len(r)+count : (j+1)*len(r)])
	}
	p.lock.Lock()
	defer p.lock.Unlock()
	p.s.weigh(x)
	i := p.own.Len() - first - 1
	p.s.eachGradient(x, func(t *penaltyTerm, index []int32, values []float64) {
		if i++; i < 0 || i >= len(r) {
			return
		}
		root := math.Sqrt(2 * t.rho)
		r[i] = t.w / root
		for k := 0; k < len(index) && jacobian != nil; k++ {
			jacobian[int(index[k])*len(r)+i] = t.stiffness() / root * values[k]
		}
	})
}
