package script

import (
	"math/big"
	"reflect"
	"regexp"
	"slices"
	"strings"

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

// hooks says which of them a script calls, and whether a run of it needs a supervisor.
type hooks struct{ step, sum, big, supervise bool }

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
// It also gives the place, if any, where the script nests deeper than maxNesting.
func addHooks(tree *ast.Program, bigInts bool) (used hooks, tooDeep file.Idx) {
	w := walker{seen: map[ast.Node]bool{}, bigInts: bigInts}
	w.walk(reflect.ValueOf(tree.Body))
	return w.hooks, w.tooDeep
}

// walker goes by reflection, as goja has no visitor.
type walker struct {
	hooks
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
	w.supervise = w.supervise || !isStraight(node)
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

// isStraight reports whether a node only reads, compares, branches or makes a bounded call.
// A script of such nodes defines no function and repeats nothing, so it cannot run long.
func isStraight(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.NumberLiteral:
		_, unbounded := n.Value.(*big.Int)
		return !unbounded
	case *ast.Identifier:
		// As a property of this object, any function could pass for a bounded method.
		return n.Name != "globalThis"
	case *ast.CallExpression:
		method, isMethod := n.Callee.(*ast.DotExpression)
		return isMethod && isBounded(method.Identifier.Name)
	case *ast.ArrayLiteral:
		// Arrays of arrays can double in size with each statement.
		return !slices.ContainsFunc(n.Value, func(element ast.Expression) bool { return !isConstant(element) })
	case *ast.ExpressionStatement, *ast.IfStatement, *ast.BlockStatement, *ast.EmptyStatement,
		*ast.LexicalDeclaration, *ast.VariableStatement, *ast.Binding, *ast.ObjectPattern, *ast.PropertyShort,
		*ast.BinaryExpression, *ast.UnaryExpression, *ast.ConditionalExpression, *ast.DotExpression, *ast.BracketExpression,
		*ast.StringLiteral, *ast.BooleanLiteral, *ast.NullLiteral:
		return true
	}
	return false
}

// boundedMethods take time and memory only in proportion to what exists already.
var boundedMethods = []unistring.String{
	"includes", "indexOf", "lastIndexOf", "startsWith", "endsWith",
	"toLowerCase", "toUpperCase", "trim", "trimStart", "trimEnd", "slice", "substring", "at", "charAt", "charCodeAt",
	"min", "max", "abs", "floor", "ceil", "round", "trunc", "sqrt", "log", "log10", "pow", "random", "now",
}

// isBounded takes in the getters of lnd's messages: no built-in's name starts as theirs do.
func isBounded(method unistring.String) bool {
	return slices.Contains(boundedMethods, method) || strings.HasPrefix(method.String(), "Get")
}

func isConstant(expression ast.Expression) bool {
	switch expression.(type) {
	case *ast.StringLiteral, *ast.NumberLiteral:
		return true
	}
	return false
}

func (w *walker) hookStep(test *ast.Expression, at file.Idx) {
	w.step = true
	if *test == nil {
		*test = call(stepHook, at)
	} else {
		*test = &ast.BinaryExpression{Operator: token.LOGICAL_AND, Left: call(stepHook, at), Right: *test}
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
		w.sum = true
		*expression = call(sumHook, at, *expression)
	case w.bigInts && slices.Contains(growingOperators, operator):
		w.big = true
		for _, checked := range append(operands, expression) {
			*checked = call(bigHook, at, *checked)
		}
		if operator != token.MULTIPLY {
			*operands[0] = call(bigHook, at, *operands[0], &ast.BooleanLiteral{Idx: at, Value: true})
		}
	}
}

// A shift right by a negative count is a shift left.
var growingOperators = []token.Token{token.MULTIPLY, token.EXPONENT, token.SHIFT_LEFT, token.SHIFT_RIGHT}

// mentionsBigInts may say yes in error, which costs only time.
var mentionsBigInts = regexp.MustCompile(`\b(\d[\d_]*|0[xXoObB][[:xdigit:]_]+)n\b|Big(Int|Uint)`).MatchString

func call(hook unistring.String, at file.Idx, arguments ...ast.Expression) ast.Expression {
	callee := &ast.Identifier{Name: hook, Idx: at}
	return &ast.CallExpression{Callee: callee, LeftParenthesis: at, ArgumentList: arguments, RightParenthesis: at}
}
