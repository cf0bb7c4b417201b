package intercept

import (
	"maps"
	"slices"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/watch"
)

// Chain is lnd's view of the chain, as last read.
func (n *Node) Chain() watch.Chain {
	n.watchlist.mu.Lock()
	defer n.watchlist.mu.Unlock()
	return n.watchlist.chain
}

// Pending visits all that lnd has in flight, in no order, until visit returns false.
// No lock is held during a visit. A receipt or a queued forward has no event, and
// shows once the channel list has been read.
func (n *Node) Pending(visit func(*watch.Pending) bool) {
	w := n.watchlist
	w.mu.Lock()
	keys := slices.AppendSeq(make([]watchKey, 0, len(w.htlcs)), maps.Keys(w.htlcs))
	w.mu.Unlock()

	batch := make([]watched, 0, min(len(keys), yieldEvery))
	var p watch.Pending
	for chunk := range slices.Chunk(keys, yieldEvery) {
		batch = batch[:0]
		w.mu.Lock()
		for _, key := range chunk {
			if h := w.htlcs[key]; h != nil {
				batch = append(batch, *h)
			}
		}
		channels, height, claimMargin := w.channels, w.chain.Height, w.claimMargin
		w.mu.Unlock()

		n.tracker.annotate(batch)
		for i := range batch {
			h := &batch[i]
			p = watch.Pending{Kind: h.kind, In: channels.leg(h.in), Out: channels.leg(h.out), Amount: h.amount, Since: h.since, Found: h.found}
			p.Assess(watch.Progress{OnIn: h.in.live, OnOut: h.out.live, Unsent: h.unsent, Result: h.result}, height, claimMargin)
			if !visit(&p) {
				return
			}
		}
	}
}

// annotate adds what only the tracker knows: ages from before a restart, forwards that
// have not left, and settles that only lnd's history has shown.
func (t *tracker) annotate(batch []watched) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for i := range batch {
		h := &batch[i]
		if h.kind == watch.KindPayment {
			continue
		}
		key := htlc.Key{In: h.in.channel, Index: h.in.index}
		if t.recall(key).has(settled) {
			h.result = watch.ResultSettled
		}
		e := t.entries[key]
		if e == nil {
			continue
		}
		if h.kind == watch.KindReceipt {
			h.kind = watch.KindForward
			if t.channels.byID[e.Out] != nil {
				h.out.channel = e.Out
			}
		}
		if gap := htlc.Height(e.ExpiryIn - e.ExpiryOut); h.out.expiry == 0 && e.ExpiryOut != 0 && gap < h.in.expiry {
			h.out.expiry = h.in.expiry - gap
		}
		if e.AddedAt <= h.since {
			h.since, h.found = e.AddedAt, e.FoundAt != 0
		}
	}
}
