package script

import (
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/dlclark/regexp2/v2"
	"github.com/dop251/goja"
)

// A built-in cannot be interrupted, and some take as much memory as they are
// asked for in one call. Those are wrapped to refuse a size that no rule needs.
// A wrapper costs time on each run, so only a script that names one gets it.

const maxElements = 1 << 20

const sizeCheck = `const check = (size) => { if (size > %d) throw new RangeError("%s is asked for more than %[1]d elements") };`

// methodGuard takes the owner, the name, and the size in terms of this and args.
const methodGuard = `const original = %[1]s.%[2]s;
%[1]s.%[2]s = function (...args) { check(%[3]s); return Reflect.apply(original, this, args) };`

const constructorGuard = `%[1]s = new Proxy(%[1]s, {
	construct(target, args) { check(args[0]?.length ?? args[0]); return new target(...args) } });`

// flatGuard ends flat(Infinity) on an array that holds itself, which would overflow Go's stack.
const flatGuard = `const original = Array.prototype.flat;
Array.prototype.flat = function (depth = 1) { return original.call(this, Math.min(depth, 100)) };`

type guard struct {
	name    string
	program *goja.Program
}

var allGuards = sync.OnceValue(func() []guard {
	// A regular expression that backtracks without end outlives its run. This ends
	// it, later than any rules-timeout. Nothing else in lrcd uses the package.
	regexp2.DefaultMatchTimeout = 4 * time.Second

	var guards []guard
	add := func(name, body string) {
		source := "{" + fmt.Sprintf(sizeCheck, maxElements, name) + body + "}"
		guards = append(guards, guard{name, goja.MustCompile("lrcd", source, true)})
	}
	for _, method := range [][3]string{
		{"String.prototype", "repeat", "String(this).length * args[0]"},
		{"String.prototype", "padStart", "args[0]"},
		{"String.prototype", "padEnd", "args[0]"},
		{"String.prototype", "concat", "args.reduce((sum, text) => sum + String(text).length, String(this).length)"},
		{"Array.prototype", "fill", "this.length"},
		{"Array.prototype", "join", "this.length"},
		{"Function.prototype", "apply", "args[1]?.length"},
		{"Array", "from", "args[0]?.length"},
	} {
		add(method[1], fmt.Sprintf(methodGuard, method[0], method[1], method[2]))
	}
	for _, name := range []string{
		"ArrayBuffer", "Int8Array", "Uint8Array", "Uint8ClampedArray", "Int16Array", "Uint16Array",
		"Int32Array", "Uint32Array", "Float32Array", "Float64Array", "BigInt64Array", "BigUint64Array",
	} {
		add(name, fmt.Sprintf(constructorGuard, name))
	}
	add("flat", flatGuard)
	return guards
})

func guardsFor(source string) []*goja.Program {
	var programs []*goja.Program
	for _, guard := range allGuards() {
		if strings.Contains(source, guard.name) {
			programs = append(programs, guard.program)
		}
	}
	return programs
}
