package intercept

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/lists"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/manager"
)

var (
	oldest  = releases[0]
	current = releases[3]
)

const (
	resume         = routerrpc.ResolveHoldForwardAction_RESUME
	resumeModified = routerrpc.ResolveHoldForwardAction_RESUME_MODIFIED
	fail           = routerrpc.ResolveHoldForwardAction_FAIL
)

// scenario runs a scripted test, and holds it to the model's rules too.
func scenario(t *testing.T, r release, test func(w *world)) {
	inWorld(t, r, 1, func(w *world) {
		test(w)
		w.act(func(m *model) { require.Empty(t, m.violations) })
	})
}

func (w *world) attach() {
	w.boot()
	w.wait(time.Second)
}

func (w *world) deny(text string) {
	entry, err := lists.ParseEntry(text)
	require.NoError(w.t, err)
	w.setRules(func(f *config.Firewall) { f.ForwardDenylist = []lists.Entry{entry} })
}

// pay offers an HTLC and, if it is resumed, takes it out on the next channel.
func (w *world) pay(in, out htlc.ChannelID, changes ...func(*modelHTLC)) (h *modelHTLC) {
	w.act(func(m *model) {
		h = m.add(m.channel(in), out, 1_000_500, 1234)
		for _, change := range changes {
			change(h)
		}
		m.advance(h, false)
	})
	w.pump()
	w.act(func(m *model) {
		if h.phase == phaseResumed {
			m.leave(h)
		}
	})
	w.pump()
	return h
}

func (w *world) finish(h *modelHTLC, settle bool) {
	w.act(func(m *model) {
		m.advance(h, settle)
		m.advance(h, settle)
	})
	w.pump()
}

func (w *world) lastAnswer() (response *routerrpc.ForwardHtlcInterceptResponse) {
	w.act(func(m *model) { response = m.answers[len(m.answers)-1] })
	return response
}

func (w *world) reason(h *modelHTLC) htlc.Reason {
	decisions := w.lrcd.snapshotDecisions()[h.key]
	require.Len(w.t, decisions, 1)
	return decisions[0].Reason
}

func endorsed(h *modelHTLC) { h.signal = htlc.SignalSet }

func TestModes(t *testing.T) {
	for mode, want := range map[htlc.Mode]struct{ out, answers int }{htlc.ModeEnforce: {3, 6}, htlc.ModeMonitor: {5, 6}, htlc.ModeObserve: {5, 0}} {
		scenario(t, current, func(w *world) {
			w.mode = mode
			w.deny("2")
			w.attach()
			var last *modelHTLC
			for range 5 {
				last = w.pay(1, 3)
			}
			denied := w.pay(2, 1)

			require.Equal(t, htlc.ReasonSlotsFull, w.reason(last))
			require.Equal(t, htlc.ReasonDenylist, w.reason(denied))
			require.Equal(t, mode == htlc.ModeObserve, denied.left)
			require.Equal(t, want.out, w.state(3).PendingOut.Slots, mode)
			require.Equal(t, htlc.Load{Slots: 3, Liquidity: 3_001_500}, w.state(3).Buckets[htlc.BucketGeneral].Used)
			require.Len(t, w.lnd.answers, want.answers)
			if mode == htlc.ModeMonitor {
				require.Equal(t, resume, w.lnd.answers[0].GetAction(), "the signal is left to lnd")
			}
		})
	}
}

func TestTheSignalIsSetFromHistoryAlone(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.finish(w.pay(1, 2, func(h *modelHTLC) { h.amountIn += 1e8 }), true)
		w.attach()
		for in, want := range map[htlc.ChannelID]byte{1: 7, 2: 0} {
			w.pay(in, 3, endorsed)
			require.Equal(t, resumeModified, w.lastAnswer().GetAction())
			require.Equal(t, map[uint64][]byte{106823: {want}}, w.lastAnswer().GetOutWireCustomRecords())
		}
	})
}

func TestAnOldLndGetsNoSignalAndOneWarning(t *testing.T) {
	scenario(t, oldest, func(w *world) {
		w.attach()
		w.act(func(m *model) { m.stop(); m.start() })
		w.wait(5 * time.Second)
		w.pay(1, 2)
		require.Equal(t, resume, w.lastAnswer().GetAction())
		require.Equal(t, 1, strings.Count(w.log.String(), "there is no signal"))
	})
}

func TestChannelsByAliasAndByNode(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.attach()
		w.pay(1, 600)
		w.pay(1, nodeHop, func(h *modelHTLC) { h.node = w.lnd.channel(600).peer[:] })
		state := w.state(zeroConfID)
		require.Equal(t, 2, state.Buckets[htlc.BucketGeneral].Used.Slots)
		require.Equal(t, htlc.Load{Slots: modelSlots, Liquidity: 1e9}, state.Outgoing)
		require.Equal(t, htlc.Load{Slots: 30, Liquidity: 5e8}, state.Incoming)
		require.Empty(t, state.Alias, "lnd's error is no alias")
		require.Zero(t, w.state(1).PendingOut.Slots)
	})
}

