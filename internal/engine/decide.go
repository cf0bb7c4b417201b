package engine

import (
	"errors"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/limits"
	"github.com/lrcd/lrcd/internal/firewall/lists"
	"github.com/lrcd/lrcd/manager"
)

// Decide decides on f, which has its Proposed and peers filled in, and fills in
// its verdict, outgoing signal and shares. Unless the decision is Refused or
// OutcomeQueue, or the HTLC is not Tracked, the caller must end it with Resolve
// or Forget. A queued HTLC comes back from Release, or is ended with Forget.
func (e *Engine) Decide(f *htlc.Forward, screening Screening) htlc.Decision {
	policy := e.lockScreened(f, &screening)
	defer e.mu.Unlock()
	if w := e.limiter.Waiting(f.Key); w != nil {
		f.Verdict = w.Forward.Verdict
		return htlc.Decision{Verdict: f.Verdict}
	}
	decision, err := e.manager.Evaluate(f.Proposed)
	if err != nil {
		return untracked(f, err)
	}
	var r ruling
	e.rule(policy, f, screening, &r)
	if r.queues && !e.manager.Holds(f.Key) {
		return e.enqueue(policy, f, &r, decision.Check)
	}
	return e.conclude(policy, f, &r.htlc, decision, r.refusal)
}

// ruling is what the operator's rules say of an HTLC.
type ruling struct {
	refusal htlc.Reason
	// queues is true when the HTLC waits, for the reason in refusal.
	queues bool
	htlc   limits.HTLC
	entry  *lists.Entry
	breach limits.Breach
}

// rule applies the lists, the script's verdict, the rule on unresponsive peers and
// the limits. It changes nothing.
func (e *Engine) rule(policy *Policy, f *htlc.Forward, screening Screening, r *ruling) {
	if !policy.Rules.HasForwardList() && !e.limiter.Active() && len(e.unresponsive) == 0 {
		r.refusal = screening.Refusal
		return
	}
	r.htlc = e.describe(f)
	if r.refusal, r.entry = policy.Rules.CheckForwardList(&r.htlc.Route); r.refusal != htlc.ReasonNone {
		return
	}
	if r.refusal = screening.Refusal; r.refusal != htlc.ReasonNone {
		return
	}
	if e.isUnresponsive(policy, r.htlc.Route.Out.Peer) {
		r.refusal = htlc.ReasonUnresponsive
		return
	}
	if screening.ExpiryAssumed {
		r.htlc.ExpiryOut = 0
	}
	r.breach = e.limiter.Check(&r.htlc, f.AddedAt)
	r.refusal = r.breach.Reason
	if !r.breach.Queues || policy.Mode == htlc.ModeObserve {
		return
	}
	switch {
	case tooNearExpiry(f):
		r.refusal = htlc.ReasonQueueTimeout
	case e.limiter.QueuedFrom(&r.htlc) >= policy.Rules.Settings().QueueSize:
		r.refusal = htlc.ReasonQueueFull
	default:
		r.queues = true
	}
}

// underMode says how much of the scheme's decision, or of the rules' refusal, takes effect.
func (e *Engine) underMode(mode htlc.Mode, decision htlc.Decision, refusal htlc.Reason) htlc.Decision {
	decision.Enforced = mode == htlc.ModeEnforce && !e.warming
	if refusal != htlc.ReasonNone {
		decision.Verdict = htlc.Verdict{Outcome: htlc.OutcomeFail, Reason: refusal, Enforced: mode != htlc.ModeObserve}
	}
	if !decision.Enforced || e.signal.CannotSet || refusal != htlc.ReasonNone {
		decision.SignalOut = htlc.SignalAbsent
	}
	return decision
}

// conclude makes a decision final. h need only be filled in while there are limits.
func (e *Engine) conclude(policy *Policy, f *htlc.Forward, h *limits.HTLC, decision htlc.Decision, refusal htlc.Reason) htlc.Decision {
	decision = e.underMode(policy.Mode, decision, refusal)
	f.Verdict = decision.Verdict
	e.noteBalances(f)
	if decision.Refused() {
		if e.manager.Holds(f.Key) {
			// It has gone out already, and failing it now could lose its amount.
			return untracked(f, manager.ErrDuplicate)
		}
		return decision
	}
	if err := e.track(f, decision.SignalOut); err != nil {
		return untracked(f, err)
	}
	// What the rules would have refused takes none of their room, as with buckets.
	if refusal == htlc.ReasonNone {
		e.limiter.Admit(h, f.AddedAt)
	}
	return decision
}

