package storage

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

// onBothLnds runs a test on a history with HTLC ids and on one without.
func onBothLnds(t *testing.T, test func(d database, entry func(int) htlc.Forward)) {
	t.Run("ids", func(t *testing.T) { onBothEngines(t, func(d database) { test(d, logged) }) })
	t.Run("no ids", func(t *testing.T) { onBothEngines(t, func(d database) { test(d, loggedByOldLnd) }) })
}

func TestAppendMayBeRepeated(t *testing.T) {
	onBothEngines(t, func(d database) {
		writer := d.lock(alice)
		d.append(writer, series(live, 0, 40)...)
		d.append(writer, append(series(live, 30, 70), live(69))...)
		require.Equal(d, series(live, 0, 70), d.forwards(alice))
	})
}

func TestASettleBeatsAFailure(t *testing.T) {
	onBothEngines(t, func(d database) {
		failed := func(n int) htlc.Forward {
			f := live(n)
			f.Settled = false
			return f
		}
		writer := d.lock(alice)
		d.append(writer, failed(0), live(1), failed(2), live(2))
		d.append(writer, live(0), failed(1))
		require.Equal(d, series(live, 0, 3), d.forwards(alice))

		// lnd resumes what it holds when the stream breaks, whatever we answered.
		refused := failed(3)
		refused.Verdict = htlc.Verdict{Outcome: htlc.OutcomeFail, Reason: htlc.ReasonSlotsFull, Enforced: true}
		d.append(writer, refused)
		require.Equal(d, series(logged, 3, 4), d.fill(writer, logged(3)))
		stored := d.forwards(alice)[3]
		require.True(d, stored.Settled)
		require.Equal(d, refused.AddedAt, stored.AddedAt)
		require.Equal(d, htlc.Verdict{Outcome: htlc.OutcomeFail, Reason: htlc.ReasonSlotsFull}, stored.Verdict)
	})
}

func TestALiveRowReplacesOneFromLnd(t *testing.T) {
	onBothLnds(t, func(d database, entry func(int) htlc.Forward) {
		writer := d.lock(alice)
		require.Len(d, d.fill(writer, series(entry, 0, 5)...), 5)
		d.append(writer, series(live, 0, 6)...)
		require.Empty(d, d.fill(writer, series(entry, 0, 6)...))
		require.Equal(d, series(live, 0, 6), d.forwards(alice))
	})
}

func TestFillFindsWhatIsMissingAmongIdenticalPayments(t *testing.T) {
	onBothLnds(t, func(d database, entry func(int) htlc.Forward) {
		writer := d.lock(alice)
		d.append(writer, slices.Concat(series(live, 0, 8), series(live, 9, 15), series(live, 17, 30))...)
		missing := 0
		// Pages overlap, as successive passes do.
		for from := 0; from < 30; from += 3 {
			missing += len(d.fill(writer, series(entry, max(0, from-2), from+3)...))
		}
		require.Equal(d, 3, missing)
		require.Empty(d, d.fill(writer, series(entry, 0, 30)...))
		require.Len(d, d.forwards(alice), 30)
	})
}

// lnd logs a forward again if it stopped before it had passed the settle back.
func TestAForwardThatLndLoggedTwiceIsFilledInOnce(t *testing.T) {
	onBothEngines(t, func(d database) {
		again := func(n int) htlc.Forward {
			f := logged(n)
			f.ResolvedAt = f.ResolvedAt.Add(time.Hour)
			return f
		}
		writer := d.lock(alice)
		require.Len(d, d.fill(writer, logged(0), logged(1), again(0)), 2)
		require.Empty(d, d.fill(writer, again(1)))
		require.Len(d, d.forwards(alice), 2)
	})
}

func TestPaymentsInOneInstantAreDistinct(t *testing.T) {
	onBothEngines(t, func(d database) {
		writer := d.lock(alice)
		page := slices.Repeat(series(loggedByOldLnd, 0, 1), 3)
		require.Len(d, d.fill(writer, page...), 3)
		require.Empty(d, d.fill(writer, page...))
		next := page[0]
		next.ResolvedAt++
		require.Len(d, d.fill(writer, next), 1)
	})
}

