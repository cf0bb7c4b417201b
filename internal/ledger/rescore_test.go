package ledger

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
	"github.com/lrcd/lrcd/storage"
)

// daemon scores what it records and fills in, as intercept does.
type daemon struct {
	*Ledger
	site           *site
	scores         *manager.Manager
	filling, htlcs sync.Mutex
	// beforeFills and beforeHTLCs let a test act in the middle of a rescoring.
	beforeFills, beforeHTLCs func()
}

func (s *site) daemon() *daemon {
	scores, err := manager.New(s.config.Params)
	require.NoError(s, err)
	d := &daemon{Ledger: s.acquired(), site: s, scores: scores, beforeFills: func() {}, beforeHTLCs: func() {}}
	scores.Merge(s.load(d.Ledger))
	d.Follow(scores, d)
	return d
}

func (d *daemon) BetweenFills(_ context.Context, work func() error) error {
	d.beforeFills()
	d.filling.Lock()
	defer d.filling.Unlock()
	return work()
}

func (d *daemon) BetweenHTLCs(work func()) {
	d.beforeHTLCs()
	d.htlcs.Lock()
	defer d.htlcs.Unlock()
	work()
}

func (d *daemon) see(forwards []htlc.Forward) {
	for _, f := range forwards {
		d.htlcs.Lock()
		d.scores.Learn(&f)
		d.Record(f)
		d.htlcs.Unlock()
	}
}

func (d *daemon) fill(page []htlc.Forward) {
	d.filling.Lock()
	defer d.filling.Unlock()
	unseen, err := d.Fill(d.site.Context(), page)
	require.NoError(d.site, err)
	for i := range unseen {
		d.scores.Learn(&unseen[i])
	}
}

// round is one of maintain's, and reports whether it had to rescore.
func (d *daemon) round() bool {
	position, err := d.position(d.site.Context())
	require.NoError(d.site, err)
	due := d.mustRescore(position)
	if due {
		require.NoError(d.site, d.rescore(d.site.Context()))
	}
	return due
}

func (d *daemon) write() { require.NoError(d.site, d.flush(d.site.Context())) }

func (s *site) importRows(forwards []htlc.Forward) storage.Merged {
	store, err := storage.Open(s.Context(), s.location())
	require.NoError(s, err)
	defer store.Close()
	merged, err := store.Import(s.Context(), func(add func(htlc.NodeID, *htlc.Forward) error) error {
		for i := range forwards {
			require.NoError(s, add(node, &forwards[i]))
		}
		return nil
	})
	require.NoError(s, err)
	return merged
}

func TestAnImportThatAddsAndEnrichesRowsIsScoredOnce(t *testing.T) {
	for _, scheme := range manager.Schemes() {
		t.Run(string(scheme), func(t *testing.T) {
			onBothEngines(t, func(s *site) {
				s.config.Params.Scheme = scheme
				d := s.daemon()
				d.see(history(0, 20))
				d.fill(lndHistory(history(20, 60), false))
				s.pruneBefore(d.Ledger, 10)
				require.False(s, d.round(), "its own rows are scored already")

				merged := s.importRows(history(0, 100))
				require.Equal(s, storage.Merged{Added: 50, Improved: 30, Duplicates: 10, Pruned: 10}, merged)
				require.True(s, d.round())
				s.requireScoresOf(history(0, 100), d.scores.Scores())

				s.importRows(history(0, 100))
				d.see(history(100, 110))
				d.fill(lndHistory(history(20, 110), true))
				require.False(s, d.round(), "nothing was new")
				s.requireScoresOf(history(0, 110), d.scores.Scores())
				require.NoError(s, d.checkpoint(s.Context()))
				d.Close()
				s.requireScoresOf(history(0, 110), s.restartedScores())
			})
		})
	}
}

func TestForwardsThatEndDuringARescoringAreKept(t *testing.T) {
	onBothEngines(t, func(s *site) {
		d := s.daemon()
		s.importRows(history(0, 10))
		queued := 30 + batchRows
		d.beforeFills = func() {
			d.see(history(10, 20))
			d.fill(lndHistory(history(20, 30), true))
			d.see(history(30, queued))
		}
		d.beforeHTLCs = func() { d.see(history(queued, queued+5)) }
		require.True(s, d.round())
		s.requireScoresOf(slices.Concat(history(0, 20), lndHistory(history(20, 30), true), history(30, queued+5)), d.scores.Scores())
	})
}

func TestASecondImportDuringARescoringIsNotMissed(t *testing.T) {
	onBothEngines(t, func(s *site) {
		d := s.daemon()
		s.importRows(lndHistory(history(0, 20), true))
		d.beforeFills = sync.OnceFunc(func() { s.importRows(history(0, 40)) })
		require.True(s, d.round())
		require.Empty(s, d.scores.Scores(), "the rows that were read are gone, and their successors must not be added")
		require.True(s, d.round())
		s.requireScoresOf(history(0, 40), d.scores.Scores())
	})
}

// lnd logs a settle, where an export finds it, before an offline sender lets it end.
func TestAForwardThatEndsAfterItWasImportedCountsOnce(t *testing.T) {
	for name, imported := range map[string][]htlc.Forward{"fuller": lndHistory(history(0, 3), true), "the same": history(0, 3)} {
		t.Run(name, func(t *testing.T) {
			onBothEngines(t, func(s *site) {
				d := s.daemon()
				s.importRows(imported)
				d.round()
				d.see(history(0, 3))
				d.write()
				d.round()
				s.requireScoresOf(history(0, 3), d.scores.Scores())
			})
		})
	}
}

func TestDroppedSettlesAreScoredAgainAfterARescoring(t *testing.T) {
	s := newSite(t, "")
	d := s.daemon()
	d.queue.capacity = 1
	d.see(history(20, 23))
	s.importRows(history(0, 20))
	d.round()
	d.fill(lndHistory(history(20, 23), true))
	s.requireScoresOf(append(history(0, 21), lndHistory(history(21, 23), true)...), d.scores.Scores())
}

func TestImportedRowsShowInTheLastDay(t *testing.T) {
	s, now := newSite(t, ""), htlc.At(time.Now())
	forwards := []htlc.Forward{synthetic(0), synthetic(5)}
	for i := range forwards {
		forwards[i].AddedAt, forwards[i].ResolvedAt = now.Add(-time.Minute), now
	}
	d := s.daemon()
	d.see(forwards[:1])
	s.importRows(forwards[1:])
	d.round()
	require.Equal(t, Counts{Settled: 2}, d.PeerActivity(now)[forwards[0].PeerIn].Day)
}
