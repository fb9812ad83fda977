package plugins

import (
	"encoding/binary"
	"unsafe"
)

// An element is a type of which the protocol sends arrays, as raw bytes.
type element interface{ float64 | int32 }

func littleEndian() bool { return binary.NativeEndian.Uint16([]byte{1, 0}) == 1 }

// pack returns the bytes of v, usually without a copy.
func pack[T element](v []T) []byte {
	if len(v) == 0 {
		return nil
	}
	if littleEndian() {
		return unsafe.Slice((*byte)(unsafe.Pointer(&v[0])), int(unsafe.Sizeof(v[0]))*len(v))
	}
	b, _ := binary.Append(nil, binary.LittleEndian, v) // an element has a fixed size
	return b
}

// unpack returns the whole elements in b, usually without a copy; nil if none.
func unpack[T element](b []byte) []T {
	size := int(unsafe.Sizeof(T(0)))
	n := len(b) / size
	if n == 0 {
		return nil
	}
	if littleEndian() && uintptr(unsafe.Pointer(&b[0]))%uintptr(size) == 0 {
		return unsafe.Slice((*T)(unsafe.Pointer(&b[0])), n)
	}
	v := make([]T, n)
	_, _ = binary.Decode(b, binary.LittleEndian, v) // b holds that many
	return v
}

func convertEach[From, To int | int64](v []From) (converted []To) {
	for _, e := range v {
		converted = append(converted, To(e))
	}
	return converted
}
