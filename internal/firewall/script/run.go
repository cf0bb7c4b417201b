package script

import (
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"reflect"
	"runtime"
	"runtime/metrics"
	"sync/atomic"
	"time"

	"github.com/dop251/goja"
	"github.com/dop251/goja/parser"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
)

const (
	maxCallDepth = 1000
	// maxHeapGrowth is measured on the whole process, as Go cannot measure one goroutine.
	maxHeapGrowth   = 64 << 20
	maxStringLength = maxHeapGrowth / 2
	// maxBigIntBits bounds a BigInt that is multiplied, and any exponent or shift.
	maxBigIntBits = 2048
	// quickSteps is how many turns of its loops make a run a slow one.
	quickSteps = 1000
	// maxWait bounds the time that a run spends waiting for a lane.
	maxWait = time.Second

	pollInterval = 2 * time.Millisecond
	// minPolls keeps a pause of the whole process from counting as the script's time.
	minPolls = 5
)

// The ways in which a run can fail, apart from throwing.
var (
	ErrTimeout    = errors.New("it ran past rules-timeout")
	ErrStack      = fmt.Errorf("its calls nest more than %d deep", maxCallDepth)
	ErrMemory     = fmt.Errorf("it took more than %d MiB of memory", maxHeapGrowth>>20)
	ErrBigInt     = fmt.Errorf("it works out a BigInt of more than %d bits", maxBigIntBits)
	ErrBusy       = errors.New("too many earlier runs are still looping")
	ErrNotBoolean = errors.New("its last expression is not true or false")
)

// lane is a semaphore.
type lane chan struct{}

// lanes keep a stranger who can make the script loop from starving every other
// HTLC. A run starts in the quick lane. Once it has looped for a while it waits
// for the slow one, which has places for only half of the cores.
type lanes struct{ quick, slow lane }

func newLanes() lanes {
	cores := runtime.GOMAXPROCS(0)
	return lanes{quick: make(lane, 8*cores), slow: make(lane, max(1, cores/2))}
}

// enter waits for a place for at most waitLeft, and subtracts the time that it waited.
func (l lane) enter(waitLeft *time.Duration) bool {
	select {
	case l <- struct{}{}:
		return true
	default:
	}
	start, timer := time.Now(), time.NewTimer(*waitLeft)
	defer timer.Stop()
	select {
	case l <- struct{}{}:
		*waitLeft -= time.Since(start)
		return true
	case <-timer.C:
		return false
	}
}

// Input is what one run sees.
type Input struct {
	// Name is the global by which the script reads Value, a struct. Its byte
	// slices and maps are copied; whatever else it points to, the script may change.
	Name  string
	Value any
	// Now is the time that Date gives, and seeds Math.random, so that a replay repeats.
	Now htlc.Timestamp
}

type result struct {
	verdict bool
	err     error
}

// run is one run of a script.
type run struct {
	*Script
	vm   *goja.Runtime
	done chan result

	// These belong to the goroutine that executes.
	lane     lane
	waitLeft time.Duration
	steps    int

	// parked is set while the run waits for the slow lane, which is not its own time.
	parked atomic.Bool
	// resumed wakes the supervisor after that.
	resumed chan struct{}
}

// Run gives the script's verdict, or says why there is none.
func (s *Script) Run(input Input) (bool, error) {
	waitLeft := maxWait
	if !s.lanes.quick.enter(&waitLeft) {
		return false, ErrBusy
	}
	r := &run{Script: s, vm: goja.New(), done: make(chan result, 1), resumed: make(chan struct{}, 1), lane: s.lanes.quick, waitLeft: waitLeft}
	// goja cannot interrupt a built-in, so the answer must not wait on this goroutine.
	go func() { r.done <- r.execute(input) }()
	end := r.supervise()
	return end.verdict, end.err
}

