package intercept

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
)

const (
	silence = 20 * time.Second
	// noticed is long enough for a list to be read after that.
	noticed = silence + 2*strangerListGap
)

func watchingPeers(t *testing.T, r release, mode htlc.Mode, test func(w *world)) {
	scenario(t, r, func(w *world) {
		w.mode = mode
		w.setRules(func(f *config.Firewall) { f.UnresponsiveAfter = silence })
		w.attach()
		w.wait(2 * time.Second)
		test(w)
	})
}

func (w *world) refusesAsUnresponsive(out htlc.ChannelID) bool {
	return w.reason(w.pay(1, out)) == htlc.ReasonUnresponsive
}

func TestAFrozenPeerGetsNothingUntilItSigns(t *testing.T) {
	for _, r := range []release{oldest, current} {
		for _, mode := range []htlc.Mode{htlc.ModeMonitor, htlc.ModeObserve} {
			watchingPeers(t, r, mode, func(w *world) {
				w.act(func(m *model) { m.channel(3).frozen = true })
				w.pay(1, 3)
				w.wait(silence - time.Second)
				require.False(t, w.refusesAsUnresponsive(3), "too early")
				w.wait(noticed - silence)
				denied := w.pay(2, 3)
				require.Equal(t, htlc.ReasonUnresponsive, w.reason(denied))
				require.Equal(t, mode == htlc.ModeObserve, denied.left)
				require.False(t, w.refusesAsUnresponsive(2))

				w.act(func(m *model) { m.thaw(m.channel(3)) })
				w.wait(2 * strangerListGap)
				require.False(t, w.refusesAsUnresponsive(3), "it has signed, with no traffic and no HTLC ended")
			})
		}
	}
}

func TestAPeerThatFreezesBetweenListsIsFoundByTheNextHTLC(t *testing.T) {
	watchingPeers(t, current, htlc.ModeMonitor, func(w *world) {
		w.finish(w.pay(1, 3), true)
		w.act(func(m *model) { m.channel(3).frozen = true })
		w.pay(1, 3)
		w.wait(2 * strangerListGap)
		w.pay(1, 3)
		w.wait(noticed)
		require.True(t, w.refusesAsUnresponsive(3))
	})
}

func TestAStrangerCannotShutOutAnHonestPeer(t *testing.T) {
	for name, trick := range map[string]func(m *model, h *modelHTLC){
		"holding it further on": func(*model, *modelHTLC) {},
		"failing it while offline": func(m *model, h *modelHTLC) {
			m.disconnect(h.in)
			m.resolve(h, false)
		},
		// The list then lacks the outgoing half, just as if it had never been signed.
		"failing it while stalling the incoming link": func(_ *model, h *modelHTLC) {
			h.phase, h.inMailbox = phaseAnswered, true
			h.out.commitments++
		},
	} {
		t.Run(name, func(t *testing.T) {
			watchingPeers(t, current, htlc.ModeMonitor, func(w *world) {
				h := w.pay(2, 3)
				w.act(func(m *model) { trick(m, h) })
				w.wait(noticed + reconcileInterval)
				require.False(t, w.refusesAsUnresponsive(3))
				require.NotContains(t, w.log.String(), "stopped signing")
			})
		})
	}
}

func TestWatchingPeersKeepsThePaceOfLists(t *testing.T) {
	watchingPeers(t, current, htlc.ModeMonitor, func(w *world) {
		var before int
		w.act(func(m *model) { m.channel(3).frozen, before = true, m.listCalls })
		const seconds = 40
		for range seconds {
			w.pay(1, 3)
			w.finish(w.pay(1, 2), true)
			w.wait(time.Second)
		}
		w.act(func(m *model) { require.LessOrEqual(t, m.listCalls-before, int(seconds*time.Second/strangerListGap)+1) })
	})
}
