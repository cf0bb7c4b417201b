package intercept

import (
	"time"

	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
)

type offer = routerrpc.ForwardHtlcInterceptRequest

func offerKey(o *offer) htlc.Key {
	key := o.GetIncomingCircuitKey()
	return htlc.Key{In: htlc.ChannelID(key.GetChanId()), Index: htlc.Index(key.GetHtlcId())}
}

// onChain recognises an offer from a closed channel, where any answer but SETTLE
// ends the stream. lnd has no flag for it: the height is 0 in older versions,
// and the expiry itself in newer ones.
func onChain(o *offer) bool {
	return o.GetAutoFailHeight() == 0 || int64(o.GetAutoFailHeight()) >= int64(o.GetIncomingExpiry())
}

func (t *tracker) proposal(o *offer) htlc.Proposed {
	out := htlc.ChannelID(o.GetOutgoingRequestedChanId())
	if out == nodeHop {
		if c := t.channels.toNode(o.GetOutgoingRequestedNodeId()); c != nil {
			out = c.ID
		}
	}
	return htlc.Proposed{
		Key: offerKey(o), Out: out,
		AmountIn: htlc.Msat(o.GetIncomingAmountMsat()), AmountOut: htlc.Msat(o.GetOutgoingAmountMsat()),
		ExpiryIn: t.blocksTo(htlc.Height(o.GetIncomingExpiry())), ExpiryOut: t.blocksTo(htlc.Height(o.GetOutgoingExpiry())),
		SignalIn: htlc.SignalFromRecords(o.GetInWireCustomRecords()),
	}
}

// offered takes an offer from the interceptor's stream. Unless a script or the queue
// has it, or the attachment is not yet complete, the answer is in the outbox on return.
func (t *tracker) offered(o *offer) {
	if o.GetIncomingCircuitKey() == nil {
		return
	}
	received := t.clock.Now()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.outbox == nil {
		t.early = append(t.early, o)
		return
	}
	t.takeOffer(o, received)
}

func (t *tracker) takeOffer(o *offer, received time.Time) {
	key := offerKey(o)
	e, known := t.entries[key], t.recall(key)
	verified := t.unverified[key] != nil && t.unverified[key].offer == o
	delete(t.unverified, key)
	if onChain(o) {
		t.counts.onChainOffers.Add(1)
		t.remember(key, passed)
		delete(t.withheld, key)
		if e != nil && e.unanswered() {
			t.drop(e)
		}
		t.reconcileWanted.signal()
		return
	}
	if e != nil && e.unanswered() {
		return // lnd holds it once, and the answer to come serves both offers.
	}

	defer t.recoverWith(t.resumeUnlessAnswered(key))
	t.dropReceipt(key)
	switch {
	case t.inBacklog && !verified && e == nil && known.mayPass():
		t.awaitVerification(o)
	case e != nil || known != 0:
		t.counts.replayedOffers.Add(1)
		t.answerRepeat(key)
		if t.mayBeLive(key) && (e == nil || e.rounded) {
			t.adoptOffer(o, e)
		}
	default:
		t.decideOffer(o, received)
	}
}

// adoptOffer takes the exact amounts of an HTLC that was not in flight here, or was
// known from the channel list alone.
func (t *tracker) adoptOffer(o *offer, listed *entry) {
	exact := t.newEntry(t.proposal(o), time.Time{})
	if listed != nil {
		exact.Out, exact.PeerOut = listed.Out, listed.PeerOut
	}
	if t.lndWillRefuse(exact) == htlc.ReasonNone {
		t.adopt(exact)
	}
}

// lndWillRefuse says why lnd will refuse an HTLC whatever we answer, or ReasonNone.
func (t *tracker) lndWillRefuse(e *entry) htlc.Reason {
	in, out := t.channels.byID[e.In], t.channels.byID[e.Out]
	switch {
	case in == nil || out == nil:
		return htlc.ReasonUnknownChannel
	case !e.AmountsPossible():
		return htlc.ReasonInvalid
	}
	return htlc.ReasonNone
}

