package manager_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/bootstrap"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

func TestRescoringReplacesThePastAndKeepsWhatIsInFlight(t *testing.T) {
	for _, scheme := range manager.Schemes() {
		live, other := newRig(t, scheme, 483), newRig(t, scheme, 483)
		live.earned(1, 2, 9000)
		live.earned(3, 4, 9000)
		held := live.proposal(1, 2, htlc.SignalAbsent)
		live.send(held)
		before := live.state(1)

		other.earned(1, 2, 500)
		other.earned(3, 4, 0)
		next := live.Rescore(other.Scores())
		late := htlc.Forward{Proposed: live.proposal(1, 77, htlc.SignalAbsent), ResolvedAt: day0, Settled: true}
		next.Learn(&late)
		require.Equal(t, before, live.state(1), scheme)

		next.Commit()
		other.Learn(&late)
		other.send(held)
		require.Equal(t, other.Scores(), live.Scores(), scheme)
		for id := htlc.ChannelID(1); id <= 4; id++ {
			require.Equal(t, other.state(id), live.state(id), scheme)
		}
		_, err := live.ResolveHTLC(htlc.Resolved{Key: held.Key, ResolvedAt: day0})
		require.NoError(t, err)
	}
}

func TestRescoringRefillsNoBudgetOfAPeerThatClosedAChannel(t *testing.T) {
	for closedBefore := range 3 {
		w := newTown(t, 483)
		channels := []htlc.ChannelID{customer, 30, 31}
		for _, id := range channels {
			w.open(id, customer)
		}
		w.earned(31, victim, 1e6*sat)
		paid := w.Scores()
		stored, err := bootstrap.Scores(w.Params(), paid, bootstrap.Slice(w.spendBudgets(customer)))
		require.NoError(t, err)
		left := func() (common, earned float64) {
			room := w.Rooms(w.sized(31, victim, sat, 80))
			return float64(room[0].Common.Left + room[1].Common.Left), float64(room[0].Earned.Left + room[1].Earned.Left)
		}
		wantCommon, wantEarned := left()

		for _, id := range channels[:closedBefore] {
			w.RemoveChannel(id)
		}
		next := w.Rescore(stored)
		for _, id := range channels[closedBefore:2] {
			w.RemoveChannel(id)
		}
		next.Commit()

		w.requireReason(htlc.ReasonHolding, w.try(31, victim, balance/2, 300))
		common, earned := left()
		require.InDelta(t, wantCommon, common, 1)
		require.InDelta(t, wantEarned, earned, 1)
	}
}
