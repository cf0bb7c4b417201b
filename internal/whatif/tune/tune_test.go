package tune

import (
	"bytes"
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/internal/whatif/replay"
	"github.com/lrcd/lrcd/manager"
)

// waves is a history of 100 hours. In each, so many payments overlap on one
// channel, and one more fails afterwards.
func waves(t *testing.T, overlapping func(hour int) int, change func(*formats.Row)) *replay.Source {
	t.Helper()
	var text bytes.Buffer
	writer := formats.NewWriter(&text)
	for hour := range 100 {
		for i := range overlapping(hour) + 1 {
			var row formats.Row
			row.In, row.Out, row.Index, row.AmountIn, row.AmountOut = 1<<40, 2<<40, htlc.NoIndex, 101_000, 100_000
			row.AddedAt = htlc.Timestamp(1_750_000_000e9).Add(time.Duration(hour) * time.Hour)
			if row.Settled = i < overlapping(hour); !row.Settled {
				row.AddedAt = row.AddedAt.Add(time.Minute)
			}
			row.ResolvedAt = row.AddedAt.Add(time.Second)
			change(&row)
			require.NoError(t, writer.Write(&row))
		}
	}
	require.NoError(t, writer.Flush())
	source, err := replay.OpenFile(t.Context(), "-", &text, nil)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, source.Close()) })
	return source
}

func four(int) int      { return 4 }
func asIs(*formats.Row) {}

// percentOnly sweeps protected-percent alone, on channels of 20 slots.
func percentOnly() Options {
	options := DefaultOptions()
	options.Replay.Assumptions.Slots, options.Replay.Assumptions.Capacity, options.Attacks.Kinds = 20, 1e9, nil
	options.Fixed = []string{"scheme", "revenue-window", "reputation-multiplier", "resolution-period"}
	return options
}

func tuned(t *testing.T, source *replay.Source, options Options) *Result {
	t.Helper()
	result, err := Run(t.Context(), source, options)
	require.NoError(t, err)
	return result
}

func TestThePickProtectsMostWithinTheLoss(t *testing.T) {
	var steps []int
	options := percentOnly()
	options.Progress = func(done, _ int) { steps = append(steps, done) }
	r := tuned(t, waves(t, four, asIs), options)

	require.EqualValues(t, 75, r.Pick.Settings.ProtectedPercent, "it leaves 5 slots, and 90 would leave 2")
	require.InDelta(t, 0.75, r.Pick.Protected, 1e-9)
	require.InDelta(t, 0.5, r.Candidates[4].Later.LostShare(), 1e-9)
	require.EqualValues(t, []int64{4 * 56, 4 * 24}, []int64{r.Pick.Earlier.Settled, r.Pick.Later.Settled}, "20 hours warm up, and the rest is cut 70 to 30")
	require.Equal(t, []int{1, 2, 3, 4, 5}, steps)
	require.Contains(t, r.YAML, "protected-percent: 75\n")
	frontier := slices.DeleteFunc(r.Candidates, func(c *Candidate) bool { return !c.Frontier })
	require.Len(t, frontier, 2)
}

func TestASchemeThatNeedsTheSignalIsPickedOnlyIfNamed(t *testing.T) {
	options := percentOnly()
	require.Contains(t, strings.Join(tuned(t, waves(t, four, asIs), options).Warnings, " "), "endorsement depends on a signal")

	options.Fixed = options.Fixed[1:]
	r := tuned(t, waves(t, four, asIs), options)
	require.Equal(t, manager.Solo, r.Pick.Settings.Scheme)
	require.NotContains(t, strings.Join(r.Warnings, " "), "depends on a signal")
}

func TestThePickCannotSeeTheLaterPart(t *testing.T) {
	r := tuned(t, waves(t, func(hour int) int { return 4 + 6*(hour/95) }, asIs), percentOnly())
	require.EqualValues(t, 75, r.Pick.Settings.ProtectedPercent)
	require.Zero(t, r.Pick.Earlier.FeesLost)
	require.EqualValues(t, 5*5*1000, r.Pick.Later.FeesLost)
	require.Contains(t, strings.Join(r.Warnings, " "), "In the later part the pick lost")
}

func TestAThinHistoryCannotRaiseTheProtectedShare(t *testing.T) {
	r := tuned(t, waves(t, func(int) int { return 1 }, func(row *formats.Row) { row.AddedAt = 0 }), percentOnly())
	require.Zero(t, r.Candidates[4].Earlier.FeesLost)
	require.EqualValues(t, 50, r.Pick.Settings.ProtectedPercent)
	require.Contains(t, strings.Join(r.Warnings, " "), "no proof")
	require.Contains(t, r.YAML, "# Tuned on a history that understates")
}

func TestAttacksAreMeasuredInEachPart(t *testing.T) {
	options := percentOnly()
	options.Attacks.Kinds = []attack.Kind{attack.Slots}
	options.Fixed[0] = "protected-percent"
	r := tuned(t, waves(t, four, asIs), options)
	require.Len(t, r.Candidates, len(manager.Schemes()))
	current := r.Candidates[slices.IndexFunc(r.Candidates, func(c *Candidate) bool { return c.Current })]
	require.Zero(t, *current.Later.Survival, "endorsement cannot help senders that set no signal")
	require.NotEqual(t, manager.Endorsement, r.Pick.Settings.Scheme)
	require.Positive(t, *r.Pick.Later.Survival)
	require.Equal(t, r.Pick.Later.Settled, int64(r.Pick.Later.Attacked), "the later attack spans the later part, and no more")
	require.Contains(t, strings.Join(r.Warnings, " "), "rests on as few as 96 payments")

	options.Attacks.Victim = 1 << 40
	_, err := Run(t.Context(), waves(t, four, asIs), options)
	require.ErrorIs(t, err, replay.ErrNoVictim, "nothing leaves by that channel, which is no survival")
}

