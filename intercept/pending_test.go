package intercept

import (
	"testing"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/internal/watch"
)

func (w *world) pending() []watch.Pending {
	all, _ := watch.MostUrgent(w.lrcd.node.Pending, 1000)
	return all
}

// requireOnly checks the one HTLC in flight.
func (w *world) requireOnly(waitsOn watch.Side, rule watch.Rule, deadline htlc.Height) watch.Pending {
	w.t.Helper()
	all := w.pending()
	require.Len(w.t, all, 1)
	require.Equal(w.t, []any{waitsOn, rule, deadline}, []any{all[0].WaitsOn, all[0].Rule, all[0].Deadline})
	return all[0]
}

func (w *world) actAndList(change func(*model)) {
	w.act(change)
	w.wait(reconcileInterval + time.Second)
}

// In the model, a forward that arrives at height 1000 expires at 1200, and at 1120 going out.

func TestAForwardIsWatchedUntilItHasLeftBothChannels(t *testing.T) {
	for r, claimAt := range map[release]htlc.Height{releases[2]: 1190, current: 1184} {
		scenario(t, r, func(w *world) {
			w.mode = htlc.ModeObserve
			w.attach()
			h := w.pay(1, 2)
			p := w.requireOnly(watch.SideOutgoing, watch.RuleTimeout, 1120)
			require.Equal(t, watch.Leg{Channel: 2, Peer: htlc.NodeID{2, 2}, Online: true, Expiry: 1120}, *p.Awaited())
			require.Equal(t, h.amountOut, p.Amount)

			w.actAndList(func(m *model) { m.disconnect(h.out); m.height += 100 })
			later := w.requireOnly(watch.SideOutgoing, watch.RuleTimeout, 1120)
			require.Equal(t, []any{20, false, p.Since, p.Amount}, []any{later.BlocksLeft, later.Out.Online, later.Since, later.Amount})

			w.actAndList(func(m *model) { m.replay(h.out); m.resolve(h, true); m.disconnect(h.in) })
			p = w.requireOnly(watch.SideIncoming, watch.RuleClaim, claimAt)
			require.Equal(t, watch.Leg{Channel: 1, Peer: htlc.NodeID{2, 1}, Expiry: 1200}, *p.AtRisk())

			w.act(func(m *model) { m.replay(h.in); m.finalize(h) })
			w.pump()
			require.Empty(t, w.pending())
		})
	}
}

func TestAForwardThatEndsWithNoEventWaitsOnItsSender(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.attach()
		h := w.pay(1, 2)
		w.actAndList(func(m *model) { m.disconnect(h.in); m.resolve(h, false) })
		w.requireOnly(watch.SideIncoming, watch.RuleClaimIfKnown, 1184)
		w.act(func(m *model) { m.replay(h.in) })
		w.pump()
		w.requireOnly(watch.SideIncoming, watch.RulePeerTimeout, 1200)
	})
}

func TestAPendingHTLCKeepsItsAgeOverARestart(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.attach()
		w.pay(1, 2)
		since := w.pending()[0].Since
		w.wait(time.Hour)
		w.shutDown(false)
		w.attach()
		p := w.requireOnly(watch.SideOutgoing, watch.RuleTimeout, 1120)
		require.InDelta(t, 0, p.Since.Since(since).Seconds(), 1)
		require.False(t, p.Found)
	})
}

func TestAnHTLCOnAClosingChannelStaysInView(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.attach()
		h := w.pay(1, 2)
		w.actAndList(func(m *model) { m.forceClose(h.out) })
		p := w.requireOnly(watch.SideChain, watch.RuleClaimIfKnown, 1184)
		require.Equal(t, watch.Leg{Channel: 2, Peer: htlc.NodeID{2, 2}, Closing: true, Expiry: 1120}, p.Out)

		w.actAndList(func(m *model) { m.forceClose(h.in) })
		w.requireOnly(watch.SideChain, watch.RuleClosing, 1120)
		w.actAndList(func(m *model) { m.height = 1200 + closingBlocks + 1 })
		require.Empty(t, w.pending(), "the event for its end was missed")
	})
}

