package intercept

import (
	"testing"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

// payAndReconnect has the sender reconnect while lnd awaits our answer, so that lnd
// offers the HTLC again once it has that answer. The second offer is still on the wire.
func (w *world) payAndReconnect(in, out htlc.ChannelID) (h *modelHTLC) {
	w.act(func(m *model) {
		h = m.add(m.channel(in), out, 1_000_500, 1234)
		m.advance(h, false)
		m.replay(h.in)
		m.interceptor.deliver(1)
	})
	w.act(func(m *model) {
		response := m.interceptor.answers[0]
		m.interceptor.answers = nil
		require.NoError(w.t, m.handle(response))
		require.True(w.t, h.held)
	})
	return h
}

func (w *world) requireUnderpaid() {
	w.t.Helper()
	require.Equal(w.t, resumeModified, w.lastAnswer().GetAction())
	require.EqualValues(w.t, 1, w.lastAnswer().GetInAmountMsat())
}

func TestReconnectingDoesNotUndoARefusal(t *testing.T) {
	for _, failFirst := range []bool{false, true} {
		scenario(t, current, func(w *world) {
			w.failFirst = failFirst
			w.deny("1")
			w.attach()
			h := w.payAndReconnect(1, 2)
			require.Equal(t, failFirst, w.lastAnswer().GetAction() == fail)
			w.wait(time.Second)
			require.Len(t, w.lnd.answers, 2)
			w.requireUnderpaid()
			require.Equal(t, htlc.ReasonDenylist, w.reason(h))
			require.Zero(t, w.lrcd.node.Status().Counts.Reconnects)
			require.Zero(t, w.lnd.exposed)
		})
	}
}

func TestOnlyAFailLeavesAWindowWhenTheStreamEnds(t *testing.T) {
	for failFirst, exposed := range map[bool]int{false: 0, true: 1} {
		scenario(t, current, func(w *world) {
			w.failFirst = failFirst
			w.deny("1")
			w.attach()
			w.payAndReconnect(1, 2)
			w.shutDown(true)
			require.Equal(t, exposed, w.lnd.exposed)
		})
	}
}

func TestARefusalOutlastsTheStreamAndTheProcess(t *testing.T) {
	for name, interrupt := range map[string]func(*world, *modelHTLC){
		"a new stream":  func(w *world, _ *modelHTLC) { w.act(func(m *model) { m.interceptor.cut() }) },
		"a new process": func(w *world, _ *modelHTLC) { w.shutDown(true); w.boot() },
		"a new process, with the HTLC gone from its channel": func(w *world, h *modelHTLC) {
			w.shutDown(true)
			w.act(func(m *model) { m.finalize(h) })
			w.boot()
		},
	} {
		t.Run(name, func(t *testing.T) {
			scenario(t, current, func(w *world) {
				w.failFirst, w.lnd.requireInterceptor = true, true
				w.deny("1")
				w.attach()
				w.pay(2, 1)
				w.wait(time.Second)
				h := w.payAndReconnect(1, 2)
				w.rules = nil
				interrupt(w, h)
				w.wait(2 * time.Second)
				require.False(t, h.held)
				w.requireUnderpaid()
			})
		})
	}
}

func TestAnHTLCThatArrivesWhileAttachingIsNotRefused(t *testing.T) {
	scenario(t, current, func(w *world) {
		var h *modelHTLC
		w.act(func(m *model) { h = m.add(m.channel(1), 2, 1000, 1) })
		w.attach()
		w.act(func(m *model) { m.advance(h, false) })
		w.pump()
		require.Equal(t, resume, w.lastAnswer().GetAction())
	})
}

func TestAReplayThatOutlivesItsHTLCIsNotForwardedAgain(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.attach()
		h := w.pay(1, 2)
		w.act(func(m *model) { m.replay(h.in); m.interceptor.deliver(1) })
		w.finish(h, true)
		require.False(t, h.held)
		w.requireUnderpaid()
	})
}

func TestAnOldLndGetsNoSecondFailUntilTheFirstIsFinal(t *testing.T) {
	scenario(t, oldest, func(w *world) {
		w.deny("1")
		w.attach()
		h := w.payAndReconnect(1, 2)
		w.act(func(m *model) { m.disconnect(h.in) })
		w.wait(time.Hour)
		require.Len(t, w.lnd.answers, 1)
		w.act(func(m *model) { m.replay(h.in); m.finalize(h) })
		w.pump()
		require.False(t, h.held, "left held, it would be forwarded when the stream ends")
		require.Zero(t, w.lrcd.node.Status().Counts.Reconnects)
	})
}

func TestOneMsatIsFailedAsUnderpaymentWouldLetItPass(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.deny("1")
		w.attach()
		require.False(t, w.pay(1, 2, func(h *modelHTLC) { h.amountIn, h.amountOut = 1, 1 }).left)
		require.Equal(t, fail, w.lastAnswer().GetAction())
	})
}

func TestARefusalOnAChannelWithNoPolicyKeepsTheStream(t *testing.T) {
	for _, r := range []release{oldest, current} {
		scenario(t, r, func(w *world) {
			w.failFirst, w.lnd.channel(1).noPolicy = true, true
			w.deny("*")
			w.attach()
			require.False(t, w.pay(1, 2).left)
			if r.signal {
				w.requireUnderpaid()
			} else {
				require.Equal(t, lnrpc.Failure_INVALID_ONION_KEY, w.lastAnswer().GetFailureCode())
			}
			require.False(t, w.pay(2, 1).left)
			require.Equal(t, lnrpc.Failure_TEMPORARY_CHANNEL_FAILURE, w.lastAnswer().GetFailureCode())
			w.wait(time.Second)
			require.Zero(t, w.lrcd.node.Status().Counts.Reconnects)
		})
	}
}

func TestAnLndThatAnInterceptorCanHaltIsOnlyObserved(t *testing.T) {
	for _, version := range []string{"0.20.2-beta", "0.21.1-beta.rc1"} {
		scenario(t, current, func(w *world) {
			upgrade := func(to string) {
				w.act(func(m *model) { m.stop(); m.version = to; m.start() })
				w.wait(2 * time.Second)
			}
			w.deny("1")
			w.attach()
			attached := w.lnd.interceptorsOpened
			upgrade(version)
			w.reload(htlc.ModeEnforce)
			h := w.pay(1, 2)
			require.True(t, h.left)
			require.Equal(t, htlc.ReasonDenylist, w.reason(h), "it is still counted")
			require.Equal(t, attached, w.lnd.interceptorsOpened)
			require.Equal(t, htlc.ModeObserve, w.lrcd.engine.Mode())
			require.Regexp(t, version[:6]+".*install lnd", w.lrcd.node.Status().NotIntercepting)
			require.Contains(t, w.log.String(), "install lnd")

			upgrade(current.version)
			require.False(t, w.pay(1, 2).left)
			require.Empty(t, w.lrcd.node.Status().NotIntercepting)

			w.shutDown(false)
			w.interceptUnsafe, w.lnd.version = true, version
			w.attach()
			require.False(t, w.pay(1, 2).left)
		})
	}
}
