package transfer

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/limits"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/storage"
)

var samplesOfOneNode = []string{
	"bos.csv", "lncli-0.7.json", "lndg.json", "lndg.sql", "ln-data.csv", "lncli-0.18.json", "lncli-0.21.json",
	"core-lightning.json", "circuitbreaker.json", "circuitbreaker.sql", "lrcd.csv",
}

func TestImportingAgainAddsNothing(t *testing.T) {
	for _, name := range append([]string{"sim-ln.csv", "dry-run.csv", "core-lightning-old.json"}, samplesOfOneNode...) {
		store, content := newStore(t), sample(t, name)
		first := mustImport(t, store, content)
		require.Positive(t, first.Added, name)
		require.Equal(t, first.Rows, first.Added+first.Skipped, name)
		require.Equal(t, storage.Merged{Duplicates: first.Added}, mustImport(t, store, content).Merged, name)
		require.Equal(t, first.Added, storedRows(t, store), name)
	}
}

func TestOneHistoryFromManySourcesIsStoredOnce(t *testing.T) {
	for first := range samplesOfOneNode {
		store := newStore(t)
		for i := range samplesOfOneNode {
			mustImport(t, store, sample(t, samplesOfOneNode[(first+i)%len(samplesOfOneNode)]))
		}
		text, rows := exported(t, store, ExportOptions{})
		require.EqualValues(t, 3, rows, "beginning with %s:\n%s", samplesOfOneNode[first], text)
		require.Contains(t, text, ",4,218851779,218653991,157,77,7,1,", "the best of each source is kept")
	}
}

func TestPartsThatOverlapMakeTheWhole(t *testing.T) {
	data, err := os.ReadFile("../../../testdata/vectors/history.csv")
	require.NoError(t, err)
	lines := strings.SplitAfter(string(data), "\n")
	store := newStore(t)
	mustImport(t, store, strings.Join(lines[:801], ""))
	result := mustImport(t, store, lines[0]+strings.Join(lines[501:], ""))
	require.Equal(t, storage.Merged{Added: 403, Duplicates: 300}, result.Merged)
}

func TestImportIsAllOrNothing(t *testing.T) {
	store := newStore(t)
	mustImport(t, store, sample(t, "lncli-0.21.json"))
	before, _ := exported(t, store, ExportOptions{})
	_, err := tryImport(t, store, sample(t, "lrcd.csv")+"1,2,8.79609E+17,6,1,2,1,,,0,1\n", htlc.NodeID{})
	require.ErrorContains(t, err, "standard input, row 5, column chan_in")
	after, _ := exported(t, store, ExportOptions{})
	require.Equal(t, before, after)
}

func TestChoosingTheNode(t *testing.T) {
	store := newStore(t)
	result, err := tryImport(t, store, sample(t, "sim-ln.csv"), secondNode)
	require.NoError(t, err)
	require.EqualValues(t, 1, result.Added)
	require.Equal(t, map[formats.Skip]int64{skipOtherNode: 1}, result.SkippedByCause)

	_, err = tryImport(t, store, sample(t, "sim-ln.csv"), key("02", "77"))
	require.ErrorContains(t, err, "has no row of node")

	mustImport(t, store, sample(t, "sim-ln.csv"))
	_, err = tryImport(t, store, sample(t, "lrcd.csv"), htlc.NodeID{})
	require.ErrorIs(t, err, storage.ErrAmbiguousNode)
	require.ErrorContains(t, err, "--node")

	_, err = tryImport(t, store, sample(t, "lrcd.csv"), firstNode)
	require.NoError(t, err)
	_, rows := exported(t, store, ExportOptions{Node: firstNode})
	require.EqualValues(t, 3, rows)
	require.EqualValues(t, 4, storedRows(t, store))
}

func TestNodesWithOnlyANameStayApart(t *testing.T) {
	store := newStore(t)
	content := strings.NewReplacer(firstNode.String(), "", secondNode.String(), "").Replace(sample(t, "sim-ln.csv"))
	require.Contains(t, mustImport(t, store, content).Notes[0], "stand-in keys")
	require.Zero(t, mustImport(t, store, content).Added)
	nodes, err := store.Nodes(t.Context())
	require.NoError(t, err)
	require.Len(t, nodes, 2)
}

func TestADryRunFileCannotDoubleTheHistory(t *testing.T) {
	store, other := newStore(t), newStore(t)
	mustImport(t, store, sample(t, "lrcd.csv"))
	for _, step := range []time.Duration{0, time.Hour, MaxTimeStep} {
		text, _ := exported(t, store, ExportOptions{DryRun: true, TimeStep: step})
		_, err := tryImport(t, store, text, htlc.NodeID{})
		require.ErrorIs(t, err, errDryRunOverlap)
		if _, err = tryImport(t, other, text, htlc.NodeID{}); step != 0 {
			require.ErrorIs(t, err, errDryRunOverlap, "each export has ids of its own")
		}
	}
	require.EqualValues(t, 3, storedRows(t, store))
	require.EqualValues(t, 3, storedRows(t, other))

	earlier := strings.ReplaceAll(sample(t, "dry-run.csv"), ",1750", ",1650")
	require.EqualValues(t, 3, mustImport(t, store, earlier).Added)
}

func TestCircuitbreakersLimitsLoadAsOurSettings(t *testing.T) {
	result := mustImport(t, newStore(t), sample(t, "circuitbreaker.sql"))
	require.EqualValues(t, 3, result.Added)
	var text strings.Builder
	require.NoError(t, result.WriteText(&text))
	path := filepath.Join(t.TempDir(), "lrcd.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text.String()), 0o600))

	flags := new(cobra.Command).Flags()
	config.AddFlags(flags)
	require.NoError(t, flags.Parse([]string{"--config", path}))
	cfg, err := config.Load(flags, nil)
	require.NoError(t, err, text.String())

	limit := func(pending, rate limits.Count, mode limits.Mode) limits.Limit {
		l := limits.None()
		l.Pending, l.HourlyRate, l.Mode = pending, rate, mode
		return l
	}
	peers := cfg.Firewall.Limits.Peers
	require.Equal(t, limit(5, 3600, limits.ModeFail), *peers.Default)
	require.Len(t, peers.Overrides, 3)
	require.Equal(t, limit(limits.Unlimited, limits.Unlimited, limits.ModeQueue), peers.Overrides[key("02", "a1")])
	require.Equal(t, limit(2, limits.Unlimited, limits.ModeQueuePeerInitiated), peers.Overrides[key("03", "b2")])
	require.True(t, peers.Overrides[key("02", "c3")].Blocks())
}

func TestTheReportAccountsForEveryRow(t *testing.T) {
	store := newStore(t)
	mustImport(t, store, sample(t, "lncli-0.18.json"))
	result := mustImport(t, store, sample(t, "core-lightning.json"))
	var text strings.Builder
	require.NoError(t, result.WriteText(&text))
	require.Equal(t, `Read 5 rows of core-lightning history.
        1 added
        2 already there, and now better known
        1 skipped: failed by the node itself (local_failed)
        1 skipped: still in flight
This history has no expiries, no signal.
A daemon that is running scores these rows by itself, without a restart.
`, text.String())
}

func TestProgress(t *testing.T) {
	var done importStatus
	done.rows.Store(7)
	done.merging.Store(true)
	require.Contains(t, done.String(), "read 7 rows, now merging")
}
