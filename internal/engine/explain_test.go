package engine

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

func TestExplainNamesTheRule(t *testing.T) {
	for _, test := range []struct{ settings, script, rule, summary string }{
		{"forward-denylist: ['*->$B', $A1->$B]", "true", "forward-denylist: $A1->$B", "It would be failed: forward-denylist has the entry $A1->$B."},
		{"forward-mode: allowlist", "true", "forward-allowlist", "no entry of forward-allowlist matches"},
		{"", "false", "HtlcForward.js", "HtlcForward.js says false"},
		{"rules-forward-fallback: reject", "1", "HtlcForward.js", "(its last expression is not true or false), and the fallback is to reject"},
		{"", "1", "", "and the fallback is to accept"},
		{"peer-limits: {$alice: blocked}", "true", "peer-limits: $alice", "everything is blocked"},
		{onePending, "true", "peer-limits: default", `It would wait in the queue: under "peer-limits: default", max-pending is 1 with 1 in flight.`},
		{"channel-limits: {$B: {max-amount: 1500 msat}}", "true", "channel-limits: $B", "max-amount is 1500 msat with 1000 msat in flight"},
		{"peer-limits: {default: {min-amount: 2 sat}}", "true", "peer-limits: default", "min-amount is 2 sat."},
		{"peer-limits: {$alice: {max-expiry: 99}}", "true", "peer-limits: $alice", "max-expiry is 99 blocks."},
		{"channel-limits: {default: {max-dust-htlcs: 1}}", "true", "channel-limits: default", "max-dust-htlcs is 1 with 1 in flight, and less than 354 sat is dust."},
		{"pair-limits: {$A1->$bob: {max-hourly-rate: 2, burst: 1}}", "true", "pair-limits: $A1->$bob", "allows the next HTLC in 30m"},
	} {
		r := newRig(t, htlc.ModeEnforce, test.settings, test.script)
		r.offer(a1, b)
		before := r.Stats()
		x := r.Explain(r.forward(a1, b).Proposed)
		require.Equal(t, names.Replace(test.rule), x.Rule)
		require.Contains(t, x.Summary, names.Replace(test.summary))
		require.Equal(t, htlc.ReasonGeneralRoom, x.Scheme.Reason)
		require.Equal(t, before, r.Stats())
	}
}

func TestExplainSaysHowFarOffReputationIs(t *testing.T) {
	r := newRig(t, htlc.ModeMonitor, "")
	earn := func(in, out htlc.ChannelID, fee htlc.Msat) {
		r.settle(r.offer(in, out, func(f *htlc.Forward) { f.AmountIn = f.AmountOut + fee }))
	}
	earn(c, b, 5000)
	earn(a1, c, 2000)
	for range 10 {
		r.offer(c, b)
	}
	x := r.Explain(r.forward(a1, b, signalled).Proposed)
	require.Equal(t, "It would be counted as failed, but forwarded in monitor mode: no slot that it may use is free "+
		"(the general bucket of 3x0x0 holds 10 of 10 slots and 10000 of 500000000 msat). Reputation is 2000 msat and must pass "+
		"5667 msat (threshold 5000 + in-flight risk 0 + its own risk 667): it is 3667 msat short.", x.Summary)

	earn(a1, c, htlc.Msat(x.Shortfall)-1)
	require.EqualValues(t, 1, r.Explain(r.forward(a1, b, signalled).Proposed).Shortfall)
	earn(a1, c, 1)
	x = r.Explain(r.forward(a1, b, signalled).Proposed)
	require.Zero(t, x.Shortfall)
	require.Contains(t, x.Summary, "It would be forwarded in the protected bucket")
	require.Contains(t, r.Explain(r.forward(a1, b).Proposed).Summary, "with the signal set it would get the protected bucket")
}

func TestExplainShowsBudgetsInSatsAndHours(t *testing.T) {
	params := manager.DefaultParams()
	params.Scheme = manager.Solo
	m, err := manager.New(params)
	require.NoError(t, err)
	e := New(m, htlc.ModeEnforce)
	size := htlc.Load{Slots: 20, Liquidity: 1e10}
	for _, id := range []htlc.ChannelID{b, c} {
		e.SetChannel(htlc.Channel{ID: id, Capacity: 1e10, Incoming: size, Outgoing: size})
	}
	m.SetBalance(b, 4e9, 6e9)
	p := htlc.Proposed{Key: htlc.Key{In: c}, Out: b, AmountIn: 1000, AmountOut: 1000, ExpiryOut: 2016, AddedAt: 1}
	m.Learn(&htlc.Forward{Proposed: htlc.Proposed{Key: p.Key, Out: b, AmountIn: 1000}, ResolvedAt: 1, Settled: true})
	m.SetOwnHTLCs(b, htlc.Load{Slots: 5, Liquidity: 1e9}, htlc.Load{})

	p.AmountIn, p.AmountOut = 3e9, 3e9
	x := e.Explain(p)
	require.Zero(t, x.Shortfall)
	require.Contains(t, x.Summary, "Reputation is 500 msat, and more would not help. The incoming channel "+c.String()+" has an assumed balance of 5000000 sat")
	require.Regexp(t, `The outgoing channel 3x0x0 has a balance of 4000000 sat, with 1000000 sat held. In hours of holding 4000000 sat, this HTLC reserves 2\d\d\.\d; `+
		`the common budget has [\d.]+ left of [\d.]+, and the sender's own [\d.]+ of [\d.]+\. Without reputation, the next outgoing slot needs an HTLC of \d+ sat`, x.Summary)
}
