package intercept

import (
	"context"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/schedule"
)

const (
	reconcileInterval = time.Minute
	// minReconcileGap and reconcileRestFactor keep a flapping peer from making lnd
	// list its channels all the time.
	minReconcileGap     = 500 * time.Millisecond
	reconcileRestFactor = 10
)

func (n *Node) keepReconciled(ctx context.Context) {
	for n.tracker.reconcileWanted.wait(ctx, reconcileInterval) && n.Await(ctx, func(s Status) bool { return s.HTLCEvents }) {
		started := time.Now()
		if n.reconcile(ctx, false) != nil {
			n.tracker.reconcileWanted.signal()
		}
		schedule.Sleep(ctx, min(reconcileInterval, max(minReconcileGap, reconcileRestFactor*time.Since(started))))
	}
}

// reconcile makes our state follow lnd's channel list. When attaching, anything
// pending may have been forwarded while we were away.
func (n *Node) reconcile(ctx context.Context, attaching bool) error {
	if err := n.snapshotting.Acquire(ctx, 1); err != nil {
		return err
	}
	defer n.snapshotting.Release(1)
	call, cancel := context.WithTimeout(ctx, slowCallTimeout)
	defer cancel()

	asked := n.tracker.beginSnapshot()
	defer n.tracker.endSnapshot()
	n.watchlist.beginList()
	defer n.watchlist.endList()
	list, err := n.lightning.ListChannels(call, &lnrpc.ListChannelsRequest{PeerAliasLookup: true})
	if ctx.Err() == nil {
		n.status.report(taskChannelList, err)
	}
	if err != nil {
		return err
	}
	n.tracker.applySnapshot(list.GetChannels(), asked, attaching)
	n.watchlist.applyList(list.GetChannels(), htlc.At(asked))
	n.status.update(func(s *Status) { s.Synced = true })
	return nil
}

func (t *tracker) beginSnapshot() time.Time {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.epoch++
	t.endedMeanwhile = map[htlc.Key]bool{}
	return t.clock.Now()
}

func (t *tracker) endSnapshot() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.endedMeanwhile = nil
}

// half is one side of a pending forward.
type half struct {
	channel htlc.ChannelID
	*lnrpc.HTLC
}

// listedForward is what the channel list shows of a forward. When one of its channels
// is closing, only the other half is listed.
type listedForward struct{ in, out half }

func (t *tracker) applySnapshot(channels []*lnrpc.Channel, asked time.Time, attaching bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	pause := lockYielder{mu: &t.mu}

	var changed []htlc.Channel
	for _, rpc := range channels {
		if c := channelFromRPC(rpc); t.setChannel(c) {
			changed = append(changed, c.Channel)
		}
		t.readBalance(rpc)
		pause.step()
	}
	if len(changed) > 0 {
		t.history.SaveChannels(changed)
	}

	untracked := map[htlc.Key]listedForward{}
	for _, rpc := range channels {
		for _, pending := range rpc.GetPendingHtlcs() {
			t.noteListed(half{htlc.ChannelID(rpc.GetChanId()), pending}, untracked, asked, attaching)
			pause.step()
		}
	}
	for key, seen := range untracked {
		t.adoptListed(key, seen)
		pause.step()
	}
	t.forgetClosedChannels()
	for _, e := range t.entries {
		if e.listed < t.epoch {
			t.endUnlisted(e)
		} else {
			t.followOutgoing(e, asked)
		}
		pause.step()
	}
	t.reviewSigning(channels, asked)
	t.listedOnce = true
	t.verifyOffers()
	t.reviewWithheld()
	t.releaseQueued()
}

// keyOf names the incoming half. It has no channel for the node's own payment.
func (t *tracker) keyOf(h half) htlc.Key {
	if h.GetIncoming() {
		return htlc.Key{In: h.channel, Index: htlc.Index(h.GetHtlcIndex())}
	}
	in := htlc.ChannelID(h.GetForwardingChannel())
	if c := t.channels.byID[in]; c != nil {
		in = c.ID
	}
	return htlc.Key{In: in, Index: htlc.Index(h.GetForwardingHtlcIndex())}
}

