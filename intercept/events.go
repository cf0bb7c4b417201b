package intercept

import (
	"time"

	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
)

// event takes one of lnd's HTLC events. Only the incoming key identifies the
// HTLC: the event type and the outgoing ids are wrong in some versions.
func (t *tracker) event(event *routerrpc.HtlcEvent) {
	key := htlc.Key{In: htlc.ChannelID(event.GetIncomingChannelId()), Index: htlc.Index(event.GetIncomingHtlcId())}
	t.mu.Lock()
	defer t.mu.Unlock()
	defer t.recoverWith(t.reconcileWanted.signal)
	if key.In == 0 {
		t.ownPayment(event)
		return
	}
	t.dropReceipt(key)

	out := htlc.ChannelID(event.GetOutgoingChannelId())
	switch detail := event.GetEvent().(type) {
	case *routerrpc.HtlcEvent_ForwardEvent:
		t.forwarded(key, out, detail.ForwardEvent.GetInfo())
		t.noteSent(key)
	case *routerrpc.HtlcEvent_SettleEvent:
		// The Forward event may have been missed.
		if e := t.entries[key]; e != nil && e.stage == stageForwarded {
			t.move(e, out)
			t.settleBalances(e)
		} else if !t.recall(key).has(ended) {
			// The event does not say how much has moved.
			t.listSoon()
			if out != 0 {
				t.backfillWanted.signal()
			}
		}
		t.end(key, endSettled)
	case *routerrpc.HtlcEvent_ForwardFailEvent, *routerrpc.HtlcEvent_LinkFailEvent:
		t.end(key, endFailed)
	case *routerrpc.HtlcEvent_FinalHtlcEvent:
		t.final(key, detail.FinalHtlcEvent)
		if detail.FinalHtlcEvent.GetOffchain() {
			t.failWithheld(key)
		}
	}
	t.releaseQueued()
}

func (t *tracker) forwarded(key htlc.Key, out htlc.ChannelID, info *routerrpc.HtlcInfo) {
	e, known := t.entries[key], t.recall(key)
	if e == nil && known.over() {
		return // A repeat.
	}
	t.remember(key, passed|left)
	// If lnd forwards what we expected it to refuse, it knows an id that we do not.
	if t.channels.byID[key.In] == nil || t.channels.byID[out] == nil || e == nil && known.has(counted) {
		t.reconcileWanted.signal()
	}
	if e != nil && e.stage == stageForwarded && !e.rounded {
		e.listed = t.epoch
		t.move(e, out)
		if e.OutEndedAt != 0 {
			t.listSoon()
		}
		return
	}
	if e != nil && e.unanswered() {
		t.answerRepeat(key)
	}

	p := htlc.Proposed{
		Key: key, Out: out,
		AmountIn: htlc.Msat(info.GetIncomingAmtMsat()), AmountOut: htlc.Msat(info.GetOutgoingAmtMsat()),
		ExpiryIn: t.blocksTo(htlc.Height(info.GetIncomingTimelock())), ExpiryOut: t.blocksTo(htlc.Height(info.GetOutgoingTimelock())),
	}
	arrived := t.clock.Now()
	if e != nil {
		p.SignalIn = e.SignalIn
		if e.rounded {
			arrived = time.Time{}
		}
	}
	found := t.newEntry(p, arrived)
	if e != nil || known.has(counted) || t.engine.Mode() != htlc.ModeObserve {
		t.adopt(found)
		return
	}
	t.observe(found)
}

// observe counts what would have been decided on an HTLC that has already left.
func (t *tracker) observe(e *entry) {
	var screening engine.Screening
	if t.engine.Screens() {
		// Only this goroutine waits: with no interceptor, no answer does.
		f := e.Forward
		t.mu.Unlock()
		screening = t.runScript(&f, nil)
		t.mu.Lock()
		if t.entries[e.Key] != nil || t.recall(e.Key).over() {
			return
		}
		e.listed = t.epoch
	}
	decision := t.engine.Decide(&e.Forward, screening)
	if decision.Outcome == htlc.OutcomeQueue {
		t.check(t.engine.Forget(e.Key))
	}
	if decision.Outcome == htlc.OutcomeQueue || !engine.Tracked(decision.Verdict) {
		// A channel is not listed yet, or a reload has just ended observe.
		t.adopt(e)
		return
	}
	e.stage = stageForwarded
	t.entries[e.Key] = e
	delete(t.unexplained, e.Key)
	t.amend(e.Key, counted, ended)
	t.observer.Decided(&e.Forward, decision, t.clock.Now().Sub(e.added))
}

// expectMove covers the time until the Forward event: lnd offers a whole burst
// before it reports where the first HTLC went.
func (t *tracker) expectMove(e *entry) {
	if len(t.channels.byPeer[e.PeerOut]) > 1 {
		e.unplaced = true
		t.check(t.engine.Manager().ExpectMove(e.Key))
	}
}

// move follows lnd, which picks freely among the channels to one peer.
func (t *tracker) move(e *entry, out htlc.ChannelID) {
	if c := t.channels.byID[out]; c != nil {
		out = c.ID
	}
	if out == 0 || out == e.Out && !e.unplaced {
		return
	}
	t.check(t.engine.Move(e.Key, out))
	e.unplaced = false
	if out != e.Out {
		e.Out = out
		outgoing := t.engine.Manager().Outgoing(out)
		e.SlotShare, e.LiquidityShare = outgoing.Shares()
	}
}

type ending uint8

const (
	endFailed ending = iota
	endSettled
	// endSettledEarlier was settled while we were not listening, perhaps before
	// this process started and recorded by the one before.
	endSettledEarlier
)

func (t *tracker) final(key htlc.Key, final *routerrpc.FinalHtlcEvent) {
	e := t.entries[key]
	switch {
	case final.GetSettled():
		t.end(key, endSettledEarlier)
	case final.GetOffchain() || e == nil || e.stage != stageForwarded:
		t.end(key, endFailed)
	default:
		// The incoming half went on chain, but the outgoing one may still hold its slot.
		t.reconcileWanted.signal()
	}
}

// end takes the first word of an HTLC's end; later ones find no entry.
func (t *tracker) end(key htlc.Key, how ending) {
	t.markEnded(key, how != endFailed)
	e := t.entries[key]
	if e == nil {
		t.explainByEvent(key, how != endFailed)
		return
	}
	now := t.clock.Now()
	e.ResolvedAt, e.Settled = e.timestamp(now), how != endFailed
	switch {
	case e.Settled && (how == endSettledEarlier || e.stage != stageForwarded || t.mayBeStored(e)):
		t.drop(e)
		t.awaitHistory(e)
	case e.stage == stageForwarded:
		delete(t.entries, key)
		t.check(t.engine.Resolve(htlc.Resolved{Key: key, ResolvedAt: e.ResolvedAt, Settled: e.Settled}))
		e.followClockStep(now)
		t.record(e)
	case e.stage == stageRefused:
		t.drop(e)
		t.record(e)
	default:
		// lnd failed it while we still had it, and would refuse an answer now.
		t.drop(e)
		t.remember(key, refused|counted)
		e.Verdict = htlc.Verdict{Outcome: htlc.OutcomeFail, Reason: htlc.ReasonQueueTimeout, Enforced: true}
		t.observer.Decided(&e.Forward, htlc.Decision{Verdict: e.Verdict}, 0)
		t.record(e)
	}
}