// noteBalances records the balances that an HTLC met, where they are known.
func (e *Engine) noteBalances(f *htlc.Forward) {
	if _, incoming, known := e.manager.Balance(f.In); known && f.BalanceIn == 0 {
		f.BalanceIn = max(1, incoming)
	}
	if outgoing, _, known := e.manager.Balance(f.Out); known && f.BalanceOut == 0 {
		f.BalanceOut = max(1, outgoing)
	}
}

// Tracked reports whether the engine keeps state for an HTLC with this verdict.
func Tracked(v htlc.Verdict) bool {
	return !v.Refused() && v.Reason != htlc.ReasonUnknownChannel &&
		v.Reason != htlc.ReasonInvalid && v.Reason != htlc.ReasonInternalError
}

// untracked lets an HTLC through that lnd will refuse itself, or that could not
// be judged.
func untracked(f *htlc.Forward, cause error) htlc.Decision {
	f.Verdict = htlc.Verdict{Outcome: htlc.OutcomeForward, Reason: htlc.ReasonInternalError}
	switch {
	case errors.Is(cause, manager.ErrUnknownChannel):
		f.Verdict.Reason = htlc.ReasonUnknownChannel
	case errors.Is(cause, manager.ErrInvalidAmount):
		f.Verdict.Reason = htlc.ReasonInvalid
	}
	return htlc.Decision{Verdict: f.Verdict}
}

func (e *Engine) track(f *htlc.Forward, signalOut htlc.Signal) error {
	f.SignalOut = signalOut
	if signalOut == htlc.SignalAbsent && !e.signal.DoesNotRelay {
		f.SignalOut = f.SignalIn.Relayed()
	}
	if err := e.manager.Track(f.Proposed, f.Verdict.Bucket, f.SignalOut); err != nil {
		return err
	}
	outgoing := e.manager.Outgoing(f.Out)
	f.SlotShare, f.LiquidityShare = outgoing.Shares()
	return nil
}

// Adopt takes on an HTLC that may already have been forwarded, whatever the
// rules say. Unless it was let through before, it counts as general, even past the
// limit: were it left out, each restart would hand a jammer a fresh bucket.
func (e *Engine) Adopt(f *htlc.Forward) htlc.Decision {
	e.mu.Lock()
	defer e.mu.Unlock()
	// Left in the queue, it would be failed when its time ran out.
	e.limiter.Dequeue(f.Key)
	if f.Verdict == (htlc.Verdict{}) || f.Verdict.Outcome == htlc.OutcomeQueue || !Tracked(f.Verdict) {
		f.Verdict = htlc.Verdict{Outcome: htlc.OutcomeForward, Bucket: htlc.BucketGeneral, Reason: htlc.ReasonInFlight}
	}
	e.noteBalances(f)
	if err := e.track(f, f.SignalOut); err != nil {
		return untracked(f, err)
	}
	if e.limiter.Active() {
		h := e.describe(f)
		e.limiter.Count(&h)
	}
	if f.OutEndedAt != 0 {
		_ = e.endOutgoing(f.Key, f.OutEndedAt) // It was tracked just above.
	}
	return htlc.Decision{Verdict: f.Verdict}
}

// Move records the channel that an HTLC really left by.
func (e *Engine) Move(key htlc.Key, out htlc.ChannelID) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	c := e.channel(out, htlc.NodeID{})
	e.limiter.Move(key, c.End, c.dust.Out)
	return e.manager.MoveHTLC(key, out)
}

// EndOutgoing frees the outgoing channel of an HTLC that stays on its incoming one.
func (e *Engine) EndOutgoing(key htlc.Key, at htlc.Timestamp) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.endOutgoing(key, at)
}

func (e *Engine) endOutgoing(key htlc.Key, at htlc.Timestamp) error {
	e.limiter.EndOutgoing(key)
	return e.manager.EndOutgoing(key, at)
}

// Resolve ends and scores an HTLC. One that is still queued just leaves the queue.
func (e *Engine) Resolve(end htlc.Resolved) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.limiter.Dequeue(end.Key) {
		return nil
	}
	e.limiter.Free(end.Key)
	_, err := e.manager.ResolveHTLC(end)
	return err
}

// Forget ends an HTLC, in flight or queued, without scoring it.
func (e *Engine) Forget(key htlc.Key) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.limiter.Dequeue(key) {
		return nil
	}
	e.limiter.Free(key)
	return e.manager.Forget(key)
}
