package ledger

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

func (s *site) rowsReadAtStart(l *Ledger) int {
	_, _, scanned, err := l.sumUp(s.Context())
	require.NoError(s, err)
	return int(scanned)
}

// pruneBefore prunes the forwards of the synthetic history before the nth.
func (s *site) pruneBefore(l *Ledger, n int) {
	l.config.Retention = time.Since(synthetic(n).AddedAt.Time())
	require.NoError(s, l.Filled(s.Context(), htlc.At(time.Now())))
	require.NoError(s, l.checkpoint(s.Context()))
	position, err := l.position(s.Context())
	require.NoError(s, err)
	l.config.Retention += 30 * time.Minute
	done, err := l.prune(s.Context(), position)
	require.NoError(s, err)
	require.True(s, done)
}

func TestARestartReadsOnlyRowsAfterTheCheckpoint(t *testing.T) {
	onBothEngines(t, func(s *site) {
		l := s.acquired()
		s.store(l, history(20, 100))
		require.NoError(s, l.checkpoint(s.Context()))
		s.store(l, history(0, 20))
		l.Close()

		l = s.acquired()
		require.Equal(s, 20, s.rowsReadAtStart(l))
		s.requireScoresOf(history(0, 100), s.load(l))
	})
}

func TestChangedSettingsRecomputeScoresOnce(t *testing.T) {
	onBothEngines(t, func(s *site) {
		l := s.acquired()
		s.store(l, history(0, 100))
		require.NoError(s, l.checkpoint(s.Context()))
		l.Close()
		for _, change := range []func(*manager.Params){
			func(p *manager.Params) { p.RevenueWindow = 24 * time.Hour },
			func(p *manager.Params) { p.ResolutionPeriod = 10 * time.Second },
			func(p *manager.Params) { p.Scheme = manager.Accountability },
		} {
			change(&s.config.Params)
			l := s.acquired()
			s.requireScoresOf(history(0, 100), s.load(l))
			require.Zero(s, s.rowsReadAtStart(l))
			l.Close()
		}
	})
}

func TestRunCheckpointsAndPrunesAndScoresStayWhole(t *testing.T) {
	onBothEngines(t, func(s *site) {
		s.config.Retention = time.Since(synthetic(60).AddedAt.Time()) + 30*time.Minute
		l := s.acquired()
		l.tuning.checkpointRows, l.tuning.pruneEvery = 1, 0
		stop := s.run(l)
		record(l, history(0, 100))

		// lnd's history has been compared only so far.
		require.NoError(s, l.Filled(s.Context(), synthetic(30).AddedAt))
		s.eventually("rows are pruned", func() bool { return len(s.stored()) == 70 })
		require.NoError(s, l.Filled(s.Context(), htlc.At(time.Now())))
		s.eventually("more rows are pruned", func() bool { return len(s.stored()) == 40 })
		require.NoError(s, stop())
		require.Zero(s, l.Stats().Errors, s.logged)

		for _, s.config.Params.Scheme = range append(manager.Schemes(), manager.Endorsement) {
			s.requireScoresOf(history(0, 100), s.restartedScores())
		}
	})
}

func TestNoRetentionKeepsEverything(t *testing.T) {
	s := newSite(t, "")
	l := s.acquired()
	s.store(l, history(0, 10))
	require.NoError(t, l.checkpoint(t.Context()))
	require.NoError(t, l.Filled(t.Context(), htlc.At(time.Now())))
	position, err := l.position(t.Context())
	require.NoError(t, err)
	_, err = l.prune(t.Context(), position)
	require.NoError(t, err)
	require.Len(t, s.stored(), 10)
}

func TestPrunedRowsStillCountUnderOtherSettings(t *testing.T) {
	onBothEngines(t, func(s *site) {
		l := s.acquired()
		s.store(l, history(0, 100))
		s.pruneBefore(l, 100)
		require.Empty(s, s.stored())
		l.Close()

		before := s.config.Params
		s.config.Params.ReputationMultiplier = 24
		changed := s.restartedScores()
		require.Contains(s, s.logged.String(), "pruned forwards keep the scores")
		s.config.Params = before
		s.requireScoresOf(history(0, 100), changed)
		s.requireScoresOf(history(0, 100), s.restartedScores())
	})
}

func TestARowReplacedAfterACheckpointCountsOnce(t *testing.T) {
	onBothEngines(t, func(s *site) {
		l := s.acquired()
		s.store(l, history(0, 50))
		_, err := l.Fill(s.Context(), lndHistory(history(50, 100), true))
		require.NoError(s, err)
		s.pruneBefore(l, 20)
		s.store(l, history(50, 100))
		l.Close()
		s.requireScoresOf(history(0, 100), s.restartedScores())
	})
}

func TestADamagedCheckpointIsComputedAfresh(t *testing.T) {
	s := newSite(t, "")
	l := s.acquired()
	s.store(l, history(0, 50))
	position, err := l.position(t.Context())
	require.NoError(t, err)
	require.NoError(t, l.writer.Load().SaveCheckpoint(t.Context(), position, []byte(`{"scores":[`)))
	s.requireScoresOf(history(0, 50), s.load(l))
}
