// These tests need a Postgres server, so they stand apart from the quick ones.
package onpostgres_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/bootstrap"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/history/transfer"
	"github.com/lrcd/lrcd/internal/testkit/pgtest"
	"github.com/lrcd/lrcd/manager"
	"github.com/lrcd/lrcd/storage"
)

// recorded is the synthetic history with all that a daemon adds to it.
func recorded(t *testing.T) (forwards []htlc.Forward) {
	history, err := formats.Open(t.Context(), "../../../../testdata/vectors/history.csv", formats.Options{})
	require.NoError(t, err)
	defer history.Close()
	require.NoError(t, history.Each(func(row *formats.Row) error {
		f, i := row.Forward, len(forwards)
		f.Overpaid, f.SignalOut = f.Fee()/htlc.Msat(1+i%5), htlc.Signal(i%3)
		f.PeerIn, f.PeerOut = htlc.NodeID{2, byte(f.In >> 40)}, htlc.NodeID{3, byte(f.Out >> 40)}
		f.SlotShare, f.LiquidityShare = float64(i%16)/16, float64(i%8)/8
		f.Verdict = htlc.Verdict{Outcome: htlc.OutcomeForward, Bucket: htlc.BucketGeneral, Reason: htlc.ReasonGeneralRoom, Enforced: i%2 == 0}
		switch i % 7 {
		case 0:
			f.Out = 16_000_000 << 40 // An alias is above int64.
		case 1:
			f.Index, f.AddedAt, f.Verdict = htlc.NoIndex, 0, htlc.Verdict{}
		}
		forwards = append(forwards, f)
		return nil
	}))
	// Two parts of one payment can be alike in all that old versions of lnd record.
	return append(forwards, forwards[1])
}

func open(t *testing.T, location storage.Location) *storage.Store {
	store, err := storage.Open(t.Context(), location)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, store.Close()) })
	return store
}

func move(t *testing.T, from, to *storage.Store) storage.Merged {
	var file bytes.Buffer
	_, err := transfer.Export(t.Context(), from, &file, transfer.ExportOptions{})
	require.NoError(t, err)
	history, err := formats.Open(t.Context(), formats.Stdin, formats.Options{Stdin: &file, InFlight: true})
	require.NoError(t, err)
	defer history.Close()
	result, err := transfer.Import(t.Context(), to, history, transfer.ImportOptions{})
	require.NoError(t, err)
	return result.Merged
}

func stored(t *testing.T, store *storage.Store, node htlc.NodeID) (forwards []htlc.Forward) {
	require.NoError(t, store.Forwards(t.Context(), node, 0, 0, func(f *htlc.Forward) error {
		forwards = append(forwards, *f)
		return nil
	}))
	return forwards
}

func scores(t *testing.T, scheme manager.Scheme, forwards []htlc.Forward) manager.Scores {
	params := manager.DefaultParams()
	params.Scheme = scheme
	result, err := bootstrap.Scores(params, nil, bootstrap.Slice(forwards))
	require.NoError(t, err)
	require.NotEmpty(t, result)
	return result
}

func TestExportThenImportMovesSQLiteToPostgresAndBack(t *testing.T) {
	sqlite := open(t, storage.Location{DataDir: t.TempDir()})
	forwards := recorded(t)
	fleet := map[htlc.NodeID][]htlc.Forward{{2, 1}: forwards, {3, 2}: forwards[:100]}
	for node, history := range fleet {
		writer, err := sqlite.Lock(t.Context(), node)
		require.NoError(t, err)
		require.NoError(t, writer.Append(t.Context(), history))
		writer.Close()
	}
	total := int64(len(forwards) + 100)

	postgres := open(t, storage.Location{URL: pgtest.New(t).Database(t)})
	require.Equal(t, storage.Merged{Added: total}, move(t, sqlite, postgres))
	require.Equal(t, storage.Merged{Duplicates: total}, move(t, sqlite, postgres))
	back := open(t, storage.Location{DataDir: t.TempDir()})
	require.Equal(t, storage.Merged{Added: total}, move(t, postgres, back))

	for node, history := range fleet {
		before, after := stored(t, sqlite, node), stored(t, postgres, node)
		require.Len(t, before, len(history))
		require.Equal(t, history[0], after[0])
		require.Equal(t, before, after)
		require.Equal(t, before, stored(t, back, node))
		for _, scheme := range manager.Schemes() {
			require.Equal(t, scores(t, scheme, before), scores(t, scheme, after))
		}
	}
}
