package replay

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/manager"
)

func TestOrderOfEvents(t *testing.T) {
	verdict := func(v htlc.Verdict) func(*formats.Row) { return func(r *formats.Row) { r.Verdict = v } }
	adopted := verdict(htlc.Verdict{Outcome: htlc.OutcomeForward, Bucket: htlc.BucketGeneral, Reason: htlc.ReasonInFlight})
	refused := verdict(htlc.Verdict{Outcome: htlc.OutcomeFail, Reason: htlc.ReasonSlotsFull, Enforced: true})
	sameID := func(r *formats.Row) { r.Index = 7 }
	toC := func(r *formats.Row) { r.Out = chanC }
	for name, c := range map[string]struct {
		rows []formats.Row
		want []string
	}{
		"a held slot is taken":                   {[]formats.Row{payment(0, 10), payment(9, 20)}, []string{room, full}},
		"an end goes before an add of its time":  {[]formats.Row{payment(0, 10), payment(10, 20)}, []string{room, room}},
		"a hold of nothing frees its slot":       {[]formats.Row{payment(5, 5), payment(5, 6)}, []string{room, room}},
		"an end before its add is no hold":       {[]formats.Row{payment(5, 1), payment(5, 6)}, []string{room, room}},
		"a refused HTLC takes no slot":           {[]formats.Row{payment(0, 10), payment(1, 99), payment(10, 11)}, []string{room, full, room}},
		"unsorted rows are sorted":               {[]formats.Row{payment(20, 30), payment(0, 25), payment(26, 27)}, []string{room, full, room}},
		"rows with no id are distinct":           {[]formats.Row{payment(0, 9), payment(1, 9, toC), payment(9, 10)}, []string{room, room, room}},
		"rows with one id are distinct":          {[]formats.Row{payment(0, 9, sameID), payment(1, 9, sameID, toC)}, []string{room, room}},
		"an adopted HTLC is never refused":       {[]formats.Row{payment(0, 5), payment(1, 20, adopted), payment(6, 7)}, []string{room, "in_flight", full}},
		"a real refusal gets the assumed hold":   {[]formats.Row{payment(0, 0, refused, failed), payment(4, 5), payment(5, 6)}, []string{room, full, room}},
		"an assumed hold ends at the row's time": {[]formats.Row{payment(0, 10, noAddTime), payment(7, 8), payment(10, 11)}, []string{room, full, room}},
	} {
		t.Run(name, func(t *testing.T) {
			o := observe(t, fileOf(t, c.rows...), oneSlot())
			require.Equal(t, c.want, o.reasons())
			require.True(t, slices.IsSortedFunc(o.rows, func(a, b formats.Row) int { return int(a.AddedAt - b.AddedAt) }))
		})
	}
}

func TestMixedRowsComeInOrderOfAddTime(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	rows := make([]formats.Row, 3*batchRows)
	for i := range rows {
		at := random.IntN(2000)
		if rows[i] = payment(at, at+random.IntN(9)); random.IntN(3) == 0 {
			noAddTime(&rows[i])
		}
	}
	o := observe(t, fileOf(t, rows...), DefaultOptions())
	require.Len(t, o.rows, len(rows))
	require.True(t, slices.IsSortedFunc(o.rows, func(a, b formats.Row) int { return int(a.AddedAt - b.AddedAt) }))
}

