package ledger

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/watch"
)

func TestHoldsAreChargedToTheirCauseAndSurviveARestart(t *testing.T) {
	onBothEngines(t, func(s *site) {
		now, sender, receiver := htlc.At(time.Now()), htlc.NodeID{2, 1}, htlc.NodeID{2, 2}
		var index htlc.Index
		held := func(ago, hold time.Duration) htlc.Forward {
			index++
			return htlc.Forward{
				Proposed:   htlc.Proposed{Key: htlc.Key{In: 1, Index: index}, Out: 2, AmountIn: 1100, AmountOut: 1000, AddedAt: now.Add(-ago - hold)},
				ResolvedAt: now.Add(-ago), PeerIn: sender, PeerOut: receiver,
			}
		}
		senderOffline, refused, untimed := held(0, 5*time.Hour), held(0, time.Hour), held(0, 0)
		senderOffline.OutEndedAt = senderOffline.AddedAt.Add(2 * time.Minute)
		refused.Verdict, untimed.AddedAt = htlc.Verdict{Outcome: htlc.OutcomeFail, Enforced: true}, 0
		want := map[htlc.NodeID]watch.PeerHolds{
			receiver: {Outgoing: watch.Holds{HTLCs: 3, OverMinute: 2, OverHour: 1, Total: 7_321_000, Longest: 7_200_000}},
			sender:   {Incoming: watch.Holds{HTLCs: 1, OverMinute: 1, OverHour: 1, Total: 298 * 60_000, Longest: 298 * 60_000}},
		}

		l := s.acquired()
		s.store(l, []htlc.Forward{held(31*day, time.Hour), held(20*day, 2*time.Hour)})
		require.NoError(s, l.checkpoint(s.Context()))
		s.store(l, []htlc.Forward{held(3*day, time.Second), senderOffline, refused, untimed})
		require.Equal(s, want, l.PeerHolds(now))
		l.Close()

		l = s.acquired()
		s.load(l)
		require.Equal(s, want, l.PeerHolds(now))
		require.Empty(s, l.PeerHolds(now.Add(watch.HoldsSpan)))
	})
}
