package tree

import (
	"errors"
	"maps"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/limit"
)

// A Survey is what one pass over some trees shows: where they share nodes, and
// which names are loop indices. It serves one goroutine.
//
// To record every node would cost more than most walks do. So it records only
// landmarks, chosen so that fewer than spacing nodes lie between any other node and
// the landmarks below it. A walk that remembers what it found at each landmark
// repeats at most that much work for each use of a shared node.
type Survey struct {
	Size      int  // the nodes, with a shared landmark counted once
	Sharing   bool // some landmark has several uses
	Constants bool // some name is spelt like a constant

	numbers   map[*expr.Node]int32 // of the landmarks
	landmarks []landmark
	indices   map[string]bool
	open      map[int][]string // of the landmarks, by number

	expected int // landmarks, at a guess
	deepest  int // the limit on depth while checking, and else 0
	err      error
}

const spacing = 16

type landmark struct {
	height, uses int32
}

// NewSurvey surveys trees that are known to be well formed.
func NewSurvey(roots ...*expr.Node) *Survey {
	s := new(Survey)
	for _, root := range roots {
		s.visit(root, nil, 1)
	}
	return s
}

// Check is the door for trees that a program built. It surveys them, and refuses
// one that is malformed or past a limit. No other walk checks anything.
func Check(roots ...*expr.Node) (*Survey, error) {
	s := &Survey{deepest: int(limit.Depth.Max()), expected: len(roots) / 4}
	for _, root := range roots {
		if s.err = checkPlace(root, false); s.err == nil {
			s.visit(root, nil, 1)
		}
		if s.err != nil {
			return nil, s.err
		}
	}
	if s.Sharing && len(s.indices) > 0 {
		return s, s.checkReadings(roots)
	}
	return s, nil
}

// visit returns the number of nodes from n down to the landmarks, and its height.
// A cycle comes back to the anchor, which moves down ever more rarely (Brent 1980).
func (s *Survey) visit(n, anchor *expr.Node, depth int) (work, height int) {
	s.Size++
	if _, isConstant := Constant(n); isConstant {
		s.Constants = true
	}
	if mark := s.landmark(n); mark != nil {
		mark.uses, s.Sharing = mark.uses+1, true
		s.checkDepth(depth + int(mark.height))
		return 1, int(mark.height)
	}
	if s.deepest > 0 {
		if s.err = checkNode(n); n == anchor {
			s.err = errors.New("the tree has a cycle: a node is among its own arguments, or theirs")
		}
		s.checkDepth(depth)
	}
	if depth&(depth-1) == 0 {
		anchor = n
	}
	for _, arg := range n.Args {
		if s.err != nil {
			return 0, 0
		}
		below, tall := s.visit(arg, anchor, depth+1)
		work, height = work+below, max(height, tall+1)
	}
	if work+1 < spacing && !IsLoop(n) {
		return work + 1, height
	}
	if s.numbers == nil {
		s.numbers, s.indices, s.open = make(map[*expr.Node]int32, s.expected), map[string]bool{}, map[int][]string{}
	}
	if IsLoop(n) {
		s.indices[n.Name] = true
	}
	s.landmarks = append(s.landmarks, landmark{height: int32(height), uses: 1})
	s.numbers[n] = int32(len(s.landmarks))
	return 1, height
}

// Fork returns the same survey for another goroutine. Many may fork one that none uses.
func (s *Survey) Fork() *Survey {
	fork := *s
	fork.open = maps.Clone(s.open)
	return &fork
}

// Landmarks returns how many there are.
func (s *Survey) Landmarks() int { return len(s.landmarks) }

// Number returns that of a landmark, counted from 1, and 0 for any other node.
func (s *Survey) Number(n *expr.Node) int {
	// In a large map, a look costs more than counting a few nodes does.
	if len(n.Args) == 0 || len(s.numbers) == 0 || room(n, spacing-1) >= 0 {
		return 0
	}
	return int(s.numbers[n])
}

// room returns what is left of some room after the nodes of n, and a negative number if
// they do not fit or there is a loop among them. The nodes may not have been checked yet.
func room(n *expr.Node, left int) int {
	if n == nil || IsLoop(n) {
		return -1
	}
	left--
	for k := 0; k < len(n.Args) && left >= 0; k++ {
		left = room(n.Args[k], left)
	}
	return left
}

func (s *Survey) landmark(n *expr.Node) *landmark {
	if number := s.Number(n); number > 0 {
		return &s.landmarks[number-1]
	}
	return nil
}

