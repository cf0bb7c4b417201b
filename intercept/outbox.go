package intercept

import (
	"sync"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"

	"github.com/lrcd/lrcd/htlc"
)

// action is all that lrcd can do with an offer. It has no way to settle an HTLC,
// or to raise an amount.
type action uint8

const (
	actionResume action = iota
	// actionUnderpay resumes an HTLC as if it brought next to nothing, so that lnd
	// refuses it for its fee. Only lnd's check sees that amount.
	actionUnderpay
	actionFail
	// actionFailWithoutUpdate uses a failure code that needs no channel update.
	actionFailWithoutUpdate
)

// underpayment is the least incoming amount that lnd takes: 0 means unchanged.
const underpayment htlc.Msat = 1

type answer struct {
	key    htlc.Key
	action action
	signal htlc.Signal
}

// signalRecords are shared between answers, and only read.
var signalRecords = map[htlc.Signal]map[uint64][]byte{
	htlc.SignalClear: {htlc.SignalRecord: {byte(htlc.SignalClear.Number())}},
	htlc.SignalSet:   {htlc.SignalRecord: {byte(htlc.SignalSet.Number())}},
}

func (a answer) response(canModify bool) *routerrpc.ForwardHtlcInterceptResponse {
	response := &routerrpc.ForwardHtlcInterceptResponse{
		IncomingCircuitKey: &routerrpc.CircuitKey{ChanId: uint64(a.key.In), HtlcId: uint64(a.key.Index)},
		Action:             routerrpc.ResolveHoldForwardAction_RESUME,
	}
	switch {
	case a.action == actionUnderpay:
		response.Action, response.InAmountMsat = routerrpc.ResolveHoldForwardAction_RESUME_MODIFIED, uint64(underpayment)
	case a.action == actionFail:
		response.Action, response.FailureCode = routerrpc.ResolveHoldForwardAction_FAIL, lnrpc.Failure_TEMPORARY_CHANNEL_FAILURE
	case a.action == actionFailWithoutUpdate:
		response.Action, response.FailureCode = routerrpc.ResolveHoldForwardAction_FAIL, lnrpc.Failure_INVALID_ONION_KEY
	case a.action == actionResume && a.signal != htlc.SignalAbsent && canModify:
		response.Action = routerrpc.ResolveHoldForwardAction_RESUME_MODIFIED
		response.OutWireCustomRecords = signalRecords[a.signal]
	}
	return response
}

// outbox carries answers to the goroutine that sends them. Putting never blocks:
// lnd reads no answer while it re-offers what it holds, so a reader that waited
// to send would wait for ever, and stall all of lnd's traffic. There is at most
// one answer for each HTLC that lnd holds.
type outbox struct {
	// canModify is true if this lnd takes RESUME_MODIFIED.
	canModify bool
	// count is guarded by the tracker's lock, which every put holds.
	count   uint64
	mu      sync.Mutex
	waiting []answer
	filled  wakeup
}

func newOutbox(canModify bool) *outbox { return &outbox{canModify: canModify, filled: newWakeup()} }

func (o *outbox) put(a answer) {
	o.count++
	o.mu.Lock()
	o.waiting = append(o.waiting, a)
	o.mu.Unlock()
	o.filled.signal()
}

// take swaps the waiting answers for a spare slice.
func (o *outbox) take(spare []answer) []answer {
	o.mu.Lock()
	defer o.mu.Unlock()
	taken := o.waiting
	o.waiting = spare[:0]
	return taken
}