func TestTallies(t *testing.T) {
	rich := func(r *formats.Row) { r.In, r.AmountIn = chanC, usualValue+5000 }
	impossible := func(r *formats.Row) { r.AmountIn = 1 }
	rows := []formats.Row{payment(0, 10), payment(1, 2, rich), payment(2, 3, failed), payment(3, 4, failed, impossible), payment(20, 21, failed)}
	o := observe(t, fileOf(t, rows...), oneSlot())

	want := Tally{Replayed: 4, Settled: 2, Refused: 2, RefusedSettled: 1, Fees: 6000, FeesLost: 5000}
	require.Equal(t, want, o.Tally)
	require.EqualValues(t, []int64{5, 1}, []int64{o.Rows, o.Skipped})
	require.Equal(t, []Refusals{{htlc.ReasonSlotsFull, 2, 1, 5000}}, o.Reasons)
	a, b, c := o.Nodes[0].Channels[0], o.Nodes[0].Channels[1], o.Nodes[0].Channels[2]
	require.Equal(t, Tally{Replayed: 3, Settled: 1, Refused: 1, Fees: 1000}, a.In)
	require.Equal(t, want, b.Out)
	require.EqualValues(t, 5000, c.In.FeesLost)
	require.Equal(t, Peak{Bucket: htlc.BucketGeneral, Slots: 1, SlotLimit: 1, Liquidity: usualValue}, b.Peaks[0])
}

func TestMonitorCountsARefusalAndStillScoresIt(t *testing.T) {
	for mode, reputation := range map[htlc.Mode]float64{htlc.ModeEnforce: 1000, htlc.ModeMonitor: 2000} {
		options := oneSlot()
		options.Mode = mode
		o := observe(t, fileOf(t, payment(0, 10), payment(1, 10), payment(10, 11)), options)
		require.EqualValues(t, 1, o.Refused, mode)
		require.InDelta(t, reputation, float64(o.decisions[2].Reputation), 0.01, mode)
	}
}

func TestFromAndToOnlyNarrowTheReport(t *testing.T) {
	source, options := vectorSource(t), DefaultOptions()
	whole := observe(t, source, options)
	options.From, options.To = whole.rows[400].AddedAt, whole.rows[900].AddedAt
	part := observe(t, source, options)

	require.Equal(t, whole.decisions[400:900], part.decisions)
	require.Equal(t, whole.Rows, part.Rows)
	require.Equal(t, map[string]int64{"before --from (they only build the scores)": 400, "at or after --to": 303}, part.SkippedBy)
}

func TestEachNodeHasItsOwnScoresAndSlots(t *testing.T) {
	on := func(node string) func(*formats.Row) { return func(r *formats.Row) { r.Node = node } }
	o := observe(t, fileOf(t, payment(0, 9, on("ann")), payment(1, 9, on("bob")), payment(2, 9, on("bob"))), oneSlot())
	require.Equal(t, []string{room, room, full}, o.reasons())
	require.Len(t, o.Nodes, 2)
	require.Equal(t, []string{"bob", "ann"}, []string{o.Nodes[0].Name, o.Nodes[1].Name}, "the one that earned most comes first")
	require.Equal(t, []int64{1, 0}, []int64{o.Nodes[0].Refused, o.Nodes[1].Refused})
}

func TestChannelLimits(t *testing.T) {
	huge := func(r *formats.Row) { r.AmountIn, r.AmountOut = 1e15+1, 1e15 }
	options := DefaultOptions()
	require.Equal(t, []string{room}, observe(t, fileOf(t, payment(0, 1, huge)), options).reasons(), "an unknown size is no limit")

	options.Assumptions.Capacity = 1e15
	require.Equal(t, []string{"liquidity_full"}, observe(t, fileOf(t, payment(0, 1, huge)), options).reasons())

	source := fileOf(t, payment(0, 9), payment(1, 9, func(r *formats.Row) { r.Out = chanC }))
	source.Listed = formats.ChannelList{
		Channels: []htlc.Channel{oneSlot().Assumptions.channel(chanB)}, Aliases: map[htlc.ChannelID]htlc.ChannelID{chanC: chanB},
	}
	require.Equal(t, []string{room, full}, observe(t, source, options).reasons(), "an alias is the listed channel")
}

func TestAssumedSignalAndExpiry(t *testing.T) {
	bare := func(r *formats.Row) { r.ExpiryIn, r.ExpiryOut = 0, 0 }
	options := DefaultOptions()
	options.Assumptions.Expiry, options.Assumptions.Signal = 9, htlc.SignalSet
	o := observe(t, fileOf(t, payment(0, 9, bare), payment(1, 9)), options)
	require.InDelta(t, 1000*9*600/90, float64(o.decisions[0].HTLCRisk), 0.01)
	require.InDelta(t, 1000*9*600/90, float64(o.decisions[1].InFlightRisk), 0.01, "only a signalled HTLC is a risk in flight")
	require.Contains(t, o.Assumed, Assumed{1, "rows with no expiry", "9 blocks", "--assume-expiry"})
}