func (t *tracker) decideOffer(o *offer, received time.Time) {
	e := t.newEntry(t.proposal(o), t.clock.Now())
	if reason := t.lndWillRefuse(e); reason != htlc.ReasonNone {
		// The incoming id is lnd's. The outgoing one is the sender's, and must not
		// let a stranger make us call lnd.
		if t.channels.byID[e.In] == nil {
			t.reconcileWanted.signal()
		}
		t.conclude(e, passDecision(reason), received)
		return
	}
	if !t.engine.Screens() {
		t.conclude(e, t.engine.Decide(&e.Forward, engine.Screening{}), received)
		return
	}
	t.entries[e.Key] = e
	go t.screen(e, e.Forward, o, received)
}

func passDecision(reason htlc.Reason) htlc.Decision {
	return htlc.Decision{Verdict: htlc.Verdict{Outcome: htlc.OutcomeForward, Reason: reason}}
}

// screen runs the forward script off the stream's goroutine, so that a slow run
// delays only its own HTLC. lnd's slots bound how many there can be.
func (t *tracker) screen(e *entry, f htlc.Forward, o *offer, received time.Time) {
	screening := t.runScript(&f, o)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.entries[f.Key] != e {
		return // lnd has moved on, and would refuse an answer.
	}
	defer t.recoverWith(t.resumeUnlessAnswered(f.Key))
	delete(t.entries, f.Key)
	e.arriveAt(t.clock.Now())
	t.conclude(e, t.engine.Decide(&e.Forward, screening), received)
}

func (t *tracker) runScript(f *htlc.Forward, o *offer) (screening engine.Screening) {
	defer t.recoverWith(func() {})
	return t.engine.Screen(f, &engine.Offer{
		RequestedOut: htlc.ChannelID(o.GetOutgoingRequestedChanId()), RequestedNode: o.GetOutgoingRequestedNodeId(),
		IncomingExpiry: htlc.Height(o.GetIncomingExpiry()), OutgoingExpiry: htlc.Height(o.GetOutgoingExpiry()),
		AutoFail:    htlc.Height(o.GetAutoFailHeight()),
		PaymentHash: o.GetPaymentHash(), OnionBlob: o.GetOnionBlob(),
		CustomRecords: o.GetCustomRecords(), InWireCustomRecords: o.GetInWireCustomRecords(),
	})
}

// conclude acts on a decision. The state is written before the answer leaves,
// as events can follow it at once.
func (t *tracker) conclude(e *entry, decision htlc.Decision, received time.Time) {
	e.Verdict = decision.Verdict
	if decision.Outcome != htlc.OutcomeForward {
		t.noteRefusal(e, received)
	}
	switch {
	case decision.Outcome == htlc.OutcomeQueue:
		e.stage = stageQueued
		t.entries[e.Key], t.queued[e.Key] = e, e
		t.queueWanted.signal()
		return // It is counted when it gets its final decision.
	case decision.Refused():
		e.stage = stageRefused
		t.entries[e.Key] = e
		t.remember(e.Key, refused|counted)
		t.refuse(e)
	default:
		e.stage, e.sent = stageForwarded, decision.SignalOut
		if engine.Tracked(decision.Verdict) {
			t.entries[e.Key] = e
			t.expectMove(e)
		}
		t.remember(e.Key, passed|counted)
		t.answer(answer{key: e.Key, signal: e.sent})
	}
	t.observer.Decided(&e.Forward, decision, t.clock.Now().Sub(received))
}

// resumeUnlessAnswered returns what to do after a panic in the handling of one offer.
func (t *tracker) resumeUnlessAnswered(key htlc.Key) func() {
	before := t.outbox.count
	return func() {
		if t.outbox.count != before || t.queued[key] != nil || t.withheld[key] != nil {
			return
		}
		t.remember(key, passed|counted)
		t.answerRepeat(key)
		defer t.recoverWith(func() {})
		decision := passDecision(htlc.ReasonInternalError)
		t.observer.Decided(&htlc.Forward{Proposed: htlc.Proposed{Key: key}, Verdict: decision.Verdict}, decision, 0)
		// The engine may or may not have taken it before the fault.
		if t.entries[key] == nil {
			_ = t.engine.Forget(key)
		}
	}
}