func TestWithoutAmountsNoAttackIsWeighed(t *testing.T) {
	options := percentOnly()
	options.Attacks = DefaultOptions().Attacks
	r := tuned(t, waves(t, four, func(row *formats.Row) { row.AmountIn, row.AmountOut = 1000, 0 }), options)
	require.Empty(t, r.Attacks)
	require.Nil(t, r.Pick.Later.Survival)
	require.Contains(t, strings.Join(r.Warnings, " "), "No attack was weighed")
}

func TestAHistoryThatCannotBeCut(t *testing.T) {
	for _, overlapping := range []func(int) int{func(int) int { return 0 }, func(hour int) int { return 9 * (hour / 99) }} {
		_, err := Run(t.Context(), waves(t, overlapping, asIs), percentOnly())
		require.ErrorIs(t, err, ErrTooShort)
	}
}

func TestASweepCanBeStopped(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	options := DefaultOptions()
	options.Progress = func(int, int) { cancel() }
	_, err := Run(ctx, waves(t, four, asIs), options)
	require.ErrorIs(t, err, context.Canceled)
}

func TestWeighing(t *testing.T) {
	candidate := func(percent buckets.Percent, lostPerMille htlc.Msat, survival float64) *Candidate {
		c := &Candidate{Settings: replay.Settings{Params: manager.DefaultParams()}}
		c.Settings.ProtectedPercent = percent
		c.Earlier = Part{replay.Tally{Settled: 1000, Fees: 1000, FeesLost: lostPerMille}, &survival, 1000}
		c.Later = c.Earlier
		return c
	}
	for name, c := range map[string]struct {
		maxLoss, weight float64
		want            buckets.Percent
		warning         string
	}{
		"protection is worth a small loss":   {5, 10, 75, ""},
		"unless attacks are rare":            {5, 1, 25, "does not withstand"},
		"the limit on loss is kept":          {1, 10, 25, "give --max-loss 2"},
		"with none inside it, the least bad": {0, 10, 25, "the one that lost least"},
	} {
		r := &Result{MaxLoss: c.maxLoss, AttackWeight: c.weight, Candidates: []*Candidate{candidate(25, 1, 0.1), candidate(75, 15, 0.9), candidate(90, 40, 1)}}
		r.choose(manager.DefaultParams())
		require.Equal(t, c.want, r.Pick.Settings.ProtectedPercent, name)
		require.Equal(t, c.warning == "", len(r.Warnings) == 0, name)
		require.Contains(t, strings.Join(r.Warnings, " "), c.warning, name)
	}

	r := &Result{MaxLoss: 1, AttackWeight: 10, Candidates: []*Candidate{candidate(25, 0, 0.901), candidate(50, 0, 0.9)}}
	r.choose(manager.DefaultParams())
	require.EqualValues(t, 50, r.Pick.Settings.ProtectedPercent, "a trifle is no reason to change a setting")
}

func TestTheGridHasEverySchemeAndOnlyValidSettings(t *testing.T) {
	edge := manager.DefaultParams()
	edge.RevenueWindow, edge.ReputationMultiplier, edge.ResolutionPeriod, edge.ProtectedPercent = time.Second, 1, time.Millisecond, 33
	for _, current := range []manager.Params{manager.DefaultParams(), edge} {
		seen, schemes, currents := map[manager.Params]bool{}, map[manager.Scheme]bool{}, 0
		for _, c := range slices.Concat(grid(current, func(string) bool { return false }, false)...) {
			require.NoError(t, c.Settings.Validate())
			require.GreaterOrEqual(t, c.Settings.ResolutionPeriod, time.Millisecond)
			require.False(t, seen[c.Settings.Params])
			seen[c.Settings.Params], schemes[c.Settings.Scheme] = true, true
			if c.Current {
				currents++
			}
		}
		require.Len(t, schemes, len(manager.Schemes()))
		require.Equal(t, 1, currents)
	}
}

func TestUnderAttackOneSettingMovesAtATime(t *testing.T) {
	current := manager.DefaultParams()
	current.Scheme = manager.Solo
	candidates := slices.Concat(grid(current, func(setting string) bool { return setting == "scheme" }, true)...)
	require.Len(t, candidates, len(protectedPercents)+6)
	for _, c := range candidates {
		require.LessOrEqual(t, changes(c.Settings, current), 1)
	}
}

func TestTheSampleStaysSmallAndEven(t *testing.T) {
	const rows = 100_000
	var s sample
	row := formats.Row{Forward: htlc.Forward{Settled: true}}
	for row.AddedAt = 1; row.AddedAt <= rows; row.AddedAt++ {
		require.NoError(t, s.add(&replay.Decided{Row: &row}))
	}
	require.Less(t, len(s.times), sampleSize)
	from, split, err := s.cut(20, 50)
	require.NoError(t, err)
	require.InDelta(t, 0.2*rows, int64(from), rows/1000)
	require.InDelta(t, 0.6*rows, int64(split), rows/1000)
}
