// Package methods holds optd's built-in methods. Importing it registers them:
//
//	import _ "github.com/optd-go/optd/methods"
//
// They meet a run only through the public [framework.Method] interface, as any
// other method does. Their line search and linear algebra are internal to optd.
package methods

import (
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/methods/interior"
	"github.com/optd-go/optd/methods/lm"
	"github.com/optd-go/optd/methods/newton"
	"github.com/optd-go/optd/methods/papers"
)

func init() {
	for _, method := range []framework.Method{
		// One line for each method, in the order of their names.
		Auto{},
		CG{},
		papers.CGM1{},
		papers.CGM2{},
		papers.GMEigen{},
		interior.Method{},
		LBFGS{},
		lm.Method{},
		papers.NCGM{},
		newton.Method{},
		NewtonCG{},
	} {
		if err := framework.Register(method); err != nil {
			panic(err) // a built-in's name is taken: a fault in the program, not in its input
		}
	}
}
