package storage

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/testkit/pgtest"
)

var postgres pgtest.Shared

func TestMain(m *testing.M) {
	defer postgres.Close()
	m.Run()
}

var (
	alice, bob = htlc.NodeID{2, 0xa}, htlc.NodeID{3, 0xb}
	epoch      = htlc.At(time.Date(2025, 3, 1, 0, 0, 0, 123_456_789, time.UTC))
)

// aliasID is a zero-conf channel's id, which exceeds int64.
const aliasID htlc.ChannelID = 16_000_000<<40 | 7

// database is an empty database on one engine.
type database struct {
	*testing.T
	location Location
}

func onBothEngines(t *testing.T, test func(database)) {
	t.Run("sqlite", func(t *testing.T) { test(database{t, Location{DataDir: t.TempDir() + "/a b?#%"}}) })
	t.Run("postgres", func(t *testing.T) { test(database{t, Location{URL: postgres.Server(t).Database(t)}}) })
}

func (d database) open() *Store {
	store, err := Open(d.Context(), d.location)
	require.NoError(d, err)
	d.Cleanup(func() { require.NoError(d, store.Close()) })
	return store
}

// lock opens a store of its own, as another process would.
func (d database) lock(node htlc.NodeID) *Writer {
	writer, err := d.open().Lock(d.Context(), node)
	require.NoError(d, err)
	d.Cleanup(writer.Close)
	return writer
}

func (d database) forwards(node htlc.NodeID) []htlc.Forward { return d.between(node, 0, 0) }

func (d database) between(node htlc.NodeID, from, to htlc.Timestamp) (forwards []htlc.Forward) {
	store, err := OpenReadOnly(d.Context(), d.location)
	require.NoError(d, err)
	defer store.Close()
	require.NoError(d, store.Forwards(d.Context(), node, from, to, func(f *htlc.Forward) error {
		forwards = append(forwards, *f)
		return nil
	}))
	return forwards
}

func (d database) imports(node htlc.NodeID, forwards ...htlc.Forward) Merged {
	store := d.open()
	counts, err := store.Import(d.Context(), fileOf(node, forwards))
	require.NoError(d, err)
	require.NoError(d, store.Close())
	return counts
}

func (d database) append(w *Writer, forwards ...htlc.Forward) {
	require.NoError(d, w.Append(d.Context(), forwards))
}

func (d database) fill(w *Writer, page ...htlc.Forward) []htlc.Forward {
	missing, err := w.Fill(d.Context(), page)
	require.NoError(d, err)
	return missing
}

type adder = func(htlc.NodeID, *htlc.Forward) error

func fileOf(node htlc.NodeID, forwards []htlc.Forward) func(adder) error {
	return func(add adder) error {
		for i := range forwards {
			if err := add(node, &forwards[i]); err != nil {
				return err
			}
		}
		return nil
	}
}

// live is one of a series of identical payments, a second apart, as the daemon
// records them. No field is zero.
func live(n int) htlc.Forward {
	added := epoch.Add(time.Duration(n) * time.Second)
	return htlc.Forward{
		Proposed: htlc.Proposed{
			Key: htlc.Key{In: aliasID, Index: htlc.Index(n)}, Out: 800_000 << 40,
			AmountIn: 1_001_234, AmountOut: 1_000_111, Overpaid: 5,
			ExpiryIn: 280, ExpiryOut: 200, SignalIn: htlc.SignalClear, AddedAt: added,
		},
		ResolvedAt: added.Add(400 * time.Millisecond), Settled: true, SignalOut: htlc.SignalSet,
		PeerIn: htlc.NodeID{2, 1}, PeerOut: htlc.NodeID{3, 2},
		Verdict: htlc.Verdict{
			Outcome: htlc.OutcomeForward, Bucket: htlc.BucketCongestion, Reason: htlc.ReasonCongestionRoom, Enforced: true,
		},
		SlotShare: 1.0 / 3, LiquidityShare: 0.1,
		BalanceIn: 7e9, BalanceOut: 3e9, OutEndedAt: added.Add(300 * time.Millisecond),
	}
}

// logged is the same payment in lnd's history.
func logged(n int) htlc.Forward {
	f := live(n)
	return htlc.Forward{
		Proposed:   htlc.Proposed{Key: f.Key, Out: f.Out, AmountIn: f.AmountIn, AmountOut: f.AmountOut},
		ResolvedAt: f.ResolvedAt.Add(-7 * time.Millisecond), Settled: true,
	}
}

// loggedByOldLnd has no HTLC id.
func loggedByOldLnd(n int) htlc.Forward {
	f := logged(n)
	f.Index = htlc.NoIndex
	return f
}

func series(record func(int) htlc.Forward, from, to int) (forwards []htlc.Forward) {
	for n := from; n < to; n++ {
		forwards = append(forwards, record(n))
	}
	return forwards
}
