package intercept

import (
	"testing"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/limits"
)

// jam fills the general bucket of channel 3 from channel 1.
func (w *world) jam() (held []*modelHTLC) {
	for range modelSlots / 2 {
		held = append(held, w.pay(1, 3))
	}
	return held
}

func TestASenderThatGoesOfflineDoesNotKeepAChannelJammed(t *testing.T) {
	for name, setUp := range map[string]func(w *world){
		"by the scheme": func(*world) {},
		"by a limit": func(w *world) {
			limit := limits.None()
			limit.Pending = modelSlots / 2
			w.mode = htlc.ModeMonitor
			w.setRules(func(f *config.Firewall) { f.Limits.Channels.Default = &limit })
		},
	} {
		t.Run(name, func(t *testing.T) {
			scenario(t, current, func(w *world) {
				setUp(w)
				w.attach()
				held := w.jam()
				w.act(func(m *model) { m.disconnect(m.channel(1)) })
				w.wait(10 * time.Second)
				require.False(t, w.pay(2, 3).left)
				w.wait(10 * time.Second)
				cancelled := htlc.At(time.Now())
				for _, h := range held {
					w.finish(h, false)
				}
				w.wait(5 * time.Second)
				w.reload(w.mode)
				require.True(t, w.pay(2, 3).left)
				require.Len(t, held, w.state(1).PendingIn.Slots, "the sender's own channel still carries them")

				w.wait(time.Hour)
				w.act(func(m *model) { m.replay(m.channel(1)) })
				w.pump()
				last := w.stored()[len(w.stored())-1]
				require.WithinDuration(t, cancelled.Time(), last.OutEndedAt.Time(), 5*time.Second)
				require.Greater(t, last.ResolvedAt.Since(last.OutEndedAt), time.Hour)
			})
		})
	}
}

func TestAnHTLCThatIsSlowToLeaveIsChargedOnceItHas(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.attach()
		var h *modelHTLC
		w.act(func(m *model) { h = m.add(m.channel(1), 3, 1000, 1); m.advance(h, false) })
		w.pump()
		w.act(func(m *model) { m.disconnect(h.in) })
		w.wait(2 * reconcileInterval)
		require.Zero(t, w.state(3).PendingOut.Slots)
		w.act(func(m *model) { m.leave(h) })
		w.wait(5 * time.Second)
		require.Equal(t, 1, w.state(3).PendingOut.Slots)
	})
}

func TestAStrangerCannotDriveCallsToLnd(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.attach()
		w.jam()
		w.act(func(m *model) { m.disconnect(m.channel(1)) })
		before := w.lnd.listCalls
		for range 600 {
			w.finish(w.pay(2, 3), false)
			w.act(func(m *model) { m.disconnect(m.channel(4)); m.replay(m.channel(4)) })
			w.wait(100 * time.Millisecond)
		}
		require.LessOrEqual(t, w.lnd.listCalls-before, 16)

		w.wait(time.Hour)
		before = w.lnd.listCalls
		w.wait(10 * time.Minute)
		require.LessOrEqual(t, w.lnd.listCalls-before, 10, "with nothing refused, once a minute will do")
	})
}

func TestARestartDoesNotForgiveAHold(t *testing.T) {
	for name, c := range map[string]struct {
		restart func(w *world, h *modelHTLC)
		hold    time.Duration
	}{
		"stopped": {func(w *world, _ *modelHTLC) { w.shutDown(false) }, 2 * time.Hour},
		"killed":  {func(w *world, _ *modelHTLC) { w.shutDown(true) }, 2 * time.Hour},
		"ended while away": {func(w *world, h *modelHTLC) {
			w.shutDown(false)
			w.finish(h, false)
		}, time.Hour},
		"never seen before": {func(w *world, _ *modelHTLC) {
			w.shutDown(false)
			w.database.held = nil
		}, time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			scenario(t, current, func(w *world) {
				w.attach()
				h := w.pay(1, 2, endorsed)
				w.wait(time.Hour)
				c.restart(w, h)
				w.attach()
				w.wait(time.Hour)
				w.finish(h, false)
				require.Len(t, w.stored(), 1)
				hold, _ := w.stored()[0].Hold()
				require.InDelta(t, c.hold, hold, float64(reconcileInterval))
			})
		})
	}
}

func TestBalancesFollowEventsWithoutAList(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.attach()
		w.wait(5 * time.Second)
		lists := w.lnd.listCalls
		const local, remote = 6e8 - modelReserve*1000, 4e8 - modelReserve*1000
		requireBalance := func(id htlc.ChannelID, outgoing, incoming htlc.Msat) {
			t.Helper()
			require.Equal(t, [2]htlc.Msat{outgoing, incoming}, [2]htlc.Msat{w.state(id).Out.Balance, w.state(id).In.Balance})
		}
		ownEvent := func(event *routerrpc.HtlcEvent) {
			event.OutgoingChannelId, event.OutgoingHtlcId = 3, 7
			w.act(func(m *model) { m.events.send(event) })
			w.pump()
		}

		h := w.pay(1, 2)
		w.finish(w.pay(1, 2), false)
		requireBalance(2, local, remote)
		w.finish(h, true)
		requireBalance(1, local+h.amountIn, remote-h.amountIn)
		requireBalance(2, local-h.amountOut, remote+h.amountOut)

		ownEvent(&routerrpc.HtlcEvent{Event: &routerrpc.HtlcEvent_ForwardEvent{
			ForwardEvent: &routerrpc.ForwardEvent{Info: &routerrpc.HtlcInfo{OutgoingAmtMsat: 1e8}},
		}})
		require.Equal(t, htlc.Load{Slots: 1, Liquidity: 1e8}, w.state(3).Out.Own)
		ownEvent(&routerrpc.HtlcEvent{Event: &routerrpc.HtlcEvent_SettleEvent{}})
		require.Zero(t, w.state(3).Out.Own)
		requireBalance(3, local-1e8, remote+1e8)
		require.Equal(t, lists, w.lnd.listCalls)
	})
}

func TestAReceiptIsReadFromTheList(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.lnd.channel(1).own = []*lnrpc.HTLC{{Incoming: true, Amount: 100_000, HtlcIndex: 9}}
		w.attach()
		w.wait(10 * time.Second)
		before := w.state(1)
		require.Equal(t, htlc.Load{Slots: 1, Liquidity: 1e8}, before.In.Own)
		require.EqualValues(t, 4e8-modelReserve*1000, before.In.Balance)

		// lnd tells of the settle before it is committed, and does not say how much it was.
		w.act(func(m *model) {
			m.events.send(&routerrpc.HtlcEvent{IncomingChannelId: 1, IncomingHtlcId: 9, Event: &routerrpc.HtlcEvent_SettleEvent{}})
		})
		w.wait(time.Second)
		require.Zero(t, w.state(1).In.Own)
		require.Equal(t, before.Out.Balance+1e8, w.state(1).Out.Balance)
		require.Equal(t, before.In.Balance-1e8, w.state(1).In.Balance)
	})
}