func TestABurstCannotBeMovedPastAParallelChannelsLimit(t *testing.T) {
	for _, scheme := range []manager.Scheme{manager.Endorsement, manager.Solo} {
		scenario(t, current, func(w *world) {
			w.scheme = scheme
			w.attach()
			const general = modelSlots / 2
			payOut := func(in, asked, chosen htlc.ChannelID, count int) (resumed int) {
				var burst []*modelHTLC
				w.act(func(m *model) {
					for range count {
						burst = append(burst, m.add(m.channel(in), asked, 1000, 1))
						m.advance(burst[len(burst)-1], false)
					}
				})
				w.pump()
				w.act(func(m *model) {
					for _, h := range burst {
						if h.phase == phaseResumed && !h.underpaid {
							resumed++
							h.out, h.phase, h.left = m.channel(chosen), phaseOut, true
							m.emitForward(h)
						}
					}
				})
				w.pump()
				return resumed
			}
			if scheme == manager.Solo {
				free := w.state(4).Buckets[htlc.BucketGeneral].Limit.Slots
				require.Equal(t, free, payOut(1, 4, 4, general))
				require.Zero(t, payOut(2, 5, 4, general), "each of them could leave by the full channel")
				require.Equal(t, free, w.state(4).PendingOut.Slots)
				return
			}
			require.Equal(t, general, payOut(1, 4, 4, general))
			require.Equal(t, 1, payOut(2, 5, 5, general), "each of them could leave by the full channel")
			require.Equal(t, 1, payOut(3, 5, 4, general), "the one that stayed is no longer in doubt")
			require.Equal(t, general+1, w.state(4).PendingOut.Slots)
			require.Zero(t, payOut(zeroConfID, 5, 4, general))
		})
	}
}

func TestAnHTLCFoundInFlightAgesFromThen(t *testing.T) {
	scenario(t, current, func(w *world) {
		h := w.pay(1, 2)
		w.attach()
		held := func() (found htlc.Held) {
			w.lrcd.node.Held(func(f *htlc.Held) bool { found = *f; return true })
			return found
		}
		first := held()
		require.Zero(t, first.AddedAt)
		require.WithinDuration(t, time.Now(), first.FoundAt.Time(), time.Second)

		w.wait(time.Minute)
		w.act(func(m *model) { m.run(h) })
		w.pump()
		require.Equal(t, h.amountIn, held().AmountIn, "the replay gave the exact amount")
		require.Equal(t, first.FoundAt, held().FoundAt)
	})
}

func TestAForwardIsRecordedWhole(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.attach()
		added := htlc.At(time.Now())
		h := w.pay(1, 2, endorsed, func(h *modelHTLC) { h.amountIn = h.amountOut + 150_000 })
		w.wait(100 * time.Second)
		w.finish(h, true)
		require.Equal(t, []htlc.Forward{{
			Proposed: htlc.Proposed{
				Key: h.key, Out: 2, AmountIn: 1_150_500, AmountOut: 1_000_500, Overpaid: 150_000 - (100_000 + 1000 - 10),
				ExpiryIn: 200, ExpiryOut: 120, SignalIn: htlc.SignalSet, AddedAt: added,
			},
			ResolvedAt: added.Add(100 * time.Second), Settled: true, SignalOut: htlc.SignalClear,
			PeerIn: htlc.NodeID{2, 1}, PeerOut: htlc.NodeID{2, 2},
			Verdict:   htlc.Verdict{Outcome: htlc.OutcomeForward, Bucket: htlc.BucketGeneral, Reason: htlc.ReasonGeneralRoom, Enforced: true},
			SlotShare: 1.0 / modelSlots, LiquidityShare: 1_000_500 / 1e9,
			BalanceIn: 4e8 - modelReserve*1000, BalanceOut: 6e8 - modelReserve*1000,
		}}, w.stored())
	})
}

func TestHTLCsThatLndWillRefuseAreResumedAndLeaveNoState(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.deny("*")
		w.attach()
		listCalls := w.lnd.listCalls
		for want, spoil := range map[htlc.Reason]func(*modelHTLC){
			htlc.ReasonUnknownChannel: func(h *modelHTLC) { h.requested = 12345 },
			htlc.ReasonInvalid:        func(h *modelHTLC) { h.amountOut = 1<<64 - 1 },
		} {
			require.Equal(t, want, w.reason(w.pay(1, 2, spoil)))
			require.Equal(t, resume, w.lastAnswer().GetAction())
		}
		w.wait(10 * time.Second)
		require.Empty(t, w.lrcd.node.tracker.entries)
		require.Empty(t, w.lrcd.engine.Manager().Scores())
		require.Empty(t, w.stored())
		require.Equal(t, listCalls, w.lnd.listCalls, "a stranger cannot make us call lnd")
	})
}

func TestAnInternalErrorResumes(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.deny("*")
		w.attach()
		tracker := w.lrcd.node.tracker
		swap := func() { tracker.mu.Lock(); tracker.engine = nil; tracker.mu.Unlock() }
		var h *modelHTLC
		swap()
		w.act(func(m *model) { h = m.add(m.channel(1), 2, 1000, 1); m.advance(h, false) })
		w.pump()
		require.Equal(t, resume, w.lastAnswer().GetAction())
		require.Equal(t, htlc.ReasonInternalError, w.reason(h))
	})
}

