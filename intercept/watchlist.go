package intercept

import (
	"cmp"
	"sync"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/internal/watch"
)

const (
	// unsignedLimit is longer than lnd stays connected to a peer that owes it a signature.
	unsignedLimit = 2 * time.Minute
	// closingBlocks is how long past its expiry an HTLC on a closing channel is shown,
	// should we miss the event for its end.
	closingBlocks = 144
)

// watchlist follows every HTLC until it has left both its channels, to tell when lnd
// would go on chain. The tracker cannot: it has only forwards, and is done with one
// at the first word of its end. Nothing here bears on an answer, and the lock is its own.
type watchlist struct {
	mu          sync.Mutex
	chain       watch.Chain
	claimMargin htlc.Blocks
	channels    watchedChannels
	htlcs       map[watchKey]*watched
	epoch       epoch
	// endedMeanwhile is as in the tracker.
	endedMeanwhile map[watchKey]bool
}

// watchKey names the incoming half or, for the node's own payment, the outgoing one.
type watchKey struct {
	channel htlc.ChannelID
	index   htlc.Index
	own     bool
}

type watched struct {
	kind          watch.Kind
	in, out       watchedHalf
	amount        htlc.Msat
	since         htlc.Timestamp
	found, unsent bool
	result        watch.Result
}

type watchedHalf struct {
	channel htlc.ChannelID
	index   htlc.Index
	expiry  htlc.Height
	// known is the last epoch in which a list or an event showed it.
	known epoch
	// live is true until it is seen to end. listed is true once a list has shown it.
	live, listed bool
}

// watchedChannels describes each channel, under its id and its aliases. It is replaced,
// never changed, so it can be read without the lock.
type watchedChannels map[htlc.ChannelID]watch.Leg

func (c watchedChannels) id(id uint64) htlc.ChannelID {
	return cmp.Or(c[htlc.ChannelID(id)].Channel, htlc.ChannelID(id))
}

func (c watchedChannels) leg(h watchedHalf) watch.Leg {
	leg := c[h.channel]
	leg.Channel, leg.Index, leg.Expiry = cmp.Or(leg.Channel, h.channel), h.index, h.expiry
	return leg
}

func (w *watchlist) setInfo(info *lnrpc.GetInfoResponse, version lndconn.Version, now htlc.Timestamp) {
	w.mu.Lock()
	defer w.mu.Unlock()
	height, mined := htlc.Height(info.GetBlockHeight()), info.GetBestHeaderTimestamp()
	switch {
	case w.chain.ReadAt == 0 && mined > 0:
		// Restarting lrcd must not hide a height that stopped long ago.
		w.chain.HeightSince = min(now, htlc.At(time.Unix(mined, 0)))
	case w.chain.ReadAt == 0 || height != w.chain.Height:
		w.chain.HeightSince = now
	}
	w.chain.Height, w.chain.Synced, w.chain.ReadAt, w.claimMargin = height, info.GetSyncedToChain(), now, version.ClaimMargin()
}

func (w *watchlist) event(event *routerrpc.HtlcEvent, now htlc.Timestamp) {
	w.mu.Lock()
	defer w.mu.Unlock()
	in := watchedHalf{channel: w.channels.id(event.GetIncomingChannelId()), index: htlc.Index(event.GetIncomingHtlcId()), known: w.epoch, live: true}
	out := watchedHalf{channel: w.channels.id(event.GetOutgoingChannelId()), index: htlc.Index(event.GetOutgoingHtlcId()), known: w.epoch, live: true}
	key, kind := watchKey{in.channel, in.index, false}, watch.KindForward
	if in.channel == 0 {
		key, kind, in = watchKey{out.channel, out.index, true}, watch.KindPayment, watchedHalf{}
	}
	h := w.htlcs[key]
	switch detail := event.GetEvent().(type) {
	case *routerrpc.HtlcEvent_ForwardEvent:
		info := detail.ForwardEvent.GetInfo()
		in.expiry, out.expiry = htlc.Height(info.GetIncomingTimelock()), htlc.Height(info.GetOutgoingTimelock())
		next := &watched{kind: kind, in: in, out: out, amount: htlc.Msat(info.GetOutgoingAmtMsat()), since: now}
		if h != nil {
			next.since, next.found = h.since, h.found
		}
		w.htlcs[key] = next
	case *routerrpc.HtlcEvent_SettleEvent:
		w.resolve(key, watch.ResultSettled)
	case *routerrpc.HtlcEvent_ForwardFailEvent:
		w.resolve(key, watch.ResultFailed)
	case *routerrpc.HtlcEvent_LinkFailEvent:
		// A payment that never left has no index, and must not be taken for number 0.
		if !key.own {
			w.resolve(key, watch.ResultFailed)
		}
	case *routerrpc.HtlcEvent_FinalHtlcEvent:
		if h != nil && h.out.live && !detail.FinalHtlcEvent.GetOffchain() && !detail.FinalHtlcEvent.GetSettled() {
			h.in.live = false // It timed out on chain, and the outgoing half may remain.
		} else {
			w.end(key)
		}
	}
}

