package script

import (
	"reflect"
	"regexp"
	"slices"

	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/file"
	"github.com/dop251/goja/token"
	"github.com/dop251/goja/unistring"
)

// The hooks' names have a space in them, so that no script can declare them.
const (
	stepHook = "loop step"
	sumHook  = "check sum"
	bigHook  = "check size"
)

// maxNesting also bounds a chain like a || b || c. goja takes quadratic time to
// compile one, and the longest that fit in a file overflow its stack.
const maxNesting = 5000

// addHooks gives a run three things that goja lacks.
//
// The condition of each for, while and do loop becomes "step() && condition".
// goja can end a run from outside but not pause it; in step it can be made to wait.
//
// Each a + b becomes "sum(a + b)". goja joins strings lazily, so forty doublings
// cost nothing until one read asks for a terabyte and ends the process.
//
// With bigInts, the operands and result of each product, power and shift go through
// big(). Nothing can interrupt one, and goja works out a constant one on compiling.
//
// It returns the hooks that the script now calls, and the place,
// if any, where the script nests deeper than maxNesting.
func addHooks(tree *ast.Program, bigInts bool) (used map[string]bool, tooDeep file.Idx) {
	w := walker{used: map[string]bool{}, seen: map[ast.Node]bool{}, bigInts: bigInts}
	w.walk(reflect.ValueOf(tree.Body))
	return w.used, w.tooDeep
}

// walker goes by reflection, as goja has no visitor.
type walker struct {
	used map[string]bool
	// seen is needed because declarations are linked twice.
	seen    map[ast.Node]bool
	bigInts bool
	depth   int
	tooDeep file.Idx
}

func (w *walker) walk(value reflect.Value) {
	switch value.Kind() {
	case reflect.Interface:
		if w.tooDeep != 0 {
			return
		}
		if node, isNode := reflect.TypeAssert[ast.Node](value); isNode && w.depth == maxNesting {
			w.tooDeep = node.Idx0()
			return
		}
		w.depth++
		w.walk(value.Elem())
		w.depth--
		if value.CanSet() && value.Type() == reflect.TypeFor[ast.Expression]() {
			w.hookOperation(value.Addr().Interface().(*ast.Expression))
		}
	case reflect.Pointer:
		if !value.IsNil() && value.CanInterface() && w.visit(value) {
			w.walk(value.Elem())
		}
	case reflect.Slice:
		for i := range value.Len() {
			w.walk(value.Index(i))
		}
	case reflect.Struct:
		for i := range value.NumField() {
			w.walk(value.Field(i))
		}
	}
}

func (w *walker) visit(pointer reflect.Value) (descend bool) {
	node, isNode := reflect.TypeAssert[ast.Node](pointer)
	if !isNode {
		return true
	}
	if w.seen[node] {
		return false
	}
	w.seen[node] = true
	switch loop := node.(type) {
	case *ast.WhileStatement:
		w.hookStep(&loop.Test, loop.While)
	case *ast.DoWhileStatement:
		w.hookStep(&loop.Test, loop.Do)
	case *ast.ForStatement:
		w.hookStep(&loop.Test, loop.For)
	}
	return true
}

func (w *walker) hookStep(test *ast.Expression, at file.Idx) {
	if *test == nil {
		*test = w.call(stepHook, at)
	} else {
		*test = &ast.BinaryExpression{Operator: token.LOGICAL_AND, Left: w.call(stepHook, at), Right: *test}
	}
}

func (w *walker) hookOperation(expression *ast.Expression) {
	var operator token.Token
	var operands []*ast.Expression
	switch e := (*expression).(type) {
	case *ast.BinaryExpression:
		operator, operands = e.Operator, []*ast.Expression{&e.Right, &e.Left}
	case *ast.AssignExpression:
		operator, operands = e.Operator, []*ast.Expression{&e.Right}
	default:
		return
	}
	at := (*operands[0]).Idx0()
	switch {
	case operator == token.PLUS:
		*expression = w.call(sumHook, at, *expression)
	case w.bigInts && slices.Contains(growingOperators, operator):
		for _, checked := range append(operands, expression) {
			*checked = w.call(bigHook, at, *checked)
		}
		if operator != token.MULTIPLY {
			*operands[0] = w.call(bigHook, at, *operands[0], &ast.BooleanLiteral{Idx: at, Value: true})
		}
	}
}

// A shift right by a negative count is a shift left.
var growingOperators = []token.Token{token.MULTIPLY, token.EXPONENT, token.SHIFT_LEFT, token.SHIFT_RIGHT}

// mentionsBigInts also matches text in strings and comments, which only makes a run slower.
var mentionsBigInts = regexp.MustCompile(`\b(\d[\d_]*|0[xXoObB][[:xdigit:]_]+)n\b|Big(Int|Uint)`).MatchString

func (w *walker) call(hook string, at file.Idx, arguments ...ast.Expression) ast.Expression {
	w.used[hook] = true
	callee := &ast.Identifier{Name: unistring.String(hook), Idx: at}
	return &ast.CallExpression{Callee: callee, LeftParenthesis: at, ArgumentList: arguments, RightParenthesis: at}
}