func TestAttachedAgainWithinTwoSeconds(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.attach()
		interceptor := w.lnd.interceptor
		w.act(func(m *model) { m.events.cut() })
		w.wait(2 * time.Second)
		require.Same(t, interceptor, w.lnd.interceptor, "losing events must not cost the interceptor")

		w.act(func(m *model) { m.stop() })
		w.wait(time.Hour)
		require.Contains(t, w.lrcd.node.Status().Problem, "locked")
		require.Less(t, strings.Count(w.log.String(), "lncli unlock"), 4, "a problem is not logged at each retry")
		w.act(func(m *model) { m.start() })
		w.wait(2 * time.Second)
		status := w.lrcd.node.Status()
		require.True(t, status.Interceptor && status.HTLCEvents && status.ChannelEvents && status.Synced)
		require.Empty(t, status.Problem)
	})
}

func TestATakenSlotIsExplainedAndWaitedFor(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.lnd.interceptor = &modelStream{m: w.lnd}
		w.attach()
		require.Regexp(t, "circuitbreaker.*--mode observe", w.lrcd.node.Status().Problem)
		w.act(func(m *model) { m.clientLeft() })
		w.wait(time.Second)
		require.True(t, w.lrcd.node.Status().Interceptor)
	})
}

func TestAQueuedHTLCGoesOutOrIsLetGoBeforeAutoFail(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.setRules(func(f *config.Firewall) { f.Limits, f.QueueTimeout = pendingLimit(t, 1, "queue"), time.Hour })
		w.attach()
		first, second, third := w.pay(1, 2), w.pay(1, 2), w.pay(1, 2)
		require.True(t, second.held)
		w.finish(first, true)
		require.Equal(t, phaseResumed, second.phase)
		require.True(t, third.held)
		w.act(func(m *model) { m.height = third.expiry - 25 })
		w.wait(5 * time.Second)
		require.Equal(t, htlc.ReasonQueueTimeout, w.reason(third))
		require.True(t, third.underpaid)
	})
}

func TestAScriptSeesLndsRequest(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "HtlcForward.js"), []byte("HtlcForward.Event.OutgoingRequestedChanId != 600"), 0o600))
	scenario(t, current, func(w *world) {
		w.setRules(func(f *config.Firewall) { f.ApplyScripts, f.ScriptDir = true, dir })
		w.attach()
		require.Equal(t, htlc.ReasonScript, w.reason(w.pay(1, 600)))
		require.True(t, w.pay(1, 2).left)
	})
}

func TestBackfillPagesThroughCrowdedSeconds(t *testing.T) {
	const rows = 2*lndconn.HistoryPageSize + 7
	inWorld(t, current, 1, func(w *world) {
		start := time.Now().Add(-time.Hour)
		for i := range uint64(rows) {
			at := start.Add(time.Duration(i) * 150 * time.Microsecond)
			w.lnd.log = append(w.lnd.log, &lnrpc.ForwardingEvent{TimestampNs: uint64(at.UnixNano()), IncomingHtlcId: &i})
		}
		var cursor lndconn.HistoryCursor
		for next := 0; next < rows; {
			page, err := cursor.Next(w.t.Context(), lnrpc.NewLightningClient(w.lnd))
			require.NoError(t, err)
			require.NotEmpty(t, page)
			for _, row := range page {
				require.EqualValues(t, next, row.Index)
				next++
			}
		}
		require.Equal(t, 3, w.lnd.historyCalls)
	})
}

func TestBackfillAfterTheClockSteppedFarBack(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.finish(w.pay(1, 2), true)
		w.attach()
		w.shutDown(false)
		w.lnd.clockStep = -48 * time.Hour
		w.finish(w.pay(1, 2), true)
		w.wait(time.Hour)
		w.attach()
		require.Len(t, w.stored(), 2)
	})
}

func TestMemoryKeepsOldIndexesSafe(t *testing.T) {
	var m memory
	*m.slot(5) = refused
	require.Zero(t, m.recall(4))
	require.Zero(t, m.recall(5+memorySpan))
	*m.slot(4 + memorySpan) = left
	require.Equal(t, refused, m.recall(5))
	require.Zero(t, *m.slot(5 + memorySpan), "a reused place starts empty")
	require.Equal(t, passed|refused, m.recall(5), "what is too old to remember is neither failed nor let through")
	require.Nil(t, m.slot(5))
}

func TestBackfillLooksTwice(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.finish(w.pay(1, 2), true)
		w.lnd.historyLags = 1
		w.attach()
		w.wait(2 * time.Second)
		require.Len(t, w.stored(), 1)
	})
}

func TestAZeroConfChannelsRealIDIsLearntFromItsBlock(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.deny("*")
		w.attach()
		w.wait(5 * time.Second)
		w.act(func(m *model) { m.height++; m.channel(zeroConfID).alias = 700 })
		w.wait(3 * time.Second)
		require.Equal(t, htlc.ReasonDenylist, w.reason(w.pay(1, 700)))
	})
}