// resolve ends the outgoing half. The incoming one stays until its peer has signed.
func (w *watchlist) resolve(key watchKey, result watch.Result) {
	if h := w.htlcs[key]; h != nil && h.in.live {
		h.result, h.out.live = result, false
	} else if h != nil || key.own {
		w.end(key)
	}
}

func (w *watchlist) end(key watchKey) {
	delete(w.htlcs, key)
	if w.endedMeanwhile != nil {
		w.endedMeanwhile[key] = true
	}
}

func (w *watchlist) beginList() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.epoch++
	w.endedMeanwhile = map[watchKey]bool{}
}

func (w *watchlist) endList() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.endedMeanwhile = nil
}

func (w *watchlist) applyList(list []*lnrpc.Channel, asked htlc.Timestamp) {
	channels := make(watchedChannels, len(list))
	for _, rpc := range list {
		c := channelFromRPC(rpc)
		channels[c.ID] = watch.Leg{Channel: c.ID, Peer: c.Peer, Alias: c.Alias, Online: c.active}
		for _, alias := range c.aliases {
			if channels[alias].Channel != alias {
				channels[alias] = channels[c.ID]
			}
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, rpc := range list {
		for _, pending := range rpc.GetPendingHtlcs() {
			w.noteListed(half{htlc.ChannelID(rpc.GetChanId()), pending}, channels, asked)
		}
	}
	for key, h := range w.htlcs {
		w.keepClosing(&h.in, channels)
		w.keepClosing(&h.out, channels)
		if w.endUnlisted(h, channels, asked); !h.in.live && !h.out.live {
			delete(w.htlcs, key)
		}
	}
	w.channels = channels
}

func (w *watchlist) noteListed(listed half, channels watchedChannels, asked htlc.Timestamp) {
	this := watchedHalf{
		channel: listed.channel, index: htlc.Index(listed.GetHtlcIndex()), expiry: htlc.Height(listed.GetExpirationHeight()),
		known: w.epoch, live: true, listed: true,
	}
	other := watchedHalf{channel: channels.id(listed.GetForwardingChannel()), index: htlc.Index(listed.GetForwardingHtlcIndex())}
	key, kind := watchKey{this.channel, this.index, false}, watch.KindForward
	switch {
	case listed.GetIncoming() && other.channel == 0:
		kind = watch.KindReceipt
	case other.channel == 0:
		key.own, kind = true, watch.KindPayment
	case !listed.GetIncoming():
		key = watchKey{other.channel, other.index, false}
	}
	h := w.htlcs[key]
	if h == nil {
		if w.endedMeanwhile[key] {
			return
		}
		h = &watched{kind: kind, amount: satoshis(listed.GetAmount()), since: asked, found: true, unsent: true}
		w.htlcs[key] = h
	}
	if h.unsent && kind != watch.KindReceipt {
		h.kind, h.unsent = kind, false
		// Until this list has been gone through, the other half may be on it.
		other.live = other.channel != 0
		if listed.GetIncoming() {
			h.out = other
		} else if h.in.channel == 0 {
			h.in = other
		}
	}
	if listed.GetIncoming() {
		h.in = this
		return
	}
	if h.out = this; h.amount > satoshis(listed.GetAmount())+999 {
		h.amount = satoshis(listed.GetAmount()) // The incoming amount had our fee in it.
	}
}

// keepClosing carries over the description of a channel that has left the list.
func (w *watchlist) keepClosing(h *watchedHalf, channels watchedChannels) {
	if _, described := channels[h.channel]; !described && h.channel != 0 && h.known < w.epoch {
		leg := w.channels[h.channel]
		leg.Online, leg.Closing = false, true
		channels[h.channel] = leg
	}
}

// endUnlisted ends the halves that the list shows to be over.
func (w *watchlist) endUnlisted(h *watched, channels watchedChannels, asked htlc.Timestamp) {
	in, out := channels[h.in.channel], channels[h.out.channel]
	onChain := w.chain.Height <= max(h.in.expiry, h.out.expiry)+closingBlocks
	if h.in.known < w.epoch && (!in.Closing || !onChain) {
		h.in.live = false
	}
	// lnd lists an outgoing half only once the peer has signed for it, yet goes on chain
	// over one that the peer has not. So one that was never listed may still be there.
	switch age := asked.Since(h.since); {
	case h.out.known == w.epoch:
	case out.Closing:
		h.out.live = h.out.live && (onChain || h.in.live) && (h.in.live || in.Closing || h.kind == watch.KindPayment)
	case h.out.listed, h.kind == watch.KindForward && !h.in.live:
		h.out.live = false
	case h.kind == watch.KindPayment:
		h.out.live = !out.Online || age < unsignedLimit
	case out.Online && !in.Online && (h.found || age >= leaveTime):
		// With the sender offline, no event tells of its end.
		h.out.live = false
	}
}
