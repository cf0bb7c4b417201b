// Package script runs the operator's JavaScript rules on goja.
//
// A script is compiled once, and each run gets a new runtime, so that nothing
// carries over. The runtime has no I/O. A run is bounded in time, stack and
// memory, and runs that loop cannot take the processor from the others.
package script

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/dop251/goja"
	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/parser"

	"github.com/lrcd/lrcd/internal/text"
)

// MaxSize bounds a script's file. It holds some 15,000 public keys.
const MaxSize = 1 << 20

// Script is a compiled script. It is safe for concurrent use.
type Script struct {
	path    string
	program *goja.Program
	timeout time.Duration
	hooks   map[string]bool
	guards  []*goja.Program
	lanes   lanes
}

// Compile checks a script. An error gives the path and the line.
func Compile(path, source string, timeout time.Duration) (*Script, error) {
	// A source map comment would make the parser read a file.
	tree, err := goja.Parse(path, source, parser.WithDisableSourceMaps)
	if err != nil {
		return nil, syntaxError(path, err)
	}
	if isEmpty(tree) {
		return nil, fmt.Errorf("%s: the script is empty: end it with a true or false expression, or remove the file", path)
	}
	hooks, tooDeep := addHooks(tree, mentionsBigInts(source))
	if tooDeep != 0 {
		return nil, fmt.Errorf("%s:%d: more than %d operations are chained or nested here: split them, or use a list with includes()",
			path, tree.File.Position(int(tooDeep)-tree.File.Base()).Line, maxNesting)
	}
	s := &Script{path: path, timeout: timeout, hooks: hooks, guards: guardsFor(source), lanes: newLanes()}
	if s.program, err = goja.CompileAST(tree, false); err != nil {
		return nil, syntaxError(path, err)
	}
	return s, nil
}

// Path is where the script was read from, and empty for a nil script.
func (s *Script) Path() string {
	if s == nil {
		return ""
	}
	return s.path
}

func isEmpty(tree *ast.Program) bool {
	for _, statement := range tree.Body {
		if _, empty := statement.(*ast.EmptyStatement); !empty {
			return false
		}
	}
	return true
}

func syntaxError(path string, err error) error {
	cause := err.Error()
	if syntax, ok := errors.AsType[*goja.CompilerSyntaxError](err); ok && syntax.File != nil {
		at := syntax.File.Position(syntax.Offset)
		path, cause = fmt.Sprintf("%s:%d:%d", path, at.Line, at.Column), syntax.Message
	}
	if strings.Contains(cause, "Illegal return") {
		cause += ": the verdict is the last expression, with no return"
	}
	return fmt.Errorf("%s: syntax error: %.200s", path, text.Printable(cause))
}
