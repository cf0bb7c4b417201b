package config

import (
	"encoding"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/text/yamlnode"
)

// Value reads and prints one field. An error from Set gives the cause and the
// fix; the caller adds the setting's name and place.
type Value interface {
	Set(text string) error
	String() string
	// Type is the word that stands for the value in help.
	Type() string
}

// yamlValue is a Value that is a list or a block in the file.
type yamlValue interface{ SetYAML(node *yaml.Node) error }

const (
	boolType = "bool"
	listType = "list"
)

type funcValue[T any] struct {
	target *T
	kind   string
	parse  func(string) (T, error)
	format func(T) string
}

func (v funcValue[T]) Type() string   { return v.kind }
func (v funcValue[T]) String() string { return v.format(*v.target) }

func (v funcValue[T]) Set(text string) error {
	parsed, err := v.parse(text)
	if err == nil {
		*v.target = parsed
	}
	return err
}

// Func binds a field that parse reads and that fmt can print.
func Func[T any](target *T, kind string, parse func(string) (T, error)) Value {
	return funcValue[T]{target, kind, parse, func(value T) string { return fmt.Sprint(value) }}
}

// String binds free text.
func String(target *string, kind string) Value {
	return Func(target, kind, func(text string) (string, error) { return text, nil })
}

type pathValue struct {
	Value
	target *string
}

// Path binds a path. Load expands ~, and reads a relative path in the file as beside the file.
func Path(target *string) Value { return pathValue{String(target, "path"), target} }

// Word binds a field that reads itself from text.
func Word[T any, P interface {
	*T
	encoding.TextUnmarshaler
}](target *T, kind string) Value {
	return Func(target, kind, func(text string) (value T, err error) {
		err = P(&value).UnmarshalText([]byte(text))
		return value, err
	})
}

// Choice binds one of a few words.
func Choice[T ~string](target *T, kind string, choices ...string) Value {
	return Func(target, kind, func(text string) (T, error) {
		if word := strings.ToLower(text); slices.Contains(choices, word) {
			return T(word), nil
		}
		return "", fmt.Errorf("%.80q is not a known %s: use one of %s", text, kind, strings.Join(choices, ", "))
	})
}

// Bool binds a switch.
func Bool(target *bool) Value {
	return Func(target, boolType, func(text string) (bool, error) {
		switch strings.ToLower(text) {
		case "true", "yes", "y", "on", "1":
			return true, nil
		case "false", "no", "n", "off", "0":
			return false, nil
		}
		return false, fmt.Errorf("%.80q is neither on nor off: write true or false", text)
	})
}

// Int binds a whole number from least to most.
func Int[T ~int | ~int64 | ~uint8 | ~uint32 | ~uint64](target *T, least, most T) Value {
	return Func(target, "number", func(written string) (T, error) { return text.ParseInt(written, least, most) })
}

// Float binds a number from least to most.
func Float[T ~float64](target *T, least, most T) Value {
	return Func(target, "number", func(text string) (T, error) {
		if number, err := strconv.ParseFloat(text, 64); err == nil && T(number) >= least && T(number) <= most {
			return T(number), nil
		}
		return 0, fmt.Errorf("%.80q will not do: write a number from %v to %v", text, least, most)
	})
}

// Duration binds a length of time from least to most.
func Duration(target *time.Duration, least, most time.Duration) Value {
	parse := func(written string) (time.Duration, error) {
		duration, err := text.ParseDuration(written)
		if err == nil && (duration < least || duration > most) {
			err = fmt.Errorf("%.80q is out of range: write from %s to %s", written, text.FormatDuration(least), text.FormatDuration(most))
		}
		return duration, err
	}
	return funcValue[time.Duration]{target, "duration", parse, text.FormatDuration}
}

type listValue[T any] struct {
	target *[]T
	parse  func(string) (T, error)
}

// List binds a list: a sequence in the file, and separated by commas elsewhere.
func List[T any](target *[]T, parse func(string) (T, error)) Value {
	return listValue[T]{target, parse}
}

func (v listValue[T]) Type() string { return listType }

func (v listValue[T]) String() string {
	texts := make([]string, len(*v.target))
	for i, item := range *v.target {
		texts[i] = fmt.Sprint(item)
	}
	return strings.Join(texts, ",")
}

func (v listValue[T]) Set(text string) error {
	*v.target = nil
	for item := range strings.SplitSeq(text, ",") {
		if err := v.add(strings.TrimSpace(item)); err != nil {
			return err
		}
	}
	return nil
}

func (v listValue[T]) SetYAML(node *yaml.Node) error {
	if yamlnode.Resolve(node).Kind != yaml.SequenceNode {
		text, err := yamlnode.Text(node)
		if err != nil {
			return fmt.Errorf("expected a list: start each entry's line with %q", "- ")
		}
		return v.Set(text)
	}
	*v.target = nil
	for _, item := range yamlnode.Resolve(node).Content {
		text, err := yamlnode.Text(item)
		if err == nil {
			err = v.add(text)
		}
		if err != nil {
			return yamlnode.At(item, err)
		}
	}
	return nil
}

func (v listValue[T]) add(text string) error {
	if text == "" {
		return nil
	}
	item, err := v.parse(text)
	if err == nil {
		*v.target = append(*v.target, item)
	}
	return err
}
