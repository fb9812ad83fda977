package plugins

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/text/phrase"
	"github.com/optd-go/optd/plugins/internal/pb"
)

// These bound what a plugin can make the host keep.
const (
	longestText = 2000 // characters
	longestName = 64   // characters
	mostItems   = 256  // options, figures or notes
)

// oneLine makes text safe for protobuf and for a terminal, and cuts it to size.
func oneLine(text string, size int) string {
	text = phrase.Head(text, size)
	return strings.Map(func(r rune) rune { // Map also replaces invalid UTF-8
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

func sentence(text string) string { return oneLine(text, longestText) }

// optionKinds are the framework's kinds, by the protocol's numbers.
var optionKinds = [...]framework.OptionKind{
	pb.Option_KIND_TEXT: framework.TextOption, pb.Option_KIND_FLOAT: framework.FloatOption, pb.Option_KIND_INT: framework.IntOption,
	pb.Option_KIND_BOOL: framework.BoolOption, pb.Option_KIND_FLOATS: framework.FloatsOption,
}

// signals are the protocol's numbers, by the framework's.
var signals = [...]pb.Signal{
	framework.Continue: pb.Signal_SIGNAL_CONTINUE, framework.Escape: pb.Signal_SIGNAL_ESCAPE, framework.Stop: pb.Signal_SIGNAL_STOP,
}

func encodeInfo(info framework.Info) *pb.Info {
	needs := func(n framework.Needs) bool { return info.Needs&n != 0 }
	m := &pb.Info{
		Name: sentence(info.Name), Summary: sentence(info.Summary),
		Needs: &pb.Needs{
			Gradient: needs(framework.NeedsGradient), Hessian: needs(framework.NeedsHessian),
			Products: needs(framework.NeedsProducts), Squares: needs(framework.NeedsSquares),
		},
		Handles: &pb.Handles{
			Bounds: info.Handles&framework.HandlesBounds != 0, Constraints: info.Handles&framework.HandlesConstraints != 0,
		},
	}
	for _, spec := range info.Options {
		m.Options = append(m.Options, &pb.Option{
			Name: spec.Name, Kind: pb.Option_Kind(slices.Index(optionKinds[:], spec.Kind)), DefaultValue: spec.Default,
			Help: sentence(spec.Help), Choices: spec.Choices, Min: spec.Min, Max: spec.Max, Open: spec.Open,
		})
	}
	return m
}

func decodeInfo(m *pb.Info) (framework.Info, error) {
	needs := m.GetNeeds()
	info := framework.Info{
		Name: oneLine(m.Name, longestName), Summary: sentence(m.Summary), Handles: decodeHandles(m.Handles),
		Needs: flag(needs.GetGradient(), framework.NeedsGradient) | flag(needs.GetHessian(), framework.NeedsHessian) |
			flag(needs.GetProducts(), framework.NeedsProducts) | flag(needs.GetSquares(), framework.NeedsSquares),
	}
	if len(m.Options) > mostItems {
		return info, fmt.Errorf("it declares %d options, and the limit is %d", len(m.Options), mostItems)
	}
	for _, o := range m.Options {
		if o.Name == "" || o.Name != oneLine(o.Name, longestName) || strings.ContainsAny(o.Name, "=, ") {
			return info, fmt.Errorf("it declares an option named %.64q, which --opt cannot set", o.Name)
		}
		if slices.ContainsFunc(info.Options, func(spec framework.OptionSpec) bool { return spec.Name == o.Name }) {
			return info, fmt.Errorf("it declares the option %s twice", o.Name)
		}
		spec := framework.OptionSpec{
			Name: o.Name, Kind: framework.TextOption, Default: sentence(o.DefaultValue), Help: sentence(o.Help),
			Min: o.Min, Max: o.Max, Open: o.Open,
		}
		if o.Kind >= 0 && int(o.Kind) < len(optionKinds) {
			spec.Kind = optionKinds[o.Kind]
		}
		for _, choice := range o.Choices {
			spec.Choices = append(spec.Choices, sentence(choice))
		}
		info.Options = append(info.Options, spec)
	}
	return info, nil
}

func decodeHandles(m *pb.Handles) framework.Handles {
	return flag(m.GetBounds(), framework.HandlesBounds) | flag(m.GetConstraints(), framework.HandlesConstraints)
}

func flag[T ~uint](set bool, bit T) T {
	if set {
		return bit
	}
	return 0
}

func encodeSettings(specs []framework.OptionSpec, settings framework.Settings) map[string]*pb.Setting {
	m := make(map[string]*pb.Setting, len(specs))
	for _, spec := range specs {
		m[spec.Name] = &pb.Setting{Value: strings.ToValidUTF8(settings.Text(spec.Name), "\uFFFD"), Given: settings.Given(spec.Name)}
	}
	return m
}

func encodeTask(run framework.Run, settings map[string]*pb.Setting) *pb.Task {
	t := run.Task()
	s := t.Structure
	m := &pb.Task{
		Start: pack(t.Start), Lower: pack(t.Lower), Upper: pack(t.Upper), RowLower: pack(t.RowLower), RowUpper: pack(t.RowUpper),
		Structure: &pb.Structure{
			Quadratic: s.Quadratic, Linear: s.Linear, LinearRows: s.LinearRows, Nonsmooth: s.Nonsmooth,
			Terms: s.Terms, Nonzeros: s.Nonzeros, Bandwidth: int64(s.Bandwidth), LowRank: int64(s.LowRank),
		},
		Maximize: t.Maximize, Inner: t.Inner, Opaque: t.Opaque, Settings: settings,
		Gtol: t.GTol, MaxIter: int64(t.MaxIter), Threads: int32(t.Threads), Seed: t.Seed,
	}
	if deadline, ok := run.Context().Deadline(); ok {
		m.SecondsLeft = new(time.Until(deadline).Seconds())
	}
	for _, v := range t.Variables {
		m.Variables = append(m.Variables, &pb.Variable{
			Name: v.Name, First: convertEach[int, int64](v.First), Shape: convertEach[int, int64](v.Shape),
			Offset: int64(v.Offset), Count: int64(v.Count), Used: pack(v.Used),
		})
	}
	return m
}

func decodeTask(m *pb.Task, info framework.Info) (t framework.Task, err error) {
	s := m.GetStructure()
	t = framework.Task{
		Start: unpack[float64](m.Start), Lower: unpack[float64](m.Lower), Upper: unpack[float64](m.Upper),
		RowLower: unpack[float64](m.RowLower), RowUpper: unpack[float64](m.RowUpper),
		Structure: autodiff.Structure{
			Quadratic: s.GetQuadratic(), Linear: s.GetLinear(), LinearRows: s.GetLinearRows(), Nonsmooth: s.GetNonsmooth(),
			Terms: s.GetTerms(), Nonzeros: s.GetNonzeros(), Bandwidth: int(s.GetBandwidth()), LowRank: int(s.GetLowRank()),
		},
		Maximize: m.Maximize, Inner: m.Inner, Opaque: m.Opaque, GTol: m.Gtol, MaxIter: int(m.MaxIter), Threads: int(m.Threads), Seed: m.Seed,
	}
	for _, v := range m.Variables {
		t.Variables = append(t.Variables, autodiff.Variable{
			Name: v.Name, First: convertEach[int64, int](v.First), Shape: convertEach[int64, int](v.Shape),
			Offset: int(v.Offset), Count: int(v.Count), Used: unpack[int32](v.Used),
		})
	}
	given := framework.MethodOptions{}
	for name, setting := range m.Settings {
		if setting.GetGiven() {
			given[name] = setting.Value
		}
	}
	t.Settings, err = info.Settings(given)
	return t, err
}

func encodeFigure(f framework.Figure) *pb.Figure {
	m := &pb.Figure{Key: sentence(f.Key), Label: sentence(f.Label)}
	if text, ok := f.Value.Text(); ok {
		m.Value = &pb.Figure_Text{Text: sentence(text)}
	} else if shape := f.Value.Shape(); len(shape) > 0 {
		m.Value = &pb.Figure_Array{Array: &pb.Array{Shape: convertEach[int, int64](shape), Values: pack(f.Value.Floats())}}
	} else {
		m.Value = &pb.Figure_Number{Number: f.Value.Float()}
	}
	return m
}

func decodeFigure(m *pb.Figure) (framework.Figure, error) {
	f := framework.Figure{Key: oneLine(m.GetKey(), longestName), Label: oneLine(m.GetLabel(), longestName)}
	if f.Key == "" {
		return f, fmt.Errorf("it sent a figure without a key")
	}
	switch v := m.Value.(type) {
	case *pb.Figure_Text:
		f.Value = framework.Text(sentence(v.Text))
	case *pb.Figure_Array:
		shape, values := v.Array.GetShape(), unpack[float64](v.Array.GetValues())
		n := int64(len(values))
		switch {
		case len(shape) == 1 && shape[0] == n:
			f.Value = framework.Vector(values)
		case len(shape) == 2 && n == 0 && (shape[0] == 0 || shape[1] == 0):
			f.Value = framework.Matrix(nil)
		case len(shape) == 2 && shape[1] > 0 && n%shape[1] == 0 && shape[0] == n/shape[1]:
			f.Value = framework.Matrix(slices.Collect(slices.Chunk(values, int(shape[1]))))
		default:
			return f, fmt.Errorf("its figure %s has %d numbers, which is no vector or matrix of the shape %v", f.Key, n, shape[:min(len(shape), 3)])
		}
	default:
		f.Value = framework.Number(m.GetNumber())
	}
	return f, nil
}
