package replay

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/manager"
)

// withBalances lists A and B with ten usual payments' worth each, of which we have
// so many at the end.
func withBalances(source *Source, oursOnA, oursOnB htlc.Msat) *Source {
	source.Listed.Balances = map[htlc.ChannelID]formats.Balance{}
	for id, ours := range map[htlc.ChannelID]htlc.Msat{chanA: oursOnA, chanB: oursOnB} {
		source.Listed.Channels = append(source.Listed.Channels, Assumptions{Slots: htlc.MaxSlots, Capacity: 10 * usualValue}.channel(id))
		source.Listed.Balances[id] = formats.Balance{Outgoing: ours * usualValue, Incoming: (10 - ours) * usualValue}
	}
	return source
}

func TestWalkingBackFromTheListedBalances(t *testing.T) {
	back := func(r *formats.Row) { r.In, r.Out, r.AmountIn = chanB, chanA, usualValue }
	recorded := func(r *formats.Row) { r.BalanceIn, r.BalanceOut = 5*usualValue, 7*usualValue }
	large := func(r *formats.Row) { r.AmountIn, r.AmountOut = 6*usualValue, 6*usualValue }
	for name, c := range map[string]struct {
		rows    []formats.Row
		oursOnB htlc.Msat
		// want is each row's outgoing balance, in usual payments.
		want     []float64
		balances Balances
	}{
		"only settles move money":           {[]formats.Row{payment(0, 1), payment(2, 3, failed), payment(4, 5)}, 2, []float64{4, 3, 3}, Balances{Estimated: 3}},
		"money comes back":                  {[]formats.Row{payment(0, 1), payment(2, 3, back), payment(4, 5)}, 2, []float64{3, 8.999, 3}, Balances{Estimated: 3}},
		"an HTLC in flight is still ours":   {[]formats.Row{payment(0, 9), payment(1, 9), payment(9, 10)}, 0, []float64{3, 3, 1}, Balances{Estimated: 3}},
		"so is one with an assumed hold":    {[]formats.Row{payment(0, 8, noAddTime), payment(0, 9, noAddTime)}, 0, []float64{2, 2}, Balances{Estimated: 2}},
		"an unseen refill":                  {[]formats.Row{payment(0, 1), payment(2, 3)}, 9, []float64{5.5, 10}, Balances{Estimated: 2, Corrections: 1}},
		"a failure that was held did fit":   {[]formats.Row{payment(0, 0, failed, large), payment(1, 9, failed, large)}, 2, []float64{2, 6}, Balances{Estimated: 2}},
		"a recorded balance ends the drift": {[]formats.Row{payment(0, 1), payment(2, 3, recorded)}, 0, []float64{8, 7}, Balances{Recorded: 1, Estimated: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			o := observe(t, withBalances(fileOf(t, c.rows...), 9, c.oursOnB), DefaultOptions())
			var got []float64
			for _, row := range o.rows {
				got = append(got, float64(row.BalanceOut)/float64(usualValue))
			}
			require.Equal(t, c.want, got)
			require.Equal(t, c.balances, o.Balances)
		})
	}
}

func TestTheManagerIsToldTheBalances(t *testing.T) {
	recorded := func(r *formats.Row) { r.BalanceIn, r.BalanceOut = 5*usualValue, usualValue/2 }
	options := DefaultOptions()
	options.Assumptions.Capacity = 9 * usualValue
	r := newRun(fileOf(t, payment(0, 1), payment(2, 3, recorded, failed), payment(4, 5)), options)
	var outgoing, incoming []htlc.Msat
	r.Observe = func(*Decided) error {
		out, _, _ := r.nodes[""].engine.Manager().Balance(chanB)
		_, in, _ := r.nodes[""].engine.Manager().Balance(chanA)
		outgoing, incoming = append(outgoing, out), append(incoming, in)
		return nil
	}
	result, err := r.all(t.Context())
	require.NoError(t, err)
	require.Equal(t, []htlc.Msat{0, usualValue / 2, 5 * usualValue}, outgoing, "a forward that settled did fit")
	require.Equal(t, []htlc.Msat{0, 5 * usualValue, 5*usualValue + usualFee/2}, incoming)
	require.Equal(t, Balances{Recorded: 1, Assumed: 2}, result.Balances)
}

func TestAnOutgoingHalfThatEndsFirstFreesItsSlot(t *testing.T) {
	offline := func(r *formats.Row) { r.OutEndedAt = second(5) }
	o := observe(t, fileOf(t, payment(0, 99, offline, failed), payment(4, 5), payment(5, 6)), oneSlot())
	require.Equal(t, []string{room, full, room}, o.reasons())
}

func TestBesideIsAReplayOfItsOwn(t *testing.T) {
	source, options := vectorSource(t), DefaultOptions()
	plain := observe(t, source, options)
	options.Beside = manager.Solo
	both := observe(t, source, options)
	options.Beside, options.Params.Scheme = "", manager.Solo
	solo := observe(t, source, options)

	require.Equal(t, plain.decisions, both.decisions)
	require.Equal(t, &Comparison{solo.Settings, solo.Tally, solo.Reasons}, both.Beside)
	require.NotEqual(t, both.Tally, both.Beside.Tally)
}
