package ledger

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/storage"
)

func inFlight(from, to int) (held []htlc.Held) {
	for _, f := range history(from, to) {
		f.ResolvedAt, f.Settled = 0, false
		f.BalanceIn, f.BalanceOut, f.OutEndedAt = 5e9, 1, f.AddedAt.Add(time.Minute)
		held = append(held, htlc.Held{Forward: f, FoundAt: f.AddedAt.Add(time.Second), SeenAt: f.AddedAt.Add(time.Hour)})
	}
	return held
}

func (s *site) restartedHeld() []htlc.Held {
	l := s.acquired()
	defer l.Close()
	held, err := l.LoadHeld(s.Context())
	require.NoError(s, err)
	return held
}

func TestHTLCsInFlightSurviveARestart(t *testing.T) {
	onBothEngines(t, func(s *site) {
		l := s.acquired()
		l.SaveHeld(inFlight(0, 5))
		require.NoError(s, l.flush(s.Context()))
		l.SaveHeld(inFlight(3, 7))
		l.Close()
		require.Equal(s, inFlight(3, 7), s.restartedHeld(), "Close writes the last set in place of the first")

		other := *s
		other.config.Node = htlc.NodeID{3}
		require.Empty(s, other.restartedHeld())

		l = s.acquired()
		s.store(l, history(3, 5))
		l.Close()
		require.Equal(s, inFlight(5, 7), s.restartedHeld(), "one that is stored as ended is not charged again")

		l = s.acquired()
		l.SaveHeld(nil)
		l.Close()
		require.Empty(s, s.restartedHeld())
	})
}

func TestAStandbyLeavesTheHTLCsInFlightAlone(t *testing.T) {
	s := newSite(t, "")
	active, standby := s.acquired(), s.ledger()
	standby.SaveHeld(nil)
	require.ErrorIs(t, standby.Acquire(t.Context()), storage.ErrLocked)
	active.SaveHeld(inFlight(0, 2))
	active.Close()
	require.NoError(t, standby.Acquire(t.Context()))
	standby.Close()
	require.Equal(t, inFlight(0, 2), s.restartedHeld())
}

func TestAnIdleNodeWritesNothing(t *testing.T) {
	s := newSite(t, "")
	l := s.acquired()
	logAfter := func(held []htlc.Held) []byte {
		l.SaveHeld(held)
		require.NoError(t, l.flush(t.Context()))
		log, err := os.ReadFile(filepath.Join(s.config.DataDir, "lrcd.db-wal"))
		require.NoError(t, err)
		return log
	}
	busy, emptied := logAfter(inFlight(0, 1)), logAfter(nil)
	require.Greater(t, len(emptied), len(busy))
	require.Len(t, logAfter(nil), len(emptied))
}