func TestOwnPaymentsAndReceiptsAreWatched(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.attach()
		w.actAndList(func(m *model) { m.channel(3).own = []*lnrpc.HTLC{{Amount: 70, HtlcIndex: 9, ExpirationHeight: 1040}} })
		p := w.requireOnly(watch.SideOutgoing, watch.RuleOwnTimeout, 1040)
		require.Equal(t, []any{watch.KindPayment, htlc.Msat(70_000), true, watch.Leg{}}, []any{p.Kind, p.Amount, p.Found, p.In})

		w.actAndList(func(m *model) { m.channel(3).own[0].Incoming = true })
		require.Equal(t, watch.KindReceipt, w.requireOnly(watch.SideLocal, watch.RuleClaimIfKnown, 1024).Kind)
		w.actAndList(func(m *model) { m.disconnect(m.channel(3)) })
		w.requireOnly(watch.SideIncoming, watch.RuleClaimIfKnown, 1024)
	})
}

func TestAnHTLCThatThePeerNeverSignedForIsWatched(t *testing.T) {
	w := &watchlist{htlcs: map[watchKey]*watched{}}
	list := func(active bool, at time.Duration) {
		w.beginList()
		w.applyList([]*lnrpc.Channel{{ChanId: 2, Active: active}}, htlc.Timestamp(at))
		w.endList()
	}
	w.event(&routerrpc.HtlcEvent{OutgoingChannelId: 2, Event: &routerrpc.HtlcEvent_ForwardEvent{}}, 1)
	w.event(&routerrpc.HtlcEvent{OutgoingChannelId: 2, Event: &routerrpc.HtlcEvent_LinkFailEvent{}}, 2)
	list(true, time.Minute)
	list(false, time.Hour)
	require.Len(t, w.htlcs, 1)
	list(true, 2*time.Hour)
	require.Empty(t, w.htlcs, "a peer that is online has signed by now")
}

func TestAStoppedHeightShowsFromTheStart(t *testing.T) {
	var w watchlist
	now := time.Unix(1_800_000_000, 0)
	read := func(height uint32) watch.Chain {
		now = now.Add(time.Minute)
		w.setInfo(&lnrpc.GetInfoResponse{BlockHeight: height, SyncedToChain: true, BestHeaderTimestamp: 1_800_000_000 - 3*3600}, lndconn.Version{}, htlc.At(now))
		return w.chain
	}
	require.True(t, read(7).Behind())
	require.Equal(t, 182*time.Minute, read(7).StoodStill())
	require.False(t, read(8).Behind())
	require.Equal(t, time.Minute, read(8).StoodStill())
}

// checkPending holds the watchlist to the model, whatever was lost on the way.
func (s *simulation) checkPending() {
	watched := map[htlc.Key]watch.Pending{}
	for _, p := range s.pending() {
		if p.Rule != watch.RuleClosing {
			watched[htlc.Key{In: p.In.Channel, Index: p.In.Index}] = p
		}
	}
	s.act(func(m *model) {
		for _, h := range m.htlcs {
			onIn, onOut := h.phase != phaseGone && !h.in.closed, h.phase == phaseOut && !h.out.closed
			p, found := watched[h.key]
			switch {
			case found != (onIn || onOut):
				m.violate(5, "%v in phase %d is watched as %+v", h.key, h.phase, p)
			case onOut && (p.WaitsOn != watch.SideOutgoing || p.Deadline != htlc.Height(h.expiry-80) || p.Out.Online == h.out.offline):
				m.violate(5, "%v waits on its outgoing peer, but is watched as %+v", h.key, p)
			case onIn && h.settled && (p.Deadline > htlc.Height(h.expiry-10) || p.WaitsOn == watch.SideLocal):
				m.violate(5, "%v must be claimed, but is watched as %+v", h.key, p)
			}
		}
	})
}
