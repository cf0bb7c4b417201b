package script

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

type inner struct {
	Amount  uint64
	Hash    []byte
	Records map[uint64][]byte
}

type sample struct {
	Alias string
	Event inner
}

// patient is a time limit that no loaded machine reaches with a sound script.
const patient = time.Minute

func compile(t *testing.T, source string, timeout time.Duration) *Script {
	t.Helper()
	s, err := Compile("rule.js", source, timeout)
	require.NoError(t, err)
	return s
}

func input(amount uint64) Input {
	event := inner{Amount: amount, Hash: []byte{1, 2}, Records: map[uint64][]byte{65537: {9}}}
	return Input{Name: "In", Value: sample{Alias: "bob", Event: event}, Now: htlc.At(time.Date(2026, 3, 4, 5, 0, 0, 0, time.UTC))}
}

func TestTheLastExpressionIsTheVerdict(t *testing.T) {
	for source, want := range map[string]bool{
		`In.Event.Amount >= 100`:   true,
		`In.Event.Amount === 101;`: false,
		`if (In.Event.Amount >= 100) { true } else { false } // a comment`:                                          true,
		`const big = (n) => n > 500; big(In.Event.Amount)`:                                                          false,
		`In.Event.GetAmount() === 100 && In.GetEvent().Amount === 100`:                                              true,
		`In.Event.Hash.length === 2 && In.Event.Hash[1] === 2`:                                                      true,
		`In.Event.Records[65537][0] === 9 && In.Event.Records[5] === undefined`:                                     true,
		`In.Missing === undefined && In.Event === In.Event`:                                                         true,
		`In.Event.Amount /= 10; In.Event.Amount === 10`:                                                             true,
		`Object.keys(In).join() === "Alias,Event" && JSON.stringify(In).includes("bob")`:                            true,
		`new Date().getUTCHours() === 5`:                                                                            true,
		`let n = 0; for (let i = 0; i < 5000; i++) n += i; n === 12497500`:                                          true,
		`let n = 3; while (n--) { n === 0 }`:                                                                        true,
		`let n = 0; do { n++ } while (false); for (;;) { if (++n > 4) break } n === 5`:                              true,
		`outer: for (;;) { while (1) { break outer } } true`:                                                        true,
		`"ab".repeat(2).padStart(5, "-") === "-abab" && Array(3).fill(1).length === 3`:                              true,
		`Array.from(new Uint8Array([1, 2])).join("") === "12"`:                                                      true,
		`let {a = 1 + 2} = {}, o = {["k" + 1]: a}; o.k1 += 1; o.k1 + "" === "4" && 1n + 1n === 2n`:                  true,
		`const a = []; a[0] = a; a.flat(Infinity).length === 1 && Math.max.apply(null, [[1], [[3]]].flat(2)) === 3`: true,
		`let id = 800000n << 40n; id *= 2n; id >> 41n === 800000n && 2n ** 3n ** 2n === 512n && 2 ** 3000 > 3 * 4`:  true,
		`/^b(?=o)/.test(In.Alias)`:                                                                                  true,
		`var f = function () { let i = 0; while (i < 2) i++; return i }; f() === 2`:                                 true,
		`class A { static f(n = (() => { for (;;) return 1 })()) { return n } } A.f() > 1`:                          false,
	} {
		got, err := compile(t, source, patient).Run(input(100))
		require.NoError(t, err, source)
		require.Equal(t, want, got, source)
	}
}

func TestARunThatGoesWrongSaysWhy(t *testing.T) {
	for source, want := range map[string]string{
		`throw new Error("no")`:            "it threw Error: no at rule.js:1:7",
		"\nIn.Missing.Field":               "rule.js:2:",
		`throw "\x1b[2J\nforged line"`:     "forged line",
		`throw { toString() { throw 1 } }`: "it ",
		`In.Alias`:                         ErrNotBoolean.Error(),
		`1`:                                ErrNotBoolean.Error(),
		`var x = true`:                     ErrNotBoolean.Error(),
		`null`:                             ErrNotBoolean.Error(),
		`({ get a() { for (;;); } })`:      ErrNotBoolean.Error(),
		`function f() { return f() } f()`:  ErrStack.Error(),
		`function f() { try { f() } finally { f() } } f()`:          ErrStack.Error(),
		`function f() { [1].map(f) } f()`:                           ErrStack.Error(),
		`"x".repeat(2 ** 33) === ""`:                                "repeat is asked for more than",
		`Math.max.apply(null, { length: 2 ** 21 }) > 0`:             "apply is asked for more than",
		`"".padEnd(2 ** 33) === ""`:                                 "padEnd is asked for more than",
		`Array(2 ** 31).fill(0) === 1`:                              "fill is asked for more than",
		`Array.from({ length: 2 ** 31 }) === 1`:                     "from is asked for more than",
		`new Float64Array(2 ** 40) === 1`:                           "Float64Array is asked for more than",
		`let s = "x"; for (let i = 0; i < 26; i++) s = s + s; true`: ErrMemory.Error(),
		`let s = "x"; for (;;) s = s.concat(s)`:                     "concat is asked for more than",
		`9n ** 99999999999n > 0`:                                    ErrBigInt.Error(),
		`1n << 0xffffffffffn > 0`:                                   ErrBigInt.Error(),
		`BigInt(1) >> BigInt(-1e12) > 0`:                            ErrBigInt.Error(),
		`let n = 3n; for (;;) n *= n`:                               ErrBigInt.Error(),
		`let n = 3n; for (;;) n **= 2000n`:                          ErrBigInt.Error(),
		`let s = "x"; for (;;) s += s`:                              ErrMemory.Error(),
	} {
		_, err := compile(t, source, patient).Run(input(100))
		require.ErrorContains(t, err, want, source)
		require.NotContains(t, err.Error(), "\x1b")
		require.NotContains(t, err.Error(), "\n")
	}
}