func TestDryRunDrivesSlotsAndReputationOnly(t *testing.T) {
	var text bytes.Buffer
	writer := formats.NewDryRunWriter(&text, 0)
	for _, row := range []formats.Row{payment(0, 9), payment(1, 9, failed), payment(10, 11)} {
		require.NoError(t, writer.Write(&row))
	}
	require.NoError(t, writer.Flush())
	options := oneSlot()
	options.Assumptions.Slots, options.Assumptions.Capacity, options.Params.Scheme = 1, 1, manager.Accountability
	o := observe(t, sourceOf(t, &text), options)

	require.Equal(t, []string{room, full, room}, o.reasons())
	require.InDelta(t, 1000, float64(o.decisions[2].Reputation), 0.01)
	require.Contains(t, strings.Join(o.Warnings, " "), "no amounts")
}

func TestAThinHistoryIsNoProof(t *testing.T) {
	for name, c := range map[string]struct {
		rows []formats.Row
		want string
	}{
		"lnd's own":       {[]formats.Row{payment(0, 1, noAddTime)}, "no failed HTLCs and no hold times"},
		"settled only":    {[]formats.Row{payment(0, 1)}, "no failed HTLCs."},
		"partly lnd's":    {[]formats.Row{payment(0, 1, noAddTime), payment(5, 6, failed)}, "1 of 2 rows have no hold time"},
		"no channel list": {[]formats.Row{payment(0, 1), payment(5, 6, failed)}, "size of 2 of 2 channels is unknown"},
		"a full history":  {[]formats.Row{payment(0, 1), payment(5, 6, failed)}, ""},
	} {
		options := DefaultOptions()
		if name != "no channel list" {
			options.Assumptions.Capacity = 1e9
		}
		o := observe(t, fileOf(t, c.rows...), options)
		require.Equal(t, c.want != "", o.Understated, name)
		require.Equal(t, c.want != "", len(o.Warnings) > 0, name)
		require.Contains(t, strings.Join(o.Warnings, " "), c.want, name)
	}
}

func TestPairs(t *testing.T) {
	cToA := func(r *formats.Row) { r.In, r.Out = chanC, chanA }
	bToA := func(r *formats.Row) { r.In, r.Out, r.AmountIn = chanB, chanA, usualValue+9000 }
	sufficient := map[pairKey]bool{}
	options := DefaultOptions()
	options.ObservePair = func(_ string, p *Pair) error {
		sufficient[pairKey{p.In, p.Out}] = p.Sufficient
		return nil
	}
	o := observe(t, fileOf(t, payment(0, 1, cToA), payment(0, 1, bToA)), options)
	require.Equal(t, map[pairKey]bool{
		{chanA, chanB}: false, {chanA, chanC}: false, {chanB, chanA}: false,
		{chanB, chanC}: true, {chanC, chanA}: false, {chanC, chanB}: true,
	}, sufficient)
	require.Len(t, o.Nodes[0].Pairs, 2)
	require.InDelta(t, 9000, float64(o.Nodes[0].Pairs[0].Reputation), 0.01)
	require.InDelta(t, 10000, float64(o.Nodes[0].Pairs[0].Threshold), 0.01)
}

