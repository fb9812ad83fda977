package framework

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/optd-go/optd/internal/text/phrase"
)

// A Loader makes a method when it is first wanted, as by starting a plugin.
type Loader func(ctx context.Context) (Method, error)

var registry struct {
	sync.RWMutex
	loaders map[string]Loader
}

// Register makes m available by its name. It fails if the name is taken.
func Register(m Method) error {
	if m == nil {
		return errors.New("the method to register is nil")
	}
	return RegisterLoader(m.Info().Name, func(context.Context) (Method, error) { return m, nil })
}

// RegisterLoader is [Register] for a method that is costly to make. Every
// [Lookup] of the name calls load.
func RegisterLoader(name string, load Loader) error {
	isOdd := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_' }
	if name == "" || strings.ContainsFunc(name, isOdd) {
		return fmt.Errorf("%q cannot name a method: use letters, digits, hyphens and underscores", name)
	}
	if load == nil {
		return fmt.Errorf("the loader of method %s is nil", name)
	}
	registry.Lock()
	defer registry.Unlock()
	if _, taken := registry.loaders[name]; taken {
		return fmt.Errorf("a method named %s is already registered", name)
	}
	if registry.loaders == nil {
		registry.loaders = map[string]Loader{}
	}
	registry.loaders[name] = load
	return nil
}

// MethodNames returns the registered names in order, without loading anything.
func MethodNames() []string {
	registry.RLock()
	defer registry.RUnlock()
	return slices.Sorted(maps.Keys(registry.loaders))
}

// Lookup returns the method registered as name. If its loader fails, the error
// is a [*MethodError].
func Lookup(ctx context.Context, name string) (Method, error) {
	registry.RLock()
	load := registry.loaders[name]
	registry.RUnlock()
	if load == nil {
		return nil, unknownMethod(name)
	}
	m, err := load(ctx)
	if m == nil && err == nil {
		err = errors.New("its loader returned no method")
	}
	if err != nil {
		return nil, &MethodError{Method: name, Err: err}
	}
	return m, nil
}

func unknownMethod(name string) error {
	names := MethodNames()
	if len(names) == 0 {
		return fmt.Errorf(`no method is registered, so %q is unknown; add: import _ "github.com/optd-go/optd/methods"`, name)
	}
	return fmt.Errorf("unknown method %q%s; the methods are %s", name, phrase.DidYouMean(name, names), strings.Join(names, ", "))
}
