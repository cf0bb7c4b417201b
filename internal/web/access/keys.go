// Package access reads the files that say who may use lrcd's HTTP server.
package access

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/text/yamlnode"
)

const (
	maxFileSize   = 1 << 20
	maxNameLength = 64
)

// Scope is a part of the server that a key may use.
type Scope string

// The scopes.
const (
	ScopeMetrics Scope = "metrics"
	ScopeRead    Scope = "read"
	ScopeEvents  Scope = "events"
)

var allScopes = []Scope{ScopeMetrics, ScopeRead, ScopeEvents}

// Key is a named bearer key.
type Key struct {
	Name, Secret string
	Scopes       []Scope
	digest       [sha256.Size]byte
}

// Allows reports whether the key has the scope.
func (k *Key) Allows(scope Scope) bool { return slices.Contains(k.Scopes, scope) }

// Keys are the keys of one file.
type Keys []Key

// Find returns the key with this secret, or nil. The time that it takes says
// nothing of how near a guess was.
func (keys Keys) Find(secret string) (found *Key) {
	digest := sha256.Sum256([]byte(secret))
	for i := range keys {
		if subtle.ConstantTimeCompare(digest[:], keys[i].digest[:]) == 1 {
			found = &keys[i]
		}
	}
	return found
}

// ReadKeys reads an api-keys-file. Its errors never quote the file, which is secret.
func ReadKeys(path string) (Keys, error) {
	content, err := text.ReadFile(path, maxFileSize)
	if err != nil {
		return nil, fmt.Errorf("api-keys-file: %w", err)
	}
	keys, err := parseKeys(content)
	if line := yamlnode.Line(err); line > 0 {
		path = fmt.Sprintf("%s:%d", path, line)
	}
	if err != nil {
		return nil, fmt.Errorf("api-keys-file: %s: %w", path, err)
	}
	return keys, nil
}

var (
	// A count in this pattern would copy the Unicode tables 64 times, at every start.
	namePattern   = regexp.MustCompile(`^[\pL\pN_.@-]+$`)
	secretPattern = regexp.MustCompile(`^[!-~]{16,256}$`)
	linePattern   = regexp.MustCompile(`^yaml: (line \d+)`)
)

const layout = `write a name and a colon, then indented lines "key: ..." and "scopes: [read]"`

func parseKeys(text string) (keys Keys, err error) {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		where := "the file"
		if match := linePattern.FindStringSubmatch(err.Error()); match != nil {
			where = match[1]
		}
		return nil, fmt.Errorf("%s is not valid YAML: %s", where, layout)
	}
	if len(document.Content) == 0 {
		return nil, nil
	}
	err = yamlnode.Each(document.Content[0], func(name string, block *yaml.Node) error {
		key, err := parseKey(name, block)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(keys, func(other Key) bool { return other.digest == key.digest }) {
			return errors.New("an earlier name has the same key: give each its own")
		}
		keys = append(keys, key)
		return nil
	})
	return keys, err
}

func parseKey(name string, block *yaml.Node) (Key, error) {
	if !namePattern.MatchString(name) || utf8.RuneCountInString(name) > maxNameLength {
		return Key{}, errors.New("a name is up to 64 letters, digits and _ . @ -: rename this key")
	}
	key := Key{Name: name, Scopes: allScopes}
	if yamlnode.Resolve(block).Kind != yaml.MappingNode {
		return Key{}, errors.New(layout)
	}
	err := yamlnode.Each(block, func(field string, value *yaml.Node) (err error) {
		switch field {
		case "key":
			key.Secret, err = yamlnode.Text(value)
		case "scopes":
			key.Scopes, err = parseScopes(value)
		default:
			err = errors.New("only key and scopes may stand here: correct or remove this line")
		}
		return err
	})
	if err == nil && !secretPattern.MatchString(key.Secret) {
		err = errors.New("a key is 16 to 256 ASCII characters without spaces: make one with openssl rand -hex 24")
	}
	key.digest = sha256.Sum256([]byte(key.Secret))
	return key, err
}

func parseScopes(node *yaml.Node) (scopes []Scope, err error) {
	mistake := errors.New("scopes must list some of metrics, read and events: write it like [read, events]")
	items := []*yaml.Node{node}
	if yamlnode.Resolve(node).Kind == yaml.SequenceNode {
		items = yamlnode.Resolve(node).Content
	}
	for _, item := range items {
		word, err := yamlnode.Text(item)
		scope := Scope(strings.ToLower(word))
		if err != nil || !slices.Contains(allScopes, scope) {
			return nil, mistake
		}
		scopes = append(scopes, scope)
	}
	if len(scopes) == 0 {
		return nil, mistake
	}
	return scopes, nil
}