func TestTheTimeLimitEndsEveryKindOfLoop(t *testing.T) {
	for _, source := range []string{
		`for (;;) {}`,
		`while (true) { try { for (;;); } catch (e) {} }`,
		`eval("for (;;);")`,
		`var Get = eval; this.Get("for (;;);")`,
		`var includes = eval; globalThis.includes("for (;;);")`,
		`const f = (n) => n ? f(n - 1) + f(n - 1) : 0; f(90) > 0`,
		`throw { toString() { for (;;); } }`,
		`Promise.resolve().then(() => { for (;;); }); true`,
		`/^(a+)+(?=b)/.test("a".repeat(60))`,
	} {
		s := compile(t, source, 20*time.Millisecond)
		_, err := s.Run(input(100))
		require.ErrorIs(t, err, ErrTimeout, source)
		require.Eventually(t, func() bool { return len(s.lanes.quick)+len(s.lanes.slow) == 0 }, time.Minute, time.Millisecond,
			"%s is still running", source)
	}
}

func TestARunThatKeepsTakingMemoryIsEnded(t *testing.T) {
	// Garbage from earlier tests would hide the growth when it is collected.
	runtime.GC()
	_, err := compile(t, `const all = []; for (;;) all.push(new ArrayBuffer(1 << 18))`, 5*time.Second).Run(input(1))
	require.ErrorIs(t, err, ErrMemory)
}

func TestOneRunLeavesNothingForTheNext(t *testing.T) {
	s := compile(t, `
		const clean = typeof leak === "undefined" && ({}).leak === undefined && Math.max(1, 2) === 2 &&
			In.Event.Hash[0] === 1 && In.Event.Records[65537][0] === 9 && In.Alias === "bob";
		leak = Object.prototype.leak = Math.max = In.Event.Hash[0] = In.Event.Records[65537][0] = In.Alias = 7;
		clean`, patient)
	shared := input(1)
	for range 3 {
		clean, err := s.Run(shared)
		require.NoError(t, err)
		require.True(t, clean)
	}
	require.Equal(t, input(1), shared)
}

func TestAScriptHasNoIO(t *testing.T) {
	// Were the map read, its bad content would fail the parse.
	sourceMap := filepath.Join(t.TempDir(), "rule.map")
	require.NoError(t, os.WriteFile(sourceMap, []byte("not a map"), 0o600))
	comment := "//# sourceMappingURL=" + sourceMap
	sealed, err := compile(t, `["require", "process", "fetch", "console", "setTimeout", "XMLHttpRequest"].every((name) => !(name in globalThis))
		&& eval("true\n`+comment+`")`+"\n"+comment, patient).Run(input(1))
	require.NoError(t, err)
	require.True(t, sealed)
}

func TestRandomnessFollowsTheHTLCsTime(t *testing.T) {
	s := compile(t, `Math.random() < 0.5`, patient)
	accepted := 0
	for at := range htlc.Timestamp(200) {
		first, err := s.Run(Input{Name: "In", Value: sample{}, Now: at})
		require.NoError(t, err)
		again, err := s.Run(Input{Name: "In", Value: sample{}, Now: at})
		require.NoError(t, err)
		require.Equal(t, first, again)
		if first {
			accepted++
		}
	}
	require.InDelta(t, 100, accepted, 30)
}

func TestLoopingRunsDoNotHoldUpOthers(t *testing.T) {
	s := compile(t, `while (In.Event.Amount === 13); true`, time.Second)
	// With the slow lane taken, a run that loops can only wait.
	for range cap(s.lanes.slow) {
		s.lanes.slow <- struct{}{}
	}
	failures := make([]error, 4*cap(s.lanes.quick))
	var loopers sync.WaitGroup
	for i := range failures {
		loopers.Go(func() { _, failures[i] = s.Run(input(13)) })
	}
	for range 100 {
		accepted, err := s.Run(input(100))
		require.NoError(t, err)
		require.True(t, accepted)
	}
	loopers.Wait()
	for _, err := range failures {
		require.ErrorIs(t, err, ErrBusy)
	}
}

func TestTheLargestScriptsCompile(t *testing.T) {
	keys := strings.Repeat(`"`+strings.Repeat("a", 66)+`",`, 15_000)
	for _, source := range []string{"![" + keys + "].includes(In.Alias)", strings.Repeat("In.Alias !== 1 && ", maxNesting-10) + "true"} {
		require.LessOrEqual(t, len(source), MaxSize)
		accepted, err := compile(t, source, patient).Run(input(1))
		require.NoError(t, err)
		require.True(t, accepted)
	}
}

func TestCompileRefusesWithTheLine(t *testing.T) {
	for source, want := range map[string]string{
		"true &&\n\n  (1 >)":                      "rule.js:3:7: syntax error",
		"\nx" + strings.Repeat("+x", MaxSize/2-1): "rule.js:2: more than 5000 operations",
		"let a;\nlet a;":                          "rule.js:2:5: syntax error",
		"return true":                             "the verdict is the last expression",
		"// nothing yet\n;":                       "rule.js: the script is empty",
		strings.Repeat("(", MaxSize):              "rule.js:1:",
		"while (true) {\n  1 +* 2\n}\n":           "rule.js:2:",
	} {
		_, err := Compile("rule.js", source, patient)
		require.ErrorContains(t, err, want)
		require.Less(t, len(err.Error()), 300)
	}
}