func (s *Survey) checkDepth(depth int) {
	if s.deepest > 0 && depth > s.deepest {
		s.err = limit.Depth.Check(float64(depth))
	}
}

// checkNode refuses a node whose arguments do not suit it.
func checkNode(n *expr.Node) error {
	least, most := 2, 2
	switch n.Op {
	case expr.Number, expr.Name:
		least, most = 0, 0
	case expr.Index:
		least = 1
	case expr.Neg:
		least, most = 1, 1
	case expr.Add, expr.Mul:
		return checkArguments(n)
	case expr.If, expr.Sum, expr.Prod:
		least, most = 3, 3
	case expr.Call:
		f, known := function.Named(n.Name)
		if !known || f.Is(function.Hidden) {
			return expr.Errorf(n.Span, "the tree calls %q, which is not the name of a function", n.Name)
		}
		least, most = f.Arity(), f.MostArguments()
	}
	switch count := len(n.Args); {
	case n.Op > expr.Or:
		return expr.Errorf(n.Span, "the tree has a node of the unknown operation %d", n.Op)
	case count < least || count > most:
		return expr.Errorf(n.Span, "the tree has a node (Op %d, Name %q) with the wrong number of arguments, %d", n.Op, n.Name, count)
	}
	return checkArguments(n)
}

func checkArguments(n *expr.Node) error {
	for k, arg := range n.Args {
		if err := checkPlace(arg, n.Op == expr.And || n.Op == expr.Or || n.Op == expr.If && k == 0); err != nil {
			return err
		}
	}
	return nil
}

func checkPlace(n *expr.Node, wantCondition bool) error {
	switch {
	case n == nil:
		return errors.New("the tree has a nil node")
	case wantCondition && n.Op < expr.Less:
		return expr.Errorf(n.Span, "if needs a comparison first")
	case !wantCondition && expr.Less <= n.Op && n.Op <= expr.Or:
		return expr.Errorf(n.Span, "the tree has a condition where a value is wanted; it may stand only first in an if")
	}
	return nil
}

// checkReadings bounds the ways in which shared nodes are read. Each is walked
// once for every set of its names that loops bind, and those sets can multiply.
func (s *Survey) checkReadings(roots []*expr.Node) error {
	w := NewWalk(s, func(*expr.Node, []struct{}, bool) (_ struct{}) { return })
	w.most = len(s.landmarks) + int(limit.Code.Max())
	for _, root := range roots {
		w.Of(root, nil)
	}
	return limit.Code.Check(float64(len(w.known) - len(s.landmarks)))
}

// Shared reports whether n is a landmark with several uses. A walk that has a
// context of its own must remember its result there.
func (s *Survey) Shared(n *expr.Node) bool { return s.Uses(n) > 1 }

// Uses returns how often the survey came to a landmark, and 1 for any other node.
func (s *Survey) Uses(n *expr.Node) int {
	if s.Sharing {
		if mark := s.landmark(n); mark != nil {
			return int(mark.uses)
		}
	}
	return 1
}

// Steps returns a [limit.Ration]'s steps for one walk over the trees. They are
// enough for any tree that shares no node, and for a few copies of one that does.
func (s *Survey) Steps() int { return 4096 + 8*s.Size }

// Open returns the names in n that no loop in n binds, but some loop elsewhere does.
// The result must not be changed.
func (s *Survey) Open(n *expr.Node) (names []string) {
	if len(s.indices) == 0 {
		return nil
	}
	number := s.Number(n)
	if names, known := s.open[number]; known {
		return names
	}
	if IsUse(n) && s.indices[n.Name] {
		names = []string{n.Name}
	}
	for k, arg := range n.Args {
		for _, name := range s.Open(arg) {
			if !slices.Contains(names, name) && (!IsLoop(n) || k < 2 || name != n.Name) {
				names = append(names, name)
			}
		}
	}
	if number > 0 {
		s.open[number] = names
	}
	return names
}

// A Scope is the loop indices in force, innermost first, each with a meaning.
type Scope[Meaning any] struct {
	Index   string
	Meaning Meaning
	Outer   *Scope[Meaning]
}

// Find returns the innermost scope that binds one of the names, or nil. For a
// node's Open names, that is all of the scope that the node depends on.
func (s *Scope[Meaning]) Find(names ...string) *Scope[Meaning] {
	for s != nil && !slices.Contains(names, s.Index) {
		s = s.Outer
	}
	return s
}

// Binds reports whether name is an index in force.
func (s *Scope[Meaning]) Binds(name string) bool { return s.Find(name) != nil }
