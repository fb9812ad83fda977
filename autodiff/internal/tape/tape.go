package tape

import (
	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/internal/compute/kernel"
)

// blockSize is the most points in a block: enough to pay for dispatch, and few
// enough that the registers stay in the first-level cache.
const blockSize = 512

// A Store adds Value to the place that the load To would read.
type Store struct {
	To, Value *graph.Node
}

// A Tape is the code for a list of stores at every point of a domain. It does
// not change once built.
type Tape struct {
	domain  *Domain
	packed  bool    // a block spans runs, so that every index is a vector
	indices []int32 // the scalar register of each loop's index; if packed, its vector

	scalars    []float64 // the scalar registers before a run
	once, each []step    // before a run, and before each block
	closing    []step    // after the stages of each block
	totals     []int32   // scalars that the stages add to
	sources    []source

	vectors int      // how many vector registers there are
	loads   []access // of affine addresses, made before the stages
	stages  []stage
	stores  []access
	outputs []operand // for Walk

	written uint64 // bit k is set if it stores to the bank k, or to one from 63 on
	plan    *plan  // nil if the domain is one chunk
}

// An operand is a number at each point of a block: the vector if there is one,
// else the scalar at the first point and a stride from there.
type operand struct {
	scalar int32
	stride int
	vector kernel.Slot // none if negative
}

// A stage is a kernel program, and then perhaps an operation that has no kernel.
type stage struct {
	program *kernel.Program
	after   *instruction
}

type compiler struct {
	tape    *Tape
	varying uint64 // the loops whose index changes within a block
	scalars map[*graph.Node]int32
	vectors map[*graph.Node]kernel.Slot
	slots   int
	code    []instruction
}

func newCompiler(d *Domain) *compiler {
	t := &Tape{domain: d, packed: d.short()}
	c := &compiler{tape: t, scalars: make(map[*graph.Node]int32, 32)}
	if d.Depth == 0 {
		return c
	}
	c.vectors, c.varying = map[*graph.Node]kernel.Slot{}, d.Loop.Bit()
	for _, loop := range d.Indices() {
		if t.packed {
			c.varying |= loop.Bit()
			c.vectors[loop] = c.slot()
			t.indices = append(t.indices, int32(c.vectors[loop]))
		} else {
			c.scalars[loop] = c.register(0)
			t.indices = append(t.indices, c.scalars[loop])
		}
	}
	return c
}

// Compile builds the tape of the stores. A large domain is cut into chunks,
// for which m evaluates the stores' addresses. It fails only if m is cancelled.
func Compile(m *Machine, d *Domain, stores []Store) (*Tape, error) {
	t := CompileInOrder(d.longestInside(), stores)
	return t, t.makePlan(m)
}

// CompileInOrder builds a tape for [Machine.RunRange].
func CompileInOrder(d *Domain, stores []Store) *Tape {
	c := newCompiler(d)
	for _, s := range stores {
		c.tape.written |= 1 << min(s.To.Bank, 63)
		if d.Depth > 0 {
			c.store(s)
			continue
		}
		at := s.To.Region.Position(s.To.Args[0].Value)
		value := c.scalar(s.Value)
		c.tape.once = append(c.tape.once, step{op: addFixed, a: int32(s.To.Bank), b: int32(at), c: value})
	}
	return c.finish()
}

func (c *compiler) varies(n *graph.Node) bool { return n.Loops&c.varying != 0 }

// operand returns n as a stride where it is affine in the innermost index.
func (c *compiler) operand(n *graph.Node) operand {
	if !c.varies(n) {
		return operand{scalar: c.scalar(n), vector: -1}
	}
	if !c.tape.packed {
		if stride, ok := graph.Stride(n, c.tape.domain.Loop); ok {
			return operand{scalar: c.scalar(n), stride: stride, vector: -1}
		}
	}
	return operand{vector: c.vector(n)}
}

func (c *compiler) store(s Store) {
	a := access{source: source{s.To.Region, s.To.Bank}, address: c.operand(s.To.Args[0]), at: s.To.Args[0], odd: -1}
	switch {
	case a.address.vector < 0 && a.address.stride == 0:
		a.value = c.reduce(s.Value)
	case a.address.vector < 0 && a.address.stride == 1:
		a.value, a.inPlace = c.slot(), true
		c.accumulate(a.value, a.value, s.Value)
	default:
		a.value = c.filled(s.Value)
	}
	c.tape.stores = append(c.tape.stores, a)
}