func (r *run) supervise() result {
	poll := time.NewTimer(pollInterval)
	defer poll.Stop()
	var start time.Time
	var heapAtStart int64
	for polls := 1; ; polls++ {
		select {
		case end := <-r.done:
			return end
		case <-poll.C:
		}
		if r.parked.Load() {
			<-r.resumed
			polls = 1
		}
		switch {
		case polls == 1:
			start, heapAtStart = time.Now().Add(-pollInterval), heapBytes()
		case heapBytes()-heapAtStart > maxHeapGrowth:
			return r.stop(ErrMemory)
		case polls >= minPolls && time.Since(start) >= r.timeout:
			return r.stop(ErrTimeout)
		}
		poll.Reset(pollInterval)
	}
}

func (r *run) stop(cause error) result {
	select {
	case end := <-r.done:
		return end
	default:
		r.vm.Interrupt(cause)
		return result{err: cause}
	}
}

func heapBytes() int64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

// step is called on each turn of a loop.
func (r *run) step(goja.FunctionCall) goja.Value {
	if r.steps++; r.steps == quickSteps {
		r.parked.Store(true)
		<-r.lane
		r.lane = nil
		if r.lanes.slow.enter(&r.waitLeft) {
			r.lane = r.lanes.slow
		} else {
			r.vm.Interrupt(ErrBusy)
		}
		r.parked.Store(false)
		r.resumed <- struct{}{}
	}
	return r.vm.ToValue(true)
}

// sum checks the result of each addition, and returns it.
func (r *run) sum(call goja.FunctionCall) goja.Value {
	if text, isText := call.Argument(0).(goja.String); isText && text.Length() > maxStringLength {
		r.vm.Interrupt(ErrMemory)
	}
	return call.Argument(0)
}

// big checks a number, and returns it. A second argument of true marks an exponent or a shift.
func (r *run) big(call goja.FunctionCall) goja.Value {
	if !goja.IsBigInt(call.Argument(0)) {
		return call.Argument(0)
	}
	number := call.Argument(0).Export().(*big.Int)
	if number.BitLen() > maxBigIntBits || call.Argument(1).ToBoolean() && number.CmpAbs(big.NewInt(maxBigIntBits)) > 0 {
		r.vm.Interrupt(ErrBigInt)
	}
	return call.Argument(0)
}

func (r *run) execute(input Input) (end result) {
	defer func() {
		if recover() != nil {
			end = result{err: errors.New("it failed in a way that cannot be shown")}
		}
		if r.lane != nil {
			<-r.lane
		}
	}()
	value, err := r.evaluate(input)
	if err != nil {
		return result{err: describe(err)}
	}
	// Exporting an object would run its getters.
	if _, isObject := value.(*goja.Object); !isObject {
		if verdict, isBool := value.Export().(bool); isBool {
			return result{verdict: verdict}
		}
	}
	return result{err: ErrNotBoolean}
}

func (r *run) evaluate(input Input) (goja.Value, error) {
	vm := r.vm
	vm.SetMaxCallStackSize(maxCallDepth)
	vm.SetParserOptions(parser.WithDisableSourceMaps)
	vm.SetTimeSource(input.Now.Time)
	var random *rand.Rand
	vm.SetRandSource(func() float64 {
		if random == nil {
			random = rand.New(rand.NewPCG(uint64(input.Now), uint64(input.Now)))
		}
		return random.Float64()
	})
	for name := range r.hooks {
		hook := map[string]func(goja.FunctionCall) goja.Value{stepHook: r.step, sumHook: r.sum, bigHook: r.big}[name]
		if err := vm.GlobalObject().DefineDataProperty(name, vm.ToValue(hook), goja.FLAG_FALSE, goja.FLAG_FALSE, goja.FLAG_FALSE); err != nil {
			return nil, err
		}
	}
	for _, guard := range r.guards {
		if _, err := vm.RunProgram(guard); err != nil {
			return nil, err
		}
	}
	if err := vm.Set(input.Name, expose(vm, reflect.ValueOf(input.Value))); err != nil {
		return nil, err
	}
	return vm.RunProgram(r.program)
}

func describe(err error) error {
	if _, overflow := errors.AsType[*goja.StackOverflowError](err); overflow {
		return ErrStack
	}
	if interrupted, ok := errors.AsType[*goja.InterruptedError](err); ok {
		return interrupted.Unwrap()
	}
	// The message may quote an alias.
	return fmt.Errorf("it threw %s", text.Printable(fmt.Sprintf("%.300s", err.Error())))
}
