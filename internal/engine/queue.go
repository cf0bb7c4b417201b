package engine

import (
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/limits"
)

const (
	// autoFailDelta is how long before its incoming expiry lnd fails a held HTLC
	// itself. Older versions wait longer.
	autoFailDelta htlc.Blocks = 19
	// letGoDelta is how long before that expiry the queue gives an HTLC up.
	letGoDelta = autoFailDelta + 10
	// fastBlock turns blocks into time where the height is unknown or stale. It
	// is far below the real ten minutes, so that the queue gives up too early rather than too late.
	fastBlock = 2 * time.Minute
)

func tooNearExpiry(f *htlc.Forward) bool { return f.ExpiryIn != 0 && f.ExpiryIn <= letGoDelta }

func (e *Engine) enqueue(policy *Policy, f *htlc.Forward, r *ruling, check htlc.Check) htlc.Decision {
	f.Verdict = htlc.Verdict{Outcome: htlc.OutcomeQueue, Reason: r.refusal, Enforced: true}
	w := &limits.Waiter{HTLC: r.htlc, Forward: *f}
	wait := policy.Rules.Settings().QueueTimeout
	if f.ExpiryIn != 0 {
		// A sender picks the expiry: keep the sums from overflowing.
		blocks := min(f.ExpiryIn-letGoDelta, 1<<16)
		wait = min(wait, time.Duration(blocks)*fastBlock)
		if e.height != 0 {
			w.LastHeight = e.height + htlc.Height(blocks)
		}
	}
	w.Deadline = f.AddedAt.Add(wait)
	e.limiter.Enqueue(w, r.breach)
	return htlc.Decision{Verdict: f.Verdict, Check: check}
}

// SetHeight gives the block height, by which the queue gives up HTLCs near their expiry.
func (e *Engine) SetHeight(height htlc.Height) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if height != e.height {
		e.height = height
		e.limiter.SetHeight(height)
	}
}

// Released is an HTLC that has left the queue: its record, filled in as by
// Decide, and its final decision. If it goes out, its AddedAt is the time of
// release: the wait was our doing, and must not count as a hold against a peer.
type Released struct {
	Forward  htlc.Forward
	Decision htlc.Decision
}

// Release appends the queued HTLCs that can go, or must be failed, by now. Call
// it after each Resolve, Forget and reload, and as time passes. It is cheap when
// nothing is queued.
func (e *Engine) Release(now htlc.Timestamp, into []Released) []Released {
	e.mu.Lock()
	defer e.mu.Unlock()
	for {
		w, refusal := e.limiter.Next(now)
		if w == nil {
			return into
		}
		if refusal == htlc.ReasonNone && e.isUnresponsive(e.Policy(), w.Route.Out.Peer) {
			refusal = htlc.ReasonUnresponsive
		}
		f := &w.Forward
		arrivedAt := f.AddedAt
		f.AddedAt = max(now, arrivedAt)
		decision, err := e.manager.Evaluate(f.Proposed)
		if err != nil {
			decision = untracked(f, err)
		} else {
			decision = e.conclude(e.Policy(), f, &w.HTLC, decision, refusal)
		}
		if decision.Refused() {
			f.AddedAt = arrivedAt
		}
		into = append(into, Released{*f, decision})
	}
}

// NextRelease is the earliest moment at which time alone may give Release
// something to return. It is false when nothing is queued.
func (e *Engine) NextRelease() (htlc.Timestamp, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.limiter.NextDue()
}
