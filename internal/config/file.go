package config

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/text/yamlnode"
)

// MaxFileSize bounds the configuration file. It holds some 100,000 public keys.
const MaxFileSize = 8 << 20

func (l *loader) readFile(name string) error {
	path, err := l.expandHome(name)
	if err != nil {
		return fmt.Errorf("%s: %w", fileSetting, err)
	}
	content, guessed, err := text.ReadFileOrGuess(path, MaxFileSize)
	if err != nil {
		return fmt.Errorf("%s: %w", fileSetting, err)
	}
	l.config.File = path
	if l.config.FileIsEmpty = strings.TrimSpace(content) == ""; l.config.FileIsEmpty {
		l.config.warn("%s is empty, so it sets no rule", path)
	}
	const legacy = "is not in UTF-8, and was read as Windows-1252: if that garbles it, save it as UTF-8"
	if guessed {
		l.config.warn("%s %s", path, legacy)
	}
	if err := l.readYAML(content); err != nil {
		if guessed {
			err = fmt.Errorf("%w; the file %s", err, legacy)
		}
		if line := yamlnode.Line(err); line > 0 {
			return fmt.Errorf("%s:%d: %w", path, line, err)
		}
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func (l *loader) readYAML(text string) error {
	root, err := parseYAML(text)
	if err != nil || root == nil {
		return err
	}
	if isCircuitbreakerFile(root) {
		return l.readCircuitbreakerFile(root)
	}
	return yamlnode.Each(root, l.readKey)
}

func (l *loader) readKey(key string, node *yaml.Node) error {
	if handled, err := l.readElectronwallKey(key, node); handled {
		return err
	}
	return l.setFromFile(key, key, node)
}

// setFromFile sets the named setting, which the file calls key.
func (l *loader) setFromFile(key, name string, node *yaml.Node) error {
	index := slices.IndexFunc(l.settings, func(s Setting) bool { return s.Name == name })
	if index < 0 {
		return l.unknownKey(key)
	}
	if yamlnode.IsNull(node) {
		return nil
	}
	if l.config.Origin(name) == FromFile {
		return fmt.Errorf("%s: %s is already set under its other name: keep one of the two", key, name)
	}
	l.config.origins[name] = FromFile
	if err := setFromNode(l.settings[index].Value, node); err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}

func setFromNode(value Value, node *yaml.Node) error {
	if structured, ok := value.(yamlValue); ok {
		return structured.SetYAML(node)
	}
	text, err := yamlnode.Text(node)
	if err != nil {
		return err
	}
	return value.Set(text)
}

// keyPattern finds the part of a mistyped line that is a name. The rest may hold a password.
var keyPattern = regexp.MustCompile(`^[^\s:=]{0,64}`)

func (l *loader) unknownKey(key string) error {
	shown := keyPattern.FindString(key)
	if shown == fileSetting {
		return errors.New("config: one file cannot name another: remove the line")
	}
	if nearest, found := text.NearestWord(key, append(l.names(), electronwallKeys()...)); found {
		return fmt.Errorf("unknown setting %q: did you mean %s?", shown, nearest)
	}
	return fmt.Errorf(`unknown setting %q: remove it, or see "lrcd --help" for the names`, shown)
}

// parseYAML returns the only document in text, or nil if there is none.
func parseYAML(text string) (*yaml.Node, error) {
	// Text that is pasted from a web page has no-break spaces, which look like spaces but are not to YAML.
	text = strings.ReplaceAll(text, "\u00a0", " ")
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var root *yaml.Node
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, syntaxError(text, err)
		case len(document.Content) == 0 || yamlnode.IsNull(document.Content[0]):
		case root != nil:
			return nil, yamlnode.At(&document, errors.New(`a second YAML document starts here: remove the "---"`))
		default:
			root = document.Content[0]
		}
	}
}

var (
	syntaxPattern = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)
	bareStar      = regexp.MustCompile(`(?m)^[^#"'\n]*?(?:^|[\s\[,{])\*(?:->|[\s,\]]|$)`)
	codeFence     = regexp.MustCompile("(?m)^```")
	tabIndent     = regexp.MustCompile(`(?m)^ *\t+[^\s#]`)
)

// syntaxError names the common mistakes that YAML's own messages hide.
func syntaxError(text string, err error) error {
	at := func(offset int, message string) error {
		return &yamlnode.LineError{Line: 1 + strings.Count(text[:offset], "\n"), Err: errors.New(message)}
	}
	if found := bareStar.FindStringIndex(text); found != nil {
		return at(found[0], `YAML gives a bare * a meaning of its own: put the entry in quotes, as in "*->800000x1x0"`)
	}
	if found := codeFence.FindStringIndex(text); found != nil {
		return at(found[0], "this line is Markdown, not YAML: remove it")
	}
	if found := tabIndent.FindStringIndex(text); found != nil {
		return at(found[0], "YAML cannot be indented with tabs: use spaces")
	}
	cause, line := err.Error(), 0
	if match := syntaxPattern.FindStringSubmatch(cause); match != nil {
		cause = cause[len(match[0]):]
		line, _ = strconv.Atoi(match[1])
	}
	return &yamlnode.LineError{Line: line, Err: fmt.Errorf("not valid YAML (%.120s): check the indentation and quotes around here", cause)}
}