func (t *tracker) noteListed(h half, untracked map[htlc.Key]listedForward, asked time.Time, attaching bool) {
	key, out := t.keyOf(h), h.channel
	if key.In == 0 {
		return
	}
	if h.GetIncoming() {
		out = htlc.ChannelID(h.GetForwardingChannel())
	}
	if attaching {
		// No outgoing half does not prove that an HTLC has not been resumed.
		t.remember(key, passed)
	}
	if w := t.withheld[key]; w != nil {
		w.listed = t.epoch
	}
	if u := t.unverified[key]; u != nil {
		u.listed = t.epoch
	}
	e := t.entries[key]
	if e != nil {
		e.listed, e.SeenAt = t.epoch, max(e.SeenAt, e.timestamp(asked))
	}
	if out == 0 {
		t.noteInherited(key, h.GetLockedIn())
		return // A payment to us, or a forward that an offer or event will show.
	}
	t.remember(key, passed)
	if e != nil && e.stage == stageForwarded {
		t.remember(key, left)
		if !h.GetIncoming() {
			e.outListed, e.outListedAt = t.epoch, e.SeenAt
		}
		t.move(e, out)
		return
	}
	seen := untracked[key]
	if h.GetIncoming() {
		seen.in = h
	} else {
		seen.out = h
	}
	untracked[key] = seen
}

func (t *tracker) adoptListed(key htlc.Key, seen listedForward) {
	e := t.entries[key]
	// An incoming half outlives the end of its forward until the peer signs.
	lingering := e == nil && t.recall(key).over()
	if lingering || t.endedMeanwhile[key] || e != nil && e.stage == stageForwarded {
		return
	}
	t.remember(key, left)
	if e != nil && e.unanswered() {
		t.answerRepeat(key)
	}

	p := htlc.Proposed{Key: key, Out: htlc.ChannelID(seen.in.GetForwardingChannel())}
	if seen.in.HTLC != nil {
		p.AmountIn, p.ExpiryIn = satoshis(seen.in.GetAmount()), t.blocksTo(htlc.Height(seen.in.GetExpirationHeight()))
		p.AmountOut = p.AmountIn
	}
	if seen.out.HTLC != nil {
		p.Out = seen.out.channel
		p.AmountOut, p.ExpiryOut = satoshis(seen.out.GetAmount()), t.blocksTo(htlc.Height(seen.out.GetExpirationHeight()))
		p.AmountIn = max(p.AmountIn, p.AmountOut)
	}
	found := t.newEntry(p, time.Time{})
	found.rounded = true
	if seen.out.HTLC != nil {
		found.outListed = t.epoch
	}
	t.adopt(found)
}

// endUnlisted ends an HTLC that lnd no longer lists, and of whose end we heard nothing.
func (t *tracker) endUnlisted(e *entry) {
	t.drop(e)
	t.counts.vanished.Add(1)
	if e.unanswered() {
		// Its channel is closing, and whether lnd still takes an answer is unknown.
		t.remember(e.Key, passed)
		return
	}
	// Its outgoing half may yet appear, if it was resumed just as its channel closed.
	t.amend(e.Key, ended, left)
	// The peer is charged only for the time that it is known to have held it.
	e.ResolvedAt = e.SeenAt
	t.awaitHistory(e)
}

func (t *tracker) forgetClosedChannels() {
	for id, c := range t.channels.byID {
		if c.listed < t.epoch && id == c.ID {
			t.channels.remove(c)
			t.engine.RemoveChannel(id)
		}
	}
	for id, m := range t.memories {
		if t.channels.byID[id] == nil && m.touched+lateEventEpochs < t.epoch {
			delete(t.memories, id)
		}
	}
}