func TestPeaksAreThoseOfAskingAfterEveryHTLC(t *testing.T) {
	source := vectorSource(t)
	for _, scheme := range manager.Schemes() {
		type place struct {
			channel htlc.ChannelID
			bucket  htlc.Bucket
		}
		want, got := map[place]htlc.Load{}, map[place]htlc.Load{}
		options := DefaultOptions()
		options.Params.Scheme = scheme
		r := newRun(source, options)
		r.Observe = func(d *Decided) error {
			for _, id := range []htlc.ChannelID{d.Row.In, d.Row.Out} {
				state, _ := r.nodes[""].engine.Manager().ChannelState(id, d.Row.AddedAt)
				for bucket, b := range state.Buckets {
					if at := (place{id, htlc.Bucket(bucket)}); b.Used != (htlc.Load{}) && d.Decision.Outcome == htlc.OutcomeForward {
						want[at] = htlc.Load{Slots: max(want[at].Slots, b.Used.Slots), Liquidity: max(want[at].Liquidity, b.Used.Liquidity)}
					}
				}
			}
			return nil
		}
		result, err := r.all(t.Context())
		require.NoError(t, err)
		for _, c := range result.Nodes[0].Channels {
			for _, peak := range c.Peaks {
				if peak.Slots > 0 || peak.Liquidity > 0 {
					got[place{c.ID, peak.Bucket}] = htlc.Load{Slots: peak.Slots, Liquidity: peak.Liquidity}
				}
			}
		}
		require.NotEmpty(t, want)
		require.Equal(t, want, got, scheme)
	}
}

func TestTimelinePutsEachHTLCInItsPeriod(t *testing.T) {
	o := observe(t, vectorSource(t), DefaultOptions())
	timeline := o.Nodes[0].Timeline
	require.Equal(t, 24*time.Hour, timeline.Period)
	require.Equal(t, "2025-06-15T00:00:00Z", timeline.Start.Format(time.RFC3339))
	want := make([]Tally, len(timeline.Periods))
	for i := range o.rows {
		want[o.rows[i].AddedAt.Time().Sub(timeline.Start)/timeline.Period].Add(&Decided{&o.rows[i], o.decisions[i]})
	}
	require.Equal(t, want, timeline.Periods)
}

func TestAbsurdValuesDoNotWrapRound(t *testing.T) {
	var rows []formats.Row
	for i := range 10 {
		rows = append(rows, payment(i, i, func(r *formats.Row) { r.AmountIn = htlc.MaxMsat }))
	}
	rows = append(rows, payment(0, 0, noAddTime, func(r *formats.Row) { r.ResolvedAt = 1 }),
		payment(0, 0, func(r *formats.Row) { r.AddedAt, r.ResolvedAt = endOfTime-1, endOfTime }))
	o := observe(t, fileOf(t, rows...), DefaultOptions())
	require.Equal(t, htlc.MaxMsat, o.Fees)
	require.EqualValues(t, 12, o.Replayed)
	require.LessOrEqual(t, len(o.Nodes[0].Timeline.Periods), maxPeriods)
}

func TestLimitsOfAReplay(t *testing.T) {
	rows := []formats.Row{payment(0, 9), payment(1, 9, func(r *formats.Row) { r.Out = chanC })}
	for want, tighten := range map[string]func(*run){
		"more than 2 channels":                func(r *run) { r.channels.most = 2 },
		"more than 1 pairs of channels":       func(r *run) { r.pairs.most = 1 },
		"more than 1 HTLCs in flight at once": func(r *run) { r.inFlight.most = 1 },
	} {
		r := newRun(fileOf(t, rows...), DefaultOptions())
		tighten(r)
		_, err := r.all(t.Context())
		require.ErrorContains(t, err, want)
	}
}

func TestAReplayStopsCleanly(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	endless := &Source{rows: func(_ context.Context, visit func(*formats.Row) error) error {
		for i := 0; ; i++ {
			if err := visit(new(payment(i, i))); err != nil {
				return err
			}
		}
	}}
	options, broken := DefaultOptions(), errors.New("the disk is full")
	options.Observe = func(*Decided) error { return broken }
	_, err := Run(t.Context(), endless, options)
	require.ErrorIs(t, err, broken)

	ctx, cancel := context.WithCancel(t.Context())
	options.Observe = func(*Decided) error { cancel(); return nil }
	_, err = Run(ctx, endless, options)
	require.ErrorIs(t, err, context.Canceled)
}
