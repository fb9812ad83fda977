package batch

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"hash"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/optd-go/optd/framework"
)

// A fingerprint says what a record was made from. Results files hold it, so what
// goes into a digest, and how, must never change.
type fingerprint struct{ input, flags digest }

// A digest is the head of a SHA-256 sum.
type digest [6]byte

func (f fingerprint) String() string {
	return hex.EncodeToString(f.input[:]) + "-" + hex.EncodeToString(f.flags[:])
}

func parseFingerprint(text string) (f fingerprint, ok bool) {
	first, second, _ := strings.Cut(text, "-")
	both, err := hex.DecodeString(first + second)
	if err != nil || len(first) != len(second) || len(both) != 2*len(digest{}) {
		return f, false
	}
	return fingerprint{digest(both), digest(both[len(both)/2:])}, true
}

// A digester writes each length before its content, so that no two inputs give
// the same bytes.
type digester struct {
	hash    hash.Hash
	scratch [sha256.Size]byte
}

func newDigester() *digester { return &digester{hash: sha256.New()} }

func (d *digester) sum() digest { return digest(d.hash.Sum(d.scratch[:0])) }

func (d *digester) word(w uint64) { d.hash.Write(binary.BigEndian.AppendUint64(d.scratch[:0], w)) }

func (d *digester) count(n int) { d.word(uint64(n)) }

func (d *digester) bytes(b []byte) {
	d.count(len(b))
	d.hash.Write(b)
}

func (d *digester) texts(texts ...string) {
	d.count(len(texts))
	for _, text := range texts {
		d.bytes([]byte(text))
	}
}

func (d *digester) numbers(numbers ...float64) {
	d.count(len(numbers))
	for _, v := range numbers {
		d.word(math.Float64bits(v))
	}
}

func (d *digester) value(v framework.Value) {
	text, _ := v.Text()
	d.texts(text)
	d.count(len(v.Shape()))
	for _, length := range v.Shape() {
		d.count(length)
	}
	d.numbers(v.Floats()...)
}

// problem takes what a problem says, and not how its file is laid out.
func (d *digester) problem(p framework.Problem) {
	d.texts(p.Name, p.Minimize, p.Maximize, p.Method)
	d.texts(p.SubjectTo...)
	digestMap(d, p.Params, d.value)
	digestMap(d, p.Start, d.value)
	digestMap(d, p.Bounds, func(b framework.Bound) { d.numbers(b.Lower, b.Upper) })
	digestMap(d, p.Options, func(text string) { d.texts(text) })
}

func digestMap[V framework.Value | framework.Bound | string](d *digester, named map[string]V, add func(V)) {
	names := slices.Sorted(maps.Keys(named))
	d.texts(names...)
	for _, name := range names {
		add(named[name])
	}
}
