package convexity

// A slab hands out memory from chunks that grow, so that a small formula allocates
// little and a large one seldom.
type slab[T any] struct {
	chunk []T
	used  int
}

const leastChunk, mostChunk = 16, 4096

// take returns count elements, which may hold old values.
func (s *slab[T]) take(count int) []T {
	if s.used+count > len(s.chunk) {
		s.chunk, s.used = make([]T, max(count, leastChunk, min(2*len(s.chunk), mostChunk))), 0
	}
	s.used += count
	return s.chunk[s.used-count : s.used : s.used]
}

// rewind frees what was taken since the slab was as given.
func (s *slab[T]) rewind(earlier slab[T]) {
	if s.used = 0; len(earlier.chunk) > 0 && &earlier.chunk[0] == &s.chunk[0] {
		s.used = earlier.used
	}
}
