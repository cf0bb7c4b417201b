// Package yamlnode walks YAML strictly, keeping each value as it was written
// and each error with its line.
package yamlnode

import (
	"errors"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
)

// LineError is an error at a line of the document.
type LineError struct {
	Line int
	Err  error
}

func (e *LineError) Error() string { return e.Err.Error() }
func (e *LineError) Unwrap() error { return e.Err }

// At gives err the node's line, unless it has a more exact one already.
func At(node *yaml.Node, err error) error {
	if err == nil || Line(err) != 0 {
		return err
	}
	return &LineError{node.Line, err}
}

// Line is the line that At gave to err, or 0.
func Line(err error) int {
	if located, ok := errors.AsType[*LineError](err); ok {
		return located.Line
	}
	return 0
}

// Resolve follows an alias to its anchor.
func Resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// IsNull reports whether nothing was written for the node.
func IsNull(node *yaml.Node) bool {
	node = Resolve(node)
	return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null"
}

// Text is a single value as it was written, so that no id is rounded as a number.
func Text(node *yaml.Node) (string, error) {
	if Resolve(node).Kind != yaml.ScalarNode {
		return "", At(node, errors.New("expected a single value, not a list or a block"))
	}
	return strings.TrimSpace(Resolve(node).Value), nil
}

// Each visits the entries of a block in order. It refuses a key given twice.
func Each(block *yaml.Node, visit func(key string, value *yaml.Node) error) error {
	if IsNull(block) {
		return nil
	}
	if Resolve(block).Kind != yaml.MappingNode {
		return At(block, errors.New(`expected lines of the form "key: value", with a space after the colon`))
	}
	content := Resolve(block).Content
	seen := make(map[string]int, len(content)/2)
	for i := 0; i+1 < len(content); i += 2 {
		key, err := Text(content[i])
		if err != nil {
			return err
		}
		if first, twice := seen[key]; twice {
			return At(content[i], fmt.Errorf("%.80q is already set on line %d: keep one of the two", key, first))
		}
		seen[key] = content[i].Line
		if err := visit(key, content[i+1]); err != nil {
			return At(content[i], err)
		}
	}
	return nil
}
