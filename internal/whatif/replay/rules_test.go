package replay

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
)

var peerA = htlc.NodeID{2, 0xaa}

func TestRulesApply(t *testing.T) {
	fromPeer := func(r *formats.Row) { r.PeerIn = peerA }
	numbered := func(r *formats.Row) { r.Index = 41 }
	endorsed := func(r *formats.Row) { r.SignalIn = htlc.SignalSet }
	toC := func(r *formats.Row) { r.Out = chanC }
	for name, c := range map[string]struct {
		settings, script string
		rows             []formats.Row
		want             []string
	}{
		"denylist": {
			settings: fmt.Sprintf(`forward-denylist: ["*->%s"]`, chanC),
			rows:     []formats.Row{payment(0, 1), payment(1, 2, toC)}, want: []string{room, "denylist"},
		},
		"a peer that a later row names": {
			settings: fmt.Sprintf("forward-denylist: [%s]", peerA),
			rows:     []formats.Row{payment(0, 1), payment(1, 2, fromPeer), payment(2, 3)}, want: []string{room, "denylist", "denylist"},
		},
		"trusted": {
			settings: fmt.Sprintf("trusted: [%s]", peerA),
			rows:     []formats.Row{payment(0, 1, fromPeer, endorsed)}, want: []string{"trusted"},
		},
		"a script sees the history's HTLC id": {
			script: "HtlcForward.Event.IncomingCircuitKey.HtlcId != 41",
			rows:   []formats.Row{payment(0, 1), payment(1, 2, numbered)}, want: []string{room, "script"},
		},
		"pending limit": {
			settings: "peer-limits: {default: {max-pending: 1}}",
			rows:     []formats.Row{payment(0, 9), payment(1, 2), payment(9, 10)}, want: []string{room, "pending_limit", room},
		},
		"a queued HTLC goes when a slot frees, and is held from then": {
			settings: "peer-limits: {default: {max-pending: 1, mode: queue}}\nqueue-timeout: 15s",
			rows:     []formats.Row{payment(0, 10), payment(1, 21), payment(14, 15), payment(16, 17)},
			want:     []string{room, room, "queue_timeout", room},
		},
	} {
		t.Run(name, func(t *testing.T) {
			options := DefaultOptions()
			options.Rules = rulesOf(t, c.settings, c.script)
			require.Equal(t, c.want, observe(t, fileOf(t, c.rows...), options).reasons())
		})
	}
}

func TestTheQueueMovesWithTimeAloneAndIsEmptied(t *testing.T) {
	const burst = 10
	var rows []formats.Row
	for range burst + 5 {
		rows = append(rows, payment(0, 0))
	}
	options := DefaultOptions()
	options.Rules = rulesOf(t, "peer-limits: {default: {max-hourly-rate: 360, mode: queue}}\nqueue-timeout: 35s", "")
	options.To = second(1)
	o := observe(t, fileOf(t, rows...), options)

	require.Equal(t, []string{room, room, room, "queue_timeout", "queue_timeout"}, o.reasons()[burst:])
	require.EqualValues(t, 5, o.Nodes[0].Queued)
	require.Equal(t, Tally{Replayed: 15, Settled: 15, Refused: 2, RefusedSettled: 2, Fees: 15000, FeesLost: 2000}, o.Tally)
}

func TestAFailingScriptIsReported(t *testing.T) {
	options := DefaultOptions()
	options.Rules = rulesOf(t, "", "throw new Error('no')")
	o := observe(t, fileOf(t, payment(0, 1), payment(1, 2)), options)
	require.Zero(t, o.Refused)
	require.Contains(t, strings.Join(o.Warnings, " "), "script failed on 2 HTLCs")
	require.Contains(t, strings.Join(o.Notes, " "), "peers of 2 channels are unknown")
}

func TestEachLimitIsPricedByItself(t *testing.T) {
	of := func(amount htlc.Msat) func(*formats.Row) {
		return func(r *formats.Row) { r.AmountIn, r.AmountOut = amount+usualFee, amount }
	}
	long := func(r *formats.Row) { r.ExpiryIn, r.ExpiryOut = 1040, 1000 }
	noExpiry := func(r *formats.Row) { r.ExpiryIn, r.ExpiryOut = 0, 0 }
	options := DefaultOptions()
	options.PriceLimits = true
	options.Rules = rulesOf(t, "peer-limits: {default: {min-amount: 10 sat, max-expiry: 144, max-dust-htlcs: 1}}", "")

	o := observe(t, fileOf(t, payment(0, 9, of(9999), long), payment(1, 9, of(10_000)), payment(2, 3, of(10_000), failed), payment(3, 4, long)), options)
	require.Equal(t, []string{"min_amount", room, "dust_limit", "expiry_limit"}, o.reasons())
	require.Equal(t, []LimitPrice{
		{"min-amount", Refusals{htlc.ReasonMinAmount, 1, 1, usualFee}, true},
		{"max-expiry", Refusals{htlc.ReasonExpiryLimit, 2, 2, 2 * usualFee}, true},
		{"max-dust-htlcs", Refusals{htlc.ReasonDustLimit, 2, 1, usualFee}, true},
	}, o.Limits)
	require.Contains(t, strings.Join(o.Notes, " "), "takes less than 354 sat as dust")
	require.NotContains(t, strings.Join(o.Warnings, " "), "to judge by")

	o = observe(t, fileOf(t, payment(0, 1, noExpiry), payment(1, 2, noExpiry)), options)
	require.Zero(t, o.Refused, "the assumed expiry is over the limit, and must not be judged")
	require.False(t, o.Limits[1].Judged)
	require.Contains(t, o.Warnings, "2 of 2 rows have no expiry to judge by, so max-expiry refuses none of those.")
}
