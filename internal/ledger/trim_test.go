package ledger

import (
	"database/sql"
	"errors"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/manager"
	"github.com/lrcd/lrcd/storage"
)

// flood is probes that fail in a second. Of each 200, one settles and one is held for an hour.
func flood(from, to int) (forwards []htlc.Forward) {
	for n := from; n < to; n++ {
		f := synthetic(n % 7)
		f.Index, f.AddedAt, f.Settled = htlc.Index(n), epoch.Add(time.Duration(n)*time.Minute), n%200 == 0
		f.BalanceIn, f.BalanceOut = 5e9, 6e9
		if f.ResolvedAt = f.AddedAt.Add(time.Second); n%200 == 1 {
			f.ResolvedAt = f.AddedAt.Add(time.Hour)
		}
		forwards = append(forwards, f)
	}
	return forwards
}

func indexes(forwards []htlc.Forward, wanted func(htlc.Forward) bool) (found []htlc.Index) {
	for _, f := range forwards {
		if wanted(f) {
			found = append(found, f.Index)
		}
	}
	slices.Sort(found)
	return found
}

func settled(f htlc.Forward) bool { return f.Settled }
func slow(f htlc.Forward) bool    { return !f.Settled && f.ResolvedAt.Since(f.AddedAt) > time.Minute }
func quick(f htlc.Forward) bool   { return !f.Settled && !slow(f) }

func (s *site) trim(l *Ledger) {
	position, err := l.position(s.Context())
	require.NoError(s, err)
	_, err = l.trim(s.Context(), position)
	require.NoError(s, err)
}

func (s *site) bound(l *Ledger) int { return int(l.writer.Load().RowsIn(int64(s.config.MaxSize))) }

func (s *site) sizeOnDisk() (size text.Size) {
	driver, address, query := "pgx", s.config.DB, "SELECT pg_total_relation_size('lrcd_forwards')"
	if address == "" {
		driver, address = "sqlite", filepath.Join(s.config.DataDir, "lrcd.db")
		query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
	}
	db, err := sql.Open(driver, address)
	require.NoError(s, err)
	defer db.Close()
	require.NoError(s, db.QueryRowContext(s.Context(), query).Scan(&size))
	return size
}

func TestAFloodOfProbesStaysWithinTheBound(t *testing.T) {
	onBothEngines(t, func(s *site) {
		s.config.MaxSize = 2 * text.MB
		l := s.acquired()
		bound := s.bound(l)
		all := flood(0, 20_000)
		for part := range slices.Chunk(all, bound/10) {
			s.store(l, part)
			s.trim(l)
		}
		s.Logf("%d rows were given, and %s is on disk", len(all), s.sizeOnDisk())
		require.LessOrEqual(s, s.sizeOnDisk(), s.config.MaxSize)

		stored := s.stored()
		require.Greater(s, len(stored), bound*8/10)
		require.Equal(s, indexes(all, settled), indexes(stored, settled))
		require.Equal(s, indexes(all, slow), indexes(stored, slow))
		probes, kept := indexes(all, quick), indexes(stored, quick)
		require.Equal(s, probes[len(probes)-len(kept):], kept, "the newest are kept")

		missing, err := l.writer.Load().Fill(s.Context(), lndHistory(all, true))
		require.NoError(s, err)
		require.Empty(s, missing)
		l.Close()
		for _, s.config.Params.Scheme = range manager.Schemes() {
			s.requireScoresOf(all, s.restartedScores())
		}
	})
}

func TestSettledRowsOutliveTheBound(t *testing.T) {
	onBothEngines(t, func(s *site) {
		s.config.MaxSize, s.config.Params.Scheme = text.MB/20, manager.Solo
		l := s.acquired()
		all := history(0, 4*s.bound(l))
		s.store(l, all)
		stop := s.run(l)
		s.eventually("failed rows are removed", func() bool { return len(s.stored()) == len(all)*3/4+s.bound(l)/5-s.bound(l)/10 })
		require.NoError(s, stop())
		require.Equal(s, indexes(all, settled), indexes(s.stored(), settled))
		require.Contains(s, s.logged.String(), "settled forwards fill max-history-size")
		for _, s.config.Params.Scheme = range manager.Schemes() {
			s.requireScoresOf(all, s.restartedScores())
		}
	})
}

func TestTrimmedRowsAreNotImportedAgainButSettlesOfTheirTimeAre(t *testing.T) {
	onBothEngines(t, func(s *site) {
		s.config.MaxSize = text.MB / 20
		l := s.acquired()
		all := flood(0, 1000)
		s.store(l, slices.Delete(slices.Clone(all), 200, 201))
		s.trim(l)
		before := len(s.stored())
		require.Less(s, before, 200)

		counts, err := l.store.Import(s.Context(), func(add func(htlc.NodeID, *htlc.Forward) error) (err error) {
			for i := range all {
				err = errors.Join(err, add(node, &all[i]))
			}
			return err
		})
		require.NoError(s, err)
		require.Equal(s, storage.Merged{Added: 1, Duplicates: int64(before), Pruned: int64(999 - before)}, counts)
	})
}
