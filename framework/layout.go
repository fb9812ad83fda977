package framework

import (
	"fmt"
	"slices"
	"sort"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/text/natural"
)

// A layout says where each named variable stands in a point.
type layout []autodiff.Variable

func (l layout) find(name string) (int, bool) {
	return slices.BinarySearchFunc(l, name, func(v autodiff.Variable, name string) int { return natural.Compare(v.Name, name) })
}

func (l layout) names() []string {
	names := make([]string, len(l))
	for k, v := range l {
		names[k] = v.Name
	}
	return names
}

// extent returns the number of elements in v's range, gaps included.
func extent(v autodiff.Variable) int {
	size := 1
	for _, length := range v.Shape {
		size *= length
	}
	return size
}

func (l layout) label(i int) string {
	v := l[sort.Search(len(l), func(k int) bool { return l[k].Offset+l[k].Count > i })]
	at := i - v.Offset
	if v.Used != nil {
		at = int(v.Used[at])
	}
	switch len(v.Shape) {
	case 0:
		return v.Name
	case 1:
		return fmt.Sprintf("%s[%d]", v.Name, v.First[0]+at)
	default:
		return fmt.Sprintf("%s[%d,%d]", v.Name, v.First[0]+at/v.Shape[1], v.First[1]+at%v.Shape[1])
	}
}

// values names the parts of point. The gaps in a range are filled from whole.
func (l layout) values(point []float64, whole [][]float64) Values {
	values := make(Values, len(l))
	for k, v := range l {
		part := point[v.Offset : v.Offset+v.Count : v.Offset+v.Count]
		if len(v.Shape) == 0 {
			values[v.Name] = Number(part[0])
			continue
		}
		if v.Used != nil {
			all := slices.Clone(whole[k])
			for i, at := range v.Used {
				all[at] = part[i]
			}
			part = all
		}
		values[v.Name] = Value{data: part, shape: slices.Clone(v.Shape)}
	}
	return values
}
