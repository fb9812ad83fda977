package limit

// A Ration bounds a walk that must write shared nodes out, as flattening a sum
// does, and so could take time exponential in their number. For Steps steps it
// allows everything. After that it allows each node once more.
type Ration[Node comparable] struct {
	Steps int
	seen  map[Node]bool
}

// Allows counts a step, and reports whether the walk may go inside n.
func (r *Ration[Node]) Allows(n Node) bool {
	if r.Steps--; r.Steps >= 0 {
		return true
	}
	if r.seen == nil {
		r.seen = map[Node]bool{}
	}
	again := r.seen[n]
	r.seen[n] = true
	return !again
}