func TestASettleReportedDaysLateIsStillOneForward(t *testing.T) {
	onBothEngines(t, func(d database) {
		late := func(n int) htlc.Forward {
			f := live(n)
			f.ResolvedAt = f.ResolvedAt.Add(72 * time.Hour)
			return f
		}
		writer := d.lock(alice)
		d.append(writer, late(0))
		require.Empty(d, d.fill(writer, loggedByOldLnd(0)))
		require.Len(d, d.fill(writer, loggedByOldLnd(100)), 1)
		d.append(writer, late(100))
		require.Equal(d, []htlc.Forward{late(0), late(100)}, d.forwards(alice))
	})
}

func TestLndsHistoryMendsAmountsKnownOnlyInSatoshis(t *testing.T) {
	onBothLnds(t, func(d database, entry func(int) htlc.Forward) {
		want := live(0)
		want.Verdict.Reason = htlc.ReasonInFlight
		adopted := want
		adopted.AmountIn, adopted.AmountOut = 1_001_000, 1_000_000
		writer := d.lock(alice)
		d.append(writer, adopted)
		require.Empty(d, d.fill(writer, entry(0)))
		require.Equal(d, []htlc.Forward{want}, d.forwards(alice))
	})
}

func TestOnlyALikeForwardIsADuplicate(t *testing.T) {
	onBothEngines(t, func(d database) {
		writer := d.lock(alice)
		for n, change := range []func(*htlc.Forward){
			func(f *htlc.Forward) { f.In++ },
			func(f *htlc.Forward) { f.Out++ },
			func(f *htlc.Forward) { f.AmountIn++ },
			func(f *htlc.Forward) { f.AmountOut++ },
			func(f *htlc.Forward) { f.Settled = false },
			func(f *htlc.Forward) {
				f.AddedAt, f.ResolvedAt = f.AddedAt.Add(4*time.Second), f.ResolvedAt.Add(4*time.Second)
			},
		} {
			other := live(100 * n)
			change(&other)
			d.append(writer, other)
			require.Len(d, d.fill(writer, loggedByOldLnd(100*n)), 1, "change %d", n)
		}
	})
}

// Whatever mix of sources reports a history, in whatever order, each forward is
// stored once.
func TestAnyMixOfSourcesStoresEachForwardOnce(t *testing.T) {
	onBothEngines(t, func(d database) {
		store := d.open()
		for seed := range uint64(20) {
			random := rand.New(rand.NewPCG(seed, 0))
			node := htlc.NodeID{2, byte(seed)}
			writer, err := store.Lock(d.Context(), node)
			require.NoError(d, err)

			var seen, history, spreadsheet []htlc.Forward
			at := epoch
			for n := range 40 {
				at = at.Add(time.Duration(random.Int64N(int64(2 * time.Second))))
				f, entry := live(n), []func(int) htlc.Forward{logged, loggedByOldLnd}[seed%2](n)
				f.AddedAt, f.ResolvedAt = at.Add(-time.Duration(random.IntN(900))*time.Millisecond), at.Add(20*time.Millisecond)
				f.AmountIn += htlc.Msat(random.IntN(2))
				entry.AmountIn, entry.ResolvedAt = f.AmountIn, at
				if history = append(history, entry); random.IntN(4) > 0 {
					seen = append(seen, f)
				}
				entry.Index, entry.ResolvedAt = htlc.NoIndex, htlc.At(at.Time().Truncate(time.Second))
				spreadsheet = append(spreadsheet, entry)
			}
			steps := []func(){
				func() { d.append(writer, seen...) },
				func() { d.fill(writer, history...) },
				func() { d.fill(writer, history...) },
				func() {
					_, err := store.Import(d.Context(), fileOf(node, spreadsheet))
					require.NoError(d, err)
				},
			}
			order := random.Perm(len(steps))
			for _, step := range order {
				steps[step]()
			}
			require.Equal(d, len(history), len(d.forwards(node)), "seed %d, order %v", seed, order)
			writer.Close()
		}
	})
}
